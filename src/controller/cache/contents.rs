//! What the cache holds, and how the watches change it.

mod unlisted;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use kube::runtime::watcher::Event;
use tokio::sync::Notify;

pub use self::unlisted::ResourceObjects;
use super::by_key::ByKey;
use super::dependents::Dependents;
use super::skipped::Skipped;
use crate::api::Status;
use crate::controller::providers::{CachedProvider, Registry};
use crate::controller::reconcile::{CachedSecret, Observed};
use crate::controller::watch::{Change, Kind, Update};
use crate::k8s::{LeanSecret, ObjectKey, RawProvider, RawResource, version_of};
use crate::oauth::{InputSecret, InputSecrets};
use crate::state::{Resource, StoredSecret};

/// A kind, and the namespace if the watch has one.
type Watch = (Kind, Option<String>);

#[derive(Default)]
pub struct Contents {
    pub is_closed: bool,
    pub resources: ByKey<Cached>,
    pub own_secrets: ByKey<Arc<StoredSecret>>,
    pub providers: Registry,
    /// Only a shard skips any.
    pub skipped: Skipped,
    is_shard: bool,
    secret_wanted: Arc<Notify>,
    inputs: ByKey<Arc<InputSecret>>,
    dependents: Dependents,
    /// How many lists have been completed, not counting a watch's first attempt.
    lists: u64,
    /// How many lists each watch has begun.
    attempts: HashMap<Watch, u64>,
    /// For each watch on our Secrets, the highest version that it has shown.
    progress: HashMap<Option<String>, u64>,
    /// For each watch that is listing, the cached objects that it has yet to show. Any that are left at the end were
    /// deleted while we were not looking.
    listing: HashMap<Watch, HashSet<ObjectKey>>,
    /// For each watch, the versions of objects that were read by name and that it has yet to reach.
    ahead: HashMap<Watch, HashMap<ObjectKey, u64>>,
}

pub struct Cached {
    pub entry: Entry,
    pub newer_status: Option<Arc<Status>>,
}

/// A resource, and what wakes its worker.
#[derive(Clone)]
pub struct Entry {
    pub resource: Arc<Resource>,
    pub notify: Arc<Notify>,
}

impl Entry {
    /// Whether both are for the same worker.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.notify, &other.notify)
    }
}

pub enum View {
    Complete(Observed),
    /// One of its Secrets is being fetched. The worker is woken when that is done.
    Incomplete,
    /// The resource is gone, replaced or out of scope, or the cache is closed.
    Gone,
}

impl Contents {
    pub fn new(is_shard: bool, secret_wanted: &Arc<Notify>) -> Self {
        Self {
            is_shard,
            secret_wanted: Arc::clone(secret_wanted),
            ..Self::default()
        }
    }

    pub fn closed() -> Self {
        Self {
            is_closed: true,
            ..Self::default()
        }
    }

    pub fn entry(&self, key: &ObjectKey) -> Option<&Entry> {
        Some(&self.resources.get(&key.namespace, &key.name)?.entry)
    }

    /// What is cached for this entry's worker.
    pub fn current(&mut self, entry: &Entry) -> Option<&mut Cached> {
        let cached = self.resources.get_mut(&entry.resource.key)?;
        cached.entry.is(entry).then_some(cached)
    }

    pub fn apply(&mut self, change: Change) -> Option<Entry> {
        if self.is_closed {
            return None;
        }
        let watch = (change.kind, change.namespace);
        match change.update {
            Update::Resource(event) => {
                let resource = self.handle_event(&watch, *event)?;
                return self.put_resource(resource);
            }
            Update::Input(event) => {
                let secret = self.handle_event(&watch, *event)?;
                self.put_secret(Kind::Inputs, secret);
            }
            Update::Provider(event) => {
                let provider = self.handle_event(&watch, *event)?;
                self.put_provider(&provider);
            }
            // A provider that can no longer be watched may have stopped allowing a namespace.
            Update::Refused if watch.0 == Kind::Providers => {
                for key in self.keys_of(&watch) {
                    self.remove(Kind::Providers, &key);
                }
            }
            Update::Refused => {}
            Update::OwnSecret(event) => {
                if let Event::Apply(secret) | Event::InitApply(secret) | Event::Delete(secret) =
                    &*event
                {
                    let progress = self.progress.entry(watch.1.clone()).or_default();
                    *progress = version_of(&secret.metadata).max(*progress);
                }
                let secret = self.handle_event(&watch, *event)?;
                self.put_secret(Kind::OwnSecrets, secret);
            }
        }
        None
    }

