//! The checks that other tests rely on can fail.

use base64::{Engine, prelude::BASE64_STANDARD};
use kube::api::{Patch, PatchParams};

use crate::support::*;

/// Writes these conditions as an operator would, and then removes them.
fn write_conditions(kinds: &[&str], message: &str) {
    let condition = |kind| {
        json!({
            "type": kind,
            "status": "True",
            "reason": "TokenIssued",
            "message": message,
            "lastTransitionTime": "2026-01-01T00:00:00Z",
        })
    };
    scenario_without_operator(async |t| {
        t.apply(t.provider().await.spec(json!({}))).await;
        for conditions in [kinds.iter().map(condition).collect(), json!([])] {
            let patch = Patch::Merge(json!({"status": {"conditions": conditions}}));
            t.cluster
                .auths()
                .patch_status("app", &PatchParams::default(), &patch)
                .await
                .unwrap();
        }
    });
}

#[test]
#[ignore = "needs the servers"]
#[should_panic(expected = "a status broke an invariant")]
fn a_status_that_contradicts_itself_fails_the_test() {
    write_conditions(&["Ready", "Stalled"], "");
}

#[test]
#[ignore = "needs the servers"]
#[should_panic(expected = "a credential leaked into a status")]
fn an_encoded_credential_in_a_status_fails_the_test() {
    write_conditions(
        &["Ready"],
        &BASE64_STANDARD.encode(format!("{USERNAME}:{PASSWORD}")),
    );
}

#[test]
#[ignore = "needs the servers"]
#[should_panic(expected = "a credential leaked into the log")]
fn a_credential_in_the_log_fails_the_test() {
    scenario(async |t| {
        // Every JSON log line has this field.
        t.credentials.add("timestamp");
    });
}

#[test]
#[ignore = "needs the servers"]
#[should_panic(expected = "after expiry")]
fn a_token_that_is_replaced_too_late_fails_the_test() {
    scenario_without_operator(async |t| {
        let soon = jiff::Timestamp::now().to_string();
        for (token, expiry) in [("first", soon.as_str()), ("second", "2999-01-01T00:00:00Z")] {
            t.write_secret(
                "app",
                json!({}),
                json!({"accessToken": token, "expiresAt": expiry}),
            )
            .await;
        }
        t.auth("app").token(2).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn keycloak_refuses_a_made_up_token_and_a_used_refresh_token() {
    scenario_without_operator(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        assert_eq!(realm.owner_of("made-up").await, None);

        let refresh_token = realm.new_refresh_token().await;
        let grant = [
            ("grant_type", "refresh_token"),
            ("refresh_token", refresh_token.as_str()),
        ];
        let first = realm.ask_for_token(&grant).await;
        let owner = realm
            .owner_of(first["access_token"].as_str().unwrap())
            .await;
        assert_eq!(owner.as_deref(), Some(USERNAME));

        assert_eq!(realm.ask_for_token(&grant).await["error"], "invalid_grant");
        assert_eq!(realm.count("REFRESH_TOKEN").await, 1);
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 1);
    });
}
