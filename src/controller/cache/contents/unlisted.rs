//! Objects that were read by name, and stand in until a list reaches them.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use super::{Contents, Entry, Watch};
use crate::controller::watch::Kind;
use crate::k8s::{LeanSecret, ObjectKey, RawProvider, RawResource, version_of};

/// A resource, and all that exists of what it refers to.
pub struct ResourceObjects {
    pub resource: RawResource,
    pub provider: Option<RawProvider>,
    pub secrets: Vec<(Kind, LeanSecret)>,
}

impl Contents {
    pub fn put_unlisted(&mut self, objects: ResourceObjects) -> Option<Entry> {
        if self.is_closed {
            return None;
        }
        let mut entry = None;
        if self.expect_in_list(Kind::Resources, &objects.resource.metadata) {
            entry = self.put_resource(objects.resource);
        }
        if let Some(provider) = &objects.provider
            && self.expect_in_list(Kind::Providers, &provider.metadata)
        {
            self.put_provider(provider);
        }
        for (kind, secret) in objects.secrets {
            if self.expect_in_list(kind, &secret.metadata) {
                self.put_secret(kind, secret);
            }
        }
        entry
    }

    /// Returns false if the watch shows a version older than one that was read by name. Going back to it would
    /// undo an edit for a while.
    pub(super) fn is_news(&mut self, watch: &Watch, metadata: &ObjectMeta) -> bool {
        let Some(ahead) = self.ahead.get_mut(watch) else {
            return true;
        };
        let key = ObjectKey::of(metadata);
        if ahead.get(&key).is_some_and(|it| *it > version_of(metadata)) {
            return false;
        }
        ahead.remove(&key);
        true
    }

    /// Returns false if the watch has shown the object, or has listed without it. Otherwise the object may be
    /// stored, and is removed again unless the list shows it.
    fn expect_in_list(&mut self, kind: Kind, metadata: &ObjectMeta) -> bool {
        let key = ObjectKey::of(metadata);
        if self.has(kind, &key) {
            return false;
        }
        let watches = [(kind, None), (kind, Some(key.namespace.clone()))];
        let Some(watch) = watches.iter().find(|it| self.attempts.contains_key(it)) else {
            // A list begins with what the cache has.
            return true;
        };
        let Some(unlisted) = self.listing.get_mut(watch) else {
            return false;
        };
        unlisted.insert(key.clone());
        let ahead = self.ahead.entry(watch.clone()).or_default();
        ahead.insert(key, version_of(metadata));
        true
    }

    fn has(&self, kind: Kind, key: &ObjectKey) -> bool {
        let ObjectKey { namespace, name } = key;
        match kind {
            Kind::Resources => self.entry(key).is_some(),
            Kind::Providers => self.providers.get(key).is_some(),
            _ if self.is_skipped(kind, namespace, name) => true,
            Kind::Inputs => self.inputs.get(namespace, name).is_some(),
            Kind::OwnSecrets => self.own_secrets.get(namespace, name).is_some(),
        }
    }
}
