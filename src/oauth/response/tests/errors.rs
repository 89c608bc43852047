//! Responses that hold no token: how each is classed, and that none gives away a credential.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::header::{LOCATION, RETRY_AFTER};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::tokens::{NOW, SENT, renewal};
use crate::oauth::response::error::RequestError;
use crate::oauth::response::error::RequestErrorKind::{
    RefreshTokenInvalid, Rejected, ResponseLost, Transient,
};
use crate::oauth::testing::response;

fn error_for(status: u16, body: &Value, headers: &[(http::HeaderName, &str)]) -> RequestError {
    let mut response = response(status, body);
    response.headers.extend(
        headers
            .iter()
            .map(|(name, value)| (name.clone(), value.parse().unwrap())),
    );
    let parsed = renewal(json!({})).parse(&response, NOW);
    assert!(
        parsed
            .refresh_token
            .is_none_or(|token| token.value.expose() == SENT),
        "{body} replaced the token"
    );
    parsed.result.unwrap_err()
}

#[test]
fn a_failure_is_classed_by_what_should_happen_next_and_quotes_the_provider() {
    for (status, body, kind, quote) in [
        (
            200,
            json!({"error": "bad_code", "refresh_token": "sent/…"}),
            Rejected,
            "bad_code",
        ),
        (
            200,
            json!("error=bad_refresh_token&error_description=It+is+wrong"),
            RefreshTokenInvalid,
            "It is wrong",
        ),
        (
            200,
            json!({"ok": false, "error": "ratelimited"}),
            Transient,
            "ratelimited",
        ),
        (
            200,
            json!("<html>Sign in to the hotel's network</html>"),
            Transient,
            "no usable access token",
        ),
        (204, json!(""), Transient, "204"),
        (
            400,
            json!({"error": "invalid_grant", "access_token": "stale"}),
            RefreshTokenInvalid,
            "invalid_grant",
        ),
        (
            400,
            json!({"errors": [{"errorType": "invalid_grant", "message": "Gone"}]}),
            RefreshTokenInvalid,
            "Gone",
        ),
        (
            400,
            json!({"error": "access_denied", "error_description": "Not yet"}),
            Rejected,
            "Not yet",
        ),
        (
            400,
            json!({"error": {"code": 190, "message": "Bad app"}}),
            Rejected,
            "190: Bad app",
        ),
        (
            401,
            json!({"error": "invalid_client"}),
            Rejected,
            "Check the client",
        ),
        (403, json!("<html>Blocked</html>"), Transient, "403"),
        (404, json!(""), Transient, "spec.accessTokenUrl"),
        (408, json!(""), Transient, "408"),
        (429, json!({"error": "invalid_grant"}), Transient, "429"),
        (500, json!({"error": "invalid_grant"}), Transient, "500"),
        (502, json!("<html>Bad gateway</html>"), ResponseLost, "502"),
        (
            504,
            json!("<html>Gateway timeout</html>"),
            ResponseLost,
            "504",
        ),
    ] {
        let error = error_for(status, &body, &[]);
        assert_eq!(error.kind, kind, "{status} {body}");
        assert!(error.problem.message.contains(quote), "{}", error.problem);
    }
}

#[test]
fn retry_after_is_seconds_or_a_date_and_anything_else_is_ignored() {
    let asked = |text| {
        error_for(429, &json!(""), &[(RETRY_AFTER, text)])
            .retry_after
            .map(|it| it.as_secs())
    };
    for text in ["120", " 120.5", "Fri, 15 Jan 2027 08:02:00 GMT"] {
        assert_eq!(asked(text), Some(120), "{text}");
    }
    for text in ["", "soon", "NaN", "inf"] {
        assert_eq!(asked(text), None, "{text}");
    }
}

#[test]
fn a_redirect_is_named_without_its_query_or_password() {
    for location in [
        "/v2/token?hint=private#private",
        "https://me:private@provider.example/v2/token",
    ] {
        let message = error_for(307, &json!(""), &[(LOCATION, location)])
            .problem
            .message;
        assert!(
            message.contains("https://provider.example/v2/token ") && !message.contains("private"),
            "{message}"
        );
    }
}

/// The credentials of [`renewal`], as a provider might echo them.
fn echoes() -> Vec<String> {
    let spellings = |it: &str| {
        [
            it.to_owned(),
            form_urlencoded::byte_serialize(it.as_bytes()).collect(),
            STANDARD.encode(it),
        ]
    };
    [SENT, "client-s3cret"]
        .into_iter()
        .flat_map(spellings)
        .collect()
}

fn text() -> impl Strategy<Value = String> {
    let word = prop_oneof![
        select(echoes()),
        any::<String>(),
        (0..1300_usize).prop_map(|count| " ".repeat(count))
    ];
    prop::collection::vec(word, 0..4).prop_map(|words| words.concat())
}

fn document() -> impl Strategy<Value = Value> {
    let names = "access_token refresh_token expires_in expires_at refresh_expires_in scope token_type \
                 error error_description errors message code";
    let name = prop_oneof![4 => select(names.split(' ').map(String::from).collect::<Vec<_>>()), 1 => text()].boxed();
    let object =
        move |value| prop::collection::vec((name.clone(), value), 0..5).prop_map(Value::from_iter);
    let leaf =
        prop_oneof![3 => text().prop_map(Value::from), 1 => any::<f64>().prop_map(Value::from)];
    let nested = object.clone();
    let value = leaf.prop_recursive(2, 8, 3, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            nested(inner)
        ]
    });
    object(value.boxed())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_response_panics_or_puts_a_credential_in_a_message(
        status in select(vec![200, 302, 400, 401, 429, 503]),
        document in document(),
        damage in prop::option::weighted(0.3, any::<(prop::sample::Index, u8)>()),
        header in text(),
    ) {
        let mut response = response(status, &document);
        if let Some((at, byte)) = damage {
            *at.get_mut(&mut response.body) = byte;
        }
        for name in [LOCATION, RETRY_AFTER] {
            response.headers.extend(header.parse().ok().map(|value| (name, value)));
        }
        if let Err(error) = renewal(json!({})).parse(&response, NOW).result {
            let message = error.problem.message;
            prop_assert!(message.chars().count() < 1200 && !message.contains(char::is_control), "{message}");
            prop_assert!(!echoes().iter().any(|echo| message.contains(echo)), "{message}");
        }
    }
}
