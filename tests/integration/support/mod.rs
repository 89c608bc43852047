//! The harness. A test module needs only `use crate::support::*`.

mod audit;
mod checks;
mod cluster;
pub mod command;
mod digest;
mod history;
mod keycloak;
mod operator;
mod planted;
mod provider;
mod rbac;
mod resource;
mod scenario;
mod secret;
mod status;
mod wait;

use std::path::{Path, PathBuf};

pub use self::{
    audit::Call,
    cluster::create,
    digest::{checksum, digest},
    keycloak::{PUBLIC_CLIENT_ID, Realm},
    operator::{BINARY, Launch, free_address},
    provider::{Provider, Reply, Request},
    resource::Auth,
    scenario::{Scenario, scenario, scenario_without_operator},
    wait::{eventually, pause},
};
pub use serde_json::{Value, json};

/// Every scenario has the input Secret `client` with these two, and Keycloak knows them.
/// The punctuation is there to catch a missing or doubled encoding.
pub const CLIENT_ID: &str = "test-client";
pub const CLIENT_SECRET: &str = "planted client+secret/&=%41";

/// Likewise in the input Secret `user`.
pub const USERNAME: &str = "test-user";
pub const PASSWORD: &str = "planted pass+word/&=%42";

/// A token lifetime in seconds that keeps a test short, yet leaves a busy machine time to renew.
pub const SHORT_LIFETIME: u64 = 12;

/// A lifetime in seconds that no test outlasts.
pub const LONG_LIFETIME: u64 = 3600;

pub fn repo_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// A template in Adobe's format.
pub fn pebble(source: &str) -> Value {
    json!({"templatingStrategy": "PEBBLE_V1", "value": source})
}

/// Applies a JSON merge patch (RFC 7386): objects merge, `null` removes, anything else replaces.
pub fn merged(mut base: Value, patch: Value) -> Value {
    let Value::Object(patch) = patch else {
        return patch;
    };
    if !base.is_object() {
        base = json!({});
    }
    for (key, value) in patch {
        if value.is_null() {
            base.as_object_mut().unwrap().remove(&key);
        } else {
            base[&key] = merged(base[&key].take(), value);
        }
    }
    base
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in {text:?}");
}

/// The client-credentials grant of the input Secret `client`, with `changes` merged in.
fn spec_for(token_url: &str, changes: Value) -> Value {
    let spec = json!({
        "grant": "OAUTH2_CLIENT_CREDENTIALS",
        "accessTokenUrl": token_url,
        "allowInsecureHttp": true,
        "authDataFrom": inputs(&["client"]),
    });
    merged(spec, changes)
}

/// A value for `authDataFrom`.
pub fn inputs(names: &[&str]) -> Value {
    names
        .iter()
        .map(|name| json!({"secretRef": {"name": name}}))
        .collect()
}

/// Changes that turn a spec into the password grant of the input Secret `user`.
pub fn password_grant() -> Value {
    json!({"grant": "OAUTH2_PASSWORD", "authDataFrom": inputs(&["client", "user"])})
}

/// Changes that turn a spec into a code grant. Nothing visits its authorization URL.
pub fn code_grant(input_names: &[&str]) -> Value {
    json!({
        "grant": "OAUTH2_AUTHORIZATION_CODE",
        "authorizationUrl": "https://provider.invalid/authorize",
        "authDataFrom": inputs(input_names),
    })
}

pub fn rig_variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| {
        panic!("{name} is not set. This test needs an API server and Keycloak: run `make test`.")
    })
}

pub fn http_client() -> reqwest::Client {
    reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .timeout(wait::DEADLINE)
        .build()
        .unwrap()
}
