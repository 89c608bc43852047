//! The part of a token's record that says whom it is news to.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Token;
use crate::api::{Consumers, Workloads};
use crate::oauth::digest;

const MOUNTS: &str = "mounts";

/// The arrival of a different access token, while `spec.consumers` was set.
///
/// It is written together with the token. A workload alone could not tell a restarted operator
/// whether the last one died before rolling it, or `consumers` was added after the token came.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Handover {
    pub at: Timestamp,
    /// The resource had no token before, so its workloads were waiting for this one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_first: bool,
    /// The entries of `spec.consumers` at the time.
    to: Vec<String>,
}

impl Handover {
    pub fn new(consumers: &Consumers, is_first: bool, at: Timestamp) -> Self {
        let mounts = (consumers.sync_mounts == Some(true)).then(|| MOUNTS.to_owned());
        Self {
            at,
            is_first,
            to: mounts
                .into_iter()
                .chain(consumers.restart.iter().flatten().map(id))
                .collect(),
        }
    }

    /// The handover of `new`, which follows `held`. The same token again is no news.
    pub fn of(
        new: &Token,
        held: Option<&Token>,
        was_ever_published: bool,
        consumers: Option<&Consumers>,
        now: Timestamp,
    ) -> Option<Self> {
        match held {
            Some(held) if held.access_token() == new.access_token() => held.record.handover.clone(),
            _ => Some(Self::new(
                consumers?,
                held.is_none() && !was_ever_published,
                now,
            )),
        }
    }

    pub fn is_to_mounts(&self) -> bool {
        self.to.iter().any(|entry| entry == MOUNTS)
    }

    pub fn is_to(&self, workloads: &Workloads) -> bool {
        self.to.contains(&id(workloads))
    }
}

fn id(workloads: &Workloads) -> String {
    digest::of([serde_json::to_vec(workloads).unwrap_or_default()])
}
