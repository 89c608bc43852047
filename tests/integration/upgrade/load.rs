//! Puts a fixture into a scenario's namespace, as if the recorded release had run there.
//!
//! The namespace, the times, the UIDs and the versions cannot be the recorded ones. They are replaced,
//! and the checksums and digests that cover them are computed again. Each such formula must first
//! reproduce the recorded value. Every other digest stays as the release wrote it.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use kube::api::{Patch, PatchParams};
use regex::{Captures, Regex};

use super::fixture::{Fixture, RECORD_ANNOTATION, data_of, name_of, record_of};
use crate::support::*;

/// Loads the objects as they would be `age` after the recording. Returns the fixture with this
/// namespace and the new times.
pub async fn load(t: &Scenario, recorded: &Fixture, age: SignedDuration) -> Fixture {
    // The operator never patches a workload that is newer than the token. So the workloads come first,
    // and the tokens are dated after them, or a needless restart could not show.
    for workload in &recorded.workloads {
        create_object(t, workload).await;
    }
    let offset = Timestamp::now().as_second() + 1 - first_handover(recorded).as_second();
    let mut fixture = moved(recorded, t, SignedDuration::from_secs(offset) - age);
    let remaining = Timestamp::now().duration_until(fixture.recorded_at);
    tokio::time::sleep(remaining.try_into().unwrap_or_default()).await;
    for workload in &fixture.workloads {
        let mut annotations =
            json!({"metadata": {"annotations": workload["metadata"]["annotations"]}});
        if workload["kind"] == "Deployment" {
            annotations["spec"] =
                json!({"template": {"metadata": workload["spec"]["template"]["metadata"]}});
        }
        api_of(t, workload)
            .patch(
                name_of(workload),
                &PatchParams::default(),
                &Patch::Merge(annotations),
            )
            .await
            .unwrap();
    }

    let mut resources = BTreeMap::new();
    for resource in &fixture.resources {
        let created = create_object(t, resource).await;
        resources.insert(name_of(resource).to_owned(), created);
    }

    t.delete_secret("client").await;
    t.delete_secret("user").await;
    let mut secrets = BTreeMap::new();
    for (secret, original) in fixture.secrets.iter_mut().zip(&recorded.secrets) {
        let owner = secret["metadata"]["annotations"]["destinationauth.dev/owner"].as_str();
        if let Some(owner) = owner.map(str::to_owned) {
            let (before, after) = (recorded.resource(&owner), &resources[&owner]);
            if let Some(uid) = secret.pointer_mut("/metadata/ownerReferences/0/uid") {
                *uid = after["metadata"]["uid"].clone();
            }
            if record_of(secret).is_some() {
                update_token_checksum(secret, original);
            } else {
                update_authorizations(secret, before, after, recorded);
                update_grant_checksum(secret, original);
            }
        }
        secrets.insert(name_of(secret).to_owned(), create_object(t, secret).await);
    }

    for resource in &fixture.resources {
        let name = name_of(resource);
        let status = status_for(resource, &resources[name], recorded, &secrets);
        let patch = Patch::Merge(json!({"status": status}));
        t.cluster
            .auths()
            .patch_status(name, &PatchParams::default(), &patch)
            .await
            .unwrap();
    }
    fixture
}

fn first_handover(fixture: &Fixture) -> Timestamp {
    let records = fixture.secrets.iter().filter_map(record_of);
    records
        .filter_map(|record| record["handover"]["at"].as_str()?.parse().ok())
        .min()
        .unwrap()
}

