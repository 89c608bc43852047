//! When a request is due.

use serde_json::{Value, json};

use super::given::{client_credentials, supplied};

#[test]
fn a_token_is_renewed_ahead_of_whatever_ends_first() {
    let with = |refresh: Value| client_credentials().edited("refresh", refresh);
    let token = |lifetime: Value| json!({"access_token": "same", "expires_in": lifetime});
    let short_refresh_token = json!({"access_token": "a", "expires_in": 9000, "refresh_token": "r1", "refresh_expires_in": 300});
    for (situation, given, due) in [
        ("there is no token", client_credentials(), 0..=0),
        (
            "two thirds of the lifetime, less jitter",
            client_credentials().issued(900, None),
            540..=600,
        ),
        (
            "no lifetime is stated",
            client_credentials().responded(200, &token(Value::Null)),
            2160..=2400,
        ),
        (
            "refresh.before, with the jitter inside it",
            with(json!({"before": "100s"})).issued(900, None),
            800..=810,
        ),
        (
            "refresh.before is longer than the lifetime",
            with(json!({"before": "1h"})).issued(900, None),
            540..=600,
        ),
        (
            "refresh.maxInterval",
            with(json!({"maxInterval": "100s"})).issued(900, None),
            90..=100,
        ),
        (
            "the refresh token ends first",
            supplied().responded(200, &short_refresh_token),
            180..=200,
        ),
        (
            "the spec was edited",
            client_credentials()
                .issued(900, None)
                .edited("scope", json!(["a"]))
                .at(5),
            5..=5,
        ),
        (
            "an input was edited",
            client_credentials()
                .issued(900, None)
                .edited("clientSecret", json!("new"))
                .at(5),
            5..=5,
        ),
        (
            "the target was edited",
            client_credentials()
                .issued(900, None)
                .edited("target", json!({"name": "b"})),
            540..=600,
        ),
        (
            "a refresh is forced",
            client_credentials().issued(900, None).forced().at(5),
            5..=5,
        ),
        (
            "never twice within a second",
            client_credentials().issued(900, None).forced(),
            1..=1,
        ),
        (
            "the clock was set back",
            client_credentials().issued(900, None).at(-100),
            -100..=-100,
        ),
        (
            "the same token came again",
            client_credentials()
                .responded(200, &token(json!(900)))
                .at(600)
                .responded(200, &token(json!(300))),
            901..=901,
        ),
        (
            "the session's end does not move",
            supplied()
                .issued(900, Some("r1"))
                .at(600)
                .issued(300, Some("r2")),
            901..=901,
        ),
    ] {
        let actual = given.due().unwrap();
        assert!(due.contains(&actual), "{situation}: {actual}");
    }
}

#[test]
fn a_lifetime_of_zero_is_asked_about_with_exponential_backoff() {
    let mut given = client_credentials();
    let mut times = Vec::new();
    for _ in 0..6 {
        given = given.issued(0, None);
        let due = given.due().unwrap();
        times.push(due);
        given = given.at(due);
    }
    assert_eq!(times, [2, 4, 8, 16, 32, 64]);
}
