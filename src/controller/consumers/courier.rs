//! The task that carries a goal out: lists, patches, reports, and tries again.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream};
use k8s_openapi::api::apps::v1::{DaemonSet, Deployment, StatefulSet};
use k8s_openapi::api::core::v1::Pod;
use kube::api::{ApiResource, DynamicObject, ListParams, Patch, PatchParams};
use kube::{Api, ResourceExt};
use serde_json::Value;
use tokio::sync::{Semaphore, watch};
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::goal::{Goal, Group, Verdict};
use super::trouble::{Reported, Trouble};
use crate::api::names::OPERATOR;
use crate::api::{WorkloadKind, Workloads};
use crate::controller::cluster::bounded;
use crate::controller::{ApiFailure, Resource, Shared, Term};

const PAGE_SIZE: u32 = 100;
const PATCHES_AT_ONCE: usize = 4;
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_mins(5);
const UNFINISHED_PODS: &str = "status.phase!=Succeeded,status.phase!=Failed";

/// Shared by all couriers, and apart from the limit on the calls that renewals make.
static CALLS: Semaphore = Semaphore::const_new(16);

/// Dropping it stops the task. Whatever is left undone, the next one finds.
pub struct Courier {
    goals: watch::Sender<Goal>,
    _task: AbortOnDropHandle<()>,
}

impl Courier {
    pub fn start(
        goal: Goal,
        resource: &Arc<Resource>,
        shared: &Arc<Shared>,
        term: &Arc<dyn Term>,
    ) -> Self {
        let (goals, receiver) = watch::channel(goal);
        let route = Route {
            resource: Arc::clone(resource),
            shared: Arc::clone(shared),
            term: Arc::clone(term),
        };
        Self {
            goals,
            _task: AbortOnDropHandle::new(tokio::spawn(route.run(receiver).in_current_span())),
        }
    }

    /// A round under way is finished first, so that quick renewals cannot starve the end of a list.
    pub fn redirect(&self, goal: Goal) {
        self.goals
            .send_if_modified(|current| std::mem::replace(current, goal) != *current);
    }
}

struct Route {
    resource: Arc<Resource>,
    shared: Arc<Shared>,
    term: Arc<dyn Term>,
}

/// What one pass over all consumers met with.
#[derive(Default)]
struct Round {
    troubles: Vec<Trouble>,
    was_refused: bool,
    was_cut_short: bool,
}

impl Round {
    fn failed(&mut self, group: Group, failure: ApiFailure) {
        match failure {
            ApiFailure::Denied(cause) | ApiFailure::Invalid(cause) => {
                self.was_refused = true;
                self.troubles.push(Trouble::refused(group, &cause));
            }
            cause => {
                self.was_cut_short = true;
                tracing::warn!(%cause, "a call about spec.consumers failed and will be tried again");
            }
        }
    }
}

impl Route {
    async fn run(self, mut goals: watch::Receiver<Goal>) {
        let (mut reported, mut delay) = (Reported::default(), FIRST_RETRY);
        while self.term.is_current() {
            let goal = goals.borrow_and_update().clone();
            let mut round = Round::default();
            for group in goal.groups() {
                // Boxed, so that an idle courier holds no room for a call.
                if let Err(failure) = Box::pin(self.visit(group, &goal, &mut round)).await {
                    round.failed(group, failure);
                }
            }
            self.shared.cluster.publish(
                &self.resource,
                reported.update(&round.troubles, !round.was_cut_short),
            );
            // A missing workload needs no retry: when it comes, it starts with the current token.
            delay = tokio::select! {
                Ok(()) = goals.changed() => FIRST_RETRY,
                () = tokio::time::sleep(delay), if round.was_refused || round.was_cut_short => LONGEST_RETRY.min(delay * 2),
                else => return,
            };
        }
    }

