//! Works out the next request and when it is due, or what stands in its way.

use std::sync::Arc;

use jiff::Timestamp;

use super::choose::{Choice, Known, choose};
use super::device::is_device_grant;
use super::keep::{check_target, is_frozen};
use super::view::Retry;
use super::{Call, Clearance, Moment, Observed, Reconciler, Step, Subject, schedule};
use crate::api::names::INPUT_LABEL;
use crate::api::{RENEWABLE, Reason, Spec, Status, ValidationFailure};
use crate::controller::stored::{Connection, Grant};
use crate::oauth::{
    Audience, Config, Discovered, Endpoint, Entered, Problem, Texts, digest, later,
};

/// "At once". Unlike the present time, it does not change from one decision to the next.
pub const AT_ONCE: Timestamp = Timestamp::MIN;

pub struct Plan {
    pub next: Option<Next>,
    /// Why there is no next request, or why it is in doubt.
    pub problem: Option<Problem>,
}

pub struct Next {
    pub choice: Choice,
    pub due: Timestamp,
}

impl Plan {
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.next.as_ref().is_some_and(|next| next.due <= now)
    }

    pub fn is_about_to_spend(&self, moment: &Moment) -> bool {
        let spends = self.next.as_ref().is_some_and(|next| next.choice.spends());
        spends && self.is_due(moment.now) && moment.clearance != Clearance::Stopping
    }
}

/// The spec and inputs at one revision, resolved once.
pub struct Resolved {
    pub revision: String,
    /// The id of the connection whose values were offered.
    connection: Option<String>,
    discovered: Option<Discovered>,
    config: Result<Arc<Config>, Problem>,
}

/// Holds back the next request after one that gave no new token.
#[derive(Clone, Debug, PartialEq)]
pub struct Pause {
    /// It lasts only as long as the spec and inputs stay at this revision.
    pub revision: String,
    /// `None` waits for a person.
    pub until: Option<Timestamp>,
    pub failures: i32,
    /// `None` if nothing is wrong, as when the provider returns the same token again.
    pub problem: Option<Problem>,
    pub validations: Vec<ValidationFailure>,
}

impl Pause {
    /// A new key or subject token may cure a failure. It is no reason to ask again for a token that is good.
    fn outlasts(&self, before: &Config, now: &Config) -> bool {
        now.is_same_as(before)
            || (self.problem.is_none()
                && (&now.spec, now.digest()) == (&before.spec, before.digest()))
    }

    pub fn recorded_in(status: &Status) -> Option<Self> {
        let failures = status.failed_attempts.unwrap_or_default();
        let problem = status
            .reason()
            .zip(status.condition(RENEWABLE))
            .filter(|_| failures > 0);
        Some(Self {
            revision: status.last_attempted_revision.clone()?,
            until: status.next_refresh_at.as_ref().map(|time| time.0),
            failures,
            problem: problem.map(|(reason, condition)| Problem::new(reason, &condition.message)),
            validations: status.validation_failures.clone().unwrap_or_default(),
        })
    }
}

/// What a person entered is left out if the spec would now send it somewhere else.
pub fn resolve(
    spec: &Arc<Spec>,
    seen: &Observed,
    connection: Option<&Connection>,
    discovered: Option<&Discovered>,
) -> Result<Config, Problem> {
    let nothing = Entered::default();
    let with = |entered| {
        let config = Config::resolve(
            Arc::clone(spec),
            &seen.resource.key.namespace,
            &seen.inputs,
            entered,
        );
        config.map(|config| config.with_discovered(discovered))
    };
    if let Some(connection) = connection {
        let config = with(&connection.entered).map_err(|problem| match with(&nothing) {
            // The fault is in what was entered, so a rule has changed since.
            Ok(_) => Problem {
                reason: Reason::AwaitingConsent,
                ..problem.and("Or connect the account again.")
            },
            Err(_) => problem,
        })?;
        if connection
            .audience
            .covers(&Audience::of(&config, &Texts::new()))
        {
            return Ok(config);
        }
    }
    with(&nothing)
}

