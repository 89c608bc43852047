//! Limits concurrent requests to each host, so that a provider that hangs delays only its own
//! resources. Unlike a semaphore, it serves the soonest deadline first.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::oneshot;

#[derive(Clone)]
pub struct HostLimiter {
    limit: NonZeroUsize,
    hosts: Arc<Mutex<HashMap<String, Queue>>>,
}

#[derive(Default)]
struct Queue {
    in_use: usize,
    arrivals: u64,
    waiting: BTreeMap<(Timestamp, u64), oneshot::Sender<Permit>>,
}

/// Allows one request to a host. Dropping it passes it to the next in the queue.
pub struct Permit {
    limiter: HostLimiter,
    host: String,
}

impl HostLimiter {
    pub fn new(limit: NonZeroUsize) -> Self {
        Self {
            limit,
            hosts: Arc::default(),
        }
    }

    /// Waits for a permit. Dropping the future leaves the queue.
    pub async fn acquire(&self, host: &str, deadline: Timestamp) -> Option<Permit> {
        let (sender, receiver) = oneshot::channel();
        {
            let mut hosts = self.hosts.lock();
            let queue = hosts.entry(host.to_owned()).or_default();
            if queue.in_use < self.limit.get() {
                queue.in_use += 1;
                return Some(Permit {
                    limiter: self.clone(),
                    host: host.to_owned(),
                });
            }
            queue.arrivals += 1;
            queue.waiting.insert((deadline, queue.arrivals), sender);
        }
        receiver.await.ok()
    }

    /// The next one still waiting at a host. If there is none, the permit is given up.
    fn successor(&self, host: &str) -> Option<oneshot::Sender<Permit>> {
        let mut hosts = self.hosts.lock();
        let queue = hosts.get_mut(host)?;
        let successor = std::iter::from_fn(|| queue.waiting.pop_first())
            .find(|(_, sender)| !sender.is_closed());
        if successor.is_none() {
            queue.in_use -= 1;
            if queue.in_use == 0 {
                hosts.remove(host);
            }
        }
        successor.map(|(_, sender)| sender)
    }
}

impl Permit {
    pub fn host(&self) -> &str {
        &self.host
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some(successor) = self.limiter.successor(&self.host) {
            // If the successor has just left, the permit comes back here and is dropped, so it moves on.
            drop(successor.send(Self {
                limiter: self.limiter.clone(),
                host: std::mem::take(&mut self.host),
            }));
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::{FutureExt, poll};

    use super::*;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    #[tokio::test]
    async fn a_full_host_serves_the_soonest_deadline_and_holds_up_no_other_host() {
        let limiter = HostLimiter::new(NonZeroUsize::MIN);
        let first = limiter.acquire("slow", at(0)).await;
        let [mut late, mut gone, mut soon] =
            [30, 10, 20].map(|second| limiter.acquire("slow", at(second)).boxed());
        assert!(
            poll!(&mut late).is_pending()
                && poll!(&mut gone).is_pending()
                && poll!(&mut soon).is_pending()
        );
        assert!(limiter.acquire("other", at(99)).now_or_never().is_some());

        drop((gone, first));
        assert!(poll!(&mut late).is_pending());
        drop(soon.await);
        drop(late.await);
        assert!(limiter.hosts.lock().is_empty());
    }
}
