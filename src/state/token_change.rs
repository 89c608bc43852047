//! The part of a token's record that says which consumers must be told of it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::api::{Consumers, Workloads};
use crate::util::digest;

const MOUNTS: &str = "mounts";

/// The arrival of a different access token, while `spec.consumers` was set.
///
/// It is written together with the token. A workload alone could not tell a restarted operator
/// whether the last one died before rolling it, or `consumers` was added after the token came.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TokenChange {
    pub at: Timestamp,
    /// The resource had no token before, so its workloads were waiting for this one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_first: bool,
    /// The entries of `spec.consumers` at the time.
    to: Vec<String>,
}

impl TokenChange {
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

    pub fn applies_to_mounts(&self) -> bool {
        self.to.iter().any(|entry| entry == MOUNTS)
    }

    pub fn applies_to(&self, workloads: &Workloads) -> bool {
        self.to.contains(&id(workloads))
    }
}

fn id(workloads: &Workloads) -> String {
    digest::of([serde_json::to_vec(workloads).unwrap_or_default()])
}
