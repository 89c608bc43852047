//! Responses that hold a token, as providers really write them.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::api::Credential;
use crate::api::names::{
    ACCESS_TOKEN, AUTHORIZATION, EXPIRES_IN, REFRESH_TOKEN, SCOPE, TOKEN_TYPE,
};
use crate::oauth::request::provider_request::{ProviderRequest, RequestKind};
use crate::oauth::response::expiry::Expiry;
use crate::oauth::response::http_response::Response;
use crate::oauth::response::token::{TokenResponse, parse_token_response};
use crate::oauth::testing::{effective, response};
use crate::util::time::saturating_add;

pub const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);
pub const SENT: &str = "sent/refresh+token=0123";

/// A renewal that sends [`SENT`], after a token that had a minute to live.
pub struct Renewal(ProviderRequest);

pub fn renewal(fields: Value) -> Renewal {
    let returned = [(REFRESH_TOKEN, SENT), (EXPIRES_IN, "60")]
        .map(|(name, text)| (name.into(), Credential::new(text)));
    Renewal(
        ProviderRequest::plan(&effective(fields), RequestKind::Renewal, returned.into()).unwrap(),
    )
}

impl Renewal {
    pub fn parse(&self, response: &Response, sent_at: Timestamp) -> TokenResponse {
        parse_token_response(&self.0, response, sent_at)
    }
}

/// What is read from a response with an access token and `field`.
fn parse_with(field: &str, value: &Value) -> TokenResponse {
    renewal(json!({})).parse(
        &response(200, &json!({"access_token": "t", field: value})),
        NOW,
    )
}

fn key_after(field: &str, value: &Value, key: &str) -> Option<String> {
    parse_with(field, value)
        .result
        .unwrap()
        .data
        .get(key)
        .map(|text| text.expose().to_owned())
}

fn after(seconds: i64) -> Timestamp {
    saturating_add(NOW, SignedDuration::from_secs(seconds))
}

#[test]
fn a_lifetime_is_read_as_a_number_text_epoch_or_date() {
    for (field, value) in [
        ("expires_in", json!("90")),
        ("expires_in", json!(90.0)),
        ("expires_in", json!(1_800_000_090)),
        ("expires_at", json!(1_800_000_090_000_u64)),
        ("expires_at", json!("2027-01-15T08:01:30Z")),
    ] {
        assert_eq!(
            parse_with(field, &value).result.unwrap().expiry,
            Expiry::Stated(after(90)),
            "{value}"
        );
    }
}

