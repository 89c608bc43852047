//! One request to the provider, with all that is needed to read its response even if the spec changes meanwhile.

use std::sync::Arc;

use http::header::AUTHORIZATION;
use jiff::SignedDuration;
use serde_json::Value;

use super::held::HeldTokens;
use super::http_request::{HttpRequest, header_value};
use super::metadata::WellKnown;
use super::{custom, follow_up, metadata, secrecy, self_signed, standard};
use crate::api::names::{DPOP_NONCE, REFRESH_TOKEN, SCOPE};
use crate::api::{Credential, Spec};
use crate::oauth::config::custom::{CustomRequest, ValidationSources, validation_sources};
use crate::oauth::config::dpop_key::{DPOP_FIELD, DpopKey};
use crate::oauth::config::effective::EffectiveSpec;
use crate::oauth::config::endpoint::Endpoint;
use crate::oauth::config::follow_up::visible_values;
use crate::oauth::config::render::Renderer;
use crate::oauth::config::source::TemplateSource;
use crate::oauth::config::templates;
use crate::oauth::credentials::assertions::{ServiceAccountTokenRef, Stage};
use crate::oauth::credentials::{assertions, dpop};
use crate::oauth::inputs::auth_data::{AuthData, Origin, SecretMap};
use crate::problem::Problem;
use crate::redact::{Redactor, Suspects};
use crate::template::{Budget, RequestStamp};
use crate::util::digest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestKind {
    /// Run the grant.
    Grant,
    /// Build on what the provider returned before, usually a refresh token.
    Renewal,
    /// Get the codes with which the device grant begins.
    DeviceAuthorization,
    /// Revoke the refresh token, or else the access token.
    Revocation,
    /// Send the authorization request ahead of the user.
    PushedAuthorization,
    /// Ask the issuer for its endpoints.
    Metadata(WellKnown),
    /// Sign the token here, and send nothing.
    SelfSigned,
    /// Run the step with this index.
    Step(usize),
    /// Check that the published token still works.
    Probe,
}

impl RequestKind {
    /// Whether it is sent with an access token, and not with the client's credentials.
    pub fn is_follow_up(self) -> bool {
        matches!(self, Self::Step(_) | Self::Probe)
    }
}

/// It is first planned, which is cheap and repeatable, and finalized only when it is sent.
#[derive(Clone)]
pub struct ProviderRequest {
    pub effective: Arc<EffectiveSpec>,
    pub kind: RequestKind,
    pub http: HttpRequest,
    /// `accessTokenRequest` describes it.
    pub(in crate::oauth) is_custom: bool,
    /// What the provider gave before: a refresh token, a code, captured values.
    pub(in crate::oauth) returned: SecretMap,
    pub(in crate::oauth) values: AuthData,
    /// Credentials that it does not send, and that the provider knows.
    also_redacted: Vec<Credential>,
    held: Option<Arc<dyn HeldTokens>>,
}

