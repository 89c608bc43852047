//! `spec.consumers`. No kubelet runs here, so these tests look at what is patched.

mod mounts;
mod restart;
mod short_lead;

use kube::api::{DynamicObject, PostParams};
use kube::{Api, ResourceExt};

use crate::support::*;

const STAMP: &str = "token.destinationauth.dev/app";

fn api(t: &Scenario, kind: &str) -> Api<DynamicObject> {
    let api_version = if kind == "Pod" { "v1" } else { "apps/v1" };
    t.cluster.dynamic(api_version, kind)
}

async fn create(t: &Scenario, kind: &str, object: Value) {
    api(t, kind)
        .create(
            &PostParams::default(),
            &serde_json::from_value(object).unwrap(),
        )
        .await
        .unwrap();
}

fn pod_spec(container: Value, volumes: Value) -> Value {
    let container = merged(json!({"name": "main", "image": "none"}), container);
    let mut spec = json!({"serviceAccountName": "operator", "containers": [container]});
    spec["volumes"] = volumes;
    spec
}

fn mounting(secret: &str) -> Value {
    pod_spec(
        json!({}),
        json!([{"name": "token", "secret": {"secretName": secret}}]),
    )
}

fn with_env_from(secrets: &[&str]) -> Value {
    pod_spec(json!({"envFrom": inputs(secrets)}), json!([]))
}

/// The operator's patches of pods and workloads so far, as sorted `plural/name`, once it is idle.
async fn patched(t: &Scenario) -> Vec<String> {
    t.wait_until_idle().await;
    let calls = consumer_calls(t)
        .into_iter()
        .filter(|call| call.is_write() && call.code == 200);
    let object = |call: Call| {
        call.uri
            .split('?')
            .next()
            .unwrap()
            .split_once(t.namespace())
            .unwrap()
            .1
            .to_owned()
    };
    let mut objects: Vec<_> = calls
        .map(|call| object(call).trim_start_matches('/').to_owned())
        .collect();
    objects.sort();
    objects
}

fn consumer_calls(t: &Scenario) -> Vec<Call> {
    t.api_calls()
        .into_iter()
        .filter(|call| call.uri.contains("/pods") || call.uri.contains("/apis/apps/"))
        .collect()
}

/// The notes of the Events with this reason.
async fn notes(t: &Scenario, reason: &str) -> Vec<String> {
    let events = t.events().await.into_iter();
    events
        .filter(|event| event.reason.as_deref() == Some(reason))
        .map(|event| event.note.unwrap())
        .collect()
}

async fn first_note(t: &Scenario, reason: &str) -> String {
    eventually(reason, async || {
        notes(t, reason)
            .await
            .into_iter()
            .next()
            .ok_or_else(|| "no such Event".into())
    })
    .await
}

async fn pod_stamp(t: &Scenario, name: &str) -> Option<String> {
    api(t, "Pod")
        .get(name)
        .await
        .unwrap()
        .annotations()
        .get(STAMP)
        .cloned()
}

#[test]
#[ignore = "needs the servers"]
fn the_schema_refuses_an_entry_that_is_ambiguous_or_selects_everything() {
    scenario_without_operator(async |t| {
        let provider = t.provider().await;
        let dry_run = async |entries: Value| {
            t.dry_run(provider.spec(json!({"consumers": {"restart": entries}})))
                .await
        };
        for (entry, refusal) in [
            (json!({}), "either name or matchLabels"),
            (json!({"matchLabels": {}}), "either name or matchLabels"),
            (
                json!({"name": "web", "matchLabels": {"a": "b"}}),
                "either name or matchLabels",
            ),
            (json!({"matchLabels": {"a!": "b"}}), "use label keys"),
            (json!({"matchLabels": {"a": "b,c"}}), "should match"),
            (json!({"name": "web", "kind": "Job"}), "Unsupported value"),
        ] {
            assert_contains(
                &dry_run(json!([merged(json!({"kind": "Deployment"}), entry)]))
                    .await
                    .unwrap_err(),
                refusal,
            );
        }
        let entry = json!({"kind": "DaemonSet", "matchLabels": {"app.kubernetes.io/name": "web", "tier": ""}});
        dry_run(json!(vec![&entry; 16])).await.unwrap();
        assert_contains(
            &dry_run(json!(vec![&entry; 17])).await.unwrap_err(),
            "at most 16",
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_resource_without_consumers_causes_no_call_about_them() {
    scenario(async |t| {
        let auth = t.apply(t.provider().await.spec(json!({}))).await;
        auth.ready().await;
        auth.refresh().await;
        t.wait_until_idle().await;

        assert_eq!(consumer_calls(t), []);
    });
}
