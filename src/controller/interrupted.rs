//! Starts the resources whose request the last leader left unfinished, before anything is listed.
//!
//! Such a request must be repeated within its grace period, and a list of thousands of resources takes longer.
//! So a label marks their grant Secrets, and each is read by name, with everything else that its task needs.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream};
use kube::api::ListParams;
use kube::{Api, Client, ResourceExt};

use super::cache::{ResourceObjects, secrets_of};
use super::shared::Term;
use super::task;
use super::watch::{Kind, WatchScope};
use crate::api::names::{ATTEMPT_LABEL, INPUT_LABEL, OWNER_ANNOTATION, ROLE_LABEL};
use crate::k8s::{ApiError, LeanSecret, ObjectKey, RawProvider, RawResource, find, with_timeout};
use crate::state::{ProviderManifest, Resource};

/// The lists wait for this, so that they never take the cache back in time.
const TIME_LIMIT: Duration = Duration::from_secs(3);
const CONCURRENT_READS: usize = 16;

/// A resource that cannot be read in time starts after the lists, like any other.
pub async fn start(term: &Arc<Term>, scope: &WatchScope) {
    let client = term.shared.cluster.client();
    let start_one = async |key: ObjectKey| match read(client, scope, &key).await {
        Ok(objects) => {
            if let Some(entry) = objects.and_then(|it| term.cache.put_before_lists(it)) {
                tracing::info!(resource = %key, "found an interrupted request");
                task::spawn(term, entry);
            }
        }
        Err(cause) => {
            tracing::warn!(resource = %key, %cause, "an interrupted request must wait for the lists");
        }
    };
    let start_all = stream::iter(apis(client, scope))
        .map(marked_resources)
        .buffer_unordered(CONCURRENT_READS)
        .flat_map(stream::iter)
        .for_each_concurrent(CONCURRENT_READS, start_one);
    if tokio::time::timeout(TIME_LIMIT, start_all).await.is_err() {
        tracing::warn!("the search for interrupted requests timed out");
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

async fn marked_resources(secrets: Api<LeanSecret>) -> BTreeSet<ObjectKey> {
    // Any version will do, so the API server answers from its cache and does not read every Secret from etcd.
    let params = ListParams::default().labels(ATTEMPT_LABEL).match_any();
    // The watch on these Secrets is about to report the same failure.
    let Ok(marked) = with_timeout(secrets.list_metadata(&params)).await else {
        return BTreeSet::new();
    };
    let owners = marked.iter().filter_map(|secret| {
        let owner = secret.annotations().get(OWNER_ANNOTATION)?;
        Some(ObjectKey::of(&secret.metadata).sibling(owner))
    });
    owners.collect()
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

    let input_label = format!("{INPUT_LABEL}=true");
    let mut secrets = Vec::new();
    for (kind, key) in wanted {
        let label = match kind {
            Kind::Inputs => &input_label,
            _ => ROLE_LABEL,
        };
        secrets.extend(find(client, &key, label).await?.map(|it| (kind, it)));
    }
    Ok(Some(ResourceObjects {
        resource: object,
        provider,
        secrets,
    }))
}
