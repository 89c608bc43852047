//! What a spec reads from Secrets and from the connect page: values, keys and host limits.

pub mod auth_data;
pub mod fields;
pub mod hosts;
pub mod keys;
pub mod layers;
pub mod secrets;
