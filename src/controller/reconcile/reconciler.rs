//! The order in which things happen for one resource.
//!
//! [`Reconciler::reconcile`] returns one [`Action`]. The worker carries it out, hands back the result and
//! reconciles again, so a process can stop between any two actions. A renewal that rotates the refresh token is:
//!
//! | # | Action | Step | After a crash that follows it, the next process |
//! |---|---|---|---|
//! | 1 | Acquire a permit for the host | `request_token` | Starts again. Nothing has changed |
//! | 2 | Write an attempt to the grant Secret | `request_token` | Finds the attempt, waits (`plan/takeover.rs`), and sends the stored refresh token, which still works |
//! | 3 | Send the refresh token | `request_token` | Does the same. If the provider had already rotated the token, it may reject the old one. A user must then connect the account again |
//! | 4 | Write the new refresh token and remove the attempt, in one write | `sync_grant` | Finds the old access token due, and renews with the new refresh token |
//! | 5 | Write the token Secret | `publish_token` | Finds the new access token, and only corrects status |
//! | 6 | Write status | `write_status` | Has nothing to do |
//!
//! If write 4 fails it is repeated, and until it works no token is published or requested. If the refresh token
//! came from a grant that needs no user, a crash after 2 or 3 costs no wait: the next process runs that grant again.

use std::ops::ControlFlow;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::action::{
    Action, ApiResult, CompletedRequest, Observed, SecretRole, SendPermit, SendResult,
};
use super::context::{CONTINUE, Context, Step};
use super::outcome::access_token::Held;
use super::outcome::response::{Progress, handle_transition};
use super::outcome::token_request::TokenRequest;
use super::parts::discovery::{Demand, Discovery};
use super::parts::finalizer::Finalizer;
use super::parts::grant_secret::GrantSecret;
use super::parts::input_probe::InputProbe;
use super::parts::inputs::Inputs;
use super::parts::link::Links;
use super::parts::own_write::AwaitedWrite;
use super::parts::pacing::Pacing;
use super::parts::requests::{Purpose, Requests};
use super::parts::revocation::{Revocation, RevocationStep};
use super::parts::status_writer::StatusWriter;
use super::parts::token_secret::TokenSecret;
use super::plan::consent::connect_hint;
use super::plan::facts::{Facts, SecretProblems, Subject};
use super::plan::next_request::{Plan, Scheduled, plan};
use super::plan::status::StatusFacts;
use crate::k8s::ApiError;
use crate::oauth::Flow;
use crate::oauth::{ProviderRequest, RoundTrip, TokenFlow};
use crate::state::{Resource, Submission, Token};
use crate::util::digest;
use crate::util::time::{AT_ONCE, saturating_add};

/// What one process knows about one resource. Whatever must outlast the process is in the Secrets or in status
/// before anything depends on it.
pub struct Reconciler {
    inputs: Inputs,
    input_probe: InputProbe,
    grant: GrantSecret,
    token: TokenSecret,
    links: Links,
    pacing: Pacing,
    requests: Requests,
    discovery: Discovery,
    finalizer: Finalizer,
    revocation: Revocation,
    status: StatusWriter,
    awaited_write: Option<Box<AwaitedWrite>>,
}

struct Plans {
    /// The one that status shows.
    main: Plan,
    /// A submission that waits for its user runs in the background, while renewals and status go on as before.
    background: Option<Plan>,
}

impl Plans {
    /// The one whose request is sent next.
    fn active(&self, now: Timestamp) -> &Plan {
        match &self.background {
            Some(background) if !self.main.is_due(now) => background,
            _ => &self.main,
        }
    }
}

impl Reconciler {
    /// Continues from what the last process left in status. `seed` must be unguessable.
    pub fn new(resource: &Resource, public_url: Option<Arc<str>>, seed: [u8; 32]) -> Self {
        Self {
            inputs: Inputs::default(),
            input_probe: InputProbe::default(),
            grant: GrantSecret::new(resource, digest::of([seed.as_slice(), b"attempt"])),
            token: TokenSecret::new(resource),
            links: Links::new(public_url, seed),
            pacing: Pacing::new(&resource.status),
            requests: Requests::default(),
            discovery: Discovery::default(),
            finalizer: Finalizer::default(),
            revocation: Revocation::default(),
            status: StatusWriter::new(resource),
            awaited_write: None,
        }
    }

