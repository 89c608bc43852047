//! The delay before a retry.

use jiff::SignedDuration;

/// `first * 2^(failures - 1)`, capped at `max`. Zero failures count as one.
pub fn exponential_backoff(
    first: SignedDuration,
    max: SignedDuration,
    failures: u32,
) -> SignedDuration {
    // After this many doublings even one nanosecond has saturated.
    const MAX_DOUBLINGS: u32 = 96;
    let mut delay = first;
    for _ in 0..failures.saturating_sub(1).min(MAX_DOUBLINGS) {
        delay = delay.saturating_mul(2);
    }
    delay.min(max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_doubles_up_to_the_maximum() {
        let (first, max) = (SignedDuration::from_secs(5), SignedDuration::from_mins(1));
        let delays = [0, 1, 2, 3, 4, 5, 33, u32::MAX]
            .map(|failures| exponential_backoff(first, max, failures).as_secs());
        assert_eq!(delays, [5, 5, 10, 20, 40, 60, 60, 60]);
        assert_eq!(exponential_backoff(max, first, 1), first);

        let (first, max) = (SignedDuration::from_nanos(1), SignedDuration::MAX);
        assert_eq!(exponential_backoff(first, max, u32::MAX), max);
    }
}
