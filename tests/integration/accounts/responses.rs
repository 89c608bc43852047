//! What a tenant learns from the responses to its account's requests, and what its failures do to others.

use super::platform::{MARKER, Platform, forge_grant};
use crate::support::*;

const JUNK: &str = "junk-junk";

fn custom_request(provider: &Provider, body: &str) -> Value {
    json!({"accessTokenUrl": null, "accessTokenRequest": {
        "urlBasedDestination": {"url": pebble(&provider.url("/token"))},
        "httpTemplate": {"requestBody": pebble(body)},
    }})
}

#[test]
#[ignore = "needs the servers"]
fn the_successor_of_an_accounts_own_refresh_token_is_stored() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"refresh_token": "planted-successor"})));
        let in_json = custom_request(
            &provider,
            r#"{"refreshToken": "{{ authData.refreshToken }}"}"#,
        );
        let standard = json!({"request": {"refreshParams": {"policy": "client_credentials"}}});
        tenant
            .input("own", json!({"refreshToken": "planted-first"}))
            .await;
        for (name, changes) in [("standard", standard), ("json", in_json)] {
            platform.apply(provider.spec(changes)).await;
            platform.until("ready", |status| status.is("Ready")).await;
            let own = json!({"authDataFrom": inputs(&["own"])});
            let auth = tenant.apply_as(name, platform.account(own)).await;
            auth.ready().await;
            let stored = auth.refresh_token().await;
            assert_eq!(stored.as_deref(), Some("planted-successor"), "{name}");
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_value_that_is_never_sent_does_not_earn_the_refresh_token_of_the_providers_own_grant() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"refresh_token": MARKER})));
        let unconditional = || custom_request(&provider, "secret={{ authData.clientSecret }}");
        let as_service_user = merged(unconditional(), json!({"grant": "OAUTH2_PASSWORD"}));
        let branch = |condition: &str, name: &str| {
            let own = format!("{name}={{{{ authData.{name} }}}}");
            let body = format!(
                "{{% if authData.{condition} %}}{own}{{% else %}}password=service{{% endif %}}"
            );
            custom_request(&provider, &body)
        };
        let other_grant =
            |field: &str| json!({"request": {field: {"grant_type": "account_credentials"}}});
        let cases = [
            ("password", JUNK, json!({})),
            ("password", JUNK, as_service_user),
            (
                "password",
                "service",
                branch("username is not empty", "password"),
            ),
            ("password", "none", branch("password != 'none'", "password")),
            (
                "password",
                JUNK,
                merged(
                    other_grant("tokenParams"),
                    json!({"grant": "OAUTH2_PASSWORD"}),
                ),
            ),
            ("refreshToken", JUNK, unconditional()),
            (
                "refreshToken",
                " ",
                branch("refreshToken is not empty", "refreshToken"),
            ),
            ("refreshToken", JUNK, other_grant("refreshParams")),
        ];
        for (number, (key, value, changes)) in cases.into_iter().enumerate() {
            let mut own = vec![json!({"name": key, "value": value})];
            if changes["grant"].is_string() {
                own.push(json!({"name": "username", "value": "user"}));
            }
            platform.apply(provider.spec(changes)).await;
            platform.until("ready", |status| status.is("Ready")).await;
            let name = format!("case-{number}");
            let account = platform.account(json!({"authData": own}));
            let auth = tenant.apply_as(&name, account).await;
            if key == "refreshToken" {
                let status = auth.fails("InvalidSpec").await;
                status.assert_stalled_on("as the parameter refresh_token");
            } else {
                auth.ready().await;
                assert_eq!(auth.refresh_token().await, None, "{name}");
            }
            // Under the next case's provider, its value could be a real credential.
            auth.delete().await;
        }

        // The same value, in a forged submission of the connect page.
        let field = json!({"authenticationDataFields": [{"name": "shop", "source": "CUSTOMER", "isRequired": true}]});
        platform.apply(provider.spec(field)).await;
        tenant.apply(platform.account(json!({}))).await;
        tenant
            .secret_with("app-grant", |secret| secret["state"].contains("form"))
            .await;
        forge_grant(tenant, |state| {
            let binding = json!({"origins": [], "client": "", "provider": state["form"]["ready"]["provider"]});
            let connection = json!({"id": "x", "audience": binding, "entered": {"fields": {"shop": "one"}}});
            state["consent"]["submission"] = json!({"connection": connection, "code": {"refreshToken": JUNK}});
        })
        .await;
        tenant.auth("app").ready().await;
        platform.assert_marker_is_hidden().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_account_gets_no_more_of_a_response_than_the_provider_publishes() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"session": MARKER, "id_token": MARKER})));
        let changes = json!({
            "authenticationDataFields": [{"name": "session", "authenticationResponsePath": "session"}],
            "target": {"keys": ["accessToken"], "name": "shared-name"},
        });
        platform.apply(provider.spec(changes)).await;

        let auth = tenant
            .apply(platform.account(json!({"target": {"keys": ["idToken"]}})))
            .await;
        auth.fails("InvalidSpec")
            .await
            .assert_stalled_on("does not offer idToken");
        let template = json!({"copy": "{{ authData.session | default('hidden') }}"});
        tenant
            .apply(platform.account(json!({"target": {"template": template}})))
            .await;
        let is_written =
            |secret: &crate::common::secret::SecretText| secret.data.contains_key("copy");
        assert_eq!(
            tenant.secret_with("shared-name", is_written).await["copy"],
            "hidden"
        );

        // A Secret that the provider names is repaired like any other.
        tenant.delete_secret("shared-name").await;
        tenant.secret_with("shared-name", is_written).await;
        platform.assert_marker_is_hidden().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refused_password_is_not_sent_again_when_the_provider_is_edited_and_holds_up_nobody() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 4).await;
        let provider = t.provider().await;
        provider.respond(|request| match request.form()["password"].as_str() {
            Some("planted-right") => request.token(json!({})),
            _ => Response::refusal(
                "invalid_grant",
                "Key LITERAL-API-KEY-1 got a wrong password",
            ),
        });
        let changes = json!({"grant": "OAUTH2_PASSWORD", "request": {"tokenParams": {"key": "LITERAL-API-KEY-1"}}});
        platform.apply(provider.spec(changes)).await;
        let sign_in = async |tenant: &Scenario, password: &str| {
            tenant
                .input("login", json!({"username": "user", "password": password}))
                .await;
            tenant
                .apply(platform.account(json!({"authDataFrom": inputs(&["login"])})))
                .await;
        };
        let (right, wrong) = platform.tenants.split_first().unwrap();
        for tenant in wrong {
            sign_in(tenant, "planted-wrong").await;
            let message = tenant
                .auth("app")
                .fails("ProviderRejected")
                .await
                .message("Ready");
            assert!(
                message.contains("invalid_grant") && !message.contains("LITERAL"),
                "{message}"
            );
        }

        platform.set_client_secret("planted-other-secret").await;
        platform.patch(json!({"spec": {"scope": ["read"]}})).await;
        platform.until("edited", |_| true).await;
        sign_in(right, "planted-right").await;
        right.auth("app").ready().await;
        t.operator().restart().await;
        pause(2).await;
        assert_eq!(provider.requests().len(), 4);
    });
}
