//! Waiting for something to happen, and for nothing to happen.

use std::time::{Duration, Instant};

/// Generous, because it only bounds how long a failing test takes.
pub const DEADLINE: Duration = Duration::from_secs(90);

/// Polls until `probe` succeeds. Its error describes what it saw instead.
pub async fn eventually<T>(what: &str, probe: impl AsyncFnMut() -> Result<T, String>) -> T {
    poll(what, DEADLINE, Duration::from_millis(200), probe).await
}

/// Like [`eventually`], with a timeout and an interval of the caller's.
pub async fn poll<T>(
    what: &str,
    timeout: Duration,
    interval: Duration,
    mut probe: impl AsyncFnMut() -> Result<T, String>,
) -> T {
    let deadline = Instant::now() + timeout;
    loop {
        match probe().await {
            Ok(found) => return found,
            Err(seen) => assert!(
                Instant::now() < deadline,
                "gave up on {what}. Last seen: {seen}"
            ),
        }
        tokio::time::sleep(interval).await;
    }
}

/// Gives the operator time to do what a test says it must not do.
pub async fn pause(seconds: u64) {
    tokio::time::sleep(Duration::from_secs(seconds)).await;
}
