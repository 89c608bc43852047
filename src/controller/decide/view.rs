//! The latest that we know of one Secret, from the cache or from our own calls, whichever is newer.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::{Answer, ApiFailure, Call, Moment, Sighting};
use crate::api::Reason;
use crate::controller::Resource;
use crate::controller::stored::{Draft, StoredSecret};
use crate::oauth::{Problem, later};

/// Reading, deleting and writing a Secret takes a few calls. More in a row means that something, such
/// as a mutating webhook, undoes them.
const CALLS_TO_CONVERGE: u32 = 6;

pub struct View {
    pub name: String,
    secret: Option<Arc<StoredSecret>>,
    version: u64,
    /// The UID of the Secret when it was last seen to be ours, which an edit cannot take away.
    own_uid: Option<String>,
    /// It must be read before it is relied on.
    pub is_doubtful: bool,
    pub retry: Retry,
    failure: Option<ApiFailure>,
}

impl View {
    pub fn named(name: &str) -> Self {
        let (name, retry) = (name.to_owned(), Retry::default());
        Self {
            name,
            secret: None,
            version: 0,
            own_uid: None,
            is_doubtful: false,
            retry,
            failure: None,
        }
    }

    pub fn merge(&mut self, sighting: &Sighting, resource: &Resource) {
        match (&sighting.secret, &self.secret) {
            (Some(cached), known)
                if cached.version > self.version
                    || (cached.version == self.version && known.is_some()) =>
            {
                self.set(Some(Arc::clone(cached)));
            }
            (None, Some(known)) if known.is_watched() && sighting.as_of >= self.version => {
                if self.is_foreign() {
                    self.forget_failures();
                }
                self.secret = None;
            }
            _ => {}
        }
        if let Some(secret) = self
            .secret
            .as_ref()
            .filter(|it| self.is_foreign() && it.belongs_to(resource))
        {
            self.own_uid = Some(secret.uid.clone());
        }
    }

    pub fn agrees_with(&self, sighting: &Sighting) -> bool {
        self.secret.as_ref().map(Arc::as_ptr) == sighting.secret.as_ref().map(Arc::as_ptr)
    }

    fn set(&mut self, secret: Option<Arc<StoredSecret>>) {
        self.version = secret
            .as_ref()
            .map_or(self.version, |secret| secret.version);
        self.secret = secret;
    }

    pub fn answered(&mut self, answer: Result<Answer, ApiFailure>, now: Timestamp) {
        match answer {
            Ok(Answer::Secret(secret)) => {
                self.set(secret);
                (self.is_doubtful, self.failure) = (false, None);
            }
            Ok(_) | Err(ApiFailure::Conflict) => self.is_doubtful = true,
            Err(failure) => {
                self.failure = Some(failure);
                return self.retry.failed(now);
            }
        }
        self.retry.count += 1;
        if self.retry.count > CALLS_TO_CONVERGE {
            self.retry.at = Some(later(
                now,
                backoff(self.retry.count - CALLS_TO_CONVERGE, 60),
            ));
        }
    }

    pub fn ours(&self) -> Option<&StoredSecret> {
        self.secret
            .as_deref()
            .filter(|secret| self.own_uid.as_ref() == Some(&secret.uid))
    }

    pub fn is_foreign(&self) -> bool {
        self.secret.is_some() && self.ours().is_none()
    }

    /// The Secret is as it should be.
    pub fn settle(&mut self, moment: &mut Moment) {
        if self.failure.is_some() || self.is_contested() {
            // This decision's plan may still hold the problem, so the next one corrects status.
            moment.wake_at = Some(moment.now);
        }
        self.forget_failures();
    }

    fn forget_failures(&mut self) {
        (self.retry, self.failure) = (Retry::default(), None);
    }

    fn is_contested(&self) -> bool {
        self.retry.count > 2 * CALLS_TO_CONVERGE
    }

