use std::cell::LazyCell;
use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value;

use super::issued::Harvest;
use super::refusal::Refusal;
use super::render::{self, Renderer, Source};
use super::values::{Texts, Values};
use super::{
    Config, Endpoint, Failure, FailureKind, Issued, Problem, RefreshToken, Reply, Request,
};
use super::{custom, discovery, proofs, standard, validation};
use crate::api::names::{ACCESS_TOKEN, REFRESH_TOKEN, SCOPE};
use crate::api::{Credential, GrantType, Spec, ValidationFailure};
use crate::template::Occasion;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Run the grant.
    Grant,
    /// Build on what the provider returned before.
    Renewal,
    /// Get the codes with which the device grant begins.
    DeviceAuthorization,
    /// Give up the refresh token, or else the access token.
    Revocation,
    /// Ask the issuer for its endpoints.
    Discovery,
}

impl Purpose {
    /// That of the request with which the grant begins.
    pub fn first(spec: &Spec) -> Self {
        if spec.grant == GrantType::DeviceCode {
            Self::DeviceAuthorization
        } else {
            Self::Grant
        }
    }
}

/// One request, with all that is needed to judge its reply even if the spec changes meanwhile.
#[derive(Clone)]
pub struct Exchange {
    pub config: Arc<Config>,
    pub purpose: Purpose,
    pub request: Request,
    pub(super) is_custom: bool,
    pub(super) returned: Texts,
    pub(super) values: Values,
}

pub struct Verdict {
    /// The refresh token to use from now on. It can come with a failure: a provider that rotates
    /// has replaced the old one whether or not its reply passes validation.
    pub refresh_token: Option<RefreshToken>,
    /// Every value that the reply and those before it gave, the tokens aside.
    pub captured: Texts,
    pub outcome: Result<Issued, Failure>,
}

impl Exchange {
    /// Plans a request. It is cheap and repeatable, because nothing is signed or minted until it is
    /// [`sealed`](Self::sealed). `returned` is what the provider gave before: a refresh token, a code,
    /// captured values.
    pub fn new(config: &Arc<Config>, purpose: Purpose, returned: Texts) -> Result<Self, Problem> {
        Self::build(config, purpose, returned, Occasion::default(), None)
    }

    /// Whether [`new`](Self::new) would plan this very request.
    pub fn is_made_from(&self, config: &Arc<Config>, purpose: Purpose, returned: &Texts) -> bool {
        Arc::ptr_eq(&self.config, config) && self.purpose == purpose && self.returned == *returned
    }

    /// The request as it is sent, once: with the time, a nonce, signatures and its [`mints`](Self::mints).
    pub fn sealed(&self, occasion: Occasion, minted: &Texts) -> Result<Self, Problem> {
        let sealed = Self::build(
            &self.config,
            self.purpose,
            self.returned.clone(),
            occasion,
            Some(minted),
        )?;
        // Stored credentials were admitted to the origin that was planned.
        if sealed.request.url.origin() != self.request.url.origin() {
            let fault = "the host depends on now(), uuid() or an assertion. Take that out of it.";
            return Err(Problem::invalid(&self.request.url_field, fault));
        }
        Ok(sealed)
    }

    fn build(
        config: &Arc<Config>,
        purpose: Purpose,
        returned: Texts,
        occasion: Occasion,
        minted: Option<&Texts>,
    ) -> Result<Self, Problem> {
        let mut values = config.values_with(&returned);
        values.occasion = Some(occasion);
        let (request, is_custom) = if purpose == Purpose::Discovery {
            (
                discovery::request(&Renderer::for_request(config, &values))?,
                false,
            )
        } else {
            let missing = config.missing_fields();
            if !missing.is_empty() {
                return Err(Problem::missing("spec.authenticationDataFields", missing));
            }
            let (url, is_custom) = destination(config, purpose)?;
            proofs::present(
                &mut values,
                config,
                &url,
                purpose == Purpose::Grant || is_custom,
                minted,
            )?;
            let build = match purpose {
                _ if is_custom => custom::request,
                Purpose::Renewal => standard::renewal,
                Purpose::DeviceAuthorization => standard::device_authorization,
                Purpose::Revocation => standard::revocation,
                Purpose::Grant | Purpose::Discovery => standard::grant,
            };
            (
                build(&url, &Renderer::for_request(config, &values))?,
                is_custom,
            )
        };
        Ok(Self {
            config: Arc::clone(config),
            purpose,
            request,
            is_custom,
            returned,
            values,
        })
    }

