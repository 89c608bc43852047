//! What goes out to the provider.

use crate::support::*;

/// Gets a token by the password grant and renews it once.
async fn grant_and_renew(t: &Scenario, provider: &Provider, changes: Value) {
    provider.respond(|request| request.token(json!({"refresh_token": "planted-refresh"})));
    let auth = t
        .apply(provider.spec(merged(password_grant(), changes)))
        .await;
    auth.ready().await;
    auth.refresh().await;
}

#[test]
#[ignore = "needs the servers"]
fn a_standard_request_is_a_form_post_that_asks_for_json() {
    scenario(async |t| {
        let provider = t.provider().await;
        grant_and_renew(t, &provider, json!({"scopes": ["read", "write"]})).await;

        let grant = provider.request(1).await;
        assert_eq!(grant.method, "POST");
        assert_contains(
            grant.header("content-type").unwrap(),
            "application/x-www-form-urlencoded",
        );
        assert_eq!(grant.header("accept"), Some("application/json"));
        let agent = concat!("destination-auth/", env!("CARGO_PKG_VERSION"));
        assert_eq!(grant.header("user-agent"), Some(agent));
        assert_eq!(grant.form()["password"], PASSWORD);
        assert_eq!(grant.form()["scope"], "read write");

        let renewal = json!({
            "grant_type": "refresh_token",
            "refresh_token": "planted-refresh",
            "client_id": CLIENT_ID,
            "client_secret": CLIENT_SECRET,
        });
        assert_eq!(provider.request(2).await.form(), renewal);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_renewal_goes_to_the_refresh_token_url() {
    scenario(async |t| {
        let provider = t.provider().await;
        grant_and_renew(
            t,
            &provider,
            json!({"refreshTokenUrl": provider.url("/renew")}),
        )
        .await;

        assert_eq!(provider.request(1).await.uri.path(), "/token");
        assert_eq!(provider.request(2).await.uri.path(), "/renew");
    });
}

#[test]
#[ignore = "needs the servers"]
fn request_options_shape_the_grant_and_the_renewal() {
    scenario(async |t| {
        let provider = t.provider().await;
        let request = json!({
            "bodyFormat": "Json",
            "scopeSeparator": ",",
            "scopeOnRefresh": true,
            "headers": {"X-Client": "{{ authData.clientId }}", "User-Agent": "shop/2"},
            "tokenParams": {"audience": "orders"},
            "refreshParams": {"reason": "routine"},
        });
        grant_and_renew(
            t,
            &provider,
            json!({"scope": ["read", "write"], "request": request}),
        )
        .await;

        let (grant, renewal) = (provider.request(1).await, provider.request(2).await);
        for request in [&grant, &renewal] {
            assert_contains(request.header("content-type").unwrap(), "application/json");
            assert_eq!(request.header("x-client"), Some(CLIENT_ID));
            assert_eq!(request.header("user-agent"), Some("shop/2"));
            assert_eq!(request.json()["scope"], "read,write");
            assert_eq!(request.json()["client_secret"], CLIENT_SECRET);
        }
        assert_eq!(grant.json()["audience"], "orders");
        assert_eq!(grant.json()["reason"], Value::Null);
        assert_eq!(renewal.json()["reason"], "routine");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_custom_request_escapes_each_value_for_the_place_where_it_lands() {
    scenario(async |t| {
        let provider = t.provider().await;
        let tenant = r#"a/b&c="d""#;
        let custom = json!({
            "destinationServerType": "URL_BASED",
            "urlBasedDestination": {"url": pebble(&provider.url("/{{ authData.tenant }}/token"))},
            "httpTemplate": {
                "httpMethod": "PUT",
                "contentType": "application/json",
                "queryParameters": pebble("tenant={{ authData.tenant }}"),
                "headers": [{"header": "X-Tenant", "value": pebble("{{ authData.tenant }}")}],
                "requestBody": pebble(r#"{"tenant": "{{ authData.tenant }}"}"#),
            },
        });
        let changes = json!({
            "accessTokenUrl": null,
            "accessTokenRequest": custom,
            "authData": [{"name": "tenant", "value": tenant}],
        });
        t.apply(provider.spec(changes)).await.ready().await;

        let request = provider.request(1).await;
        assert_eq!(request.method, "PUT");
        assert_eq!(request.uri.path(), "/a%2Fb%26c%3D%22d%22/token");
        assert_eq!(request.query(), json!({"tenant": tenant}));
        assert_eq!(request.header("x-tenant"), Some(tenant));
        assert_eq!(request.json(), json!({"tenant": tenant}));
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_custom_request_is_only_the_renewal_when_there_is_a_token_url() {
    scenario(async |t| {
        let provider = t.provider().await;
        let custom = json!({
            "urlBasedDestination": {"url": {"templatingStrategy": "NONE", "value": provider.url("/custom")}},
            "httpTemplate": {
                "httpMethod": "POST",
                "contentType": "application/x-www-form-urlencoded",
                "requestBody": pebble("{{ formUrlEncode('renew', authData.refreshToken) }}"),
            },
        });
        grant_and_renew(t, &provider, json!({"accessTokenRequest": custom})).await;

        assert_eq!(provider.request(1).await.uri.path(), "/token");
        let renewal = provider.request(2).await;
        assert_eq!(renewal.uri.path(), "/custom");
        assert_eq!(renewal.form(), json!({"renew": "planted-refresh"}));
    });
}
