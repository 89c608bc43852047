//! What every caller of the API server needs: the client, timeouts, errors, lean types, Secrets and Events.

mod bearer_token;
mod call_slots;
mod client;
mod config;
mod error;
mod events;
mod find;
mod key;
mod lean;
mod network;
mod oidc;
mod retry_after;
mod secrets;

pub use self::call_slots::{CallSlot, CallSlots};
pub use self::client::connect;
pub use self::config::ClusterConfig;
pub use self::error::{API_TIMEOUT, ApiError, describe, with_timeout};
pub use self::events::{Event, EventPublisher};
pub use self::find::{Listable, find};
pub use self::key::{ObjectKey, version_of};
pub use self::lean::{LeanSecret, RawProvider, RawResource};
pub use self::secrets::SecretApi;
