//! The device grant, and consent at endpoints that were discovered.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use super::{chromium::Chromium, link, login::Login, serve};
use crate::support::*;

const DEVICE_CODE: &str = "planted-device-code";

async fn keycloak_device_grant(t: &Scenario, realm: &Realm) -> Value {
    let attributes = json!({"oauth2.device.authorization.grant.enabled": "true", "oauth2.device.polling.interval": "1"});
    realm
        .add_client("device", json!({"attributes": attributes}))
        .await;
    t.input("client", json!({"clientId": "device"})).await;
    merged(
        realm.spec(json!({"grant": "OAUTH2_DEVICE_CODE", "issuerUrl": realm.url()})),
        json!({"accessTokenUrl": null}),
    )
}

async fn confirm_at_keycloak(t: &Scenario, browser: &Chromium<'_>, link: &str) {
    let accept = "//*[@name='accept']";
    browser.open(link).await;
    browser.sign_in(USERNAME, PASSWORD).await;
    browser.find(accept).await;
    // A poll that arrives while Keycloak stores the confirmation can get a 500, which uses up the code.
    t.operator().signal("STOP");
    browser.activate(accept).await;
    browser.find("//h1[contains(., 'Successful')]").await;
    t.operator().signal("CONT");
}

/// A provider whose codes last for `lifetime` seconds, and whose polls `poll` answers.
fn script(
    provider: &Provider,
    lifetime: u64,
    mut poll: impl FnMut(&Value) -> Response + Send + 'static,
) -> Value {
    let codes = json!({
        "device_code": DEVICE_CODE,
        "user_code": "WDJB-MJHT",
        "verification_url": "https://provider.invalid/go",
        "interval": 1,
        "expires_in": lifetime,
    });
    provider.respond(move |request| match request.uri.path() {
        "/device" => Response::json(200, &codes),
        _ if request.form()["grant_type"] == "refresh_token" => {
            request.token(json!({"expires_in": 6}))
        }
        _ => poll(&request.form()),
    });
    provider.spec(
        json!({"grant": "OAUTH2_DEVICE_CODE", "deviceAuthorizationUrl": provider.url("/device")}),
    )
}

fn pending() -> Response {
    Response::json(428, &json!({"error": "authorization_pending"}))
}

