//! The request to the provider that is in flight. There is at most one.

use std::ops::ControlFlow;
use std::sync::Arc;

use jiff::Timestamp;

use super::grant_secret::ReadyToSend;
use crate::controller::reconcile::action::{Action, SendPermit, SendResult};
use crate::controller::reconcile::context::{Context, Step};
use crate::controller::reconcile::outcome::token_request::TokenRequest;
use crate::controller::reconcile::plan::choice::{Choice, PlannedRequest};
use crate::oauth::{DiscoveryFlow, ProviderRequest, RevocationFlow, RoundTrip};

#[derive(Default)]
pub struct Requests {
    state: RequestState,
    /// It is dropped before a wait, in which thousands could be held.
    last_planned: Option<PlannedRequest>,
}

#[derive(Default)]
enum RequestState {
    #[default]
    Idle,
    /// A token flow has had one response, and its next request has not been sent.
    /// What that response brought is stored like any other result, so the process may stop here.
    Continuing(Box<Choice>),
    InFlight(Box<InFlight>),
}

struct InFlight {
    purpose: Purpose,
    request: Arc<ProviderRequest>,
    sent_at: Timestamp,
}

/// The flow that a request belongs to.
pub enum Purpose {
    Token(Box<TokenRequest>, ReadyToSend),
    Discovery(DiscoveryFlow),
    Revocation(RevocationFlow),
}

impl Requests {
    pub fn is_in_flight(&self) -> bool {
        matches!(self.state, RequestState::InFlight(_))
    }

    pub fn is_token_request_in_flight(&self) -> bool {
        matches!(&self.state, RequestState::InFlight(in_flight) if matches!(in_flight.purpose, Purpose::Token(..)))
    }

    pub fn continuation(&self) -> Option<&Choice> {
        match &self.state {
            RequestState::Continuing(choice) => Some(choice),
            RequestState::Idle | RequestState::InFlight(_) => None,
        }
    }

    pub fn last_planned(&self) -> Option<&PlannedRequest> {
        self.last_planned.as_ref()
    }

    pub fn remember(&mut self, planned: Option<PlannedRequest>) {
        self.last_planned = planned;
    }

    /// Asks for the permit that `request` needs. `Continue` holds the right to start it, unless it must wait.
    pub fn acquire(
        &mut self,
        request: &Arc<ProviderRequest>,
        priority: Timestamp,
        cx: &Context,
    ) -> ControlFlow<Action, Option<Slot<'_>>> {
        if self.is_in_flight() || cx.is_stopping() {
            return ControlFlow::Continue(None);
        }
        let host = request.http.authority();
        if cx.permit != SendPermit::Host(&host) {
            self.last_planned = None;
            return ControlFlow::Break(Action::AcquirePermit {
                host,
                priority,
                until: cx.requeue_at(),
            });
        }
        ControlFlow::Continue(Some(Slot {
            state: &mut self.state,
            request: Arc::clone(request),
        }))
    }

    /// Ends the request in flight.
    pub fn finish(&mut self, result: SendResult, now: Timestamp) -> Option<(Purpose, RoundTrip)> {
        let RequestState::InFlight(in_flight) = std::mem::take(&mut self.state) else {
            return None;
        };
        let InFlight {
            purpose,
            request,
            sent_at,
        } = *in_flight;
        Some((
            purpose,
            RoundTrip {
                request: result.finalized.unwrap_or(request),
                response: result.response,
                sent_at,
                ended_at: now,
            },
        ))
    }

    pub fn continue_with(&mut self, choice: Box<Choice>) {
        self.state = RequestState::Continuing(choice);
    }
}

/// The only way to start a request. It exists only while none is in flight and the host's permit is held.
pub struct Slot<'a> {
    state: &'a mut RequestState,
    request: Arc<ProviderRequest>,
}

impl Slot<'_> {
    pub fn send(self, purpose: Purpose, now: Timestamp) -> Step {
        let request = Arc::clone(&self.request);
        *self.state = RequestState::InFlight(Box::new(InFlight {
            purpose,
            request,
            sent_at: now,
        }));
        ControlFlow::Break(Action::Send(self.request))
    }
}
