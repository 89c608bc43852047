//! The token Secret: the keys that workloads read, and a record in an annotation.

use std::collections::BTreeMap;

use jiff::Timestamp;
use k8s_openapi::ByteString;
use serde::{Deserialize, Serialize};

use super::spec_digest::SpecDigest;
use super::token_change::TokenChange;
use crate::api::Credential;
use crate::api::names::{ACCESS_TOKEN, SCOPE};
use crate::oauth::{CredentialBinding, EffectiveSpec, Expiry, IssuedToken, SecretMap};
use crate::redact::REDACTED;
use crate::util::digest;

const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub data: SecretMap,
    pub record: Record,
}

/// All that a restarted operator needs to tell that a token is still good.
///
/// Dashboards show annotations while they hide data, so every digest of a credential here is salted
/// with the access token.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    format: u32,
    /// Counts tokens, so that an older one never replaces a newer, whatever the clocks say.
    pub serial: u64,
    pub issued_at: Timestamp,
    pub expiry: Expiry,
    /// The token before this one expired at the same moment, so renewing early gains nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not", rename = "capped")]
    pub is_session_limited: bool,
    /// Whom the values that came with this token may be sent to.
    #[serde(rename = "audience")]
    pub binding: CredentialBinding,
    #[serde(default, skip_serializing_if = "Option::is_none", rename = "handover")]
    pub change: Option<TokenChange>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_scope_secret: bool,
    returned: Vec<String>,
    spec: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    spec_v2: Option<String>,
    inputs: String,
    checksum: String,
}

impl Token {
    pub fn new(
        issued: IssuedToken,
        issued_at: Timestamp,
        binding: CredentialBinding,
        spec: &SpecDigest,
        inputs_digest: &str,
        serial: u64,
    ) -> Self {
        let IssuedToken {
            data,
            returned,
            expiry,
            is_scope_secret,
        } = issued;
        let spec = spec.map(|digest| salted(&data, digest));
        let record = Record {
            format: FORMAT,
            serial,
            issued_at,
            expiry,
            is_session_limited: false,
            binding,
            change: None,
            is_scope_secret,
            returned,
            spec: spec.v1,
            spec_v2: spec.v2,
            inputs: salted(&data, inputs_digest),
            checksum: checksum(&data),
        };
        Self { data, record }
    }

    /// The same token, recorded as issued for another spec.
    #[must_use]
    pub fn with_spec(&self, spec: &SpecDigest) -> Self {
        let spec = spec.map(|digest| salted(&self.data, digest));
        let record = Record {
            serial: self.record.serial.saturating_add(1),
            spec: spec.v1,
            spec_v2: spec.v2,
            ..self.record.clone()
        };
        Self {
            data: self.data.clone(),
            record,
        }
    }

    /// `None` if the Secret was edited.
    pub(super) fn decode(data: BTreeMap<String, ByteString>, record: &str) -> Option<Self> {
        let record: Record = serde_json::from_str(record).ok()?;
        let texts = data
            .into_iter()
            .map(|(key, bytes)| Some((key, Credential::new(String::from_utf8(bytes.0).ok()?))));
        let data = texts.collect::<Option<SecretMap>>()?;
        (record.format == FORMAT && record.checksum == checksum(&data))
            .then_some(Self { data, record })
    }

    pub fn access_token(&self) -> &str {
        access_token(&self.data)
    }

    /// The scope, fit for status.
    pub fn scope(&self) -> Option<&str> {
        self.data.get(SCOPE).map(|scope| {
            if self.record.is_scope_secret {
                REDACTED
            } else {
                scope.expose()
            }
        })
    }

    /// The values that came with it, for the next request's templates.
    pub fn returned(&self) -> SecretMap {
        self.record
            .returned
            .iter()
            .filter_map(|name| Some((name.clone(), self.data.get(name)?.clone())))
            .collect()
    }

    pub fn is_for_spec(&self, spec: &SpecDigest) -> bool {
        spec.map(|digest| salted(&self.data, digest))
            .matches(&self.record.spec, self.record.spec_v2.as_deref())
    }

    /// Whether it was issued for this spec and these inputs.
    pub fn is_current(&self, spec: &SpecDigest, effective: &EffectiveSpec) -> bool {
        self.is_for_spec(spec)
            && self.record.inputs == salted(&self.data, effective.inputs_digest())
    }

    pub fn expires_at(&self) -> Option<Timestamp> {
        self.record.expiry.at()
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at().is_some_and(|at| at <= now)
    }
}

fn access_token(data: &SecretMap) -> &str {
    data.get(ACCESS_TOKEN)
        .map(Credential::expose)
        .unwrap_or_default()
}

fn salted(data: &SecretMap, text: &str) -> String {
    digest::of([access_token(data), text])
}

fn checksum(data: &SecretMap) -> String {
    digest::of(
        data.iter()
            .flat_map(|(key, text)| [key.as_str(), text.expose()]),
    )
}
