//! Time arithmetic that cannot panic.

use jiff::{SignedDuration, Timestamp};

/// "At once". Unlike the present time, it is the same in every reconcile.
pub const AT_ONCE: Timestamp = Timestamp::MIN;

/// `time + duration`, which stops at the end of the calendar where `+` would panic.
pub fn saturating_add(time: Timestamp, duration: SignedDuration) -> Timestamp {
    time.saturating_add(duration).unwrap_or(time)
}
