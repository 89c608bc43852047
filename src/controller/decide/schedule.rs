//! When the next request is due.

use jiff::{RoundMode, SignedDuration, Timestamp, TimestampRound, Unit};

use super::plan::AT_ONCE;
use crate::api::{Reason, Refresh};
use crate::controller::Resource;
use crate::controller::stored::{Chain, Token};
use crate::oauth::{Expiry, Failure, FailureKind, Problem, digest, later};

/// No resource is ever asked for more often than this.
pub const LEAST_INTERVAL: SignedDuration = seconds(1);
/// How far two statements of one deadline can differ: lifetimes are whole seconds, counted across a network.
const DEADLINE_NOISE: SignedDuration = seconds(2);
const LONGEST_WAIT: SignedDuration = SignedDuration::from_hours(1);

const fn seconds(count: i64) -> SignedDuration {
    SignedDuration::from_secs(count)
}

/// When to renew a good token. `chain` is the one that the renewal would use.
pub fn renewal(
    token: &Token,
    chain: Option<&Chain>,
    settings: &Refresh,
    now: Timestamp,
) -> Timestamp {
    let issued_at = token.record.issued_at;
    // The clock was set back, so the token's age is unknown.
    if issued_at > later(now, seconds(60)) {
        return AT_ONCE;
    }
    let fraction = digest::fraction(token.access_token());
    let jitter = |from: Timestamp, span: SignedDuration| jittered(from, span, fraction);
    let two_thirds =
        |from: Timestamp, to: Timestamp| jitter(from, to.duration_since(from).mul_f64(2.0 / 3.0));

    let for_token = match token.record.expiry {
        // Each renewal would end at the same moment, and come sooner than the last.
        Expiry::Stated(at)
            if token.record.capped && chain.is_some_and(|chain| chain.begun_with.is_none()) =>
        {
            Some(later(at, LEAST_INTERVAL))
        }
        Expiry::Stated(at) if token.record.capped && at.duration_since(issued_at) < seconds(6) => {
            Some(later(at, LEAST_INTERVAL))
        }
        Expiry::Stated(at) | Expiry::Assumed(at) => {
            Some(match settings.before.map(crate::api::GoDuration::get) {
                // The jitter stays inside the lead: a provider may refuse to renew any earlier.
                Some(before) if before < at.duration_since(issued_at) => jitter(at, -before),
                _ => two_thirds(issued_at, at),
            })
        }
        Expiry::Zero(since) => Some(ever_more_slowly(since, issued_at)),
        Expiry::Unknown => None,
    };
    let for_chain = chain.and_then(|chain| match chain.expires_at? {
        // One last renewal gets the most out of a session that cannot be extended.
        at if chain.capped => Some(later(at, seconds(-10)))
            .filter(|last| *last > chain.renewed_at && !token.record.capped),
        at => Some(two_thirds(chain.renewed_at, at)),
    });
    let at_the_latest = jitter(issued_at, settings.max_interval());
    for_token
        .into_iter()
        .chain(for_chain)
        .fold(at_the_latest, Timestamp::min)
}

/// `span` after `from`, less `fraction` of a tenth of it. It is a whole second where the jitter leaves room,
/// because renewals that run together cost far less CPU than those that each wake the process.
fn jittered(from: Timestamp, span: SignedDuration, fraction: f64) -> Timestamp {
    let at = |fraction: f64| later(from, span.mul_f64(1.0 - 0.1 * fraction));
    let (earliest, planned) = (at(0.0).min(at(1.0)), at(fraction));
    Timestamp::from_second(planned.as_second())
        .ok()
        .filter(|second| *second >= earliest)
        .unwrap_or(planned)
}

/// When to ask again after the provider returned the token that we already have.
pub fn after_same_token(token: &Token, settings: &Refresh, now: Timestamp) -> Timestamp {
    let at = match token.record.expiry {
        Expiry::Stated(at) | Expiry::Assumed(at) if at > now => at,
        Expiry::Stated(since) | Expiry::Assumed(since) | Expiry::Zero(since) => {
            ever_more_slowly(since, now)
        }
        Expiry::Unknown => Timestamp::MAX,
    };
    whole_second(
        later(at, SignedDuration::from_millis(250)).min(later(now, settings.max_interval())),
    )
}

/// Waits as long again as the matter has already lasted, which doubles the interval and needs no counter.
fn ever_more_slowly(since: Timestamp, last_asked: Timestamp) -> Timestamp {
    later(last_asked, last_asked.duration_since(since).max(seconds(2)))
}

/// When to try again after the `failures`th failure in a row. `None` waits for a person.
pub fn retry(
    failure: &Failure,
    failures: i32,
    expires_at: Option<Timestamp>,
    sent_at: Timestamp,
    now: Timestamp,
) -> Option<Timestamp> {
    let doubling = |first: i64, longest: SignedDuration| {
        let jitter = 1.0 - 0.25 * digest::fraction(&sent_at.to_string());
        seconds(first << (failures - 1).clamp(0, 16))
            .min(longest)
            .mul_f64(jitter)
    };
    let remaining = expires_at
        .map(|at| at.duration_since(now))
        .filter(SignedDuration::is_positive);
    let delay = match failure.kind {
        FailureKind::PasswordRefused => return None,
        FailureKind::Transient | FailureKind::ReplyLost => {
            let delay = doubling(2, SignedDuration::from_mins(5));
            remaining.map_or(delay, |remaining| delay.min(remaining / 2))
        }
        FailureKind::Refused | FailureKind::RefreshTokenDead => {
            let delay = doubling(30, LONGEST_WAIT);
            // One last try, for a provider that renews only near the end.
            let last_try = remaining
                .map(|it| it - seconds(10))
                .filter(|it| *it > DEADLINE_NOISE);
            last_try.map_or(delay, |last_try| delay.min(last_try))
        }
    };
    let asked = failure.retry_after.unwrap_or_default().min(LONGEST_WAIT);
    Some(whole_second(later(now, delay.max(asked))))
}

/// Rounds up, because status keeps whole seconds and a restart must not make the request early.
fn whole_second(time: Timestamp) -> Timestamp {
    time.round(
        TimestampRound::new()
            .smallest(Unit::Second)
            .mode(RoundMode::Ceil),
    )
    .unwrap_or(time)
}

pub fn is_same_deadline(old: Timestamp, new: Timestamp) -> bool {
    old.duration_until(new).abs() <= DEADLINE_NOISE
}

/// Whether a deadline that counts from each renewal would have moved visibly between these two.
pub fn would_have_moved(earlier: Timestamp, now: Timestamp) -> bool {
    now.duration_since(earlier) > DEADLINE_NOISE * 2
}

/// Warns that the provider is about to end a session that only a person can begin again.
pub fn end_of_session(token: &Token, chain: &Chain, resource: &Resource) -> Option<Problem> {
    let expires_at = token.expires_at()?;
    let of_chain = chain
        .expires_at
        .filter(|at| chain.capped && *at <= later(expires_at, SignedDuration::from_hours(24)));
    let ends_at = of_chain.or(token.record.capped.then_some(expires_at))?;
    let message = format!(
        "The provider's session ends at {ends_at:.0}, and renewing does not extend it. A person must connect the account again."
    );
    resource
        .spec
        .as_ref()
        .is_ok_and(|spec| spec.grant.needs_consent())
        .then(|| Problem::new(Reason::AwaitingConsent, message))
}
