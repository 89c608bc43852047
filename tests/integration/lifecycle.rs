//! The operator acts when something changed, and only then.
//!
//! Tokens here outlive the test, so no timer can be what made it act.

use std::time::Duration;

use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn a_restart_causes_no_token_request_and_no_write() {
    scenario(async |t| {
        let provider = t.provider().await;
        let first = t.apply(provider.spec(json!({}))).await.ready().await;
        let calls = t.wait_until_idle().await;

        assert!(t.operator().terminate().await.success());
        t.operator().start().await;
        t.wait_until_idle().await;
        let mut writes = t.api_calls().split_off(calls);
        writes.retain(|call| call.is_write() && !call.uri.contains("/leases"));
        assert_eq!(writes, []);

        // The new process is at work, so it has had its chance to ask.
        t.apply_as("witness", t.provider().await.spec(json!({})))
            .await
            .ready()
            .await;
        assert_eq!(provider.requests().len(), 1);
        assert_eq!(t.secret("app").await.unwrap().metadata, first.metadata);
    });
}

#[test]
#[ignore = "needs the servers"]
fn sigterm_waits_for_a_refresh_token_that_is_on_its_way() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            let response = request.token(json!({"refresh_token": "planted-successor"}));
            response.after(Duration::from_secs(3))
        });
        t.input("consent", json!({"refreshToken": "planted-supplied"}))
            .await;
        let auth = t
            .apply(provider.spec(code_grant(&["client", "consent"])))
            .await;

        provider.request(1).await;
        assert!(t.operator().terminate().await.success());

        assert_eq!(
            auth.refresh_token().await.as_deref(),
            Some("planted-successor")
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_idle_resource_causes_no_api_call() {
    scenario(async |t| {
        let provider = t.provider().await;
        t.apply(provider.spec(json!({}))).await.ready().await;
        let calls = t.wait_until_idle().await;
        assert!(
            t.api_calls().iter().any(Call::is_write),
            "the audit log sees the operator"
        );

        pause(20).await;

        assert_eq!(t.api_calls().split_off(calls), []);
        assert_eq!(provider.requests().len(), 1);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_deleted_token_secret_comes_back() {
    scenario(async |t| {
        let first = t
            .apply(t.provider().await.spec(json!({})))
            .await
            .ready()
            .await;

        t.delete_secret("app").await;

        let repaired = t
            .secret_with("app", |it| it.metadata.uid != first.metadata.uid)
            .await;
        assert_contains(repaired.access_token(), "planted-access-");
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_edited_token_secret_is_repaired() {
    scenario(async |t| {
        t.apply(t.provider().await.spec(json!({})))
            .await
            .ready()
            .await;

        for key in ["accessToken", "authorization", "expiresAt"] {
            t.write_secret("app", json!({}), json!({key: "edited"}))
                .await;

            let repaired = t.secret_with("app", |secret| secret[key] != "edited").await;
            assert_contains(repaired.access_token(), "planted-access-");
            assert_eq!(
                repaired["authorization"],
                format!("Bearer {}", repaired.access_token())
            );
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_changed_input_takes_effect_at_once() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({}))).await;
        auth.ready().await;

        t.input("client", json!({"clientSecret": "planted-rotated-secret"}))
            .await;

        assert_eq!(
            provider.request(2).await.form()["client_secret"],
            "planted-rotated-secret"
        );
        assert_eq!(auth.token(2).await.access_token(), "planted-access-2");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_changed_spec_takes_effect_at_once() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({"scope": ["read"]}))).await;
        auth.ready().await;

        auth.change(json!({"scope": ["read", "write"]})).await;

        assert_eq!(auth.ready().await.access_token(), "planted-access-2");
        assert_eq!(provider.request(2).await.form()["scope"], "read write");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_change_of_labels_causes_no_token_request() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({}))).await;
        auth.ready().await;

        auth.patch(json!({"metadata": {"labels": {"team": "orders"}}}))
            .await;
        t.write_secret("client", json!({"team": "orders"}), json!({}))
            .await;
        t.wait_until_idle().await;

        assert_eq!(provider.requests().len(), 1);
    });
}

#[test]
#[ignore = "needs the servers"]
fn each_change_of_the_refresh_annotation_forces_one_request() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({}))).await;
        auth.ready().await;

        for number in [2, 3] {
            auth.refresh().await;
            assert_eq!(
                auth.ready().await.access_token(),
                format!("planted-access-{number}")
            );
        }

        t.operator().restart().await;
        t.wait_until_idle().await;
        assert_eq!(provider.requests().len(), 3);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_resource_that_starts_suspended_gets_its_token_when_resumed() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({"suspend": true}))).await;

        auth.fails("Suspended").await;
        t.wait_until_idle().await;
        assert!(provider.requests().is_empty());
        assert!(t.secret("app").await.is_none());

        auth.change(json!({"suspend": false})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_suspended_resource_is_neither_renewed_nor_repaired() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(json!({}))).await;
        auth.ready().await;
        auth.change(json!({"suspend": true})).await;
        auth.until("Suspended", |it| {
            it.conditions().iter().any(|it| it.reason == "Suspended")
        })
        .await;

        t.input("client", json!({"clientSecret": "planted-rotated-secret"}))
            .await;
        t.delete_secret("app").await;
        t.wait_until_idle().await;
        assert_eq!(provider.requests().len(), 1);
        assert!(t.secret("app").await.is_none());

        auth.change(json!({"suspend": null})).await;
        assert_eq!(auth.ready().await.access_token(), "planted-access-2");
    });
}