    /// The read that must come before any write: after a conflict, or to see whether a Secret that
    /// is neither ours nor watched has gone.
    pub fn recheck(&self, moment: &mut Moment) -> Option<Call> {
        let is_unwatched = self.is_foreign()
            && self
                .secret
                .as_ref()
                .is_some_and(|secret| !secret.is_watched());
        ((self.is_doubtful || is_unwatched) && self.retry.allows(moment))
            .then(|| Call::Read(self.name.clone()))
    }

    /// The next call that brings the Secret closer to `draft`, or to being absent.
    pub fn converge(&self, draft: Option<Draft>, moment: &mut Moment) -> Option<Call> {
        if self.is_doubtful || self.is_foreign() {
            return self.recheck(moment);
        }
        if !self.retry.allows(moment) {
            return None;
        }
        match (draft.as_ref().map_or(self.ours(), Draft::obstacle), draft) {
            (Some(stored), draft) => {
                let successor = draft.map(|draft| Box::new(draft.into_secret()));
                Some(Call::Delete {
                    name: stored.name.clone(),
                    version: stored.version,
                    successor,
                })
            }
            (None, draft) => Some(Call::Write(Box::new(draft?.into_secret()))),
        }
    }

    /// Why the Secret cannot be written. `remedy` is the alternative to deleting a foreign one.
    pub fn problem(&self, remedy: &str) -> Option<Problem> {
        let name = &self.name;
        let conflict = |message| Some(Problem::new(Reason::SecretConflict, message));
        if self.is_foreign() {
            let owner = self.secret.as_ref().and_then(|secret| secret.owner_name());
            return conflict(match owner {
                Some(owner) => {
                    format!("Secret {name} belongs to DestinationAuth {owner}. To go on, {remedy}.")
                }
                None => format!(
                    "Secret {name} was not made by this operator, and is left as it is. Delete it, or {remedy}."
                ),
            });
        }
        match &self.failure {
            Some(ApiFailure::Invalid(cause)) => Some(Problem::invalid(
                "spec.target",
                format!("the API server refused Secret {name}: {cause}"),
            )),
            Some(ApiFailure::Denied(cause)) => conflict(format!(
                "Secret {name} cannot be written: {cause}. Check the operator's RBAC, quotas and admission policies."
            )),
            // One failed call is routine. A run of them is worth a word, if status can still be written.
            Some(ApiFailure::Unavailable(cause)) if self.retry.count > 3 => conflict(format!(
                "Secret {name} cannot be written: {cause}. The write will be tried again."
            )),
            None if self.is_contested() => conflict(format!(
                "Secret {name} changes as it is written. Exempt it from whatever mutates Secrets."
            )),
            _ => None,
        }
    }
}

/// Paces repeated calls to the API server.
#[derive(Default)]
pub struct Retry {
    count: u32,
    at: Option<Timestamp>,
}

impl Retry {
    pub fn allows(&self, moment: &mut Moment) -> bool {
        // No delay is this long, unless the clock was set back since.
        let horizon = later(moment.now, SignedDuration::from_secs(61));
        self.at
            .is_none_or(|at| at > horizon || moment.has_reached(at))
    }

    /// The cap is low, because tokens go on expiring while the API server is away.
    pub fn failed(&mut self, now: Timestamp) {
        self.delay(now, 5);
    }

    pub fn hold_off(&mut self, now: Timestamp) {
        self.at = Some(later(now, SignedDuration::from_secs(5)));
    }

    pub fn poll_again(&mut self, now: Timestamp) {
        self.delay(now, 60);
    }

    fn delay(&mut self, now: Timestamp, longest: i64) {
        self.count = self.count.saturating_add(1);
        self.at = Some(later(now, backoff(self.count, longest)));
    }
}

fn backoff(count: u32, longest_seconds: i64) -> SignedDuration {
    SignedDuration::from_millis(100 << count.min(16))
        .min(SignedDuration::from_secs(longest_seconds))
}