impl ProviderRequest {
    #[expect(
        clippy::needless_pass_by_value,
        reason = "every caller is done with it"
    )]
    pub(in crate::oauth) fn plan(
        effective: &Arc<EffectiveSpec>,
        kind: RequestKind,
        returned: SecretMap,
    ) -> Result<Self, Problem> {
        let key = || {
            let kind = format!("{kind:?}");
            let values = returned
                .iter()
                .flat_map(|(name, text)| [name, text.expose()]);
            digest::of(values.chain([kind.as_str()]))
        };
        effective.failed_plans.attempt(key, || {
            let stamp = RequestStamp::default();
            Self::build(effective, kind, returned.clone(), stamp, Stage::Planning)
        })
    }

    /// The request as it is sent, once: with the time, a nonce and signatures. `fetched` holds the ServiceAccount
    /// tokens and the endpoint's latest DPoP nonce, by their names in `authData`.
    pub fn finalize(&self, stamp: RequestStamp, fetched: &SecretMap) -> Result<Self, Problem> {
        let stage = Stage::Sending(fetched);
        let mut finalized = Self::build(
            &self.effective,
            self.kind,
            self.returned.clone(),
            stamp,
            stage,
        )?;
        // The binding of stored credentials was checked against the origin that was planned.
        if finalized.http.url.origin() != self.http.url.origin() {
            let cause = "the host depends on now(), uuid() or an assertion. Take that out of it.";
            return Err(Problem::invalid(&self.http.url_field, cause));
        }
        let nonce = fetched.get(DPOP_NONCE).or(self.returned.get(DPOP_NONCE));
        finalized.add_proof(stamp, nonce)?;
        finalized.http.timeout = self.http.timeout;
        finalized.also_redacted.clone_from(&self.also_redacted);
        Ok(finalized)
    }

    #[must_use]
    pub fn with_timeout(&self, timeout: SignedDuration) -> Self {
        let mut request = self.clone();
        request.http.timeout = timeout;
        request
    }

    #[must_use]
    pub fn also_redacting(&self, credentials: Vec<Credential>) -> Self {
        let mut request = self.clone();
        request.also_redacted.extend(credentials);
        request
    }

    pub fn redact_held(&mut self, held: Arc<dyn HeldTokens>) {
        self.held = Some(held);
    }

    /// The tokens that must be fetched before it is finalized.
    pub fn service_account_tokens(&self) -> Vec<ServiceAccountTokenRef<'_>> {
        if matches!(self.kind, RequestKind::Metadata(_)) || self.kind.is_follow_up() {
            return Vec::new();
        }
        let is_grant = self.kind == RequestKind::Grant || self.is_custom;
        assertions::service_account_tokens(&self.effective.spec, is_grant)
    }

    /// The key that signs its DPoP proof: it asks for a token (RFC 9449 §5), or presents a bound one (§7).
    pub fn dpop_key(&self) -> Option<&DpopKey> {
        let key = self.effective.keys.dpop_key.as_deref()?;
        let asks_for_token = matches!(self.kind, RequestKind::Grant | RequestKind::Renewal);
        (asks_for_token || self.bound_token().is_some()).then_some(key)
    }

    fn bound_token(&self) -> Option<&str> {
        let header = self.http.headers.get(AUTHORIZATION)?.to_str().ok()?;
        let (scheme, token) = header.split_once(' ')?;
        scheme.eq_ignore_ascii_case(dpop::SCHEME).then_some(token)
    }

    fn add_proof(
        &mut self,
        stamp: RequestStamp,
        nonce: Option<&Credential>,
    ) -> Result<(), Problem> {
        let Some(key) = self.dpop_key() else {
            return Ok(());
        };
        let proof = dpop::Proof {
            method: &self.http.method,
            url: &self.http.url,
            stamp,
            nonce: nonce.map(Credential::expose),
            access_token: self.bound_token(),
        };
        let header = header_value(DPOP_FIELD, &proof.sign(key)?)?;
        self.http.headers.insert("dpop", header);
        Ok(())
    }

    /// The refresh token that it sends.
    pub fn refresh_token(&self) -> Option<&Credential> {
        self.returned.get(REFRESH_TOKEN)
    }

    /// What would be planned if one value of `authData` were this text.
    pub(super) fn planned_with(&self, name: &str, text: &str) -> Result<HttpRequest, Problem> {
        let mut values = self.values.clone();
        if let Some(origin) = values.get(name).map(|entry| entry.origin) {
            values.set(&self.effective.spec, name, text.into(), origin);
        }
        build_http(&self.effective, self.kind, &mut values, Stage::Planning)
    }

    /// Knows every credential that it holds.
    pub fn redactor(&self) -> Redactor {
        let mut redactor = secrecy::redactor(&self.effective, &self.values, &self.http);
        for credential in &self.also_redacted {
            redactor.add(credential.expose());
        }
        if let Some(held) = &self.held {
            held.add_to(&mut redactor);
        }
        redactor
    }

    /// Also knows the words in the body of its response that may be tokens.
    pub(in crate::oauth) fn redactor_for(&self, body: &Value) -> Redactor {
        let mut redactor = self.redactor();
        let scope = body.get(SCOPE).map(Value::to_string).unwrap_or_default();
        let suspects = match &self.held {
            None => return redactor,
            Some(held) if held.is_incomplete() => Suspects::random_words_except(&scope),
            Some(_) => Suspects::Jwts,
        };
        redactor.add_suspects(body, &suspects);
        redactor
    }

    /// What the spec writes out of it, unless it is a standard request.
    pub(in crate::oauth) fn custom(&self) -> Option<CustomRequest<'_>> {
        custom_request_for(&self.effective.spec, self.kind)
    }

    pub(in crate::oauth) fn response_fields(&self) -> Vec<(&str, TemplateSource<'_>)> {
        self.custom()
            .map(|custom| custom.response_fields())
            .unwrap_or_default()
    }

    /// The checks that its response must pass. `spec.validations` are for the token endpoint.
    pub(in crate::oauth) fn validations(&self) -> Vec<ValidationSources<'_>> {
        let mut all = Vec::new();
        if !self.kind.is_follow_up() {
            all = validation_sources("spec", self.effective.spec.validations.as_deref());
        }
        all.extend(self.custom().iter().flat_map(CustomRequest::validations));
        all
    }

    /// `authData` once the response has given these values.
    pub(in crate::oauth) fn values_after(&self, found: &SecretMap) -> AuthData {
        let mut returned = self.returned.clone();
        returned.extend(found.clone());
        let mut values = values_for(&self.effective, self.kind, &returned);
        values.stamp = self.values.stamp;
        values
    }

    fn build(
        effective: &Arc<EffectiveSpec>,
        kind: RequestKind,
        returned: SecretMap,
        stamp: RequestStamp,
        stage: Stage,
    ) -> Result<Self, Problem> {
        let mut values = values_for(effective, kind, &returned);
        values.stamp = Some(stamp);
        let http = build_http(effective, kind, &mut values, stage)?;
        Ok(Self {
            effective: Arc::clone(effective),
            kind,
            http,
            is_custom: is_custom(&effective.spec, kind),
            returned,
            values,
            also_redacted: Vec::new(),
            held: None,
        })
    }
}

