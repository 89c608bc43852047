//! Adobe's own examples, read from `../shared/adobe-configs`.
//!
//! They name outside hosts. So they are either only dry-run, or pointed at loopback first.

use std::{collections::BTreeMap, fs, io::Write};

use regex::Regex;

use crate::support::*;

/// Each example by file name, or `None` when they are not beside this checkout.
pub fn examples() -> Option<BTreeMap<String, Value>> {
    let Ok(files) = fs::read_dir(repo_path("../shared/adobe-configs")) else {
        // Unlike `eprintln!`, this is not captured, so the notice shows although the test passes.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        writeln!(
            std::io::stderr(),
            "SKIPPED {test}: ../shared/adobe-configs is absent"
        )
        .ok();
        return None;
    };
    let paths = files.map(|file| file.unwrap().path());
    let examples = paths
        .filter(|path| path.extension().is_some_and(|it| it == "json"))
        .map(|path| {
            let name = path.file_stem().unwrap().to_string_lossy().into_owned();
            (
                name,
                serde_json::from_slice(&fs::read(path).unwrap()).unwrap(),
            )
        });
    Some(examples.collect())
}

pub fn specs_with_a_grant() -> Option<Vec<(String, Value)>> {
    let specs: Vec<_> = examples()?
        .into_iter()
        .map(|(name, example)| {
            (
                name,
                example["customerAuthenticationConfigurations"][0].clone(),
            )
        })
        .filter(|(_, spec)| spec["grant"].is_string())
        .collect();
    assert!(
        specs.len() >= 7,
        "only {} examples have a grant",
        specs.len()
    );
    Some(specs)
}

/// Moves every URL to the provider. A template in the host moves to the path.
pub fn on_loopback(spec: &Value, provider: &Provider) -> Value {
    let origin = Regex::new(r"https?://(\{\{[^}]*\}\})?[a-z0-9.-]+").unwrap();
    let text = spec.to_string();
    let moved = origin.replace_all(&text, provider.url("/at${1}"));
    assert_eq!(
        moved.matches("://").count(),
        moved.matches("://127.0.0.1:").count()
    );
    merged(
        serde_json::from_str(&moved).unwrap(),
        json!({"allowInsecureHttp": true}),
    )
}

#[test]
fn each_example_with_a_grant_is_accepted_unchanged() {
    let Some(specs) = specs_with_a_grant() else {
        return;
    };
    scenario_without_operator(async |t| {
        for (name, spec) in specs {
            let stored = t
                .dry_run(spec.clone())
                .await
                .map(|object| object["spec"].clone());
            assert_eq!(stored, Ok(spec), "{name}");
        }
    });
}

#[test]
fn each_example_gives_a_token_once_its_missing_values_are_supplied() {
    let Some(specs) = specs_with_a_grant() else {
        return;
    };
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
            provider.answer(|request| request.token(json!({"scope": "read write"})));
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
fn the_fragment_renews_with_its_fixed_refresh_token_and_lifetime() {
    let Some(examples) = examples() else { return };
    let fragment = &examples["adobe-example2-fragment"];
    let [refresh_token, lifetime] =
        [0, 1].map(|index| &fragment["authenticationDataFields"][index]["value"]);
    scenario(async |t| {
        let provider = t.provider().await;
        provider.answer(|request| request.token(json!({"expires_in": null})));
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