    pub fn reconcile(&mut self, observed: &Observed, permit: SendPermit, now: Timestamp) -> Action {
        let cx = &mut Context::new(observed, permit, now);
        self.run(cx).break_value().unwrap_or_else(|| self.wait(cx))
    }

    /// The first step that has something to do ends the reconcile.
    fn run(&mut self, cx: &mut Context) -> Step {
        self.skip_own_write(cx)?;
        self.observe(cx);
        let plans = self.plan(cx);
        self.note_plans(&plans, cx);

        self.sync_grant(plans.active(cx.now), cx)?;
        self.sync_finalizer(cx)?;
        self.publish_token(cx)?;
        self.input_probe.probe(cx)?;
        self.write_status(&plans.main, cx)?;
        self.request_token(plans.active(cx.now), cx)?;
        self.discover(&plans.main, cx)
    }

    /// Takes what came of an [`Action::CallApi`].
    pub fn handle_api_result(&mut self, result: ApiResult, now: Timestamp) {
        if matches!(result.error(), Some(ApiError::Unavailable(_))) {
            self.grant.restart_takeover_wait();
        }
        match result {
            ApiResult::Secret(SecretRole::Grant, result) => self.grant.handle_result(result, now),
            ApiResult::Secret(SecretRole::Token, result) => self.token.handle_result(result, now),
            ApiResult::Secret(SecretRole::FormerToken, result) => {
                self.token.handle_former_result(&result, now)
            }
            ApiResult::ProbeInput {
                name,
                is_unlabelled,
            } => self.input_probe.handle_result(name, &is_unlabelled, now),
            ApiResult::PatchStatus { status, version } => {
                self.status.handle_result(status, &version, now)
            }
            ApiResult::PatchFinalizers {
                finalizers,
                version,
            } => {
                let version = version.map(|version| self.status.note_write(version));
                self.finalizer.handle_result(&finalizers, &version, now);
            }
        }
    }

    /// Takes what came of an [`Action::Send`]. It only changes memory: the next reconciles store the result.
    pub fn handle_response(
        &mut self,
        result: SendResult,
        now: Timestamp,
    ) -> Option<CompletedRequest> {
        let (purpose, round_trip) = self.requests.finish(result, now)?;
        match purpose {
            Purpose::Token(request) => return self.handle_token_response(&request, &round_trip),
            Purpose::Revocation(flow) => self.revocation.handle_response(&flow, &round_trip),
            Purpose::Discovery(flow) => {
                let has_moved = self.discovery.handle_response(&flow, &round_trip);
                if has_moved {
                    // The failures may have been those of the old endpoint.
                    self.pacing.set_backoff(None);
                }
            }
        }
        None
    }

    /// Whether stopping now could lose a grant.
    pub fn has_unfinished_request(&self) -> bool {
        self.requests.is_token_request_in_flight() || self.grant.has_unsaved_response()
    }

    /// The newest token, once workloads can read it.
    pub fn published_token(&self) -> Option<&Token> {
        if self.token.is_newest_published() {
            self.token.newest()
        } else {
            None
        }
    }

    fn skip_own_write(&mut self, cx: &Context) -> Step {
        let Some(awaited) = self.awaited_write.take() else {
            return CONTINUE;
        };
        if !self.is_idle(cx) || !awaited.is_only_change(&self.status, cx) {
            return CONTINUE;
        }
        self.status.observe(cx);
        ControlFlow::Break(Action::Wait {
            until: awaited.until(),
        })
    }

