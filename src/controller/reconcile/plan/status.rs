//! What status says, and which changes of it become Events.

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};

use super::backoff::Backoff;
use super::consent::ungranted_scopes;
use super::next_request::Plan;
use super::schedule::MIN_INTERVAL;
use crate::api::{
    EventReason, READY, RECONCILING, RENEWABLE, Reason, ReasonClass, STALLED, Status,
    ValidationFailure,
};
use crate::k8s::Event;
use crate::oauth::Expiry;
use crate::state::{GrantState, Resource, Token};
use crate::util::time::{AT_ONCE, saturating_add};

/// A provider that returns one token until it expires is asked just afterwards. Status does not report that gap.
const SAME_TOKEN_GRACE: SignedDuration = SignedDuration::from_secs(2);
const MAX_SCOPE_CHARS: usize = 2048;

/// All that status is made from.
pub struct StatusFacts<'a> {
    pub resource: &'a Resource,
    pub now: Timestamp,
    pub plan: &'a Plan,
    /// The token in the Secret, which is not always the newest.
    pub published: Option<&'a Token>,
    /// The probe has found that this token no longer works.
    pub is_rejected: bool,
    pub probe_warning: Option<&'a Event>,
    pub secret_name: Option<&'a str>,
    /// The grant as it is stored.
    pub grant: &'a GrantState,
    pub backoff: Option<&'a Backoff>,
    pub handled_refresh_request: Option<&'a str>,
}

