//! What the commands about one DestinationAuth share: its name, its state, and a client for it.

pub mod explain;

use std::time::Duration;

use anyhow::{anyhow, ensure};
use jiff::Timestamp;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::api::{ApiResource, DynamicObject, Patch, PatchParams};
use kube::{Api, Client, ResourceExt};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{file, kubeconfig, program};
use crate::api::names::{OWNER_ANNOTATION, RECORD_ANNOTATION, REFRESH_ANNOTATION};
use crate::api::{DestinationAuth, RENEWABLE, Status};
use crate::k8s::{ApiError, SecretApi, with_timeout};
use crate::state::Record;

/// Polling needs no permission beyond `get`.
pub const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// Not the operator's own name, and not kubectl's, whose fields Flux removes.
const FIELD_MANAGER: &str = "destination-auth-cli";

#[derive(clap::Args)]
pub struct ResourceArgs {
    /// The DestinationAuth, as NAME or dauth/NAME
    #[arg(value_parser = resource_name)]
    pub name: String,

    #[command(flatten)]
    pub cluster: kubeconfig::Flags,
}

#[derive(clap::Args)]
pub struct WaitArgs {
    #[command(flatten)]
    pub resource: ResourceArgs,

    /// How long to wait for the result
    #[arg(long, value_name = "DURATION", default_value = "1m", value_parser = timeout)]
    pub timeout: Duration,
}

fn timeout(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .parse::<jiff::SignedDuration>()
        .ok()
        .filter(jiff::SignedDuration::is_positive);
    duration
        .map(jiff::SignedDuration::unsigned_abs)
        .ok_or("use a duration above zero, such as 30s or 2m")
}

pub fn resource_name(text: &str) -> Result<String, &'static str> {
    let name = file::without_kind(text);
    if name.contains('/') {
        return Err(
            "this command takes only a DestinationAuth. For another kind, use `kubectl describe`",
        );
    }
    object_name(name)
}

/// The namespace that the flags and the kubeconfig chose.
pub fn namespace_of(client: &Client) -> anyhow::Result<String> {
    let namespace = client.default_namespace();
    ensure!(
        object_name(namespace).is_ok(),
        "{namespace:?} is not the name of a namespace; `kubectl get namespaces` lists them"
    );
    Ok(namespace.to_owned())
}

fn object_name(text: &str) -> Result<String, &'static str> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-.".contains(c);
    let is_name =
        text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.chars().all(is_allowed);
    is_name
        .then(|| text.to_owned())
        .ok_or("a name has only lower-case letters, digits, '-' and '.'")
}

/// What the commands need of a resource. The spec is not decoded, so that any version of it will do.
#[derive(Default)]
pub struct Snapshot {
    pub generation: i64,
    pub is_suspended: bool,
    has_consumers: bool,
    pub refresh_request: Option<String>,
    pub status: Status,
    times: Times,
}

/// Where the times of the token come from. An overloaded operator updates those in status late.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Times {
    #[default]
    Status,
    /// Status, whose renewal is due. The Secret may be newer, and could not be read.
    Unconfirmed,
    /// The Secret, which is newer than status.
    Secret,
}

impl Snapshot {
    pub fn is_renewal_due(&self, now: Timestamp) -> bool {
        let due = self.status.next_refresh_at.as_ref();
        due.is_some_and(|at| at.0 <= now)
    }
}

impl From<DynamicObject> for Snapshot {
    fn from(object: DynamicObject) -> Self {
        Self {
            generation: object.metadata.generation.unwrap_or_default(),
            is_suspended: object.data.pointer("/spec/suspend") == Some(&Value::Bool(true)),
            has_consumers: object.data.pointer("/spec/consumers").is_some(),
            refresh_request: object.annotations().get(REFRESH_ANNOTATION).cloned(),
            status: object
                .data
                .get("status")
                .and_then(|status| Status::deserialize(status).ok())
                .unwrap_or_default(),
            times: Times::Status,
        }
    }
}

/// Writes commands that the user can paste.
pub struct Hints {
    program: &'static str,
    pub name: String,
    flags: String,
}

impl Hints {
    pub fn own(&self, command: &str) -> String {
        format!("{} {command} {} {}", self.program, self.name, self.flags)
    }

    fn kubectl(&self, verb: &str) -> String {
        format!("kubectl {verb} dauth {} {}", self.name, self.flags)
    }
}

/// One resource, and a client for it.
pub struct ResourceClient {
    api: Api<DynamicObject>,
    pub namespace: String,
    pub hints: Hints,
}