impl Reconciler {
    pub(super) fn plan(&mut self, moment: &mut Moment) -> Plan {
        let mut grant = self.wanted_grant();
        grant
            .consent
            .submission
            .take_if(|_| is_device_grant(moment.resource));
        let config = self.config(moment.seen, &grant);
        let plan = config.and_then(|config| self.plan_with(&config, &grant, moment));
        plan.unwrap_or_else(|problem| {
            if !is_frozen(moment.resource) {
                // There is nothing to try, and whoever asked is waiting for an answer.
                self.handled_refresh_request
                    .clone_from(&moment.resource.refresh_request);
            }
            Plan {
                next: None,
                problem: Some(problem),
            }
        })
    }

    /// The config of the last plan that got as far as resolving one.
    pub(super) fn current_config(&self) -> Option<&Arc<Config>> {
        self.resolved.as_ref()?.config.as_ref().ok()
    }

    pub(super) fn config(
        &mut self,
        seen: &Observed,
        grant: &Grant,
    ) -> Result<Arc<Config>, Problem> {
        let resource = &seen.resource;
        let spec = resource.spec.clone()?;
        if is_frozen(resource) {
            return Err(Problem::new(
                Reason::Suspended,
                "Nothing is renewed while spec.suspend is true. Remove it to resume.",
            ));
        }
        check_target(&spec, resource)?;

        // This goes into status, so it is made from versions and never from values.
        let versions = seen
            .inputs
            .iter()
            .flat_map(|(name, secret)| [name.as_str(), &secret.version]);
        let revision = digest::of(versions.chain([resource.generation.to_string().as_str()]));
        let connection = grant.newest_connection();
        let id = connection.map(|connection| connection.id.clone());
        let outdated = self.resolved.take_if(|resolved| {
            resolved.revision != revision
                || resolved.connection != id
                || resolved.discovered != grant.discovered
        });
        let resolved = self.resolved.get_or_insert_with(|| Resolved {
            revision,
            connection: id,
            discovered: grant.discovered.clone(),
            config: resolve(&spec, seen, connection, grant.discovered.as_ref()).map(Arc::new),
        });
        if let Ok(config) = &resolved.config {
            self.revocation.config = spec.revokes_on_delete().then(|| Arc::clone(config));
        }
        // Annotating an input Secret gives it a new version, and is no reason to try a refused password again.
        if let (
            Some(pause),
            Some(Resolved {
                revision,
                config: Ok(before),
                ..
            }),
        ) = (&mut self.pause, outdated)
            && pause.revision == revision
            && resolved
                .config
                .as_ref()
                .is_ok_and(|config| pause.outlasts(&before, config))
        {
            pause.revision.clone_from(&resolved.revision);
        }
        self.pause
            .take_if(|pause| pause.revision != resolved.revision);

        if let Some((name, true)) = &self.probed_input
            && let Some((field, _)) = spec
                .input_secrets()
                .find(|(_, input)| input == name && !seen.inputs.contains_key(name))
        {
            let command = format!(
                "kubectl label secret {name} -n {} {INPUT_LABEL}=true",
                resource.key.namespace
            );
            let message = format!(
                "{field}: Secret {name} is not labelled as an input. If it may be used here, run: {command}"
            );
            return Err(Problem::new(Reason::InputNotAllowed, message));
        }
        resolved.config.clone()
    }

