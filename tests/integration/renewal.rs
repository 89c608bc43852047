//! Tokens from Keycloak stay fresh, by each way of renewing them.

use crate::support::*;

/// Follows the first token and five renewals. Each comes in time, and Keycloak accepts it.
async fn assert_five_renewals(auth: &Auth<'_>, realm: &Realm, owner: &str) {
    for number in 1..=6 {
        let token = auth.token(number).await;
        let accepted_as = realm.owner_of(token.access_token()).await;
        assert_eq!(accepted_as.as_deref(), Some(owner), "token {number}");
    }
    assert!(auth.status().await.is("Ready"));
}

#[test]
#[ignore = "needs the servers"]
fn client_credentials_renew_five_times_and_never_expire() {
    scenario(async |t| {
        let realm = t.realm(SHORT_LIFETIME).await;
        let auth = t.apply(realm.spec(json!({}))).await;

        assert_five_renewals(&auth, &realm, &format!("service-account-{CLIENT_ID}")).await;
        assert!(
            t.secret("app-grant").await.is_none(),
            "there is nothing to keep"
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_password_is_sent_once_for_five_renewals() {
    scenario(async |t| {
        let realm = t.realm(SHORT_LIFETIME).await;
        let auth = t.apply(realm.spec(password_grant())).await;

        assert_five_renewals(&auth, &realm, USERNAME).await;
        assert_eq!(realm.count("LOGIN").await, 1);
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 0);
    });
}

#[test]
#[ignore = "needs the servers"]
fn refresh_token_rotation_lasts_five_renewals() {
    scenario(async |t| {
        let realm = t.realm(SHORT_LIFETIME).await;
        let supplied = realm.new_refresh_token().await;
        t.input("consent", json!({"refreshToken": supplied})).await;
        let auth = t
            .apply(realm.spec(code_grant(&["client", "consent"])))
            .await;

        assert_five_renewals(&auth, &realm, USERNAME).await;
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 0);
        assert_ne!(auth.refresh_token().await.unwrap(), supplied);
        assert_eq!(t.secret("consent").await.unwrap()["refreshToken"], supplied);
    });
}

#[test]
#[ignore = "needs the servers"]
fn refresh_token_rotation_survives_a_killed_operator() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        t.input(
            "consent",
            json!({"refreshToken": realm.new_refresh_token().await}),
        )
        .await;
        let auth = t
            .apply(realm.spec(code_grant(&["client", "consent"])))
            .await;
        auth.ready().await;

        t.operator().kill().await;
        t.operator().start().await;
        auth.refresh().await;

        assert!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .is_some()
        );
        assert_eq!(realm.count("REFRESH_TOKEN").await, 2);
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 0);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_revoked_refresh_token_sends_the_password_grant_back_to_the_password() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let auth = t.apply(realm.spec(password_grant())).await;
        auth.ready().await;

        realm.sign_everyone_out().await;
        auth.refresh().await;

        assert!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .is_some()
        );
        assert_eq!(realm.count("LOGIN").await, 2);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_revoked_refresh_token_waits_for_a_user_and_a_new_one_resumes_renewal() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        t.input(
            "consent",
            json!({"refreshToken": realm.new_refresh_token().await}),
        )
        .await;
        let auth = t
            .apply(realm.spec(code_grant(&["client", "consent"])))
            .await;
        let first = auth.ready().await;

        realm.sign_everyone_out().await;
        auth.refresh().await;
        auth.warns("AwaitingConsent").await;
        t.operator().restart().await;
        t.wait_until_idle().await;
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 1);
        assert_eq!(auth.ready().await.data, first.data);

        t.input(
            "consent",
            json!({"refreshToken": realm.new_refresh_token().await}),
        )
        .await;
        assert!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .is_some()
        );
    });
}

/// Seconds from a token's issue to its planned renewal, for a lifetime of an hour.
async fn planned_delay(t: &Scenario, name: &str, refresh: Value) -> i64 {
    let auth = t.apply_as(name, t.provider().await.spec(refresh)).await;
    let status = auth.until("Ready", |status| status.is("Ready")).await;
    status
        .time("nextRefreshAt")
        .duration_since(status.time("issuedAt"))
        .as_secs()
}

#[test]
#[ignore = "needs the servers"]
fn renewal_is_planned_at_two_thirds_unless_refresh_says_otherwise() {
    scenario(async |t| {
        let usual = planned_delay(t, "usual", json!({})).await;
        assert!((2040..=2400).contains(&usual), "{usual}");

        let lead = planned_delay(t, "lead", json!({"refresh": {"before": "5m"}})).await;
        assert!((3299..=3330).contains(&lead), "{lead}");

        let capped = planned_delay(t, "capped", json!({"refresh": {"maxInterval": "10m"}})).await;
        assert!((540..=600).contains(&capped), "{capped}");
    });
}
