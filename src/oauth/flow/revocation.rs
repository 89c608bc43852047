//! Revokes a token (RFC 7009).

use std::sync::Arc;

use jiff::Timestamp;

use super::transition::{Flow, Next, RoundTrip, Transition};
use crate::oauth::config::effective::EffectiveSpec;
use crate::oauth::inputs::auth_data::SecretMap;
use crate::oauth::request::provider_request::{ProviderRequest, RequestKind};
use crate::oauth::response::error_response::parse_error_response;
use crate::oauth::response::extract::has_error;
use crate::oauth::response::http_response::Response;
use crate::problem::Problem;

#[derive(Clone)]
pub struct RevocationFlow {
    /// What the provider returned. The refresh token in it is revoked, or else the access token.
    pub returned: SecretMap,
}

impl Flow for RevocationFlow {
    type Output = ();

    fn request(
        &self,
        effective: &Arc<EffectiveSpec>,
        _now: Timestamp,
    ) -> Result<ProviderRequest, Problem> {
        ProviderRequest::plan(effective, RequestKind::Revocation, self.returned.clone())
    }

    fn advance(&self, round_trip: &RoundTrip) -> Transition<Self> {
        let next = match &round_trip.response {
            Ok(response) if is_revoked(response) => Next::Done(()),
            Ok(response) => Next::Failed(parse_error_response(
                &round_trip.request,
                response,
                round_trip.ended_at,
            )),
            Err(error) => Next::Failed(error.clone()),
        };
        next.into()
    }
}

/// §2.2: a token that was no longer valid counts as revoked, whether or not the provider calls that an error.
fn is_revoked(response: &Response) -> bool {
    let body = response.parsed_body();
    if !has_error(&body) {
        return response.status.is_success();
    }
    body.get("error")
        .is_some_and(|error| error == "invalid_token")
        && !response.status.is_server_error()
}
