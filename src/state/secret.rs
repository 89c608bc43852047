//! A Secret at one of the two names that a resource writes to: whose it is, and what it should become.

use std::collections::BTreeMap;
use std::sync::Arc;

use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};
use litemap::LiteMap;

use super::grant::{Decoded, GrantState};
use super::resource::Resource;
use super::token::Token;
use crate::api::names::{OWNER_ANNOTATION, RECORD_ANNOTATION, ROLE_LABEL};
use crate::api::{DeletionPolicy, StringMap, Target};
use crate::k8s::version_of;
use crate::util::small_map::compact;

const OPAQUE: &str = "Opaque";
/// These list the keys that came from `spec.target`. Other tools add keys of their own, which must
/// stay when one of ours is removed.
const TARGET_LABELS: &str = "destinationauth.dev/target-labels";
const TARGET_ANNOTATIONS: &str = "destinationauth.dev/target-annotations";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Token,
    Grant,
}

impl Role {
    fn label(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Grant => "grant",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Token(Arc<Token>),
    Grant(Arc<GrantState>),
    /// A grant that still reads, although someone changed it.
    EditedGrant(Arc<GrantState>),
    /// A grant that a later release wrote.
    NewerFormat,
    Damaged,
}

#[derive(Clone, Debug)]
pub struct StoredSecret {
    pub name: String,
    pub uid: String,
    pub version: u64,
    pub content: Content,
    meta: Metadata,
    finalizers: Option<Vec<String>>,
    is_immutable: bool,
}

type SmallMap = LiteMap<String, String>;

/// What a Secret has beside its content.
#[derive(Clone, Debug, Default, PartialEq)]
struct Metadata {
    kind: String,
    labels: SmallMap,
    annotations: SmallMap,
    owners: Vec<OwnerReference>,
}

impl From<Secret> for StoredSecret {
    fn from(secret: Secret) -> Self {
        let version = version_of(&secret.metadata);
        let ObjectMeta {
            name,
            uid,
            labels,
            annotations,
            owner_references,
            finalizers,
            ..
        } = secret.metadata;
        let mut annotations = annotations.unwrap_or_default();
        let mut owners = owner_references.unwrap_or_default();
        owners.shrink_to_fit();
        let data = secret.data.unwrap_or_default();
        let content = match annotations.remove(RECORD_ANNOTATION) {
            Some(record) => Token::decode(data, &record)
                .map_or(Content::Damaged, |token| Content::Token(token.into())),
            None => match GrantState::decode(data) {
                Decoded::Intact(grant) => Content::Grant(grant.into()),
                Decoded::Edited(grant) => Content::EditedGrant(grant.into()),
                Decoded::NewerFormat => Content::NewerFormat,
                Decoded::Damaged => Content::Damaged,
            },
        };
        Self {
            name: name.unwrap_or_default(),
            uid: uid.unwrap_or_default(),
            version,
            content,
            meta: Metadata {
                kind: secret.type_.unwrap_or_else(|| OPAQUE.to_owned()),
                labels: compact(labels.unwrap_or_default()),
                annotations: compact(annotations),
                owners,
            },
            finalizers,
            is_immutable: secret.immutable == Some(true),
        }
    }
}

impl StoredSecret {
    pub fn token(&self) -> Option<&Token> {
        if let Content::Token(token) = &self.content {
            Some(token)
        } else {
            None
        }
    }

    /// Whether the watch on our Secrets sees it.
    pub fn is_watched(&self) -> bool {
        self.meta.labels.contains_key(ROLE_LABEL)
    }

    /// The resource that it says it belongs to.
    pub fn owner_name(&self) -> Option<&str> {
        self.meta
            .annotations
            .get(OWNER_ANNOTATION)
            .map(String::as_str)
    }

    pub fn belongs_to(&self, resource: &Resource) -> bool {
        self.owner_name() == Some(&resource.key.name) || self.is_deleted_with(resource)
    }

    pub fn is_deleted_with(&self, resource: &Resource) -> bool {
        self.meta
            .owners
            .iter()
            .any(|owner| owner.uid == resource.uid)
    }
}

/// One of our Secrets as it should be.
pub struct DesiredSecret<'a> {
    name: String,
    namespace: &'a str,
    meta: Metadata,
    content: Content,
    stored: Option<&'a StoredSecret>,
}

