//! Sequences of requests: each grant, discovery and revocation. The reconciler and `try` drive the same ones.

pub mod device;
pub mod discovery;
pub mod revocation;
#[cfg(test)]
mod tests;
pub mod token;
pub mod transition;
