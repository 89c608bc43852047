//! For tests, an API server that holds one resource and its two Secrets, and remembers every version for caches
//! that lag.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use serde_json::{Value, json};

use super::reconcile::{ApiCall, ApiResult, CachedSecret, Observed, SecretCall, SecretResult};
use crate::k8s::ApiError;
use crate::oauth::InputSecrets;
use crate::state::{Content, GrantState, Resource, StoredSecret, Token};

pub const TOKEN_SECRET: &str = "app";
pub const GRANT_SECRET: &str = "app-grant";

#[derive(Clone, Default)]
pub struct Secrets {
    version: u64,
    token: Option<Arc<StoredSecret>>,
    grant: Option<Arc<StoredSecret>>,
}

impl Secrets {
    pub fn token(&self) -> Option<&Token> {
        self.token.as_ref()?.token()
    }

    pub fn grant(&self) -> Option<&GrantState> {
        if let Content::Grant(grant) = &self.grant.as_ref()?.content {
            Some(grant)
        } else {
            None
        }
    }

    fn slot(&mut self, name: &str) -> &mut Option<Arc<StoredSecret>> {
        if name == GRANT_SECRET {
            &mut self.grant
        } else {
            &mut self.token
        }
    }
}

/// How far a process's two watches have come.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    pub resources: usize,
    pub secrets: usize,
}

pub struct FakeCluster {
    pub spec: Value,
    pub resources: Vec<Arc<Resource>>,
    pub secrets: Vec<Secrets>,
    version: u64,
}

impl FakeCluster {
    pub fn new(spec: Value) -> Self {
        let resource = resource(&spec, 1);
        Self {
            spec,
            resources: vec![Arc::new(resource)],
            secrets: vec![Secrets::default()],
            version: 1,
        }
    }

    pub fn resource(&self) -> &Resource {
        self.resources.last().unwrap()
    }

    pub fn stored(&self) -> &Secrets {
        self.secrets.last().unwrap()
    }

    pub fn head(&self) -> Position {
        Position {
            resources: self.resources.len() - 1,
            secrets: self.secrets.len() - 1,
        }
    }

    pub fn observe(&self, at: Position) -> Observed {
        let secrets = &self.secrets[at.secrets];
        Observed {
            resource: Arc::clone(&self.resources[at.resources]),
            inputs: InputSecrets::new(),
            token_secret: CachedSecret {
                secret: secrets.token.clone(),
                as_of: secrets.version,
            },
            grant_secret: CachedSecret {
                secret: secrets.grant.clone(),
                as_of: secrets.version,
            },
            former_secret: None,
            lists: 0,
        }
    }

    pub fn edit_spec(&mut self, field: &str, value: Value) {
        self.spec[field] = value;
        let Resource {
            spec,
            spec_digest,
            generation,
            ..
        } = resource(&self.spec, self.resource().generation + 1);
        self.edit_resource(|resource| {
            resource.spec = spec;
            resource.spec_digest = spec_digest;
            resource.generation = generation;
        });
    }

    pub fn edit_resource(&mut self, edit: impl FnOnce(&mut Resource)) {
        self.version += 1;
        let mut resource = Resource {
            version: self.version,
            ..self.resource().clone()
        };
        edit(&mut resource);
        self.resources.push(Arc::new(resource));
    }

    pub fn put_secret(&mut self, name: &str, secret: Option<Secret>) -> Option<Arc<StoredSecret>> {
        self.version += 1;
        let mut secrets = Secrets {
            version: self.version,
            ..self.stored().clone()
        };
        let uid = secrets
            .slot(name)
            .as_ref()
            .map_or(self.version.to_string(), |stored| stored.uid.clone());
        let stored = secret.map(|mut secret| {
            secret.metadata.uid = Some(uid);
            secret.metadata.resource_version = Some(self.version.to_string());
            Arc::new(StoredSecret::from(secret))
        });
        secrets.slot(name).clone_from(&stored);
        self.secrets.push(secrets);
        stored
    }

    pub fn execute(&mut self, call: ApiCall) -> ApiResult {
        match call {
            ApiCall::Secret(role, call) => ApiResult::Secret(role, self.call_secret(call)),
            ApiCall::PatchStatus { version, .. } if version != self.resource().version => {
                failed(&call, ApiError::Conflict)
            }
            ApiCall::PatchStatus { status, .. } => {
                self.edit_resource(|resource| resource.status = Arc::clone(&status));
                ApiResult::PatchStatus {
                    status,
                    version: Ok(self.version),
                }
            }
            ApiCall::PatchFinalizers { .. } => panic!("these specs revoke nothing"),
            ApiCall::ProbeInput(_) => panic!("these specs have no input Secret"),
        }
    }

    fn call_secret(&mut self, call: SecretCall) -> SecretResult {
        let (name, version, secret) = match call {
            SecretCall::Read(name) => return Ok(self.stored().clone().slot(&name).clone()),
            SecretCall::Write(secret) | SecretCall::Adopt(secret) => {
                let version = secret
                    .metadata
                    .resource_version
                    .as_ref()
                    .map(|version| version.parse().unwrap());
                (
                    secret.metadata.name.clone().unwrap(),
                    version,
                    Some(*secret),
                )
            }
            SecretCall::Delete { name, version, .. } => (name, Some(version), None),
        };
        if self
            .stored()
            .clone()
            .slot(&name)
            .as_ref()
            .map(|stored| stored.version)
            != version
        {
            return Err(ApiError::Conflict);
        }
        Ok(self.put_secret(&name, secret))
    }
}

/// The result of a call that fails with this error.
pub fn failed(call: &ApiCall, error: ApiError) -> ApiResult {
    match call {
        ApiCall::Secret(role, _) => ApiResult::Secret(*role, Err(error)),
        ApiCall::ProbeInput(name) => ApiResult::ProbeInput {
            name: name.clone(),
            is_unlabelled: Err(error),
        },
        ApiCall::PatchStatus { status, .. } => ApiResult::PatchStatus {
            status: Arc::clone(status),
            version: Err(error),
        },
        ApiCall::PatchFinalizers { finalizers, .. } => ApiResult::PatchFinalizers {
            finalizers: finalizers.clone(),
            version: Err(error),
        },
    }
}

pub fn resource(spec: &Value, generation: i64) -> Resource {
    let metadata = json!({"namespace": "team", "name": TOKEN_SECRET, "uid": "uid", "resourceVersion": "1", "generation": generation});
    Resource::decode(
        serde_json::from_value(json!({"metadata": metadata, "spec": spec})).unwrap(),
        None,
    )
}
