//! The promises, as checks. They look only at what the cluster stores and the provider receives.

use jiff::{SignedDuration, Timestamp};

use super::process::Process;
use super::provider::{HOST, SUPPLIED, number, sent_refresh_token};
use super::world::World;
use crate::api::{READY, RECONCILING, RENEWABLE, Reason, STALLED};
use crate::oauth::ProviderRequest;
use crate::state::{Resource, SpecDigest, StoredSecret};

/// How long after a fault of the provider or the API server a token may still be missing: the longest
/// wait for an unfinished attempt, or a backoff that a few failures can reach.
const RECOVERY: SignedDuration = SignedDuration::from_mins(11);

/// What has happened in a history that bears on the promises.
#[derive(Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct History {
    /// The process that holds the only copy of the working refresh token, or has it on its way.
    pub only_copy_is_in: Option<u8>,
    pub is_being_repaired: bool,
    /// That copy was destroyed, which no client can prevent.
    pub is_grant_lost: bool,
    /// The spec is suspended, or names another host.
    pub is_obstructed: bool,
    pub clock_has_jumped: bool,
    pub password_was_refused: bool,
    last_disturbed_at: Option<Timestamp>,
    ever_stored: Vec<usize>,
    newest_published: usize,
    /// For each access token, the digest of the spec that asked for it.
    asked_with: Vec<(usize, SpecDigest)>,
    asking_with: Vec<(u8, SpecDigest)>,
}

impl History {
    pub fn disturb(&mut self, until: Timestamp) {
        self.last_disturbed_at = self.last_disturbed_at.max(Some(until));
    }
}

impl World {
    fn needs_user(&self) -> bool {
        self.cluster.spec["grant"] == "OAUTH2_AUTHORIZATION_CODE"
    }

    pub fn note_crash(&mut self, crashed: &Process) {
        self.history.is_grant_lost |= self.history.only_copy_is_in == Some(crashed.id);
        // It may have left an attempt on record, which the next process waits for.
        if self
            .cluster
            .stored()
            .grant()
            .is_some_and(|grant| grant.attempt.is_some())
        {
            self.history.disturb(self.now);
        }
    }

    pub fn note_issue(&mut self, index: usize, number: Option<usize>) {
        let (Some(number), id) = (number, self.processes[index].id) else {
            return;
        };
        let (_, digest) = self
            .history
            .asking_with
            .iter()
            .rfind(|(asker, _)| *asker == id)
            .unwrap();
        self.history.asked_with.push((number, digest.clone()));
        if self.needs_user() {
            self.history.only_copy_is_in = Some(id);
        }
    }

    pub fn note_seen(&mut self, index: usize, secret: Option<&StoredSecret>) {
        let seen = secret
            .and_then(StoredSecret::token)
            .map(|token| number(token.identity()));
        let known = &mut self.processes[index].knowledge.token;
        *known = seen.max(*known);
    }

    /// Promise 4: every request has a cause that the process could know of.
    pub fn check_request(&mut self, index: usize, request: &ProviderRequest, resource: &Resource) {
        self.trace(format_args!(
            "sends {:?} to {}",
            sent_refresh_token(request),
            request.http.host()
        ));
        let Process {
            id,
            knowledge,
            is_leading,
            ..
        } = &self.processes[index];
        self.require(
            *is_leading,
            "a process that does not lead started a request",
        );
        self.require(
            resource.spec.as_ref().unwrap().suspend != Some(true),
            "a request while suspended",
        );

        let is_forced = resource.refresh_request != knowledge.handled_refresh_request;
        let is_fresh = |token: usize| {
            self.now.duration_since(self.provider.issued[token - 1])
                < self.provider.lifetime.mul_f64(0.6) - SignedDuration::from_mins(1)
                && self
                    .history
                    .asked_with
                    .contains(&(token, resource.spec_digest.clone()))
        };
        if !self.history.clock_has_jumped {
            // Where two processes each got a token, either may rightly go by the other's.
            let is_needless = knowledge.token.is_some_and(is_fresh) && self.totals.overlaps == 0;
            self.require(
                !is_needless || is_forced || knowledge.last_request_failed,
                "a needless request",
            );
            let is_soon = knowledge
                .last_sent_at
                .is_some_and(|at| self.now.duration_since(at).as_secs() < 1);
            self.require(!is_soon, "two requests within a second");
            let is_early = knowledge.backoff.is_some_and(|(generation, until)| {
                generation == resource.generation && self.now < until
            });
            self.require(
                !is_early || is_forced || self.totals.overlaps > 0,
                "a restart cut the backoff short",
            );
        }

        self.history
            .asking_with
            .push((*id, resource.spec_digest.clone()));
        let knowledge = &mut self.processes[index].knowledge;
        (knowledge.last_sent_at, knowledge.backoff) = (Some(self.now), None);
        knowledge
            .handled_refresh_request
            .clone_from(&resource.refresh_request);
    }

