//! The reconciler's state. Each type keeps its fields private, and knows nothing of the reconciler.

pub mod discovery;
pub mod finalizer;
pub mod grant_secret;
pub mod input_probe;
pub mod inputs;
pub mod link;
pub mod own_write;
pub mod pacing;
pub mod requests;
pub mod retry;
pub mod revocation;
pub mod status_writer;
pub mod token_secret;
pub mod tracked_secret;
