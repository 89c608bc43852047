//! The part of the grant Secret through which the connect page and the reconciler talk.
//!
//! The reconciler offers a [`Link`]. The page records a [`Submission`], for the code grant by way of an
//! [`Authorization`]. The reconciler runs the grant with it and answers with an [`Outcome`]. So any
//! replica can serve the page, and only the leader ever calls the provider.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::api::{Credential, ValidationFailure};
use crate::oauth::{Audience, Device, Entered, Texts};

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Consent {
    pub link: Option<Link>,
    /// The last value of the link annotation that was acted on.
    pub link_request: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub authorizations: Vec<Authorization>,
    pub submission: Option<Submission>,
    pub outcome: Option<Outcome>,
}

impl Consent {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Removes whatever has expired.
    pub fn sweep(&mut self, mut has_passed: impl FnMut(Timestamp) -> bool) {
        self.link.take_if(|link| has_passed(link.expires_at));
        self.authorizations
            .retain(|authorization| !has_passed(authorization.expires_at));
        self.outcome
            .take_if(|outcome| has_passed(outcome.expires_at));
    }
}

/// Whoever has it decides whose account the workloads use. It works until one submission succeeds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Link {
    /// `<public URL>/connect/<namespace>/<name>/<secret>`.
    pub url: Credential,
    pub secret: Credential,
    /// It was asked for, and so stands even while no person is needed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_requested: bool,
    pub expires_at: Timestamp,
}

/// A person who was sent to the provider and has not come back.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Authorization {
    /// The digest of `state`.
    pub state: String,
    /// The digest of the cookie of the browser that began.
    pub browser: String,
    /// The digest of the secret of the link that began it, which must still work at the callback.
    pub link: String,
    /// The digest of the spec and values at that time. With the callback's values they decide the
    /// audience, so an edit meanwhile cannot redirect the code or what was entered.
    pub settings: String,
    pub verifier: Option<Credential>,
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub fields: Texts,
    pub expires_at: Timestamp,
}

/// What a person and the provider's callback gave the page. Nothing stored changes unless it works.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    pub connection: Connection,
    /// For the code grant: `authorizationCode`, `redirectUri` and, with PKCE, `codeVerifier`.
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub code: Texts,
    /// For the device grant: what the reconciler got from the provider, and the page shows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<Device>,
}

/// Values that came through the page, and where they were meant to go.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    /// Unguessable, and chosen by the page, which finds the outcome by it.
    pub id: String,
    pub entered: Entered,
    pub audience: Audience,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    /// The id of the submission.
    pub id: String,
    /// Why it did not work, with no credential in it. `None` means connected.
    pub refusal: Option<String>,
    /// The account is connected, but nothing came with which to renew its token.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub will_lapse: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub validations: Vec<ValidationFailure>,
    pub expires_at: Timestamp,
}
