//! Providers whose responses could cause a client to ask too often, or too late.

use std::time::{Duration, Instant};

use super::*;

#[test]
#[ignore = "needs the servers"]
fn the_same_token_again_is_not_written_and_is_asked_for_just_after_it_expires() {
    scenario(async |t| {
        let provider = t.provider().await;
        let mut first_asked = None;
        provider.respond(move |request| {
            let age = first_asked.get_or_insert_with(Instant::now).elapsed();
            match SHORT_LIFETIME
                .checked_sub(age.as_secs())
                .filter(|left| *left > 0)
            {
                Some(left) => {
                    request.token(json!({"access_token": "planted-same", "expires_in": left}))
                }
                None => request.token(json!({})),
            }
        });

        t.apply(provider.spec(json!({}))).await.tokens(2).await;

        assert_eq!(t.secret_history.of("app").len(), 2);
        assert!(
            provider.requests().len() <= 4,
            "{} requests",
            provider.requests().len()
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_lifetime_of_zero_is_published_and_renewed_with_exponential_backoff() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"expires_in": 0})));
        let auth = t.apply(provider.spec(json!({}))).await;
        assert!(!auth.ready().await.data.contains_key("expiresAt"));

        auth.until("in no hurry", |it| {
            it.time("nextRefreshAt")
                .duration_since(it.time("issuedAt"))
                .as_secs()
                >= 7
        })
        .await;

        assert!(
            provider.requests().len() <= 4,
            "{} requests",
            provider.requests().len()
        );
    });
}

/// How many requests the second token takes, if a 26 s token is renewed only in its last 13 s.
async fn requests_to_renew_late(t: &Scenario, before: &str) -> usize {
    let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
    let mut first_asked = None;
    provider.respond(move |request| {
        let age = first_asked.get_or_insert_with(Instant::now).elapsed();
        if request.number > 1 && age.as_secs() < 13 {
            return Response::refusal("access_denied", "The access token has not expired");
        }
        request.token(json!({"expires_in": 26, "refresh_token": refresh_token(request.number)}))
    });
    t.apply(merged(spec, json!({"refresh": {"before": before}})))
        .await
        .token(2)
        .await;
    assert_eq!(
        provider.requests().pop().unwrap().form()["refresh_token"],
        refresh_token(1)
    );
    provider.requests().len() - 1
}

#[test]
#[ignore = "needs the servers"]
fn refresh_before_keeps_inside_the_window_of_a_provider_that_renews_only_late() {
    scenario(async |t| assert_eq!(requests_to_renew_late(t, "12s").await, 1));
}

#[test]
#[ignore = "needs the servers"]
fn a_renewal_refused_as_too_early_keeps_the_grant_and_is_retried_in_time() {
    scenario(async |t| assert_eq!(requests_to_renew_late(t, "24s").await, 2));
}

async fn realm_with_short_sessions(t: &Scenario) -> Realm {
    t.realm_with(json!({"accessTokenLifespan": SHORT_LIFETIME, "ssoSessionMaxLifespan": 26}))
        .await
}

#[test]
#[ignore = "needs the servers"]
fn a_session_limit_warns_ahead_and_causes_no_burst_of_requests() {
    scenario(async |t| {
        let realm = realm_with_short_sessions(t).await;
        t.input(
            "consent",
            json!({"refreshToken": realm.new_refresh_token().await}),
        )
        .await;
        let auth = t
            .apply(realm.spec(code_grant(&["client", "consent"])))
            .await;

        let warning = auth.warns("AwaitingConsent").await;
        assert!(warning.is("Ready"));
        assert_contains(&warning.message("Renewable"), "session ends");
        auth.fails("AwaitingConsent").await;
        pause(3).await;

        let (renewals, refusals) = (
            realm.count("REFRESH_TOKEN").await,
            realm.count("REFRESH_TOKEN_ERROR").await,
        );
        assert!(
            renewals <= 5 && refusals <= 1,
            "{renewals} renewals and {refusals} refusals"
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_password_grant_begins_a_new_session_before_the_limit() {
    scenario(async |t| {
        let realm = realm_with_short_sessions(t).await;
        let auth = t.apply(realm.spec(password_grant())).await;

        for number in 1..=5 {
            auth.token(number).await;
        }

        assert!(realm.count("LOGIN").await > 1);
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 0);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_that_would_expire_first_brings_the_renewal_forward() {
    scenario(async |t| {
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        provider.respond(|request| {
            request.token(json!({"refresh_token": refresh_token(1), "refresh_expires_in": 600}))
        });

        let status = t
            .apply(spec)
            .await
            .until("Ready", |status| status.is("Ready"))
            .await;

        assert!(status.time("nextRefreshAt") < status.time("refreshTokenExpiresAt"));
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_that_is_never_replaced_is_kept() {
    scenario(async |t| {
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        let auth = t.apply(spec).await;
        auth.ready().await;
        provider.respond(|request| request.token(json!({})));

        for number in 2..=4 {
            auth.refresh().await;
            assert_eq!(
                provider.request(number).await.form()["refresh_token"],
                refresh_token(1)
            );
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_error_with_a_new_trace_id_each_time_is_one_write_for_each_request_and_one_event() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            Response::refusal(
                "temporarily_unavailable",
                &format!("Trace ID: {}", request.number),
            )
        });

        t.apply(provider.spec(json!({})))
            .await
            .until("failing", |status| status["failedAttempts"] == 3)
            .await;
        t.wait_until_idle().await;

        assert_eq!(provider.requests().len(), 3);
        assert_eq!(
            t.api_calls()
                .iter()
                .filter(|call| call.uri.contains("/status") && call.code == 200)
                .count(),
            3
        );
        assert_eq!(t.events().await.len(), 1);
    });
}

#[test]
#[ignore = "needs the servers"]
fn retry_after_is_honoured_also_across_a_restart() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|_| Response::text(429, "Slow down").header("Retry-After", "600"));
        let asked_at = jiff::Timestamp::now();

        let status = t
            .apply(provider.spec(json!({})))
            .await
            .fails("ProviderUnavailable")
            .await;
        t.operator().restart().await;
        pause(4).await;

        assert!(
            status
                .time("nextRefreshAt")
                .duration_since(asked_at)
                .as_secs()
                >= 600
        );
        assert_eq!(provider.requests().len(), 1);
    });
}
