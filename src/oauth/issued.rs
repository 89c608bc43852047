//! Takes the tokens and captured values out of a reply, and makes the token Secret's keys.

#[cfg(test)]
pub(super) mod tests;

use jiff::Timestamp;
use serde_json::Value;

use super::render::{self, Renderer};
use super::reply::lookup;
use super::values::{Texts, text_of};
use super::{Exchange, Expiry, Problem, later};
use crate::api::Credential;
use crate::api::names::{
    ACCESS_TOKEN, AUTHORIZATION, EXPIRES_AT, EXPIRES_IN, REFRESH_TOKEN, REFRESH_TOKEN_EXPIRATION,
    SCOPE, TOKEN_TYPE,
};
use crate::template::Escape;

/// A longer scope or token type is ignored, or it could make a Secret too large to store the tokens.
const LONGEST_DETAIL: usize = 64 << 10;
/// What careless servers write where they have no token.
const PLACEHOLDERS: [&str; 5] = ["null", "none", "undefined", "false", "0"];

/// An access token that passed every check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Issued {
    /// The keys of the token Secret.
    pub data: Texts,
    /// Those keys that came from the provider, and that the next request sees in `authData`.
    pub returned: Vec<String>,
    pub expiry: Expiry,
    /// The scope holds a credential, or was computed from one.
    pub is_scope_secret: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RefreshToken {
    pub value: Credential,
    pub expires_at: Option<Timestamp>,
}

/// What one reply holds, by `authData` name.
pub struct Harvest {
    pub found: Texts,
    /// The first response field whose template failed. The others are still read, because one of
    /// them may be a refresh token that must not be lost.
    pub fault: Option<Problem>,
}

impl Harvest {
    pub fn of(exchange: &Exchange, response: &Value, body: &Value) -> Self {
        let spec = &exchange.config.spec;
        let mut harvest = Self {
            found: Texts::new(),
            fault: None,
        };
        let standard: [(&str, Option<&str>, &[&str]); 6] = [
            (
                ACCESS_TOKEN,
                spec.access_token_response_path.as_deref(),
                &["access_token"],
            ),
            (
                REFRESH_TOKEN,
                spec.refresh_token_response_path.as_deref(),
                &["refresh_token"],
            ),
            (
                EXPIRES_IN,
                spec.expires_in_response_path.as_deref(),
                &["expires_in", "expires_at"],
            ),
            (
                REFRESH_TOKEN_EXPIRATION,
                None,
                &["refresh_expires_in", "refresh_token_expires_in"],
            ),
            (TOKEN_TYPE, None, &["token_type"]),
            (SCOPE, None, &["scope"]),
        ];
        for (name, path, usual) in standard {
            let paths = if path.is_some() {
                path.as_slice()
            } else {
                usual
            };
            harvest.keep(name, paths.iter().find_map(|path| lookup(body, path)));
        }
        for field in spec.fields() {
            harvest.keep(
                &field.name,
                field
                    .authentication_response_path
                    .as_ref()
                    .and_then(|path| lookup(body, path)),
            );
        }
        for (name, source) in render::response_fields(spec).filter(|_| exchange.is_custom) {
            // Each response field sees those before it.
            let values = exchange.values_after(&harvest.found);
            match Renderer::for_reply(&exchange.config, &values, response)
                .render(&source, Escape::None)
            {
                Ok(text) => harvest.keep(name, Some(&text.into())),
                Err(problem) => harvest.fault = harvest.fault.or(Some(problem)),
            }
        }
        harvest
    }

    fn keep(&mut self, name: &str, value: Option<&Value>) {
        let text = value.and_then(|value| match name {
            ACCESS_TOKEN | REFRESH_TOKEN => token_text(value),
            TOKEN_TYPE => token_text(value).filter(|text| text.len() <= LONGEST_DETAIL),
            SCOPE => scope_text(value).filter(|text| text.len() <= LONGEST_DETAIL),
            _ => text_of(value),
        });
        self.found
            .extend(text.map(|text| (name.to_owned(), Credential::new(text))));
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.found.get(name).map(Credential::expose)
    }

    /// The refresh token to use from now on: the reply's, or else the one just used (RFC 6749 §6).
    pub fn refresh_token(&self, exchange: &Exchange, sent_at: Timestamp) -> Option<RefreshToken> {
        let value = self
            .found
            .get(REFRESH_TOKEN)
            .or(exchange.refresh_token())?
            .clone();
        // A fixed lifetime counts from issue, so it says nothing new of a token that was not replaced.
        let is_new = Some(&value) != exchange.refresh_token();
        let fixed = exchange
            .config
            .values
            .text(REFRESH_TOKEN_EXPIRATION)
            .filter(|_| is_new);
        let lifetime = self.text(REFRESH_TOKEN_EXPIRATION).or(fixed.as_deref());
        Some(RefreshToken {
            value,
            expires_at: lifetime.and_then(|text| Expiry::read(text, sent_at)?.at()),
        })
    }

