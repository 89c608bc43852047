//! The token Secret: the keys that workloads read, and a record in an annotation.

use std::collections::BTreeMap;

use jiff::Timestamp;
use k8s_openapi::ByteString;
use serde::{Deserialize, Serialize};

use super::Handover;
use crate::api::Credential;
use crate::api::names::{ACCESS_TOKEN, SCOPE};
use crate::oauth::{Audience, Expiry, Issued, REDACTED, Texts, digest};

const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub data: Texts,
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub capped: bool,
    /// Whom the values that came with this token may be sent to.
    pub audience: Audience,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handover: Option<Handover>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_scope_secret: bool,
    returned: Vec<String>,
    spec: String,
    inputs: String,
    checksum: String,
}

impl Token {
    pub fn new(
        issued: Issued,
        issued_at: Timestamp,
        audience: Audience,
        digests: (&str, &str),
        serial: u64,
    ) -> Self {
        let Issued {
            data,
            returned,
            expiry,
            is_scope_secret,
        } = issued;
        let salted = |text| salted(&data, text);
        let (spec, inputs, checksum) = (salted(digests.0), salted(digests.1), checksum(&data));
        let (capped, handover) = (false, None);
        let record = Record {
            format: FORMAT,
            serial,
            issued_at,
            expiry,
            capped,
            audience,
            handover,
            is_scope_secret,
            returned,
            spec,
            inputs,
            checksum,
        };
        Self { data, record }
    }

    /// `None` if the Secret was edited.
    pub(super) fn decode(data: BTreeMap<String, ByteString>, record: &str) -> Option<Self> {
        let record: Record = serde_json::from_str(record).ok()?;
        let texts = data
            .into_iter()
            .map(|(key, bytes)| Some((key, Credential::new(String::from_utf8(bytes.0).ok()?))));
        let data = texts.collect::<Option<Texts>>()?;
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
    pub fn returned(&self) -> Texts {
        self.record
            .returned
            .iter()
            .filter_map(|name| Some((name.clone(), self.data.get(name)?.clone())))
            .collect()
    }

    pub fn is_for_spec(&self, spec_digest: &str) -> bool {
        self.record.spec == salted(&self.data, spec_digest)
    }

    pub fn is_for_inputs(&self, inputs_digest: &str) -> bool {
        self.record.inputs == salted(&self.data, inputs_digest)
    }

    pub fn expires_at(&self) -> Option<Timestamp> {
        self.record.expiry.at()
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at().is_some_and(|at| at <= now)
    }
}

fn access_token(data: &Texts) -> &str {
    data.get(ACCESS_TOKEN)
        .map(Credential::expose)
        .unwrap_or_default()
}

fn salted(data: &Texts, text: &str) -> String {
    digest::of([access_token(data), text])
}

fn checksum(data: &Texts) -> String {
    digest::of(
        data.iter()
            .flat_map(|(key, text)| [key.as_str(), text.expose()]),
    )
}
