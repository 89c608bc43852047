//! CA bundles from ConfigMaps, which are not watched.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::Api;
use parking_lot::Mutex;
use tokio::time::Instant;

use super::{Cluster, bounded};
use crate::api::{KeyRef, Reason};
use crate::controller::Key;
use crate::oauth::Problem;

/// A bundle is read again after this long.
const LIFETIME: Duration = Duration::from_mins(1);

type ReadBundle = (Instant, Arc<str>);

#[derive(Default)]
pub struct CaBundles(Mutex<HashMap<(Key, String), ReadBundle>>);

impl Cluster {
    pub(in crate::controller) async fn ca_bundle(
        &self,
        namespace: &str,
        reference: &KeyRef,
    ) -> Result<Arc<str>, Problem> {
        let KeyRef { name, key } = reference;
        let id = (
            Key {
                namespace: namespace.to_owned(),
                name: name.clone(),
            },
            key.clone(),
        );
        {
            let mut known = self.ca_bundles.0.lock();
            known.retain(|_, (read_at, _)| read_at.elapsed() < LIFETIME);
            if let Some((_, bundle)) = known.get(&id) {
                return Ok(Arc::clone(bundle));
            }
        }
        let missing = |fault: String| {
            Problem::new(Reason::MissingInput, format!("spec.tls.caBundle: {fault}"))
        };
        let found =
            bounded(Api::<ConfigMap>::namespaced(self.client.clone(), namespace).get_opt(name))
                .await;
        let bundle: Arc<str> = found
            .map_err(|failure| missing(format!("ConfigMap {name} cannot be read: {failure}.")))?
            .and_then(|config_map| config_map.data?.remove(key))
            .ok_or_else(|| {
                missing(format!(
                    "there is no ConfigMap {name} with the key {key}. Create it."
                ))
            })?
            .into();
        self.ca_bundles
            .0
            .lock()
            .insert(id, (Instant::now(), Arc::clone(&bundle)));
        Ok(bundle)
    }
}