    async fn visit(
        &self,
        group: Group<'_>,
        goal: &Goal,
        round: &mut Round,
    ) -> Result<(), ApiFailure> {
        let (client, kind) = (self.shared.cluster.client().clone(), kind_of(group));
        let api = Api::namespaced_with(client, &self.resource.key.namespace, &kind);
        let (mut is_any_found, mut next_page) = (false, None);
        loop {
            let objects;
            (objects, next_page) = self.page(&api, group, next_page).await?;
            is_any_found |= !objects.is_empty();

            let mut patches = Vec::new();
            for object in objects {
                let name = object.name_any();
                match goal.judge(group, &object) {
                    Verdict::Leave => {}
                    Verdict::Patch(patch) => {
                        patches.push(self.patch(&api, &kind.kind, name, patch))
                    }
                    Verdict::Unrelated => {
                        round.troubles.push(Trouble::unrelated(
                            format!("{} {name}", kind.kind),
                            &goal.secret,
                        ));
                    }
                }
            }
            // One object that cannot be patched does not keep the token from the others.
            let results: Vec<_> = stream::iter(patches)
                .buffer_unordered(PATCHES_AT_ONCE)
                .collect()
                .await;
            results
                .into_iter()
                .filter_map(Result::err)
                .for_each(|failure| round.failed(group, failure));
            if next_page.is_none() {
                break;
            }
        }
        if let (Group::Restart(workloads), false) = (group, is_any_found) {
            round.troubles.push(Trouble::missing(workloads.to_string()));
        }
        Ok(())
    }

    /// Some of the group's objects, and the token for the rest.
    async fn page(
        &self,
        api: &Api<DynamicObject>,
        group: Group<'_>,
        continue_token: Option<String>,
    ) -> Result<(Vec<DynamicObject>, Option<String>), ApiFailure> {
        let params = ListParams {
            limit: Some(PAGE_SIZE),
            continue_token,
            ..ListParams::default()
        };
        let params = match group {
            Group::Restart(Workloads {
                name: Some(name), ..
            }) => {
                return Ok((
                    self.call(api.get_opt(name)).await?.into_iter().collect(),
                    None,
                ));
            }
            Group::Restart(workloads) => params.labels(&workloads.selector()),
            Group::Mounts => params.fields(UNFINISHED_PODS),
        };
        let list = self.call(api.list(&params)).await?;
        Ok((
            list.items,
            list.metadata.continue_.filter(|token| !token.is_empty()),
        ))
    }

    async fn patch(
        &self,
        api: &Api<DynamicObject>,
        kind: &str,
        name: String,
        patch: Value,
    ) -> Result<(), ApiFailure> {
        let params = PatchParams {
            field_manager: Some(OPERATOR.to_owned()),
            ..PatchParams::default()
        };
        match self
            .call(api.patch(&name, &params, &Patch::Merge(patch)))
            .await
        {
            Ok(_) => tracing::debug!(kind, name, "told a consumer of the new token"),
            // The patch names no version, so the object is gone.
            Err(ApiFailure::Conflict | ApiFailure::NamespaceGone) => {}
            Err(failure) => return Err(failure),
        }
        Ok(())
    }

    async fn call<T>(&self, call: impl Future<Output = kube::Result<T>>) -> Result<T, ApiFailure> {
        let _permit = CALLS.acquire().await;
        // A deposed leader would put an older stamp back, and roll the workload again.
        if !self.term.is_current() {
            return Err(ApiFailure::Unavailable(
                "this process no longer leads".into(),
            ));
        }
        bounded(call).await
    }
}

fn kind_of(group: Group) -> ApiResource {
    match group {
        Group::Mounts => ApiResource::erase::<Pod>(&()),
        Group::Restart(workloads) => match workloads.kind {
            WorkloadKind::Deployment => ApiResource::erase::<Deployment>(&()),
            WorkloadKind::StatefulSet => ApiResource::erase::<StatefulSet>(&()),
            WorkloadKind::DaemonSet => ApiResource::erase::<DaemonSet>(&()),
        },
    }
}
