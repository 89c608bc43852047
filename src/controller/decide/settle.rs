//! Turns the result of a request into a new token, a change to the grant, and a pause.

use jiff::Timestamp;

use super::choose::{Choice, fingerprint, setup};
use super::plan::Pause;
use super::update::{Change, GrantUpdate};
use super::{consent, schedule};
use crate::api::Reason;
use crate::controller::stored::{Chain, Connection, Outcome, Refused, Token};
use crate::oauth::{
    Audience, Expiry, Failure, FailureKind, Issued, Problem, RefreshToken, Reply, Texts, Verdict,
};

/// A request under way, with the state of things when it was sent.
pub struct Flight {
    pub choice: Choice,
    pub attempt: Option<String>,
    pub chain: Option<Chain>,
    pub is_chain_dead: bool,
    pub due: Timestamp,
    pub sent_at: Timestamp,
    pub revision: String,
    pub spec_digest: String,
    pub refresh_request: Option<String>,
    /// The sentence that tells how to enter new values, if the request used entered ones.
    pub way_to_connect: Option<String>,
}

pub struct Settled {
    pub grant_update: GrantUpdate,
    pub token: Option<Token>,
    pub pause: Option<Pause>,
    pub reason: Reason,
    /// The grant runs next, and finishes what this request began.
    pub grant_follows: bool,
}

impl Flight {
    pub fn settle(
        &self,
        reply: Result<Reply, Failure>,
        held: Option<&Token>,
        paused: Option<&Pause>,
        now: Timestamp,
    ) -> Settled {
        let exchange = &self.choice.exchange;
        let Verdict {
            refresh_token,
            captured,
            outcome,
        } = match reply {
            Ok(reply) => exchange.judge(&reply, self.sent_at),
            Err(failure) => Verdict {
                refresh_token: None,
                captured: Texts::new(),
                outcome: Err(failure),
            },
        };
        let audience = self.choice.audience.clone().unwrap_or_else(|| {
            let audience =
                Audience::of(&exchange.config, &captured).including(&exchange.request.url);
            self.choice
                .agreed
                .as_deref()
                .into_iter()
                .fold(audience, Audience::revocable_as)
        });
        let outcome =
            outcome.and_then(|issued| self.new_token(issued, audience.clone(), held, now));
        let submission = self.choice.submission.as_ref();
        let answer = submission.map(|connection| match &outcome {
            Ok(_) => {
                let connected = Connection {
                    audience: audience.clone(),
                    ..connection.clone()
                };
                let spec = &exchange.config.spec;
                let will_lapse = spec.grant.needs_consent()
                    && refresh_token.is_none()
                    && spec.access_token_request.is_none();
                (
                    Outcome {
                        will_lapse,
                        ..consent::outcome(&connection.id, None, Vec::new(), now)
                    },
                    Some(connected),
                )
            }
            Err(failure) => (
                consent::outcome(
                    &connection.id,
                    Some(&failure.problem),
                    failure.validations.clone(),
                    now,
                ),
                None,
            ),
        });
        let change = match (refresh_token, &outcome) {
            // The old grant stays until a new one works. The person is there, and can try again.
            (_, Err(_)) if submission.is_some() => Change::None,
            (None, Ok(_)) if submission.is_some() => Change::Drop,
            (Some(refresh_token), _) => self.advance(refresh_token, captured, audience),
            (None, Ok(_))
                if self
                    .chain
                    .as_ref()
                    .is_some_and(|chain| chain.begun_with.is_some()) =>
            {
                Change::Drop
            }
            (None, Ok(_)) => Change::None,
            (None, Err(failure)) => self.change_after(failure),
        };
        // With the refresh token out of the way, the next request is a different one.
        let grant_follows = matches!(change, Change::Drop) && outcome.is_err();
        let goes_back = grant_follows || matches!(change, Change::Refuse(_));
        let base = self.chain.as_ref().map(|chain| chain.token.clone());
        let grant_update = GrantUpdate {
            attempt: self.attempt.clone(),
            base,
            change,
            answer,
        };

        let (token, pause, reason) = match outcome {
            Ok(token) => match held.and_then(|held| self.pause_if_same(&token, held, now)) {
                Some(pause) => (None, Some(pause), Reason::TokenIssued),
                None => (Some(token), None, Reason::TokenIssued),
            },
            Err(failure) if submission.is_some() => (None, paused.cloned(), failure.problem.reason),
            Err(failure) if goes_back && failure.retry_after.is_none() => {
                (None, Some(self.pause_until(now)), failure.problem.reason)
            }
            Err(failure) => {
                let failures = paused.map_or(0, |pause| pause.failures).saturating_add(1);
                let until = schedule::retry(
                    &failure,
                    failures,
                    held.and_then(Token::expires_at),
                    self.sent_at,
                    now,
                );
                let Failure {
                    mut problem,
                    validations,
                    ..
                } = failure;
                let reason = problem.reason;
                if let Some(way) = self
                    .way_to_connect
                    .as_ref()
                    .filter(|_| reason == Reason::ProviderRejected)
                {
                    problem = problem.and("The account can be connected again.").and(way);
                }
                let revision = self.revision.clone();
                (
                    None,
                    Some(Pause {
                        revision,
                        until,
                        failures,
                        problem: Some(problem),
                        validations,
                    }),
                    reason,
                )
            }
        };
        Settled {
            grant_update,
            token,
            pause,
            reason,
            grant_follows,
        }
    }

