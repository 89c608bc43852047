//! Every call that the controller makes to the API server, each with a deadline.

mod ca_bundles;
mod events;
mod failure;
mod mint;
mod patch;
mod secrets;

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use kube::Client;
use tokio::sync::Semaphore;

use self::ca_bundles::CaBundles;
use self::events::Events;
pub use self::failure::{bounded, describe};
use self::mint::OwnAudiences;
use self::patch::Patch;
pub use self::secrets::Secrets;
use super::Resource;
use super::decide::{Answer, ApiFailure, Call, Notice};
use super::stored::StoredSecret;

const CONCURRENT_CALLS: usize = 32;

pub struct Cluster {
    client: Client,
    calls: Semaphore,
    events: Events,
    ca_bundles: CaBundles,
    own_audiences: OwnAudiences,
}

impl Cluster {
    pub fn new(client: Client, instance: String) -> Self {
        let events = Events::start(client.clone(), instance);
        Self {
            client,
            calls: Semaphore::new(CONCURRENT_CALLS),
            events,
            ca_bundles: CaBundles::default(),
            own_audiences: OwnAudiences::default(),
        }
    }

    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Gives queued Events a moment to be published.
    pub async fn flush_events(&self) {
        self.events.flush().await;
    }

    /// Queues Events.
    pub(super) fn publish(&self, resource: &Resource, notices: impl IntoIterator<Item = Notice>) {
        for notice in notices {
            self.events.publish(resource, notice);
        }
    }

    pub(super) async fn call(&self, call: Call, resource: &Resource) -> Result<Answer, ApiFailure> {
        let _permit = self.calls.acquire().await;
        let answer = Box::pin(self.make(call, resource)).await;
        if let Err(
            ApiFailure::Invalid(cause) | ApiFailure::Denied(cause) | ApiFailure::Unavailable(cause),
        ) = &answer
        {
            tracing::warn!(
                cause,
                "a call to the API server failed and will be tried again"
            );
        }
        answer
    }

    async fn make(&self, call: Call, resource: &Resource) -> Result<Answer, ApiFailure> {
        let secrets = Secrets {
            client: &self.client,
            namespace: &resource.key.namespace,
        };
        let answer = |secret: Option<Secret>| {
            Answer::Secret(secret.map(|it| Arc::new(StoredSecret::from(it))))
        };
        Ok(match call {
            Call::Read(name) => answer(secrets.read(&name, resource).await?),
            Call::Write(secret) => answer(Some(secrets.write(&secret).await?)),
            Call::Delete {
                name,
                version,
                successor,
            } => {
                if let Some(successor) = successor {
                    secrets.vet(*successor).await?;
                }
                answer(secrets.delete(&name, version).await?)
            }
            Call::ProbeInput(name) => Answer::Input {
                is_unlabelled: secrets.lacks_input_label(&name).await?,
                name,
            },
            Call::Report {
                status,
                version,
                notices,
            } => {
                let version = Patch::status(&status, version)
                    .apply(&self.client, &resource.key)
                    .await?;
                self.publish(resource, notices);
                Answer::Reported { status, version }
            }
            Call::SetFinalizers {
                finalizers,
                version,
                notice,
            } => {
                let version = Patch::finalizers(&finalizers, version)
                    .apply(&self.client, &resource.key)
                    .await?;
                self.publish(resource, notice);
                Answer::Finalizers(version)
            }
        })
    }
}