/// The assertions that the request needs are added to `values`.
fn build_http(
    effective: &EffectiveSpec,
    kind: RequestKind,
    values: &mut AuthData,
    stage: Stage,
) -> Result<HttpRequest, Problem> {
    let spec = &effective.spec;
    let custom = custom_request_for(spec, kind);
    let is_grant =
        matches!(kind, RequestKind::Grant | RequestKind::SelfSigned) || is_custom(spec, kind);
    let budget = Budget::default();
    let mut authenticated = |url: Result<TemplateSource, Problem>, build: Builder| {
        let missing = effective.missing_fields();
        if !missing.is_empty() {
            return Err(Problem::missing("spec.authenticationDataFields", missing));
        }
        let url = url?;
        let renderer = Renderer::for_request(effective, values).within(&budget);
        for (name, text) in assertions::for_request(&renderer, &url, is_grant, stage)? {
            values.set(spec, name, text.into(), Origin::Operator);
        }
        build(
            &url,
            &Renderer::for_request(effective, values).within(&budget),
        )
    };

    match (kind, custom) {
        (RequestKind::Step(_), Some(step)) => {
            follow_up::step(&step, &Renderer::for_request(effective, values))
        }
        (RequestKind::Probe, Some(probe)) => {
            follow_up::probe(&probe, &Renderer::for_request(effective, values))
        }
        (RequestKind::Step(_) | RequestKind::Probe, None) => {
            Err(Problem::invalid("spec", "there is no such step or probe."))
        }
        (_, Some(custom)) => authenticated(Ok(custom.url()), &|_, renderer| {
            custom::token_request(&custom, renderer)
        }),
        (RequestKind::Grant, None) => authenticated(
            effective.require_endpoint(Endpoint::Token),
            &standard::grant,
        ),
        (RequestKind::Renewal, None) => authenticated(renewal_url(effective), &standard::renewal),
        (RequestKind::DeviceAuthorization, None) => authenticated(
            effective.require_endpoint(Endpoint::DeviceAuthorization),
            &standard::device_authorization,
        ),
        (RequestKind::Revocation, None) => authenticated(
            effective.require_endpoint(Endpoint::Revocation),
            &standard::revocation,
        ),
        (RequestKind::PushedAuthorization, None) => authenticated(
            effective.require_endpoint(Endpoint::PushedAuthorization),
            &standard::pushed_authorization,
        ),
        (RequestKind::SelfSigned, None) => {
            authenticated(Ok(self_signed::url()), &self_signed::request)
        }
        (RequestKind::Metadata(place), None) => {
            metadata::request(place, &Renderer::for_request(effective, values))
        }
    }
}

fn is_custom(spec: &Spec, kind: RequestKind) -> bool {
    custom_request_for(spec, kind).is_some() && !kind.is_follow_up()
}

type Builder<'a> = &'a dyn Fn(&TemplateSource, &Renderer) -> Result<HttpRequest, Problem>;

/// `accessTokenRequest` describes every renewal, and also the grant if there is no `accessTokenUrl`.
fn custom_request_for(spec: &Spec, kind: RequestKind) -> Option<CustomRequest<'_>> {
    match kind {
        RequestKind::Renewal => CustomRequest::token(spec),
        RequestKind::Grant if spec.access_token_url.is_none() => CustomRequest::token(spec),
        RequestKind::Step(index) => CustomRequest::steps(spec).nth(index),
        RequestKind::Probe => CustomRequest::probe(spec),
        _ => None,
    }
}

fn values_for(effective: &EffectiveSpec, kind: RequestKind, returned: &SecretMap) -> AuthData {
    if kind.is_follow_up() {
        visible_values(effective, returned)
    } else {
        effective.values_with(returned)
    }
}

fn renewal_url(effective: &EffectiveSpec) -> Result<TemplateSource<'_>, Problem> {
    match templates::refresh_token_url(&effective.spec) {
        Some(url) => Ok(url),
        None => effective.require_endpoint(Endpoint::Token),
    }
}
