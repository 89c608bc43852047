//! Requests that ask for no token: discovery and revocation. They take their turn at the host like any other.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Clearance, Moment, Reconciler, Step};
use crate::oauth::{Exchange, Failure, Purpose, Reply};

impl Reconciler {
    pub(super) fn start_errand(&mut self, exchange: Exchange, moment: &Moment) -> Option<Step> {
        if self.flight.is_some() || self.errand.is_some() || moment.clearance == Clearance::Stopping
        {
            return None;
        }
        let host = exchange.request.authority();
        if moment.clearance != Clearance::TurnAt(&host) {
            return Some(Step::Queue {
                host,
                deadline: self.deadline(moment.now),
                until: moment.wake_at,
            });
        }
        Some(Step::Send(Arc::clone(self.errand.insert(exchange.into()))))
    }

    pub(super) fn end_errand(
        &mut self,
        exchange: &Exchange,
        reply: Result<Reply, Failure>,
        now: Timestamp,
    ) {
        if exchange.purpose == Purpose::Discovery {
            self.take_discovery(
                exchange,
                reply.and_then(|reply| exchange.discovered(&reply)),
                now,
            );
        } else {
            self.revocation
                .take(reply.and_then(|reply| exchange.revoked(&reply, now)), now);
        }
    }

    /// Takes in the request as it went out. Only that one knows the assertions that a reply may echo.
    pub fn sealed(&mut self, exchange: Arc<Exchange>) {
        if let Some(planned) = self.errand.as_mut().or(self
            .flight
            .as_mut()
            .map(|flight| &mut flight.choice.exchange))
        {
            *planned = exchange;
        }
    }
}
