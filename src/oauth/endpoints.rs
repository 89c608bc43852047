//! Where each request goes: to the URL in the spec, or else to the one that discovery found.

use super::render::{self, Source};
use super::{Config, Problem};
use crate::api::{GrantType, Spec};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Token,
    Authorization,
    DeviceAuthorization,
    Revocation,
}

impl Endpoint {
    pub(super) const ALL: [Self; 4] = [
        Self::Token,
        Self::Authorization,
        Self::DeviceAuthorization,
        Self::Revocation,
    ];

    /// Its name in an issuer's metadata.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Token => "token_endpoint",
            Self::Authorization => "authorization_endpoint",
            Self::DeviceAuthorization => "device_authorization_endpoint",
            Self::Revocation => "revocation_endpoint",
        }
    }

    fn field(self, spec: &Spec) -> (&'static str, Option<&String>) {
        match self {
            Self::Token => ("spec.accessTokenUrl", spec.access_token_url.as_ref()),
            Self::Authorization => ("spec.authorizationUrl", spec.authorization_url.as_ref()),
            Self::DeviceAuthorization => (
                "spec.deviceAuthorizationUrl",
                spec.device_authorization_url.as_ref(),
            ),
            Self::Revocation => ("spec.revocationUrl", spec.revocation_url.as_ref()),
        }
    }

    pub(super) fn given_in(self, spec: &Spec) -> Option<Source<'_>> {
        let (field, url) = self.field(spec);
        Some(Source::pebble(field, url?))
    }

    /// Whether the spec needs this endpoint and does not give it.
    fn is_lacking(self, spec: &Spec) -> bool {
        let is_needed = match self {
            Self::Token => spec.lacks_token_url(),
            Self::Authorization => spec.grant.redirects(),
            Self::DeviceAuthorization => spec.grant == GrantType::DeviceCode,
            Self::Revocation => spec.revokes_on_delete(),
        };
        is_needed && self.given_in(spec).is_none()
    }
}

impl Config {
    pub fn needs_discovery(&self) -> bool {
        self.spec.issuer_url.is_some()
            && Endpoint::ALL
                .iter()
                .any(|endpoint| endpoint.is_lacking(&self.spec))
    }

    pub fn awaits_discovery(&self) -> bool {
        self.needs_discovery() && self.discovered.is_none()
    }

    pub(super) fn url_of(&self, endpoint: Endpoint) -> Option<Source<'_>> {
        endpoint.given_in(&self.spec).or_else(|| {
            // `accessTokenRequest` is explicit too.
            let discovered = self
                .discovered
                .as_ref()
                .filter(|_| endpoint != Endpoint::Token || self.spec.lacks_token_url())?;
            let url = discovered.url_of(endpoint, self.tls.identity.is_some())?;
            // What a provider wrote is never run as a template.
            Some(Source::constant(
                format!("spec.issuerUrl ({})", endpoint.name()),
                url,
            ))
        })
    }

    pub(super) fn required_url(&self, endpoint: Endpoint) -> Result<Source<'_>, Problem> {
        self.url_of(endpoint).ok_or_else(|| {
            let fault = match (&self.discovered, self.needs_discovery()) {
                (Some(_), _) => format!(
                    "the issuer publishes no {}. Set this field.",
                    endpoint.name()
                ),
                (None, true) => {
                    "it has not been discovered from spec.issuerUrl. See the resource's status."
                        .into()
                }
                (None, false) => {
                    "this field is missing. Set it, or set spec.issuerUrl to discover it.".into()
                }
            };
            Problem::invalid(endpoint.field(&self.spec).0, fault)
        })
    }

    /// Fails if the endpoint is neither given nor discovered.
    pub fn knows(&self, endpoint: Endpoint) -> Result<(), Problem> {
        self.required_url(endpoint).map(drop)
    }

    /// The URLs to which credentials are sent to get a token.
    pub(super) fn token_urls(&self) -> impl Iterator<Item = Source<'_>> {
        let device = self
            .url_of(Endpoint::DeviceAuthorization)
            .filter(|_| self.spec.grant == GrantType::DeviceCode);
        let given = [
            render::refresh_token_url(&self.spec),
            render::custom_url(&self.spec),
        ];
        [self.url_of(Endpoint::Token), device]
            .into_iter()
            .chain(given)
            .flatten()
    }
}
