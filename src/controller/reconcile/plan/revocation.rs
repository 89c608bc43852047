//! Which token `revokeOnDelete` revokes, and where.

use std::sync::Arc;

use jiff::Timestamp;

use super::facts::{Facts, Subject};
use crate::api::names::ACCESS_TOKEN;
use crate::api::{DeletionPolicy, Reason, Spec};
use crate::oauth::{
    CredentialBinding, EffectiveSpec, Endpoint, Flow, ProviderRequest, RevocationFlow, SecretMap,
};
use crate::problem::Problem;
use crate::state::{GrantState, Token};

/// The flow that revokes the refresh token, or else the access token, with its binding.
/// `None` if there is nothing to revoke.
pub fn revocable<'a>(
    grant: &'a GrantState,
    token: Option<&'a Token>,
    spec: &Spec,
    now: Timestamp,
) -> Option<(RevocationFlow, &'a CredentialBinding)> {
    if let Some(stored) = &grant.refresh_token {
        return Some((
            RevocationFlow {
                returned: stored.returned(token),
            },
            &stored.binding,
        ));
    }
    let token = token?;
    // An access token in a Secret that is retained is meant to go on working.
    if token.has_expired(now) || spec.target().deletion_policy == Some(DeletionPolicy::Retain) {
        return None;
    }
    Some((
        RevocationFlow {
            returned: token.returned(),
        },
        &token.record.binding,
    ))
}

/// The flow's request, if the token's binding allows it.
pub fn revocation_request(
    flow: &RevocationFlow,
    binding: &CredentialBinding,
    effective: &Arc<EffectiveSpec>,
    now: Timestamp,
) -> Result<ProviderRequest, Problem> {
    let request = flow.request(effective, now)?;
    if !binding.allows_revocation(effective, &request.http.url) {
        let message = format!(
            "The token was issued for another client id, or another host than {}, so it cannot be revoked there. \
             Revert the edit, or connect the account again.",
            request.http.url_field
        );
        return Err(Problem::new(Reason::UrlNotAllowed, message));
    }
    Ok(request)
}

/// Whether tokens with this binding cannot be revoked where the spec says, while those of a new grant could.
/// That is so after `revocationUrl` has moved to another origin, for a grant that needs nothing from a user.
pub fn needs_new_binding(
    binding: &CredentialBinding,
    returned: impl FnOnce() -> SecretMap,
    effective: &Arc<EffectiveSpec>,
    now: Timestamp,
) -> bool {
    let spec = &effective.spec;
    if !spec.revokes_on_delete() || spec.grant.needs_consent() || effective.has_entered_values() {
        return false;
    }
    let flow = RevocationFlow {
        returned: returned(),
    };
    let Ok(request) = flow.request(effective, now) else {
        return false;
    };
    let url = &request.http.url;
    !binding.allows_revocation(effective, url)
        && CredentialBinding::of(effective, &flow.returned).allows_revocation(effective, url)
}

/// Warns now, because at deletion it would be too late to say that the token cannot be revoked.
pub fn revocation_warning(facts: &Facts, subject: &Subject) -> Option<Problem> {
    let effective = subject.effective;
    if !effective.spec.revokes_on_delete() {
        return None;
    }
    if let Err(problem) = effective.require_endpoint(Endpoint::Revocation) {
        return Some(subject.discovery_problem.clone().unwrap_or(problem));
    }
    let (flow, binding) = revocable(facts.grant, facts.token, &effective.spec, facts.now)?;
    let problem = revocation_request(&flow, binding, effective, facts.now).err()?;
    if problem.missing.iter().any(|name| name == ACCESS_TOKEN) {
        return Some(Problem::invalid(
            "spec.target.keys",
            "revokeOnDelete needs the access token, because there is no refresh token. Add accessToken.",
        ));
    }
    Some(problem)
}
