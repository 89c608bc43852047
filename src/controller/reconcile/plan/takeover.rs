//! How long to wait for a request that another process recorded and has not finished.
//!
//! If that process died, sending its refresh token again is the only way to go on. If it is merely frozen or
//! cut off, it holds the new refresh token, and a second use of the old one makes many providers revoke both.
//! So the wait lasts as long as it costs nothing, and long enough for a slow response even if it does cost.

use jiff::{SignedDuration, Timestamp};

use crate::api::Reason;
use crate::k8s::API_TIMEOUT;
use crate::problem::Problem;
use crate::state::{Attempt, Token};
use crate::util::time::{AT_ONCE, saturating_add};

/// A process sends a request only while its own attempt is at most this old.
pub const MAX_ATTEMPT_AGE: SignedDuration = SignedDuration::from_secs(20);
/// Another process waits at least this long, plus the request's timeout.
const TIME_TO_STORE: SignedDuration = SignedDuration::from_secs(30);
// The write that records an attempt must fit into its age, and its request must end before a takeover.
const _: () = assert!(
    API_TIMEOUT.as_secs() < MAX_ATTEMPT_AGE.unsigned_abs().as_secs()
        && MAX_ATTEMPT_AGE.as_secs() < TIME_TO_STORE.as_secs()
);
const MAX_WAIT: SignedDuration = SignedDuration::from_mins(10);
/// When a resource changes shards during a request, the old shard's result is only a moment away.
const WARNING_DELAY: SignedDuration = SignedDuration::from_secs(10);

pub struct ForeignAttempt {
    pub attempt: Attempt,
    /// By our own clock, because the other process's may differ.
    pub watched_since: Timestamp,
}

pub struct Takeover {
    /// When the request may be repeated.
    pub at: Timestamp,
    /// When status starts to show the warning.
    pub warn_at: Timestamp,
    pub warning: Problem,
}

/// `token` is the access token that workloads use meanwhile. A user who submitted the connect page does not
/// wait for that to expire.
pub fn takeover(
    foreign: &ForeignAttempt,
    timeout: SignedDuration,
    token: Option<&Token>,
    is_user_waiting: bool,
    now: Timestamp,
) -> Takeover {
    let since = foreign.watched_since;
    let mut at = saturating_add(since, timeout + TIME_TO_STORE);
    if !is_user_waiting && let Some(expires_at) = token.and_then(Token::expires_at) {
        let last_safe_moment = saturating_add(expires_at, -timeout);
        at = at.max(last_safe_moment.min(saturating_add(since, MAX_WAIT)));
    }

    let began_at = foreign.attempt.at;
    let warn_at = if token.is_some_and(|token| !token.has_expired(now)) {
        // From the attempt's own time, so that a restart does not withdraw the warning.
        saturating_add(since.min(began_at), WARNING_DELAY)
    } else {
        AT_ONCE
    };
    let message = format!(
        "Another operator process began a request at {began_at:.0} and has not stored its result. \
         Unless it does, the request is repeated at {at:.0}."
    );
    Takeover {
        at,
        warn_at,
        warning: Problem::new(Reason::ProviderUnavailable, message),
    }
}
