//! The token exchange grant, with a subject from a Secret.

use super::{assert_gets_and_renews, key_ref, try_spec};
use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn keycloak_exchanges_the_token_of_another_resource_and_its_rotation_causes_no_request() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        realm
            .add_client(
                "trader",
                json!({"attributes": {"standard.token.exchange.enabled": "true"}}),
            )
            .await;
        t.input("client", json!({"clientId": "trader"})).await;
        let as_input = json!({"target": {"labels": {"destinationauth.dev/input": "true"}}});
        let source = t
            .apply_as("source", realm.spec(merged(password_grant(), as_input)))
            .await;
        source
            .fails("InvalidSpec")
            .await
            .assert_stalled_on("Put it on the Secret itself");
        let metadata = json!({
            "name": "source",
            "labels": {"destinationauth.dev/input": "true"},
            "annotations": {"destinationauth.dev/owner": "source"},
        });
        t.apply_manifest(&json!({"apiVersion": "v1", "kind": "Secret", "metadata": metadata}))
            .await;
        source.change(json!({"target": null})).await;
        let exchanging = |name| {
            let settings = json!({"subjectToken": key_ref(name, "accessToken")});
            realm.spec(json!({"grant": "OAUTH2_TOKEN_EXCHANGE", "tokenExchange": settings}))
        };
        let auth = t.apply(exchanging("source")).await;
        assert_gets_and_renews(&auth, &realm, USERNAME).await;

        source.refresh().await;
        let subject = source.token(2).await;
        t.wait_until_idle().await;
        assert_eq!(
            auth.ready().await.access_token(),
            auth.token(2).await.access_token()
        );

        let data = json!({"accessToken": subject.access_token(), "clientId": "trader", "clientSecret": CLIENT_SECRET});
        let spec = merged(exchanging("key"), json!({"authDataFrom": inputs(&["key"])}));
        assert_eq!(
            try_spec(&spec, &data, &[]).await.json()["reason"],
            "TokenIssued"
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_new_subject_causes_no_request_while_the_provider_repeats_a_good_token() {
    scenario(async |t| {
        let provider = t.provider().await;
        let mut expires_at = None;
        provider.respond(move |_| {
            let at = *expires_at.get_or_insert(jiff::Timestamp::now().as_second() + 60);
            Response::json(
                200,
                &json!({"access_token": "planted-same", "expires_at": at}),
            )
        });
        t.input("key", json!({"token": "planted-subject-1"})).await;
        let settings = json!({"subjectToken": key_ref("key", "token")});
        let changes = json!({"grant": "OAUTH2_TOKEN_EXCHANGE", "tokenExchange": settings, "refresh": {"before": "55s"}});
        let auth = t.apply(provider.spec(changes)).await;
        auth.ready().await;
        provider.request(2).await;
        auth.until("resting", |status| {
            status["lastAttemptedRevision"].is_string()
        })
        .await;

        t.input("key", json!({"token": "planted-subject-2"})).await;
        t.wait_until_idle().await;
        assert_eq!(provider.requests().len(), 2);
    });
}

#[tokio::test]
async fn each_audience_is_a_parameter_of_its_own_or_in_json_a_list() {
    let settings = json!({"subjectToken": key_ref("key", "token"), "audience": ["a", "b"], "resource": ["urn:r"]});
    let spec = json!({"grant": "OAUTH2_TOKEN_EXCHANGE", "accessTokenUrl": "https://p.invalid/", "tokenExchange": settings});
    for (format, end) in [
        (
            "Form",
            "%3Aaccess_token&audience=a&audience=b&resource=urn%3Ar",
        ),
        (
            "Json",
            r#":access_token","audience":["a","b"],"resource":"urn:r"}"#,
        ),
    ] {
        let spec = merged(spec.clone(), json!({"request": {"bodyFormat": format}}));
        let report = try_spec(&spec, &json!({"token": "planted-subject"}), &["--dry-run"])
            .await
            .json();
        let body = report["request"]["body"].as_str().unwrap();
        assert!(body.ends_with(end) && !body.contains("planted"), "{body}");
    }
}
