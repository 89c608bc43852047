//! Which request runs: a renewal if there is anything to renew with, and otherwise the grant.

use std::sync::Arc;

use jiff::Timestamp;

use super::device;
use crate::api::names::{CLIENT_ID, CLIENT_SECRET, REFRESH_TOKEN};
use crate::api::{Credential, Reason};
use crate::controller::Resource;
use crate::controller::stored::{Chain, Connection, Grant, Submission, Token};
use crate::oauth::{
    Audience, Config, Device, Endpoint, Exchange, Problem, Purpose, Texts, authorize, digest,
};

pub struct Known<'a> {
    pub config: &'a Arc<Config>,
    pub resource: &'a Resource,
    pub grant: &'a Grant,
    pub token: Option<&'a Token>,
    /// The token was issued for this spec and these inputs.
    pub is_token_current: bool,
    pub is_forced: bool,
    pub is_failing: bool,
    pub now: Timestamp,
    /// The request that the last decision planned.
    pub planned: Option<&'a Arc<Exchange>>,
}

impl Known<'_> {
    /// A renewal takes several decisions, and most of them plan the same request.
    pub fn exchange(&self, purpose: Purpose, returned: Texts) -> Result<Arc<Exchange>, Problem> {
        match self
            .planned
            .filter(|planned| planned.is_made_from(self.config, purpose, &returned))
        {
            Some(planned) => Ok(Arc::clone(planned)),
            None => Exchange::new(self.config, purpose, returned).map(Arc::new),
        }
    }
}

pub struct Choice {
    pub exchange: Arc<Exchange>,
    /// The audience of the stored values that the request uses, which whatever it returns inherits.
    pub audience: Option<Audience>,
    /// Set if the operator could begin this chain again unaided.
    pub begun_with: Option<String>,
    /// What came from the connect page, if this request tries it.
    pub submission: Option<Connection>,
    /// The device authorization that this request polls for.
    pub device: Option<Box<Device>>,
    /// The audience of the connection whose values the request uses.
    pub agreed: Option<Box<Audience>>,
}

impl Choice {
    pub fn of(exchange: Arc<Exchange>) -> Self {
        Self {
            exchange,
            audience: None,
            begun_with: None,
            submission: None,
            device: None,
            agreed: None,
        }
    }

    /// Whether the request uses up something that may be single-use.
    pub fn spends(&self) -> bool {
        self.exchange.refresh_token().is_some() || self.submission.is_some()
    }
}

enum Renewal {
    Possible(Box<Choice>),
    /// With a sentence that says why, if there used to be a way.
    Impossible(Option<String>),
}

pub fn choose(known: &Known) -> Result<Choice, Problem> {
    let choice = match &known.grant.consent.submission {
        Some(submission) if device::is_device_grant(known.resource) => {
            device::choose(submission, known)?
        }
        Some(submission) => by_submission(submission, known)?,
        None => unaided(known)?,
    };
    // A template can make its URL depend on more than was known when the values were let in.
    let in_use = known
        .grant
        .newest_connection()
        .filter(|_| known.config.has_entered_values() || choice.submission.is_some());
    if in_use.is_some_and(|connection| {
        !connection
            .audience
            .admits(known.config, &choice.exchange.request.url)
    }) {
        let message = "The account was connected for another URL or client id. Revert the edit, or connect it again.";
        return Err(Problem::new(Reason::AwaitingConsent, message));
    }
    Ok(Choice {
        agreed: in_use.map(|connection| connection.audience.clone().into()),
        ..choice
    })
}

fn by_submission(submission: &Submission, known: &Known) -> Result<Choice, Problem> {
    let exchange = known.exchange(Purpose::Grant, submission.code.clone())?;
    let begun_with = (!known.config.spec.grant.needs_consent()).then(|| beginning(known));
    Ok(Choice {
        begun_with,
        submission: Some(submission.connection.clone()),
        ..Choice::of(exchange)
    })
}

fn unaided(known: &Known) -> Result<Choice, Problem> {
    let why_not = match by_refresh_token(known)? {
        Renewal::Possible(choice) => return Ok(*choice),
        Renewal::Impossible(why_not) => why_not,
    };
    if let Some(choice) = by_template(known).filter(|_| why_not.is_none()) {
        return Ok(choice);
    }
    by_grant(known).map_err(|problem| match why_not {
        Some(why_not) => Problem {
            message: format!("{why_not} {}", problem.message),
            ..problem
        },
        None => problem,
    })
}

fn by_grant(known: &Known) -> Result<Choice, Problem> {
    if known.config.spec.grant.needs_consent() {
        if let Some(problem) = lack_beyond_a_person(known.config) {
            return Err(problem);
        }
        let start = if known.config.spec.grant.redirects() {
            Endpoint::Authorization
        } else {
            Endpoint::DeviceAuthorization
        };
        let message = match known.config.knows(start) {
            Ok(())
                if known.token.is_some()
                    && known.grant.chain.is_none()
                    && known.grant.connection.is_some() =>
            {
                "The provider gave no refresh token, so only a person can renew the token. \
                 Many give one only for a scope such as offline_access, or an entry of spec.request.authorizationParams."
            }
            Ok(()) => "A person must connect the account.",
            Err(problem) if known.config.needs_discovery() => return Err(problem),
            Err(_) => {
                "Supply a refreshToken through spec.authDataFrom, or set spec.authorizationUrl so that a person can connect the account."
            }
        };
        return Err(Problem::new(Reason::AwaitingConsent, message));
    }
    let exchange = known.exchange(Purpose::Grant, Texts::new())?;
    Ok(Choice {
        begun_with: Some(beginning(known)),
        ..Choice::of(exchange)
    })
}