impl StatusFacts<'_> {
    /// Until when `Ready` is true. `None` if it is false.
    pub fn ready_until(&self) -> Option<Timestamp> {
        let token = self.published?;
        if self.is_rejected || !token.is_for_spec(&self.resource.spec_digest) {
            return None;
        }
        let reason = self.plan.problem().map(|problem| problem.reason);
        let until = match token.record.expiry {
            // The assumed lifetime served to plan a renewal. With none possible, the token may well still work.
            Expiry::Assumed(_)
                if reason == Some(Reason::AwaitingConsent) && self.plan.scheduled().is_none() =>
            {
                Timestamp::MAX
            }
            Expiry::Stated(at) | Expiry::Assumed(at)
                if reason.is_none() && self.backoff.is_some() =>
            {
                saturating_add(at, SAME_TOKEN_GRACE)
            }
            Expiry::Stated(at) | Expiry::Assumed(at) => at,
            Expiry::Zero(_) | Expiry::Unknown => Timestamp::MAX,
        };
        (until > self.now).then_some(until)
    }

    /// `previous` supplies the time of each condition's last transition.
    pub fn status(&self, previous: &Status) -> Status {
        let token = self.published;
        let due = self.plan.scheduled().map(|scheduled| scheduled.due);
        Status {
            observed_generation: Some(self.resource.generation),
            conditions: Some(self.conditions(previous)),
            secret_name: self.secret_name.map(str::to_owned),
            issued_at: token.map(|token| time(token.record.issued_at)),
            expires_at: token.and_then(Token::expires_at).map(time),
            expiry_source: token.and_then(|token| token.record.expiry_source),
            next_refresh_at: due.filter(|due| *due != AT_ONCE).map(time),
            refresh_token_expires_at: self
                .grant
                .refresh_token
                .as_ref()
                .and_then(|stored| stored.expires_at)
                .map(time),
            granted_scope: token
                .and_then(Token::scope)
                .map(|scope| scope.chars().take(MAX_SCOPE_CHARS).collect()),
            failed_attempts: Some(self.backoff.map_or(0, |backoff| backoff.failures)),
            last_attempted_revision: self.backoff_revision(),
            last_handled_refresh_request: self.handled_refresh_request.map(str::to_owned),
            validation_failures: self
                .validation_failures()
                .filter(|failed| !failed.is_empty())
                .cloned(),
        }
    }

    /// Whether all that status could say is that a request is about to be sent.
    pub fn is_about_to_ask(&self) -> bool {
        self.ready_until().is_none()
            && self.plan.problem().is_none()
            && self.plan.is_due(saturating_add(self.now, MIN_INTERVAL))
    }

    pub fn events(&self, before: &Status, after: &Status) -> Vec<Event> {
        let mut events = Vec::new();
        let has_changed = before.is(READY) != after.is(READY) || before.reason() != after.reason();
        // Waiting for a first token, with nothing wrong, is no warning.
        let is_only_waiting =
            self.plan.problem().is_none() && !after.is(READY) && !before.is(READY);
        if has_changed
            && !is_only_waiting
            && let Some(reason) = after.reason()
        {
            let kind = if reason == Reason::TokenIssued {
                READY
            } else {
                RENEWABLE
            };
            events.extend(
                after
                    .condition(kind)
                    .map(|it| Event::new(EventReason::Condition(reason), &it.message)),
            );
        }
        let is_known = |warning: &Event| {
            before
                .conditions
                .iter()
                .flatten()
                .any(|it| it.message.contains(&warning.note))
        };
        events.extend(
            self.warnings()
                .into_iter()
                .filter(|warning| !is_known(warning)),
        );

        let is_first_report = before.conditions.is_none();
        if is_first_report
            && self
                .resource
                .spec
                .as_ref()
                .is_ok_and(|spec| spec.client_secret.is_some())
        {
            let note = "spec.clientSecret is visible to everyone who can read this resource. \
                        Move it to a Secret and name that in spec.authDataFrom.";
            events.push(Event::new(EventReason::InlineClientSecret, note));
        }
        events
    }

    /// What a user should know, whatever the conditions are. Each is in a message, and is an Event when it appears.
    fn warnings(&self) -> Vec<Event> {
        let of_token = self.published.into_iter().flat_map(Token::warnings);
        let mut warnings: Vec<Event> = of_token
            .map(|warning| Event::new(warning.reason(), warning.message()))
            .collect();
        if let Ok(spec) = &self.resource.spec
            && let Some(note) = ungranted_scopes(spec, self.grant)
        {
            warnings.push(Event::new(EventReason::ScopeNotGranted, note));
        }
        if let Some(note) = self
            .plan
            .scheduled()
            .and_then(|it| it.entered_domain.as_ref())
        {
            warnings.push(Event::new(EventReason::HostNotLimited, note));
        }
        if let Some(outcome) = &self.grant.consent.outcome
            && outcome.is_callback_error
            && let Some(note) = &outcome.refusal
        {
            warnings.push(Event::new(EventReason::ConsentFailed, note));
        }
        warnings.extend(self.probe_warning.cloned());
        warnings
    }

    fn with_warnings(&self, mut message: String) -> String {
        for warning in self.warnings() {
            if self
                .plan
                .problem()
                .is_none_or(|problem| !problem.message.contains(&warning.note))
            {
                message = format!("{message} {}", warning.note);
            }
        }
        message
    }

    /// The backoff, unless the conditions show another problem than its own.
    fn shown_backoff(&self) -> Option<&Backoff> {
        self.backoff.filter(|backoff| {
            backoff.problem.is_none() || backoff.problem.as_ref() == self.plan.problem()
        })
    }

    /// The next process reads the backoff back from status, so this is set only if status shows nothing else.
    fn backoff_revision(&self) -> Option<String> {
        let backoff = self.shown_backoff()?;
        // A revision with no `nextRefreshAt` reads as "never".
        let is_shown = match self.plan.scheduled() {
            Some(scheduled) => backoff.until.is_some() && scheduled.due != AT_ONCE,
            None => backoff.until.is_none(),
        };
        is_shown.then(|| backoff.revision.clone())
    }

    fn validation_failures(&self) -> Option<&Vec<ValidationFailure>> {
        if self.plan.scheduled().is_none()
            && let Some(outcome) = &self.grant.consent.outcome
        {
            return Some(&outcome.validations);
        }
        self.shown_backoff().map(|backoff| &backoff.validations)
    }

    fn conditions(&self, previous: &Status) -> Vec<Condition> {
        let condition = |kind: &str, holds: bool, reason: Reason, message: &str| {
            let status = if holds { "True" } else { "False" };
            let last_transition_time = match previous.condition(kind) {
                Some(before) if before.status == status => before.last_transition_time.clone(),
                _ => time(self.now),
            };
            Condition {
                type_: kind.to_owned(),
                status: status.to_owned(),
                reason: reason.to_string(),
                message: message.to_owned(),
                observed_generation: Some(self.resource.generation),
                last_transition_time,
            }
        };

        if self.ready_until().is_some() {
            let message = self.with_warnings(format!(
                "The token is in Secret {}.",
                self.resource.token_secret_name()
            ));
            let renewable = match self.plan.problem() {
                Some(problem) => condition(RENEWABLE, false, problem.reason, &problem.message),
                None => condition(
                    RENEWABLE,
                    true,
                    Reason::TokenIssued,
                    "The token will be renewed before it expires.",
                ),
            };
            return vec![
                condition(READY, true, Reason::TokenIssued, &message),
                renewable,
            ];
        }
        let (reason, message) = match self.plan.problem() {
            Some(problem) => (problem.reason, problem.message.as_str()),
            None => (
                Reason::ProviderUnavailable,
                "A token request is queued or under way.",
            ),
        };
        let message = &self.with_warnings(message.to_owned());
        let progress = match reason.class() {
            ReasonClass::Healthy | ReasonClass::Transient => RECONCILING,
            ReasonClass::NeedsAction | ReasonClass::Intended => STALLED,
        };
        vec![
            condition(READY, false, reason, message),
            condition(
                RENEWABLE,
                false,
                reason,
                self.plan
                    .problem()
                    .map_or(message, |problem| &problem.message),
            ),
            condition(progress, true, reason, message),
        ]
    }
}

/// Whether going from `before` to `after` only records a renewal of a healthy resource. Such a write may wait,
/// because no condition changes and the next process reads nothing back from it.
pub fn is_routine(before: &Status, after: &Status) -> bool {
    after.is(RENEWABLE)
        && after.last_attempted_revision.is_none()
        && after.differs_only_in_times(before)
}

/// The API server keeps whole seconds. A finer time would never equal the stored one.
fn time(at: Timestamp) -> Time {
    Time(Timestamp::from_second(at.as_second()).unwrap_or(at))
}