/// Replaces the namespace and shifts every time, also inside messages and nested JSON. The offset is
/// whole seconds, so each time keeps its fraction and is rounded as before.
fn moved(fixture: &Fixture, t: &Scenario, offset: SignedDuration) -> Fixture {
    let text = json!(fixture)
        .to_string()
        .replace(&fixture.namespace, t.namespace());
    let times = Regex::new(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d").unwrap();
    let text = times.replace_all(&text, |found: &Captures| {
        let time: Timestamp = format!("{}Z", &found[0]).parse().unwrap();
        (time + offset).strftime("%Y-%m-%dT%H:%M:%S").to_string()
    });
    serde_json::from_str(&text).unwrap()
}

fn api_of(t: &Scenario, object: &Value) -> kube::Api<kube::api::DynamicObject> {
    t.cluster.dynamic(
        object["apiVersion"].as_str().unwrap(),
        object["kind"].as_str().unwrap(),
    )
}

async fn create_object(t: &Scenario, object: &Value) -> Value {
    let assigned = json!({
        "metadata": {"namespace": null, "uid": null, "resourceVersion": null, "generation": null, "creationTimestamp": null},
        "status": null,
    });
    json!(create(&api_of(t, object), merged(object.clone(), assigned)).await)
}

fn update_token_checksum(secret: &mut Value, original: &Value) {
    let mut record = record_of(secret).unwrap();
    assert_eq!(record["checksum"], checksum(&data_of(original)));
    record["checksum"] = json!(checksum(&data_of(secret)));
    secret["metadata"]["annotations"][RECORD_ANNOTATION] = json!(record.to_string());
}

fn update_grant_checksum(secret: &mut Value, original: &Value) {
    let checksum_of = |secret: &Value| {
        let mut data = data_of(secret);
        data.remove("checksum");
        checksum(&data)
    };
    assert_eq!(original["stringData"]["checksum"], checksum_of(original));
    secret["stringData"]["checksum"] = json!(checksum_of(secret));
}

/// A pending authorization holds a digest of the resource's UID, its spec and its values.
fn update_authorizations(secret: &mut Value, before: &Value, after: &Value, recorded: &Fixture) {
    let state = secret["stringData"]["state"].as_str().unwrap();
    let mut state: Value = serde_json::from_str(state).unwrap();
    let Some(settings) = state.pointer_mut("/consent/authorizations/0/settings") else {
        return;
    };
    let spec = &before["spec"];
    // The order of these keys is part of the digest.
    let essentials = json!({
        "grant": spec["grant"],
        "accessTokenUrl": spec["accessTokenUrl"],
        "authorizationUrl": spec["authorizationUrl"],
        "authDataFrom": spec["authDataFrom"],
        "target": {},
        "refresh": {},
        "request": {},
    });
    let values = json!(data_of(recorded.secret("client").unwrap()));
    let settings_of = |resource: &Value| {
        digest([
            resource["metadata"]["uid"].as_str().unwrap(),
            &digest([essentials.to_string().as_str()]),
            &digest([values.to_string().as_str()]),
        ])
    };
    assert_eq!(*settings, settings_of(before));
    *settings = json!(settings_of(after));
    secret["stringData"]["state"] = json!(state.to_string());
}

fn status_for(
    resource: &Value,
    created: &Value,
    recorded: &Fixture,
    secrets: &BTreeMap<String, Value>,
) -> Value {
    let mut status = resource["status"].clone();
    assert_eq!(
        status["observedGeneration"],
        resource["metadata"]["generation"]
    );
    let generation = &created["metadata"]["generation"];
    status["observedGeneration"] = generation.clone();
    for condition in status["conditions"].as_array_mut().unwrap() {
        condition["observedGeneration"] = generation.clone();
    }
    if let Some(stored) = status.get_mut("lastAttemptedRevision") {
        let before = revision(resource, |name| recorded.secret(name).unwrap());
        assert_eq!(*stored, before);
        *stored = json!(revision(created, |name| &secrets[name]));
    }
    status
}

/// A backoff holds for one digest of the input Secrets' versions and the resource's generation.
fn revision<'a>(resource: &Value, secret: impl Fn(&str) -> &'a Value) -> String {
    let sources = resource["spec"]["authDataFrom"].as_array().unwrap();
    let mut names: Vec<_> = sources
        .iter()
        .map(|source| source["secretRef"]["name"].as_str().unwrap())
        .collect();
    names.sort_unstable();
    let generation = resource["metadata"]["generation"].to_string();
    let mut parts = Vec::new();
    for name in names {
        parts.push(name);
        parts.push(
            secret(name)["metadata"]["resourceVersion"]
                .as_str()
                .unwrap(),
        );
    }
    parts.push(&generation);
    digest(parts)
}
