//! A mirror of what the watches have shown, in the compact form that decisions need. It wakes the
//! workers that a change concerns.

mod by_key;
mod contents;
mod dependents;
mod skipped;
#[cfg(test)]
mod tests;
mod true_status;

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::Notify;

pub(super) use self::by_key::ByKey;
use self::contents::Contents;
pub use self::contents::{Entry, ResourceObjects, View, secrets_of};
pub use self::true_status::TrueStatus;
use super::providers::{CachedProvider, RequestQueue};
use super::watch::{Change, Kind, WatchScope};
use crate::api::Status;
use crate::k8s::{LeanSecret, ObjectKey, version_of};
use crate::state::Resource;

#[derive(Default)]
pub struct Cache {
    contents: Mutex<Contents>,
    secret_wanted: Arc<Notify>,
    created_at: Timestamp,
}

impl Cache {
    pub fn new(scope: &WatchScope) -> Self {
        let secret_wanted = Arc::default();
        Self {
            contents: Mutex::new(Contents::new(scope.is_shard(), &secret_wanted)),
            secret_wanted,
            created_at: Timestamp::now(),
        }
    }

    /// Returns the entry of a resource that is new, and so needs a worker.
    pub(super) fn apply(&self, change: Change) -> Option<Entry> {
        self.contents.lock().apply(change)
    }

    /// Likewise, for objects that were read by name. It takes those that a list has yet to reach.
    pub(super) fn put_unlisted(&self, objects: ResourceObjects) -> Option<Entry> {
        self.contents.lock().put_unlisted(objects)
    }

    pub(super) fn observe(&self, entry: &Entry) -> View {
        self.contents.lock().observe(entry)
    }

    /// Whether the resource is gone, replaced or out of scope. Closing the cache removes nothing.
    pub(super) fn has_removed(&self, entry: &Entry) -> bool {
        let contents = &mut *self.contents.lock();
        !contents.is_closed && contents.current(entry).is_none()
    }

    pub(super) fn token_expiry(&self, resource: &Resource) -> Option<Timestamp> {
        let contents = self.contents.lock();
        let name = resource.token_secret_name();
        let secret = contents.own_secrets.get(&resource.key.namespace, name)?;
        secret.token()?.expires_at()
    }

    pub(super) fn set_newer_status(&self, entry: &Entry, status: Option<Arc<Status>>) {
        if let Some(cached) = self.contents.lock().current(entry) {
            cached.newer_status = status;
        }
    }

    pub fn resources(&self, now: Timestamp) -> Vec<TrueStatus> {
        let age = now.duration_since(self.created_at);
        let contents = self.contents.lock();
        let cached = contents.resources.values();
        cached
            .map(|it| TrueStatus::of(it, &contents, age))
            .collect()
    }

    /// Each provider, with the resources that name it and that it allows.
    pub fn providers(&self) -> Vec<(CachedProvider, Vec<Arc<Resource>>)> {
        let contents = self.contents.lock();
        let with_accounts = |cached: &CachedProvider| {
            let manifest = &cached.provider.manifest;
            let allowed = contents
                .providers
                .accounts_of(&manifest.key)
                .filter(|key| manifest.allows(&key.namespace));
            let accounts = allowed.filter_map(|key| contents.entry(key));
            (
                cached.clone(),
                accounts.map(|entry| Arc::clone(&entry.resource)).collect(),
            )
        };
        let all = contents.providers.all();
        all.filter(|cached| !contents.awaits_inputs_of(cached))
            .map(with_accounts)
            .collect()
    }

    /// `None` unless the resource is an account, and was merged with the current revision of its provider.
    pub(super) fn request_queue(&self, resource: &Resource) -> Option<Arc<RequestQueue>> {
        let merged_with = resource.provider.as_ref()?;
        let contents = self.contents.lock();
        let cached = contents.providers.permitted_for(resource)?;
        Arc::ptr_eq(&cached.provider.inputs, merged_with).then(|| Arc::clone(&cached.queue))
    }

    /// Wakes all accounts of this account's provider.
    pub(super) fn wake_accounts_beside(&self, resource: &Resource) {
        if let Some(account) = &resource.account {
            self.contents.lock().wake_accounts(&account.provider);
        }
    }

    /// Waits until a shard needs Secrets that it has skipped, and returns them.
    pub(super) async fn wanted_secrets(&self) -> BTreeSet<(Kind, ObjectKey)> {
        self.secret_wanted.notified().await;
        self.contents.lock().skipped.take_wanted()
    }

    pub(super) fn want_secret(&self, kind: Kind, key: ObjectKey) {
        self.contents.lock().want_secret(kind, key);
    }

    pub(super) fn put_fetched(&self, kind: Kind, secret: LeanSecret) {
        let (key, version) = (
            ObjectKey::of(&secret.metadata),
            version_of(&secret.metadata),
        );
        let contents = &mut *self.contents.lock();
        if contents.skipped.version(kind, &key.namespace, &key.name) == Some(version) {
            contents.put_secret(kind, secret);
        }
    }

    /// Empties the cache for good, which tells every worker to stop.
    pub fn close(&self) {
        let contents = std::mem::replace(&mut *self.contents.lock(), Contents::closed());
        contents.wake_all();
    }
}
