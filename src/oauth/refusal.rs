//! Classes a reply that gave no token by what should happen next.

#[cfg(test)]
mod tests;

use http::StatusCode;
use http::header::{LOCATION, RETRY_AFTER};
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use super::form::SecretPlacement;
use super::reply::lookup;
use super::values::text_of;
use super::{Exchange, Problem, Purpose, Redactor, Reply};
use crate::api::names::CLIENT_SECRET;
use crate::api::{GrantType, Reason, ValidationFailure};

pub const WILL_RETRY: &str = "The request will be tried again.";

/// Errors that blame the client's registration, and so say nothing of its password or refresh token.
const CLIENT_ERRORS: [&str; 4] = [
    "invalid_client",
    "unauthorized_client",
    "invalid_scope",
    "unsupported_grant_type",
];
const TRANSIENT_ERRORS: [&str; 6] = [
    "temporarily_unavailable",
    "server_error",
    "slow_down",
    "ratelimited",
    "rate_limited",
    "too_many_requests",
];
/// `invalid_grant` (RFC 6749 §5.2), and what some providers say in its place.
const DEAD_TOKEN_ERRORS: [&str; 6] = [
    "invalid_grant",
    "invalid_refresh_token",
    "bad_refresh_token",
    "invalid_token",
    "token_revoked",
    "invalid_code",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub kind: FailureKind,
    pub problem: Problem,
    pub validations: Vec<ValidationFailure>,
    pub retry_after: Option<SignedDuration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    /// Try again soon.
    Transient,
    /// Try again soon. The provider may have acted on the request, but its answer never arrived.
    ReplyLost,
    /// Try again, but slowly: something probably has to change first.
    Refused,
    /// Trying again could lock the account.
    PasswordRefused,
    /// The refresh token will never work again.
    RefreshTokenDead,
}

impl Failure {
    pub fn new(kind: FailureKind, problem: Problem) -> Self {
        Self {
            kind,
            problem,
            validations: Vec::new(),
            retry_after: None,
        }
    }
}

/// A reply that gave no token, with what is needed to explain it.
pub struct Refusal<'a> {
    pub exchange: &'a Exchange,
    pub reply: &'a Reply,
    pub body: &'a Value,
    pub redactor: &'a Redactor,
}

