//! The page's calls to the API server. It has no cache, because a standby serves it too.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::core::v1::Secret;
use kube::api::ListParams;
use kube::{Api, Client};
use serde::de::DeserializeOwned;

use super::page::Stop;
use crate::api::names::{self, INPUT_LABEL, ROLE_LABEL};
use crate::controller::cluster::{Secrets, bounded};
use crate::controller::stored::{Consent, Content, Draft, Grant, StoredSecret};
use crate::controller::{ApiFailure, Key, Resource, Scope, Undecoded};
use crate::oauth::{InputSecret, InputSecrets, Interview};

const WRITE_TRIES: u64 = 6;

pub struct Store {
    client: Client,
    scope: Scope,
}

/// A grant Secret as it was read. One that is absent holds an empty grant.
#[derive(Default)]
pub struct Held {
    pub grant: Arc<Grant>,
    secret: Option<StoredSecret>,
}

impl Held {
    fn check(&self, resource: &Resource) -> Result<(), Stop> {
        match &self.secret {
            Some(secret)
                if !secret.belongs_to(resource) || !matches!(secret.content, Content::Grant(_)) =>
            {
                Err(unwritable(resource))
            }
            _ => Ok(()),
        }
    }
}

impl Store {
    pub fn new(client: Client, scope: Scope) -> Self {
        Self { client, scope }
    }

    /// One call whether or not anything exists, so that a wrong link learns nothing from the delay.
    pub async fn grant(&self, key: &Key) -> Result<Held, Stop> {
        let name = names::grant_secret(&key.name);
        let secret = self
            .find::<Secret>(&key.sibling(&name), ROLE_LABEL)
            .await?
            .map(StoredSecret::from);
        let grant = match secret.as_ref().map(|secret| &secret.content) {
            Some(Content::Grant(grant)) => Arc::clone(grant),
            _ => Arc::default(),
        };
        Ok(Held { grant, secret })
    }

    /// The selector does not apply: shards share one public URL, so each serves the links of all.
    pub async fn resource(&self, key: &Key) -> Result<Resource, Stop> {
        let found = self.find::<Undecoded>(key, "").await?;
        found
            .map(|object| Resource::decode(object, None))
            .filter(|it| !it.is_deleting())
            .ok_or(Stop::UnknownLink)
    }

    /// Fails if connecting could not work, whatever a person entered.
    pub async fn interview(&self, resource: &Resource, held: &Held) -> Result<Interview, Stop> {
        held.check(resource)?;
        let spec = resource.spec.clone()?;
        if spec.suspend == Some(true) {
            return Err(Stop::NotReady(
                "Nothing is connected while spec.suspend is true. Remove it to resume.".into(),
            ));
        }
        let mut inputs = InputSecrets::new();
        for name in resource.input_names() {
            let found = self
                .find::<Secret>(&resource.key.sibling(name), &format!("{INPUT_LABEL}=true"))
                .await?;
            inputs
                .extend(found.map(|secret| (name.to_owned(), Arc::new(InputSecret::from(secret)))));
        }
        Ok(Interview::new(
            spec,
            &resource.key.namespace,
            inputs,
            held.grant.discovered.clone(),
        )?)
    }

    /// Changes the consent and nothing else. After a conflict `change` judges the new grant afresh.
    pub async fn change(
        &self,
        resource: &Resource,
        change: impl Fn(&Grant, &mut Consent) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let secrets = Secrets {
            client: &self.client,
            namespace: &resource.key.namespace,
        };
        for tries in 0..WRITE_TRIES {
            tokio::time::sleep(Duration::from_millis(tries * 40)).await;
            let held = self.grant(&resource.key).await?;
            held.check(resource)?;
            let mut consent = held.grant.consent.clone();
            change(&held.grant, &mut consent)?;
            if consent == held.grant.consent {
                return Ok(());
            }
            let grant = Grant {
                serial: held.grant.serial + 1,
                consent,
                ..Grant::clone(&held.grant)
            };
            let secret = Draft::grant(resource, grant.into(), held.secret.as_ref()).into_secret();
            match secrets.write(&secret).await {
                Err(ApiFailure::Conflict) => {}
                written => return written.map(drop).map_err(Stop::Cluster),
            }
        }
        Err(unwritable(resource))
    }

    /// A list of one name, because a get cannot ask for a label, and would fetch Secrets that are not ours.
    async fn find<K>(&self, key: &Key, labels: &str) -> Result<Option<K>, Stop>
    where
        K: kube::Resource<DynamicType = (), Scope = NamespaceResourceScope>
            + Clone
            + DeserializeOwned
            + Debug,
    {
        if !self.scope.namespaces.is_empty() && !self.scope.namespaces.contains(&key.namespace) {
            return Ok(None);
        }
        let api = Api::<K>::namespaced(self.client.clone(), &key.namespace);
        let params = ListParams::default()
            .labels(labels)
            .fields(&format!("metadata.name={}", key.name));
        match bounded(api.list(&params)).await {
            Ok(found) => Ok(found.items.into_iter().next()),
            // A list is answered with 404 only when its kind is not installed.
            Err(ApiFailure::Conflict | ApiFailure::NamespaceGone) => Ok(None),
            Err(failure) => Err(Stop::Cluster(failure)),
        }
    }
}

fn unwritable(resource: &Resource) -> Stop {
    let name = resource.grant_secret_name();
    Stop::NotReady(format!(
        "Secret {name} is not as the operator left it. The resource's status says what to do."
    ))
}
