//! Which request runs: what a user submitted, else a renewal if there is anything to renew with, else the grant.

use std::sync::Arc;

use jiff::Timestamp;

use super::backoff::Backoff;
use super::binding::needs_new_binding;
use super::choice::{Choice, PlannedRequest};
use super::consent::check_redirect_uri;
use super::facts::{Facts, Subject};
use crate::api::names::{ALLOWED_HOSTS_ANNOTATION, CLIENT_ID, CLIENT_SECRET, REDIRECT_URI};
use crate::api::{Credential, Reason};
use crate::oauth::{
    CredentialBinding, EffectiveSpec, Endpoint, Flow, SecretMap, TokenFlow, authorize,
    check_successor_is_kept, step_outside, url_with_entered_domain,
};
use crate::problem::Problem;
use crate::redact::may_be_credential;
use crate::state::{
    Connection, GrantState, GrantedToken, RefreshTokenState, SpecDigest, Submission, Token,
    fingerprint,
};

pub fn choose(facts: &Facts, subject: &Subject) -> Result<Choice, Problem> {
    let effective = subject.effective;
    let chooser = Chooser { facts, effective };
    check_step_hosts(facts, effective)?;
    if let Some(submission) = subject.submission {
        if let Some(uri) = submission.code.get(REDIRECT_URI) {
            check_redirect_uri(uri.expose(), facts.resource, facts.public_url)?;
        }
        if let Some(message) = entered_domain(facts, effective) {
            return Err(Problem::new(Reason::UrlNotAllowed, message));
        }
        return check_consent(
            chooser.submission(submission)?,
            &submission.connection,
            effective,
        );
    }
    let choice = chooser.without_user()?;
    match &facts.grant.connection {
        Some(connection) if effective.has_entered_values() && choice.step().is_none() => {
            check_consent(choice, connection, effective)
        }
        _ => Ok(choice),
    }
}

/// Says which URL lets whoever fills in the connect page choose where a credential of the spec goes.
pub fn entered_domain(facts: &Facts, effective: &EffectiveSpec) -> Option<String> {
    if facts.allowed_hosts.is_some() {
        return None;
    }
    entered_domain_message(effective)
}

pub fn entered_domain_message(effective: &EffectiveSpec) -> Option<String> {
    let field = url_with_entered_domain(effective)?;
    Some(format!(
        "{field}: a value that the user enters chooses the domain that gets the client's credentials. \
         Limit it with the field's enum or pattern, or with the input Secret's annotation {ALLOWED_HOSTS_ANNOTATION}."
    ))
}

/// Sending would find this too, but only after a user had consented.
fn check_step_hosts(facts: &Facts, effective: &EffectiveSpec) -> Result<(), Problem> {
    let Some(allowed) = facts.allowed_hosts else {
        return Ok(());
    };
    match step_outside(effective, allowed) {
        Some(field) => Err(Problem::new(
            Reason::UrlNotAllowed,
            format!(
                "{field}: its host is not among the operator's --allowed-hosts. Correct the URL, or extend that list."
            ),
        )),
        None => Ok(()),
    }
}

/// A template can make its URL depend on more than was known when the user entered the values.
fn check_consent(
    mut choice: Choice,
    connection: &Connection,
    effective: &EffectiveSpec,
) -> Result<Choice, Problem> {
    if !connection
        .binding
        .allows(effective, &choice.request().http.url)
    {
        let message = "The account was connected for another URL or client id. Revert the edit, or connect it again.";
        return Err(Problem::new(Reason::AwaitingConsent, message));
    }
    choice.consented = Some(connection.binding.clone().into());
    Ok(choice)
}

/// The token Secret also records this, in case the grant Secret is lost.
pub fn is_replaced(supplied: &Credential, grant: &GrantState, token: Option<&Token>) -> bool {
    grant.has_replaced(supplied) || token.is_some_and(|token| token.has_replaced(supplied))
}

enum RefreshOption {
    Possible(Box<Choice>),
    /// There is a refresh token, and this sentence says why it cannot be used.
    Unusable(String),
    NoToken,
}

struct Chooser<'a> {
    facts: &'a Facts<'a>,
    effective: &'a Arc<EffectiveSpec>,
}

