//! The page's calls to the API server. It has no cache, because a standby serves it too.

use std::sync::Arc;

use jiff::SignedDuration;
use k8s_openapi::api::core::v1::Secret;
use kube::Client;

use super::page::PageError;
use crate::api::names::{INPUT_LABEL, ROLE_LABEL};
use crate::api::{RENEWABLE, Reason, Spec, names};
use crate::controller::WatchScope;
use crate::k8s::{ApiError, Listable, ObjectKey, RawProvider, RawResource, SecretApi, find};
use crate::oauth::{FormModel, InputSecret, InputSecrets, ProviderForm, Sources};
use crate::problem::Problem;
use crate::state::{
    Consent, Content, DesiredSecret, GrantState, ProviderManifest, Resource, StoredSecret,
};
use crate::util::backoff::exponential_backoff;

const MAX_WRITE_ATTEMPTS: u32 = 6;
const FIRST_RETRY_DELAY: SignedDuration = SignedDuration::from_millis(40);
const MAX_RETRY_DELAY: SignedDuration = SignedDuration::from_millis(160);

pub struct Store {
    client: Client,
    scope: WatchScope,
}

/// A grant Secret as it was read. One that is absent holds an empty grant.
#[derive(Default)]
pub struct GrantSecret {
    pub grant: Arc<GrantState>,
    secret: Option<StoredSecret>,
}

impl GrantSecret {
    fn check(&self, resource: &Resource) -> Result<(), PageError> {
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
    pub fn new(client: Client, scope: WatchScope) -> Self {
        Self { client, scope }
    }

    /// One call whether or not anything exists, so that a wrong link learns nothing from the delay.
    pub async fn grant(&self, key: &ObjectKey) -> Result<GrantSecret, PageError> {
        let name = names::grant_secret(&key.name);
        let secret = self
            .find::<Secret>(&key.sibling(&name), ROLE_LABEL)
            .await?
            .map(StoredSecret::from);
        let grant = match secret.as_ref().map(|secret| &secret.content) {
            Some(Content::Grant(grant)) => Arc::clone(grant),
            _ => Arc::default(),
        };
        Ok(GrantSecret { grant, secret })
    }

    /// The selector does not apply: shards share one public URL, so each serves the links of all.
    /// An account's spec is the part of it that its grant Secret shows.
    pub async fn resource(
        &self,
        key: &ObjectKey,
        stored: &GrantSecret,
    ) -> Result<Resource, PageError> {
        let found = self.find::<RawResource>(key, "").await?;
        let found = found.map(|object| Resource::decode(object, None));
        let mut resource = found
            .filter(|it| !it.is_deleting())
            .ok_or(PageError::UnknownLink)?;
        if resource.account.is_some() {
            resource.spec = published_spec(&resource, &stored.grant);
        }
        Ok(resource)
    }

    pub async fn is_allowed_by(
        &self,
        provider: &ObjectKey,
        namespace: &str,
    ) -> Result<bool, PageError> {
        if !self.scope.reads_providers_of(&provider.namespace) {
            return Ok(false);
        }
        let found = find::<RawProvider>(&self.client, provider, "")
            .await
            .map_err(PageError::Cluster)?;
        Ok(found.is_some_and(|object| ProviderManifest::decode(&object).allows(namespace)))
    }

    /// Fails if connecting could not work, whatever a user entered.
    pub async fn model(
        &self,
        resource: &Resource,
        stored: &GrantSecret,
    ) -> Result<FormModel, PageError> {
        stored.check(resource)?;
        if resource.is_inactive() {
            return Err(PageError::NotReady(
                "This connection is paused, because spec.suspend is true. Remove that field to resume it.".into(),
            ));
        }
        let spec = resource.spec.clone()?;
        if resource.account.is_some()
            && let Some(ProviderForm::Ready(form)) = stored.grant.form.as_deref()
        {
            return Ok(form.model(spec, &resource.key.namespace));
        }
        let mut inputs = InputSecrets::new();
        for name in resource.input_names() {
            let found = self
                .find::<Secret>(&resource.key.sibling(name), &format!("{INPUT_LABEL}=true"))
                .await?;
            inputs
                .extend(found.map(|secret| (name.to_owned(), Arc::new(InputSecret::from(secret)))));
        }
        Ok(FormModel::new(Sources {
            metadata: stored.grant.metadata.as_ref(),
            ..resource.sources(&spec, &inputs)
        })?)
    }

    /// Changes the consent and nothing else. After a conflict `change` runs again on the new grant.
    pub async fn update_consent(
        &self,
        resource: &Resource,
        change: impl Fn(&GrantState, &mut Consent) -> Result<(), PageError>,
    ) -> Result<(), PageError> {
        let secrets = SecretApi {
            client: &self.client,
            namespace: &resource.key.namespace,
        };
        for conflicts in 0..MAX_WRITE_ATTEMPTS {
            if conflicts > 0 {
                let delay = exponential_backoff(FIRST_RETRY_DELAY, MAX_RETRY_DELAY, conflicts);
                tokio::time::sleep(delay.unsigned_abs()).await;
            }
            let stored = self.grant(&resource.key).await?;
            stored.check(resource)?;
            let mut consent = stored.grant.consent.clone();
            change(&stored.grant, &mut consent)?;
            if consent == stored.grant.consent {
                return Ok(());
            }
            let grant = GrantState {
                serial: stored.grant.serial + 1,
                consent,
                ..GrantState::clone(&stored.grant)
            };
            let secret =
                DesiredSecret::grant(resource, grant.into(), stored.secret.as_ref()).into_secret();
            match secrets.write(&secret).await {
                Err(ApiError::Conflict) => {}
                written => return written.map(drop).map_err(PageError::Cluster),
            }
        }
        Err(unwritable(resource))
    }

    async fn find<K: Listable>(
        &self,
        key: &ObjectKey,
        labels: &str,
    ) -> Result<Option<K>, PageError> {
        if !self.scope.serves(&key.namespace) {
            return Ok(None);
        }
        find(&self.client, key, labels)
            .await
            .map_err(PageError::Cluster)
    }
}

fn published_spec(account: &Resource, grant: &GrantState) -> Result<Arc<Spec>, Problem> {
    let message = match (grant.form.as_deref(), account.status.condition(RENEWABLE)) {
        (Some(ProviderForm::Ready(form)), _) => match form.spec() {
            Some(spec) => return Ok(spec.into()),
            None => "The stored connect form cannot be read. Use the same version as the operator.",
        },
        (Some(ProviderForm::NotReady(message)), _) => message,
        (None, Some(condition)) if condition.status == "False" => &condition.message,
        (None, Some(_)) => "Its DestinationAuthProvider needs no input from a user.",
        _ => "No operator has reconciled its DestinationAuthProvider yet.",
    };
    Err(Problem::new(Reason::AwaitingConsent, message))
}

fn unwritable(resource: &Resource) -> PageError {
    let name = resource.grant_secret_name();
    PageError::NotReady(format!(
        "Secret {name} was modified outside the operator. The resource's status says what to do."
    ))
}
