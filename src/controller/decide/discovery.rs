//! When to ask the issuer for its endpoints. What it said is kept in the grant Secret, so a restart asks
//! nothing, and an issuer that is down holds up no renewal.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::keep::is_frozen;
use super::plan::AT_ONCE;
use super::{Moment, Reconciler, Step, schedule};
use crate::controller::stored::Grant;
use crate::oauth::{Config, Discovered, Exchange, Failure, Problem, Purpose, Texts, later};

/// Endpoints that are older than this are looked up again after the next request.
const LIFETIME: SignedDuration = SignedDuration::from_mins(10);

#[derive(Default)]
pub struct Discovery {
    found: Option<Discovered>,
    checked_at: Option<Timestamp>,
    setback: Option<Box<Setback>>,
    /// The last value of the refresh annotation that was seen.
    refresh_request: Option<String>,
}

struct Setback {
    /// It lasts only as long as the spec and inputs are these.
    config: Arc<Config>,
    problem: Problem,
    failures: i32,
    until: Timestamp,
}

impl Reconciler {
    pub(super) fn apply_discovery(&self, grant: &mut Grant) {
        if self
            .current_config()
            .is_some_and(|config| !config.needs_discovery())
        {
            grant.discovered = None;
        } else if self.discovery.found.is_some() {
            grant.discovered.clone_from(&self.discovery.found);
        }
    }

    /// Whether nothing can be planned or reported until the issuer has been asked once.
    pub(super) fn is_discovering(&self) -> bool {
        self.current_config().is_some_and(|config| {
            config.awaits_discovery() && self.discovery_problem(config).is_none()
        })
    }

    /// Why the endpoints are not known.
    pub(super) fn discovery_problem(&self, config: &Arc<Config>) -> Option<Problem> {
        if !config.awaits_discovery() {
            return None;
        }
        let setback = self
            .discovery
            .setback
            .as_ref()
            .filter(|setback| setback.config.is_same_as(config));
        let fault = || Exchange::new(config, Purpose::Discovery, Texts::new()).err();
        setback
            .map(|setback| setback.problem.clone())
            .or_else(fault)
    }

    /// With `is_stuck`, no request is planned, perhaps because of what the issuer last said.
    pub(super) fn discover(&mut self, is_stuck: bool, moment: &mut Moment) -> Option<Step> {
        let config = self
            .current_config()
            .filter(|it| it.needs_discovery() && !is_frozen(moment.resource))?
            .clone();
        let discovery = &mut self.discovery;
        discovery
            .setback
            .take_if(|setback| !setback.config.is_same_as(&config));
        if discovery.refresh_request != moment.resource.refresh_request {
            discovery
                .refresh_request
                .clone_from(&moment.resource.refresh_request);
            discovery
                .setback
                .iter_mut()
                .for_each(|setback| setback.until = AT_ONCE);
            discovery.checked_at.take_if(|_| is_stuck);
        }

        let stale_at = discovery
            .checked_at
            .map_or(AT_ONCE, |at| later(at, LIFETIME));
        let due = if config.awaits_discovery() {
            discovery
                .setback
                .as_ref()
                .map_or(AT_ONCE, |setback| setback.until)
        } else if is_stuck
            || self.token.is_none()
            || self.last_sent_at.is_some_and(|at| at >= stale_at)
        {
            stale_at
        } else {
            return None;
        };
        let exchange = moment
            .has_reached(due)
            .then(|| Exchange::new(&config, Purpose::Discovery, Texts::new()))?;
        self.start_errand(exchange.ok()?, moment)
    }

    pub(super) fn take_discovery(
        &mut self,
        exchange: &Exchange,
        result: Result<Discovered, Failure>,
        now: Timestamp,
    ) {
        let discovery = &mut self.discovery;
        let failures = discovery
            .setback
            .take()
            .map_or(0, |setback| setback.failures)
            .saturating_add(1);
        discovery.checked_at = Some(now);
        match result {
            Ok(found) => {
                // The failure may have been that of an endpoint which has moved.
                self.pause.take_if(|_| {
                    exchange
                        .config
                        .discovered
                        .as_ref()
                        .is_some_and(|before| *before != found)
                });
                discovery.found = Some(found);
            }
            Err(failure) => {
                let until =
                    schedule::retry(&failure, failures, None, now, now).unwrap_or(Timestamp::MAX);
                let config = Arc::clone(&exchange.config);
                discovery.setback = Some(Box::new(Setback {
                    config,
                    problem: failure.problem,
                    failures,
                    until,
                }));
            }
        }
    }
}