    /// Promise 3: a replaced refresh token is never sent, except as the only option after its successor
    /// was destroyed. And a stored one goes only to its own origin.
    pub fn check_arrival(&self, request: &ProviderRequest) {
        let Some(sent) = sent_refresh_token(request) else {
            return;
        };
        let is_only_option = self.history.is_grant_lost && self.needs_user();
        self.require(
            !self.provider.replaced.contains(&sent) || is_only_option,
            "a replaced refresh token was sent",
        );
        self.require(
            request.http.host() == HOST || sent == number(SUPPLIED),
            "a stored token left its origin",
        );
    }

    pub fn check_state(&mut self) {
        self.check_grant();
        self.check_token();
        let status = &self.cluster.resource().status;
        let progress = [RECONCILING, STALLED]
            .into_iter()
            .filter(|kind| status.is(kind))
            .count();
        let expected = usize::from(status.conditions.is_some() && !status.is(READY));
        self.require(
            progress == expected,
            "Reconciling or Stalled must be present exactly when not Ready",
        );
    }

    /// Promise 3: the working refresh token is stored, or on its way to be.
    fn check_grant(&mut self) {
        let stored = self
            .cluster
            .stored()
            .grant()
            .and_then(|grant| Some(number(grant.refresh_token.as_ref()?.token.expose())));
        let history = &mut self.history;
        history
            .ever_stored
            .extend(stored.filter(|stored| !history.ever_stored.contains(stored)));
        let works = |token: usize| self.provider.live.contains(&token);
        let is_safe = stored.is_some_and(works) || works(number(SUPPLIED));
        if is_safe {
            (history.only_copy_is_in, history.is_being_repaired) = (None, false);
        }
        let is_on_its_way = self
            .processes
            .iter()
            .any(|process| Some(process.id) == self.history.only_copy_is_in);
        let is_excused = self.history.is_grant_lost || !self.needs_user();
        self.require(is_safe || is_on_its_way || is_excused, "the grant was lost");
    }

    fn check_token(&mut self) {
        let published = self
            .cluster
            .stored()
            .token()
            .map(|token| number(token.identity()));
        if let Some(token) = published.filter(|token| *token != self.history.newest_published) {
            // Promise 3: the refresh token is stored before the access token that came with it.
            let is_stored = self.history.ever_stored.contains(&token) || !self.needs_user();
            self.require(
                is_stored,
                "an access token was published before its refresh token was stored",
            );
            self.require(
                token > self.history.newest_published || self.totals.overlaps > 0,
                "an older token was published",
            );
            self.history.newest_published = token;
        }

        // Promise 2.
        let history = &self.history;
        let is_disturbed = history
            .last_disturbed_at
            .is_some_and(|at| self.now < at + RECOVERY);
        let is_excused = history.is_obstructed
            || history.clock_has_jumped
            || self.needs_intervention()
            || is_disturbed;
        let has_expired = published.is_some_and(|token| self.provider.expiry_of(token) <= self.now);
        self.require(
            !has_expired || is_excused,
            "the Secret holds an expired token",
        );
    }

    fn needs_intervention(&self) -> bool {
        self.history.is_grant_lost
            || (self.history.password_was_refused
                && self.cluster.spec["grant"] == "OAUTH2_PASSWORD")
    }

    /// Whether, with the faults over, a new token has been published or status asks for a user.
    pub fn has_recovered(&self, issued_before: usize) -> bool {
        let resource = self.cluster.resource();
        let status = &resource.status;
        if status.observed_generation != Some(resource.generation) || !self.is_idle() {
            return false;
        }
        if status.next_refresh_at.is_none()
            && matches!(
                status.reason(),
                Some(Reason::AwaitingConsent | Reason::ProviderRejected)
            )
        {
            return self.needs_intervention();
        }
        self.history.newest_published > issued_before && status.is(READY) && status.is(RENEWABLE)
    }
}
