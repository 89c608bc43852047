//! The one place where status is made, and where a change in it becomes an Event.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use super::plan::{AT_ONCE, Pause, Plan};
use super::{Call, Moment, Notice, Reconciler, Step, Subject};
use crate::api::{READY, RECONCILING, RENEWABLE, Reason, STALLED, Status};
use crate::controller::Resource;
use crate::controller::stored::Token;
use crate::oauth::{Expiry, Problem, later};

/// How long a request may be under way before status stops waiting for its result.
const PATIENCE: SignedDuration = SignedDuration::from_secs(2);

impl Reconciler {
    pub(super) fn report(&mut self, plan: &Plan, moment: &mut Moment) -> Option<Step> {
        let status = self.status(plan, moment);
        if status == *self.status || moment.resource.is_deleting() {
            self.owes_report = false;
            return None;
        }
        if self.is_silent_for_discovery(plan, &status)
            || self.awaits_result(plan, &status, moment)
            || !self.status_write.allows(moment)
        {
            return None;
        }
        let notices = notices(&self.status, &status, moment.resource);
        Some(self.call(
            Subject::Status,
            Call::Report {
                status: Arc::new(status),
                version: self.status_version,
                notices,
            },
        ))
    }

    /// Until the issuer has answered there is nothing to say, unless the stored status has become a lie.
    fn is_silent_for_discovery(&self, plan: &Plan, status: &Status) -> bool {
        plan.problem.is_none()
            && self.is_discovering()
            && (status.is(READY) || !self.status.is(READY))
    }

    /// A status that a request is about to outdate is not worth a write, unless the stored one has
    /// become a lie or the request cannot start.
    fn awaits_result(&mut self, plan: &Plan, status: &Status, moment: &mut Moment) -> bool {
        let is_obstructed = self
            .grant_secret
            .problem("")
            .or_else(|| self.token_secret.problem(""))
            .is_some();
        let is_storing =
            self.unsaved.is_some() || (self.owes_report && self.has_unpublished_token(moment.now));
        let is_busy =
            self.flight.is_some() || is_storing || (plan.is_due(moment.now) && !self.owes_report);
        if !is_busy || is_obstructed {
            self.busy_since = None;
            return false;
        }
        let since = *self.busy_since.get_or_insert(moment.now);
        let is_lie = self.status.is(READY) && !status.is(READY);
        !(is_lie && moment.has_reached(later(since, PATIENCE)))
    }

    fn has_unpublished_token(&self, now: Timestamp) -> bool {
        self.token
            .as_ref()
            .is_some_and(|token| !token.has_expired(now))
            && !self.is_published()
            && self.pause.is_none()
    }

    fn status(&self, plan: &Plan, moment: &mut Moment) -> Status {
        let resource = moment.resource;
        let token = self.token_secret.ours().and_then(|stored| stored.token());
        let awaits_consent = plan
            .problem
            .as_ref()
            .is_some_and(|problem| problem.reason == Reason::AwaitingConsent);
        // A provider that returns one token until it expires is asked just after; that gap is no news.
        let grace = if plan.problem.is_none() && self.pause.is_some() {
            PATIENCE
        } else {
            SignedDuration::ZERO
        };
        let is_ready = token.is_some_and(|token| {
            token.is_for_spec(&resource.spec_digest)
                && match token.record.expiry {
                    // The guess served to plan a renewal. With none possible, it is no ground for alarm.
                    Expiry::Assumed(_) if awaits_consent => true,
                    expiry => expiry
                        .at()
                        .is_none_or(|at| !moment.has_reached(later(at, grace))),
                }
        });

        // The pause can be read back from status only if status shows nothing but the pause.
        let pause = self
            .pause
            .as_ref()
            .filter(|pause| pause.problem.is_none() || pause.problem == plan.problem);
        let is_recorded = |pause: &&Pause| pause.until.is_some() == plan.next.is_some();
        let of_submission = self
            .grant
            .consent
            .outcome
            .as_ref()
            .filter(|_| plan.next.is_none());
        let validations = of_submission
            .map(|outcome| &outcome.validations)
            .or(pause.map(|pause| &pause.validations));
        Status {
            observed_generation: Some(resource.generation),
            conditions: Some(self.conditions(is_ready, plan.problem.as_ref(), moment)),
            secret_name: self.published_as.clone(),
            issued_at: token.map(|token| time(token.record.issued_at)),
            expires_at: token.and_then(Token::expires_at).map(time),
            next_refresh_at: plan
                .next
                .as_ref()
                .map(|next| next.due)
                .filter(|due| *due != AT_ONCE)
                .map(time),
            refresh_token_expires_at: self
                .grant
                .chain
                .as_ref()
                .and_then(|chain| chain.expires_at)
                .map(time),
            granted_scope: token
                .and_then(|token| token.scope())
                .map(|scope| scope.chars().take(2048).collect()),
            failed_attempts: Some(self.pause.as_ref().map_or(0, |pause| pause.failures)),
            last_attempted_revision: pause
                .filter(is_recorded)
                .map(|pause| pause.revision.clone()),
            last_handled_refresh_request: self.handled_refresh_request.clone(),
            validation_failures: validations.filter(|failed| !failed.is_empty()).cloned(),
        }
    }

