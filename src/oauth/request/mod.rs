//! Builds one HTTP request to the provider.

pub mod authorization;
pub mod custom;
pub mod follow_up;
pub mod form;
pub mod held;
pub mod http_request;
pub mod metadata;
pub mod own_credential;
pub mod provider_request;
pub mod secrecy;
pub mod self_signed;
pub mod service_account;
pub mod standard;
