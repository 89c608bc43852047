//! Keeps each resource's Secrets and status up to date.
//!
//! Every resource has a [`task`], whose [`worker`] loops: read the [`cache`], [`reconcile`], and carry out the
//! action that comes back. Every decision is in `reconcile`, which is pure. The I/O is in [`effects`].

mod cache;
mod consumers;
mod cpu_share;
mod effects;
#[cfg(test)]
mod fake_cluster;
mod interrupted;
mod panics;
mod providers;
mod reconcile;
mod shared;
#[cfg(test)]
mod simulation;
mod startup;
mod task;
mod watch;
mod worker;
#[cfg(test)]
mod worker_tests;

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use jiff::Timestamp;
use tokio::time::MissedTickBehavior;
use tokio_util::task::AbortOnDropHandle;

pub use self::cache::Cache;
pub use self::effects::Cluster;
pub use self::providers::count_accounts;
pub use self::reconcile::{CompletedRequest, Settings};
use self::shared::Term;
pub use self::shared::{Leadership, Observer, Shared};
use self::startup::Startup;
pub use self::watch::WatchScope;

/// How often the resources that wait for a list are searched for tokens that are about to expire.
const URGENCY_INTERVAL: Duration = Duration::from_millis(500);

/// Fills the cache and starts a worker for each resource, until it is dropped. Closing the cache then
/// has the workers finish what must not be left half done, and stop.
pub async fn run(
    shared: Arc<Shared>,
    scope: WatchScope,
    cache: Arc<Cache>,
    leadership: Arc<dyn Leadership>,
) {
    let term = Term::new(shared, cache, leadership);
    let _fetches = AbortOnDropHandle::new(tokio::spawn(effects::fetch_skipped_secrets(
        Arc::clone(&term),
    )));
    let mut interrupted = interrupted::search(term.shared.cluster.client(), &scope).fuse();
    let mut changes = watch::all(term.shared.cluster.client(), &scope);
    let mut progress = watch::Progress::new(&scope);
    let mut startup = Startup::new(&term);
    let mut urgency = tokio::time::interval(URGENCY_INTERVAL);
    urgency.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut confirming = FuturesUnordered::new();
    let mut is_synced = false;
    let mut provider_statuses = None;
    loop {
        let change = tokio::select! {
            change = changes.next() => change,
            Some(objects) = interrupted.next() => {
                startup.start_interrupted(objects);
                continue;
            }
            _ = urgency.tick(), if startup.is_waiting() && confirming.is_empty() => {
                for (entry, observed) in startup.urgent(&progress, Timestamp::now()) {
                    confirming.push(startup::confirm(&term, entry, observed));
                }
                continue;
            }
            Some((entry, grant)) = confirming.next() => {
                startup.start_early(entry, &grant);
                continue;
            }
        };
        let Some(change) = change else { return };
        let has_progressed = progress.note(&change);
        if let Some(entry) = term.cache.apply(change) {
            startup.add(entry, &progress);
        }
        if !has_progressed {
            continue;
        }
        // They hold slots, and would not be polled meanwhile.
        confirming.clear();
        startup.start_listed(&progress).await;
        if progress.is_complete() && provider_statuses.is_none() {
            let task = providers::write_statuses(
                Arc::clone(&term.shared),
                Arc::clone(&term.cache),
                Arc::clone(&term.leadership),
            );
            provider_statuses = Some(AbortOnDropHandle::new(tokio::spawn(task)));
        }
        // A namespace that has gone, or lacks its Role, must not make the others look unserved.
        if progress.covers_any() && !is_synced {
            is_synced = true;
            term.shared.observer.synced();
        }
    }
}