    fn conditions(
        &self,
        is_ready: bool,
        problem: Option<&Problem>,
        moment: &Moment,
    ) -> Vec<Condition> {
        let condition = |kind: &str, holds: bool, reason: Reason, message: &str| {
            let status = if holds { "True" } else { "False" };
            let unchanged = self
                .status
                .condition(kind)
                .filter(|before| before.status == status);
            Condition {
                type_: kind.to_owned(),
                status: status.to_owned(),
                reason: reason.to_string(),
                message: message.to_owned(),
                observed_generation: Some(moment.resource.generation),
                last_transition_time: unchanged.map_or(time(moment.now), |before| {
                    before.last_transition_time.clone()
                }),
            }
        };
        let waiting = Problem::new(
            Reason::ProviderUnavailable,
            "Waiting for the provider to issue a token.",
        );
        let problem = problem.or((!is_ready).then_some(&waiting));
        let renewable = match problem {
            Some(problem) => condition(RENEWABLE, false, problem.reason, &problem.message),
            None => condition(
                RENEWABLE,
                true,
                Reason::TokenIssued,
                "The token will be renewed before it expires.",
            ),
        };
        match problem.filter(|_| !is_ready) {
            None => {
                let message = format!("The token is in Secret {}.", self.token_secret.name);
                vec![
                    condition(READY, true, Reason::TokenIssued, &message),
                    renewable,
                ]
            }
            Some(Problem {
                reason, message, ..
            }) => {
                let progress = if *reason == Reason::ProviderUnavailable {
                    RECONCILING
                } else {
                    STALLED
                };
                vec![
                    condition(READY, false, *reason, message),
                    renewable,
                    condition(progress, true, *reason, message),
                ]
            }
        }
    }
}

/// The API server keeps whole seconds. A finer time would never equal the stored one.
fn time(at: Timestamp) -> Time {
    Time(Timestamp::from_second(at.as_second()).unwrap_or(at))
}

fn notices(before: &Status, after: &Status, resource: &Resource) -> Vec<Notice> {
    let mut notices = Vec::new();
    if let (Some(reason), Some(ready), Some(renewable)) = (
        after.reason(),
        after.condition(READY),
        after.condition(RENEWABLE),
    ) && (before.is(READY), before.reason()) != (after.is(READY), Some(reason))
    {
        let note = if reason == Reason::TokenIssued {
            &ready.message
        } else {
            &renewable.message
        };
        let is_warning = !matches!(reason, Reason::TokenIssued | Reason::Suspended);
        notices.push(Notice {
            is_warning,
            reason: reason.to_string(),
            note: note.clone(),
        });
    }
    let is_first_report = before.conditions.is_none();
    if is_first_report
        && resource
            .spec
            .as_ref()
            .is_ok_and(|spec| spec.client_secret.is_some())
    {
        let note = "spec.clientSecret can be read by all who can read this resource. \
                    Move it to a Secret and name that in spec.authDataFrom.";
        notices.push(Notice {
            is_warning: true,
            reason: "InlineClientSecret".into(),
            note: note.into(),
        });
    }
    notices
}
