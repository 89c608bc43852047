//! What every request to the provider goes through.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use crate::controller::reconcile::context::{CONTINUE, Context, Step};
use crate::controller::reconcile::parts::Parts;
use crate::controller::reconcile::parts::requests::Purpose;
use crate::oauth::ProviderRequest;
use crate::state::Token;
use crate::util::time::saturating_add;

/// Sends a request that asks for no token.
pub fn send(
    parts: &mut Parts,
    purpose: Purpose,
    request: &Arc<ProviderRequest>,
    cx: &Context,
) -> Step {
    let priority = priority(parts, cx.now);
    match parts.requests.acquire(request, priority, cx)? {
        Some(slot) => slot.send(purpose, cx.now),
        None => CONTINUE,
    }
}

/// The place in the host's queue. Renewing a token that is about to expire comes before getting a first one.
pub fn priority(parts: &Parts, now: Timestamp) -> Timestamp {
    match parts.token.newest().and_then(Token::expires_at) {
        Some(expires_at) if expires_at > now => expires_at,
        _ => saturating_add(
            parts.status.waiting_since().unwrap_or(now),
            SignedDuration::from_mins(5),
        ),
    }
}
