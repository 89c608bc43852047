//! `revokeOnDelete`: a finalizer while it is set, and at deletion a revocation that cannot hold it up for long.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::view::Retry;
use super::{
    Answer, ApiFailure, Call, Clearance, Moment, Notice, Reconciler, Step, Subject, choose, plan,
    schedule,
};
use crate::api::names::REVOKE_FINALIZER;
use crate::api::{DeletionPolicy, Reason, Spec};
use crate::controller::stored::Token;
use crate::oauth::{Config, Exchange, Failure, FailureKind, Problem, Purpose, later};

/// How long after its deletion a resource is held.
const DEADLINE: SignedDuration = SignedDuration::from_secs(30);
/// An operator that comes too late for the deadline still has the time for one request.
const LAST_CHANCE: SignedDuration = SignedDuration::from_secs(12);

#[derive(Default)]
pub struct Revocation {
    /// The last config that resolved. In a namespace that is being deleted, the inputs may go first.
    pub config: Option<Arc<Config>>,
    /// Whether our last write left the finalizer on, and the version that it made.
    written: Option<(bool, u64)>,
    is_adding: bool,
    write: Retry,
    noticed_at: Option<Timestamp>,
    failures: i32,
    retry_at: Option<Timestamp>,
    /// That of the last request: revoked, or why not.
    result: Option<Result<(), String>>,
}

enum Farewell {
    NotYet(Option<Step>),
    Done(Option<Notice>),
}

impl Revocation {
    pub fn take(&mut self, result: Result<(), Failure>, now: Timestamp) {
        self.failures += 1;
        let passing = result
            .as_ref()
            .err()
            .filter(|it| matches!(it.kind, FailureKind::Transient | FailureKind::ReplyLost));
        self.retry_at =
            passing.and_then(|failure| schedule::retry(failure, self.failures, None, now, now));
        self.result = Some(result.map_err(|failure| failure.problem.final_word()));
    }
}

impl Reconciler {
    pub(super) fn keep_finalizer(&mut self, moment: &mut Moment) -> Option<Step> {
        let resource = moment.resource;
        let written = self
            .revocation
            .written
            .filter(|(_, version)| *version > resource.version);
        let is_held = written.map_or(
            resource.finalizers.iter().any(|it| it == REVOKE_FINALIZER),
            |(is_held, _)| is_held,
        );
        let is_wanted = resource
            .spec
            .as_ref()
            .map_or(is_held, |spec| spec.revokes_on_delete());
        let notice = match resource.deleted_at {
            _ if moment.clearance == Clearance::Stopping => return None,
            Some(_) if !is_held => return None,
            Some(deleted_at) if is_wanted => match self.revoke(deleted_at, moment) {
                Farewell::NotYet(step) => return step,
                Farewell::Done(notice) => notice,
            },
            None if is_held == is_wanted => return None,
            _ => None,
        };

        self.revocation.is_adding = !is_held;
        let others = resource
            .finalizers
            .iter()
            .filter(|it| *it != REVOKE_FINALIZER)
            .cloned();
        let finalizers = others
            .chain((!is_held).then(|| REVOKE_FINALIZER.to_owned()))
            .collect();
        let call = Call::SetFinalizers {
            finalizers,
            version: self.status_version,
            notice,
        };
        self.revocation
            .write
            .allows(moment)
            .then(|| self.call(Subject::Finalizer, call))
    }

    pub(super) fn finalizer_answered(
        &mut self,
        answer: &Result<Answer, ApiFailure>,
        now: Timestamp,
    ) {
        let revocation = &mut self.revocation;
        match answer {
            Ok(Answer::Finalizers(version)) => {
                // The answer to the write that ends a deletion carries no new version.
                let version = (*version).max(self.status_version + 1);
                (revocation.written, revocation.write) =
                    (Some((revocation.is_adding, version)), Retry::default());
                self.status_version = version;
            }
            Err(ApiFailure::Denied(_)) => revocation.write.poll_again(now),
            _ => revocation.write.failed(now),
        }
    }