    pub fn observe(&mut self, entry: &Entry) -> View {
        let Some(resource) = self.merged_with_provider(entry) else {
            return View::Gone;
        };
        let provider = self.providers.permitted_for(&resource);
        if self.awaits_secrets_of(&resource) || provider.is_some_and(|it| self.awaits_inputs_of(it))
        {
            return View::Incomplete;
        }
        let namespace = &resource.key.namespace;
        let own = |name: &str| self.own_secrets.get(namespace, name).cloned();
        let as_of = self.own_secrets_version(namespace);
        let mut inputs = InputSecrets::with_capacity(resource.input_names().count());
        for name in resource.input_names() {
            if let Some(secret) = self.inputs.get(namespace, name) {
                inputs.insert(name.to_owned(), Arc::clone(secret));
            }
        }
        View::Complete(Observed {
            inputs,
            provider: provider.map(|provider| provider.state_for(&resource)),
            token_secret: CachedSecret {
                secret: own(resource.token_secret_name()),
                as_of,
            },
            grant_secret: CachedSecret {
                secret: own(&resource.grant_secret_name()),
                as_of,
            },
            former_secret: former_secret_name(&resource).and_then(own),
            lists: self.lists,
            resource,
        })
    }

    /// Whether one of the provider's input Secrets has yet to be fetched.
    pub fn awaits_inputs_of(&self, cached: &CachedProvider) -> bool {
        let manifest = &cached.provider.manifest;
        let is_skipped = |name| self.is_skipped(Kind::Inputs, &manifest.key.namespace, name);
        self.is_shard && manifest.input_names().any(is_skipped)
    }

    /// Whether one of our own Secrets may be missing only because it has yet to be listed or fetched.
    pub fn may_yet_show(&self, namespace: &str, name: &str) -> bool {
        self.own_secrets_version(namespace) == 0
            || self.is_skipped(Kind::OwnSecrets, namespace, name)
    }

    pub fn want_secret(&mut self, kind: Kind, key: ObjectKey) {
        if self.skipped.want(kind, key) {
            self.secret_wanted.notify_one();
        }
    }

    pub fn put_secret(&mut self, kind: Kind, secret: LeanSecret) {
        let key = ObjectKey::of(&secret.metadata);
        if !self.is_needed(kind, &key) {
            self.take_secret(kind, &key);
            return self
                .skipped
                .insert(kind, &key, version_of(&secret.metadata));
        }
        let secret = Secret::from(secret);
        if kind == Kind::Inputs {
            self.inputs.insert(&key, Arc::new(secret.into()));
        } else {
            self.own_secrets.insert(&key, Arc::new(secret.into()));
        }
        self.follow_secret(kind, &key);
    }

    pub fn wake_accounts(&self, provider: &ObjectKey) {
        let accounts = self.providers.accounts_of(provider);
        for entry in accounts.filter_map(|key| self.entry(key)) {
            entry.notify.notify_one();
        }
    }

    pub fn wake_all(&self) {
        for cached in self.resources.values() {
            cached.entry.notify.notify_one();
        }
    }

    /// It is done here and not when the provider changes, so that one edit does not hold up the watch.
    fn merged_with_provider(&mut self, entry: &Entry) -> Option<Arc<Resource>> {
        let resource = Arc::clone(&self.current(entry)?.entry.resource);
        let provider = self.providers.permitted_for(&resource);
        let Some(merged) = resource.with_provider(provider.map(|it| &*it.provider)) else {
            return Some(resource);
        };
        let merged = Arc::new(merged);
        self.current(entry)?.entry.resource = Arc::clone(&merged);
        // The provider may name the token Secret.
        self.relink(Some(&resource), Some(&merged), &entry.notify);
        Some(merged)
    }

