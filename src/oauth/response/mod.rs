//! Reads the provider's response: the tokens in it, or why there are none.

pub mod error;
pub mod error_response;
pub mod expiry;
pub mod extract;
pub mod http_response;
pub mod issued;
pub mod lifetime;
pub mod metadata;
pub mod repair;
pub mod secrecy;
#[cfg(test)]
mod tests;
pub mod token;
pub mod transcript;
pub mod validation;