    /// Takes from the cache whatever is newer than what is known.
    fn observe(&mut self, cx: &Context) {
        let is_status_foreign = self.status.observe(cx);
        if is_status_foreign {
            self.pacing.adopt(&cx.resource.status);
        }
        let is_token_newer = self.token.observe(cx);
        if is_token_newer {
            self.pacing.set_backoff(None);
        }
        self.grant.observe(cx);

        let grant = self.grant.current();
        let before = self
            .inputs
            .update(cx.observed, &grant, self.discovery.metadata(&grant));
        let Some(current) = self.inputs.connected() else {
            return;
        };
        if let Some(before) = &before {
            self.token
                .follow_edit(&before.spec_digest, &current.spec_digest);
        }
        self.pacing
            .follow_inputs(before.as_ref(), current, self.token.newest());
        if let Ok(effective) = &current.effective {
            self.revocation.remember(effective);
        }
    }

    fn plan(&self, cx: &Context) -> Plans {
        let grant = self.grant.current();
        let read_problem = self.grant.read_problem();
        let facts = Facts {
            resource: cx.resource,
            now: cx.now,
            public_url: self.links.public_url(),
            grant: &grant,
            token: self.token.newest(),
            secret_problems: SecretProblems {
                block_requests: self.token.is_foreign() || read_problem.is_some(),
                grant: read_problem.or_else(|| self.grant.write_problem()),
                token: self.token.write_problem(),
            },
            foreign_attempt: self.grant.foreign_attempt(),
            backoff: self.pacing.backoff(),
            last_sent_at: self.pacing.last_sent_at(),
            is_forced: self.pacing.is_forced(cx.resource),
            continuation: self.requests.continuation(),
            last_planned: self.requests.last_planned(),
        };
        let plan_for = |submission: Option<&Submission>| {
            if let Some(problem) = self.input_probe.problem(cx.observed) {
                return Plan::Blocked(problem);
            }
            match self.inputs.effective(cx.resource, submission.is_some()) {
                Ok(effective) => plan(
                    &facts,
                    &Subject {
                        effective,
                        submission,
                        discovery_problem: self.discovery.problem(effective, cx.now),
                    },
                ),
                Err(problem) => Plan::Blocked(problem),
            }
        };

        let submission = grant.consent.submission.as_ref();
        let waits_for_user = cx
            .resource
            .spec
            .as_ref()
            .is_ok_and(|spec| TokenFlow::waits_for_user(spec.grant));
        if submission.is_some() && waits_for_user {
            Plans {
                main: plan_for(None),
                background: Some(plan_for(submission)),
            }
        } else {
            Plans {
                main: plan_for(submission),
                background: None,
            }
        }
    }

    fn note_plans(&mut self, plans: &Plans, cx: &mut Context) {
        if matches!(plans.main, Plan::Blocked(_)) && !cx.resource.is_inactive() {
            // There is nothing to try, and whoever forced a refresh is waiting for an answer.
            self.pacing
                .acknowledge(cx.resource.refresh_request.as_deref());
        }
        self.requests.remember(
            plans
                .main
                .scheduled()
                .map(|scheduled| scheduled.choice.planned.clone()),
        );
        for scheduled in plans
            .background
            .iter()
            .chain([&plans.main])
            .filter_map(Plan::scheduled)
        {
            cx.requeue(scheduled.changes_at);
            if scheduled.due > cx.now {
                cx.requeue(scheduled.due);
            }
        }
    }

    fn sync_grant(&mut self, plan: &Plan, cx: &mut Context) -> Step {
        let is_in_flight = self.requests.is_token_request_in_flight();
        let mut desired = self.grant.current();

        let needs_metadata = self
            .inputs
            .newest()
            .is_none_or(|effective| effective.needs_discovery());
        let metadata = if needs_metadata {
            self.discovery.metadata(&desired)
        } else {
            None
        };
        if metadata != desired.metadata.as_ref() {
            let metadata = metadata.cloned();
            Arc::make_mut(&mut desired).metadata = metadata;
        }
        // A response is stored with no other change that could delay it.
        if !self.grant.has_unsaved_response() && !cx.is_stopping() && !cx.resource.is_inactive() {
            let consent = self.links.desired_consent(&desired, plan, is_in_flight, cx);
            cx.requeue(consent.next_expiry());
            if consent != desired.consent {
                Arc::make_mut(&mut desired).consent = consent;
            }
        }

        let is_single_use = plan
            .scheduled()
            .is_some_and(|scheduled| scheduled.choice.is_single_use());
        let is_about_to_send = is_single_use && plan.is_due(cx.now) && !cx.is_stopping();
        self.grant
            .sync(desired, is_in_flight || is_about_to_send, cx)
    }

