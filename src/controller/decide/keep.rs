//! Keeps the two Secrets as they should be: stores, repairs and adopts them.

use std::sync::Arc;

use super::plan::Plan;
use super::view::Retry;
use super::{Call, Clearance, Moment, Reconciler, Step, Subject};
use crate::api::names::{ALLOWED_HOSTS_ANNOTATION, INPUT_LABEL, PREFIX};
use crate::api::{Reason, Spec};
use crate::controller::Resource;
use crate::controller::stored::{Content, Draft, Grant};
use crate::oauth::Problem;

impl Reconciler {
    /// The grant as it should be stored.
    pub(super) fn wanted_grant(&self) -> Grant {
        let mut grant = Grant::clone(&self.grant);
        if let Some(update) = &self.unsaved {
            update.apply(&mut grant);
        }
        self.apply_discovery(&mut grant);
        // Its token may have been spent. Beginning again is free, and sending it twice may not be.
        if self.is_foreign_attempt(&grant)
            && grant
                .chain
                .take_if(|chain| chain.begun_with.is_some())
                .is_some()
        {
            grant.attempt = None;
        }
        grant
    }

    pub(super) fn is_foreign_attempt(&self, grant: &Grant) -> bool {
        let ours = self
            .flight
            .as_ref()
            .map_or(self.unsent_attempt.as_ref(), |flight| {
                flight.attempt.as_ref()
            });
        grant
            .attempt
            .as_ref()
            .is_some_and(|attempt| Some(&attempt.id) != ours)
    }

    pub(super) fn keep_grant(&mut self, plan: &Plan, moment: &mut Moment) -> Option<Step> {
        if self.grant_secret.problem("").is_some() {
            // Only what a person would have to replace is worth holding up an access token or a shutdown for.
            self.unsaved
                .take_if(|update| !update.is_irreplaceable() && self.grant.attempt.is_none());
        }
        let mut grant = self.wanted_grant();
        let is_about_to_spend = plan.is_about_to_spend(moment);
        if !is_about_to_spend && self.flight.is_none() {
            grant
                .attempt
                .take_if(|attempt| Some(&attempt.id) == self.unsent_attempt.as_ref());
        }
        // Suspending a resource does not excuse losing what a reply on its way brings.
        if is_frozen(moment.resource)
            && self.unsaved.is_none()
            && grant.attempt == self.grant.attempt
        {
            return None;
        }
        if self.unsaved.is_none() && moment.clearance != Clearance::Stopping {
            self.tend_consent(&mut grant, plan, moment);
        }

        if !self.is_stored(&grant, moment.resource) {
            return self.store(grant, moment);
        }
        if self.unsaved.take().is_some() {
            return self.keep_grant(plan, moment);
        }
        if grant.is_empty() {
            self.grant = Grant::none();
        }
        if self.grant_secret.is_foreign() {
            let read = self.grant_secret.recheck(moment)?;
            return Some(self.call(Subject::GrantSecret, read));
        }
        if !is_about_to_spend {
            self.grant_secret.settle(moment);
        }
        None
    }

    pub(super) fn is_stored(&self, grant: &Grant, resource: &Resource) -> bool {
        match self.grant_secret.ours() {
            None => grant.is_empty(),
            stored => {
                !grant.is_empty()
                    && *grant == *self.grant
                    && Draft::grant(resource, Arc::clone(&self.grant), stored).is_stored()
            }
        }
    }

    pub(super) fn store(&mut self, mut grant: Grant, moment: &mut Moment) -> Option<Step> {
        if self.unreadable_grant().is_some() {
            return None;
        }
        grant.serial += 1;
        let draft = (!grant.is_empty())
            .then(|| Draft::grant(moment.resource, grant.into(), self.grant_secret.ours()));
        let call = self.grant_secret.converge(draft, moment)?;
        Some(self.call(Subject::GrantSecret, call))
    }

    /// A grant Secret that we can neither read nor repair may hold the only refresh token, so it is left alone.
    pub(super) fn unreadable_grant(&self) -> Option<Problem> {
        let fault = match self.grant_secret.ours()?.content {
            Content::NewerFormat => {
                "was written by a later version of the operator. Upgrade the operator"
            }
            Content::Damaged | Content::Token(_)
                if self.grant.is_empty() && self.unsaved.is_none() =>
            {
                "was edited and cannot be read. Restore it from a backup, or delete it to begin again"
            }
            _ => return None,
        };
        Some(Problem::new(
            Reason::SecretConflict,
            format!("Secret {} {fault}.", self.grant_secret.name),
        ))
    }

