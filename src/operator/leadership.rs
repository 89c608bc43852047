//! Wins, holds and hands over the Lease. Every write carries a `resourceVersion`, so two cannot both win.

use std::sync::Arc;

use jiff::Timestamp;
use k8s_openapi::api::coordination::v1::{Lease, LeaseSpec};
use kube::api::{ObjectMeta, PostParams};
use kube::{Api, Client};
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, timeout_at};

use super::LeaseName;
use super::health::{Health, Role};
use super::lease::{self, Candidate, HANDOVER, INTERVAL, PATIENCE, TENURE};
use crate::controller::cluster::bounded;
use crate::controller::{ApiFailure, Term};

pub struct Election {
    /// `None` when there is no election, and this process always leads.
    lease: Option<(Api<Lease>, String)>,
    identity: String,
}

pub struct Tenure {
    ends_at: Mutex<Option<Instant>>,
}

impl Term for Tenure {
    fn is_current(&self) -> bool {
        self.ends_at
            .lock()
            .is_none_or(|ends_at| Instant::now() < ends_at)
    }
}

impl Tenure {
    /// A term that has ended stays ended: its workers have begun to stop.
    fn extend(&self, to: Instant) {
        if let Some(ends_at) = self
            .ends_at
            .lock()
            .as_mut()
            .filter(|ends_at| Instant::now() < **ends_at)
        {
            *ends_at = to;
        }
    }
}

impl Election {
    pub fn new(client: Client, lease: Option<LeaseName>, identity: String) -> Self {
        let lease = lease.map(|LeaseName { namespace, name }| {
            let namespace = namespace.unwrap_or_else(|| client.default_namespace().to_owned());
            (Api::namespaced(client, &namespace), name)
        });
        Self { lease, identity }
    }

    /// Waits as a standby until this process leads.
    pub async fn win(&self, health: &Health) -> Arc<Tenure> {
        if self.lease.is_none() {
            return Arc::new(Tenure {
                ends_at: Mutex::new(None),
            });
        }
        let mut candidate = Candidate::default();
        loop {
            health.beat();
            let asked_at = Instant::now();
            let take = |lease: LeaseSpec| {
                let may_take = candidate.may_take(&lease, &self.identity, Instant::now());
                may_take.then(|| lease::held(lease, &self.identity, Timestamp::now()))
            };
            match self.update(take).await {
                Ok(true) => {
                    tracing::info!("became the leader");
                    return Arc::new(Tenure {
                        ends_at: Mutex::new(Some(asked_at + TENURE)),
                    });
                }
                Ok(false) | Err(ApiFailure::Conflict) => health.set_role(Role::Standby),
                Err(cause) => {
                    tracing::warn!(%cause, "cannot reach the Lease");
                    candidate.lost_sight();
                    health.set_role(Role::Disconnected);
                }
            }
            sleep(INTERVAL).await;
        }
    }

    /// Renews the Lease, and returns when the term has ended.
    pub async fn hold(&self, tenure: &Tenure, health: &Health) {
        let mut stopping_since = None;
        while tenure.is_current() {
            health.beat();
            sleep(INTERVAL).await;
            let Some(ends_at) = *tenure.ends_at.lock() else {
                continue;
            };
            let asked_at = Instant::now();
            if health.role() == Role::Stopping
                && asked_at - *stopping_since.get_or_insert(asked_at) > HANDOVER
            {
                // The recorded attempts keep the next leader from spending the same tokens.
                tracing::info!("giving up the Lease while a slow exchange finishes");
                return self.resign().await;
            }
            let renew = |lease| {
                self.if_ours(lease)
                    .map(|lease| lease::held(lease, &self.identity, Timestamp::now()))
            };
            match timeout_at(ends_at.min(asked_at + PATIENCE), self.update(renew)).await {
                Ok(Ok(true)) => tenure.extend(asked_at + TENURE),
                Ok(Ok(false)) => tenure.extend(asked_at),
                Ok(Err(cause)) => tracing::warn!(%cause, "cannot renew the Lease"),
                Err(_) => tracing::warn!(cause = "no answer in time", "cannot renew the Lease"),
            }
        }
    }

    /// Lets a standby take over at once, without waiting for the Lease to lapse.
    pub async fn resign(&self) {
        let release = || self.update(|lease| self.if_ours(lease).map(lease::released));
        // Our own last renewal may still have been on its way.
        let released = match release().await {
            Err(ApiFailure::Conflict) => release().await,
            other => other,
        };
        if let Err(cause) = released {
            tracing::warn!(%cause, "cannot release the Lease, so it will lapse");
        }
    }

    fn if_ours(&self, lease: LeaseSpec) -> Option<LeaseSpec> {
        lease::is_held_by(&lease, &self.identity).then_some(lease)
    }

    /// Reads the Lease and writes what `change` makes of it, if anything. Returns whether it wrote.
    async fn update(
        &self,
        change: impl FnOnce(LeaseSpec) -> Option<LeaseSpec>,
    ) -> Result<bool, ApiFailure> {
        let Some((api, name)) = &self.lease else {
            return Ok(false);
        };
        let found = bounded(api.get_opt(name)).await?;
        let Lease { metadata, spec } = found.unwrap_or_default();
        let Some(spec) = change(spec.unwrap_or_default()) else {
            return Ok(false);
        };
        let lease = Lease {
            metadata: ObjectMeta {
                name: Some(name.clone()),
                ..metadata
            },
            spec: Some(spec),
        };
        match lease.metadata.resource_version {
            Some(_) => bounded(api.replace(name, &PostParams::default(), &lease)).await?,
            None => bounded(api.create(&PostParams::default(), &lease)).await?,
        };
        Ok(true)
    }
}
