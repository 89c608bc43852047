//! Decides what to do next for one resource. Pure: the time is a parameter, and effects are values.
//!
//! [`Reconciler::next`] returns one [`Step`]. The caller takes it, hands back what came of it, and
//! asks again. So the order of effects, which is what keeps a grant safe, is all in this module,
//! and a test can stop the world between any two of them.

mod choose;
mod consent;
mod device;
mod discovery;
mod echo;
mod errand;
mod keep;
mod plan;
mod report;
mod request;
mod revoke;
mod schedule;
mod settle;
mod step;
mod takeover;
mod update;
mod view;

use std::sync::Arc;

use jiff::Timestamp;

use self::discovery::Discovery;
use self::echo::Rest;
use self::plan::{Pause, Resolved};
pub use self::request::Exchanged;
use self::revoke::Revocation;
use self::settle::Flight;
pub use self::step::{Answer, ApiFailure, Call, Clearance, Notice, Observed, Sighting, Step};
use self::update::GrantUpdate;
use self::view::{Retry, View};
use super::Resource;
use super::stored::{Attempt, Content, Grant, Token};
use crate::api::{Reason, Status};
use crate::oauth::{Exchange, digest};

/// What one process knows about one resource. It can be dropped at any moment: whatever must outlast
/// it is in the Secrets or the status before anything depends on it.
pub struct Reconciler {
    ids: Ids,
    /// Where the connect page is reached, if it is served.
    public_url: Option<Arc<str>>,
    resolved: Option<Resolved>,
    /// What the call under way is about.
    calling: Subject,

    token_secret: View,
    /// The newest token known, from which the Secret is repaired.
    token: Option<Arc<Token>>,
    /// The Secret that `status.secretName` names. It trails `target.name` until the old one is gone.
    published_as: Option<String>,
    former_secret: Retry,

    grant_secret: View,
    /// The newest grant known to have been stored.
    grant: Arc<Grant>,
    /// What a reply changed in the grant. While it is set, nothing else is written or sent.
    unsaved: Option<Box<GrantUpdate>>,
    /// The id of an attempt that we recorded, or tried to, and have not yet sent.
    unsent_attempt: Option<String>,
    /// Another process's attempt, and since when we have been able to watch it.
    foreign_attempt: Option<(Attempt, Timestamp)>,

    /// The last request that was planned. It is let go before a wait, in which thousands could be held.
    planned: Option<Arc<Exchange>>,
    flight: Option<Box<Flight>>,
    /// A request under way that asks for no token. There is never both this and a flight.
    errand: Option<Arc<Exchange>>,
    last_sent_at: Option<Timestamp>,
    /// Since when a request has been due or under way.
    busy_since: Option<Timestamp>,
    pause: Option<Pause>,
    handled_refresh_request: Option<String>,

    discovery: Discovery,
    revocation: Revocation,

    /// An input Secret that the cache lacks, and whether it exists without its label.
    probed_input: Option<(String, bool)>,
    input_probe: Retry,

    status: Arc<Status>,
    status_version: u64,
    status_write: Retry,
    owes_report: bool,
    rest: Option<Box<Rest>>,
}

#[derive(Clone, Copy)]
enum Subject {
    TokenSecret,
    GrantSecret,
    FormerSecret,
    Input,
    Status,
    Finalizer,
}

/// What every part of one decision shares.
struct Moment<'a> {
    seen: &'a Observed,
    resource: &'a Resource,
    clearance: Clearance<'a>,
    now: Timestamp,
    wake_at: Option<Timestamp>,
}

impl Moment<'_> {
    /// Whether `time` has come. If not, the reconciler is woken when it does.
    fn has_reached(&mut self, time: Timestamp) -> bool {
        if time > self.now {
            self.wake_at = Some(self.wake_at.map_or(time, |wake_at| wake_at.min(time)));
        }
        time <= self.now
    }
}

impl Reconciler {
    /// Picks up from what the last process left in status. `seed` must be unguessable.
    pub fn new(resource: &Resource, public_url: Option<Arc<str>>, seed: [u8; 32]) -> Self {
        let status = &resource.status;
        let mut token_secret = View::named(resource.token_secret_name());
        // A Secret that is not ours is not watched. Look before asking for a token with nowhere to go.
        token_secret.is_doubtful = status.reason() == Some(Reason::SecretConflict);
        Self {
            ids: Ids { seed, count: 0 },
            public_url,
            resolved: None,
            calling: Subject::Status,
            token_secret,
            token: None,
            published_as: status.secret_name.clone(),
            former_secret: Retry::default(),
            grant_secret: View::named(&resource.grant_secret_name()),
            grant: Grant::none(),
            unsaved: None,
            unsent_attempt: None,
            foreign_attempt: None,
            planned: None,
            flight: None,
            errand: None,
            last_sent_at: None,
            busy_since: None,
            // Such a refusal sent nothing, and this process may have been given other flags.
            pause: Pause::recorded_in(status)
                .filter(|_| status.reason() != Some(Reason::UrlNotAllowed)),
            handled_refresh_request: status.last_handled_refresh_request.clone(),
            discovery: Discovery::default(),
            revocation: Revocation::default(),
            probed_input: None,
            input_probe: Retry::default(),
            status: Arc::clone(status),
            status_version: resource.version,
            status_write: Retry::default(),
            owes_report: false,
            rest: None,
        }
    }

