//! Starts a request that is due, and takes in its reply.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::choose::fingerprint;
use super::device::Progress;
use super::plan::{AT_ONCE, Next, Plan};
use super::settle::Flight;
use super::{Clearance, Moment, Reconciler, Step};
use crate::api::Reason;
use crate::controller::stored::{Attempt, Handover};
use crate::oauth::{Failure, Reply, later};

/// Longer than the write that records an attempt may take, and shorter than anyone waits for its result.
const ATTEMPT_SHELF_LIFE: SignedDuration = SignedDuration::from_secs(20);

/// How a request went, for logs and metrics.
pub struct Exchanged {
    pub reason: Reason,
    pub took: SignedDuration,
    /// How long after its planned time it was sent, if it had one.
    pub late: Option<SignedDuration>,
}

impl Reconciler {
    pub(super) fn request(&mut self, plan: Plan, moment: &mut Moment) -> Option<Step> {
        let Next { choice, due } = plan.next?;
        let is_held_up = self.has_unfinished_exchange()
            || self.errand.is_some()
            || self.token_secret.is_doubtful;
        if is_held_up || moment.clearance == Clearance::Stopping || !moment.has_reached(due) {
            return None;
        }
        if choice.spends() && !self.grant_secret.retry.allows(moment) {
            return None;
        }
        let host = choice.exchange.request.authority();
        if moment.clearance != Clearance::TurnAt(&host) {
            self.planned = None;
            return Some(Step::Queue {
                host,
                deadline: self.deadline(moment.now),
                until: moment.wake_at,
            });
        }

        // The conditional write fences off any other process, and proves that the successor can be stored.
        if choice.spends() {
            let mut grant = self.wanted_grant();
            if let Some(abandoned) = grant
                .attempt
                .take_if(|_| self.is_foreign_attempt(&self.grant))
            {
                grant.reply_lost_at = Some(abandoned.at);
            }
            let id = self.unsent_attempt.get_or_insert_with(|| self.ids.fresh());
            // Others have been counting since it was recorded, and may be about to give up on it.
            grant.attempt.take_if(|attempt| {
                attempt.at.duration_until(moment.now).abs() > ATTEMPT_SHELF_LIFE
            });
            grant.attempt.get_or_insert_with(|| Attempt {
                id: id.clone(),
                at: moment.now,
            });
            if !self.is_stored(&grant, moment.resource) {
                return self.store(grant, moment);
            }
            self.grant_secret.settle(moment);
        }

        let exchange = Arc::clone(&choice.exchange);
        self.last_sent_at = Some(moment.now);
        self.flight = Some(Box::new(Flight {
            attempt: self.unsent_attempt.take(),
            chain: self.grant.chain.clone(),
            is_chain_dead: self
                .grant
                .chain
                .as_ref()
                .zip(self.grant.refused.as_ref())
                .is_some_and(|(chain, refused)| refused.token == fingerprint(&chain.token)),
            way_to_connect: exchange
                .config
                .has_entered_values()
                .then(|| self.way_to_connect(moment.resource)),
            choice,
            due,
            sent_at: moment.now,
            revision: self
                .resolved
                .as_ref()
                .map(|resolved| resolved.revision.clone())
                .unwrap_or_default(),
            spec_digest: moment.resource.spec_digest.clone(),
            refresh_request: moment.resource.refresh_request.clone(),
        }));
        Some(Step::Send(exchange))
    }

    /// The place in line. Saving a token that is about to expire comes before getting one where there is none.
    pub(super) fn deadline(&self, now: Timestamp) -> Timestamp {
        let expires_at = self
            .token
            .as_ref()
            .and_then(|token| token.expires_at())
            .filter(|at| *at > now);
        expires_at
            .unwrap_or_else(|| later(self.busy_since.unwrap_or(now), SignedDuration::from_mins(5)))
    }

    /// Takes in what came of a [`Step::Send`].
    pub fn replied(&mut self, reply: Result<Reply, Failure>, now: Timestamp) -> Option<Exchanged> {
        if let Some(errand) = self.errand.take() {
            self.end_errand(&errand, reply, now);
            return None;
        }
        let flight = self.flight.take()?;
        let reply = match flight.device_progress(reply, now) {
            Progress::Waiting(update) => {
                self.unsaved = Some(update);
                return None;
            }
            Progress::Final(reply) => reply,
        };
        let mut settled = flight.settle(reply, self.token.as_deref(), self.pause.as_ref(), now);
        if let Some(token) = &mut settled.token {
            let (held, consumers) = (
                self.token.as_deref(),
                flight.choice.exchange.config.spec.consumers.as_ref(),
            );
            token.record.handover =
                Handover::of(token, held, self.published_as.is_some(), consumers, now);
        }

        self.unsaved = Some(Box::new(settled.grant_update));
        self.token = settled.token.map(Arc::new).or(self.token.take());
        self.pause = settled.pause;
        if flight.refresh_request.is_some() && !settled.grant_follows {
            self.handled_refresh_request = flight.refresh_request;
        }
        (self.owes_report, self.busy_since) = (true, None);
        Some(Exchanged {
            reason: settled.reason,
            took: now.duration_since(flight.sent_at),
            late: (flight.due != AT_ONCE).then(|| flight.sent_at.duration_since(flight.due)),
        })
    }
}
