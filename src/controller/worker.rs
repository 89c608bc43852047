//! One resource's task: gather, decide, act, and again.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{BoxFuture, FutureExt, OptionFuture};
use jiff::Timestamp;
use tokio::task::JoinHandle;
use tracing::Instrument;

use super::cache::Ticket;
use super::consumers::ConsumerNotifier;
use super::decide::{Clearance, Observed, Reconciler, Step};
use super::send::{Sent, send};
use super::{Cache, Shared, Term};
use crate::api::Reason;
use crate::oauth::{Failure, FailureKind, Problem};
use crate::transport::Turn;

/// Timers follow the monotonic clock and expiries the wall clock. Looking again this often bounds the
/// harm when the two part, as they do when a machine is suspended.
const LONGEST_SLEEP: Duration = Duration::from_mins(1);

struct Worker {
    shared: Arc<Shared>,
    cache: Arc<Cache>,
    term: Arc<dyn Term>,
    ticket: Ticket,
    reconciler: Reconciler,
    herald: ConsumerNotifier,
    /// Held until the result is written, so that a slow API server slows requests down too.
    turn: Option<Turn>,
    flight: Option<JoinHandle<Sent>>,
}

pub fn spawn(shared: &Arc<Shared>, cache: &Arc<Cache>, term: &Arc<dyn Term>, ticket: Ticket) {
    let span = tracing::info_span!("reconcile", resource = %ticket.resource.key);
    let (shared, cache, term) = (Arc::clone(shared), Arc::clone(cache), Arc::clone(term));
    let workers = shared.workers.clone();
    let Some(seen) = cache.observe(&ticket) else {
        return;
    };
    let reconciler = Reconciler::new(&seen.resource, shared.public_url.clone(), rand::random());
    let herald = ConsumerNotifier::new(&seen.resource);
    let worker = Box::new(Worker {
        shared,
        cache,
        term,
        ticket,
        reconciler,
        herald,
        turn: None,
        flight: None,
    });
    workers.spawn(worker.run(seen).instrument(span));
}

impl Worker {
    async fn run(mut self: Box<Self>, mut seen: Observed) {
        let mut is_at_rest = true;
        loop {
            // What has rung the bell so far, often a write of our own, is about to be seen.
            self.ticket.bell.notified().now_or_never();
            let is_responsible = self
                .cache
                .observe(&self.ticket)
                .map(|fresh| seen = fresh)
                .is_some();
            self.ticket.resource = Arc::clone(&seen.resource);
            let clearance = match &self.turn {
                _ if !is_responsible || !self.term.is_current() => Clearance::Stopping,
                Some(turn) => Clearance::TurnAt(turn.host()),
                None => Clearance::Leading,
            };
            if clearance == Clearance::Stopping && is_at_rest {
                return;
            }

            let step = self.reconciler.next(&seen, clearance, Timestamp::now());
            if clearance != Clearance::Stopping {
                self.herald.follow(
                    &seen.resource,
                    self.reconciler.published_token(),
                    &self.shared,
                    &self.term,
                );
            }
            is_at_rest = matches!(step, Step::Wait { .. } | Step::Queue { .. })
                && !self.reconciler.has_unfinished_exchange();
            if !(clearance == Clearance::Stopping && is_at_rest) {
                self.take(step, &seen).await;
            }
        }
    }

    /// Boxed, so that thousands of idle workers do not each hold room for the largest step.
    fn take<'a>(&'a mut self, step: Step, seen: &'a Observed) -> BoxFuture<'a, ()> {
        match step {
            Step::Call(call) => async {
                let answer = self.shared.cluster.call(call, &seen.resource).await;
                self.reconciler.answered(answer, Timestamp::now());
            }
            .boxed(),
            Step::Send(exchange) => {
                // A task of its own, so that the reply is read while this one writes.
                self.flight = Some(tokio::spawn(send(
                    Arc::clone(&self.shared),
                    exchange,
                    seen.resource.key.namespace.clone(),
                )));
                std::future::ready(()).boxed()
            }
            Step::Queue {
                host,
                deadline,
                until,
            } => async move {
                self.turn = None;
                self.turn = tokio::select! {
                    biased;
                    turn = self.shared.gate.turn(&host, deadline) => turn,
                    () = self.ticket.bell.notified() => None,
                    () = sleep_until(until) => None,
                };
            }
            .boxed(),
            Step::Wait { until } => self.wait(until).boxed(),
        }
    }

    async fn wait(&mut self, until: Option<Timestamp>) {
        if self.flight.is_none() {
            self.turn = None;
        }
        let reply = tokio::select! {
            Some(reply) = OptionFuture::from(self.flight.as_mut()) => reply,
            () = self.ticket.bell.notified() => return,
            () = sleep_until(until) => return,
        };
        self.flight = None;
        let Sent { sealed, reply } = reply.unwrap_or_else(|_| {
            let problem = Problem::new(
                Reason::ProviderUnavailable,
                "The request was cut short. It will be tried again.",
            );
            Sent {
                sealed: None,
                reply: Err(Failure::new(FailureKind::ReplyLost, problem)),
            }
        });
        if let Some(exchange) = sealed {
            self.reconciler.sealed(exchange);
        }
        if let Some(exchanged) = self.reconciler.replied(reply, Timestamp::now()) {
            tracing::debug!(outcome = %exchanged.reason, took = %format_args!("{:#}", exchanged.took), "asked the provider");
            self.shared.observer.exchanged(&exchanged);
        }
    }
}

async fn sleep_until(time: Option<Timestamp>) {
    let wait = time
        .map(|time| Duration::try_from(Timestamp::now().duration_until(time)).unwrap_or_default());
    tokio::time::sleep(wait.unwrap_or(Duration::MAX).min(LONGEST_SLEEP)).await;
}
