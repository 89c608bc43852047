//! The authorization request (RFC 6749 §4.1.1), which a person's browser carries to the provider.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use url::Url;

use super::render::{self, Renderer};
use super::request::permitted_url;
use super::values::Values;
use super::{Config, Endpoint, Problem, Texts};
use crate::api::names::{
    AUTHORIZATION_CODE, CLIENT_ID, CLIENT_SECRET, CODE_VERIFIER, PASSWORD, REDIRECT_URI,
    REFRESH_TOKEN,
};
use crate::api::{Credential, DataField, Spec};
use crate::template::Escape;

const FIELD: &str = "spec.authorizationUrl";
const CREDENTIALS: [&str; 3] = [CLIENT_SECRET, PASSWORD, REFRESH_TOKEN];

/// What makes one visit to the provider differ from the next.
pub struct Visit<'a> {
    pub redirect_uri: &'a str,
    pub state: &'a str,
    pub verifier: Option<&'a Credential>,
}

/// Nothing that the provider returned earlier can enter it: `config` holds none of that.
pub fn url(config: &Config, visit: &Visit) -> Result<Url, Problem> {
    build(config, visit).map_err(|problem| {
        match problem.missing.iter().find(|it| is_hidden_from_browser(&config.spec, it)) {
            Some(name) => {
                let fault =
                    format!("authData.{name} is a credential, and a browser would see it. Take it out of the URL.");
                Problem::invalid(FIELD, fault)
            }
            None => problem,
        }
    })
}

fn build(config: &Config, visit: &Visit) -> Result<Url, Problem> {
    let spec = &config.spec;
    let source = config.required_url(Endpoint::Authorization)?;
    let values = visible_values(config);
    let renderer = Renderer::for_request(config, &values);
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
    for (name, source) in render::authorization_params(spec) {
        set(name, &renderer.render(&source, Escape::None)?);
    }
    // These come last, so that nothing in the spec can replace them.
    set("client_id", &client_id);
    set("redirect_uri", visit.redirect_uri);
    set("state", visit.state);
    set(
        "code_challenge",
        &visit.verifier.map(challenge).unwrap_or_default(),
    );
    set(
        "code_challenge_method",
        visit.verifier.map_or("", |_| "S256"),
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
pub fn redemption(code: Credential, redirect_uri: &str, verifier: Option<Credential>) -> Texts {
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
pub(super) fn visible_values(config: &Config) -> Values {
    let mut values = config.values.clone();
    let declared = config.spec.fields().iter().map(|field| field.name.as_str());
    declared
        .chain(CREDENTIALS)
        .filter(|name| is_hidden_from_browser(&config.spec, name))
        .for_each(|name| values.remove(name));
    values
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::api::Reason;
    use crate::oauth::testing::spec;
    use crate::oauth::{Entered, InputSecrets};

    fn url_of(fields: Value, verifier: Option<&str>) -> Result<String, Problem> {
        let config = Config::resolve(
            spec(fields).into(),
            "team",
            &InputSecrets::new(),
            &Entered::default(),
        )?;
        let verifier = verifier.map(Credential::new);
        let visit = Visit {
            redirect_uri: "https://c.example/callback",
            state: "s",
            verifier: verifier.as_ref(),
        };
        url(&config, &visit).map(String::from)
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
