//! `refresh.reuseGracePeriod`: the time in which the provider still accepts a refresh token after its first use.
//!
//! A request that may have rotated the token, and whose response is lost, costs nothing if it is repeated
//! within that time. The period is counted from when the request was sent, which is never after its use.

use jiff::{SignedDuration, Timestamp};

use super::choice::Choice;
use crate::state::GrantState;
use crate::util::time::saturating_add;

const MAX_WAIT: SignedDuration = SignedDuration::from_secs(15);
/// A shorter period leaves no time for a second request, so the first must be waited for.
const MIN_PERIOD_TO_CUT_SHORT: SignedDuration = SignedDuration::from_secs(6);

#[derive(Clone, Copy)]
pub struct GracePeriod(SignedDuration);

impl GracePeriod {
    /// `None` unless the spec states one and the request sends a refresh token that only a user could replace.
    pub fn of(choice: &Choice) -> Option<Self> {
        let period = choice
            .request()
            .effective
            .spec
            .refresh()
            .reuse_grace_period?;
        (choice.request().refresh_token().is_some() && choice.grant_setup.is_none())
            .then_some(Self(period.get()))
    }

    /// The last moment to repeat a request. The rest of the period is for its way to the provider.
    pub fn last_repeat(self, sent_at: Timestamp) -> Timestamp {
        saturating_add(sent_at, self.0.mul_f64(0.9))
    }

    /// When another process's request is repeated. A process that is well has stored its result by then.
    pub fn first_repeat(self, sent_at: Timestamp) -> Timestamp {
        saturating_add(sent_at, (self.0 / 2).min(MAX_WAIT))
    }

    /// The earlier of two requests that may both have used the token, unless its period was over by the later.
    pub fn first_use(self, earlier: Option<Timestamp>, later: Timestamp) -> Timestamp {
        match earlier {
            Some(earlier) if earlier <= later && later <= saturating_add(earlier, self.0) => {
                earlier
            }
            _ => later,
        }
    }

    /// How long to wait for a response. A first request is cut short while there is time to repeat it.
    /// The repeated one gets the whole timeout, so that a slow provider can still answer.
    pub fn timeout(
        self,
        timeout: SignedDuration,
        grant: &GrantState,
        now: Timestamp,
    ) -> SignedDuration {
        let repeats_attempt = grant
            .attempt
            .as_ref()
            .is_some_and(|attempt| attempt.repeats.is_some());
        let is_repeat = repeats_attempt || self.first_use(grant.response_lost_at, now) != now;
        if is_repeat || self.0 < MIN_PERIOD_TO_CUT_SHORT {
            timeout
        } else {
            timeout.min(self.0.mul_f64(2.0 / 3.0))
        }
    }

    /// The latest time for a retry after a request at `sent_at` lost its response. Each retry leaves room for
    /// another. `None` once it is too late.
    pub fn retry_by(self, sent_at: Timestamp, now: Timestamp) -> Option<Timestamp> {
        let remaining = self.last_repeat(sent_at).duration_since(now);
        remaining
            .is_positive()
            .then(|| saturating_add(now, remaining / 2))
    }
}
