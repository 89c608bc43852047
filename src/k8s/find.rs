//! Reads one object, but only if it has the labels that a watch would select it by.

use std::fmt::Debug;

use k8s_openapi::NamespaceResourceScope;
use kube::api::ListParams;
use kube::{Api, Client};
use serde::de::DeserializeOwned;

use super::error::{ApiError, with_timeout};
use super::key::ObjectKey;

pub trait Listable:
    kube::Resource<DynamicType = (), Scope = NamespaceResourceScope> + Clone + DeserializeOwned + Debug
{
}

impl<K> Listable for K where
    K: kube::Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + DeserializeOwned
        + Debug
{
}

/// A list of one name, because a get cannot ask for a label, and would fetch Secrets that are not ours.
pub async fn find<K: Listable>(
    client: &Client,
    key: &ObjectKey,
    labels: &str,
) -> Result<Option<K>, ApiError> {
    let api = Api::<K>::namespaced(client.clone(), &key.namespace);
    let params = ListParams::default()
        .labels(labels)
        .fields(&format!("metadata.name={}", key.name));
    match with_timeout(api.list(&params)).await {
        Ok(found) => Ok(found.items.into_iter().next()),
        // A list is answered with 404 only when its kind is not installed.
        Err(ApiError::Conflict | ApiError::NamespaceGone) => Ok(None),
        Err(failure) => Err(failure),
    }
}
