//! A Secret as a workload sees it: keys with text.

use std::{collections::BTreeMap, ops::Index};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jiff::Timestamp;
use k8s_openapi::api::core::v1::Secret;
use kube::api::ObjectMeta;
use serde_json::Value;

#[derive(Clone, Debug)]
pub struct SecretText {
    pub metadata: ObjectMeta,
    pub kind: String,
    pub data: BTreeMap<String, String>,
}

impl SecretText {
    pub fn access_token(&self) -> &str {
        &self["accessToken"]
    }

    pub fn has_owner(&self) -> bool {
        self.metadata.owner_references.iter().flatten().count() > 0
    }

    /// The earlier of what the Secret says and, for a JWT, what the token itself says.
    pub fn expiry(&self) -> Timestamp {
        let stated = self["expiresAt"].parse().unwrap();
        jwt_expiry(self.access_token()).map_or(stated, |own| own.min(stated))
    }
}

fn jwt_expiry(token: &str) -> Option<Timestamp> {
    let claims = BASE64_URL_SAFE_NO_PAD
        .decode(token.split('.').nth(1)?)
        .ok()?;
    let claims: Value = serde_json::from_slice(&claims).ok()?;
    Timestamp::from_second(claims["exp"].as_i64()?).ok()
}

impl From<Secret> for SecretText {
    fn from(secret: Secret) -> Self {
        let data = secret.data.into_iter().flatten();
        Self {
            metadata: secret.metadata,
            kind: secret.type_.unwrap_or_default(),
            data: data
                .map(|(key, bytes)| (key, String::from_utf8_lossy(&bytes.0).into()))
                .collect(),
        }
    }
}

impl Index<&str> for SecretText {
    type Output = String;

    fn index(&self, key: &str) -> &String {
        self.data
            .get(key)
            .unwrap_or_else(|| panic!("no key {key} among {:?}", self.data.keys()))
    }
}