    fn sync_finalizer(&mut self, cx: &mut Context) -> Step {
        if cx.is_stopping() {
            return CONTINUE;
        }
        let is_present = self.finalizer.is_present(cx.resource);
        // A spec that cannot be read changes nothing.
        let revokes = cx
            .resource
            .spec
            .as_ref()
            .map_or(is_present, |spec| spec.revokes_on_delete());
        let version = self.status.version();
        let Some(deleted_at) = cx.resource.deleted_at else {
            return self.finalizer.set(revokes, version, None, cx);
        };
        if !is_present || !revokes {
            return self.finalizer.set(false, version, None, cx);
        }

        let is_token_coming = self.requests.is_token_request_in_flight();
        match self.revocation.advance(
            deleted_at,
            &self.grant.current(),
            self.token.newest(),
            is_token_coming,
            cx,
        ) {
            RevocationStep::Send(flow, request) => {
                self.send(Purpose::Revocation(flow), &request, cx)
            }
            RevocationStep::Wait => CONTINUE,
            RevocationStep::Finished(event) => self.finalizer.set(false, version, event, cx),
        }
    }

    fn publish_token(&mut self, cx: &mut Context) -> Step {
        // The refresh token is stored first: a crash may cost an access token, but never the grant.
        if !self.grant.has_unsaved_response() {
            self.token.publish(cx)?;
        }
        self.token.delete_former_secret(cx)
    }

    fn write_status(&mut self, plan: &Plan, cx: &mut Context) -> Step {
        let facts = StatusFacts {
            resource: cx.resource,
            now: cx.now,
            plan,
            published: self.token.published(),
            secret_name: self.token.published_as(),
            grant: self.grant.stored(),
            backoff: self.pacing.backoff(),
            handled_refresh_request: self.pacing.handled_refresh_request(),
        };
        let expects_result = self.expects_result(plan, cx.now);
        self.status.write(&facts, expects_result, cx)
    }

    /// Whether a request is about to change what status should say.
    fn expects_result(&self, plan: &Plan, now: Timestamp) -> bool {
        if self.grant.write_problem().is_some() || self.token.write_problem().is_some() {
            return false;
        }
        if self.has_unfinished_request() {
            return true;
        }
        if self.status.has_unreported_result() {
            let is_valid = self
                .token
                .newest()
                .is_some_and(|token| !token.has_expired(now));
            return is_valid
                && !self.token.is_newest_published()
                && self.pacing.backoff().is_none();
        }
        plan.is_due(now)
    }

    fn request_token(&mut self, plan: &Plan, cx: &mut Context) -> Step {
        let Some(Scheduled { choice, due, .. }) = plan.scheduled() else {
            return CONTINUE;
        };
        if !plan.is_due(cx.now) || self.grant.has_unsaved_response() || self.token.needs_read() {
            return CONTINUE;
        }
        if choice.is_single_use() && cx.defer_until(self.grant.not_before(cx.now)) {
            return CONTINUE;
        }

        let priority = self.priority(cx.now);
        let Some(slot) = self.requests.acquire(choice.request(), priority, cx)? else {
            return CONTINUE;
        };
        let mut attempt = None;
        if choice.is_single_use() {
            self.grant.record_attempt(cx)?;
            let Some(recorded) = self.grant.recorded_attempt(cx) else {
                return CONTINUE;
            };
            attempt = Some(recorded.id.clone());
        }

        self.pacing.note_sent(cx.now);
        let has_entered_values = choice.request().effective.has_entered_values();
        let request = TokenRequest {
            choice: choice.clone(),
            due: *due,
            sent_at: cx.now,
            grant: Arc::clone(self.grant.stored()),
            attempt,
            revision: self
                .inputs
                .connected()
                .map(|resolved| resolved.revision.clone())
                .unwrap_or_default(),
            spec_digest: cx.resource.spec_digest.clone(),
            refresh_request: cx.resource.refresh_request.clone(),
            connect_hint: has_entered_values
                .then(|| connect_hint(cx.resource, self.links.public_url())),
        };
        slot.send(Purpose::Token(request.into()), cx.now)
    }

