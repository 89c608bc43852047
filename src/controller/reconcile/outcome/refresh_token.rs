//! What becomes of the stored refresh token after a response.

use jiff::Timestamp;

use super::access_token::{Held, expiry_should_have_moved, is_same_expiry};
use super::grant_update::Change;
use super::token_request::TokenRequest;
use crate::api::Reason;
use crate::controller::reconcile::plan::grace::GracePeriod;
use crate::oauth::{
    CredentialBinding, RefreshToken, RequestError, RequestErrorKind, SecretMap,
    may_store_refresh_token, refresh_token_key,
};
use crate::state::{GrantState, RefreshTokenState, Rejection, fingerprint};

const MAX_PREDECESSORS: usize = 16;
/// A Secret holds 1 MiB, and the refresh token must fit whatever else the response holds.
const MAX_CAPTURED_BYTES: usize = 128 << 10;

/// The response holds a refresh token, or confirms the one that was sent.
pub fn with_refresh_token(
    request: &TokenRequest,
    received: RefreshToken,
    captured: SecretMap,
    binding: CredentialBinding,
    held: Held,
) -> Change {
    let choice = &request.choice;
    // A refresh token that only a user can replace is worth more than one from a grant that can run again.
    if choice.grant_setup.is_some() && has_irreplaceable_token(&request.grant) {
        return Change::None;
    }

    if !may_store_refresh_token(choice.request()) {
        return without_refresh_token(request);
    }

    let sent = choice.request().refresh_token();
    let previous = request
        .grant
        .refresh_token
        .as_ref()
        .filter(|stored| Some(&stored.token) == sent);
    let (expires_at, is_session_limited) = expiry(previous, &received, request.sent_at);

    let supplied = request.effective().supplied_refresh_token();
    let mut replaced = None;
    if let Some(supplied) = &supplied
        && ((sent == Some(supplied) && received.value != *supplied)
            || request.grant.has_replaced(supplied))
    {
        replaced = Some(fingerprint(supplied));
    }
    let is_rotated = sent.is_some_and(|sent| *sent != received.value);
    let mut predecessors = previous
        .map(|previous| previous.predecessors.clone())
        .unwrap_or_default();
    if is_rotated
        && choice.grant_setup.is_none()
        && let Some(sent) = sent
    {
        predecessors.insert(0, fingerprint(sent));
        predecessors.truncate(MAX_PREDECESSORS);
    }
    let has_rotated = is_rotated || previous.is_some_and(|previous| previous.rotates == Some(true));
    let new = RefreshTokenState {
        predecessors,
        rotates: sent.is_some().then_some(has_rotated),
        scopes: consented_scopes(request, previous, held),
        dpop_key: refresh_token_key(request.effective()).map(str::to_owned),
        token: received.value,
        binding,
        supplied: supplied
            .as_ref()
            .map(fingerprint)
            .or_else(|| previous?.supplied.clone()),
        begun_with: choice.grant_setup.as_ref().map(|setup| setup.v1.clone()),
        begun_with_v2: choice
            .grant_setup
            .as_ref()
            .and_then(|setup| setup.v2.clone()),
        expires_at,
        is_session_limited,
        renewed_at: request.sent_at,
        captured: within_budget(captured),
    };
    Change::Store {
        new: Box::new(new),
        replaced,
    }
}

/// Leaves out the largest values until the rest fit. Escaping can make a value six times as long.
fn within_budget(mut captured: SecretMap) -> SecretMap {
    while captured
        .values()
        .map(|value| value.expose().len())
        .sum::<usize>()
        > MAX_CAPTURED_BYTES
    {
        let largest = captured.values().map(|value| value.expose().len()).max();
        captured.retain(|_, value| Some(value.expose().len()) != largest);
    }
    captured
}

