//! The rules of leader election. Pure: a Lease and the time go in, and the Lease to write comes out.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::LeaseSpec;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use tokio::time::Instant;

/// How long others wait for a Lease that has stopped changing.
const DURATION_SECONDS: u8 = 15;
/// How long a leader acts on one renewal. The rest of the duration is the margin for its last request.
pub const TENURE: Duration = Duration::from_secs(10);
pub const INTERVAL: Duration = Duration::from_secs(2);
/// How long a renewal may take. It leaves time for a second try, so one hung call does not end a term.
pub const PATIENCE: Duration = Duration::from_secs(4);
/// How long a leader that is stopping keeps the Lease for its last exchanges. Nothing is renewed meanwhile.
pub const HANDOVER: Duration = Duration::from_secs(3);

/// Watches a Lease for signs of life. Only our own monotonic clock counts, so clocks need not agree.
#[derive(Default)]
pub struct Candidate {
    unchanged_since: Option<(LeaseSpec, Instant)>,
}

impl Candidate {
    pub fn may_take(&mut self, lease: &LeaseSpec, identity: &str, now: Instant) -> bool {
        self.unchanged_since.take_if(|(seen, _)| seen != lease);
        let (_, since) = self
            .unchanged_since
            .get_or_insert_with(|| (lease.clone(), now));
        let duration = lease
            .lease_duration_seconds
            .and_then(|seconds| u64::try_from(seconds).ok());
        let has_lapsed =
            now - *since >= Duration::from_secs(duration.unwrap_or(DURATION_SECONDS.into()));
        lease
            .holder_identity
            .as_deref()
            .is_none_or(|holder| holder.is_empty() || holder == identity)
            || has_lapsed
    }

    /// The holder may have been as unable to reach the API server as we were, so its time starts over.
    pub fn lost_sight(&mut self) {
        self.unchanged_since = None;
    }
}

pub fn is_held_by(lease: &LeaseSpec, identity: &str) -> bool {
    lease.holder_identity.as_deref() == Some(identity)
}

pub fn held(lease: LeaseSpec, identity: &str, now: Timestamp) -> LeaseSpec {
    let is_renewal = is_held_by(&lease, identity);
    LeaseSpec {
        holder_identity: Some(identity.to_owned()),
        lease_duration_seconds: Some(DURATION_SECONDS.into()),
        renew_time: Some(MicroTime(now)),
        acquire_time: lease
            .acquire_time
            .clone()
            .filter(|_| is_renewal)
            .or(Some(MicroTime(now))),
        lease_transitions: Some(
            lease
                .lease_transitions
                .map_or(0, |count| count.saturating_add((!is_renewal).into())),
        ),
        ..lease
    }
}

pub fn released(lease: LeaseSpec) -> LeaseSpec {
    LeaseSpec {
        holder_identity: None,
        ..lease
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn renewed(by: &str, second: i64) -> LeaseSpec {
        held(
            LeaseSpec::default(),
            by,
            Timestamp::from_second(second).unwrap(),
        )
    }

    #[test]
    fn a_lease_is_taken_only_after_it_was_seen_unchanged_for_its_whole_duration() {
        let (mut candidate, start) = (Candidate::default(), Instant::now());
        let mut may_take = |lease: &LeaseSpec, after| {
            candidate.may_take(lease, "us", start + Duration::from_secs(after))
        };
        assert!(!may_take(&renewed("them", 0), 0));
        assert!(!may_take(&renewed("them", 1), 14));
        assert!(!may_take(&renewed("them", 1), 28));
        assert!(may_take(&renewed("them", 1), 29));
    }

    #[test]
    fn a_released_lease_is_taken_at_once() {
        assert!(Candidate::default().may_take(&released(renewed("them", 0)), "us", Instant::now()));
    }

    #[test]
    fn an_outage_does_not_count_against_the_holder() {
        let (mut candidate, start) = (Candidate::default(), Instant::now());
        candidate.may_take(&renewed("them", 0), "us", start);
        candidate.lost_sight();
        assert!(!candidate.may_take(&renewed("them", 0), "us", start + Duration::from_mins(5)));
    }
}
