//! Keeps each resource's Secrets and status true.
//!
//! Every resource has a [`worker`] task, which loops: gather from the [`cache`], [`decide`] on one
//! step, take it. All judgement is in `decide`, which is pure; all I/O is in [`cluster`] and the worker.

mod cache;
pub mod cluster;
mod consumers;
mod decide;
mod resource;
mod send;
#[cfg(test)]
mod simulation;
pub mod stored;
mod watch;
mod wire;
mod worker;

use std::collections::HashMap;
use std::sync::Arc;

use futures::StreamExt;
use tokio_util::task::TaskTracker;

pub use self::cache::Cache;
use self::cache::Ticket;
use self::cluster::Cluster;
pub use self::decide::{ApiFailure, Exchanged};
pub use self::resource::{Key, Resource};
pub use self::watch::Scope;
pub use self::wire::Undecoded;
use crate::transport::{Gate, Transport};

/// What all workers share.
pub struct Shared {
    pub cluster: Cluster,
    pub transport: Transport,
    pub gate: Gate,
    /// Where the connect page is reached, without a trailing slash.
    pub public_url: Option<Arc<str>>,
    /// Outlives any one term, because a worker that holds an unsaved grant does too.
    pub workers: TaskTracker,
    pub observer: Arc<dyn Observer>,
}

/// One spell as the leader. Once it has ended it never resumes.
pub trait Term: Send + Sync {
    /// Asked before each step, and answered from the clock: a process that wakes from a freeze must
    /// find out before any task has had the chance to tell it.
    fn is_current(&self) -> bool;
}

/// Told what the controller does, for health and metrics.
pub trait Observer: Send + Sync {
    /// The watches of at least one namespace have listed their objects.
    fn synced(&self);
    fn exchanged(&self, exchanged: &Exchanged);
}

/// Fills the cache and starts a worker for each resource, until it is dropped. Closing the cache then
/// has the workers finish what must not be left half done, and stop.
pub async fn run(shared: Arc<Shared>, scope: Scope, cache: Arc<Cache>, term: Arc<dyn Term>) {
    let mut changes = watch::all(shared.cluster.client(), &scope);
    let (mut progress, mut is_synced) = (watch::Progress::default(), false);
    let mut unstarted: HashMap<Option<String>, Vec<Ticket>> = HashMap::new();
    while let Some(change) = changes.next().await {
        let namespace = change.namespace.clone();
        progress.note(&change);
        unstarted
            .entry(namespace.clone())
            .or_default()
            .extend(cache.apply(change));
        // A worker that started before its token Secret was listed would ask for a token it has.
        if progress.covers(namespace.as_ref()) {
            for ticket in unstarted.remove(&namespace).into_iter().flatten() {
                worker::spawn(&shared, &cache, &term, ticket);
            }
        }
        // A namespace that has gone, or lacks its Role, must not make the others look unserved.
        if progress.covers(namespace.as_ref()) && !std::mem::replace(&mut is_synced, true) {
            shared.observer.synced();
        }
    }
}
