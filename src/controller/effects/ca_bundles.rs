//! CA bundles from ConfigMaps, which are not watched.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::{Api, Client};
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::api::{KeyRef, Reason};
use crate::k8s::{ApiError, ObjectKey, with_timeout};
use crate::problem::Problem;

/// A bundle is read again after this long.
const LIFETIME: Duration = Duration::from_mins(1);

type ReadBundle = (Instant, Arc<str>);

#[derive(Default)]
pub struct CaBundles(Mutex<HashMap<(ObjectKey, String), ReadBundle>>);

impl CaBundles {
    pub async fn get(
        &self,
        client: &Client,
        namespace: &str,
        reference: &KeyRef,
    ) -> Result<Arc<str>, Problem> {
        let KeyRef { name, key } = reference;
        let id = (
            ObjectKey {
                namespace: namespace.to_owned(),
                name: name.clone(),
            },
            key.clone(),
        );
        {
            let mut known = self.0.lock();
            known.retain(|_, (read_at, _)| read_at.elapsed() < LIFETIME);
            if let Some((_, bundle)) = known.get(&id) {
                return Ok(Arc::clone(bundle));
            }
        }
        let missing = |cause: String| {
            Problem::new(Reason::MissingInput, format!("spec.tls.caBundle: {cause}"))
        };
        let found =
            with_timeout(Api::<ConfigMap>::namespaced(client.clone(), namespace).get_opt(name))
                .await;
        let bundle: Arc<str> = found
            .map_err(|error| {
                let problem = missing(format!("ConfigMap {name} cannot be read: {error}."));
                match error {
                    ApiError::Unavailable(_) => Problem {
                        reason: Reason::ApiServerUnavailable,
                        ..problem
                    },
                    _ => problem,
                }
            })?
            .and_then(|config_map| config_map.data?.remove(key))
            .ok_or_else(|| {
                missing(format!(
                    "there is no ConfigMap {name} with the key {key}. Create it."
                ))
            })?
            .into();
        self.0
            .lock()
            .insert(id, (Instant::now(), Arc::clone(&bundle)));
        Ok(bundle)
    }
}
