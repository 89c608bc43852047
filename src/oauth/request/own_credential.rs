//! Whether a request stands for a credential of an account's, or for its provider's alone.
//!
//! An account can supply a password or a refresh token that the request then ignores, for example in a branch of a
//! template. So the answer comes from the request itself, and is no wherever the request leaves doubt.

use serde_json::{Map, Value};

use super::http_request::HttpRequest;
use super::provider_request::{ProviderRequest, RequestKind};
use crate::api::names::{PASSWORD, REFRESH_TOKEN};
use crate::problem::Problem;
use crate::util::json::text_of;

const OTHER_VALUE: &str = "AnyOtherValue0";

/// Whether a refresh token in the response may be stored where the resource's owner can read it.
pub fn may_store_refresh_token(request: &ProviderRequest) -> bool {
    let Some(account) = &request.effective.account else {
        return true;
    };
    let has_refresh_token =
        request.kind == RequestKind::Renewal && request.refresh_token().is_some();
    let has_password = account.values.own.get(PASSWORD).is_some();
    request.effective.spec.grant.needs_consent()
        || (has_refresh_token && is_grant_with(request, REFRESH_TOKEN))
        || (has_password && is_grant_with(request, PASSWORD))
}

/// A refresh token that only a user can replace is not sent unless its successor could be stored.
pub fn check_successor_is_kept(renewal: &ProviderRequest) -> Result<(), Problem> {
    if may_store_refresh_token(renewal) {
        return Ok(());
    }
    let cause = "the provider's renewal request must send an account's refresh token unchanged as the parameter \
                 refresh_token, and name no other grant_type. Remove the refresh token, or ask the provider's owner.";
    Err(Problem::invalid("spec.providerRef", cause))
}

/// Whether the value of `authData` with this name is sent as the parameter of that name, for the grant of that name.
fn is_grant_with(request: &ProviderRequest, name: &str) -> bool {
    let Some(value) = request.values.text(name) else {
        return false;
    };
    // Some providers add to the name, as Auth0 does with `password-realm`.
    let is_that_grant = parameter(&request.http, "grant_type")
        .iter()
        .all(|grant| plain(grant).contains(&plain(name)));
    // If the parameter held the provider's own value, the comparison alone would confirm a guess at that.
    let follows_value = || {
        let other = request.planned_with(name, OTHER_VALUE);
        other.is_ok_and(|other| parameter(&other, name) == [OTHER_VALUE])
    };
    is_that_grant && parameter(&request.http, name) == [value] && follows_value()
}

/// Its values in the query, and in a body that is a form or a JSON object.
fn parameter(http: &HttpRequest, name: &str) -> Vec<String> {
    let body = http.body.as_deref().unwrap_or_default();
    let mut pairs: Vec<(String, String)> = match serde_json::from_str::<Map<String, Value>>(body) {
        Ok(object) => object
            .into_iter()
            .filter_map(|(key, value)| Some((key, text_of(&value)?)))
            .collect(),
        Err(_) => form_urlencoded::parse(body.as_bytes())
            .into_owned()
            .collect(),
    };
    pairs.extend(http.url.query_pairs().into_owned());
    pairs.retain(|(key, _)| plain(key) == plain(name));
    pairs.into_iter().map(|(_, value)| value).collect()
}

/// Providers write `refresh_token`, `refresh-token` and `refreshToken`.
fn plain(name: &str) -> String {
    name.trim().to_ascii_lowercase().replace(['_', '-'], "")
}