    fn advance(&self, refresh_token: RefreshToken, captured: Texts, audience: Audience) -> Change {
        let Choice {
            exchange,
            begun_with,
            ..
        } = &self.choice;
        let supplied = exchange.config.supplied_refresh_token();
        let sent = exchange.refresh_token();
        // A chain that came from a person is worth more than one that can be begun again.
        if begun_with.is_some()
            && self
                .chain
                .as_ref()
                .is_some_and(|chain| chain.begun_with.is_none())
            && !self.is_chain_dead
        {
            return Change::None;
        }

        let before = self
            .chain
            .as_ref()
            .filter(|chain| Some(&chain.token) == sent);
        let (expires_at, capped) = match (before, refresh_token.expires_at) {
            (Some(before), None) if before.token == refresh_token.value => {
                // Whether using it extended it is unknown, but one that works has not expired.
                (before.expires_at.filter(|at| *at > self.sent_at), true)
            }
            (Some(before), Some(at))
                if before
                    .expires_at
                    .is_some_and(|old| schedule::is_same_deadline(old, at)) =>
            {
                (
                    before.expires_at,
                    before.capped || schedule::would_have_moved(before.renewed_at, self.sent_at),
                )
            }
            (_, expires_at) => (expires_at, false),
        };
        let is_rotated = sent.is_some_and(|sent| *sent != refresh_token.value);
        let chain = Chain {
            token: refresh_token.value,
            audience,
            supplied: supplied
                .as_ref()
                .map(fingerprint)
                .or_else(|| before?.supplied.clone()),
            begun_with: begun_with.clone(),
            capped: capped && expires_at.is_some(),
            expires_at,
            renewed_at: self.sent_at,
            captured,
        };
        Change::Advance {
            chain,
            replaced: supplied
                .as_ref()
                .filter(|it| is_rotated && sent == Some(it))
                .map(fingerprint),
        }
    }

    fn change_after(&self, failure: &Failure) -> Change {
        let Some(sent) = self.choice.exchange.refresh_token() else {
            return Change::None;
        };
        let can_begin_again = self.choice.begun_with.is_some();
        match failure.kind {
            FailureKind::RefreshTokenDead | FailureKind::ReplyLost if can_begin_again => {
                Change::Drop
            }
            // Some providers hand out refresh tokens that this client may not use.
            FailureKind::Refused
                if can_begin_again && failure.problem.reason == Reason::ProviderRejected =>
            {
                Change::Drop
            }
            FailureKind::RefreshTokenDead => {
                let message = format!("The refresh token was refused: {}", failure.problem.message);
                let setup = setup(&self.spec_digest, &self.choice.exchange.config);
                Change::Refuse(Refused {
                    token: fingerprint(sent),
                    setup,
                    message,
                })
            }
            FailureKind::ReplyLost => Change::ReplyLost(self.sent_at),
            _ => Change::None,
        }
    }

    fn new_token(
        &self,
        mut issued: Issued,
        audience: Audience,
        held: Option<&Token>,
        now: Timestamp,
    ) -> Result<Token, Failure> {
        if issued.expiry.at().is_some_and(|at| at <= now) {
            let message = "The token expired before its reply arrived. Lengthen its lifetime at the provider.";
            return Err(Failure::new(
                FailureKind::Transient,
                Problem::new(Reason::ProviderUnavailable, message),
            ));
        }
        if let (Expiry::Zero(_), Some(since @ Expiry::Zero(_))) =
            (issued.expiry, held.map(|held| held.record.expiry))
        {
            issued.expiry = since;
        }
        let serial = held.map_or(0, |held| held.record.serial).saturating_add(1);
        let digests = (
            self.spec_digest.as_str(),
            self.choice.exchange.config.digest(),
        );
        let mut token = Token::new(issued, self.sent_at, audience, digests, serial);
        token.record.capped = held.is_some_and(|held| {
            let began_anew = self.choice.audience.is_none() && self.chain.is_some();
            !began_anew
                && self.is_for_same_spec(held)
                && has_same_deadline(held, &token)
                && (held.record.capped
                    || schedule::would_have_moved(held.record.issued_at, self.sent_at))
        });
        Ok(token)
    }

    /// Some providers return the same token until it expires. That is no reason to write the Secret.
    fn pause_if_same(&self, token: &Token, held: &Token, now: Timestamp) -> Option<Pause> {
        let adds_nothing =
            has_same_deadline(held, token) || matches!(token.record.expiry, Expiry::Zero(_));
        (token.access_token() == held.access_token() && self.is_for_same_spec(held) && adds_nothing)
            .then(|| {
                self.pause_until(schedule::after_same_token(
                    held,
                    self.choice.exchange.config.spec.refresh(),
                    now,
                ))
            })
    }

    fn pause_until(&self, time: Timestamp) -> Pause {
        Pause {
            revision: self.revision.clone(),
            until: Some(time),
            failures: 0,
            problem: None,
            validations: Vec::new(),
        }
    }

    fn is_for_same_spec(&self, held: &Token) -> bool {
        held.is_for_spec(&self.spec_digest)
            && held.is_for_inputs(self.choice.exchange.config.digest())
    }
}

fn has_same_deadline(held: &Token, new: &Token) -> bool {
    matches!((held.record.expiry, new.record.expiry), (Expiry::Stated(old), Expiry::Stated(new)) if schedule::is_same_deadline(old, new))
}
