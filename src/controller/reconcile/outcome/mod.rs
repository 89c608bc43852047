//! What a response to a token request changes. These functions only read.

pub mod access_token;
pub mod grant_update;
pub mod refresh_token;
pub mod response;
pub mod token_request;
