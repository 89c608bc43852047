//! The reconciler's side of consent: it offers a link while a person is needed, and answers submissions.

use jiff::{SignedDuration, Timestamp};

use super::plan::Plan;
use super::{Moment, Reconciler};
use crate::api::names::{CONSENT_URL, OPERATOR};
use crate::api::{Credential, Reason, ValidationFailure};
use crate::controller::stored::{Consent, Grant, Link, Outcome};
use crate::controller::{Key, Resource};
use crate::oauth::{Config, Problem, later};

const LINK_LIFETIME: SignedDuration = SignedDuration::from_hours(24);
/// Long enough for a slow browser to come back for it.
const OUTCOME_LIFETIME: SignedDuration = SignedDuration::from_mins(15);

pub fn outcome(
    id: &str,
    refusal: Option<&Problem>,
    validations: Vec<ValidationFailure>,
    now: Timestamp,
) -> Outcome {
    let refusal = refusal.map(Problem::final_word);
    Outcome {
        id: id.to_owned(),
        refusal,
        will_lapse: false,
        validations,
        expires_at: later(now, OUTCOME_LIFETIME),
    }
}

impl Reconciler {
    pub(super) fn tend_consent(&mut self, grant: &mut Grant, plan: &Plan, moment: &mut Moment) {
        let has_connection = grant.connection.is_some();
        let consent = &mut grant.consent;
        consent.sweep(|time| moment.has_reached(time));
        if consent.submission.is_some() {
            return self.refuse_if_hopeless(consent, plan, moment.now);
        }

        let reason = plan.problem.as_ref().map(|problem| problem.reason);
        let needs_person = reason == Some(Reason::AwaitingConsent)
            || (has_connection && reason == Some(Reason::ProviderRejected));
        let Some(base) = self
            .public_url
            .as_deref()
            .filter(|_| can_connect(moment.resource))
        else {
            return;
        };
        let Key { namespace, name } = &moment.resource.key;
        let url =
            |secret: &str| Credential::new(format!("{base}/connect/{namespace}/{name}/{secret}"));
        let asked = &moment.resource.link_request;
        let is_requested = asked.is_some() && *asked != consent.link_request;
        if is_requested {
            consent.link = None;
        }
        consent.link_request.clone_from(asked);
        match &mut consent.link {
            // A passing fault in the spec does not void a link that has been sent to someone.
            Some(link) if !needs_person && !link.is_requested && plan.next.is_some() => {
                consent.link = None
            }
            Some(link) => link.url = url(link.secret.expose()),
            None if needs_person || is_requested => {
                let secret = self.ids.fresh();
                let expires_at = later(moment.now, LINK_LIFETIME);
                consent.link = Some(Link {
                    url: url(&secret),
                    secret: Credential::new(secret),
                    is_requested,
                    expires_at,
                });
            }
            None => {}
        }
    }

    /// A person is waiting, so a submission that cannot be tried is answered at once.
    fn refuse_if_hopeless(&self, consent: &mut Consent, plan: &Plan, now: Timestamp) {
        let is_hopeless = plan.next.is_none() && plan.problem.is_some() && self.flight.is_none();
        if let Some(submission) = consent.submission.take_if(|_| is_hopeless) {
            consent.outcome = Some(outcome(
                &submission.connection.id,
                plan.problem.as_ref(),
                Vec::new(),
                now,
            ));
        }
    }

    /// Adds the way to the connect page to a problem that a person could solve there.
    pub(super) fn invite(
        &self,
        problem: Problem,
        config: &Config,
        grant: &Grant,
        resource: &Resource,
    ) -> Problem {
        let can_be_entered = !problem.missing.is_empty()
            && problem.missing.iter().all(|name| config.is_enterable(name));
        if grant.consent.submission.is_some() || !can_connect(resource) {
            return problem;
        }
        let mut problem = match problem.reason {
            Reason::AwaitingConsent => problem.and(&self.way_to_connect(resource)),
            Reason::MissingInput if can_be_entered => {
                let reason = if self.public_url.is_some() {
                    Reason::AwaitingConsent
                } else {
                    Reason::MissingInput
                };
                Problem {
                    reason,
                    ..problem.and("Or have a person enter what is missing.")
                }
                .and(&self.way_to_connect(resource))
            }
            _ => return problem,
        };
        if let Some(refusal) = grant
            .consent
            .outcome
            .as_ref()
            .and_then(|outcome| outcome.refusal.as_ref())
        {
            problem = problem.and(&format!("The last try failed: {refusal}"));
        }
        problem
    }

    pub(super) fn way_to_connect(&self, resource: &Resource) -> String {
        let Key { namespace, name } = &resource.key;
        let login = format!("`{OPERATOR} login {name} -n {namespace}`");
        if self.public_url.is_none() {
            return format!("Run {login}.");
        }
        let secret = resource.grant_secret_name();
        format!(
            "Open the link that `kubectl get secret {secret} -n {namespace} \
             -o go-template='{{{{.data.{CONSENT_URL} | base64decode}}}}'` prints, or run {login}."
        )
    }
}

/// Whether the page has anywhere to send a person.
fn can_connect(resource: &Resource) -> bool {
    resource.spec.as_ref().is_ok_and(|spec| {
        !spec.grant.redirects() || spec.authorization_url.is_some() || spec.issuer_url.is_some()
    })
}
