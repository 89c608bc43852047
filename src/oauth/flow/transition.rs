//! What a flow is: it plans a request, and turns the response into the next thing to do.

use std::sync::Arc;

use jiff::Timestamp;

use crate::oauth::config::effective::EffectiveSpec;
use crate::oauth::inputs::auth_data::SecretMap;
use crate::oauth::request::provider_request::ProviderRequest;
use crate::oauth::response::error::RequestError;
use crate::oauth::response::extract::RefreshToken;
use crate::oauth::response::http_response::Response;
use crate::problem::Problem;

/// A value of a flow is its position: which request comes next. It does no I/O and reads no clock.
pub trait Flow: Sized {
    type Output;

    /// Plans the next request.
    fn request(
        &self,
        effective: &Arc<EffectiveSpec>,
        now: Timestamp,
    ) -> Result<ProviderRequest, Problem>;

    /// Reads what came of that request.
    fn advance(&self, round_trip: &RoundTrip) -> Transition<Self>;
}

/// A request as it was sent, and what came back.
pub struct RoundTrip {
    pub request: Arc<ProviderRequest>,
    pub response: Result<Response, RequestError>,
    pub sent_at: Timestamp,
    pub ended_at: Timestamp,
}

pub struct Transition<F: Flow> {
    /// The driver decides what to store of this before it acts on `next`, even if that is `Failed`.
    pub received: Received,
    pub next: Next<F>,
}

/// What the flow has received so far that outlives it.
#[derive(Default)]
pub struct Received {
    pub refresh_token: Option<RefreshToken>,
    /// The values that the next renewal sees in `authData`.
    pub captured: SecretMap,
}

pub enum Next<F: Flow> {
    /// Send this flow's request at once.
    Send(F),
    /// Send this flow's request no earlier than `until`.
    Wait {
        until: Timestamp,
        flow: F,
    },
    Done(F::Output),
    Failed(RequestError),
}

impl<F: Flow> From<Next<F>> for Transition<F> {
    fn from(next: Next<F>) -> Self {
        Self {
            received: Received::default(),
            next,
        }
    }
}

impl<F: Flow> From<Result<F::Output, RequestError>> for Next<F> {
    fn from(result: Result<F::Output, RequestError>) -> Self {
        match result {
            Ok(output) => Self::Done(output),
            Err(error) => Self::Failed(error),
        }
    }
}
