//! When each resource's task may start.
//!
//! A task that started before its Secrets were listed would ask for a token that it has, or miss its refresh
//! token. So it waits for the lists, unless all of its Secrets are accounted for, and its token is about to
//! expire or its last request was interrupted.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::cache::{Entry, ResourceObjects, View};
use super::reconcile::Observed;
use super::shared::Term;
use super::task;
use super::watch::Progress;
use crate::k8s::{ObjectKey, SecretApi};
use crate::util::time::saturating_add;

/// A token with more time left waits, because its renewal would slow down the lists that hold more urgent ones.
const URGENT: SignedDuration = SignedDuration::from_secs(20);
const MAX_EARLY_STARTS_AT_ONCE: usize = 128;
/// So many tasks start before the first of them get to send their requests.
const BATCH: usize = 64;

/// The resources that wait for a list.
pub struct Startup {
    term: Arc<Term>,
    waiting: HashMap<ObjectKey, Entry>,
    /// Those whose grant Secret exists, so that another read would tell nothing new.
    with_grant: HashSet<ObjectKey>,
}

/// What [`confirm`] found out about a resource's grant Secret.
pub enum Grant {
    /// It is in the cache, or there is none.
    AccountedFor,
    /// It exists, and the list has yet to reach it.
    Unlisted,
    /// The read failed.
    Unknown,
}

impl Startup {
    pub fn new(term: &Arc<Term>) -> Self {
        Self {
            term: Arc::clone(term),
            waiting: HashMap::new(),
            with_grant: HashSet::new(),
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn add(&mut self, entry: Entry, progress: &Progress) {
        if is_listed(&entry, progress) {
            task::spawn(&self.term, entry);
        } else {
            self.waiting.insert(entry.resource.key.clone(), entry);
        }
    }

    /// Starts those whose lists are complete, the soonest expiry first.
    pub async fn start_listed(&mut self, progress: &Progress) {
        let listed = self.waiting.extract_if(|_, it| is_listed(it, progress));
        let mut listed: Vec<Entry> = listed.map(|(_, entry)| entry).collect();
        self.waiting.shrink_to_fit();
        self.with_grant.retain(|key| self.waiting.contains_key(key));
        self.with_grant.shrink_to_fit();
        listed.sort_by_cached_key(|entry| self.expiry_of(entry));
        for (index, entry) in listed.into_iter().enumerate() {
            task::spawn(&self.term, entry);
            if (index + 1).is_multiple_of(BATCH) {
                tokio::task::yield_now().await;
            }
        }
    }

    /// The resources that should not wait for the lists. Each goes through [`confirm`] before [`Self::start_early`].
    pub fn urgent(&self, progress: &Progress, now: Timestamp) -> Vec<(Entry, Observed)> {
        let deadline = saturating_add(now, URGENT);
        let mut urgent: Vec<&Entry> = self
            .waiting
            .values()
            .filter(|entry| entry.resource.account.is_none() || progress.has_providers())
            .filter(|entry| self.expiry_of(entry) <= deadline)
            .collect();
        urgent.sort_by_cached_key(|entry| self.expiry_of(entry));
        let with_view = |entry: &Entry| match self.term.cache.observe(entry) {
            View::Complete(observed)
                if lacks_at_most_grant(&observed) && !self.awaits_grant(&observed) =>
            {
                Some((entry.clone(), observed))
            }
            _ => None,
        };
        let ready = urgent.into_iter().filter_map(with_view);
        ready.take(MAX_EARLY_STARTS_AT_ONCE).collect()
    }

    /// Does nothing if the lists have ended meanwhile, or the resource was replaced.
    pub fn start_early(&mut self, entry: Entry, grant: &Grant) {
        let key = &entry.resource.key;
        if !self.waiting.get(key).is_some_and(|it| it.is(&entry)) {
            return;
        }
        match grant {
            Grant::AccountedFor => {
                self.waiting.remove(key);
                task::spawn(&self.term, entry);
            }
            Grant::Unlisted => {
                self.with_grant.insert(key.clone());
            }
            Grant::Unknown => {}
        }
    }

    /// Starts the resource, unless the lists have ended meanwhile and started it.
    pub fn start_interrupted(&mut self, objects: ResourceObjects) {
        let key = ObjectKey::of(&objects.resource.metadata);
        let unlisted = self.term.cache.put_unlisted(objects);
        if let Some(entry) = unlisted.or_else(|| self.waiting.remove(&key)) {
            tracing::info!(resource = %key, "starting before the lists, because a request was interrupted");
            task::spawn(&self.term, entry);
        }
    }

    fn awaits_grant(&self, observed: &Observed) -> bool {
        observed.grant_secret.secret.is_none() && self.with_grant.contains(&observed.resource.key)
    }

    fn expiry_of(&self, entry: &Entry) -> Timestamp {
        let expiry = self.term.cache.token_expiry(&entry.resource);
        expiry.unwrap_or(Timestamp::MAX)
    }
}

/// Asks the API server about the grant Secret, unless it is in the cache.
pub async fn confirm(term: &Term, entry: Entry, observed: Observed) -> (Entry, Grant) {
    if observed.grant_secret.secret.is_some() {
        return (entry, Grant::AccountedFor);
    }
    let (cluster, resource) = (&term.shared.cluster, &observed.resource);
    let secrets = SecretApi {
        client: cluster.client(),
        namespace: &resource.key.namespace,
    };
    let _slot = cluster.slots().acquire().await;
    let grant = match secrets.get_metadata(&resource.grant_secret_name()).await {
        Ok(None) => Grant::AccountedFor,
        Ok(Some(_)) => Grant::Unlisted,
        Err(_) => Grant::Unknown,
    };
    (entry, grant)
}

fn is_listed(entry: &Entry, progress: &Progress) -> bool {
    // An account that started before its provider was listed would report it as missing.
    let resource = &entry.resource;
    progress.covers(&resource.key.namespace)
        && (resource.account.is_none() || progress.has_providers())
}

/// Whether the rest of the lists can bring nothing for this resource, other than its grant Secret.
fn lacks_at_most_grant(observed: &Observed) -> bool {
    let resource = &observed.resource;
    let mut inputs = resource.input_names();
    observed.token_secret.secret.is_some()
        && resource.status.secret_name.as_deref() == Some(resource.token_secret_name())
        && inputs.all(|name| observed.inputs.contains_key(name))
}
