//! Replies that hold a token, as providers really write them.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::SignedDuration;
use serde_json::json;

use super::*;
use crate::oauth::testing::{reply, secrets, spec};
use crate::oauth::{Config, Entered, Purpose, Verdict};

pub const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);
pub const SENT: &str = "sent/refresh+token=0123";

/// A renewal that spends [`SENT`], after a token that had a minute to live.
pub fn renewal(fields: Value) -> Exchange {
    let config = Config::resolve(
        spec(fields).into(),
        "ns",
        &secrets(&[]),
        &Entered::default(),
    )
    .unwrap();
    let returned = [(REFRESH_TOKEN, SENT), (EXPIRES_IN, "60")]
        .map(|(name, text)| (name.into(), Credential::new(text)));
    Exchange::new(&Arc::new(config), Purpose::Renewal, returned.into()).unwrap()
}

/// The verdict on a reply with an access token and `field`.
fn judge_with(field: &str, value: &Value) -> Verdict {
    renewal(json!({})).judge(
        &reply(200, &json!({"access_token": "t", field: value})),
        NOW,
    )
}

fn key_after(field: &str, value: &Value, key: &str) -> Option<String> {
    judge_with(field, value)
        .outcome
        .unwrap()
        .data
        .get(key)
        .map(|text| text.expose().to_owned())
}

fn after(seconds: i64) -> Timestamp {
    later(NOW, SignedDuration::from_secs(seconds))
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
            judge_with(field, &value).outcome.unwrap().expiry,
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
            .judge(&reply(200, &json!({"access_token": token})), NOW)
            .outcome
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
            let verdict = renewal(json!({})).judge(&reply(200, &body), NOW);
            let data = verdict.outcome.unwrap().data;
            assert_eq!(data[AUTHORIZATION].expose(), "Bearer t", "{field}");
            assert_eq!(
                verdict.refresh_token.unwrap().value.expose(),
                "next",
                "{field}"
            );
            assert!(
                data.values()
                    .chain(verdict.captured.values())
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
    let narrower = reply(200, &json!({"access_token": "t", "scope": "a"}));
    assert_eq!(
        renewal(json!({"scope": ["a", "b"]}))
            .judge(&narrower, NOW)
            .outcome
            .unwrap()
            .data[SCOPE]
            .expose(),
        "a"
    );
}

#[test]
fn a_nested_token_is_found_by_its_path_and_never_by_guessing() {
    let nested = reply(200, &json!({"authed_user": {"access_token": "user-token"}}));
    let found =
        renewal(json!({"accessTokenResponsePath": "authed_user.access_token"})).judge(&nested, NOW);
    assert_eq!(
        found.outcome.unwrap().data[ACCESS_TOKEN].expose(),
        "user-token"
    );
    let message = renewal(json!({}))
        .judge(&nested, NOW)
        .outcome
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
            judge_with("refresh_token", value)
                .refresh_token
                .unwrap()
                .value
                .expose(),
            SENT,
            "{value}"
        );
        assert!(
            judge_with("access_token", value).outcome.is_err(),
            "{value}"
        );
    }
}

#[test]
fn a_new_refresh_token_is_kept_even_from_a_reply_with_no_access_token() {
    let verdict = renewal(json!({})).judge(&reply(200, &json!({"refresh_token": "next"})), NOW);
    assert!(verdict.outcome.is_err());
    assert_eq!(verdict.refresh_token.unwrap().value.expose(), "next");
}

#[test]
fn a_refresh_lifetime_has_two_names_and_zero_is_unknown() {
    for field in ["refresh_expires_in", "refresh_token_expires_in"] {
        assert_eq!(
            judge_with(field, &json!(600))
                .refresh_token
                .unwrap()
                .expires_at,
            Some(after(600))
        );
        assert_eq!(
            judge_with(field, &json!(0))
                .refresh_token
                .unwrap()
                .expires_at,
            None
        );
    }
}

#[test]
fn a_form_is_read_like_json() {
    let form = reply(
        200,
        &json!("access_token=a%2Fb&expires_in=90&scope=repo%2Cgist&refresh_token=next"),
    );
    let issued = renewal(json!({})).judge(&form, NOW).outcome.unwrap();
    assert_eq!(
        (
            issued.data[ACCESS_TOKEN].expose(),
            issued.data[SCOPE].expose()
        ),
        ("a/b", "repo gist")
    );
    assert_eq!(issued.expiry, Expiry::Stated(after(90)));
}
