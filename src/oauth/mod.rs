//! OAuth 2 as pure functions: no I/O, no clock and no cluster.
//!
//! [`Sources`] resolve to an [`EffectiveSpec`]. A [`Flow`] plans a [`ProviderRequest`] from that, and turns its
//! [`Response`] into the next thing to do. Each folder imports only from those before it:
//! `inputs`, `config`, `credentials`, `request`, `response`, `flow`, `consent`.

mod config;
mod consent;
mod credentials;
mod flow;
mod inputs;
mod request;
mod response;
#[cfg(test)]
pub mod testing;

pub use self::config::effective::EffectiveSpec;
pub use self::config::endpoint::Endpoint;
pub use self::config::entered_host::url_with_entered_domain;
pub use self::config::follow_up::step_outside;
pub use self::config::key_material::TlsMaterial;
pub use self::config::metadata::ServerMetadata;
pub use self::config::resolve::Sources;
pub use self::config::urls::issuer;
pub use self::consent::authorize::{self, AuthorizationParams};
pub use self::consent::callback::{Callback, CallbackError};
pub use self::consent::form_model::{FormModel, Hosts};
pub use self::consent::provider_check::check_provider;
pub use self::consent::provider_form::ProviderForm;
pub use self::credentials::assertions::ServiceAccountTokenRef;
pub use self::credentials::binding::CredentialBinding;
pub use self::credentials::dpop::refresh_token_key;
pub use self::flow::device::DeviceAuthorization;
pub use self::flow::discovery::DiscoveryFlow;
pub use self::flow::preview;
pub use self::flow::probe::ProbeFlow;
pub use self::flow::push::{AuthorizationUrl, PushFlow};
pub use self::flow::revocation::RevocationFlow;
pub use self::flow::steps::NextStep;
pub use self::flow::token::TokenFlow;
pub use self::flow::transition::{Flow, Next, Received, RoundTrip, Transition};
pub use self::inputs::account::{Account, ProviderInputs, is_for_accounts};
pub use self::inputs::auth_data::SecretMap;
pub use self::inputs::fields;
pub use self::inputs::hosts::HostList;
pub use self::inputs::layers::EnteredValues;
pub use self::inputs::secrets::{InputSecret, InputSecrets};
pub use self::inputs::size::check_spec_size;
pub use self::request::custom::guess_content_type;
pub use self::request::held::HeldTokens;
pub use self::request::http_request::HttpRequest;
pub use self::request::metadata::WellKnown;
pub use self::request::own_credential::{check_successor_is_kept, may_store_refresh_token};
pub use self::request::provider_request::{ProviderRequest, RequestKind};
pub use self::request::service_account::check_opt_in;
pub use self::response::error::{RequestError, RequestErrorKind};
pub use self::response::expiry::Expiry;
pub use self::response::extract::RefreshToken;
pub use self::response::http_response::Response;
pub use self::response::intermediate::IntermediateToken;
pub use self::response::issued::{IssuedToken, TokenWarning};
pub use self::response::metadata::parse_metadata;
pub use self::response::probe::Verdict;
pub use self::response::signed_jwt::{SignedJwt, decode_jwt};
pub use self::response::transcript::{Disclosure, Transcript};
