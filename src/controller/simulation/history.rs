//! What has happened in a history that bears on the promises, and the limits that excuse a broken one.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};

use crate::state::SpecDigest;

/// How long after a fault of the provider or the API server a token may still be missing: the longest
/// wait for an unfinished attempt, or a backoff that a few failures can reach.
const RECOVERY: SignedDuration = SignedDuration::from_mins(11);

/// The circumstances of a request.
#[derive(Clone, PartialEq)]
pub struct Asked {
    pub at: Timestamp,
    pub spec: SpecDigest,
    /// The inputs that bear on a token.
    pub inputs: String,
}

#[derive(Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct History {
    /// A user has given a grant, and it has not been lost since.
    pub has_grant: bool,
    /// The only copy of the working refresh token was destroyed or is out of reach, which no client can prevent.
    pub is_loss_unavoidable: bool,
    /// The spec is suspended, or names another host.
    pub is_obstructed: bool,
    pub clock_has_jumped: bool,
    /// A write took effect, and its caller was told that it failed.
    pub has_unacknowledged_write: bool,

    /// Every refresh token that the grant Secret has held.
    pub stored: Vec<usize>,

    /// The access token in the Secret at the last step.
    pub published: Option<usize>,
    /// For each access token.
    pub asked: BTreeMap<usize, Asked>,
    /// The refresh tokens that a user has put into the input Secret.
    pub supplied: Vec<usize>,
    /// The version of the input Secret at the latest token request.
    pub input_version: String,
    /// The same, when status was last written.
    pub reported_input_version: Option<String>,
    /// When the latest rotation was asked for.
    pub rotated_at: Option<Timestamp>,
    last_disturbed_at: Option<Timestamp>,
    /// When each fault ended that could keep a request from being repeated.
    obstacles: Vec<Timestamp>,
}

impl History {
    /// Notes a fault that lasts until then, and may delay a renewal.
    pub fn disturb(&mut self, until: Timestamp) {
        self.begin_recovery(until);
        self.note_obstacle(until);
    }

    pub fn begin_recovery(&mut self, now: Timestamp) {
        self.last_disturbed_at = self.last_disturbed_at.max(Some(now));
    }

    pub fn note_obstacle(&mut self, until: Timestamp) {
        self.obstacles.push(until);
    }

    pub fn is_recovering(&self, now: Timestamp) -> bool {
        self.last_disturbed_at.is_some_and(|at| now < at + RECOVERY)
    }

    pub fn obstacles_since(&self, start: Timestamp) -> usize {
        self.obstacles.iter().filter(|end| **end >= start).count()
    }
}