    fn revoke(&mut self, deleted_at: Timestamp, moment: &mut Moment) -> Farewell {
        // Our own clock bounds the wait, because the API server's may differ.
        let noticed_at = *self.revocation.noticed_at.get_or_insert(moment.now);
        let deadline =
            later(deleted_at.min(noticed_at), DEADLINE).max(later(noticed_at, LAST_CHANCE));
        let is_over = moment.has_reached(deadline);
        match (&self.revocation.result, self.revocation.retry_at) {
            (Some(Ok(())), _) => return Farewell::Done(Some(revoked())),
            (Some(Err(cause)), retry_at) if is_over || retry_at.is_none() => {
                return not_revoked(cause);
            }
            _ if is_over => return not_revoked("The provider did not answer in time."),
            // A reply on its way may bring the token that must be revoked.
            (_, retry_at)
                if self.flight.is_some() || retry_at.is_some_and(|at| !moment.has_reached(at)) =>
            {
                return Farewell::NotYet(None);
            }
            _ => {}
        }
        match self.last_request(moment) {
            Ok(Some(exchange)) => Farewell::NotYet(self.start_errand(exchange, moment)),
            Ok(None) => Farewell::Done(None),
            Err(problem) => not_revoked(&problem.message),
        }
    }

    /// The request to send now that the resource is being deleted. Its inputs may have gone before it.
    fn last_request(&self, moment: &Moment) -> Result<Option<Exchange>, Problem> {
        let (spec, grant) = (moment.resource.spec.clone()?, self.wanted_grant());
        if grant.chain.is_none()
            && !self
                .token
                .as_ref()
                .is_some_and(|token| is_revocable(token, &spec, moment.now))
        {
            return Ok(None);
        }
        if spec.suspend == Some(true) {
            return Err(Problem::new(
                Reason::Suspended,
                "No request is made while spec.suspend is true.",
            ));
        }
        let config = plan::resolve(
            &spec,
            moment.seen,
            grant.connection.as_ref(),
            grant.discovered.as_ref(),
        );
        let config = config
            .map(Arc::new)
            .or_else(|problem| self.revocation.config.clone().ok_or(problem))?;
        self.revocation_request(&config, moment.now)
    }

    /// `None` if there is nothing to revoke.
    pub(super) fn revocation_request(
        &self,
        config: &Arc<Config>,
        now: Timestamp,
    ) -> Result<Option<Exchange>, Problem> {
        let grant = self.wanted_grant();
        let token = self.token.as_deref();
        let (returned, audience) = match (
            &grant.chain,
            token.filter(|token| is_revocable(token, &config.spec, now)),
        ) {
            (Some(chain), _) => (choose::returned_with(chain, token), &chain.audience),
            (None, Some(token)) => (token.returned(), &token.record.audience),
            (None, None) => return Ok(None),
        };
        let exchange = Exchange::new(config, Purpose::Revocation, returned)?;
        if !audience.admits_revocation(config, &exchange.request.url) {
            let message = format!(
                "The token was issued for another client id, or another host than {}, so it cannot be revoked there. \
                 Revert the edit, or connect the account again.",
                exchange.request.url_field
            );
            return Err(Problem::new(Reason::UrlNotAllowed, message));
        }
        Ok(Some(exchange))
    }
}

/// An access token in a Secret that is retained is meant to go on working.
fn is_revocable(token: &Token, spec: &Spec, now: Timestamp) -> bool {
    !token.has_expired(now) && spec.target().deletion_policy != Some(DeletionPolicy::Retain)
}

fn revoked() -> Notice {
    Notice {
        is_warning: false,
        reason: "Revoked".into(),
        note: "The provider accepted the revocation.".into(),
    }
}

fn not_revoked(cause: &str) -> Farewell {
    let note = format!("The token was not revoked, so revoke it at the provider. {cause}");
    Farewell::Done(Some(Notice {
        is_warning: true,
        reason: "NotRevoked".into(),
        note,
    }))
}
