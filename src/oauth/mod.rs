//! Builds a token request, reads the reply and judges it. Pure: no I/O, no clock, no cluster.
//!
//! A [`Config`] is a spec with its values resolved. It makes an [`Exchange`], which holds the
//! [`Request`] to send and turns the [`Reply`] into a [`Verdict`].

mod audience;
pub mod authorize;
mod callback;
mod config;
mod custom;
mod device;
pub mod digest;
mod discovery;
mod endpoints;
mod exchange;
pub mod fields;
mod form;
mod hosts;
mod inputs;
mod interview;
mod issued;
mod jwt;
mod keys;
mod lifetime;
pub mod pairs;
mod problem;
mod proofs;
mod redact;
mod refusal;
mod render;
mod reply;
mod request;
mod revocation;
mod secrecy;
mod standard;
#[cfg(test)]
pub mod testing;
mod transcript;
mod validation;
mod values;

pub use audience::Audience;
pub use callback::{Callback, CallbackFault};
pub use config::Config;
pub use device::{Device, Polled};
pub use discovery::Discovered;
pub use endpoints::Endpoint;
pub use exchange::{Exchange, Purpose, Verdict};
pub use hosts::HostList;
pub use inputs::{Entered, InputSecret, InputSecrets};
pub use interview::{Hosts, Interview};
pub use issued::{Issued, RefreshToken};
pub use lifetime::{Expiry, later};
pub use problem::Problem;
pub use proofs::Mint;
pub use redact::{REDACTED, Redactor, is_credential};
pub use refusal::{Failure, FailureKind, WILL_RETRY};
pub use reply::Reply;
pub use request::{Request, TlsMaterial};
pub use transcript::{Disclosure, Transcript};
pub use values::{Texts, snug, text_of};
