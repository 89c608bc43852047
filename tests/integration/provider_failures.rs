//! A provider that refuses, fails or hangs.

use crate::common::status::Status;
use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn a_wrong_client_secret_shows_the_providers_error_until_it_is_corrected() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        // A new Secret, because an edit of the usual one could reach the operator after the resource does.
        t.input("typo", json!({"clientSecret": "planted-wrong-secret"}))
            .await;
        let auth = t
            .apply(realm.spec(json!({"authDataFrom": inputs(&["client", "typo"])})))
            .await;

        let status = auth.fails("ProviderRejected").await;
        assert_contains(&status.message("Ready"), "unauthorized_client");
        assert!(status["failedAttempts"].as_u64() >= Some(1));

        t.input("typo", json!({"clientSecret": CLIENT_SECRET}))
            .await;
        auth.ready().await;
        assert_eq!(
            auth.status().await["failedAttempts"]
                .as_u64()
                .unwrap_or_default(),
            0
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refused_password_is_not_retried_even_after_a_restart() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        t.input("typo", json!({"password": "planted-wrong-password"}))
            .await;
        let sources = json!({"authDataFrom": inputs(&["client", "user", "typo"])});
        let auth = t.apply(realm.spec(merged(password_grant(), sources))).await;

        auth.fails("ProviderRejected")
            .await
            .assert_stalled_on("invalid_grant");
        t.operator().restart().await;
        pause(10).await;
        assert_eq!(realm.count("LOGIN_ERROR").await, 1);

        t.input("typo", json!({"password": PASSWORD})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refusal_is_quoted_without_the_credentials_that_it_echoes() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            Response::refusal(
                "invalid_client",
                &format!("Unknown: {CLIENT_SECRET} in {}", request.body),
            )
        });

        let status = t
            .apply(provider.spec(json!({})))
            .await
            .fails("ProviderRejected")
            .await;

        assert_contains(&status.message("Ready"), "invalid_client");
        assert_contains(&status.message("Ready"), "Unknown:");
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_outage_is_retried_until_it_ends() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|_| Response::text(503, "<html>Down for maintenance</html>"));
        let auth = t.apply(provider.spec(json!({}))).await;

        let status = auth.fails("ProviderUnavailable").await;
        assert!(status.is("Reconciling"));
        assert_contains(&status.message("Ready"), "503");

        provider.respond(|request| request.token(json!({})));
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_outage_warns_first_and_leaves_the_last_token_in_place_when_it_expires() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| match request.number {
            1 => request.token(json!({"expires_in": 2 * SHORT_LIFETIME})),
            _ => Response::text(502, "Bad gateway"),
        });
        let auth = t.apply(provider.spec(json!({}))).await;
        let first = auth.ready().await;

        assert!(auth.warns("ProviderUnavailable").await.is("Ready"));
        auth.fails("ProviderUnavailable").await;

        assert_eq!(t.secret("app").await.unwrap().data, first.data);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_provider_that_hangs_is_abandoned_after_the_request_timeout() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|_| Response::never());
        let patient = t
            .apply_as(
                "patient",
                provider.spec(json!({"request": {"timeout": "2m"}})),
            )
            .await;
        provider.request(1).await;
        let hasty = t
            .apply_as(
                "hasty",
                provider.spec(json!({"request": {"timeout": "1s"}})),
            )
            .await;

        hasty.fails("ProviderUnavailable").await;

        assert!(
            !patient
                .status()
                .await
                .is_false_because("Ready", "ProviderUnavailable")
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn bad_resources_do_not_hold_up_a_good_one() {
    scenario(async |t| {
        let (hanging, healthy) = (t.provider().await, t.provider().await);
        hanging.respond(|_| Response::never());
        healthy.respond(|request| request.token(json!({"expires_in": SHORT_LIFETIME})));
        t.apply_as("hanging", hanging.spec(json!({}))).await;
        t.apply_as(
            "broken",
            healthy.spec(json!({"target": {"template": {"key": "{% if"}}})),
        )
        .await;
        hanging.request(1).await;

        let good = t.apply_as("good", healthy.spec(json!({}))).await;

        good.token(2).await;
        t.auth("broken")
            .fails("InvalidSpec")
            .await
            .assert_stalled_on("target.template");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_failed_first_request_with_a_supplied_refresh_token_shows_the_providers_error_and_is_retried() {
    scenario(async |t| {
        t.input("consent", json!({"refreshToken": "planted-supplied"}))
            .await;
        let wrong_secret = Response::json(401, &json!({"error": "invalid_client"}));
        let outage = Response::text(503, "Down for maintenance");
        for (name, failure, reason, error) in [
            ("outage", outage, "ProviderUnavailable", "503"),
            (
                "wrong-secret",
                wrong_secret,
                "ProviderRejected",
                "invalid_client",
            ),
        ] {
            let provider = t.provider().await;
            let mut failures = [failure].into_iter();
            provider.respond(move |request| failures.next().unwrap_or(request.token(json!({}))));
            let spec = provider.spec(code_grant(&["client", "consent"]));

            t.apply_as(name, spec).await.ready().await;

            // The history also holds a status that the retry has replaced.
            t.auth_history.complete().await;
            let versions = t.auth_history.of(name);
            let statuses: Vec<_> = versions.iter().map(|it| Status::of(&it.object)).collect();
            for status in &statuses {
                let text = status.to_string();
                assert!(!text.contains("Another operator process"), "{name}: {text}");
            }
            let failed = statuses
                .iter()
                .find(|status| {
                    status.is_false_because("Ready", reason) && status["failedAttempts"] == 1
                })
                .unwrap_or_else(|| panic!("{name}: no status reported the failed request"));
            assert_contains(&failed.message("Ready"), error);
            assert!(failed["nextRefreshAt"].is_string(), "{failed}");
            assert_eq!(provider.requests().len(), 2);
            assert_eq!(
                provider.request(2).await.form()["refresh_token"],
                "planted-supplied"
            );
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refusal_is_retried_before_a_short_token_expires() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| match request.number {
            2 => Response::refusal("invalid_request", "Not now"),
            _ => request.token(json!({"expires_in": 20})),
        });

        let auth = t.apply(provider.spec(json!({}))).await;

        assert_eq!(auth.token(2).await.access_token(), "planted-access-3");
    });
}
