//! The authorization request (RFC 6749 §4.1.1), which a user's browser carries to the provider.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use url::Url;

use crate::api::names::{
    AUTHORIZATION_CODE, CLIENT_ID, CLIENT_SECRET, CODE_VERIFIER, PASSWORD, REDIRECT_URI,
    REFRESH_TOKEN,
};
use crate::api::{Credential, DataField, Spec};
use crate::oauth::config::effective::EffectiveSpec;
use crate::oauth::config::endpoint::Endpoint;
use crate::oauth::config::render::Renderer;
use crate::oauth::config::templates;
use crate::oauth::config::urls::permitted_url;
use crate::oauth::inputs::auth_data::{AuthData, SecretMap};
use crate::problem::Problem;
use crate::template::Escape;

const FIELD: &str = "spec.authorizationUrl";
const CREDENTIALS: [&str; 3] = [CLIENT_SECRET, PASSWORD, REFRESH_TOKEN];

/// What differs from one authorization request to the next.
pub struct AuthorizationParams<'a> {
    pub redirect_uri: &'a str,
    pub state: &'a str,
    pub verifier: Option<&'a Credential>,
}

/// Nothing that the provider returned earlier can enter it: `effective` holds none of that.
pub fn url(effective: &EffectiveSpec, params: &AuthorizationParams) -> Result<Url, Problem> {
    build(effective, params).map_err(|problem| {
        match problem.missing.iter().find(|it| is_hidden_from_browser(&effective.spec, it)) {
            Some(name) => {
                let cause =
                    format!("authData.{name} is a credential, and a browser would see it. Take it out of the URL.");
                Problem::invalid(FIELD, cause)
            }
            None => problem,
        }
    })
}

fn build(effective: &EffectiveSpec, params: &AuthorizationParams) -> Result<Url, Problem> {
    let spec = &effective.spec;
    let source = effective.require_endpoint(Endpoint::Authorization)?;
    let values = visible_values(effective);
    let renderer = Renderer::for_request(effective, &values);
    let client_id = values
        .text(CLIENT_ID)
        .ok_or_else(|| Problem::missing(FIELD, vec![CLIENT_ID.to_owned()]))?;
    let mut url = permitted_url(&source, &renderer)?;

    // §3.1: the URL's own query is kept, and no parameter appears twice.
    let mut query: Vec<(String, String)> = url.query_pairs().into_owned().collect();
    let mut set = |name: &str, value: &str| {
        query.retain(|(other, _)| other != name);
        if !value.is_empty() {
            query.push((name.to_owned(), value.to_owned()));
        }
    };
    set("response_type", "code");
    if !spec.scopes().is_empty() {
        set(
            "scope",
            &spec
                .scopes()
                .join(spec.request().scope_separator.as_deref().unwrap_or(" ")),
        );
    }
    for (name, source) in templates::authorization_params(spec) {
        set(name, &renderer.render(&source, Escape::None)?);
    }
    // These come last, so that nothing in the spec can replace them.
    set("client_id", &client_id);
    set("redirect_uri", params.redirect_uri);
    set("state", params.state);
    set(
        "code_challenge",
        &params.verifier.map(challenge).unwrap_or_default(),
    );
    set(
        "code_challenge_method",
        if params.verifier.is_some() {
            "S256"
        } else {
            ""
        },
    );

    // Every provider reads `%20` as a space, and not every one reads `+` so.
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(query)
        .finish()
        .replace('+', "%20");
    url.set_query(Some(&query));
    url.set_fragment(None);
    Ok(url)
}

/// What the token request needs to redeem a code (§4.1.3).
pub fn code_values(
    code: Credential,
    redirect_uri: &str,
    verifier: Option<Credential>,
) -> SecretMap {
    let required = [
        (AUTHORIZATION_CODE, code),
        (REDIRECT_URI, Credential::new(redirect_uri)),
    ];
    let all = required
        .into_iter()
        .chain(verifier.map(|verifier| (CODE_VERIFIER, verifier)));
    all.map(|(name, text)| (name.to_owned(), text)).collect()
}

/// RFC 7636 §4.2.
fn challenge(verifier: &Credential) -> String {
    URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.expose().as_bytes()))
}

pub(super) fn is_hidden_from_browser(spec: &Spec, name: &str) -> bool {
    name != CLIENT_ID
        && (CREDENTIALS.contains(&name) || spec.field(name).is_some_and(DataField::is_password))
}

/// `authData` without what a browser must never see.
pub(super) fn visible_values(effective: &EffectiveSpec) -> AuthData {
    let mut values = effective.values.clone();
    let declared = effective
        .spec
        .fields()
        .iter()
        .map(|field| field.name.as_str());
    for name in declared.chain(CREDENTIALS) {
        if is_hidden_from_browser(&effective.spec, name) {
            values.remove(name);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::Reason;
    use crate::oauth::testing::try_effective;

    fn url_of(fields: Value, verifier: Option<&str>) -> Result<String, Problem> {
        let effective = try_effective(fields)?;
        let verifier = verifier.map(Credential::new);
        let params = AuthorizationParams {
            redirect_uri: "https://c.example/callback",
            state: "s",
            verifier: verifier.as_ref(),
        };
        url(&effective, &params).map(String::from)
    }

    #[test]
    fn the_challenge_is_that_of_rfc_7636_appendix_b() {
        let fields = json!({"authorizationUrl": "https://p.example/a"});
        let url = url_of(fields, Some("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk")).unwrap();
        assert!(url.ends_with(
            "code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM&code_challenge_method=S256"
        ));
    }

    #[test]
    fn the_spec_adds_parameters_and_cannot_replace_the_operators() {
        let fields = json!({
            "authorizationUrl": "https://p.example/a?tenant=1&state=fixed&code_challenge=weak#part",
            "scope": ["read", "a+b"],
            "request": {"authorizationParams": {"hint": "{{ userContext.sandboxName }}&x", "redirect_uri": "other"}},
        });
        assert_eq!(
            url_of(fields, None).unwrap(),
            "https://p.example/a?tenant=1&response_type=code&scope=read%20a%2Bb&hint=team%26x\
             &client_id=client&redirect_uri=https%3A%2F%2Fc.example%2Fcallback&state=s"
        );
    }

    #[test]
    fn a_url_that_is_unsafe_or_incomplete_is_refused() {
        for (fields, reason) in [
            (
                json!({"authorizationUrl": "http://p.example/a"}),
                Reason::UrlNotAllowed,
            ),
            (
                json!({"authorizationUrl": "javascript:alert(1)"}),
                Reason::InvalidSpec,
            ),
            (
                json!({"authorizationUrl": "https://p.example/?s={{ authData.clientSecret }}"}),
                Reason::InvalidSpec,
            ),
            (
                json!({"authorizationUrl": "https://p.example/a", "clientId": null}),
                Reason::MissingInput,
            ),
            (json!({}), Reason::InvalidSpec),
        ] {
            assert_eq!(
                url_of(fields.clone(), None).map_err(|problem| problem.reason),
                Err(reason),
                "{fields}"
            );
        }
    }
}