    pub fn issue(
        &self,
        exchange: &Exchange,
        response: &Value,
        sent_at: Timestamp,
    ) -> Result<Issued, Problem> {
        let config = &exchange.config;
        let expiry = self.expiry(exchange, sent_at);

        // A captured value outlives a reply that omits it. The previous token's own facts do not.
        let mut data = exchange.returned.clone();
        data.retain(|name, _| name == SCOPE || config.spec.is_captured(name));
        data.retain(|name, _| ![TOKEN_TYPE, REFRESH_TOKEN_EXPIRATION].contains(&name.as_str()));
        data.extend(self.found.clone());
        data.retain(|name, _| ![REFRESH_TOKEN, EXPIRES_IN, EXPIRES_AT].contains(&name.as_str()));
        if !config.spec.is_captured(REFRESH_TOKEN_EXPIRATION) {
            data.remove(REFRESH_TOKEN_EXPIRATION);
        }

        let mut default = |name: &str, text: String| {
            if !text.is_empty() {
                data.entry(name.to_owned()).or_insert(Credential::new(text));
            }
        };
        default(TOKEN_TYPE, "Bearer".into());
        // RFC 6749 §5.1: a reply may leave the scope out when it is the one asked for.
        default(SCOPE, config.spec.scopes().join(" "));
        // Always `Bearer`: providers send `bearer`, `bot` and more, and their own APIs refuse those.
        default(
            AUTHORIZATION,
            format!("Bearer {}", self.text(ACCESS_TOKEN).unwrap_or_default()),
        );
        if let Some(at) = expiry.at() {
            default(
                EXPIRES_IN,
                format!("{:.0}", at.duration_since(sent_at).as_secs_f64()),
            );
            default(EXPIRES_AT, format!("{at:.0}"));
        }
        let returned = data.keys().cloned().collect();

        let templated = self.templated_keys(exchange, &data, response)?;
        for (name, text) in &config.entered.callback {
            data.entry(name.clone()).or_insert_with(|| text.clone());
        }
        data.extend(templated);
        let is_scope_secret = data
            .get(SCOPE)
            .is_some_and(|scope| !exchange.is_scope_public(scope.expose(), self, response));
        Ok(Issued {
            data,
            returned,
            expiry,
            is_scope_secret,
        })
    }

    /// The keys of `target.template`, which see `data` and the refresh token.
    fn templated_keys(
        &self,
        exchange: &Exchange,
        data: &Texts,
        response: &Value,
    ) -> Result<Texts, Problem> {
        let config = &exchange.config;
        if config.spec.target().template.is_none() {
            return Ok(Texts::new());
        }
        let mut seen = data.clone();
        seen.extend(
            self.found
                .get(REFRESH_TOKEN)
                .map(|token| (REFRESH_TOKEN.to_owned(), token.clone())),
        );
        let values = exchange.values_after(&seen);
        let renderer = Renderer::for_secret(config, &values, response);
        render::target_keys(&config.spec)
            .map(|(key, source)| {
                Ok((
                    key.to_owned(),
                    Credential::new(renderer.render(&source, Escape::None)?),
                ))
            })
            .collect()
    }

    fn expiry(&self, exchange: &Exchange, sent_at: Timestamp) -> Expiry {
        let config = &exchange.config;
        let stated = (self
            .text(EXPIRES_IN)
            .and_then(|text| Expiry::read(text, sent_at)))
        .or_else(|| Expiry::read(&config.values.text(EXPIRES_IN)?, sent_at))
        .or_else(|| Expiry::of_jwt(self.text(ACCESS_TOKEN)?, sent_at));
        let renewable = !config.spec.grant.needs_consent()
            || (exchange.is_custom && exchange.purpose == super::Purpose::Renewal)
            || self.refresh_token(exchange, sent_at).is_some();
        let assumed = Expiry::Assumed(later(sent_at, config.spec.refresh().assumed_lifetime()));
        stated.unwrap_or(if renewable { assumed } else { Expiry::Unknown })
    }
}

/// A token is one line of text. Anything else would end up in a workload's `Authorization` header.
fn token_text(value: &Value) -> Option<String> {
    let text = text_of(value).filter(|_| value.is_string() || value.is_number())?;
    let text = text.trim();
    let is_absent = text.chars().all(|c| c == '*')
        || PLACEHOLDERS.iter().any(|it| it.eq_ignore_ascii_case(text));
    (!is_absent && !text.contains(char::is_control)).then(|| text.to_owned())
}

/// Scopes as RFC 6749 §3.3 writes them, from a list or from text with commas.
fn scope_text(value: &Value) -> Option<String> {
    let joined = match value {
        Value::Array(items) => items
            .iter()
            .filter_map(Value::as_str)
            .collect::<Vec<_>>()
            .join(" "),
        other => other.as_str()?.trim_matches(['[', ']']).to_owned(),
    };
    let scopes = joined
        .split(|c: char| c == ',' || c.is_whitespace() || c.is_control())
        .filter(|scope| !scope.is_empty())
        .collect::<Vec<_>>();
    (!scopes.is_empty()).then(|| scopes.join(" "))
}