#[test]
fn with_no_lifetime_the_field_then_the_jwt_then_the_assumption_applies_and_never_the_last_one() {
    let jwt = format!(
        "e30.{}.sig",
        URL_SAFE_NO_PAD.encode(r#"{"exp":1800000300}"#)
    );
    let expiry = |fields, token: &str| {
        renewal(fields)
            .parse(&response(200, &json!({"access_token": token})), NOW)
            .result
            .unwrap()
            .expiry
    };
    let with_field = json!({"authenticationDataFields": [{"name": "expiresIn", "value": 120}]});
    assert_eq!(expiry(with_field, &jwt), Expiry::Stated(after(120)));
    assert_eq!(expiry(json!({}), &jwt), Expiry::Stated(after(300)));
    assert_eq!(expiry(json!({}), "opaque"), Expiry::Assumed(after(3600)));
}

#[test]
fn no_value_of_an_optional_field_costs_either_token_or_bloats_the_secret() {
    let odd = json!([null, true, "", " ", -1, 0, 1e308, 9_999_999_999_u64, "soon", [], [[1]], {"a": null}, "a\nb\0"]);
    let huge = json!("x".repeat(900_000));
    for field in [
        "expires_in",
        "expires_at",
        "refresh_expires_in",
        "token_type",
        "scope",
        "id_token",
        "error",
    ] {
        for value in odd.as_array().unwrap().iter().chain([&huge]) {
            let body = json!({"access_token": "t", "refresh_token": "next", field: value});
            let parsed = renewal(json!({})).parse(&response(200, &body), NOW);
            let data = parsed.result.unwrap().data;
            assert_eq!(data[AUTHORIZATION].expose(), "Bearer t", "{field}");
            assert_eq!(
                parsed.refresh_token.unwrap().value.expose(),
                "next",
                "{field}"
            );
            assert!(
                data.values()
                    .chain(parsed.captured.values())
                    .all(|text| text.expose().len() < 100),
                "{field}"
            );
        }
    }
}

#[test]
fn the_token_type_is_kept_as_sent() {
    for (sent, kept) in [
        (json!(null), "Bearer"),
        (json!("bearer"), "bearer"),
        (json!("bot"), "bot"),
    ] {
        assert_eq!(key_after("token_type", &sent, TOKEN_TYPE).unwrap(), kept);
    }
}

#[test]
fn a_scope_is_read_from_a_list_or_from_text_with_commas() {
    for sent in [
        json!(["a", "b"]),
        json!("a,b"),
        json!("a, b"),
        json!("[a, b]"),
        json!(" a  b"),
        json!("a\r\nb"),
    ] {
        assert_eq!(key_after("scope", &sent, SCOPE).unwrap(), "a b", "{sent}");
    }
    let narrower = response(200, &json!({"access_token": "t", "scope": "a"}));
    assert_eq!(
        renewal(json!({"scope": ["a", "b"]}))
            .parse(&narrower, NOW)
            .result
            .unwrap()
            .data[SCOPE]
            .expose(),
        "a"
    );
}

#[test]
fn a_nested_token_is_found_by_its_path_and_never_by_guessing() {
    let nested = response(200, &json!({"authed_user": {"access_token": "user-token"}}));
    let found =
        renewal(json!({"accessTokenResponsePath": "authed_user.access_token"})).parse(&nested, NOW);
    assert_eq!(
        found.result.unwrap().data[ACCESS_TOKEN].expose(),
        "user-token"
    );
    let message = renewal(json!({}))
        .parse(&nested, NOW)
        .result
        .unwrap_err()
        .problem
        .message;
    assert!(
        message.contains("accessTokenResponsePath") && message.contains("authed_user"),
        "{message}"
    );
}

#[test]
fn what_stands_for_no_token_neither_replaces_the_refresh_token_nor_is_published() {
    let nothing = json!([
        null,
        false,
        0,
        "",
        " ",
        "null",
        "None",
        "undefined",
        "********",
        [],
        {},
        "a\nb"
    ]);
    for value in nothing.as_array().unwrap() {
        assert_eq!(
            parse_with("refresh_token", value)
                .refresh_token
                .unwrap()
                .value
                .expose(),
            SENT,
            "{value}"
        );
        assert!(parse_with("access_token", value).result.is_err(), "{value}");
    }
}

#[test]
fn a_new_refresh_token_is_kept_even_from_a_response_with_no_access_token() {
    let parsed = renewal(json!({})).parse(&response(200, &json!({"refresh_token": "next"})), NOW);
    assert!(parsed.result.is_err());
    assert_eq!(parsed.refresh_token.unwrap().value.expose(), "next");
}

#[test]
fn a_refresh_lifetime_has_two_names_and_zero_is_unknown() {
    for field in ["refresh_expires_in", "refresh_token_expires_in"] {
        assert_eq!(
            parse_with(field, &json!(600))
                .refresh_token
                .unwrap()
                .expires_at,
            Some(after(600))
        );
        assert_eq!(
            parse_with(field, &json!(0))
                .refresh_token
                .unwrap()
                .expires_at,
            None
        );
    }
}

#[test]
fn a_form_is_read_like_json() {
    let form = response(
        200,
        &json!("access_token=a%2Fb&expires_in=90&scope=repo%2Cgist&refresh_token=next"),
    );
    let issued = renewal(json!({})).parse(&form, NOW).result.unwrap();
    assert_eq!(
        (
            issued.data[ACCESS_TOKEN].expose(),
            issued.data[SCOPE].expose()
        ),
        ("a/b", "repo gist")
    );
    assert_eq!(issued.expiry, Expiry::Stated(after(90)));
}