    /// The refresh token that this exchange spends.
    pub fn refresh_token(&self) -> Option<&Credential> {
        self.returned.get(REFRESH_TOKEN)
    }

    /// Lifetimes count from `sent_at`, since the provider's clock started no earlier than that.
    pub fn judge(&self, reply: &Reply, sent_at: Timestamp) -> Verdict {
        let response = reply.to_json();
        let body = response.get("body").unwrap_or(&Value::Null);
        let harvest = Harvest::of(self, &response, body);
        let has_token = harvest.text(ACCESS_TOKEN).is_some();
        // An error's body may echo or mask the refresh token that was sent, and must not replace it.
        let has_successor = harvest.text(REFRESH_TOKEN).is_some() && body.get("error").is_none();
        let is_accepted = reply.status.is_success() && (has_token || has_successor);

        let failed = self.failed_validations(&harvest, &response);
        let unusable = |problem| Failure::new(FailureKind::Refused, problem);
        let outcome = match &harvest.fault {
            Some(problem) if reply.status.is_success() && body.get("error").is_none() => {
                Err(unusable(problem.clone()))
            }
            _ if is_accepted && has_token && failed.is_empty() => {
                harvest.issue(self, &response, sent_at).map_err(unusable)
            }
            _ => {
                let redactor = self.redactor_for(&harvest, &response);
                Err(Refusal {
                    exchange: self,
                    reply,
                    body,
                    redactor: &redactor,
                }
                .into_failure(failed, sent_at))
            }
        };

        let mut captured = self.returned.clone();
        captured.extend(harvest.found.clone().into_iter().filter(|_| is_accepted));
        captured.retain(|name, _| name == SCOPE || self.config.spec.is_captured(name));
        captured.retain(|name, _| ![ACCESS_TOKEN, REFRESH_TOKEN].contains(&name.as_str()));
        Verdict {
            refresh_token: harvest.refresh_token(self, sent_at).filter(|_| is_accepted),
            captured,
            outcome,
        }
    }

    fn failed_validations(&self, harvest: &Harvest, response: &Value) -> Vec<ValidationFailure> {
        if render::validations(&self.config.spec, self.is_custom)
            .next()
            .is_none()
        {
            return Vec::new();
        }
        let values = self.values_after(&harvest.found);
        let renderer = Renderer::for_reply(&self.config, &values, response);
        // Most replies pass, and need no redactor.
        let redactor = LazyCell::new(|| self.redactor_for(harvest, response));
        let failed = validation::run(&renderer, self.is_custom)
            .into_iter()
            .filter(|check| !check.passed);
        failed
            .map(|check| check.shown(&renderer, response, &redactor))
            .collect()
    }

    pub(super) fn values_after(&self, found: &Texts) -> Values {
        let mut returned = self.returned.clone();
        returned.extend(found.clone());
        let mut values = self.config.values_with(&returned);
        values.occasion = self.values.occasion;
        values
    }

    /// Explains a reply that is an error, to a request that asked for no token.
    pub(super) fn refusal(&self, reply: &Reply, now: Timestamp) -> Failure {
        let (body, mut redactor) = (reply.parsed_body(), self.redactor());
        redactor.add_suspects(&body);
        Refusal {
            exchange: self,
            reply,
            body: &body,
            redactor: &redactor,
        }
        .into_failure(Vec::new(), now)
    }
}

/// The URL of a request, and whether `accessTokenRequest` describes it.
fn destination(config: &Config, purpose: Purpose) -> Result<(Source<'_>, bool), Problem> {
    let spec = &config.spec;
    let url = match (
        purpose,
        render::custom_url(spec),
        render::refresh_token_url(spec),
    ) {
        (Purpose::DeviceAuthorization, ..) => config.required_url(Endpoint::DeviceAuthorization)?,
        (Purpose::Revocation, ..) => config.required_url(Endpoint::Revocation)?,
        (_, Some(url), _) if purpose == Purpose::Renewal || spec.access_token_url.is_none() => {
            return Ok((url, true));
        }
        (Purpose::Renewal, _, Some(url)) => url,
        _ => config.required_url(Endpoint::Token)?,
    };
    Ok((url, false))
}
