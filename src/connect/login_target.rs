//! The resource that `login` connects, checked before anything is served.

use std::time::Duration;

use anyhow::{anyhow, bail};
use kube::Client;
use tokio::time::{Instant, sleep};

use super::page::PageError;
use super::store::Store;
use crate::controller::WatchScope;
use crate::k8s::ObjectKey;
use crate::oauth::{Endpoint, FormModel};
use crate::state::{GrantState, Resource};

/// How long the operator may take to discover a new resource's endpoints. A standby may have to take over first.
const DISCOVERY_TIMEOUT: Duration = Duration::from_secs(45);
const POLL_INTERVAL: Duration = Duration::from_millis(300);

pub struct LoginTarget {
    pub(super) client: Client,
    pub(super) resource: Resource,
    pub(super) model: FormModel,
}

impl LoginTarget {
    /// Fails on whatever would stop the page. `on_wait` is called if it has to wait for discovery.
    pub async fn find(
        client: Client,
        key: &ObjectKey,
        on_wait: impl FnOnce(),
    ) -> anyhow::Result<Self> {
        let store = Store::new(client.clone(), WatchScope::default());
        let deadline = Instant::now() + DISCOVERY_TIMEOUT;
        let mut on_wait = Some(on_wait);
        let mut is_reconciled = false;
        let (resource, stored) = loop {
            let stored = store
                .grant(key)
                .await
                .map_err(|error| explain(&error, key))?;
            let resource = store
                .resource(key, &stored)
                .await
                .map_err(|error| explain(&error, key))?;
            if is_reconciled
                || !needs_operator(&resource, &stored.grant)
                || Instant::now() >= deadline
            {
                break (resource, stored);
            }
            is_reconciled = resource.status.observed_generation == Some(resource.generation);
            if is_reconciled {
                // The grant Secret was read first, and the operator may have written both in between.
                continue;
            }
            if let Some(on_wait) = on_wait.take() {
                on_wait();
            }
            sleep(POLL_INTERVAL).await;
        };

        let model = store
            .model(&resource, &stored)
            .await
            .map_err(|error| explain(&error, key))?;
        if !model.spec.grant.needs_consent() && model.questions.is_empty() {
            bail!(
                "there is nothing to connect: the grant of {key} needs no user, and it has no field to fill in. `status` shows its state"
            );
        }
        Ok(Self {
            client,
            resource,
            model,
        })
    }

    /// The device grant with nothing to ask needs no page, and so no port.
    pub fn needs_page(&self) -> bool {
        !self.model.spec.grant.uses_device_code() || !self.model.questions.is_empty()
    }
}

/// Whether the operator must first store the issuer's endpoints, or the form of an account's provider.
fn needs_operator(resource: &Resource, grant: &GrantState) -> bool {
    let needs_discovery = resource.spec.as_ref().is_ok_and(|spec| {
        spec.issuer_url.is_some() && Endpoint::ALL.iter().any(|it| it.is_missing_from(spec))
    });
    resource.account.is_some() || (needs_discovery && grant.metadata.is_none())
}

pub(super) fn explain(error: &PageError, key: &ObjectKey) -> anyhow::Error {
    let ObjectKey { namespace, name } = key;
    match error {
        PageError::Cluster(cause) => anyhow!("cannot read {key} and its Secrets: {cause}"),
        PageError::NotReady(cause) => anyhow!("{key} cannot be connected yet: {cause}"),
        PageError::Busy => {
            anyhow!(
                "the operator is processing another attempt to connect {key}. Try again in a moment"
            )
        }
        _ => anyhow!(
            "there is no DestinationAuth {name} in namespace {namespace}; `kubectl get dauth -A` lists them"
        ),
    }
}
