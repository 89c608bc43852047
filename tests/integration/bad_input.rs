//! Mistakes that the schema cannot see become a condition that names the field, before any request.

use crate::support::*;

/// Asserts that a spec with `changes` stalls for `reason` on `part`, and that nothing is sent.
async fn stalled<'a>(t: &'a Scenario, changes: Value, reason: &str, part: &str) -> Auth<'a> {
    let provider = t.provider().await;
    let auth = t.apply(provider.spec(changes)).await;
    auth.fails(reason).await.assert_stalled_on(part);
    assert!(provider.requests().is_empty());
    assert!(t.secret("app").await.is_none());
    auth
}

#[test]
#[ignore = "needs the servers"]
fn a_missing_secret_is_named_and_used_as_soon_as_it_appears() {
    scenario(async |t| {
        let changes = json!({"authDataFrom": inputs(&["client", "latecomer"])});
        let auth = stalled(t, changes, "MissingInput", "latecomer").await;

        t.input("latecomer", json!({"region": "eu"})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_missing_key_is_named() {
    scenario(async |t| {
        let from = json!({"secretKeyRef": {"name": "client", "key": "regionCode"}});
        let changes = json!({"authData": [{"name": "region", "valueFrom": from}]});
        stalled(t, changes, "MissingInput", "regionCode").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_missing_required_field_is_named() {
    scenario(async |t| {
        let field = json!({"name": "accountId", "isRequired": true, "source": "PARTNER"});
        stalled(
            t,
            json!({"authenticationDataFields": [field]}),
            "MissingInput",
            "accountId",
        )
        .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_missing_client_id_is_named() {
    scenario(async |t| {
        stalled(t, json!({"authDataFrom": null}), "MissingInput", "clientId").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_value_that_a_template_needs_is_named_and_never_sent_empty() {
    scenario(async |t| {
        let request = json!({"tokenParams": {"account": "{{ authData.accountId }}"}});
        stalled(t, json!({"request": request}), "MissingInput", "accountId").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_unlabelled_secret_is_not_read_until_it_is_labelled() {
    scenario(async |t| {
        t.write_secret(
            "private",
            json!({}),
            json!({"clientSecret": "planted-private"}),
        )
        .await;
        let changes = json!({"authDataFrom": inputs(&["client", "private"])});
        let auth = stalled(t, changes, "InputNotAllowed", "destinationauth.dev/input").await;

        t.input("private", json!({})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_value_that_breaks_the_rule_of_its_field_is_named_but_not_shown() {
    scenario(async |t| {
        let provider = t.provider().await;
        t.input("client", json!({"apiKey": "planted-api-key"}))
            .await;
        for (name, rule) in [
            ("type", json!({"type": "integer"})),
            ("enum", json!({"enum": ["one", "two"]})),
            ("pattern", json!({"pattern": "^[0-9]+$"})),
        ] {
            let field = merged(json!({"name": "apiKey", "format": "password"}), rule);
            let spec = provider.spec(json!({"authenticationDataFields": [field]}));
            let auth = t.apply_as(name, spec).await;

            auth.until("Stalled", |status| status.is("Stalled"))
                .await
                .assert_stalled_on("apiKey");
        }
        assert!(provider.requests().is_empty());
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_broken_template_is_named_by_its_field() {
    scenario(async |t| {
        let request = json!({"tokenParams": {"audience": "{{ authData.clientId | }"}});
        stalled(
            t,
            json!({"request": request}),
            "InvalidSpec",
            "request.tokenParams",
        )
        .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn plain_http_needs_allow_insecure_http() {
    scenario(async |t| {
        // As a template, so that the schema cannot be what refuses it.
        let provider = t.provider().await;
        let changes = json!({
            "allowInsecureHttp": null,
            "accessTokenUrl": "{{ authData.server }}/token",
            "authData": [{"name": "server", "value": provider.url("")}],
        });
        let auth = stalled(t, changes, "UrlNotAllowed", "allowInsecureHttp").await;
        assert!(provider.requests().is_empty());

        auth.change(json!({"allowInsecureHttp": true})).await;
        auth.ready().await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn loopback_needs_allow_loopback() {
    scenario_without_operator(async |t| {
        t.start_operator(Launch::refusing_loopback()).await;
        stalled(t, json!({}), "UrlNotAllowed", "--allow-loopback").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_code_grant_with_no_refresh_token_awaits_consent() {
    scenario(async |t| {
        let provider = t.provider().await;
        let auth = t.apply(provider.spec(code_grant(&["client"]))).await;

        assert!(auth.fails("AwaitingConsent").await.is("Stalled"));
        assert!(provider.requests().is_empty());
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_mistaken_edit_that_is_reverted_loses_nothing() {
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

        auth.change(json!({"authDataFrom": inputs(&["client", "typo"])}))
            .await;
        auth.warns("MissingInput").await;
        assert_eq!(t.secret("app").await.unwrap().data, first.data);

        auth.change(json!({"authDataFrom": inputs(&["client", "consent"])}))
            .await;
        auth.ready().await;
        auth.refresh().await;
        assert!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .is_some()
        );
        assert_eq!(realm.count("REFRESH_TOKEN_ERROR").await, 0);
    });
}
