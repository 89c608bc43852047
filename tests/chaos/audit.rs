//! Checks the ledger: a refresh token is used twice only within its grace period, or if a SIGKILL lost the first
//! result.

use std::collections::{BTreeMap, BTreeSet};

use crate::ledger::Entry;

/// A kill later than this many seconds after a response is no excuse for not having stored it.
const LONGEST_WRITE: f64 = 5.0;
/// A request can reach the ledger this many seconds after its sender died.
const LONGEST_DELIVERY: f64 = 1.0;

pub struct Kill {
    pub at: f64,
    /// The refresh tokens whose attempt was recorded, and its result not, when the process died.
    pub unfinished: BTreeSet<String>,
    /// The clients that those belong to.
    pub clients: BTreeSet<String>,
}

impl Kill {
    fn interrupted(&self, entry: &Entry, token: &str) -> bool {
        let earliest = entry.received_at - LONGEST_DELIVERY;
        let latest = entry.answered_at.unwrap_or(self.at) + LONGEST_WRITE;
        self.unfinished.contains(token) && (earliest..=latest).contains(&self.at)
    }
}

/// A family is revoked only by a second use, so this also covers every lost grant.
pub fn violations(entries: &[Entry], kills: &[Kill]) -> Vec<String> {
    let mut violations = Vec::new();
    let mut last_use: BTreeMap<&str, &Entry> = BTreeMap::new();
    for entry in entries {
        let Some(token) = entry.refresh_token.as_deref() else {
            continue;
        };
        if let Some(previous) = last_use.get(token)
            && !entry.is_within_grace
            && !kills.iter().any(|kill| kill.interrupted(previous, token))
        {
            violations.push(format!(
                "{} sent a refresh token again {:.1} s after it was {}",
                entry.client,
                entry.received_at - previous.received_at,
                previous.outcome.unwrap().name(),
            ));
        }
        // A request that failed in an outage has used nothing, and told its sender nothing.
        if entry.committed_at.is_some() {
            last_use.insert(token, entry);
        }
    }
    violations
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ledger::Outcome;

    fn issued(received_at: f64) -> Entry {
        Entry {
            client: "app".into(),
            refresh_token: Some("one".into()),
            received_at,
            outcome: Some(Outcome::Issued),
            is_within_grace: false,
            committed_at: Some(received_at + 1.0),
            answered_at: Some(received_at + 2.0),
        }
    }

    #[test]
    fn a_second_use_is_a_violation() {
        assert_eq!(
            violations(&[issued(10.0), issued(70.0)], &[]),
            ["app sent a refresh token again 60.0 s after it was issued"]
        );
    }

    #[test]
    fn only_a_kill_during_the_first_use_with_the_attempt_recorded_excuses_the_second() {
        for (at, token, count) in [
            (9.5, "one", 0),
            (16.5, "one", 0),
            (8.5, "one", 1),
            (17.5, "one", 1),
            (11.0, "other", 1),
        ] {
            let unfinished = [token.to_owned()].into();
            let found = violations(
                &[issued(10.0), issued(70.0)],
                &[Kill {
                    at,
                    unfinished,
                    clients: BTreeSet::new(),
                }],
            );
            assert_eq!(found.len(), count, "a kill at {at} with {token}");
        }
    }

    #[test]
    fn a_retry_after_an_outage_is_a_first_use() {
        let failed = Entry {
            outcome: Some(Outcome::Unavailable),
            committed_at: None,
            ..issued(10.0)
        };
        assert!(violations(&[failed, issued(70.0)], &[]).is_empty());
    }
}
