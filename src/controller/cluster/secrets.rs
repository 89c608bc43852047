//! Reads, writes and deletes the Secrets of one namespace.

use k8s_openapi::api::core::v1::Secret;
use kube::api::{DeleteParams, PostParams, Preconditions};
use kube::core::Request;
use kube::{Api, Client, Resource as _, ResourceExt};

use super::bounded;
use crate::api::names::{INPUT_LABEL, OPERATOR, ROLE_LABEL};
use crate::controller::stored::StoredSecret;
use crate::controller::wire::LeanSecret;
use crate::controller::{ApiFailure, Resource};
use crate::oauth::Redactor;

pub struct Secrets<'a> {
    pub client: &'a Client,
    pub namespace: &'a str,
}

impl Secrets<'_> {
    /// The data of a Secret that is not ours is never fetched.
    pub(super) async fn read(
        &self,
        name: &str,
        resource: &Resource,
    ) -> Result<Option<Secret>, ApiFailure> {
        let Some(outline) = self.outline(name).await? else {
            return Ok(None);
        };
        if outline.labels().contains_key(ROLE_LABEL)
            || StoredSecret::from(outline.clone()).belongs_to(resource)
        {
            return bounded(self.api().get_opt(name)).await;
        }
        Ok(Some(outline))
    }

    pub(super) async fn lacks_input_label(&self, name: &str) -> Result<bool, ApiFailure> {
        let found = self.outline(name).await?;
        Ok(found.is_some_and(|it| {
            it.labels()
                .get(INPUT_LABEL)
                .is_none_or(|value| value != "true")
        }))
    }

    /// Creates the Secret or, if it carries a version, replaces that version.
    pub async fn write(&self, secret: &Secret) -> Result<Secret, ApiFailure> {
        self.save(secret, false).await
    }

    /// Fails if the API server would not create this Secret once its name is free.
    pub(super) async fn vet(&self, mut secret: Secret) -> Result<(), ApiFailure> {
        secret.metadata.resource_version = None;
        // A Secret is validated before its name is found to be taken.
        match self.save(&secret, true).await {
            Ok(_) | Err(ApiFailure::Conflict) => Ok(()),
            Err(failure) => Err(failure),
        }
    }

    /// Returns the Secret if a finalizer holds it back.
    pub(super) async fn delete(
        &self,
        name: &str,
        version: u64,
    ) -> Result<Option<Secret>, ApiFailure> {
        let preconditions = Some(Preconditions {
            resource_version: Some(version.to_string()),
            uid: None,
        });
        let params = DeleteParams {
            preconditions,
            ..DeleteParams::default()
        };
        match bounded(self.api().delete(name, &params)).await {
            Ok(remains) => Ok(remains
                .left()
                .filter(|it| it.metadata.deletion_timestamp.is_some())),
            Err(ApiFailure::Conflict) if self.outline(name).await?.is_none() => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    async fn outline(&self, name: &str) -> Result<Option<Secret>, ApiFailure> {
        let found = bounded(self.api().get_metadata_opt(name)).await?;
        Ok(found.map(|found| Secret {
            metadata: found.metadata,
            ..Secret::default()
        }))
    }

    async fn save(&self, secret: &Secret, dry_run: bool) -> Result<Secret, ApiFailure> {
        let params = PostParams {
            field_manager: Some(OPERATOR.to_owned()),
            dry_run,
        };
        let collection = Request::new(Secret::url_path(&(), Some(self.namespace)));
        let written = bounded(async {
            let body = serde_json::to_vec(secret).map_err(kube::Error::SerdeError)?;
            let request = match secret.metadata.resource_version {
                Some(_) => collection.replace(&secret.name_any(), &params, body),
                None => collection.create(&params, body),
            };
            self.client
                .request::<LeanSecret>(request.map_err(kube::Error::BuildRequest)?)
                .await
        });
        written
            .await
            .map(Secret::from)
            .map_err(|failure| without_data_of(secret, failure))
    }

    fn api(&self) -> Api<Secret> {
        Api::namespaced(self.client.clone(), self.namespace)
    }
}

/// An admission webhook may quote what it refuses.
fn without_data_of(secret: &Secret, mut failure: ApiFailure) -> ApiFailure {
    if let ApiFailure::Invalid(cause) | ApiFailure::Denied(cause) | ApiFailure::Unavailable(cause) =
        &mut failure
    {
        let mut redactor = Redactor::default();
        secret
            .data
            .iter()
            .flatten()
            .for_each(|(_, bytes)| redactor.add(&String::from_utf8_lossy(&bytes.0)));
        *cause = redactor.clean(cause);
    }
    failure
}