    /// How far the watch on our Secrets has come.
    fn own_secrets_version(&self, namespace: &str) -> u64 {
        // A list comes in no order of version, so while one is under way absence proves nothing.
        let is_listing = self.listing.keys().any(|(kind, watched)| {
            *kind == Kind::OwnSecrets && watched.as_ref().is_none_or(|it| it == namespace)
        });
        if is_listing {
            return 0;
        }
        let of_namespace = || self.progress.get(&Some(namespace.to_owned()));
        let progress = self.progress.get(&None).or_else(of_namespace);
        progress.copied().unwrap_or_default()
    }

    /// Handles deletions and lists, and returns the object if there is one to store.
    fn handle_event<K: kube::Resource>(&mut self, watch: &Watch, event: Event<K>) -> Option<K> {
        let (kind, namespace) = watch;
        match event {
            Event::Apply(object) => return self.is_news(watch, object.meta()).then_some(object),
            Event::Delete(object) => {
                if self.is_news(watch, object.meta()) {
                    self.remove(*kind, &ObjectKey::of(object.meta()));
                }
            }
            Event::Init => {
                *self.attempts.entry(watch.clone()).or_default() += 1;
                self.listing.insert(watch.clone(), self.keys_of(watch));
                self.ahead.remove(watch);
                if *kind == Kind::OwnSecrets {
                    self.progress.remove(namespace);
                }
            }
            Event::InitApply(object) => {
                if let Some(unlisted) = self.listing.get_mut(watch) {
                    unlisted.remove(&ObjectKey::of(object.meta()));
                }
                return self.is_news(watch, object.meta()).then_some(object);
            }
            Event::InitDone => {
                for key in self.listing.remove(watch).unwrap_or_default() {
                    self.remove(*kind, &key);
                }
                if self.attempts.get(watch).is_some_and(|count| *count > 1) {
                    self.lists += 1;
                }
                self.wake_all();
            }
        }
        None
    }

    /// What the cache has of this watch's objects.
    fn keys_of(&self, (kind, namespace): &Watch) -> HashSet<ObjectKey> {
        let skipped = self.skipped.keys(*kind);
        let keys: Box<dyn Iterator<Item = ObjectKey>> = match kind {
            Kind::Resources => Box::new(self.resources.keys()),
            Kind::Providers => Box::new(self.providers.keys().cloned()),
            Kind::Inputs => Box::new(self.inputs.keys().chain(skipped)),
            Kind::OwnSecrets => Box::new(self.own_secrets.keys().chain(skipped)),
        };
        keys.filter(|key| namespace.as_ref().is_none_or(|it| *it == key.namespace))
            .collect()
    }

    fn put_resource(&mut self, object: RawResource) -> Option<Entry> {
        let key = ObjectKey::of(&object.metadata);
        let known = self.entry(&key).map(|entry| &*entry.resource);
        let resource = Arc::new(Resource::decode(object, known));
        if known.is_some_and(|known| known.uid != resource.uid) {
            self.remove(Kind::Resources, &key);
        }
        let Some(cached) = self.resources.get_mut(&key) else {
            return Some(self.add_resource(resource));
        };
        let previous = std::mem::replace(&mut cached.entry.resource, Arc::clone(&resource));
        let notify = Arc::clone(&cached.entry.notify);
        if previous.generation != resource.generation
            || previous.status.secret_name != resource.status.secret_name
        {
            self.relink(Some(&previous), Some(&resource), &notify);
            self.providers.remove_account(&previous);
            self.providers.add_account(&resource);
        }
        notify.notify_one();
        None
    }

    fn add_resource(&mut self, resource: Arc<Resource>) -> Entry {
        let entry = Entry {
            resource,
            notify: Arc::default(),
        };
        self.relink(None, Some(&entry.resource), &entry.notify);
        self.providers.add_account(&entry.resource);
        let cached = Cached {
            entry: entry.clone(),
            newer_status: None,
        };
        self.resources.insert(&entry.resource.key, cached);
        entry
    }

