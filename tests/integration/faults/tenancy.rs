//! Permission to write a DestinationAuth gives no access to other Secrets or to stored tokens.

use std::time::Duration;

use super::*;

#[test]
#[ignore = "needs the servers"]
fn no_kind_of_reference_reads_a_secret_that_is_not_an_input() {
    scenario(async |t| {
        let (_, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        t.apply_as("other", spec).await.ready().await;
        t.write_secret(
            "private",
            json!({"destinationauth.dev/input": "false"}),
            json!({"password": "planted-private"}),
        )
        .await;
        let provider = t.provider().await;

        for (name, key) in [
            ("private", "password"),
            ("other", "accessToken"),
            ("other-grant", "refreshToken"),
        ] {
            let reference = json!({"secretKeyRef": {"name": name, "key": key}});
            for (way, changes) in [
                ("all", json!({"authDataFrom": inputs(&["client", name])})),
                (
                    "key",
                    json!({"authData": [{"name": "clientSecret", "valueFrom": reference}]}),
                ),
                ("ca", json!({"tls": {"caBundle": reference}})),
            ] {
                t.apply_as(&format!("{way}-of-{name}"), provider.spec(changes))
                    .await
                    .fails("InputNotAllowed")
                    .await;
            }
        }
        assert!(provider.requests().is_empty());
    });
}

#[test]
#[ignore = "needs the servers"]
fn no_target_overwrites_an_input_or_the_secrets_of_another_resource() {
    scenario(async |t| {
        let (_, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        t.apply_as("other", spec).await.ready().await;
        let provider = t.provider().await;

        for name in ["client", "user", "other", "other-grant"] {
            let before = t.secret(name).await.unwrap();
            // Another type is the one change that deletes a Secret before it writes one.
            let spec =
                provider.spec(json!({"target": {"name": name, "type": "example.com/other"}}));
            t.apply_as(&format!("onto-{name}"), spec)
                .await
                .fails("SecretConflict")
                .await;
            assert_eq!(t.secret(name).await.unwrap().metadata, before.metadata);
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_foreign_secret_with_the_name_of_the_grant_secret_is_left_alone_and_nothing_is_sent() {
    scenario(async |t| {
        t.write_secret(
            "app-grant",
            json!({}),
            json!({"refreshToken": "planted-foreign"}),
        )
        .await;
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        let auth = t.apply(spec).await;

        auth.fails("SecretConflict")
            .await
            .assert_stalled_on("app-grant");
        assert_eq!(auth.refresh_token().await.unwrap(), "planted-foreign");
        assert!(provider.requests().is_empty());

        t.delete_secret("app-grant").await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_target_cannot_pass_for_a_service_account_token_or_for_another_resources_secret() {
    scenario(async |t| {
        let provider = t.provider().await;
        for kind in [
            "kubernetes.io/service-account-token",
            "bootstrap.kubernetes.io/token",
        ] {
            let refusal = t
                .dry_run(provider.spec(json!({"target": {"type": kind}})))
                .await
                .unwrap_err();
            assert_contains(&refusal, "grants access to the cluster");
        }
        let spec = provider
            .spec(json!({"target": {"annotations": {"destinationauth.dev/owner": "other"}}}));
        t.apply(spec)
            .await
            .fails("InvalidSpec")
            .await
            .assert_stalled_on("destinationauth.dev/owner");
    });
}

fn custom_request(url: &str) -> Value {
    json!({"accessTokenRequest": {
        "destinationServerType": "URL_BASED",
        "urlBasedDestination": {"url": pebble(url)},
        "httpTemplate": {"httpMethod": "POST", "requestBody": pebble("{{ authData.refreshToken }}")},
    }})
}

#[test]
#[ignore = "needs the servers"]
fn a_stored_token_follows_no_edit_of_a_url_or_client_id_and_works_once_it_is_reverted() {
    scenario(async |t| {
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        let elsewhere = t.provider().await;
        let (here, there) = (provider.url("/token"), elsewhere.url("/token"));
        let auth = t.apply(spec.clone()).await;
        auth.ready().await;
        let only_with_the_token =
            format!("{{{{ authData.refreshToken is empty ? '{here}' : '{there}' }}}}");

        for edit in [
            json!({"accessTokenUrl": there}),
            json!({"refreshTokenUrl": there}),
            json!({"accessTokenUrl": here.replace("127.0.0.1", "localhost")}),
            json!({"accessTokenUrl": "{{ authData.base }}", "authData": [{"name": "base", "value": there}]}),
            json!({"authData": [{"name": "clientId", "value": "another-client"}]}),
            custom_request(&there),
            custom_request(&only_with_the_token),
        ] {
            t.apply(merged(spec.clone(), edit.clone())).await;
            let status = auth.refresh().await;
            assert!(
                status
                    .message("Renewable")
                    .contains("another URL or client id"),
                "{edit} led to {status}"
            );
        }
        assert!(elsewhere.requests().is_empty());
        assert_eq!(provider.requests().len(), 1);

        t.apply(spec).await.refresh().await;
        assert_eq!(auth.refresh_token().await, Some(refresh_token(2)));
        assert_unbroken_rotation(&provider);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_grant_that_runs_again_at_an_edited_url_takes_no_stored_token_with_it() {
    scenario(async |t| {
        let (provider, _) = rotating(t, LONG_LIFETIME, Duration::ZERO).await;
        let elsewhere = t.provider().await;
        let auth = t.apply(provider.spec(password_grant())).await;
        auth.ready().await;

        let both = "{{ authData.refreshToken | default('none') }} {{ authData.accessToken | default('none') }}";
        auth.change(json!({"accessTokenUrl": elsewhere.url("/"), "request": {"headers": {"X-Tokens": both}}})).await;

        let request = elsewhere.request(1).await;
        assert_eq!(request.header("x-tokens"), Some("none none"));
        assert_eq!(request.form()["grant_type"], "password");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_spec_at_each_stated_limit_is_accepted_and_one_past_it_is_refused() {
    fn each(count: usize, item: fn(String) -> Value) -> Value {
        (0..count)
            .map(|number| item(format!("n{number}")))
            .collect()
    }
    fn map(count: usize) -> Value {
        (0..count)
            .map(|number| (format!("n{number}"), "v"))
            .collect()
    }
    type Changes = fn(usize) -> Value;
    let limits: [(usize, Changes); 9] = [
        (
            4096,
            |length| json!({"refreshTokenUrl": format!("https://provider.invalid/{}", "x".repeat(length - 25))}),
        ),
        (
            16384,
            |length| json!({"authData": [{"name": "n", "value": "x".repeat(length)}]}),
        ),
        (
            16384,
            |length| json!({"target": {"template": {"key": "x".repeat(length)}}}),
        ),
        (256, |count| json!({"scope": each(count, Value::from)})),
        (
            64,
            |count| json!({"authData": each(count, |name| json!({"name": name, "value": "v"}))}),
        ),
        (
            64,
            |count| json!({"authenticationDataFields": each(count, |name| json!({"name": name}))}),
        ),
        (64, |count| json!({"request": {"tokenParams": map(count)}})),
        (
            16,
            |count| json!({"authDataFrom": each(count, |name| json!({"secretRef": {"name": name}}))}),
        ),
        (
            300,
            |seconds| json!({"request": {"timeout": format!("{seconds}s")}}),
        ),
    ];
    scenario_without_operator(async |t| {
        let provider = t.provider().await;
        for (limit, changes) in limits {
            t.dry_run(provider.spec(changes(limit))).await.unwrap();
            assert!(
                t.dry_run(provider.spec(changes(limit + 1))).await.is_err(),
                "{}",
                changes(limit + 1)
            );
        }
    });
}