fn confirmed() -> Response {
    Response::json(
        200,
        &json!({"access_token": "planted-confirmed", "expires_in": LONG_LIFETIME}),
    )
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn the_page_shows_keycloaks_code_and_the_grant_outlasts_a_restart_and_renews() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let realm = t.realm(LONG_LIFETIME).await;
        let auth = t.apply(keycloak_device_grant(t, &realm).await).await;
        auth.fails("AwaitingConsent").await;

        let browser = Chromium::start(t).await;
        browser.open(&link(t, &auth).await).await;
        browser.proceed().await;
        let text = browser.see("Confirm your code").await;
        let addresses = browser.run(
            "return [location.href, document.querySelector('.button').href]",
            json!([]),
        );
        let addresses = addresses.await.unwrap();
        let [result, provider] = [0, 1].map(|at| addresses[at].as_str().unwrap());
        assert_contains(&text, provider.rsplit('=').next().unwrap());

        t.operator().restart().await;
        confirm_at_keycloak(t, &browser, provider).await;
        auth.ready().await;
        browser.open(result).await;
        browser.see("Connected").await;

        auth.refresh().await;
        assert_eq!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .as_deref(),
            Some(USERNAME)
        );
        assert_eq!(realm.count("REFRESH_TOKEN").await, 1);
    });
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn login_prints_keycloaks_code_and_needs_no_page() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let auth = t.apply(keycloak_device_grant(t, &realm).await).await;
        auth.fails("AwaitingConsent").await;

        let login = Login::start(t, &["app"]).await;
        let code = login.link.rsplit('=').next().unwrap().to_owned();
        let browser = Chromium::start(t).await;
        confirm_at_keycloak(t, &browser, &login.link).await;
        assert_contains(&login.exits(0).await, &code);
        assert_eq!(
            realm
                .owner_of(auth.ready().await.access_token())
                .await
                .as_deref(),
            Some(USERNAME)
        );
    });
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn keycloak_that_enforces_pkce_names_the_field_and_then_gets_it() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let spec = keycloak_device_grant(t, &realm).await;
        let attributes = json!({
            "oauth2.device.authorization.grant.enabled": "true",
            "oauth2.device.polling.interval": "1",
            "pkce.code.challenge.method": "S256",
        });
        realm
            .add_client("strict", json!({"attributes": attributes}))
            .await;
        t.input("client", json!({"clientId": "strict"})).await;
        let auth = t.apply(spec).await;
        auth.fails("AwaitingConsent").await;
        assert_contains(
            &Login::start(t, &["app"]).await.exits(1).await,
            "spec.consent.pkce",
        );

        auth.change(json!({"consent": {"pkce": true}})).await;
        auth.fails("AwaitingConsent").await;
        let login = Login::start(t, &["app"]).await;
        let browser = Chromium::start(t).await;
        confirm_at_keycloak(t, &browser, &login.link).await;
        login.exits(0).await;
        let owner = realm.owner_of(auth.ready().await.access_token()).await;
        assert_eq!(owner.as_deref(), Some(USERNAME));
    });
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn the_code_grant_needs_only_keycloaks_issuer() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let spec =
            realm.spec(json!({"grant": "OAUTH2_AUTHORIZATION_CODE", "issuerUrl": realm.url()}));
        let auth = t.apply(merged(spec, json!({"accessTokenUrl": null}))).await;
        auth.fails("AwaitingConsent").await;

        let browser = Chromium::start(t).await;
        let login = Login::start(t, &["app"]).await;
        browser.open(&login.link).await;
        browser.proceed().await;
        browser.sign_in(USERNAME, PASSWORD).await;
        login.exits(0).await;
        assert_eq!(
            realm
                .owner_of(auth.ready().await.access_token())
                .await
                .as_deref(),
            Some(USERNAME)
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn polls_keep_their_interval_slow_down_when_told_and_outlast_a_fault() {
    scenario(async |t| {
        let (provider, times) = (t.provider().await, Arc::new(Mutex::new(Vec::new())));
        let seen = Arc::clone(&times);
        let mut responses = [
            pending(),
            Response::text(502, "down"),
            Response::refusal("slow_down", ""),
            confirmed(),
        ]
        .into_iter();
        let spec = script(&provider, 600, move |form| {
            assert_eq!(form["device_code"], DEVICE_CODE);
            seen.lock().unwrap().push(Instant::now());
            responses.next().unwrap()
        });
        let auth = t.apply(spec).await;
        auth.fails("AwaitingConsent").await;
        assert!(
            provider.requests().is_empty(),
            "no code is asked for until a user is there"
        );

        Login::start(t, &["app"]).await.exits(0).await;
        auth.ready().await;
        let times = times.lock().unwrap().clone();
        for (pair, least) in times.windows(2).zip([1, 2, 7]) {
            assert!(pair[1] - pair[0] >= Duration::from_secs(least), "{times:?}");
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_code_that_expires_or_is_denied_ends_the_wait() {
    scenario(async |t| {
        t.credentials.add(DEVICE_CODE);
        let (slow, unwilling) = (t.provider().await, t.provider().await);
        let denied = |form: &Value| {
            Response::refusal("access_denied", form["device_code"].as_str().unwrap())
        };
        for (name, spec, cause) in [
            ("slow", script(&slow, 4, |_| pending()), "The code expired"),
            (
                "unwilling",
                script(&unwilling, 600, denied),
                "access_denied: [redacted]",
            ),
        ] {
            let auth = t.apply_as(name, spec).await;
            auth.fails("AwaitingConsent").await;
            assert_contains(&Login::start(t, &[name]).await.exits(1).await, cause);
            auth.until(cause, |status| status.message("Ready").contains(cause))
                .await;
        }
        t.wait_until_idle().await;
        assert_eq!(unwilling.requests().len(), 2);
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_old_grant_is_renewed_while_a_new_code_waits() {
    scenario(async |t| {
        let (provider, is_confirmed) = (t.provider().await, Arc::new(AtomicBool::new(false)));
        let flag = Arc::clone(&is_confirmed);
        let spec = script(&provider, 600, move |_| {
            if flag.load(Ordering::Relaxed) {
                confirmed()
            } else {
                pending()
            }
        });
        t.input("client", json!({"refreshToken": "planted-seed"}))
            .await;
        let auth = t.apply(spec).await;
        auth.ready().await;

        let login = Login::start(t, &["app"]).await;
        auth.tokens(4).await;
        is_confirmed.store(true, Ordering::Relaxed);
        login.exits(0).await;
        t.secret_with("app", |secret| secret.access_token() == "planted-confirmed")
            .await;
    });
}

#[tokio::test]
async fn try_runs_the_device_grant() {
    let provider = Provider::start().await;
    let mut responses = [pending(), confirmed()].into_iter();
    let spec = merged(
        script(&provider, 600, move |_| responses.next().unwrap()),
        json!({"authDataFrom": null, "clientId": "app"}),
    );
    let file = json!({"apiVersion": "destinationauth.dev/v1", "kind": "DestinationAuth", "metadata": {"name": "app"}, "spec": spec});
    let directory = tempfile::TempDir::new().unwrap();
    let token_file = directory.path().join("token").display().to_string();

    let output = command::dauth(&["try", "-", "--save-refresh-token", &token_file], file).await;
    assert_contains(output.done(), "A token was issued");
    assert_contains(&output.stderr, "WDJB-MJHT");
    assert!(!output.both().contains("planted"), "{}", output.both());
}

#[test]
#[ignore = "needs the servers"]
fn a_pending_code_that_is_named_in_message_is_polled_at_the_interval() {
    scenario(async |t| {
        let provider = t.provider().await;
        let mut polls = 0;
        // With exponential backoff, the code would expire before the seventh poll.
        let spec = script(&provider, 35, move |_| {
            polls += 1;
            if polls < 7 {
                Response::json(400, &json!({"message": "authorization_pending"}))
            } else {
                confirmed()
            }
        });
        let auth = t.apply(spec).await;
        auth.fails("AwaitingConsent").await;

        Login::start(t, &["app"]).await.exits(0).await;

        assert_eq!(auth.ready().await.access_token(), "planted-confirmed");
    });
}

#[test]
#[ignore = "needs the servers"]
fn two_logins_run_at_once_because_neither_binds_its_port() {
    scenario(async |t| {
        let (provider, is_confirmed) = (t.provider().await, Arc::new(AtomicBool::new(false)));
        let flag = Arc::clone(&is_confirmed);
        let spec = script(&provider, 600, move |_| {
            if flag.load(Ordering::Relaxed) {
                confirmed()
            } else {
                pending()
            }
        });
        let address = free_address();
        let port = address.rsplit(':').next().unwrap();
        let mut logins = Vec::new();
        for name in ["first", "second"] {
            t.apply_as(name, spec.clone())
                .await
                .fails("AwaitingConsent")
                .await;
            logins.push(Login::start_on(t, port, &[name]).await);
        }

        is_confirmed.store(true, Ordering::Relaxed);

        for login in logins {
            login.exits(0).await;
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn codes_that_come_beside_a_null_error_are_used() {
    scenario(async |t| {
        let provider = t.provider().await;
        let spec = script(&provider, 600, |_| confirmed());
        let codes = json!({
            "error": null,
            "device_code": DEVICE_CODE,
            "user_code": "WDJB-MJHT",
            "verification_uri": "https://provider.invalid/go",
            "interval": 1,
            "expires_in": 600,
        });
        provider.respond(move |request| match request.uri.path() {
            "/device" => Response::json(200, &codes),
            _ => confirmed(),
        });
        let auth = t.apply(spec).await;
        auth.fails("AwaitingConsent").await;

        Login::start(t, &["app"]).await.exits(0).await;

        assert_eq!(auth.ready().await.access_token(), "planted-confirmed");
    });
}
