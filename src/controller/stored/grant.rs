//! The grant Secret: what cannot be obtained again.
//!
//! | Key | Holds |
//! |---|---|
//! | `refreshToken` | The refresh token to use next |
//! | `consentUrl` | The link to the connect page, while a person is needed |
//! | `state` | The rest of [`Grant`], as JSON |
//! | `format` | The version of this layout |
//! | `checksum` | A digest of the other keys, which tells an edit from a write of ours |

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use k8s_openapi::ByteString;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Connection, Consent, Content};
use crate::api::Credential;
use crate::api::names::{CONSENT_URL, REFRESH_TOKEN};
use crate::oauth::{Audience, Discovered, Texts, digest};

const FORMAT: &str = "1";
const FORMAT_KEY: &str = "format";
const STATE_KEY: &str = "state";
const CHECKSUM_KEY: &str = "checksum";

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Grant {
    /// Counts writes, so that an old copy put back over this one is seen for what it is.
    pub serial: u64,
    pub chain: Option<Chain>,
    pub attempt: Option<Attempt>,
    /// When a request last spent a refresh token and its reply never arrived.
    pub reply_lost_at: Option<Timestamp>,
    pub refused: Option<Refused>,
    /// Digests of supplied refresh tokens that have been replaced, and must never be sent again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub replaced: Vec<String>,
    /// What the person who connected the account entered.
    pub connection: Option<Connection>,
    #[serde(skip_serializing_if = "Consent::is_empty")]
    pub consent: Consent,
    /// The issuer's endpoints. They could be fetched again, but not by the connect page, and not while
    /// the issuer is down.
    pub discovered: Option<Discovered>,
}

/// A refresh token, and what holds for it and its successors.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Chain {
    /// Stored under its own key.
    #[serde(skip, default = "no_token")]
    pub token: Credential,
    /// Set when the chain begins, and never widened.
    pub audience: Audience,
    /// The digest of the supplied refresh token that it replaces.
    pub supplied: Option<String>,
    /// For a chain that the operator can begin again unaided: the digest of the spec and inputs that began it.
    pub begun_with: Option<String>,
    pub expires_at: Option<Timestamp>,
    /// Renewing does not move `expires_at`: the provider limits the whole session.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub capped: bool,
    pub renewed_at: Timestamp,
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub captured: Texts,
}

fn no_token() -> Credential {
    Credential::new("")
}

/// A request that spends something single-use. Recorded before it is sent, and removed with its result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attempt {
    pub id: String,
    pub at: Timestamp,
}

/// The provider's word that a refresh token is dead.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refused {
    /// The token's digest.
    pub token: String,
    /// The digest of the spec and inputs that sent it. Refused because of a wrong URL, it is not dead.
    pub setup: String,
    pub message: String,
}

impl Grant {
    /// One empty grant, shared by all the resources that need none.
    pub fn none() -> Arc<Self> {
        static NONE: LazyLock<Arc<Grant>> = LazyLock::new(Arc::default);
        Arc::clone(&NONE)
    }

    /// The one being tried, or else the one that worked.
    pub fn newest_connection(&self) -> Option<&Connection> {
        self.consent
            .submission
            .as_ref()
            .map(|submission| &submission.connection)
            .or(self.connection.as_ref())
    }

    pub fn is_empty(&self) -> bool {
        *self
            == Self {
                serial: self.serial,
                ..Self::default()
            }
    }

    pub(super) fn encode(&self) -> BTreeMap<String, ByteString> {
        let mut texts = vec![
            (FORMAT_KEY, FORMAT.to_owned()),
            (STATE_KEY, serde_json::to_string(self).unwrap_or_default()),
        ];
        texts.extend(
            self.chain
                .as_ref()
                .map(|chain| (REFRESH_TOKEN, chain.token.expose().to_owned())),
        );
        texts.extend(
            self.consent
                .link
                .as_ref()
                .map(|link| (CONSENT_URL, link.url.expose().to_owned())),
        );
        let mut data: BTreeMap<_, _> = texts
            .into_iter()
            .map(|(key, text)| (key.to_owned(), ByteString(text.into_bytes())))
            .collect();
        data.insert(CHECKSUM_KEY.to_owned(), checksum(&data));
        data
    }

    pub(super) fn decode(mut data: BTreeMap<String, ByteString>) -> Content {
        let is_intact = data.remove(CHECKSUM_KEY) == Some(checksum(&data));
        let text = |key: &str| {
            data.get(key)
                .and_then(|bytes| str::from_utf8(&bytes.0).ok())
        };
        if is_intact && text(FORMAT_KEY) != Some(FORMAT) {
            return Content::NewerFormat;
        }
        let Some(mut grant) =
            text(STATE_KEY).and_then(|state| serde_json::from_str::<Self>(state).ok())
        else {
            return Content::Damaged;
        };
        let token = text(REFRESH_TOKEN)
            .map(str::trim)
            .filter(|token| !token.is_empty())
            .map(Credential::new);
        grant.chain = grant
            .chain
            .zip(token)
            .map(|(chain, token)| Chain { token, ..chain });
        if is_intact {
            Content::Grant(grant.into())
        } else {
            Content::EditedGrant(grant.into())
        }
    }
}

fn checksum(data: &BTreeMap<String, ByteString>) -> ByteString {
    ByteString(
        digest::of(
            data.iter()
                .flat_map(|(key, bytes)| [key.as_bytes(), &bytes.0]),
        )
        .into_bytes(),
    )
}