    fn put_provider(&mut self, object: &RawProvider) {
        if !self.providers.put(object, &self.inputs) {
            return;
        }
        let key = ObjectKey::of(&object.metadata);
        if let Some(cached) = self.providers.get(&key).cloned() {
            for name in cached.provider.manifest.input_names() {
                self.want_secret(Kind::Inputs, key.sibling(name));
            }
        }
        self.wake_accounts(&key);
    }

    fn remove(&mut self, kind: Kind, key: &ObjectKey) {
        match kind {
            Kind::Inputs | Kind::OwnSecrets => {
                self.take_secret(kind, key);
                self.follow_secret(kind, key);
            }
            Kind::Providers => {
                self.providers.remove(key);
                self.wake_accounts(key);
            }
            Kind::Resources => {
                let Some(Cached { entry, .. }) = self.resources.remove(key) else {
                    return;
                };
                self.relink(Some(&entry.resource), None, &entry.notify);
                self.providers.remove_account(&entry.resource);
                entry.notify.notify_one();
            }
        }
    }

    /// Removes a Secret, and returns its version.
    fn take_secret(&mut self, kind: Kind, key: &ObjectKey) -> Option<u64> {
        if kind == Kind::Inputs {
            self.inputs.remove(key)?.version.parse().ok()
        } else {
            Some(self.own_secrets.remove(key)?.version)
        }
    }

    /// Wakes whoever depends on a Secret that has just been stored or removed.
    fn follow_secret(&mut self, kind: Kind, key: &ObjectKey) {
        let was_skipped = self.skipped.remove(kind, key);
        for worker in self.dependents.of(&key.namespace, &key.name) {
            worker.notify_one();
        }
        if kind != Kind::Inputs {
            return;
        }
        let mut providers = self.providers.follow_input(key, &self.inputs);
        if was_skipped {
            providers = self.providers.readers_of(key).cloned().collect();
        }
        for provider in &providers {
            self.wake_accounts(provider);
        }
    }

    /// Has a worker depend on the Secrets that `after` names, in place of those that `before` did.
    fn relink(
        &mut self,
        before: Option<&Resource>,
        after: Option<&Resource>,
        worker: &Arc<Notify>,
    ) {
        let [before, after] = [before, after].map(|it| it.map(secrets_of).unwrap_or_default());
        for (_, key) in &before {
            self.dependents.remove(&key.namespace, &key.name, worker);
        }
        for (kind, key) in after {
            self.dependents.add(&key.namespace, &key.name, worker);
            self.want_secret(kind, key);
        }
        for (kind, key) in before {
            if !self.is_needed(kind, &key)
                && let Some(version) = self.take_secret(kind, &key)
            {
                self.skipped.insert(kind, &key, version);
            }
        }
    }

    fn is_needed(&self, kind: Kind, key: &ObjectKey) -> bool {
        !self.is_shard
            || self
                .dependents
                .of(&key.namespace, &key.name)
                .next()
                .is_some()
            || (kind == Kind::Inputs && self.providers.readers_of(key).next().is_some())
    }

    fn awaits_secrets_of(&self, resource: &Resource) -> bool {
        let is_skipped =
            |(kind, key): &(Kind, ObjectKey)| self.is_skipped(*kind, &key.namespace, &key.name);
        self.is_shard && secrets_of(resource).iter().any(is_skipped)
    }

    fn is_skipped(&self, kind: Kind, namespace: &str, name: &str) -> bool {
        self.skipped.version(kind, namespace, name).is_some()
    }
}

/// The Secrets that a resource reads or writes.
pub fn secrets_of(resource: &Resource) -> Vec<(Kind, ObjectKey)> {
    let grant_secret = resource.grant_secret_name();
    let own = [resource.token_secret_name(), &grant_secret];
    let own = own.into_iter().chain(former_secret_name(resource));
    let inputs = resource.input_names().map(|name| (Kind::Inputs, name));
    let all = inputs.chain(own.map(|name| (Kind::OwnSecrets, name)));
    all.map(|(kind, name)| (kind, resource.key.sibling(name)))
        .collect()
}

fn former_secret_name(resource: &Resource) -> Option<&str> {
    let name = resource.status.secret_name.as_deref();
    name.filter(|name| *name != resource.token_secret_name())
}