    pub fn next(&mut self, seen: &Observed, clearance: Clearance, now: Timestamp) -> Step {
        let moment = &mut Moment {
            seen,
            resource: &seen.resource,
            clearance,
            now,
            wake_at: None,
        };
        let undisturbed = self.rest.take().filter(|rest| self.is_echo(rest, moment));
        self.catch_up(moment);
        if let Some(rest) = undisturbed {
            return Step::Wait { until: rest.until };
        }
        let plan = self.plan(moment);
        // The device grant waits for a person, so it runs beside the plan: renewals and status go on as before.
        let poll = self.plan_poll(&plan, moment);

        let is_stuck = plan.next.is_none();

        let step = (self.keep_grant(poll.as_ref().unwrap_or(&plan), moment))
            .or_else(|| self.keep_finalizer(moment))
            .or_else(|| self.keep_token(moment))
            .or_else(|| self.remove_former_secret(moment))
            .or_else(|| self.probe_input(moment))
            .or_else(|| self.report(&plan, moment))
            .or_else(|| self.request(poll.unwrap_or(plan), moment))
            .or_else(|| self.discover(is_stuck, moment));
        step.unwrap_or_else(|| {
            self.planned.take_if(|_| self.flight.is_none());
            self.rest = self.rest_until_echo(moment);
            Step::Wait {
                until: moment.wake_at,
            }
        })
    }

    /// Takes in what came of a [`Step::Call`].
    pub fn answered(&mut self, answer: Result<Answer, ApiFailure>, now: Timestamp) {
        if matches!(answer, Err(ApiFailure::Unavailable(_))) {
            // Whoever made that attempt may be waiting for the API server too, with its result in hand.
            self.foreign_attempt = None;
        }
        match (self.calling, answer) {
            (Subject::GrantSecret, Err(ApiFailure::NamespaceGone)) if self.unsaved.is_some() => {
                self.unsaved = None
            }
            (Subject::GrantSecret, answer) => self.grant_secret.answered(answer, now),
            (Subject::TokenSecret, answer) => self.token_secret.answered(answer, now),
            (Subject::FormerSecret, Ok(_)) => self.published_as = None,
            (Subject::FormerSecret, Err(_)) => self.former_secret.failed(now),
            (Subject::Input, answer) => {
                self.input_probe.poll_again(now);
                if let Ok(Answer::Input {
                    name,
                    is_unlabelled,
                }) = answer
                {
                    self.probed_input = Some((name, is_unlabelled));
                }
            }
            (Subject::Status, Ok(Answer::Reported { status, version })) => {
                (self.status, self.status_version) = (status, version);
                (self.status_write, self.owes_report) = (Retry::default(), false);
            }
            (Subject::Status, _) => self.status_write.failed(now),
            (Subject::Finalizer, answer) => self.finalizer_answered(&answer, now),
        }
    }

    /// Whether stopping now could lose a grant.
    pub fn has_unfinished_exchange(&self) -> bool {
        self.flight.is_some() || self.unsaved.is_some()
    }

    /// The token that workloads can read now.
    pub fn published_token(&self) -> Option<&Token> {
        self.token.as_deref().filter(|_| self.is_published())
    }

    /// Takes from the cache whatever is newer than what we know.
    fn catch_up(&mut self, moment: &Moment) {
        let Moment { seen, resource, .. } = *moment;
        if resource.version >= self.status_version {
            if resource.version > self.status_version && resource.status != self.status {
                self.defer_to(&resource.status, moment.now);
            }
            (self.status, self.status_version) = (Arc::clone(&resource.status), resource.version);
        }
        if self.token_secret.name != resource.token_secret_name() {
            self.token_secret = View::named(resource.token_secret_name());
        }
        self.token_secret.merge(&seen.token_secret, resource);
        self.grant_secret.merge(&seen.grant_secret, resource);

        let former = seen
            .former_secret
            .as_deref()
            .filter(|secret| secret.belongs_to(resource));
        for stored in former.into_iter().chain(self.token_secret.ours()) {
            let Content::Token(token) = &stored.content else {
                continue;
            };
            let held = self.token.as_ref().map(|held| held.record.serial);
            if held.is_some_and(|held| token.record.serial > held) {
                self.pause = None;
            }
            if held.is_none_or(|held| token.record.serial >= held) {
                self.token = Some(Arc::clone(token));
            }
        }

        match self.grant_secret.ours().map(|stored| &stored.content) {
            Some(Content::Grant(grant)) if grant.serial >= self.grant.serial => {
                self.grant = Arc::clone(grant)
            }
            // With nothing to repair it from, what is left of it is the best there is.
            Some(Content::EditedGrant(grant)) if self.grant.is_empty() => {
                self.grant = Arc::clone(grant)
            }
            _ => {}
        }
    }

    /// Someone else wrote status. If two operators run by mistake, neither may answer the other at once.
    fn defer_to(&mut self, status: &Status, now: Timestamp) {
        if status.conditions.is_some() && !self.owes_report {
            self.pause = Pause::recorded_in(status);
            self.handled_refresh_request
                .clone_from(&status.last_handled_refresh_request);
            self.status_write.hold_off(now);
        }
    }

    fn call(&mut self, subject: Subject, call: Call) -> Step {
        self.calling = subject;
        Step::Call(call)
    }
}

/// Unguessable ids from a seed, so that deciding needs no source of randomness.
struct Ids {
    seed: [u8; 32],
    count: u64,
}

impl Ids {
    fn fresh(&mut self) -> String {
        self.count += 1;
        digest::of([self.seed.as_slice(), &self.count.to_be_bytes()])
    }
}
