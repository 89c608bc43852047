//! What becomes of the stored refresh token after a response.

use jiff::Timestamp;

use super::access_token::{expiry_should_have_moved, is_same_expiry};
use super::grant_update::Change;
use super::token_request::TokenRequest;
use crate::api::Reason;
use crate::oauth::{CredentialBinding, RefreshToken, RequestError, RequestErrorKind, SecretMap};
use crate::state::{GrantState, RefreshTokenState, Rejection, fingerprint};

/// The response holds a refresh token, or confirms the one that was sent.
pub fn with_refresh_token(
    request: &TokenRequest,
    received: RefreshToken,
    captured: SecretMap,
    binding: CredentialBinding,
) -> Change {
    let choice = &request.choice;
    // A refresh token that only a user can replace is worth more than one from a grant that can run again.
    if choice.grant_setup.is_some() && has_irreplaceable_token(&request.grant) {
        return Change::None;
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
        && sent == Some(supplied)
        && received.value != *supplied
    {
        replaced = Some(fingerprint(supplied));
    }
    let new = RefreshTokenState {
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
        captured,
    };
    Change::Store {
        new: Box::new(new),
        replaced,
    }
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
        RequestErrorKind::ResponseLost => Change::ResponseLost(request.sent_at),
        RequestErrorKind::Transient
        | RequestErrorKind::Rejected
        | RequestErrorKind::PasswordRejected => Change::None,
    }
}
