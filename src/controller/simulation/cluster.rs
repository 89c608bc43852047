//! An API server that holds one resource and its two Secrets, and remembers every version for caches
//! that lag.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use serde_json::{Value, json};

use crate::controller::Resource;
use crate::controller::decide::{Answer, ApiFailure, Call, Observed, Sighting};
use crate::controller::stored::{Content, Grant, StoredSecret, Token};
use crate::oauth::InputSecrets;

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

    pub fn grant(&self) -> Option<&Grant> {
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

pub struct Cluster {
    pub spec: Value,
    pub resources: Vec<Arc<Resource>>,
    pub secrets: Vec<Secrets>,
    version: u64,
}

impl Cluster {
    pub fn new(spec: Value) -> Self {
        let resource = decode(&spec, 1);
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
            token_secret: Sighting {
                secret: secrets.token.clone(),
                as_of: secrets.version,
            },
            grant_secret: Sighting {
                secret: secrets.grant.clone(),
                as_of: secrets.version,
            },
            former_secret: None,
        }
    }

    pub fn edit_spec(&mut self, field: &str, value: Value) {
        self.spec[field] = value;
        let Resource {
            spec,
            spec_digest,
            generation,
            ..
        } = decode(&self.spec, self.resource().generation + 1);
        self.edit_resource(|resource| {
            (resource.spec, resource.spec_digest, resource.generation) =
                (spec, spec_digest, generation);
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
            (secret.metadata.uid, secret.metadata.resource_version) =
                (Some(uid), Some(self.version.to_string()));
            Arc::new(StoredSecret::from(secret))
        });
        secrets.slot(name).clone_from(&stored);
        self.secrets.push(secrets);
        stored
    }

    pub fn call(&mut self, call: Call) -> Result<Answer, ApiFailure> {
        let mut stored = self.stored().clone();
        let mut expect = |name: &str, version: Option<u64>| {
            (stored.slot(name).as_ref().map(|secret| secret.version) == version)
                .then_some(())
                .ok_or(ApiFailure::Conflict)
        };
        match call {
            Call::Read(name) => Ok(Answer::Secret(stored.slot(&name).clone())),
            Call::Write(secret) => {
                let name = secret.metadata.name.clone().unwrap();
                expect(
                    &name,
                    secret
                        .metadata
                        .resource_version
                        .as_ref()
                        .map(|version| version.parse().unwrap()),
                )?;
                Ok(Answer::Secret(self.put_secret(&name, Some(*secret))))
            }
            Call::Delete { name, version, .. } => {
                expect(&name, Some(version))?;
                Ok(Answer::Secret(self.put_secret(&name, None)))
            }
            Call::Report { version, .. } if version != self.resource().version => {
                Err(ApiFailure::Conflict)
            }
            Call::Report { status, .. } => {
                self.edit_resource(|resource| resource.status = Arc::clone(&status));
                Ok(Answer::Reported {
                    status,
                    version: self.version,
                })
            }
            Call::SetFinalizers { .. } => panic!("these specs revoke nothing"),
            Call::ProbeInput(_) => panic!("these specs have no input Secret"),
        }
    }
}

fn decode(spec: &Value, generation: i64) -> Resource {
    let metadata = json!({"namespace": "team", "name": TOKEN_SECRET, "uid": "uid", "resourceVersion": "1", "generation": generation});
    Resource::decode(
        serde_json::from_value(json!({"metadata": metadata, "spec": spec})).unwrap(),
        None,
    )
}
