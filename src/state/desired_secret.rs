//! One of our Secrets as it should be.

use std::sync::Arc;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;

use super::grant::{GRANT_KEYS, GrantState};
use super::resource::Resource;
use super::secret::{Content, Metadata, OPAQUE, SmallMap, StoredSecret};
use super::token::{SecretData, Token};
use crate::api::names::{ATTEMPT_LABEL, OWNER_ANNOTATION, PREFIX, RECORD_ANNOTATION, ROLE_LABEL};
use crate::api::{DeletionPolicy, StandardKey, StringMap, Target};

/// These list the keys that came from the spec. Other tools add keys of their own, which must stay when one of
/// ours is removed.
const TARGET_LABELS: &str = "destinationauth.dev/target-labels";
const TARGET_ANNOTATIONS: &str = "destinationauth.dev/target-annotations";

pub struct DesiredSecret<'a> {
    resource: &'a Resource,
    name: String,
    meta: Metadata,
    content: Content,
    foreign: SecretData,
    stored: Option<&'a StoredSecret>,
    /// It should be deleted with the resource.
    wants_owner: bool,
}

impl<'a> DesiredSecret<'a> {
    pub fn token(
        resource: &'a Resource,
        target: &Target,
        token: &Arc<Token>,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let name = resource.token_secret_name().to_owned();
        let mut desired = Self::new(
            resource,
            name,
            "token",
            Content::Token(Arc::clone(token)),
            stored,
        );
        // Once a Secret's record is lost, only their names tell our keys from others.
        let is_lost = stored.is_some_and(|stored| stored.token().is_none());
        let is_standard = |key: &str| {
            StandardKey::ALL
                .iter()
                .any(|standard| standard.name() == key)
        };
        desired
            .foreign
            .retain(|key, _| !(token.data.contains_key(key) || (is_lost && is_standard(key))));
        desired.set_type(target.r#type.as_deref().unwrap_or(OPAQUE));
        desired.set_keys(target.labels.as_ref(), target.annotations.as_ref());
        desired.set_owner(target.deletion_policy);
        desired
    }

    pub fn grant(
        resource: &'a Resource,
        grant: Arc<GrantState>,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let mut desired = Self::grant_content(resource, grant, stored);
        // What an unreadable spec asks for is unknown, so nothing is changed.
        if let Some(spec) = resource.own_spec() {
            let settings = spec.grant_secret();
            desired.set_type(OPAQUE);
            desired.set_keys(settings.labels.as_ref(), settings.annotations.as_ref());
            desired.set_owner(settings.deletion_policy);
        }
        desired
    }

    /// The grant in a Secret that is otherwise left as it is.
    pub fn grant_content(
        resource: &'a Resource,
        grant: Arc<GrantState>,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let has_grace_period =
            (resource.spec.as_ref()).is_ok_and(|spec| spec.refresh().reuse_grace_period.is_some());
        let is_marked = has_grace_period && grant.attempt.is_some();
        let mut desired = Self::new(
            resource,
            resource.grant_secret_name(),
            "grant",
            Content::Grant(grant),
            stored,
        );
        desired
            .foreign
            .retain(|key, _| !GRANT_KEYS.contains(&key.as_str()));
        let labels = Arc::make_mut(&mut desired.meta.labels);
        if is_marked {
            labels.insert(ATTEMPT_LABEL.to_owned(), "true".to_owned());
        } else {
            labels.remove(ATTEMPT_LABEL);
        }
        desired
    }

    /// The stored Secret without its `ownerReference`, if it has one and can be written as it is.
    pub fn released(resource: &'a Resource, stored: &'a StoredSecret) -> Option<Self> {
        if !stored.is_deleted_with(resource)
            || !matches!(stored.content, Content::Token(_) | Content::Grant(_))
        {
            return None;
        }
        let mut meta = stored.meta.clone();
        meta.owners.retain(|owner| owner.uid != resource.uid);
        Some(Self {
            resource,
            name: stored.name.clone(),
            meta,
            content: stored.content.clone(),
            foreign: stored.foreign.clone(),
            stored: Some(stored),
            wants_owner: false,
        })
    }

    /// Also gives an existing Secret the `ownerReference` that it lacks. No other write does that, because the
    /// garbage collector removes the reference when the resource is deleted with `--cascade=orphan`.
    #[must_use]
    pub fn adopted(mut self) -> Self {
        if self.wants_owner && !self.has_owner() {
            self.meta.owners.insert(0, self.resource.owner_reference());
        }
        self
    }

    pub fn is_adoption(&self) -> bool {
        self.has_owner()
            && self
                .stored
                .is_some_and(|stored| !stored.is_deleted_with(self.resource))
    }

    pub fn is_stored(&self) -> bool {
        self.stored
            .is_some_and(|stored| stored.meta == self.meta && stored.content == self.content)
    }

    /// The stored Secret, if Kubernetes would refuse to change it into this one.
    pub fn must_be_deleted_first(&self) -> Option<&'a StoredSecret> {
        let stored = self.stored?;
        (self.foreign.is_empty() && (stored.is_immutable || stored.meta.kind != self.meta.kind))
            .then_some(stored)
    }