fn consented_scopes(
    request: &TokenRequest,
    previous: Option<&RefreshTokenState>,
    held: Held,
) -> Option<Vec<String>> {
    let spec = &request.effective().spec;
    if !spec.grant.needs_consent() {
        return None;
    }
    let Some(previous) = previous else {
        return Some(spec.scopes().to_vec());
    };
    if previous.scopes.is_some() {
        return previous.scopes.clone();
    }
    // An earlier release did not record them. After an edit, the last token's scopes tell, if the provider
    // spells them as the spec does.
    if let Some(token) = held.token
        && !token.is_for_spec(&request.spec_digest)
    {
        let granted: Vec<String> = token
            .scope()
            .unwrap_or_default()
            .split_whitespace()
            .map(str::to_owned)
            .collect();
        if granted.iter().all(|scope| spec.scopes().contains(scope)) {
            return Some(granted);
        }
    }
    Some(spec.scopes().to_vec())
}

fn has_irreplaceable_token(grant: &GrantState) -> bool {
    let Some(stored) = &grant.refresh_token else {
        return false;
    };
    let is_rejected = grant
        .rejection
        .as_ref()
        .is_some_and(|it| it.token == fingerprint(&stored.token));
    !stored.is_replaceable() && !is_rejected
}

/// When the received token expires, and whether renewing fails to extend that.
fn expiry(
    previous: Option<&RefreshTokenState>,
    received: &RefreshToken,
    sent_at: Timestamp,
) -> (Option<Timestamp>, bool) {
    let unrelated = (received.expires_at, false);
    let Some(previous) = previous else {
        return unrelated;
    };
    let Some(previous_expiry) = previous.expires_at else {
        return unrelated;
    };
    match received.expires_at {
        // Whether using it extended it is unknown, so it keeps its expiry unless it has outlived that.
        None if previous.token == received.value && previous_expiry > sent_at => {
            (Some(previous_expiry), true)
        }
        Some(at) if is_same_expiry(previous_expiry, at) => {
            let is_limited = previous.is_session_limited
                || expiry_should_have_moved(previous.renewed_at, sent_at);
            (Some(previous_expiry), is_limited)
        }
        _ => unrelated,
    }
}

/// The response holds an access token and no refresh token.
pub fn without_refresh_token(request: &TokenRequest) -> Change {
    let is_new_account = request.choice.submission.is_some();
    let is_replaceable = request
        .grant
        .refresh_token
        .as_ref()
        .is_some_and(RefreshTokenState::is_replaceable);
    if is_new_account || is_replaceable {
        Change::Remove
    } else {
        Change::None
    }
}

/// The request failed, and brought no refresh token.
pub fn after_error(request: &TokenRequest, error: &RequestError) -> Change {
    let Some(sent) = request.choice.request().refresh_token() else {
        return Change::None;
    };
    let is_replaceable = request.choice.grant_setup.is_some();
    match error.kind {
        RequestErrorKind::RefreshTokenInvalid | RequestErrorKind::ResponseLost
            if is_replaceable =>
        {
            Change::Remove
        }
        // Some providers hand out refresh tokens that this client may not use.
        RequestErrorKind::Rejected
            if is_replaceable && error.problem.reason == Reason::ProviderRejected =>
        {
            Change::Remove
        }
        RequestErrorKind::RefreshTokenInvalid => {
            let message = format!("The refresh token was refused: {}", error.problem.message);
            Change::Reject(Rejection::new(
                sent,
                request.spec_digest.with_inputs(request.effective()),
                message,
            ))
        }
        RequestErrorKind::ResponseLost => {
            let earlier = request.grant.response_lost_at;
            Change::ResponseLost(match GracePeriod::of(&request.choice) {
                Some(grace) => grace.first_use(earlier, request.sent_at),
                None => earlier.unwrap_or(request.sent_at),
            })
        }
        RequestErrorKind::Transient
        | RequestErrorKind::Rejected
        | RequestErrorKind::PasswordRejected => Change::None,
    }
}
