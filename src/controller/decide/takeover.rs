//! What to do about a request that another process recorded and has not finished.

use jiff::{SignedDuration, Timestamp};

use super::choose::Choice;
use super::{Moment, Reconciler};
use crate::api::Reason;
use crate::controller::stored::Grant;
use crate::oauth::{Problem, later};

/// When a resource changes shards in mid-exchange, the old shard's result is only a moment away.
const NO_ALARM: SignedDuration = SignedDuration::from_secs(10);

pub struct Takeover {
    pub at: Timestamp,
    pub problem: Option<Problem>,
}

impl Reconciler {
    /// When another process's unfinished attempt may be given up on.
    ///
    /// If that process died, sending its refresh token again is the only hope. If it is merely frozen or
    /// cut off, it holds the successor, and a second use makes many providers revoke both. So wait as
    /// long as that is free, and long enough for a slow reply even if it is not.
    pub(super) fn takeover(
        &mut self,
        grant: &Grant,
        choice: &Choice,
        moment: &mut Moment,
    ) -> Option<Takeover> {
        let Some(attempt) = grant
            .attempt
            .as_ref()
            .filter(|_| self.is_foreign_attempt(grant))
        else {
            self.foreign_attempt = None;
            return None;
        };
        if !choice.spends() {
            return None;
        }
        // Our own clock measures the wait, because the other process's may differ.
        self.foreign_attempt
            .take_if(|(watched, since)| watched != attempt || *since > moment.now);
        let (_, since) = *self
            .foreign_attempt
            .get_or_insert_with(|| (attempt.clone(), moment.now));
        let timeout = choice.exchange.request.timeout;
        let least = later(since, timeout + SignedDuration::from_secs(30));
        let free = self
            .token
            .as_ref()
            .filter(|_| choice.submission.is_none())
            .and_then(|token| token.expires_at())
            .map(|at| later(at, -timeout));
        let at = least.max(
            free.unwrap_or(least)
                .min(later(since, SignedDuration::from_mins(10))),
        );
        let message = format!(
            "Another operator process began a request at {:.0} and has not stored its result. \
             Unless it does, the request is repeated at {at:.0}.",
            attempt.at
        );
        let has_token = self
            .token
            .as_ref()
            .is_some_and(|token| !token.has_expired(moment.now));
        // From the attempt's own time, so that a restart does not withdraw the warning.
        let is_alarming = !has_token || moment.has_reached(later(since.min(attempt.at), NO_ALARM));
        Some(Takeover {
            at,
            problem: is_alarming.then(|| Problem::new(Reason::ProviderUnavailable, message)),
        })
    }
}
