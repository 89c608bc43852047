//! Finds the resources whose request the last leader left unfinished, without waiting for the lists.
//!
//! Such a request must be repeated within its grace period, and a list of thousands of resources takes longer.
//! So a label marks their grant Secrets, and each is read by name, with everything else that its task needs.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use futures::future::{ready, try_join_all};
use futures::stream::{self, BoxStream, StreamExt};
use kube::api::ListParams;
use kube::{Api, Client, ResourceExt};

use super::cache::{ResourceObjects, secrets_of};
use super::watch::{Kind, WatchScope};
use crate::api::names::{ATTEMPT_LABEL, INPUT_LABEL, OWNER_ANNOTATION, ROLE_LABEL};
use crate::k8s::{ApiError, LeanSecret, ObjectKey, RawProvider, RawResource, find, with_timeout};
use crate::state::{ProviderManifest, Resource};

/// So many resources are read at once. It covers all the requests that one host has under way by default.
const CONCURRENT_READS: usize = 64;
const RETRIES: u32 = 10;
const RETRY_DELAY: Duration = Duration::from_millis(500);

/// A resource that cannot be read is left out, and starts after the lists like any other.
pub fn search<'a>(client: &'a Client, scope: &'a WatchScope) -> BoxStream<'a, ResourceObjects> {
    stream::iter(apis(client, scope))
        .map(|secrets| async move { retrying(|| marked_resources(&secrets)).await })
        .buffer_unordered(CONCURRENT_READS)
        .flat_map(|keys| stream::iter(keys.unwrap_or_default()))
        .map(move |key| async move { retrying(|| read(client, scope, &key)).await })
        .buffer_unordered(CONCURRENT_READS)
        .filter_map(|objects| ready(objects.flatten()))
        .boxed()
}

/// The API server may have failed together with the last leader.
async fn retrying<T, F: Future<Output = Result<T, ApiError>>>(call: impl Fn() -> F) -> Option<T> {
    let mut retries = 0;
    loop {
        match call().await {
            Ok(found) => return Some(found),
            Err(ApiError::Unavailable(_)) if retries < RETRIES => retries += 1,
            Err(cause) => {
                tracing::warn!(%cause, "the search for interrupted requests failed, so they wait for the lists");
                return None;
            }
        }
        tokio::time::sleep(RETRY_DELAY).await;
    }
}

fn apis(client: &Client, scope: &WatchScope) -> Vec<Api<LeanSecret>> {
    if scope.namespaces.is_empty() {
        return vec![Api::all(client.clone())];
    }
    let namespaces = scope.namespaces.iter();
    namespaces
        .map(|namespace| Api::namespaced(client.clone(), namespace))
        .collect()
}

async fn marked_resources(secrets: &Api<LeanSecret>) -> Result<Vec<ObjectKey>, ApiError> {
    // Any version will do, so the API server answers from its cache and does not read every Secret from etcd.
    let params = ListParams::default().labels(ATTEMPT_LABEL).match_any();
    let marked = with_timeout(secrets.list_metadata(&params)).await?;
    let owners = marked.iter().filter_map(|secret| {
        let owner = secret.annotations().get(OWNER_ANNOTATION)?;
        Some(ObjectKey::of(&secret.metadata).sibling(owner))
    });
    Ok(alternating_namespaces(owners.collect()))
}

/// The first of each namespace, then the second, and so on, so that one with many does not hold up the others.
fn alternating_namespaces(keys: BTreeSet<ObjectKey>) -> Vec<ObjectKey> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let mut numbered = BTreeSet::new();
    for key in keys {
        let count = counts.entry(key.namespace.clone()).or_default();
        *count += 1;
        numbered.insert((*count, key));
    }
    numbered.into_iter().map(|(_, key)| key).collect()
}

/// `None` if the resource is gone or belongs to another shard.
async fn read(
    client: &Client,
    scope: &WatchScope,
    key: &ObjectKey,
) -> Result<Option<ResourceObjects>, ApiError> {
    let selector = scope.selector.as_deref().unwrap_or_default();
    let Some(object) = find::<RawResource>(client, key, selector).await? else {
        return Ok(None);
    };
    let resource = Resource::decode(object.clone(), None);
    let mut wanted = secrets_of(&resource);

    let mut provider: Option<RawProvider> = None;
    if let Some(account) = &resource.account
        && scope.reads_providers_of(&account.provider.namespace)
    {
        provider = find(client, &account.provider, "").await?;
    }
    if let Some(manifest) = provider.as_ref().map(ProviderManifest::decode) {
        let inputs = manifest.input_names();
        wanted.extend(inputs.map(|name| (Kind::Inputs, manifest.key.sibling(name))));
    }

    let reads = wanted
        .into_iter()
        .map(|(kind, key)| read_secret(client, kind, key));
    Ok(Some(ResourceObjects {
        resource: object,
        provider,
        secrets: try_join_all(reads).await?.into_iter().flatten().collect(),
    }))
}

async fn read_secret(
    client: &Client,
    kind: Kind,
    key: ObjectKey,
) -> Result<Option<(Kind, LeanSecret)>, ApiError> {
    let label = match kind {
        Kind::Inputs => format!("{INPUT_LABEL}=true"),
        _ => ROLE_LABEL.to_owned(),
    };
    let found = find(client, &key, &label).await?;
    Ok(found.map(|secret| (kind, secret)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_namespace_with_many_marks_does_not_come_before_all_others() {
        let keys = [("a", "1"), ("a", "2"), ("a", "3"), ("b", "1")];
        let keys = keys.map(|(namespace, name)| ObjectKey {
            namespace: namespace.into(),
            name: name.into(),
        });
        let order = alternating_namespaces(keys.into());
        let order: Vec<String> = order.iter().map(ToString::to_string).collect();
        assert_eq!(order, ["a/1", "b/1", "a/2", "a/3"]);
    }
}