impl ResourceClient {
    pub fn open(resource: ResourceArgs) -> anyhow::Result<Self> {
        let client = resource.cluster.client()?;
        let namespace = namespace_of(&client)?;
        Ok(Self::new(
            client,
            &resource.cluster,
            namespace,
            resource.name,
        ))
    }

    pub fn new(
        client: Client,
        cluster: &kubeconfig::Flags,
        namespace: String,
        name: String,
    ) -> Self {
        Self {
            api: Api::namespaced_with(
                client,
                &namespace,
                &ApiResource::erase::<DestinationAuth>(&()),
            ),
            hints: Hints {
                program: program::name(),
                name,
                flags: cluster.repeated(&namespace),
            },
            namespace,
        }
    }

    pub async fn read(&self) -> Result<Snapshot, ApiError> {
        with_timeout(self.api.get(&self.hints.name))
            .await
            .map(Snapshot::from)
    }

    /// Looks in the token Secret's metadata for a renewal that status does not show. A changed input causes one
    /// before it is due.
    pub async fn confirm_times(&self, snapshot: &mut Snapshot, now: Timestamp) {
        let is_due = snapshot.is_renewal_due(now);
        let status = &mut snapshot.status;
        let Some(name) = &status.secret_name else {
            return;
        };
        if !status.is(RENEWABLE) {
            return;
        }
        let Ok(record) = self.token_record(name).await else {
            if is_due {
                snapshot.times = Times::Unconfirmed;
            }
            return;
        };
        if let Some(record) = record
            && let Some(shown) = &status.issued_at
            && record.issued_at.as_second() > shown.0.as_second()
        {
            status.issued_at = Some(Time(record.issued_at));
            status.expires_at = record.expiry.at().map(Time);
            status.next_refresh_at = None;
            status.refresh_token_expires_at = None;
            snapshot.times = Times::Secret;
        }
    }

    async fn token_record(&self, name: &str) -> Result<Option<Record>, ApiError> {
        let secrets = SecretApi {
            client: &self.api.clone().into_client(),
            namespace: &self.namespace,
        };
        let secret = secrets.get_metadata(name).await?.unwrap_or_default();
        let annotations = secret.annotations();
        if annotations.get(OWNER_ANNOTATION) != Some(&self.hints.name) {
            return Ok(None);
        }
        let record = annotations.get(RECORD_ANNOTATION);
        Ok(record.and_then(|record| serde_json::from_str(record).ok()))
    }

    pub async fn secret(&self, name: &str) -> Result<Option<Secret>, ApiError> {
        let secrets = SecretApi {
            client: &self.api.clone().into_client(),
            namespace: &self.namespace,
        };
        secrets.get(name).await
    }

    pub async fn request_refresh(&self, request: &str) -> Result<Snapshot, ApiError> {
        self.patch(json!({ "metadata": { "annotations": { REFRESH_ANNOTATION: request } } }))
            .await
    }

    /// Resuming removes the field, so that the spec equals its manifest again.
    pub async fn set_suspended(&self, is_suspended: bool) -> anyhow::Result<Snapshot> {
        let patch = json!({ "spec": { "suspend": is_suspended.then_some(true) } });
        self.patch(patch)
            .await
            .map_err(|failure| self.error(failure))
    }

    async fn patch(&self, patch: Value) -> Result<Snapshot, ApiError> {
        let params = PatchParams {
            field_manager: Some(FIELD_MANAGER.into()),
            ..PatchParams::default()
        };
        with_timeout(
            self.api
                .patch(&self.hints.name, &params, &Patch::Merge(patch)),
        )
        .await
        .map(Snapshot::from)
    }

    pub fn error(&self, failure: ApiError) -> anyhow::Error {
        let (Hints { name, flags, .. }, namespace) = (&self.hints, &self.namespace);
        match failure {
            // No call here names a version, so this is a 404.
            ApiError::Conflict | ApiError::NamespaceGone => anyhow!(
                "there is no DestinationAuth {name} in namespace {namespace}. To list them: kubectl get dauth {flags}"
            ),
            ApiError::Invalid(cause) | ApiError::Denied(cause) => {
                anyhow!("the API server refused the request: {cause}")
            }
            ApiError::Unavailable(cause) => {
                anyhow!(
                    "cannot reach the cluster: {cause}. To check the connection: kubectl get dauth {flags}"
                )
            }
        }
    }
}
