//! Whether a request stands for a credential of an account's, or for its provider's alone.
//!
//! An account can supply a password or a refresh token that the request then ignores, for example in a branch of a
//! template. So the answer comes from the request itself, and not from the spec.

use super::http_request::HttpRequest;
use super::provider_request::{ProviderRequest, RequestKind};
use crate::api::names::{PASSWORD, REFRESH_TOKEN};

/// Whether a refresh token in the response may be stored where the resource's owner can read it.
pub fn may_store_refresh_token(request: &ProviderRequest) -> bool {
    let Some(account) = &request.effective.account else {
        return true;
    };
    if request.effective.spec.grant.needs_consent() {
        return true;
    }
    let has_refresh_token =
        request.kind == RequestKind::Renewal && request.refresh_token().is_some();
    let has_password = account.values.own.get(PASSWORD).is_some();
    let sends_own = (has_refresh_token && sends(request, REFRESH_TOKEN))
        || (has_password && sends(request, PASSWORD));
    // That grant authenticates only the client, whatever else is sent with it.
    sends_own && !names_client_credentials(&request.http)
}

/// Whether the request would differ if the value did. That also finds a value that is escaped, encoded or hashed.
fn sends(request: &ProviderRequest, name: &str) -> bool {
    let Some(value) = request.values.text(name) else {
        return false;
    };
    let sent_with = |value: &str| {
        let http = request.planned_with(name, value).ok()?;
        Some((http.url, http.headers, http.body))
    };
    sent_with(&value) != sent_with(&similar(&value))
}

/// Another value of the same length and form. A blank one stays as it is.
fn similar(value: &str) -> String {
    let replaced = |c| match c {
        'a' => 'b',
        'b'..='z' => 'a',
        'A' => 'B',
        'B'..='Z' => 'A',
        '0' => '1',
        '1'..='9' => '0',
        other => other,
    };
    value.chars().map(replaced).collect()
}

fn names_client_credentials(http: &HttpRequest) -> bool {
    [http.url.query(), http.body.as_deref()]
        .into_iter()
        .flatten()
        .any(|text| text.contains("client_credentials"))
}
