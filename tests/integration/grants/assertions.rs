//! Signed JWTs: as client authentication, and as the grant.

use reqwest::Method;

use super::{assert_gets_and_renews, jwt_part, key_ref, keys::Key, secretless, try_spec};
use crate::support::*;

fn signing(client: &str, settings: Value) -> Value {
    let settings = merged(json!({"privateKey": key_ref("key", "pem")}), settings);
    secretless(
        client,
        json!({"method": "PrivateKeyJwt", "privateKeyJwt": settings}),
    )
}

async fn add_signing_client(realm: &Realm, client: &str, keys: &[Value]) {
    let attributes =
        json!({"use.jwks.string": "true", "jwks.string": json!({"keys": keys}).to_string()});
    realm
        .add_client(
            client,
            json!({"clientAuthenticatorType": "client-jwt", "attributes": attributes}),
        )
        .await;
}

#[test]
#[ignore = "needs the servers"]
fn keycloak_takes_a_private_key_jwt_in_every_algorithm() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        for (kind, algorithms) in [
            ("RSA", "RS256 RS384 RS512 PS256 PS384 PS512"),
            ("P-256", "ES256"),
            ("P-384", "ES384"),
            ("Ed25519", "EdDSA"),
        ] {
            let key = Key::new(kind);
            for algorithm in algorithms.split(' ') {
                let name = algorithm.to_lowercase();
                add_signing_client(&realm, &name, &[key.jwk("k1", algorithm)]).await;
                t.input(&name, json!({"privateKey": key.pem})).await;
                let settings = json!({"privateKey": key_ref(&name, "privateKey"), "algorithm": algorithm, "keyId": "k1"});
                let auth = t
                    .apply_as(&format!("app-{name}"), realm.spec(signing(&name, settings)))
                    .await;
                assert_gets_and_renews(&auth, &realm, &format!("service-account-{name}")).await;
            }
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_private_key_jwt_also_renews_and_revokes_a_refresh_token_and_works_in_try() {
    scenario(async |t| {
        let (realm, key) = (t.realm(LONG_LIFETIME).await, Key::new("P-256"));
        add_signing_client(&realm, "signer", &[key.jwk("k1", "ES256")]).await;
        let spec = realm.spec(signing("signer", json!({"keyId": "k1"})));
        assert_eq!(
            try_spec(&spec, &json!({"pem": key.pem}), &[]).await.json()["reason"],
            "TokenIssued"
        );

        t.input("key", json!({"pem": key.pem})).await;
        let revoking = json!({"revokeOnDelete": true, "revocationUrl": realm.endpoint("revoke")});
        let user = json!({"grant": "OAUTH2_PASSWORD", "authDataFrom": inputs(&["user"])});
        let auth = t.apply(merged(merged(spec, user), revoking)).await;
        assert_gets_and_renews(&auth, &realm, USERNAME).await;
        assert_eq!(realm.count("REFRESH_TOKEN").await, 1);
        super::revocation::delete(t, &auth, "Revoked").await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_new_key_retries_a_failure_at_once_and_leaves_a_good_token_alone() {
    scenario(async |t| {
        let (provider, keys) = (t.provider().await, [(); 3].map(|()| Key::new("P-256")));
        provider.respond(|request| match request.number {
            1 => Response::refusal("invalid_client", "unknown key").header("retry-after", "3600"),
            _ => request.token(json!({})),
        });
        t.input("key", json!({"pem": keys[0].pem})).await;
        let auth = t.apply(provider.spec(signing("app", json!({})))).await;
        auth.fails("ProviderRejected").await;
        t.input("key", json!({"pem": keys[1].pem})).await;
        auth.ready().await;

        t.input("key", json!({"pem": keys[2].pem})).await;
        t.wait_until_idle().await;
        t.input("key", json!({"pem": "no key"})).await;
        assert!(auth.warns("InvalidSpec").await.is("Ready"));
        assert_eq!(provider.requests().len(), 2);
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_assertion_is_backdated_never_repeated_and_never_quoted() {
    scenario(async |t| {
        let (provider, key) = (t.provider().await, Key::new("RSA"));
        let planted = t.credentials.clone();
        provider.respond(move |request| {
            let jwt = request.form()["client_assertion"]
                .as_str()
                .unwrap()
                .to_owned();
            jwt.split('.').for_each(|part| planted.add(part));
            let (claims, slow_clock) = (jwt_part(&jwt, 1), jiff::Timestamp::now().as_second() - 5);
            let is_early = ["iat", "nbf"]
                .iter()
                .any(|claim| claims[claim].as_i64().unwrap() > slow_clock);
            if is_early || request.number > 1 {
                return Response::refusal(
                    "invalid_client",
                    &format!("{} is no good", jwt.split_at(jwt.len() - 200).1),
                );
            }
            request.token(json!({}))
        });
        t.input("key", json!({"pem": key.pem})).await;
        let auth = t.apply(provider.spec(signing("app", json!({})))).await;
        auth.ready().await;
        assert_contains(
            &auth.refresh().await.message("Renewable"),
            "[redacted] is no good",
        );

        let sent = [0, 1].map(|at| {
            provider.requests()[at].form()["client_assertion"]
                .as_str()
                .unwrap()
                .to_owned()
        });
        key.assert_signed(&sent[0]);
        assert_ne!(jwt_part(&sent[0], 1)["jti"], jwt_part(&sent[1], 1)["jti"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn keycloak_takes_the_jwt_bearer_grant_from_the_operator_and_from_try() {
    scenario(async |t| {
        let (realm, key) = (t.realm(LONG_LIFETIME).await, Key::new("RSA"));
        let config = json!({
            "issuer": "https://issuer.invalid",
            "jwtAuthorizationGrantEnabled": "true",
            "useJwksUrl": "false",
            "publicKeySignatureVerifier": key.public(),
            "publicKeySignatureVerifierKeyId": "k1",
        });
        let issuer = json!({"alias": "issuer", "providerId": "jwt-authorization-grant", "enabled": true, "config": config});
        realm
            .admin(Method::POST, "/identity-provider/instances", Some(issuer))
            .await;
        let users = realm
            .admin(Method::GET, &format!("/users?username={USERNAME}"), None)
            .await;
        let path = format!(
            "/users/{}/federated-identity/issuer",
            users[0]["id"].as_str().unwrap()
        );
        realm
            .admin(
                Method::POST,
                &path,
                Some(json!({"userId": "robot", "userName": "robot"})),
            )
            .await;
        let attributes = json!({"oauth2.jwt.authorization.grant.enabled": "true", "oauth2.jwt.authorization.grant.idp": "issuer"});
        realm
            .add_client("bearer", json!({"attributes": attributes}))
            .await;

        let data = json!({"pem": key.pem, "clientId": "bearer", "clientSecret": CLIENT_SECRET});
        let spec = realm.spec(json!({
            "grant": "OAUTH2_JWT_BEARER",
            "authDataFrom": inputs(&["key"]),
            "assertion": {"privateKey": key_ref("key", "pem"), "keyId": "k1", "issuer": "https://issuer.invalid", "subject": "robot"},
        }));
        t.input("key", data.clone()).await;
        assert_gets_and_renews(&t.apply(spec.clone()).await, &realm, USERNAME).await;
        assert_eq!(
            try_spec(&spec, &data, &[]).await.json()["reason"],
            "TokenIssued"
        );
    });
}
