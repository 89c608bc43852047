//! Mutual TLS, at Keycloak's HTTPS port.

use std::fs;

use super::keys::{Key, thumbprint};
use super::{discovering, jwt_part, key_ref, secretless, try_spec};
use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn keycloak_binds_each_token_to_the_certificate_of_the_moment() {
    scenario(async |t| {
        let file = |name: &str| format!("{}/{name}", rig_variable("DAUTH_TEST_KEYCLOAK_TLS"));
        let read = |name: &str| {
            fs::read_to_string(file(name)).expect("the rig's Keycloak has an HTTPS port")
        };
        let issue = |kind| {
            let key = Key::new(kind);
            let certificate = key.certificate(
                "holder",
                &["-CA", &file("ca.crt"), "-CAkey", &file("ca.key")],
            );
            json!({"tls.key": key.converted(&["-traditional"]), "tls.crt": certificate, "ca.crt": read("ca.crt")})
        };
        let assert_bound = |token: &str, data: &Value| {
            assert_eq!(
                jwt_part(token, 1)["cnf"]["x5t#S256"],
                thumbprint(data["tls.crt"].as_str().unwrap())
            );
        };
        let realm = t.realm(LONG_LIFETIME).await;
        let attributes = json!({
            "x509.subjectdn": "CN=holder",
            "x509.casubjectdn": "CN=test-ca",
            "tls.client.certificate.bound.access.tokens": "true",
        });
        realm
            .add_client(
                "holder",
                json!({"clientAuthenticatorType": "client-x509", "attributes": attributes}),
            )
            .await;
        let issuer = realm
            .url()
            .replace(&rig_variable("DAUTH_TEST_KEYCLOAK_URL"), read("url").trim());
        let tls = json!({"caBundle": key_ref("key", "ca.crt"), "clientCertificateSecretRef": {"name": "key"}});
        let spec = realm.spec(secretless("holder", json!({"method": "TlsClientAuth"})));
        let spec = discovering(
            &issuer,
            merged(spec, json!({"tls": tls, "allowInsecureHttp": null})),
        );

        let (first, second) = (issue("P-256"), issue("RSA"));
        t.input("key", first.clone()).await;
        let auth = t.apply(spec.clone()).await;
        assert_bound(auth.ready().await.access_token(), &first);

        t.input("key", json!({"tls.key": second["tls.key"]})).await;
        assert_contains(
            &auth.warns("InvalidSpec").await.message("Renewable"),
            "does not match the private key",
        );
        t.input("key", second.clone()).await;
        auth.until("renewable", |status| status.is("Renewable"))
            .await;
        t.wait_until_idle().await;
        assert_eq!(
            realm.count("CLIENT_LOGIN").await,
            1,
            "a new certificate is no reason for a new token"
        );

        auth.refresh().await;
        assert_bound(auth.token(2).await.access_token(), &second);
        assert_eq!(
            try_spec(&spec, &second, &[]).await.json()["reason"],
            "TokenIssued"
        );
    });
}
