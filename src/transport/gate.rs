//! Limits concurrent requests to each host, so that a provider that hangs delays only its own
//! resources. Unlike a semaphore, it serves the soonest deadline first.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::oneshot;

#[derive(Clone)]
pub struct Gate {
    limit: NonZeroUsize,
    hosts: Arc<Mutex<HashMap<String, Line>>>,
}

#[derive(Default)]
struct Line {
    in_use: usize,
    arrivals: u64,
    waiting: BTreeMap<(Timestamp, u64), oneshot::Sender<Turn>>,
}

/// The right to one request at a host. Dropping it lets the next in line go.
pub struct Turn {
    gate: Gate,
    host: String,
}

impl Gate {
    pub fn new(limit: NonZeroUsize) -> Self {
        Self {
            limit,
            hosts: Arc::default(),
        }
    }

    /// Waits for a turn. Dropping the future leaves the line.
    pub async fn turn(&self, host: &str, deadline: Timestamp) -> Option<Turn> {
        let (sender, receiver) = oneshot::channel();
        {
            let mut hosts = self.hosts.lock();
            let line = hosts.entry(host.to_owned()).or_default();
            if line.in_use < self.limit.get() {
                line.in_use += 1;
                return Some(Turn {
                    gate: self.clone(),
                    host: host.to_owned(),
                });
            }
            line.arrivals += 1;
            line.waiting.insert((deadline, line.arrivals), sender);
        }
        receiver.await.ok()
    }

    /// The next one still waiting at a host. If there is none, the turn is given up.
    fn successor(&self, host: &str) -> Option<oneshot::Sender<Turn>> {
        let mut hosts = self.hosts.lock();
        let line = hosts.get_mut(host)?;
        let successor =
            std::iter::from_fn(|| line.waiting.pop_first()).find(|(_, sender)| !sender.is_closed());
        if successor.is_none() {
            line.in_use -= 1;
            if line.in_use == 0 {
                hosts.remove(host);
            }
        }
        successor.map(|(_, sender)| sender)
    }
}

impl Turn {
    pub fn host(&self) -> &str {
        &self.host
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if let Some(successor) = self.gate.successor(&self.host) {
            // If the successor has just left, the turn comes back here and is dropped, so it moves on.
            drop(successor.send(Self {
                gate: self.gate.clone(),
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
        let gate = Gate::new(NonZeroUsize::MIN);
        let first = gate.turn("slow", at(0)).await;
        let [mut late, mut gone, mut soon] =
            [30, 10, 20].map(|second| gate.turn("slow", at(second)).boxed());
        assert!(
            poll!(&mut late).is_pending()
                && poll!(&mut gone).is_pending()
                && poll!(&mut soon).is_pending()
        );
        assert!(gate.turn("other", at(99)).now_or_never().is_some());

        drop((gone, first));
        assert!(poll!(&mut late).is_pending());
        drop(soon.await);
        drop(late.await);
        assert!(gate.hosts.lock().is_empty());
    }
}
