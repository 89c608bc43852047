//! Finds an issuer's endpoints: first where OpenID Connect puts its metadata, then where RFC 8414 does.

use std::sync::Arc;

use jiff::Timestamp;

use super::transition::{Flow, Next, RoundTrip, Transition};
use crate::oauth::config::effective::EffectiveSpec;
use crate::oauth::config::metadata::ServerMetadata;
use crate::oauth::inputs::auth_data::SecretMap;
use crate::oauth::request::metadata::WellKnown;
use crate::oauth::request::provider_request::{ProviderRequest, RequestKind};
use crate::oauth::response::error::RequestError;
use crate::oauth::response::metadata::parse_metadata;
use crate::problem::Problem;

#[derive(Clone, Default)]
pub enum DiscoveryFlow {
    #[default]
    OpenId,
    OAuth {
        openid_error: Box<RequestError>,
    },
}

impl Flow for DiscoveryFlow {
    type Output = ServerMetadata;

    fn request(
        &self,
        effective: &Arc<EffectiveSpec>,
        _now: Timestamp,
    ) -> Result<ProviderRequest, Problem> {
        let place = match self {
            Self::OpenId => WellKnown::OpenId,
            Self::OAuth { .. } => WellKnown::OAuth,
        };
        ProviderRequest::plan(effective, RequestKind::Metadata(place), SecretMap::new())
    }

    fn advance(&self, round_trip: &RoundTrip) -> Transition<Self> {
        let RoundTrip {
            request, response, ..
        } = round_trip;
        let next = match self {
            Self::OpenId => match response {
                Ok(response) => match parse_metadata(request, response) {
                    Ok(metadata) => Next::Done(metadata),
                    Err(error) => Next::Send(Self::OAuth {
                        openid_error: Box::new(error),
                    }),
                },
                // The other document is on the same host, which did not respond.
                Err(error) => Next::Failed(error.clone()),
            },
            Self::OAuth { openid_error } => match response {
                Ok(response) if response.parsed_body().get("issuer").is_some() => {
                    parse_metadata(request, response).into()
                }
                _ => Next::Failed(RequestError::clone(openid_error)),
            },
        };
        next.into()
    }
}
