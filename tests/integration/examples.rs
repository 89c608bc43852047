//! Every manifest in `examples/` does what it says, against the demo's realm.

use std::fs;

use crate::support::*;

const DEMO_REALM: &str = "http://127.0.0.1:8180/realms/demo";

/// Applies the file with its URLs moved to `realm`, and returns each DestinationAuth in it.
pub async fn apply_example<'a>(t: &'a Scenario, text: &str, realm: &Realm) -> Vec<Auth<'a>> {
    let text = text.replace(DEMO_REALM, &realm.url());
    let mut auths = Vec::new();
    for manifest in serde_saphyr::from_multiple::<Value>(&text).unwrap() {
        let json = manifest.to_string();
        assert_eq!(
            json.matches("://").count(),
            json.matches(&realm.url()).count(),
            "{json}"
        );
        t.apply_manifest(&manifest).await;
        if manifest["kind"] == "DestinationAuth" {
            auths.push(t.auth(manifest["metadata"]["name"].as_str().unwrap()));
        }
    }
    auths
}

#[test]
#[ignore = "needs the servers"]
fn every_example_gives_a_token_except_the_one_that_fails_on_purpose() {
    scenario(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let mut paths: Vec<_> = fs::read_dir(repo_path("examples"))
            .unwrap()
            .map(|it| it.unwrap().path())
            .collect();
        paths.retain(|path| path.extension().is_some_and(|it| it == "yaml"));
        assert!(paths.len() >= 3, "{paths:?}");

        for path in paths {
            let auths = apply_example(t, &fs::read_to_string(&path).unwrap(), &realm).await;
            assert!(
                !auths.is_empty(),
                "{} has no DestinationAuth",
                path.display()
            );
            for auth in auths {
                if path.ends_with("failed-validation.yaml") {
                    let status = auth.fails("ValidationFailed").await;
                    assert_eq!(
                        status["validationFailures"][0]["name"],
                        "may write invoices"
                    );
                } else if path.ends_with("authorization-code.yaml") {
                    // The tests of `login` take it from here.
                    auth.fails("AwaitingConsent").await;
                } else {
                    let owner = realm.owner_of(auth.ready().await.access_token()).await;
                    assert!(
                        owner.is_some(),
                        "Keycloak refuses the token of {}",
                        path.display()
                    );
                }
            }
        }
    });
}
