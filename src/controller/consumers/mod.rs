//! Tells pods and workloads of a new token.
//!
//! The worker only hands over a [`Goal`]. A task apart makes the calls, so that no renewal waits for
//! them. [`goal`] and [`lead`] decide, and are pure; [`courier`] does the I/O.

mod courier;
mod goal;
mod lead;
#[cfg(test)]
mod tests;
mod trouble;
mod usage;

use std::sync::Arc;

use jiff::Timestamp;

use self::courier::Courier;
use self::goal::Goal;
use self::lead::LeadWarning;
use super::stored::Token;
use super::{Resource, Shared, Term};

/// Follows one resource's token on behalf of its consumers.
pub struct Herald {
    started_at: Timestamp,
    /// The time of the latest handover, and the time by which its token was in the Secret.
    published: Option<(Timestamp, Timestamp)>,
    /// The generation and the handover that the courier was last told of.
    told: Option<(i64, Option<Timestamp>)>,
    courier: Option<Courier>,
    lead_warning: LeadWarning,
}

impl Herald {
    pub fn new(resource: &Resource) -> Self {
        let lead_warning = LeadWarning::after(&resource.status);
        Self {
            started_at: Timestamp::now(),
            published: None,
            told: None,
            courier: None,
            lead_warning,
        }
    }

    /// Takes in the resource and the token that its Secret holds. It never waits.
    pub fn follow(
        &mut self,
        resource: &Arc<Resource>,
        token: Option<&Token>,
        shared: &Arc<Shared>,
        term: &Arc<dyn Term>,
    ) {
        let Ok(spec) = &resource.spec else { return };
        if spec.consumers.is_none() {
            shared.cluster.publish(
                resource,
                self.lead_warning.due(resource.generation, &resource.status),
            );
        }

        let handover = token.and_then(|token| token.record.handover.as_ref());
        let handed_over_at = handover.map(|handover| handover.at);
        if let Some(at) =
            handed_over_at.filter(|at| self.published.is_none_or(|(known, _)| known != *at))
        {
            // The write may have come long after the reply, and only its witness knows how long.
            self.published = Some((
                at,
                if at >= self.started_at {
                    Timestamp::now()
                } else {
                    at
                },
            ));
        }

        let is_frozen = resource.is_deleting() || spec.suspend == Some(true);
        let Some(consumers) = spec.consumers.as_ref().filter(|_| !is_frozen) else {
            (self.courier, self.told) = (None, None);
            return;
        };
        let news = Some((resource.generation, handed_over_at));
        if token.is_none() || self.told == news {
            return;
        }
        self.told = news;
        let goal = Goal {
            consumers: consumers.clone(),
            secret: resource.token_secret_name().to_owned(),
            annotation: goal::annotation(&resource.key.name),
            handover: handover.cloned(),
            published_by: self.published.map_or(Timestamp::MIN, |(_, by)| by),
        };
        match &self.courier {
            Some(courier) => courier.redirect(goal),
            None => self.courier = Some(Courier::start(goal, resource, shared, term)),
        }
    }
}