/// A value that the code exchange needs and no one can enter. A link would lead to a dead end.
fn lack_beyond_a_person(config: &Arc<Config>) -> Option<Problem> {
    let code = authorize::redemption(
        Credential::new("code"),
        "uri",
        Some(Credential::new("verifier")),
    );
    let problem = Exchange::new(config, Purpose::Grant, code)
        .err()
        .filter(|_| config.spec.grant.redirects())?;
    let is_beyond = |name: &String| {
        [CLIENT_ID, CLIENT_SECRET].contains(&name.as_str()) && !config.is_enterable(name)
    };
    problem.missing.iter().any(is_beyond).then_some(problem)
}

fn by_refresh_token(known: &Known) -> Result<Renewal, Problem> {
    let Known { config, grant, .. } = *known;
    let supplied = config.supplied_refresh_token();
    let is_replaced = |token: &Credential| grant.replaced.contains(&fingerprint(token));
    let unspent = supplied.as_ref().filter(|token| !is_replaced(token));
    let chain = grant.chain.as_ref().filter(|chain| {
        let is_superseded = unspent
            .is_some_and(|new| *new != chain.token && chain.supplied != Some(fingerprint(new)));
        // Going back to a used token must not keep serving the account of the one supplied in between.
        let is_of_another = supplied.as_ref().is_some_and(|old| {
            is_replaced(old)
                && chain
                    .supplied
                    .as_ref()
                    .is_some_and(|origin| *origin != fingerprint(old))
        });
        !is_superseded && !is_of_another && !is_outdated(chain, known)
    });

    let choice = match (
        chain.map(|chain| (chain, continue_chain(chain, known))),
        unspent,
    ) {
        (Some((_, Ok(Some(choice)))), _) => choice,
        (Some((_, Err(problem))), _) => return Err(problem),
        // A supplied token is an input, which may go wherever inputs may. Its successors may not.
        (Some((chain, Ok(None))), _) if unspent != Some(&chain.token) => {
            let why_not = "The stored refresh token is for another URL or client id. It is kept, in case the edit is reverted.";
            return Ok(Renewal::Impossible(Some(why_not.into())));
        }
        (_, Some(token)) => {
            let exchange = known.exchange(
                Purpose::Renewal,
                [(REFRESH_TOKEN.into(), token.clone())].into(),
            )?;
            Choice::of(exchange)
        }
        (_, None) => {
            let why_not =
                supplied.map(|_| "The supplied refresh token has been used and replaced.".into());
            return Ok(Renewal::Impossible(why_not));
        }
    };

    let refused = grant.refused.as_ref().filter(|refused| {
        choice
            .exchange
            .refresh_token()
            .is_some_and(|token| refused.token == fingerprint(token))
            && refused.setup == beginning(known)
    });
    Ok(match refused {
        Some(refused) if !known.is_forced => Renewal::Impossible(Some(refused.message.clone())),
        _ => Renewal::Possible(choice.into()),
    })
}

/// Whether running the grant again would serve better than this chain. A refresh token stands for the
/// user and scopes that began it, and for a session that may be ending.
fn is_outdated(chain: &Chain, known: &Known) -> bool {
    chain.begun_with.as_ref().is_some_and(|begun_with| {
        *begun_with != beginning(known)
            || chain.capped
            || known.is_failing
            || known.token.is_some_and(|token| token.record.capped)
            || chain.expires_at.is_some_and(|at| at <= known.now)
    })
}

/// All that the provider has returned in the course of this chain.
pub fn returned_with(chain: &Chain, token: Option<&Token>) -> Texts {
    let token = token.filter(|token| token.record.audience == chain.audience);
    let mut returned = token.map(Token::returned).unwrap_or_default();
    returned.extend(chain.captured.clone());
    returned.insert(REFRESH_TOKEN.into(), chain.token.clone());
    returned
}

/// `None` if the request would take the chain outside its audience.
fn continue_chain(chain: &Chain, known: &Known) -> Result<Option<Choice>, Problem> {
    let returned = returned_with(chain, known.token);
    Ok(
        renewal(known, returned, &chain.audience)?.map(|choice| Choice {
            begun_with: chain.begun_with.clone(),
            ..choice
        }),
    )
}

/// `accessTokenRequest` is every renewal, and may need no refresh token: some trade in the access token.
fn by_template(known: &Known) -> Option<Choice> {
    let spec = &known.config.spec;
    let is_unattended = !spec.grant.needs_consent();
    let can_do_better = is_unattended && (!known.is_token_current || known.is_failing);
    let token = known
        .token
        .filter(|_| spec.access_token_request.is_some() && !can_do_better)?;
    let choice = renewal(known, token.returned(), &token.record.audience).ok()??;
    Some(Choice {
        begun_with: is_unattended.then(|| beginning(known)),
        ..choice
    })
}

fn renewal(known: &Known, returned: Texts, audience: &Audience) -> Result<Option<Choice>, Problem> {
    let exchange = known.exchange(Purpose::Renewal, returned)?;
    let is_admitted = audience.admits(known.config, &exchange.request.url);
    Ok(is_admitted.then(|| Choice {
        audience: Some(audience.clone()),
        ..Choice::of(exchange)
    }))
}

fn beginning(known: &Known) -> String {
    setup(&known.resource.spec_digest, known.config)
}

/// Identifies a spec together with its values.
pub fn setup(spec_digest: &str, config: &Config) -> String {
    digest::of([spec_digest, config.digest()])
}

pub fn fingerprint(token: &Credential) -> String {
    digest::of([token.expose()])
}