impl Refusal<'_> {
    pub fn into_failure(self, validations: Vec<ValidationFailure>, now: Timestamp) -> Failure {
        let error = self.error_code();
        let kind = self.kind(error.as_deref(), !validations.is_empty());
        let mut problem = match kind {
            FailureKind::Transient | FailureKind::ReplyLost => {
                Problem::new(Reason::ProviderUnavailable, self.summary())
            }
            _ if validations.is_empty() => Problem::new(Reason::ProviderRejected, self.summary()),
            _ => {
                let names = validations
                    .iter()
                    .map(|failure| failure.name.as_str())
                    .collect::<Vec<_>>()
                    .join(", ");
                let names = Redactor::default().clean(&names);
                let message =
                    format!("The reply failed validation: {names}. See status.validationFailures.");
                Problem::new(Reason::ValidationFailed, message).and(&self.summary())
            }
        };
        if problem.reason != Reason::ValidationFailed && kind != FailureKind::RefreshTokenDead {
            problem = problem.and(&self.advice(kind, error.as_deref()));
        }
        Failure {
            kind,
            problem,
            validations,
            retry_after: retry_after(self.reply, now),
        }
    }

    fn kind(&self, error: Option<&str>, failed_validation: bool) -> FailureKind {
        let status = self.reply.status;
        let is_any = |codes: &[&str]| {
            error.is_some_and(|error| codes.iter().any(|code| code.eq_ignore_ascii_case(error)))
        };
        let busy = [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status);
        // A page from a firewall or gateway is not the provider's word, whatever validations make of it.
        let judged = failed_validation && (status.is_success() || !self.body.is_string());
        let exchange = self.exchange;
        let sends_password =
            (exchange.purpose, exchange.config.spec.grant) == (Purpose::Grant, GrantType::Password);
        let is_apis_refusal = [StatusCode::BAD_REQUEST, StatusCode::UNAUTHORIZED].contains(&status)
            && self.body.is_object();

        if [StatusCode::BAD_GATEWAY, StatusCode::GATEWAY_TIMEOUT].contains(&status) {
            // The gateway may have passed the request on, and the provider acted on it.
            FailureKind::ReplyLost
        } else if sends_password
            && is_apis_refusal
            && !is_any(&CLIENT_ERRORS)
            && !is_any(&TRANSIENT_ERRORS)
        {
            // However it is worded, another try could lock the account.
            FailureKind::PasswordRefused
        } else if busy
            || status.is_server_error()
            || is_any(&TRANSIENT_ERRORS)
            || (error.is_none() && !judged)
        {
            FailureKind::Transient
        } else if exchange.refresh_token().is_some() && is_any(&DEAD_TOKEN_ERRORS) {
            FailureKind::RefreshTokenDead
        } else if sends_password && error.is_some() && !is_any(&CLIENT_ERRORS) {
            FailureKind::PasswordRefused
        } else {
            FailureKind::Refused
        }
    }

    /// The `error` of RFC 6749 §5.2, also where a provider nests it.
    fn error_code(&self) -> Option<String> {
        self.first_text(&[
            "error",
            "error.code",
            "error.type",
            "error.status",
            "error.message",
            "error_code",
            "errorCode",
            "errors[0].errorType",
        ])
        .filter(|code| !["false", "0"].contains(&code.as_str()))
    }

    fn first_text(&self, paths: &[&str]) -> Option<String> {
        let scalars = paths.iter().filter_map(|path| lookup(self.body, path));
        scalars
            .filter(|value| !value.is_object() && !value.is_array())
            .find_map(text_of)
    }

    fn summary(&self) -> String {
        let description = self.first_text(&[
            "error_description",
            "error.message",
            "message",
            "errorSummary",
            "detail",
            "errors[0].message",
        ]);
        let mut said: Vec<String> = self.error_code().into_iter().chain(description).collect();
        said.dedup();
        let host = self.redactor.clean(self.exchange.request.host());
        let said = self.redactor.clean(&said.join(": "));
        let separator = if said.is_empty() { "" } else { ": " };
        format!(
            "{host} answered {}{separator}{}.",
            self.reply.status.as_u16(),
            said.trim_end_matches('.')
        )
    }

    fn advice(&self, kind: FailureKind, error: Option<&str>) -> String {
        let status = self.reply.status;
        let url_field = &self.exchange.request.url_field;
        let is_device = self.exchange.config.spec.grant == GrantType::DeviceCode;
        match (kind, error) {
            _ if [StatusCode::NOT_FOUND, StatusCode::METHOD_NOT_ALLOWED].contains(&status) => {
                format!("Check {url_field}.")
            }
            (FailureKind::PasswordRefused, _) => {
                "Correct the username or password. They are not tried again, which could lock the account.".into()
            }
            (FailureKind::Refused, Some("invalid_client" | "unauthorized_client")) => self.client_advice().into(),
            (FailureKind::Refused, Some("invalid_scope")) => "Check spec.scope.".into(),
            (FailureKind::Refused, Some("access_denied" | "expired_token")) if is_device => {
                "The code was turned down, or not confirmed in time.".into()
            }
            (FailureKind::Refused, _) => "Check the spec against the client's settings at the provider.".into(),
            _ if status.is_redirection() => {
                format!(
                    "Redirects are not followed. If {} is the token endpoint, set {url_field} to it.",
                    self.target()
                )
            }
            (_, None) if status.is_success() => self.missing_token_advice(),
            _ => WILL_RETRY.into(),
        }
    }

    fn client_advice(&self) -> &'static str {
        let secret = self.exchange.values.text(CLIENT_SECRET).unwrap_or_default();
        let encoding_matters =
            form_urlencoded::byte_serialize(secret.as_bytes()).collect::<String>() != secret;
        match SecretPlacement::of(&self.exchange.config) {
            SecretPlacement::Assertion => {
                "Check the client id, that the provider trusts the key or the cluster, and the audience that it expects."
            }
            SecretPlacement::Certificate => {
                "Check the client id, and that the provider trusts this certificate for it."
            }
            _ if self.exchange.is_custom => "Check the client id and secret.",
            SecretPlacement::RawBasic if encoding_matters => {
                "Check the client id and secret. The provider may want the secret form-encoded: \
                 replace spec.options.useBasicAuth with spec.clientAuthentication.method: ClientSecretBasic."
            }
            SecretPlacement::EncodedBasic if encoding_matters => {
                "Check the client id and secret. The provider may want the secret as it is: \
                 replace spec.clientAuthentication with spec.options.useBasicAuth: true."
            }
            _ => {
                "Check the client's credentials, and that spec.clientAuthentication is what the provider expects."
            }
        }
    }

    /// Where a redirect leads, without the query, which may repeat a credential.
    fn target(&self) -> String {
        let location = self
            .reply
            .headers
            .get(LOCATION)
            .and_then(|value| value.to_str().ok());
        let url = location.and_then(|location| self.exchange.request.url.join(location).ok());
        url.map_or("its target".into(), |url| {
            self.redactor
                .clean(&(url.origin().ascii_serialization() + url.path()))
        })
    }

    fn missing_token_advice(&self) -> String {
        let holds = match self.body {
            Value::Object(entries) if !entries.is_empty() => {
                let keys = entries
                    .keys()
                    .map(String::as_str)
                    .collect::<Vec<_>>()
                    .join(", ");
                format!("Its keys are: {}.", self.redactor.clean(&keys))
            }
            _ => format!(
                "Its body is not a JSON object or a form with fields, so check {}.",
                self.exchange.request.url_field
            ),
        };
        format!(
            "The reply holds no usable access token where spec.accessTokenResponsePath points. {holds}"
        )
    }
}

/// RFC 9110 §10.2.3: seconds or a date.
fn retry_after(reply: &Reply, now: Timestamp) -> Option<SignedDuration> {
    let text = reply.headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    match text.parse::<f64>() {
        Ok(seconds) if !seconds.is_finite() => None,
        Ok(seconds) => SignedDuration::try_from_secs_f64(seconds.min(1e9)).ok(),
        Err(_) => Some(
            jiff::fmt::rfc2822::DateTimeParser::new()
                .parse_timestamp(text)
                .ok()?
                .duration_since(now),
        ),
    }
}
