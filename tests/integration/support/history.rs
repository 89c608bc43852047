//! Every version of every object of one kind, so that a state that lasted a moment is seen too.

use std::{
    fmt::Debug,
    sync::{Arc, Mutex},
};

use futures::StreamExt;
use jiff::Timestamp;
use kube::{
    Api, Resource, ResourceExt,
    api::ListParams,
    runtime::{WatchStreamExt, watcher},
};
use serde::de::DeserializeOwned;

use super::eventually;

#[derive(Clone)]
pub struct Version<K> {
    pub object: K,
    pub arrived: Timestamp,
}

pub struct History<K> {
    api: Api<K>,
    versions: Arc<Mutex<Vec<Version<K>>>>,
}

impl<K: Resource + Clone + Debug + DeserializeOwned + Send + 'static> History<K> {
    /// Returns once the watch is established. Call it before the first object is created.
    pub async fn record(api: Api<K>) -> Self {
        let mut events = watcher(api.clone(), watcher::Config::default())
            .default_backoff()
            .boxed();
        while !matches!(
            events.next().await.unwrap().unwrap(),
            watcher::Event::InitDone
        ) {}

        let versions = Arc::<Mutex<Vec<_>>>::default();
        let recorded = Arc::clone(&versions);
        tokio::spawn(events.applied_objects().for_each(move |object| {
            if let Ok(object) = object {
                recorded.lock().unwrap().push(Version {
                    object,
                    arrived: Timestamp::now(),
                });
            }
            async {}
        }));
        Self { api, versions }
    }

    pub fn of(&self, name: &str) -> Vec<Version<K>> {
        let versions = self.versions.lock().unwrap();
        versions
            .iter()
            .filter(|version| version.object.name_any() == name)
            .cloned()
            .collect()
    }

    /// Every version up to now, after the watch has caught up.
    pub async fn complete(&self) -> Vec<K> {
        let current = self.api.list(&ListParams::default()).await.unwrap();
        eventually("the watch catching up", async || {
            let versions = self.versions.lock().unwrap();
            let seen: Vec<K> = versions
                .iter()
                .map(|version| version.object.clone())
                .collect();
            let is_seen = |object: &K| {
                seen.iter()
                    .any(|other| other.resource_version() == object.resource_version())
            };
            match current.iter().find(|object| !is_seen(object)) {
                Some(missing) => Err(format!("an old version of {}", missing.name_any())),
                None => Ok(seen),
            }
        })
        .await
    }
}
