//! Adobe's own examples, read from `../shared/adobe-configs`.
//!
//! They name outside hosts. So they are either only dry-run, or pointed at loopback first.

use std::collections::BTreeMap;

use crate::adobe::{assert_accepted_unchanged, assert_imported, on_loopback, read_files, spec_of};
use crate::connect::{chromium::Chromium, link, serve};
use crate::support::*;

fn examples() -> BTreeMap<String, Value> {
    read_files("../shared/adobe-configs")
}

fn specs_with_a_grant() -> Vec<(String, Value)> {
    let specs: Vec<_> = examples()
        .into_iter()
        .map(|(name, example)| (name, spec_of(&example)))
        .filter(|(_, spec)| spec["grant"].is_string())
        .collect();
    assert!(
        specs.len() >= 7,
        "only {} examples have a grant",
        specs.len()
    );
    specs
}

#[test]
#[ignore = "needs the servers and ../shared"]
fn each_example_with_a_grant_is_accepted_unchanged() {
    assert_accepted_unchanged(specs_with_a_grant());
}

#[test]
#[ignore = "needs the servers and ../shared"]
fn each_of_adobes_examples_applies_cleanly() {
    assert_imported(specs_with_a_grant());
}

#[test]
#[ignore = "needs the servers and ../shared"]
fn each_example_gives_a_token_once_its_missing_values_are_supplied() {
    let specs = specs_with_a_grant();
    scenario(async |t| {
        t.input(
            "account",
            json!({"moviestarId": "acme", "customerId": "acme"}),
        )
        .await;
        t.input(
            "consent",
            json!({"refreshToken": "planted-supplied-refresh"}),
        )
        .await;
        for (name, spec) in specs {
            let (supplied, grant_type): (&[_], _) = match spec["grant"].as_str().unwrap() {
                "OAUTH2_PASSWORD" => (&["client", "user"], "password"),
                "OAUTH2_AUTHORIZATION_CODE" => (&["client", "consent"], "refresh_token"),
                _ => (&["client", "account"], "client_credentials"),
            };
            let provider = t.provider().await;
            provider.respond(|request| request.token(json!({"scope": "read write"})));
            let spec = merged(
                on_loopback(&spec, &provider),
                json!({"authDataFrom": inputs(supplied)}),
            );

            let token = t.apply_as(&name, spec.clone()).await.ready().await;

            assert_eq!(token["authorization"], "Bearer planted-access-1", "{name}");
            assert_eq!(token["expiresIn"], LONG_LIFETIME.to_string(), "{name}");
            let request = provider.request(1).await;
            assert_eq!(request.form()["grant_type"], grant_type, "{name}");
            if spec["accessTokenRequest"].is_object() {
                assert_eq!(request.uri.path(), "/atacme/identity/oauth/token", "{name}");
                assert_eq!(request.form()["client_secret"], CLIENT_SECRET, "{name}");
            }
        }
    });
}

#[test]
#[ignore = "needs the servers and ../shared"]
fn the_fragment_renews_with_its_fixed_refresh_token_and_lifetime() {
    let examples = examples();
    let fragment = &examples["adobe-example2-fragment"];
    let [refresh_token, lifetime] =
        [0, 1].map(|index| &fragment["authenticationDataFields"][index]["value"]);
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"expires_in": null})));
        // The usual fallback is an hour too, which would hide a lifetime that was ignored.
        let rest = merged(
            code_grant(&["client"]),
            json!({"refresh": {"assumedLifetime": "5m"}}),
        );
        let auth = t.apply(provider.spec(merged(rest, fragment.clone()))).await;

        assert_eq!(auth.ready().await["expiresIn"], lifetime.to_string());
        auth.refresh().await;

        for number in [1, 2] {
            let form = provider.request(number).await.form();
            assert_eq!(form["grant_type"], "refresh_token");
            assert_eq!(form["refresh_token"], *refresh_token);
        }
    });
}

#[test]
#[ignore = "needs the servers, Chromium and ../shared"]
fn adobes_third_example_works_from_the_page_alone() {
    let examples = examples();
    let spec =
        &examples["adobe-example3-customer-fields"]["customerAuthenticationConfigurations"][0];
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = t.provider().await;
        let auth = t.apply(on_loopback(spec, &provider)).await;
        t.credentials.add("planted-account");

        let browser = Chromium::start(t).await;
        browser.open(&link(t, &auth).await).await;
        let fields = spec["authenticationDataFields"].as_array().unwrap();
        for (field, text) in fields
            .iter()
            .zip([CLIENT_ID, CLIENT_SECRET, "planted-account"])
        {
            browser.fill(field["title"].as_str().unwrap(), text).await;
        }
        browser.proceed().await;
        browser.see("Connected").await;

        assert_eq!(auth.ready().await.access_token(), "planted-access-1");
        t.operator().restart().await;
        auth.refresh().await;
        assert_eq!(provider.requests().len(), 2);
        for request in provider.requests() {
            assert_eq!(
                request.uri.path(),
                "/atplanted-account/identity/oauth/token"
            );
            assert_eq!(request.form()["client_id"], CLIENT_ID);
            assert_eq!(request.form()["client_secret"], CLIENT_SECRET);
        }
    });
}