    fn handle_token_response(
        &mut self,
        request: &TokenRequest,
        round_trip: &RoundTrip,
    ) -> Option<CompletedRequest> {
        let now = round_trip.ended_at;
        let held = Held {
            token: self.token.newest(),
            backoff: self.pacing.backoff(),
            was_published: self.token.published_as().is_some(),
        };
        let outcome = handle_transition(
            request,
            request.choice.planned.flow.advance(round_trip),
            held,
            now,
        );
        self.grant.accept(outcome.grant_update);
        let finished = match outcome.progress {
            Progress::Finished(finished) => finished,
            Progress::Continues(choice) => {
                self.requests.continue_with(choice);
                return None;
            }
            Progress::Waits => return None,
        };

        if let Some(token) = finished.token {
            self.token.accept(token);
        }
        self.pacing.set_backoff(finished.backoff);
        if request.refresh_request.is_some() && !finished.grant_follows {
            self.pacing.acknowledge(request.refresh_request.as_deref());
        }
        self.status.note_result();
        Some(CompletedRequest {
            reason: finished.reason,
            duration: now.duration_since(request.sent_at),
            lateness: (request.due != AT_ONCE).then(|| request.sent_at.duration_since(request.due)),
        })
    }

    fn discover(&mut self, plan: &Plan, cx: &mut Context) -> Step {
        let Some(effective) = self.inputs.newest() else {
            return CONTINUE;
        };
        if !effective.needs_discovery() || cx.resource.is_inactive() {
            return CONTINUE;
        }
        let demand = if plan.scheduled().is_none() {
            Demand::Blocked
        } else if self.token.newest().is_none() {
            Demand::NoToken
        } else {
            Demand::Renewing {
                last_sent_at: self.pacing.last_sent_at(),
            }
        };
        self.discovery.follow_refresh_request(cx.resource, demand);
        let Some((flow, due)) = self.discovery.next(effective, demand) else {
            return CONTINUE;
        };
        if cx.defer_until(due) {
            return CONTINUE;
        }
        // The plan reports a request that cannot be built.
        let Ok(request) = flow.request(effective, cx.now) else {
            return CONTINUE;
        };
        self.send(Purpose::Discovery(flow), &request.into(), cx)
    }

    /// Sends a request that asks for no token.
    fn send(&mut self, purpose: Purpose, request: &Arc<ProviderRequest>, cx: &Context) -> Step {
        let priority = self.priority(cx.now);
        match self.requests.acquire(request, priority, cx)? {
            Some(slot) => slot.send(purpose, cx.now),
            None => CONTINUE,
        }
    }

    /// The place in the host's queue. Renewing a token that is about to expire comes before getting a first one.
    fn priority(&self, now: Timestamp) -> Timestamp {
        match self.token.newest().and_then(Token::expires_at) {
            Some(expires_at) if expires_at > now => expires_at,
            _ => saturating_add(
                self.status.waiting_since().unwrap_or(now),
                SignedDuration::from_mins(5),
            ),
        }
    }

    fn wait(&mut self, cx: &Context) -> Action {
        if !self.requests.is_token_request_in_flight() {
            self.requests.remember(None);
        }
        if self.is_idle(cx) {
            self.awaited_write = AwaitedWrite::new(&self.status, cx);
        }
        Action::Wait {
            until: cx.requeue_at(),
        }
    }

    /// No response is awaited, and the cache shows the Secrets as they are known to be.
    fn is_idle(&self, cx: &Context) -> bool {
        !self.requests.is_in_flight()
            && cx.observed.former_secret.is_none()
            && self.token.agrees_with(&cx.observed.token_secret)
            && self.grant.agrees_with(&cx.observed.grant_secret)
    }
}
