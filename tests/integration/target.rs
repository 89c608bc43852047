//! The token Secret: what it holds, how `target` shapes it, and whose it is.

use crate::support::*;

async fn await_deletion(t: &Scenario, name: &str) {
    eventually(&format!("the deletion of {name}"), async || {
        t.secret(name)
            .await
            .map_or(Ok(()), |secret| Err(format!("{:?}", secret.metadata)))
    })
    .await;
}

async fn rotating_provider(t: &Scenario) -> Provider {
    let provider = t.provider().await;
    provider.respond(|it| it.token(json!({"refresh_token": "planted-refresh", "scope": "read"})));
    provider
}

#[test]
#[ignore = "needs the servers"]
fn the_secret_holds_the_documented_keys_and_status_agrees_with_it() {
    scenario(async |t| {
        let auth = t
            .apply(rotating_provider(t).await.spec(password_grant()))
            .await;
        let token = auth.ready().await;
        let status = auth.status().await;

        let expected = json!({
            "accessToken": "planted-access-1",
            "authorization": "Bearer planted-access-1",
            "tokenType": "Bearer",
            "expiresIn": "3600",
            "expiresAt": token["expiresAt"],
            "scope": "read",
        });
        assert_eq!(json!(token.data), expected);
        assert_eq!(
            auth.refresh_token().await.as_deref(),
            Some("planted-refresh")
        );

        assert_eq!(status.condition("Ready").unwrap().reason, "TokenIssued");
        assert!(status.is("Renewable"));
        assert_eq!(status["secretName"], "app");
        assert_contains(&status["grantedScope"].to_string(), "read");
        assert_eq!(
            status.time("expiresAt").as_second(),
            token.expiry().as_second()
        );
        assert_eq!(
            token.expiry().as_second() - status.time("issuedAt").as_second(),
            3600
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn target_sets_the_name_type_labels_annotations_and_extra_keys() {
    scenario(async |t| {
        let target = json!({
            "name": "api-token",
            "type": "example.com/token",
            "labels": {"team": "orders"},
            "annotations": {"example.com/note": "managed"},
            "template": {"config.ini": "id={{ authData.clientId }} token={{ authData.accessToken }}"},
        });
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"access_token": "planted<&>access"})));
        t.apply(provider.spec(json!({"target": target})))
            .await
            .ready()
            .await;

        let token = t.secret("api-token").await.unwrap();
        assert_eq!(token.kind, "example.com/token");
        assert_eq!(token["config.ini"], "id=test-client token=planted<&>access");
        assert_eq!(token.metadata.labels.unwrap()["team"], "orders");
        assert_eq!(
            token.metadata.annotations.unwrap()["example.com/note"],
            "managed"
        );
        assert!(t.secret("app").await.is_none());
    });
}

#[test]
#[ignore = "needs the servers"]
fn what_leaves_the_target_leaves_the_secret() {
    scenario(async |t| {
        let target = json!({"labels": {"old": "yes"}, "template": {"old": "yes"}});
        let auth = t
            .apply(t.provider().await.spec(json!({"target": target})))
            .await;
        assert_eq!(auth.ready().await["old"], "yes");

        auth.change(json!({"target": {"labels": null, "template": {"old": null, "new": "yes"}}}))
            .await;

        let token = auth.ready().await;
        assert_eq!(token["new"], "yes");
        assert!(!token.data.contains_key("old"));
        assert!(
            !token
                .metadata
                .labels
                .unwrap_or_default()
                .contains_key("old")
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_labels_of_the_resource_are_not_copied() {
    scenario(async |t| {
        let tracking = "app.kubernetes.io/instance";
        let spec = merged(
            rotating_provider(t).await.spec(password_grant()),
            json!({"suspend": true}),
        );
        let auth = t.apply(spec).await;
        auth.patch(json!({"metadata": {"labels": {tracking: "shop"}}, "spec": {"suspend": false}}))
            .await;
        auth.ready().await;

        for name in ["app", "app-grant"] {
            let labels = t
                .secret(name)
                .await
                .unwrap()
                .metadata
                .labels
                .unwrap_or_default();
            assert!(!labels.contains_key(tracking), "{name} has {labels:?}");
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn both_secrets_go_with_the_resource_and_the_inputs_stay() {
    scenario(async |t| {
        let auth = t
            .apply(rotating_provider(t).await.spec(password_grant()))
            .await;
        auth.ready().await;
        assert!(auth.refresh_token().await.is_some());

        auth.delete().await;

        await_deletion(t, "app").await;
        await_deletion(t, "app-grant").await;
        assert!(t.secret("client").await.is_some());
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_retained_secret_outlives_the_resource() {
    scenario(async |t| {
        let provider = t.provider().await;
        let retain = json!({"target": {"deletionPolicy": "Retain"}});
        let kept = t.apply_as("kept", provider.spec(retain)).await;
        let witness = t.apply_as("witness", provider.spec(json!({}))).await;
        let token = kept.ready().await;
        witness.ready().await;

        kept.delete().await;
        witness.delete().await;
        await_deletion(t, "witness").await;
        t.wait_until_idle().await;

        assert_eq!(t.secret("kept").await.unwrap().data, token.data);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_secret_that_is_not_ours_is_never_overwritten() {
    scenario(async |t| {
        t.write_secret("precious", json!({}), json!({"owner": "someone else"}))
            .await;
        let before = t.secret("precious").await.unwrap();
        let provider = t.provider().await;
        let auth = t
            .apply(provider.spec(json!({"target": {"name": "precious"}})))
            .await;

        auth.fails("SecretConflict")
            .await
            .assert_stalled_on("precious");
        assert_eq!(
            t.secret("precious").await.unwrap().metadata,
            before.metadata
        );

        auth.change(json!({"target": {"name": "vacant"}})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_first_of_two_resources_keeps_the_secret_that_both_name() {
    scenario(async |t| {
        let spec = t
            .provider()
            .await
            .spec(json!({"target": {"name": "shared"}}));
        let first = t.apply_as("first", spec.clone()).await;
        let token = first.ready().await;

        let second = t.apply_as("second", spec).await;

        second
            .fails("SecretConflict")
            .await
            .assert_stalled_on("shared");
        assert_eq!(first.ready().await.metadata, token.metadata);
    });
}
