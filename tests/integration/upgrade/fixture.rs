//! A recording in `tests/formats/`: the objects that one release left in a namespace.

use std::{collections::BTreeMap, fs};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Fixture {
    pub recorded_at: Timestamp,
    pub namespace: String,
    /// Every field of `spec` in the CRD of the release that wrote the objects.
    pub crd_fields: Vec<String>,
    /// The URL that finishes the authorization of the resource `pending-authorization`.
    pub callback: String,
    pub resources: Vec<Value>,
    /// With `stringData` in place of `data`, so that they can be read.
    pub secrets: Vec<Value>,
    pub workloads: Vec<Value>,
}

impl Fixture {
    pub fn all() -> Vec<Self> {
        let mut fixtures = Vec::new();
        for entry in fs::read_dir(repo_path("tests/formats")).unwrap() {
            let entry = entry.unwrap();
            if entry.file_name().to_string_lossy().starts_with("upgrade-") {
                let text = fs::read_to_string(entry.path()).unwrap();
                fixtures.push(serde_json::from_str(&text).unwrap());
            }
        }
        assert!(!fixtures.is_empty(), "tests/formats has no recording");
        fixtures
    }

    pub fn resource(&self, name: &str) -> &Value {
        let found = self.resources.iter().find(|it| name_of(it) == name);
        found.unwrap_or_else(|| panic!("no resource {name} was recorded"))
    }

    pub fn secret(&self, name: &str) -> Option<&Value> {
        self.secrets.iter().find(|it| name_of(it) == name)
    }

    pub fn refresh_token(&self, resource: &str) -> Option<&str> {
        self.secret(&format!("{resource}-grant"))?["stringData"]["refreshToken"].as_str()
    }

    /// The JSON under the key `state` of a resource's grant Secret.
    pub fn grant_state(&self, resource: &str) -> Value {
        let secret = self.secret(&format!("{resource}-grant")).unwrap();
        serde_json::from_str(secret["stringData"]["state"].as_str().unwrap()).unwrap()
    }
}

pub const RECORD_ANNOTATION: &str = "destinationauth.dev/record";

pub fn name_of(object: &Value) -> &str {
    object["metadata"]["name"].as_str().unwrap()
}

pub fn data_of(secret: &Value) -> BTreeMap<String, String> {
    serde_json::from_value(secret["stringData"].clone()).unwrap()
}

/// The record in the annotation of a token Secret.
pub fn record_of(secret: &Value) -> Option<Value> {
    let text = secret["metadata"]["annotations"][RECORD_ANNOTATION].as_str()?;
    Some(serde_json::from_str(text).unwrap())
}
