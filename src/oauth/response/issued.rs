//! Makes the keys of the token Secret from a response that holds a token.

use jiff::Timestamp;
use serde_json::Value;

use super::expiry::Expiry;
use super::extract::ExtractedFields;
use super::secrecy::is_scope_public;
use crate::api::Credential;
use crate::api::names::{
    ACCESS_TOKEN, AUTHORIZATION, EXPIRES_AT, EXPIRES_IN, REFRESH_TOKEN, REFRESH_TOKEN_EXPIRATION,
    SCOPE, TOKEN_TYPE,
};
use crate::oauth::config::render::Renderer;
use crate::oauth::config::templates;
use crate::oauth::inputs::auth_data::SecretMap;
use crate::oauth::request::provider_request::{ProviderRequest, RequestKind};
use crate::problem::Problem;
use crate::template::Escape;
use crate::util::time::saturating_add;

/// An access token that passed every check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IssuedToken {
    /// The keys of the token Secret.
    pub data: SecretMap,
    /// Those keys that came from the provider, and that the next request sees in `authData`.
    pub returned: Vec<String>,
    pub expiry: Expiry,
    /// The scope holds a credential, or was computed from one.
    pub is_scope_secret: bool,
}

pub fn issued_token(
    extracted: &ExtractedFields,
    request: &ProviderRequest,
    response_json: &Value,
    sent_at: Timestamp,
) -> Result<IssuedToken, Problem> {
    let effective = &request.effective;
    let expiry = expiry(extracted, request, sent_at);

    // A captured value outlives a response that omits it. The previous token's own facts do not.
    let mut data = request.returned.clone();
    data.retain(|name, _| name == SCOPE || effective.spec.is_captured(name));
    data.retain(|name, _| ![TOKEN_TYPE, REFRESH_TOKEN_EXPIRATION].contains(&name.as_str()));
    data.extend(extracted.found.clone());
    data.retain(|name, _| ![REFRESH_TOKEN, EXPIRES_IN, EXPIRES_AT].contains(&name.as_str()));
    if !effective.spec.is_captured(REFRESH_TOKEN_EXPIRATION) {
        data.remove(REFRESH_TOKEN_EXPIRATION);
    }

    let mut default = |name: &str, text: String| {
        if !text.is_empty() {
            data.entry(name.to_owned()).or_insert(Credential::new(text));
        }
    };
    default(TOKEN_TYPE, "Bearer".into());
    // RFC 6749 §5.1: a response may leave the scope out when it is the one asked for.
    default(SCOPE, effective.spec.scopes().join(" "));
    // Always `Bearer`: providers send `bearer`, `bot` and more, and their own APIs refuse those.
    default(
        AUTHORIZATION,
        format!(
            "Bearer {}",
            extracted.text(ACCESS_TOKEN).unwrap_or_default()
        ),
    );
    if let Some(at) = expiry.at() {
        default(
            EXPIRES_IN,
            format!("{:.0}", at.duration_since(sent_at).as_secs_f64()),
        );
        default(EXPIRES_AT, format!("{at:.0}"));
    }
    let returned = data.keys().cloned().collect();

    let templated = templated_keys(extracted, request, &data, response_json)?;
    for (name, text) in &effective.entered.callback {
        data.entry(name.clone()).or_insert_with(|| text.clone());
    }
    data.extend(templated);
    let is_scope_secret = data
        .get(SCOPE)
        .is_some_and(|scope| !is_scope_public(scope.expose(), request, extracted, response_json));
    Ok(IssuedToken {
        data,
        returned,
        expiry,
        is_scope_secret,
    })
}

/// The keys of `target.template`, which see `data` and the refresh token.
fn templated_keys(
    extracted: &ExtractedFields,
    request: &ProviderRequest,
    data: &SecretMap,
    response_json: &Value,
) -> Result<SecretMap, Problem> {
    let effective = &request.effective;
    if effective.spec.target().template.is_none() {
        return Ok(SecretMap::new());
    }
    let mut seen = data.clone();
    seen.extend(
        extracted
            .found
            .get(REFRESH_TOKEN)
            .map(|token| (REFRESH_TOKEN.to_owned(), token.clone())),
    );
    let values = request.values_after(&seen);
    let renderer = Renderer::for_secret(effective, &values, response_json);
    templates::target_keys(&effective.spec)
        .map(|(key, source)| {
            Ok((
                key.to_owned(),
                Credential::new(renderer.render(&source, Escape::None)?),
            ))
        })
        .collect()
}

fn expiry(extracted: &ExtractedFields, request: &ProviderRequest, sent_at: Timestamp) -> Expiry {
    let effective = &request.effective;
    let stated = (extracted
        .text(EXPIRES_IN)
        .and_then(|text| Expiry::read(text, sent_at)))
    .or_else(|| Expiry::read(&effective.values.text(EXPIRES_IN)?, sent_at))
    .or_else(|| Expiry::of_jwt(extracted.text(ACCESS_TOKEN)?, sent_at));
    let renewable = !effective.spec.grant.needs_consent()
        || (request.is_custom && request.kind == RequestKind::Renewal)
        || extracted.refresh_token(request, sent_at).is_some();
    let assumed = Expiry::Assumed(saturating_add(
        sent_at,
        effective.spec.refresh().assumed_lifetime(),
    ));
    stated.unwrap_or(if renewable { assumed } else { Expiry::Unknown })
}
