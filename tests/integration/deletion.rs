//! Which Secrets outlive their resource, beside the garbage collector.

use std::time::Duration;

use kube::api::DeleteParams;

use crate::faults::request_refresh;
use crate::support::{command::Shell, *};

/// Asserts that the garbage collector leaves this Secret, and has no reason to take it later.
async fn assert_kept(t: &Scenario, name: &str) {
    pause(2).await;
    let secret = t.secret(name).await;
    assert!(
        secret.as_ref().is_some_and(|it| !it.has_owner()),
        "{name} is not kept: {secret:?}"
    );
}

#[test]
#[ignore = "needs the servers"]
fn a_deletion_that_orphans_the_secrets_during_a_request_leaves_the_new_refresh_token() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        auth.ready().await;
        // The garbage collector acts only on the Secrets that its watch has shown it.
        pause(4).await;
        rotation.shape(|_, body| Response::json(200, &body).after(Duration::from_secs(4)));
        request_refresh(&auth).await;
        rotation.provider.request(2).await;

        t.cluster
            .auths()
            .delete("app", &DeleteParams::orphan())
            .await
            .unwrap();

        // The process stores the response before it exits.
        pause(5).await;
        assert!(t.operator().terminate().await.success());
        assert_kept(t, "app-grant").await;
        assert_kept(t, "app").await;
        assert_eq!(auth.refresh_token().await, Some(refresh_token(2)));
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_retained_grant_survives_a_forced_replacement_and_a_deletion() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let spec = rotation.spec(json!({"grantSecret": {"deletionPolicy": "Retain"}}));
        let auth = t.apply(spec.clone()).await;
        auth.ready().await;
        let manifest = json!({
            "apiVersion": "destinationauth.dev/v1",
            "kind": "DestinationAuth",
            "metadata": {"name": "app"},
            "spec": spec,
        });

        Shell::new(t)
            .run("kubectl", &["replace", "--force", "-f", "-"], manifest)
            .await
            .done();
        auth.until("Ready", |status| status.is("Ready")).await;
        rotation.assert_renews(&auth).await;

        auth.delete().await;
        t.until_secret_is_gone("app").await;
        assert_kept(t, "app-grant").await;
        t.operator().restart().await;
        t.apply(spec).await.ready().await;
        rotation.assert_renews(&auth).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_grant_secret_follows_edits_of_its_settings_without_a_request() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        auth.ready().await;

        let settings = json!({
            "deletionPolicy": "Retain",
            "labels": {"team": "orders"},
            "annotations": {"example.com/backup": "daily"},
        });
        auth.change(json!({"grantSecret": settings})).await;
        let retained = t.secret_with("app-grant", |it| !it.has_owner()).await;
        assert_eq!(retained.metadata.labels.unwrap()["team"], "orders");
        assert_eq!(
            retained.metadata.annotations.unwrap()["example.com/backup"],
            "daily"
        );

        auth.change(json!({"grantSecret": {"deletionPolicy": "Delete"}}))
            .await;
        t.wait_until_idle().await;
        auth.delete().await;
        t.until_secret_is_gone("app-grant").await;
        assert_eq!(rotation.provider.requests().len(), 1);
    });
}

/// Retains the Secret `kept` while the resource is suspended, and deletes the resource.
async fn assert_retained_while_suspended(t: &Scenario, field: &str, kept: &str, collected: &str) {
    let auth = t.apply(Rotation::strict(t).await.spec(json!({}))).await;
    auth.ready().await;
    auth.change(json!({"suspend": true})).await;
    auth.warns("Suspended").await;

    auth.change(json!({field: {"deletionPolicy": "Retain"}}))
        .await;
    auth.warns("Suspended").await;
    auth.delete().await;

    t.until_secret_is_gone(collected).await;
    assert_kept(t, kept).await;
}

#[test]
#[ignore = "needs the servers"]
fn a_token_secret_that_is_retained_while_suspended_is_kept() {
    scenario(async |t| assert_retained_while_suspended(t, "target", "app", "app-grant").await);
}

#[test]
#[ignore = "needs the servers"]
fn a_grant_secret_that_is_retained_while_suspended_is_kept() {
    scenario(async |t| assert_retained_while_suspended(t, "grantSecret", "app-grant", "app").await);
}

#[test]
#[ignore = "needs the servers"]
fn a_secret_that_is_handed_over_keeps_its_own_keys_and_outlives_the_resource() {
    scenario(async |t| {
        let secret = json!({
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": "app", "annotations": {"destinationauth.dev/owner": "app"}},
            "stringData": {"database": "orders"},
        });
        t.apply_manifest(&secret).await;
        let auth = t.apply(Rotation::strict(t).await.spec(json!({}))).await;

        assert_eq!(auth.ready().await["database"], "orders");
        t.operator().restart().await;
        auth.refresh().await;
        let renewed = auth.ready().await;
        assert_eq!(renewed.access_token(), "planted-access-2");
        assert_eq!(renewed["database"], "orders");

        auth.delete().await;
        t.until_secret_is_gone("app-grant").await;
        assert_kept(t, "app").await;
    });
}
