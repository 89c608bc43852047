//! When a token ends, from the many ways in which providers say so, and what status says of it.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jiff::{SignedDuration, Timestamp, tz::Offset};

use crate::common::status::Status;
use crate::import::entry;
use crate::support::*;

/// In whole seconds.
fn from_now(seconds: i64) -> Timestamp {
    Timestamp::from_second(Timestamp::now().as_second() + seconds).unwrap()
}

const DAY: i64 = 86_400;

fn jwt(issued_at: Timestamp, lifetime: i64) -> String {
    let claims = json!({"iat": issued_at.as_second(), "exp": issued_at.as_second() + lifetime});
    let [header, claims] = [json!({"alg": "RS256"}), claims]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    format!("{header}.{claims}.c2lnbmF0dXJl")
}

/// A spec whose provider merges `fields` into each response.
async fn spec_with(t: &Scenario, fields: Value, changes: Value) -> Value {
    let provider = t.provider().await;
    provider.respond(move |request| request.token(fields.clone()));
    provider.spec(changes)
}

async fn ready_status(t: &Scenario, name: &str, spec: Value) -> Status {
    let auth = t.apply_as(name, spec).await;
    auth.until("Ready", |status| status.is("Ready")).await
}

/// Status keeps whole seconds, so either time may have been rounded.
#[track_caller]
fn assert_expires_at(status: &Status, expected: Timestamp) {
    let error = status.time("expiresAt").duration_since(expected).abs();
    assert!(
        error.as_secs() <= 1,
        "expected an expiry at {expected}: {status}"
    );
}

#[track_caller]
fn assert_lifetime(status: &Status, seconds: i64) {
    assert_expires_at(
        status,
        status.time("issuedAt") + SignedDuration::from_secs(seconds),
    );
}

#[test]
#[ignore = "needs the servers"]
fn a_jwt_that_ends_before_the_stated_lifetime_is_renewed_in_time() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"id_token": jwt(from_now(0), 15)})));
        let spec = provider.spec(json!({"accessTokenResponsePath": "id_token"}));

        let status = ready_status(t, "app", spec).await;

        assert_lifetime(&status, 15);
        assert_eq!(status["expirySource"], "Jwt");
        t.auth("app").token(2).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_id_token_counts_only_if_it_is_published_and_whatever_the_providers_clock_says() {
    scenario(async |t| {
        let fields = json!({"id_token": jwt(from_now(-DAY), 600)});
        let date = from_now(-DAY).strftime("%a, %d %b %Y %T GMT").to_string();
        let provider = t.provider().await;
        provider.respond(move |request| request.token(fields.clone()).header("date", &date));
        let spec = provider.spec(json!({}));
        let keys = json!({"target": {"keys": ["accessToken", "idToken"]}});
        let template = json!({"target": {"template": {"id": "{{ response.body.id_token }}"}}});

        assert_lifetime(&ready_status(t, "unpublished", spec.clone()).await, 3600);
        assert_lifetime(
            &ready_status(t, "printed", merged(spec.clone(), template)).await,
            600,
        );
        assert_lifetime(&ready_status(t, "published", merged(spec, keys)).await, 600);
    });
}