    pub(super) fn plan_with(
        &mut self,
        config: &Arc<Config>,
        grant: &Grant,
        moment: &mut Moment,
    ) -> Result<Plan, Problem> {
        let resource = moment.resource;
        let grant_problem = self
            .unreadable_grant()
            .or_else(|| self.grant_secret.problem("rename this resource"));
        let token_problem = self
            .token_secret
            .problem("set spec.target.name to another name");
        if self.token_secret.is_foreign() || self.unreadable_grant().is_some() {
            grant_problem
                .clone()
                .or(token_problem.clone())
                .map_or(Ok(()), Err)?;
        }

        if self.is_discovering() {
            return Ok(Plan {
                next: None,
                problem: None,
            });
        }

        let forced = resource.refresh_request.is_some()
            && resource.refresh_request != self.handled_refresh_request;
        let token = self.token.clone();
        let current = token.as_deref().filter(|it| {
            it.is_for_spec(&resource.spec_digest) && it.is_for_inputs(config.digest())
        });
        self.pause.take_if(|pause| {
            pause.problem.is_none() && current.is_none() && grant.consent.submission.is_none()
        });
        let known = Known {
            config,
            resource,
            grant,
            token: token.as_deref(),
            is_token_current: current.is_some(),
            is_forced: forced,
            is_failing: self.pause.as_ref().is_some_and(|pause| pause.failures > 0),
            now: moment.now,
            planned: self.planned.as_ref(),
        };
        let choice = choose(&known).map_err(|problem| {
            let cause = grant_problem
                .clone()
                .or_else(|| self.discovery_problem(config));
            cause.unwrap_or_else(|| self.invite(problem, config, grant, resource))
        })?;
        self.planned = Some(Arc::clone(&choice.exchange));

        let chain = grant
            .chain
            .as_ref()
            .filter(|chain| choice.exchange.refresh_token() == Some(&chain.token));
        let due = match (&self.pause, current) {
            _ if choice.submission.is_some() => Some(
                choice
                    .device
                    .as_ref()
                    .map_or(AT_ONCE, |device| device.poll_at),
            ),
            _ if forced => Some(AT_ONCE),
            (Some(pause), _) => pause.until,
            (None, Some(token)) => Some(schedule::renewal(
                token,
                chain,
                config.spec.refresh(),
                moment.now,
            )),
            (None, None) => Some(AT_ONCE),
        };
        let last_sent_at = self
            .last_sent_at
            .or(token.as_ref().map(|token| token.record.issued_at));
        let floor = last_sent_at
            .filter(|at| *at <= moment.now)
            .map(|at| later(at, schedule::LEAST_INTERVAL));
        let takeover = self.takeover(grant, &choice, moment);
        let due = due.map(|due| {
            due.max(floor.unwrap_or(AT_ONCE))
                .max(takeover.as_ref().map_or(AT_ONCE, |it| it.at))
        });

        let problem = (grant_problem.or(token_problem))
            .or_else(|| takeover?.problem)
            .or_else(|| self.pause.as_ref()?.problem.clone())
            .or_else(|| {
                Some(self.invite(
                    schedule::end_of_session(current?, chain?, resource)?,
                    config,
                    grant,
                    resource,
                ))
            })
            .or_else(|| self.revocation_problem(config, moment));
        Ok(Plan {
            next: due.map(|due| Next { choice, due }),
            problem,
        })
    }

    /// At deletion it would be too late to say that there is nowhere to revoke the token.
    fn revocation_problem(&self, config: &Arc<Config>, moment: &Moment) -> Option<Problem> {
        if let Err(problem) = config
            .spec
            .revokes_on_delete()
            .then(|| config.knows(Endpoint::Revocation))?
        {
            return Some(self.discovery_problem(config).unwrap_or(problem));
        }
        self.revocation_request(config, moment.now).err()
    }

    /// The cache holds only labelled Secrets, so it cannot tell an absent input from an unlabelled one.
    pub(super) fn probe_input(&mut self, moment: &mut Moment) -> Option<Step> {
        let absent = moment
            .resource
            .input_names()
            .find(|name| !moment.seen.inputs.contains_key(*name));
        if self
            .probed_input
            .take_if(|(name, _)| Some(name.as_str()) != absent)
            .is_some()
        {
            self.input_probe = Retry::default();
        }
        let name =
            absent.filter(|_| !is_frozen(moment.resource) && self.input_probe.allows(moment))?;
        Some(self.call(Subject::Input, Call::ProbeInput(name.to_owned())))
    }
}
