//! What a reply changes in the grant.

use jiff::Timestamp;

use super::choose::fingerprint;
use crate::api::Credential;
use crate::controller::stored::{Chain, Connection, Grant, Outcome, Refused};
use crate::oauth::Device;

/// How many replaced supplied tokens are remembered.
const MOST_REPLACED: usize = 16;

/// It is kept as a change, not as a result, so that it can be applied again to
/// whatever the Secret holds after a conflict. Applying it twice is the same as applying it once.
pub struct GrantUpdate {
    pub attempt: Option<String>,
    /// The stored refresh token when the request was sent.
    pub base: Option<Credential>,
    pub change: Change,
    /// The answer to a submission, and its connection if it worked.
    pub answer: Option<(Outcome, Option<Connection>)>,
}

pub enum Change {
    None,
    /// `replaced` is the digest of a supplied token that must now never be sent again.
    Advance {
        chain: Chain,
        replaced: Option<String>,
    },
    /// The chain is of no more use, and the operator can begin another.
    Drop,
    Refuse(Refused),
    ReplyLost(Timestamp),
    /// The submission with this id waits for a person to confirm a code.
    Await(String, Device),
}

impl GrantUpdate {
    pub fn awaiting(attempt: Option<String>, submission: String, device: Device) -> Self {
        Self {
            attempt,
            base: None,
            change: Change::Await(submission, device),
            answer: None,
        }
    }

    /// Whether it holds something that only a person could get again.
    pub fn is_irreplaceable(&self) -> bool {
        matches!(&self.change, Change::Advance { chain, .. } if chain.begun_with.is_none())
            || self.answer.is_some()
    }

    pub fn apply(&self, grant: &mut Grant) {
        let is_first_time = grant
            .attempt
            .take_if(|attempt| Some(&attempt.id) == self.attempt.as_ref())
            .is_some();
        if let Change::Advance {
            replaced: Some(replaced),
            ..
        } = &self.change
            && !grant.replaced.contains(replaced)
        {
            grant.replaced.insert(0, replaced.clone());
            grant.replaced.truncate(MOST_REPLACED);
        }
        if let (Change::Await(id, device), Some(submission)) =
            (&self.change, &mut grant.consent.submission)
            && submission.connection.id == *id
        {
            submission.device = Some(device.clone());
        }
        let is_connecting = self.answer_submission(grant);
        // Something newer has been stored meanwhile. Only a person's fresh consent outranks it.
        if grant.chain.as_ref().map(|chain| &chain.token) != self.base.as_ref() && !is_connecting {
            return;
        }
        match &self.change {
            Change::Advance { chain, .. } => {
                let own = [self.base.as_ref(), Some(&chain.token)]
                    .into_iter()
                    .flatten()
                    .map(fingerprint);
                let own: Vec<String> = own.collect();
                grant
                    .refused
                    .take_if(|refused| own.contains(&refused.token));
                (grant.chain, grant.reply_lost_at) = (Some(chain.clone()), None);
            }
            Change::Drop => (grant.chain, grant.reply_lost_at) = (None, None),
            Change::Refuse(refused) if is_first_time => {
                let mut refused = refused.clone();
                if let Some(at) = grant.reply_lost_at {
                    refused.message = format!(
                        "{} The reply to a request at {at:.0} was lost, and with it probably the token's successor.",
                        refused.message
                    );
                }
                grant.refused = Some(refused);
            }
            Change::None | Change::Refuse(_) | Change::Await(..) => {}
            Change::ReplyLost(at) => grant.reply_lost_at = grant.reply_lost_at.or(Some(*at)),
        }
    }

    /// Returns whether this connected the account.
    fn answer_submission(&self, grant: &mut Grant) -> bool {
        let Some((outcome, connection)) = &self.answer else {
            return false;
        };
        let consent = &mut grant.consent;
        consent
            .submission
            .take_if(|submission| submission.connection.id == outcome.id);
        if consent.outcome.as_ref() == Some(outcome) {
            return false;
        }
        consent.outcome = Some(outcome.clone());
        if connection.is_some() {
            (consent.link, grant.connection) = (None, connection.clone());
            consent.authorizations.clear();
        }
        connection.is_some()
    }
}
