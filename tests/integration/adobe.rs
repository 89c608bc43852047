//! Adobe's three grants, from the project's own files in Adobe's format in `tests/adobe/`.
//! `shared::adobe` tests Adobe's own examples.

use std::{collections::BTreeMap, fs};

use base64::{Engine, prelude::BASE64_STANDARD};
use regex::Regex;

use crate::connect::{link, serve, visitor::Visitor};
use crate::support::command::{dauth, kubectl_apply};
use crate::support::*;

/// Each JSON file in a directory, by its name without the extension.
pub fn read_files(directory: &str) -> BTreeMap<String, Value> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(repo_path(directory)).expect(directory) {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|it| it == "json") {
            let name = path.file_stem().unwrap().to_string_lossy().into_owned();
            files.insert(
                name,
                serde_json::from_slice(&fs::read(path).unwrap()).unwrap(),
            );
        }
    }
    files
}

pub fn spec_of(file: &Value) -> Value {
    file["customerAuthenticationConfigurations"][0].clone()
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

pub fn assert_accepted_unchanged(specs: Vec<(String, Value)>) {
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

/// Asserts that kubectl applies what `import` prints, and that the client secret has left the spec.
pub fn assert_imported(specs: Vec<(String, Value)>) {
    // They name outside hosts, so no operator runs.
    scenario_without_operator(async |t| {
        for (name, spec) in specs {
            kubectl_apply(
                t,
                dauth(&["import", "-", "--name", &name], &spec).await.done(),
            )
            .await;
            assert_eq!(
                t.auth(&name).object().await.data["spec"]["clientSecret"],
                Value::Null
            );
        }
    });
}

fn spec(name: &str) -> Value {
    spec_of(&read_files("tests/adobe")[name])
}

fn specs() -> Vec<(String, Value)> {
    let names = ["authorization-code", "client-credentials", "password"];
    names.map(|name| (name.to_owned(), spec(name))).into()
}

#[test]
#[ignore = "needs the servers"]
fn each_grant_is_accepted_unchanged() {
    assert_accepted_unchanged(specs());
}

#[test]
#[ignore = "needs the servers"]
fn each_grant_is_imported_and_applies_cleanly() {
    assert_imported(specs());
}

#[test]
#[ignore = "needs the servers"]
fn the_code_grant_is_connected_with_basic_auth_and_renews_at_its_refresh_url() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = t.provider().await;
        provider.respond(|request| {
            request.token(json!({"refresh_token": "planted-refresh", "owner": {"garden": "east"}}))
        });
        let auth = t
            .apply(on_loopback(&spec("authorization-code"), &provider))
            .await;
        let visitor = Visitor::new(t);

        let authorization = visitor.begin(&link(t, &auth).await, &[]).await;
        visitor
            .follow_callback(&authorization.callback("code=planted-code"))
            .await;

        assert_eq!(authorization.0["scope"], "beds.list beds.edit");
        assert_eq!(auth.ready().await["garden"], "east");
        auth.refresh().await;
        let basic = BASE64_STANDARD.encode("seed-catalogue:planted-seed-catalogue");
        for (number, path, name, value) in [
            (1, "/at/issue", "code", "planted-code"),
            (2, "/at/renew", "refresh_token", "planted-refresh"),
        ] {
            let request = provider.request(number).await;
            assert_eq!(request.uri.path(), path);
            assert_eq!(request.form()[name], value);
            assert_eq!(
                request.header("authorization").unwrap(),
                format!("Basic {basic}")
            );
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_password_grant_sends_the_password_once_and_then_the_refresh_token() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"refresh_token": "planted-refresh"})));
        let spec = on_loopback(&spec("password"), &provider);
        let auth = t
            .apply(merged(spec, json!({"authDataFrom": inputs(&["user"])})))
            .await;

        assert_eq!(auth.ready().await.access_token(), "planted-access-1");
        auth.refresh().await;

        let client =
            json!({"client_id": "ferry-timetable", "client_secret": "planted-ferry-timetable"});
        let grant = json!({"grant_type": "password", "username": USERNAME, "password": PASSWORD, "scope": "sailings fares"});
        let renewal = json!({"grant_type": "refresh_token", "refresh_token": "planted-refresh"});
        assert_eq!(
            provider.request(1).await.form(),
            merged(grant, client.clone())
        );
        assert_eq!(provider.request(2).await.form(), merged(renewal, client));
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_client_credentials_grant_follows_its_templates_and_its_validation() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            let state = if request.number == 1 {
                "online"
            } else {
                "offline"
            };
            let pass = json!({"token": format!("planted-pass-{}", request.number), "minutes": 45});
            Response::json(200, &json!({"pass": pass, "state": state}))
        });
        t.input("client", json!({"station": "hilltop"})).await;
        let spec = on_loopback(&spec("client-credentials"), &provider);
        let auth = t
            .apply(merged(spec, json!({"authDataFrom": inputs(&["client"])})))
            .await;

        let token = auth.ready().await;
        assert_eq!(token.access_token(), "planted-pass-1");
        assert_eq!(token["expiresIn"], "2700");
        let request = provider.request(1).await;
        assert_eq!(request.uri.path(), "/athilltop/keys");
        assert_eq!(request.header("x-units"), Some("metric"));
        assert_eq!(
            request.form(),
            json!({"app": CLIENT_ID, "key": CLIENT_SECRET})
        );

        auth.refresh().await;
        let status = auth.warns("ValidationFailed").await;
        assert_eq!(status["validationFailures"][0]["actual"], "offline");
    });
}