    pub(super) fn keep_token(&mut self, moment: &mut Moment) -> Option<Step> {
        let resource = moment.resource;
        let spec = resource
            .spec
            .as_ref()
            .ok()
            .filter(|spec| check_target(spec, resource).is_ok())?;
        // The refresh token comes first: a crash may cost an access token, never a grant.
        if self.unsaved.is_some() || is_frozen(resource) {
            return None;
        }
        let token = self
            .token
            .as_ref()
            .filter(|token| self.is_published() || !token.has_expired(moment.now));
        let draft = token
            .map(|token| Draft::token(resource, spec.target(), token, self.token_secret.ours()));
        let call = match draft {
            Some(draft) if !draft.is_stored() => self.token_secret.converge(Some(draft), moment),
            _ if self.token_secret.is_doubtful || self.token_secret.is_foreign() => {
                self.token_secret.recheck(moment)
            }
            _ => {
                self.token_secret.settle(moment);
                None
            }
        };
        Some(self.call(Subject::TokenSecret, call?))
    }

    /// Whether the token Secret holds the newest token.
    pub(super) fn is_published(&self) -> bool {
        let stored = self.token_secret.ours().map(|stored| &stored.content);
        matches!((stored, &self.token), (Some(Content::Token(stored)), Some(held)) if stored == held)
    }

    /// After `target.name` changed, the old Secret would be left to expire under its readers.
    pub(super) fn remove_former_secret(&mut self, moment: &mut Moment) -> Option<Step> {
        if !self.is_published() || is_frozen(moment.resource) {
            return None;
        }
        let former = moment.seen.former_secret.as_ref().filter(|former| {
            self.published_as.as_ref() == Some(&former.name)
                && former.is_deleted_with(moment.resource)
        });
        if let Some(former) = former.filter(|former| former.name != self.grant_secret.name) {
            let call = Call::Delete {
                name: former.name.clone(),
                version: former.version,
                successor: None,
            };
            return self
                .former_secret
                .allows(moment)
                .then(|| self.call(Subject::FormerSecret, call));
        }
        self.published_as = Some(self.token_secret.name.clone());
        self.former_secret = Retry::default();
        None
    }
}

/// Whether no request may be made and no Secret written.
pub fn is_frozen(resource: &Resource) -> bool {
    resource.is_deleting()
        || resource
            .spec
            .as_ref()
            .is_ok_and(|spec| spec.suspend == Some(true))
}

/// The rules for `target` that the schema cannot hold, or that are too important to leave to it.
pub fn check_target(spec: &Spec, resource: &Resource) -> Result<(), Problem> {
    let target = spec.target();
    let name = resource.token_secret_name();
    if name == resource.grant_secret_name() {
        return Err(Problem::invalid(
            "spec.target.name",
            "this is the name of the grant Secret. Choose another.",
        ));
    }
    if resource.input_names().any(|input| input == name) {
        let fault = format!(
            "Secret {name} is an input, and inputs are never written. Choose another name."
        );
        return Err(Problem::new(
            Reason::SecretConflict,
            format!("spec.target.name: {fault}"),
        ));
    }
    if matches!(
        target.r#type.as_deref(),
        Some("kubernetes.io/service-account-token" | "bootstrap.kubernetes.io/token")
    ) {
        return Err(Problem::invalid(
            "spec.target.type",
            "this type grants access to the cluster. Choose another.",
        ));
    }
    // With the input label, whoever edits a spec could have a second resource send the token anywhere.
    let mut keys = target
        .labels
        .iter()
        .chain(&target.annotations)
        .flat_map(|map| map.keys());
    match keys.find(|key| key.starts_with(PREFIX)) {
        Some(key) if [INPUT_LABEL, ALLOWED_HOSTS_ANNOTATION].contains(&key.as_str()) => {
            Err(Problem::invalid(
                "spec.target",
                format!("a spec cannot set {key}. Put it on the Secret itself."),
            ))
        }
        Some(key) => Err(Problem::invalid(
            "spec.target",
            format!("{key} is the operator's to set. Remove it."),
        )),
        None => Ok(()),
    }
}
