//! Reads, writes and deletes the Secrets of one namespace.

use k8s_openapi::api::core::v1::Secret;
use kube::api::{DeleteParams, PostParams, Preconditions};
use kube::core::Request;
use kube::{Api, Client, Resource as _, ResourceExt};

use super::error::{ApiError, with_timeout};
use super::lean::LeanSecret;
use crate::api::names::{EXPIRES_AT, EXPIRES_IN, OPERATOR, TOKEN_TYPE};
use crate::redact::Redactor;

pub struct SecretApi<'a> {
    pub client: &'a Client,
    pub namespace: &'a str,
}

impl SecretApi<'_> {
    pub async fn get(&self, name: &str) -> Result<Option<Secret>, ApiError> {
        with_timeout(self.api().get_opt(name)).await
    }

    /// Creates the Secret or, if it carries a version, replaces that version.
    pub async fn write(&self, secret: &Secret) -> Result<Secret, ApiError> {
        self.save(secret, false).await
    }

    /// Fails if the API server would not create this Secret once its name is free.
    pub async fn dry_run_create(&self, mut secret: Secret) -> Result<(), ApiError> {
        secret.metadata.resource_version = None;
        // A Secret is validated before its name is found to be taken.
        match self.save(&secret, true).await {
            Ok(_) | Err(ApiError::Conflict) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Returns the Secret if a finalizer delays the deletion.
    pub async fn delete(&self, name: &str, version: u64) -> Result<Option<Secret>, ApiError> {
        let preconditions = Some(Preconditions {
            resource_version: Some(version.to_string()),
            uid: None,
        });
        let params = DeleteParams {
            preconditions,
            ..DeleteParams::default()
        };
        match with_timeout(self.api().delete(name, &params)).await {
            Ok(remains) => Ok(remains
                .left()
                .filter(|it| it.metadata.deletion_timestamp.is_some())),
            Err(ApiError::Conflict) if self.get_metadata(name).await?.is_none() => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The Secret without its data.
    pub async fn get_metadata(&self, name: &str) -> Result<Option<Secret>, ApiError> {
        let found = with_timeout(self.api().get_metadata_opt(name)).await?;
        Ok(found.map(|found| Secret {
            metadata: found.metadata,
            ..Secret::default()
        }))
    }

    async fn save(&self, secret: &Secret, dry_run: bool) -> Result<Secret, ApiError> {
        let params = PostParams {
            field_manager: Some(OPERATOR.to_owned()),
            dry_run,
        };
        let collection = Request::new(Secret::url_path(&(), Some(self.namespace)));
        let written = with_timeout(async {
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
            .map_err(|error| without_data_of(secret, error))
    }

    fn api(&self) -> Api<Secret> {
        Api::namespaced(self.client.clone(), self.namespace)
    }
}

/// An admission webhook may quote what it refuses.
fn without_data_of(secret: &Secret, mut error: ApiError) -> ApiError {
    // These are short and no secret. Hiding them would also hide the numbers in a quota's message.
    const PUBLIC_KEYS: [&str; 4] = ["format", EXPIRES_IN, EXPIRES_AT, TOKEN_TYPE];
    if let ApiError::Invalid(cause) | ApiError::Denied(cause) | ApiError::Unavailable(cause) =
        &mut error
    {
        let mut redactor = Redactor::default();
        for (key, bytes) in secret.data.iter().flatten() {
            if !PUBLIC_KEYS.contains(&key.as_str()) {
                redactor.add(&String::from_utf8_lossy(&bytes.0));
            }
        }
        *cause = redactor.clean(cause);
    }
    error
}
