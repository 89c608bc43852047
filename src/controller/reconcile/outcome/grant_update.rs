//! What a response changes in the grant Secret.

use jiff::Timestamp;

use super::token_request::TokenRequest;
use crate::api::Credential;
use crate::oauth::DeviceAuthorization;
use crate::state::{Connection, GrantState, Outcome, RefreshTokenState, Rejection, fingerprint};

/// How many supplied refresh tokens are remembered as replaced.
const MAX_REPLACED: usize = 16;

/// It is kept as a change, not as a result, so that it can be applied again to whatever the Secret holds
/// after a conflict. Applying it twice is the same as applying it once.
pub struct GrantUpdate {
    /// The attempt that it removes. The same write stores the result.
    pub attempt: Option<String>,
    /// The stored refresh token when the request was sent.
    pub base: Option<Credential>,
    pub change: Change,
    pub submission: Option<SubmissionUpdate>,
}

/// What happens to the stored refresh token.
pub enum Change {
    None,
    /// `replaced` is the fingerprint of a supplied token that must now never be sent again.
    Store {
        new: Box<RefreshTokenState>,
        replaced: Option<String>,
    },
    /// It is of no more use.
    Remove,
    Reject(Rejection),
    /// The provider may have rotated it at this time, in a response that never arrived.
    ResponseLost(Timestamp),
}

/// What happens to the submission from the connect page that the request tried.
pub enum SubmissionUpdate {
    /// It waits for the user to confirm a code.
    Pending {
        id: String,
        device: DeviceAuthorization,
    },
    Connected(Outcome, Connection),
    Refused(Outcome),
}

impl GrantUpdate {
    pub fn new(
        request: &TokenRequest,
        change: Change,
        submission: Option<SubmissionUpdate>,
    ) -> Self {
        let base = request
            .grant
            .refresh_token
            .as_ref()
            .map(|stored| stored.token.clone());
        Self {
            attempt: request.attempt.clone(),
            base,
            change,
            submission,
        }
    }

    /// Whether it holds something that only a user could get again.
    pub fn is_irreplaceable(&self) -> bool {
        let has_token = matches!(&self.change, Change::Store { new, .. } if !new.is_replaceable());
        let has_outcome = matches!(
            self.submission,
            Some(SubmissionUpdate::Connected(..) | SubmissionUpdate::Refused(_))
        );
        has_token || has_outcome
    }

    pub fn apply(&self, grant: &mut GrantState) {
        let is_first_time = grant
            .attempt
            .as_ref()
            .is_some_and(|attempt| Some(&attempt.id) == self.attempt.as_ref());
        if is_first_time {
            grant.attempt = None;
        }
        if let Change::Store {
            replaced: Some(replaced),
            ..
        } = &self.change
            && !grant.replaced.contains(replaced)
        {
            grant.replaced.insert(0, replaced.clone());
            grant.replaced.truncate(MAX_REPLACED);
        }

        // Another refresh token was stored meanwhile if the base is not current. Its holder may have used
        // it since, so only a new consent replaces it.
        let is_base_current =
            grant.refresh_token.as_ref().map(|stored| &stored.token) == self.base.as_ref();
        let is_new_consent = matches!(&self.submission, Some(SubmissionUpdate::Connected(outcome, _)) if grant.consent.outcome.as_ref() != Some(outcome));
        if is_base_current || is_new_consent {
            self.apply_change(grant, is_first_time);
        }
        if let Some(update) = &self.submission {
            update.apply(grant);
        }
    }

    fn apply_change(&self, grant: &mut GrantState, is_first_time: bool) {
        match &self.change {
            Change::Store { new, .. } => {
                // A token that has just worked is not rejected after all.
                let rejected = grant.rejection.as_ref().map(|rejection| &rejection.token);
                if self
                    .base
                    .iter()
                    .chain([&new.token])
                    .any(|token| rejected == Some(&fingerprint(token)))
                {
                    grant.rejection = None;
                }
                grant.refresh_token = Some(RefreshTokenState::clone(new));
                grant.response_lost_at = None;
            }
            Change::Remove => {
                grant.refresh_token = None;
                grant.response_lost_at = None;
            }
            Change::Reject(rejection) if is_first_time => {
                let mut rejection = rejection.clone();
                if let Some(at) = grant.response_lost_at {
                    rejection.message = format!(
                        "{} The reply to a request at {at:.0} was lost, and with it probably the token's successor.",
                        rejection.message
                    );
                }
                grant.rejection = Some(rejection);
            }
            Change::ResponseLost(at) => {
                grant.response_lost_at = grant.response_lost_at.or(Some(*at));
            }
            Change::None | Change::Reject(_) => {}
        }
    }
}

impl SubmissionUpdate {
    fn apply(&self, grant: &mut GrantState) {
        let consent = &mut grant.consent;
        match self {
            Self::Pending { id, device } => {
                if let Some(submission) = &mut consent.submission
                    && submission.connection.id == *id
                {
                    submission.device = Some(device.clone());
                }
            }
            Self::Connected(outcome, connection) => {
                if consent.outcome.as_ref() != Some(outcome) {
                    grant.connection = Some(connection.clone());
                    consent.link = None;
                    consent.authorizations.clear();
                }
                consent.finish_submission(outcome.clone());
            }
            Self::Refused(outcome) => consent.finish_submission(outcome.clone()),
        }
    }
}