impl Chooser<'_> {
    fn submission(&self, submission: &Submission) -> Result<Choice, Problem> {
        let flow = match &submission.device {
            Some(device) => TokenFlow::resume(device.clone()),
            None => TokenFlow::start(self.effective.spec.grant, submission.code.clone()),
        };
        Ok(Choice {
            grant_setup: self.setup_if_unattended(),
            submission: Some(submission.connection.clone().into()),
            ..Choice::new(PlannedRequest::new(flow, self.effective, self.facts.now)?)
        })
    }

    fn without_user(&self) -> Result<Choice, Problem> {
        if self.effective.spec.grant.is_self_signed() {
            // A refresh token may be left from another grant, and there is nowhere to send it.
            return self.grant();
        }
        match self.refresh()? {
            RefreshOption::Possible(choice) => {
                if choice.grant_setup.is_none() {
                    check_successor_is_kept(choice.request())?;
                }
                Ok(*choice)
            }
            RefreshOption::Unusable(why) => self.grant().map_err(|problem| Problem {
                message: format!("{why} {}", problem.message),
                ..problem
            }),
            RefreshOption::NoToken => self.without_refresh_token(),
        }
    }

    fn without_refresh_token(&self) -> Result<Choice, Problem> {
        let Facts { grant, token, .. } = self.facts;
        let granted = self.usable_granted_token();
        let published = token.filter(|token| grant.outdated_token != Some(token.record.serial));
        if let Some(granted) = granted
            && published.is_none()
        {
            return self.steps(granted);
        }
        if let Some(choice) = self.custom_renewal() {
            return Ok(choice);
        }
        match granted.zip(published) {
            Some((granted, token)) if self.can_steps_replace(token, granted) => self.steps(granted),
            _ => self.grant(),
        }
    }

    fn usable_granted_token(&self) -> Option<&GrantedToken> {
        let spec = &self.effective.spec;
        self.facts.grant.granted_token.as_deref().filter(|granted| {
            spec.grant.needs_consent()
                && !spec.steps().is_empty()
                && !granted.token.has_expired(self.facts.now)
                && granted.binding.allows_steps(self.effective)
        })
    }

    /// The steps alone give a better token after an edit, on request, after the probe has rejected theirs,
    /// or if the granted token outlasts that.
    fn can_steps_replace(&self, token: &Token, granted: &GrantedToken) -> bool {
        let granted_until = granted.token.expires_at().unwrap_or(Timestamp::MAX);
        !token.is_current(&self.facts.resource.spec_digest, self.effective)
            || self.facts.is_forced
            || self.facts.backoff.is_some()
            || token.expires_at().is_some_and(|at| at < granted_until)
    }

    fn steps(&self, granted: &GrantedToken) -> Result<Choice, Problem> {
        Ok(Choice {
            binding: Some(granted.binding.clone()),
            ..Choice::new(self.plan(TokenFlow::steps(granted.token.clone()))?)
        })
    }

    /// The stored refresh token, or else the one that an input supplies.
    fn refresh(&self) -> Result<RefreshOption, Problem> {
        let grant = self.facts.grant;
        let supplied = self.effective.supplied_refresh_token();
        let unused = supplied
            .as_ref()
            .filter(|token| !is_replaced(token, grant, self.facts.token));

        if let Some(stored) = &grant.refresh_token
            && !self.is_superseded(stored, supplied.as_ref())
            && !self.is_grant_better(stored)
        {
            // The provider would refuse it, and might take the attempt for theft.
            if stored.dpop_key.is_some()
                && stored.dpop_key.as_deref() != self.effective.dpop_thumbprint()
            {
                let why = "The stored refresh token is bound to a different key than spec.dpop.privateKey. It is kept, in case that key is put back.";
                return Ok(RefreshOption::Unusable(why.into()));
            }
            if let Some(choice) =
                self.renewal(stored.returned(self.facts.token), &stored.binding)?
            {
                return Ok(self.unless_rejected(Choice {
                    grant_setup: stored.grant_setup(),
                    ..choice
                }));
            }
            // A supplied token is an input, which may go wherever inputs may. Its successors may not.
            if unused != Some(&stored.token) {
                let why = if stored.binding.allows_steps(self.effective) {
                    "The stored refresh token is for another URL or client id. It is kept, in case the edit is reverted."
                } else {
                    "The stored refresh token is not for the hosts in spec.steps. It is kept, in case the edit is reverted."
                };
                return Ok(RefreshOption::Unusable(why.into()));
            }
        }
        if let Some(token) = unused {
            return Ok(
                self.unless_rejected(Choice::new(self.plan(TokenFlow::refresh(token.clone()))?))
            );
        }
        if let Some(supplied) = &supplied
            && !grant.has_replaced(supplied)
        {
            let name = self.facts.resource.grant_secret_name();
            return Ok(RefreshOption::Unusable(format!(
                "The supplied refresh token has been used and replaced, and Secret {name}, which held the new refresh token, is gone. \
                 If you have a backup of that Secret, restore it."
            )));
        }
        if supplied.is_some() {
            return Ok(RefreshOption::Unusable(
                "The supplied refresh token has been used and replaced.".into(),
            ));
        }
        Ok(RefreshOption::NoToken)
    }

    /// Whether an input now supplies a refresh token other than the one that `stored` descends from.
    fn is_superseded(&self, stored: &RefreshTokenState, supplied: Option<&Credential>) -> bool {
        let Some(supplied) = supplied else {
            return false;
        };
        let supplied_id = fingerprint(supplied);
        // A copy of the stored token may reach the input only after that has been used.
        if stored.supplied.as_ref() == Some(&supplied_id)
            || stored.predecessors.contains(&supplied_id)
        {
            return false;
        }
        if self.facts.grant.replaced.contains(&supplied_id) {
            // Going back to a used token must not keep serving the account of the one supplied in between.
            return stored.supplied.is_some();
        }
        *supplied != stored.token
    }

    /// A refresh token stands for the user and scopes of its grant, and for a session that may be ending.
    /// So where the grant needs no user, any doubt is a reason to run it again.
    fn is_grant_better(&self, stored: &RefreshTokenState) -> bool {
        let Some(setup) = stored.grant_setup() else {
            return false;
        };
        !setup.is_equivalent_to(&self.setup())
            || self.is_failing()
            || stored.is_session_limited
            || self
                .facts
                .token
                .is_some_and(|token| token.record.is_session_limited)
            || stored.expires_at.is_some_and(|at| at <= self.facts.now)
            || needs_new_binding(
                &stored.binding,
                || stored.returned(self.facts.token),
                self.effective,
                self.facts.now,
            )
    }

    /// A rejected refresh token is sent again only after an edit, or on request.
    fn unless_rejected(&self, choice: Choice) -> RefreshOption {
        if !self.facts.is_forced
            && let Some(rejection) = &self.facts.grant.rejection
            && let Some(token) = choice.request().refresh_token()
            && rejection.applies_to(token, &self.setup())
        {
            return RefreshOption::Unusable(rejection.message.clone());
        }
        RefreshOption::Possible(choice.into())
    }

    /// `accessTokenRequest` describes every renewal, and may need no refresh token: some send the access token.
    fn custom_renewal(&self) -> Option<Choice> {
        let spec = &self.effective.spec;
        spec.access_token_request.as_ref()?;
        let token = self.facts.token?;
        if !spec.grant.needs_consent() && self.is_grant_better_than(token) {
            return None;
        }
        let choice = self
            .renewal(token.returned(), &token.record.binding)
            .ok()
            .flatten()?;
        Some(Choice {
            grant_setup: self.setup_if_unattended(),
            ..choice
        })
    }

    fn is_grant_better_than(&self, token: &Token) -> bool {
        let effective = self.effective;
        let replaces_input = |name: &String| may_be_credential(name) && effective.supplies(name);
        if effective.spec.access_token_url.is_none() && token.returned().keys().any(replaces_input)
        {
            // Each request trades one token for the next, and the grant would send the first of all. That is
            // right after a new input. Whichever of the two the provider rejects, the other is tried next.
            let is_other_next = self.facts.backoff.is_some_and(Backoff::is_odd_rejection);
            let has_new_input = !token.is_for_inputs(effective);
            return has_new_input != is_other_next;
        }
        !token.is_current(&self.facts.resource.spec_digest, effective)
            || self.is_failing()
            || needs_new_binding(
                &token.record.binding,
                || token.returned(),
                effective,
                self.facts.now,
            )
    }

    /// `None` if the request would send stored tokens where their binding does not allow.
    fn renewal(
        &self,
        returned: SecretMap,
        binding: &CredentialBinding,
    ) -> Result<Option<Choice>, Problem> {
        let planned = self.plan(TokenFlow::Renewal(returned))?;
        if !binding.allows(self.effective, &planned.request.http.url) {
            return Ok(None);
        }
        Ok(Some(Choice {
            binding: Some(binding.clone()),
            ..Choice::new(planned)
        }))
    }

    fn grant(&self) -> Result<Choice, Problem> {
        let grant = self.effective.spec.grant;
        if grant.needs_consent() {
            return Err(self.why_user_is_needed());
        }
        let planned = self.plan(TokenFlow::start(grant, SecretMap::new()))?;
        Ok(Choice {
            grant_setup: Some(self.setup()),
            ..Choice::new(planned)
        })
    }

    fn why_user_is_needed(&self) -> Problem {
        let Facts { grant, token, .. } = self.facts;
        if let Some(problem) = self.effective.follow_up_problem()
            && !problem
                .missing
                .iter()
                .any(|name| self.effective.is_enterable(name))
        {
            return problem.clone();
        }
        let mut start = Endpoint::DeviceAuthorization;
        if self.effective.spec.grant.redirects() {
            if let Some(problem) = self.missing_client_credentials() {
                return problem;
            }
            start = Endpoint::Authorization;
        }
        let got_no_refresh_token =
            token.is_some() && grant.connection.is_some() && grant.refresh_token.is_none();
        let message = match self.effective.require_endpoint(start) {
            Ok(_) if got_no_refresh_token && self.lacks_consent_prompt() => {
                "The provider gave no refresh token, so only a user can renew the token. \
                 OpenID Connect grants offline_access only with `prompt: consent` in spec.request.authorizationParams."
            }
            Ok(_) if got_no_refresh_token => {
                "The provider gave no refresh token, so only a user can renew the token. \
                 Many give one only for a scope such as offline_access, or an entry of spec.request.authorizationParams."
            }
            Ok(_) => "A user must connect the account.",
            Err(problem) if self.effective.needs_discovery() => return problem,
            Err(_) => {
                "Supply a refreshToken through spec.authDataFrom, or set spec.authorizationUrl so that a user can connect the account."
            }
        };
        Problem::new(Reason::AwaitingConsent, message)
    }

    /// OpenID Connect Core §11.
    fn lacks_consent_prompt(&self) -> bool {
        let spec = &self.effective.spec;
        let prompt = spec
            .request()
            .authorization_params
            .as_ref()
            .and_then(|params| params.get("prompt"));
        let has_prompt = prompt.is_some_and(|it| it.contains("consent"))
            || spec
                .authorization_url
                .as_ref()
                .is_some_and(|url| url.contains("prompt=consent"));
        spec.grant.redirects()
            && !has_prompt
            && spec.scopes().iter().any(|scope| scope == "offline_access")
    }

    /// A client id or secret that the code exchange needs and no user can enter. A link would be of no use.
    fn missing_client_credentials(&self) -> Option<Problem> {
        let code = authorize::code_values(
            Credential::new("code"),
            "uri",
            Some(Credential::new("verifier")),
        );
        let problem = TokenFlow::Grant(code)
            .request(self.effective, self.facts.now)
            .err()?;
        let is_missing = |name: &str| {
            problem.missing.iter().any(|it| it == name) && !self.effective.is_enterable(name)
        };
        (is_missing(CLIENT_ID) || is_missing(CLIENT_SECRET)).then_some(problem)
    }

    fn plan(&self, flow: TokenFlow) -> Result<PlannedRequest, Problem> {
        match self.facts.last_planned {
            Some(last)
                if *last.flow == flow && Arc::ptr_eq(&last.request.effective, self.effective) =>
            {
                Ok(last.clone())
            }
            _ => PlannedRequest::new(flow, self.effective, self.facts.now),
        }
    }

    fn is_failing(&self) -> bool {
        self.facts
            .backoff
            .is_some_and(|backoff| backoff.failures > 0)
    }

    fn setup(&self) -> SpecDigest {
        self.facts.resource.spec_digest.with_inputs(self.effective)
    }

    fn setup_if_unattended(&self) -> Option<SpecDigest> {
        if self.effective.spec.grant.needs_consent() {
            None
        } else {
            Some(self.setup())
        }
    }
}
