//! The rules of leader election. Pure: a Lease and the time go in, and the Lease to write comes out.

use std::time::Duration;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::LeaseSpec;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use tokio::time::Instant;

/// How long others wait for a Lease that has stopped changing.
const LEASE_DURATION_SECONDS: u8 = 15;
/// How long a leader acts on one renewal. The rest of the duration is the margin for its last request.
pub const RENEW_DEADLINE: Duration = Duration::from_secs(10);
pub const RETRY_PERIOD: Duration = Duration::from_secs(2);
/// How long a renewal may take. It leaves time for a retry, so one hung call does not end a term.
pub const RENEW_TIMEOUT: Duration = Duration::from_secs(4);
/// How long a leader that is stopping keeps the Lease for its last requests. No token is renewed meanwhile.
pub const SHUTDOWN_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// Watches a Lease for changes. Only our own monotonic clock counts, so clocks need not agree.
#[derive(Default)]
pub struct Candidate {
    unchanged_since: Option<(LeaseSpec, Instant)>,
}

impl Candidate {
    pub fn may_take(&mut self, lease: &LeaseSpec, identity: &str, now: Instant) -> bool {
        let since = match &self.unchanged_since {
            Some((seen, since)) if seen == lease => *since,
            _ => now,
        };
        self.unchanged_since = Some((lease.clone(), since));
        let duration = lease
            .lease_duration_seconds
            .and_then(|seconds| u64::try_from(seconds).ok());
        let has_expired =
            now - since >= Duration::from_secs(duration.unwrap_or(LEASE_DURATION_SECONDS.into()));
        lease
            .holder_identity
            .as_deref()
            .is_none_or(|holder| holder.is_empty() || holder == identity)
            || has_expired
    }

    /// The holder may have been as unable to reach the API server as we were, so its time starts over.
    pub fn reset(&mut self) {
        self.unchanged_since = None;
    }
}

pub fn is_held_by(lease: &LeaseSpec, identity: &str) -> bool {
    lease.holder_identity.as_deref() == Some(identity)
}

pub fn held(lease: LeaseSpec, identity: &str, now: Timestamp) -> LeaseSpec {
    let is_renewal = is_held_by(&lease, identity);
    let acquire_time = match &lease.acquire_time {
        Some(time) if is_renewal => time.clone(),
        _ => MicroTime(now),
    };
    LeaseSpec {
        holder_identity: Some(identity.to_owned()),
        lease_duration_seconds: Some(LEASE_DURATION_SECONDS.into()),
        renew_time: Some(MicroTime(now)),
        acquire_time: Some(acquire_time),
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
        candidate.reset();
        assert!(!candidate.may_take(&renewed("them", 0), "us", start + Duration::from_mins(5)));
    }
}
