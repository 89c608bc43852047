//! Paces repeated calls to the API server.

use jiff::{SignedDuration, Timestamp};

use crate::util::backoff::exponential_backoff;
use crate::util::time::{AT_ONCE, saturating_add};

const FIRST_DELAY: SignedDuration = SignedDuration::from_millis(200);
/// It is low, because tokens go on expiring while the API server is unreachable.
const MAX_RETRY_DELAY: SignedDuration = SignedDuration::from_secs(5);
const MAX_POLL_DELAY: SignedDuration = SignedDuration::from_mins(1);

#[derive(Default)]
pub struct Retry {
    calls: u32,
    at: Option<Timestamp>,
}

impl Retry {
    /// The earliest time for the next call.
    pub fn not_before(&self, now: Timestamp) -> Timestamp {
        match self.at {
            Some(at) if at.duration_since(now) <= MAX_POLL_DELAY => at,
            // Or no delay is that long, and the clock was set back since.
            _ => AT_ONCE,
        }
    }

    /// How many calls in a row have not reached their goal.
    pub fn calls(&self) -> u32 {
        self.calls
    }

    pub fn failed(&mut self, now: Timestamp) {
        self.back_off(0, MAX_RETRY_DELAY, now);
    }

    /// The call worked, and has to be repeated. The first `free_calls` are repeated at once.
    pub fn poll_again(&mut self, free_calls: u32, now: Timestamp) {
        self.back_off(free_calls, MAX_POLL_DELAY, now);
    }

    /// Delays the next call without counting a failure.
    pub fn hold_off(&mut self, now: Timestamp) {
        self.at = Some(saturating_add(now, MAX_RETRY_DELAY));
    }

    fn back_off(&mut self, free_calls: u32, max: SignedDuration, now: Timestamp) {
        self.calls = self.calls.saturating_add(1);
        if self.calls > free_calls {
            self.at = Some(saturating_add(
                now,
                exponential_backoff(FIRST_DELAY, max, self.calls - free_calls),
            ));
        }
    }
}