    /// It carries the version of the Secret that it replaces, so the write fails if that has changed.
    pub fn into_secret(self) -> Secret {
        let Metadata {
            kind,
            labels,
            mut annotations,
            owners,
        } = self.meta;
        let mut data = self.foreign;
        match &self.content {
            Content::Token(token) => {
                let record = serde_json::to_string(&token.record).unwrap_or_default();
                annotations.insert(RECORD_ANNOTATION.to_owned(), record);
                data.extend(
                    token
                        .data
                        .iter()
                        .map(|(key, text)| (key.to_owned(), ByteString(text.into()))),
                );
            }
            Content::Grant(grant) | Content::EditedGrant(grant) => data = grant.encode(data),
            Content::NewerFormat | Content::Damaged => {}
        }
        let metadata = ObjectMeta {
            name: Some(self.name),
            namespace: Some(self.resource.key.namespace.clone()),
            resource_version: self.stored.map(|stored| stored.version.to_string()),
            finalizers: self.stored.and_then(|stored| stored.finalizers.clone()),
            labels: Some(Arc::unwrap_or_clone(labels).into_iter().collect()),
            annotations: Some(annotations.into_iter().collect()),
            owner_references: Some(owners),
            ..ObjectMeta::default()
        };
        Secret {
            metadata,
            type_: Some(kind),
            data: Some(data),
            ..Secret::default()
        }
    }

    fn new(
        resource: &'a Resource,
        name: String,
        role: &str,
        content: Content,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let mut meta = match stored {
            Some(stored) => stored.meta.clone(),
            None => Metadata {
                kind: OPAQUE.to_owned(),
                ..Metadata::default()
            },
        };
        Arc::make_mut(&mut meta.labels).insert(ROLE_LABEL.to_owned(), role.to_owned());
        meta.annotations
            .insert(OWNER_ANNOTATION.to_owned(), resource.key.name.clone());
        let foreign = stored
            .map(|stored| stored.foreign.clone())
            .unwrap_or_default();
        Self {
            resource,
            name,
            meta,
            content,
            foreign,
            stored,
            wants_owner: false,
        }
    }

    /// Another type takes a new Secret, which would lose the keys of others.
    fn set_type(&mut self, kind: &str) {
        if self.foreign.is_empty() {
            kind.clone_into(&mut self.meta.kind);
        }
    }

    fn set_keys(&mut self, labels: Option<&StringMap>, annotations: Option<&StringMap>) {
        let meta = &mut self.meta;
        let former_labels = meta.annotations.remove(TARGET_LABELS);
        let former_annotations = meta.annotations.remove(TARGET_ANNOTATIONS);
        let labels = replace_keys(
            Arc::make_mut(&mut meta.labels),
            former_labels.as_deref(),
            labels,
        );
        let annotations = replace_keys(
            &mut meta.annotations,
            former_annotations.as_deref(),
            annotations,
        );
        meta.annotations
            .extend(labels.map(|keys| (TARGET_LABELS.to_owned(), keys)));
        meta.annotations
            .extend(annotations.map(|keys| (TARGET_ANNOTATIONS.to_owned(), keys)));
    }

    fn set_owner(&mut self, policy: Option<DeletionPolicy>) {
        let resource = self.resource;
        // Deleting the Secret with the resource would also delete the keys of others.
        self.wants_owner = policy != Some(DeletionPolicy::Retain) && self.foreign.is_empty();
        let ours = resource.owner_reference();
        let wants_owner = self.wants_owner;
        // After a restore, the reference to this resource names a UID that no longer exists.
        self.meta.owners.retain(|owner| {
            owner.kind != ours.kind
                || owner.name != ours.name
                || (wants_owner && owner.uid == ours.uid)
        });
        let is_orphaning =
            resource.is_deleting() && resource.finalizers.iter().any(|name| name == "orphan");
        if wants_owner && self.stored.is_none() && !is_orphaning {
            self.meta.owners.push(ours);
        }
    }

    fn has_owner(&self) -> bool {
        self.meta
            .owners
            .iter()
            .any(|owner| owner.uid == self.resource.uid)
    }
}

/// Swaps the keys listed in `former` for `wanted`, and returns the new list. A spec never sets a key of the
/// operator's: with the input label, another resource could send this Secret's tokens anywhere.
fn replace_keys(
    map: &mut SmallMap,
    former: Option<&str>,
    wanted: Option<&StringMap>,
) -> Option<String> {
    for key in former
        .unwrap_or_default()
        .split(',')
        .filter(|key| !key.starts_with(PREFIX))
    {
        map.remove(key);
    }
    let mut keys = Vec::new();
    for (key, value) in wanted?.iter().filter(|(key, _)| !key.starts_with(PREFIX)) {
        map.insert(key.clone(), value.clone());
        keys.push(key.as_str());
    }
    (!keys.is_empty()).then(|| keys.join(","))
}
