//! A quota, an admission policy or a webhook stands in the way of a Secret.

use super::*;
use crate::common::status::Status;
use crate::support::admission::{LabelPolicy, Quota, Webhook};

#[test]
#[ignore = "needs the servers"]
fn sigterm_waits_while_the_process_holds_the_only_copy_of_a_grant() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        auth.ready().await;
        let quota = Quota::exhausted(t).await;
        t.delete_secret("app-grant").await;
        let warning = auth.warns("SecretConflict").await.message("Renewable");

        t.operator().signal("TERM");
        pause(7).await;
        t.operator().assert_alive();
        quota.remove().await;

        assert!(t.operator().wait_for_exit().await.success());
        assert_eq!(auth.refresh_token().await, Some(refresh_token(1)));
        assert_contains(&warning, "only copy");
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_figures_of_a_quota_are_not_redacted() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        Quota::exhausted(t).await;
        // The grant Secret's key `format` holds a 1, which is no credential.
        let auth = t.apply(rotation.spec(json!({}))).await;

        let message = auth.fails("SecretConflict").await.message("Ready");

        assert_contains(
            &message,
            "requested: secrets=1, used: secrets=2, limited: secrets=2",
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_policy_that_refuses_the_grant_secret_is_met_by_the_field_that_status_names() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let policy = LabelPolicy::enforce(t).await;
        let labelled = json!({"labels": {"team": "orders"}});
        let auth = t.apply(rotation.spec(json!({"target": labelled}))).await;

        let status = auth.until("Stalled", |status| status.is("Stalled")).await;
        assert!(
            status.is_false_because("Ready", "SecretConflict"),
            "{status}"
        );
        status.assert_stalled_on("grantSecret.labels");
        assert!(!status.message("Ready").contains("spec.target"), "{status}");
        assert!(rotation.provider.requests().is_empty());

        auth.change(json!({"grantSecret": labelled})).await;
        auth.ready().await;
        rotation.assert_renews(&auth).await;
        policy.remove().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn writes_that_time_out_are_blamed_on_the_api_server_and_never_stall_the_resource() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let webhook = Webhook::hanging(t, "secrets").await;
        let auths = [
            t.apply_as("with-grant", rotation.spec(json!({}))).await,
            t.apply_as("token-only", t.provider().await.spec(json!({})))
                .await,
        ];

        for auth in &auths {
            let status = auth
                .until("blocked", |status| {
                    status.message("Ready").contains("webhook")
                })
                .await;
            assert!(
                status.is_false_because("Ready", "ApiServerUnavailable"),
                "{status}"
            );
        }
        webhook.remove().await;

        for auth in &auths {
            auth.ready().await;
        }
        for status in t.auth_history.complete().await.iter().map(Status::of) {
            assert!(!status.is("Stalled"), "{status}");
        }
    });
}