#[test]
#[ignore = "needs the servers"]
fn status_names_the_source_of_the_expiry() {
    scenario(async |t| {
        let silent = json!({"expires_in": null});
        let long_jwt = json!({"access_token": jwt(from_now(0), DAY)});
        let field = json!({"authenticationDataFields": [{"name": "expiresIn", "value": 900}]});
        for (source, fields, changes) in [
            ("Response", long_jwt.clone(), json!({})),
            ("Jwt", merged(silent.clone(), long_jwt), json!({})),
            ("Field", silent.clone(), field),
            ("Assumed", silent, json!({})),
        ] {
            let spec = spec_with(t, fields, changes).await;

            let status = ready_status(t, &source.to_lowercase(), spec).await;

            assert_eq!(status["expirySource"], source);
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_token_whose_expiry_has_passed_is_never_ready() {
    scenario(async |t| {
        let (recent, old) = (from_now(-3600), from_now(-40 * DAY));
        for (name, at, stated) in [
            ("date", recent, json!(recent.to_string())),
            ("epoch", old, json!(old.as_second())),
            ("milliseconds", old, json!(old.as_millisecond())),
        ] {
            let fields = json!({"expires_in": null, "expires_at": stated});
            let auth = t
                .apply_as(name, spec_with(t, fields, json!({})).await)
                .await;

            let status = auth
                .until("judged", |it| {
                    it.is("Ready") || it.message("Ready").contains("clock")
                })
                .await;

            assert!(!status.is("Ready"), "{status}");
            assert_contains(
                &status.message("Ready"),
                &at.strftime("%Y-%m-%d").to_string(),
            );
        }
        for status in t.auth_history.complete().await.iter().map(Status::of) {
            assert!(!status.is("Ready"), "{status}");
        }
    });
}

/// A spec that finds `date` through `expiresInResponsePath`.
async fn dated(t: &Scenario, date: &str) -> Value {
    let fields = json!({"expires_in": null, "valid_until": date});
    spec_with(t, fields, json!({"expiresInResponsePath": "valid_until"})).await
}

#[test]
#[ignore = "needs the servers"]
fn every_unambiguous_form_of_a_date_is_read() {
    scenario(async |t| {
        let at = from_now(30 * DAY);
        let (utc, east) = (Offset::UTC, Offset::constant(2));
        let written = |offset: Offset, format: &str| {
            at.to_zoned(offset.to_time_zone())
                .strftime(format)
                .to_string()
        };
        for (name, date) in [
            ("rfc-3339", written(east, "%Y-%m-%dT%H:%M:%S%:z")),
            ("space", written(east, "%Y-%m-%d %H:%M:%S%:z")),
            ("rfc-2822", written(east, "%a, %d %b %Y %H:%M:%S %z")),
            ("http", written(utc, "%a, %d %b %Y %H:%M:%S GMT")),
            ("trailing-utc", written(utc, "%Y-%m-%d %H:%M:%S UTC")),
            ("dotnet", format!("/Date({})/", at.as_millisecond())),
        ] {
            assert_expires_at(&ready_status(t, name, dated(t, &date).await).await, at);
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_date_with_no_zone_is_published_with_a_warning_that_names_the_cure() {
    scenario(async |t| {
        let spec = dated(t, "2091-05-01 10:00:00").await;

        let status = ready_status(t, "app", spec.clone()).await;

        assert_contains(&status.message("Ready"), "refresh.timeZone");
        assert_eq!(status["expirySource"], "Assumed");
        assert_contains(&t.warning("ExpiryUnreadable").await, "refresh.timeZone");
        let tried = command::dauth(&["try", "-"], entry(spec)).await;
        tried.done();
        assert_contains(&tried.stderr, "refresh.timeZone");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_date_with_no_zone_is_read_in_the_zone_of_the_spec() {
    scenario(async |t| {
        let zone = json!({"refresh": {"timeZone": "Asia/Tokyo"}});
        let spec = merged(dated(t, "2091-05-01 10:00:00").await, zone);

        let status = ready_status(t, "app", spec).await;

        assert_expires_at(&status, "2091-05-01T01:00:00Z".parse().unwrap());
        assert!(!status.message("Ready").contains("timeZone"), "{status}");
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_empty_lifetime_gives_way_to_a_readable_date() {
    scenario(async |t| {
        let at = from_now(600);
        let fields = json!({"expires_in": "", "expires_at": at.to_string()});

        let status = ready_status(t, "app", spec_with(t, fields, json!({})).await).await;

        assert_expires_at(&status, at);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_lifetime_is_read_in_the_unit_of_the_spec() {
    scenario(async |t| {
        for (unit, lifetime) in [("Milliseconds", 900), ("Seconds", 900_000)] {
            let changes = json!({"refresh": {"expiresInUnit": unit}});
            let spec = spec_with(t, json!({"expires_in": 900_000}), changes).await;

            assert_lifetime(&ready_status(t, &unit.to_lowercase(), spec).await, lifetime);
        }
    });
}
