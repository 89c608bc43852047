//! Decides which objects to patch, and with what.

use jiff::Timestamp;
use kube::api::DynamicObject;
use serde_json::{Value, json};

use super::usage;
use crate::api::names::TOKEN_ANNOTATION_PREFIX;
use crate::api::{Consumers, Workloads};
use crate::state::TokenChange;
use crate::util::digest;

/// Kubernetes' limit for the part of an annotation's key after the slash.
const MAX_KEY_LEN: usize = 63;

/// Everything that decides whether a consumer of one token is patched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DesiredState {
    pub consumers: Consumers,
    pub secret: String,
    pub annotation: String,
    /// Without one, consumers are only looked at, so that a mistake shows before it matters.
    pub change: Option<TokenChange>,
    /// Whatever was created after this began with the token.
    pub published_by: Timestamp,
}

/// One entry of `spec.consumers`.
#[derive(Clone, Copy)]
pub enum Group<'a> {
    Mounts,
    Restart(&'a Workloads),
}

#[derive(Debug, PartialEq, Eq)]
pub enum PatchDecision {
    Skip,
    /// Send this merge patch.
    Patch(Value),
    /// The spec asks to roll a workload that does not use the Secret. If that were done, whoever may
    /// create a resource could roll any workload.
    Unrelated,
}

impl DesiredState {
    pub fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        let mounts = (self.consumers.sync_mounts == Some(true)).then_some(Group::Mounts);
        mounts
            .into_iter()
            .chain(self.consumers.restart.iter().flatten().map(Group::Restart))
    }

    pub fn decide(&self, group: Group, object: &DynamicObject) -> PatchDecision {
        match group {
            Group::Mounts => self.decide_pod(object),
            Group::Restart(workloads) => self.decide_workload(workloads, object),
        }
    }

    fn decide_pod(&self, pod: &DynamicObject) -> PatchDecision {
        let stamp = pod
            .metadata
            .annotations
            .as_ref()
            .and_then(|all| all.get(&self.annotation));
        let is_mounted = pod
            .data
            .get("spec")
            .is_some_and(|spec| usage::mounts(spec, &self.secret));
        let change = self
            .change
            .as_ref()
            .filter(|change| is_mounted && change.applies_to_mounts());
        let metadata =
            change.and_then(|change| self.annotation_patch(pod, stamp.map(String::as_str), change));
        metadata.map_or(PatchDecision::Skip, PatchDecision::Patch)
    }

    fn decide_workload(&self, workloads: &Workloads, workload: &DynamicObject) -> PatchDecision {
        let template = workload
            .data
            .pointer("/spec/template")
            .unwrap_or(&Value::Null);
        if !template
            .get("spec")
            .is_some_and(|spec| usage::uses(spec, &self.secret))
        {
            return PatchDecision::Unrelated;
        }
        let stamp = template
            .pointer("/metadata/annotations")
            .and_then(|all| all.get(&self.annotation)?.as_str());
        // A stamp shows that it was not waiting: it runs with the token of an earlier resource of this name.
        let change = self
            .change
            .as_ref()
            .filter(|it| it.applies_to(workloads) && (!it.is_first || stamp.is_some()));
        let metadata = change.and_then(|change| self.annotation_patch(workload, stamp, change));
        metadata.map_or(PatchDecision::Skip, |metadata| {
            PatchDecision::Patch(json!({ "spec": { "template": metadata } }))
        })
    }

    /// The stamp is a time, so it says nothing about the token, and setting it twice rolls nothing twice.
    fn annotation_patch(
        &self,
        object: &DynamicObject,
        stamp: Option<&str>,
        change: &TokenChange,
    ) -> Option<Value> {
        let wanted = format!("{:.3}", change.at);
        let is_older = object
            .metadata
            .creation_timestamp
            .as_ref()
            .is_none_or(|time| time.0 <= self.published_by);
        let is_live = object.metadata.deletion_timestamp.is_none();
        (is_live && is_older && stamp != Some(&wanted))
            .then(|| json!({ "metadata": { "annotations": { &self.annotation: wanted } } }))
    }
}

/// Each resource has a key of its own, so that several can share a workload.
pub fn annotation(resource: &str) -> String {
    if resource.len() <= MAX_KEY_LEN {
        return format!("{TOKEN_ANNOTATION_PREFIX}{resource}");
    }
    let digest = digest::of([resource]);
    let start: String = resource
        .chars()
        .take(MAX_KEY_LEN - digest.len() - 1)
        .collect();
    format!("{TOKEN_ANNOTATION_PREFIX}{start}_{digest}")
}
