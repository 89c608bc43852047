//! The methods of client authentication.

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::support::*;

fn method(name: &str) -> Value {
    json!({"clientAuthentication": {"method": name}})
}

async fn basic_credentials_sent(t: &Scenario, changes: Value) -> String {
    let provider = t.provider().await;
    t.apply(provider.spec(changes)).await.ready().await;

    let request = provider.request(1).await;
    assert_eq!(
        request.form()["client_secret"],
        Value::Null,
        "the secret is sent in one place"
    );
    let encoded = request
        .header("authorization")
        .unwrap()
        .strip_prefix("Basic ")
        .unwrap();
    String::from_utf8(BASE64_STANDARD.decode(encoded).unwrap()).unwrap()
}

#[test]
#[ignore = "needs the servers"]
fn the_client_secret_goes_in_the_body_by_default() {
    scenario(async |t| {
        let provider = t.provider().await;
        t.apply(provider.spec(json!({}))).await.ready().await;

        let request = provider.request(1).await;
        let expected = json!({
            "grant_type": "client_credentials",
            "client_id": CLIENT_ID,
            "client_secret": CLIENT_SECRET,
        });
        assert_eq!(request.form(), expected);
        assert_eq!(request.header("authorization"), None);
    });
}

#[test]
#[ignore = "needs the servers"]
fn client_secret_basic_is_form_encoded_first() {
    scenario(async |t| {
        let sent = basic_credentials_sent(t, method("ClientSecretBasic")).await;
        assert_eq!(sent, "test-client:planted+client%2Bsecret%2F%26%3D%2541");
    });
}

#[test]
#[ignore = "needs the servers"]
fn use_basic_auth_is_not_form_encoded() {
    scenario(async |t| {
        let sent = basic_credentials_sent(t, json!({"options": {"useBasicAuth": true}})).await;
        assert_eq!(sent, format!("{CLIENT_ID}:{CLIENT_SECRET}"));
    });
}

#[test]
#[ignore = "needs the servers"]
fn keycloak_takes_encoded_basic_and_its_refusal_of_the_other_hints_at_the_fix() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let encoded = t
            .apply_as("encoded", realm.spec(method("ClientSecretBasic")))
            .await;
        let raw = t
            .apply_as(
                "raw",
                realm.spec(json!({"options": {"useBasicAuth": true}})),
            )
            .await;

        assert!(
            realm
                .owner_of(encoded.ready().await.access_token())
                .await
                .is_some()
        );
        assert_contains(
            &raw.fails("ProviderRejected").await.message("Ready"),
            "ClientSecretBasic",
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_public_client_gets_and_renews_a_token_with_no_secret() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let public = json!({
            "grant": "OAUTH2_PASSWORD",
            "clientId": PUBLIC_CLIENT_ID,
            "clientAuthentication": {"method": "None"},
            "authDataFrom": inputs(&["user"]),
        });
        let auth = t.apply(realm.spec(public)).await;
        auth.ready().await;
        auth.refresh().await;

        let owner = realm.owner_of(auth.token(2).await.access_token()).await;
        assert_eq!(owner.as_deref(), Some(USERNAME));
        assert_eq!(realm.count("REFRESH_TOKEN").await, 1);
    });
}