impl<'a> DesiredSecret<'a> {
    pub fn token(
        resource: &'a Resource,
        target: &Target,
        token: &Arc<Token>,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let name = resource.token_secret_name().to_owned();
        Self::new(
            resource,
            name,
            Role::Token,
            target,
            Content::Token(Arc::clone(token)),
            stored,
        )
    }

    pub fn grant(
        resource: &'a Resource,
        grant: Arc<GrantState>,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        Self::new(
            resource,
            resource.grant_secret_name(),
            Role::Grant,
            &Target::DEFAULT,
            Content::Grant(grant),
            stored,
        )
    }

    fn new(
        resource: &'a Resource,
        name: String,
        role: Role,
        target: &Target,
        content: Content,
        stored: Option<&'a StoredSecret>,
    ) -> Self {
        let mut meta = stored.map(|stored| stored.meta.clone()).unwrap_or_default();
        target
            .r#type
            .as_deref()
            .unwrap_or(OPAQUE)
            .clone_into(&mut meta.kind);

        let former_labels = meta.annotations.remove(TARGET_LABELS);
        let former_annotations = meta.annotations.remove(TARGET_ANNOTATIONS);
        let labels = replace_keys(
            &mut meta.labels,
            former_labels.as_deref(),
            target.labels.as_ref(),
        );
        let annotations = replace_keys(
            &mut meta.annotations,
            former_annotations.as_deref(),
            target.annotations.as_ref(),
        );
        meta.annotations
            .extend(labels.map(|keys| (TARGET_LABELS.to_owned(), keys)));
        meta.annotations
            .extend(annotations.map(|keys| (TARGET_ANNOTATIONS.to_owned(), keys)));
        meta.labels
            .insert(ROLE_LABEL.to_owned(), role.label().to_owned());
        meta.annotations
            .insert(OWNER_ANNOTATION.to_owned(), resource.key.name.clone());

        // After a restore, the reference to this resource names a UID that no longer exists.
        let owner = resource.owner_reference();
        meta.owners
            .retain(|other| (&other.kind, &other.name) != (&owner.kind, &owner.name));
        if target.deletion_policy != Some(DeletionPolicy::Retain) {
            meta.owners.insert(0, owner);
        }
        Self {
            name,
            namespace: &resource.key.namespace,
            meta,
            content,
            stored,
        }
    }

    pub fn is_stored(&self) -> bool {
        self.stored
            .is_some_and(|stored| stored.meta == self.meta && stored.content == self.content)
    }

    /// The stored Secret, if Kubernetes would refuse to change it into this one.
    pub fn must_be_deleted_first(&self) -> Option<&'a StoredSecret> {
        self.stored
            .filter(|stored| stored.is_immutable || stored.meta.kind != self.meta.kind)
    }

    /// It carries the version of the Secret that it replaces, so the write fails if that has changed.
    pub fn into_secret(self) -> Secret {
        let Metadata {
            kind,
            labels,
            mut annotations,
            owners,
        } = self.meta;
        let data = match &self.content {
            Content::Token(token) => {
                let record = serde_json::to_string(&token.record).unwrap_or_default();
                annotations.insert(RECORD_ANNOTATION.to_owned(), record);
                token
                    .data
                    .iter()
                    .map(|(key, text)| (key.clone(), ByteString(text.expose().into())))
                    .collect()
            }
            Content::Grant(grant) | Content::EditedGrant(grant) => grant.encode(),
            Content::NewerFormat | Content::Damaged => BTreeMap::new(),
        };
        let metadata = ObjectMeta {
            name: Some(self.name),
            namespace: Some(self.namespace.to_owned()),
            resource_version: self.stored.map(|stored| stored.version.to_string()),
            finalizers: self.stored.and_then(|stored| stored.finalizers.clone()),
            labels: Some(labels.into_iter().collect()),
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
}

/// Swaps the keys listed in `former` for `wanted`, and returns the new list.
fn replace_keys(
    map: &mut SmallMap,
    former: Option<&str>,
    wanted: Option<&StringMap>,
) -> Option<String> {
    for key in former.unwrap_or_default().split(',') {
        map.remove(key);
    }
    let wanted = wanted.filter(|wanted| !wanted.is_empty())?;
    map.extend(wanted.clone());
    Some(
        wanted
            .keys()
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join(","),
    )
}
