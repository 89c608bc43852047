//! Has a released binary reach every kind of state, and writes its objects to a new fixture.

use std::{fs::File, io::Write};

use kube::api::ListParams;
use tokio::process::Command;

use super::environment::{Environment, KEY_SECRET, LONG_WAIT, accept, route};
use super::fixture::{Fixture, name_of};
use super::{fields, specs::spec};
use crate::connect::link;
use crate::support::*;

#[test]
#[ignore = "writes a fixture and tests nothing: run `make record-format`"]
fn write_fixture() {
    let variable = |name| std::env::var(name).expect("run `make record-format`");
    let binary = variable("DAUTH_RECORD_BINARY");
    let path = repo_path(&format!(
        "tests/formats/upgrade-{}.json",
        variable("DAUTH_RECORD_NAME")
    ));
    assert!(!path.exists(), "a recording is never replaced");

    scenario_without_operator(async |t| {
        let environment = Environment::new(t).await;
        environment.provider.respond(respond);
        t.start_operator(environment.launch().binary(&binary)).await;
        t.input("consent", json!({"refreshToken": "planted-supplied"}))
            .await;
        t.input("subject", json!({"token": "planted-subject"}))
            .await;

        reach_unattended_states(t).await;
        reach_connected_states(t, &environment).await;
        let callback = reach_pending_states(t, &environment).await;
        reach_recorded_attempt(t, &environment).await;
        reach_consumer_states(t).await;
        t.wait_until_idle().await;
        t.operator().terminate().await;

        let crd = command::finish(Command::new(&binary).arg("crd"), "").await;
        let fixture = Fixture {
            recorded_at: jiff::Timestamp::now(),
            namespace: t.namespace().to_owned(),
            crd_fields: fields::declared_in(crd.done()),
            callback,
            resources: list(t, "destinationauth.dev/v1", "DestinationAuth").await,
            secrets: secrets(t).await,
            workloads: [
                list(t, "apps/v1", "Deployment").await,
                list(t, "v1", "Pod").await,
            ]
            .concat(),
        };
        super::assert_every_field_is_set(&fixture);
        writeln!(File::create_new(&path).unwrap(), "{:#}", json!(fixture)).unwrap();
    });
}

fn respond(request: &Request) -> Response {
    let (resource, _) = route(request);
    let is_first = request.form()["refresh_token"] == "planted-supplied";
    match resource {
        "backoff" => Response::text(503, "Down").header("Retry-After", &LONG_WAIT.to_string()),
        "refused" if !is_first => Response::refusal("invalid_grant", "The session has ended"),
        "attempt" if !is_first => Response::never(),
        _ => accept(request, "recorded"),
    }
}

async fn apply<'a>(t: &'a Scenario, name: &str) -> Auth<'a> {
    t.apply_as(name, spec(name)).await
}

async fn reach_unattended_states(t: &Scenario) {
    for name in [
        "client-credentials",
        "password",
        "jwt-bearer",
        "token-exchange",
        "service-account",
        "supplied",
        "refused",
        "discovered",
        "revoke-on-delete",
        "suspended",
    ] {
        apply(t, name).await.ready().await;
    }
    apply(t, "backoff").await.fails("ProviderUnavailable").await;

    t.auth("password").refresh().await;

    let supplied = t.auth("supplied");
    let annotations = json!({"destinationauth.dev/link-requested-at": "1"});
    supplied
        .patch(json!({"metadata": {"annotations": annotations}}))
        .await;
    link(t, &supplied).await;

    let refused = t.auth("refused");
    refused.refresh().await;
    refused.warns("AwaitingConsent").await;

    let suspended = t.auth("suspended");
    suspended.change(json!({"suspend": true})).await;
    suspended.warns("Suspended").await;
}

async fn reach_connected_states(t: &Scenario, environment: &Environment<'_>) {
    let visitor = environment.visitor();

    let auth = apply(t, "authorization-code").await;
    let fields = [("tenant", "entered-tenant")];
    let authorization = visitor.begin(&link(t, &auth).await, &fields).await;
    visitor
        .follow_callback(&authorization.callback("code=planted-code&realm=callback-realm"))
        .await;
    auth.ready().await;

    let auth = apply(t, "entered-password").await;
    let fields = [
        ("username", "entered-user"),
        ("password", "planted-entered"),
    ];
    visitor.submit(&link(t, &auth).await, &fields).await;
    auth.ready().await;

    let auth = apply(t, "device-code").await;
    visitor.submit(&link(t, &auth).await, &[]).await;
    auth.ready().await;
}

/// Returns the callback that would finish the pending authorization.
async fn reach_pending_states(t: &Scenario, environment: &Environment<'_>) -> String {
    let visitor = environment.visitor();

    link(t, &apply(t, "pending-link").await).await;

    let auth = apply(t, "pending-device-code").await;
    visitor.submit(&link(t, &auth).await, &[]).await;
    t.secret_with("pending-device-code-grant", |grant| {
        grant["state"].contains("planted-device-code")
    })
    .await;

    let auth = apply(t, "pending-authorization").await;
    let authorization = visitor.begin(&link(t, &auth).await, &[]).await;
    authorization.callback("code=planted-pending-code")
}

async fn reach_recorded_attempt(t: &Scenario, environment: &Environment<'_>) {
    let auth = apply(t, "attempt").await;
    auth.ready().await;
    t.wait_until_idle().await;
    let next = environment.provider.requests().len() + 1;
    crate::faults::request_refresh(&auth).await;
    environment.provider.request(next).await;
    t.operator().kill().await;
    t.operator().start().await;
    auth.warns("ProviderUnavailable").await;
}

/// These come last, because loading a fixture waits as long as the recording went on after them.
async fn reach_consumer_states(t: &Scenario) {
    let volumes = ["consumers", "most-fields-token"]
        .map(|name| json!({"name": name, "secret": {"secretName": name}}));
    let pod = json!({
        "serviceAccountName": "workload",
        "automountServiceAccountToken": false,
        "containers": [{"name": "main", "image": "none"}],
        "volumes": volumes,
    });
    for name in ["web", "worker"] {
        let labels = json!({"app": name});
        let deployment = json!({
            "metadata": {"name": name, "labels": labels},
            "spec": {
                "selector": {"matchLabels": labels},
                "template": {"metadata": {"labels": labels}, "spec": pod},
            },
        });
        create(&t.cluster.dynamic("apps/v1", "Deployment"), deployment).await;
    }
    let pod = json!({"metadata": {"name": "reader"}, "spec": pod});
    create(&t.cluster.dynamic("v1", "Pod"), pod).await;

    for name in ["consumers", "most-fields"] {
        let auth = apply(t, name).await;
        auth.ready().await;
        // A workload is restarted for every token but the first.
        auth.refresh().await;
    }
}

async fn list(t: &Scenario, api_version: &str, kind: &str) -> Vec<Value> {
    let api = t.cluster.dynamic(api_version, kind);
    let changes =
        json!({"apiVersion": api_version, "kind": kind, "metadata": {"managedFields": null}});
    let objects = api.list(&ListParams::default()).await.unwrap();
    objects
        .iter()
        .map(|object| merged(json!(object), changes.clone()))
        .collect()
}

async fn secrets(t: &Scenario) -> Vec<Value> {
    let mut secrets = Vec::new();
    for secret in list(t, "v1", "Secret").await {
        if name_of(&secret) != KEY_SECRET {
            let data = t.secret(name_of(&secret)).await.unwrap().data;
            secrets.push(merged(secret, json!({"data": null, "stringData": data})));
        }
    }
    secrets
}
