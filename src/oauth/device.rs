//! The device grant (RFC 8628): a person types a code at the provider, while we ask whether they have.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use url::Url;

use super::{Exchange, Failure, FailureKind, Problem, Reply, Texts, later, text_of};
use crate::api::names::DEVICE_CODE;
use crate::api::{Credential, Reason};

/// In seconds. §3.2 gives the first, and §3.5 the second.
const USUAL_INTERVAL: i64 = 5;
const SLOW_DOWN: i64 = 5;
const LONGEST_BACKOFF: i64 = 60;
const USUAL_LIFETIME: i64 = 15 * 60;
const LONGEST_LIFETIME: i64 = 24 * 60 * 60;
const LONGEST_TEXT: usize = 4096;

/// A device authorization that awaits a person.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Device {
    code: Credential,
    /// Whoever enters it decides whose account the workloads use.
    pub user_code: Credential,
    /// Where to enter it.
    pub address: Credential,
    /// The address with the code filled in, if the provider has one.
    pub link: Credential,
    interval: i64,
    pub poll_at: Timestamp,
    pub expires_at: Timestamp,
}

/// What the reply to a poll means.
pub enum Polled {
    Pending(Device),
    /// There is a token or a refusal, to be judged like any other.
    Over,
}

impl Exchange {
    /// Reads the reply to a device authorization request (§3.2).
    pub fn device(
        &self,
        reply: &Reply,
        sent_at: Timestamp,
        now: Timestamp,
    ) -> Result<Device, Failure> {
        let body = reply.parsed_body();
        if !reply.status.is_success() || body.get("error").is_some() {
            return Err(self.refusal(reply, now));
        }
        let text = |name: &str| {
            text_of(body.get(name)?)
                .filter(|text| text.len() <= LONGEST_TEXT && !text.contains(char::is_control))
        };
        let seconds = |name| {
            text(name)?
                .parse::<i64>()
                .ok()
                .filter(|it| *it > 0)
                .map(|it| it.min(LONGEST_LIFETIME))
        };
        // It becomes a link on our page, so it may not be a script.
        let allows_http = self.config.spec.allow_insecure_http == Some(true);
        let is_web = |url: &Url| url.scheme() == "https" || (url.scheme() == "http" && allows_http);
        let url = |name| {
            Url::parse(&text(name)?)
                .ok()
                .filter(is_web)
                .map(Credential::new)
        };

        // Google says `url` for `uri`.
        let address = url("verification_uri").or_else(|| url("verification_url"));
        let (Some(code), Some(user_code), Some(address)) =
            (text("device_code"), text("user_code"), address)
        else {
            let field = &self.request.url_field;
            let message = format!(
                "The reply lacks a device_code, a user_code or an https verification_uri. Check {field}."
            );
            return Err(Failure::new(
                FailureKind::Refused,
                Problem::new(Reason::ProviderRejected, message),
            ));
        };
        let device = Device {
            code: Credential::new(code),
            user_code: Credential::new(user_code),
            link: url("verification_uri_complete").unwrap_or_else(|| address.clone()),
            address,
            interval: 0,
            poll_at: now,
            expires_at: later(
                sent_at,
                SignedDuration::from_secs(seconds("expires_in").unwrap_or(USUAL_LIFETIME)),
            ),
        };
        Ok(device.waiting(seconds("interval").unwrap_or(USUAL_INTERVAL), now))
    }
}

impl Device {
    /// What a poll sends (§3.4), unless it is too late.
    pub fn redemption(&self, now: Timestamp) -> Result<Texts, Problem> {
        if now >= self.expires_at {
            return Err(Problem::new(
                Reason::AwaitingConsent,
                "The code expired before anyone confirmed it.",
            ));
        }
        Ok([(DEVICE_CODE.to_owned(), self.code.clone())].into())
    }

    /// §3.5. The error code decides, since providers send it with any status from 200 to 428.
    pub fn polled(
        &self,
        exchange: &Exchange,
        reply: Result<&Reply, &Failure>,
        now: Timestamp,
    ) -> Polled {
        let body = reply.map(Reply::parsed_body).unwrap_or_default();
        let is_passing = |failure: &Failure| {
            failure.problem.reason == Reason::ProviderUnavailable
                && failure.kind != FailureKind::Refused
        };
        let backoff = (self.interval * 2).min(LONGEST_BACKOFF).max(self.interval);
        let interval = match (body.get("error").and_then(Value::as_str), reply) {
            (Some("authorization_pending"), _) => self.interval,
            (Some("slow_down"), _) => self.interval + SLOW_DOWN,
            (_, Err(failure)) if is_passing(failure) => backoff,
            (_, Ok(reply))
                if !reply.status.is_success() && is_passing(&exchange.refusal(reply, now)) =>
            {
                backoff.max(
                    exchange
                        .refusal(reply, now)
                        .retry_after
                        .unwrap_or_default()
                        .as_secs()
                        .min(3600),
                )
            }
            _ => return Polled::Over,
        };
        Polled::Pending(self.clone().waiting(interval, now))
    }

    fn waiting(self, interval: i64, now: Timestamp) -> Self {
        Self {
            interval,
            poll_at: later(now, SignedDuration::from_secs(interval)).min(self.expires_at),
            ..self
        }
    }
}
