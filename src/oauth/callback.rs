//! The authorization response (RFC 6749 §4.1.2), which a person's browser carries back.

use super::render::{self, Renderer};
use super::{Config, Problem, Redactor, Texts, fields};
use crate::api::names::{
    ACCESS_TOKEN, AUTHORIZATION, AUTHORIZATION_CODE, CLIENT_ID, CLIENT_SECRET, CODE_VERIFIER,
    EXPIRES_AT, EXPIRES_IN, PASSWORD, REDIRECT_URI, REFRESH_TOKEN, REFRESH_TOKEN_EXPIRATION, SCOPE,
    TOKEN_TYPE, USERNAME,
};
use crate::api::{Credential, Spec};
use crate::template::Escape;

/// Whoever holds the browser can write the callback, so it may supply none of these.
const RESERVED: [&str; 17] = [
    "code",
    "state",
    CLIENT_ID,
    CLIENT_SECRET,
    USERNAME,
    PASSWORD,
    AUTHORIZATION_CODE,
    CODE_VERIFIER,
    REDIRECT_URI,
    ACCESS_TOKEN,
    REFRESH_TOKEN,
    TOKEN_TYPE,
    AUTHORIZATION,
    SCOPE,
    EXPIRES_IN,
    EXPIRES_AT,
    REFRESH_TOKEN_EXPIRATION,
];

pub(super) fn check_names(spec: &Spec) -> Result<(), Problem> {
    let is_reserved = |name: &&String| {
        RESERVED.contains(&name.as_str()) || super::authorize::is_hidden_from_browser(spec, name)
    };
    spec.callback_params()
        .iter()
        .find(is_reserved)
        .map_or(Ok(()), |name| {
            let fault =
                format!("a callback can be forged, so it may not supply {name}. Remove that name.");
            Err(Problem::invalid("spec.consent.callbackParams", fault))
        })
}

/// It has no `Debug`, so it cannot be logged by accident.
pub struct Callback(Vec<(String, String)>);

/// Each holds text that is safe to show.
#[derive(Debug, PartialEq, Eq)]
pub enum CallbackFault {
    /// The person or the provider said no.
    Denied(String),
    Unusable(String),
}

impl Callback {
    pub fn parse(query: &str) -> Self {
        Self(
            form_urlencoded::parse(query.as_bytes())
                .into_owned()
                .collect(),
        )
    }

    /// §3.1: a parameter without a value counts as absent.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next().filter(|value| !value.is_empty())
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(other, _)| other == name)
            .map(|(_, value)| value.as_str())
    }

    /// The code, and the values of `consent.callbackParams`.
    pub fn accept(&self, config: &Config) -> Result<(Credential, Texts), CallbackFault> {
        let spec = &config.spec;
        let mut used = ["state", "code", "iss"]
            .into_iter()
            .chain(spec.callback_params().iter().map(String::as_str));
        if let Some(name) = used.find(|name| self.all(name).count() > 1) {
            return Err(CallbackFault::Unusable(format!(
                "The answer holds {name} more than once."
            )));
        }
        // RFC 9207 §2.4: not even an error is believed if it comes from another issuer.
        self.check_issuer(config).map_err(CallbackFault::Unusable)?;
        if let Some(error) = self.get("error") {
            let said = self
                .get("error_description")
                .map_or(error.to_owned(), |text| format!("{error}: {text}"));
            return Err(CallbackFault::Denied(
                Redactor::of(&config.values).clean(&said),
            ));
        }
        let code = self
            .get("code")
            .ok_or_else(|| CallbackFault::Unusable("The answer holds no code.".into()))?;
        Ok((
            Credential::new(code),
            self.captured(config).map_err(CallbackFault::Unusable)?,
        ))
    }

    /// Most providers send no `iss`, and nothing here says whether this one should.
    fn check_issuer(&self, config: &Config) -> Result<(), String> {
        let (Some(source), Some(stated)) =
            (render::issuer_url(&config.spec), self.all("iss").next())
        else {
            return Ok(());
        };
        let expected = Renderer::for_request(config, &config.values).render(&source, Escape::Url);
        if expected.map_err(|problem| problem.message)? == stated {
            return Ok(());
        }
        let stated = Redactor::of(&config.values).clean(stated);
        Err(format!(
            "The answer comes from the issuer {stated}, which is not the one in spec.issuerUrl."
        ))
    }

    fn captured(&self, config: &Config) -> Result<Texts, String> {
        let mut captured = Texts::new();
        for name in config.spec.callback_params() {
            let field = config.spec.field(name);
            let Some(text) = self.get(name) else {
                if field.is_some_and(|field| field.is_required == Some(true))
                    && config.values.text(name).is_none()
                {
                    return Err(format!("The answer holds no {name}."));
                }
                continue;
            };
            if let Some(Err(fault)) = field.map(|field| fields::check(field, &text.into())) {
                return Err(format!("The answer's {name} {fault}."));
            }
            captured.insert(name.clone(), Credential::new(text));
        }
        Ok(captured)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::oauth::testing::spec;
    use crate::oauth::{Entered, InputSecrets};

    fn accept(query: &str) -> Result<(Credential, Texts), CallbackFault> {
        let spec = spec(json!({
            "grant": "OAUTH2_AUTHORIZATION_CODE",
            "issuerUrl": "https://p.example",
            "consent": {"callbackParams": ["realmId", "region"]},
            "authenticationDataFields": [{"name": "realmId", "type": "integer", "isRequired": true}],
        }));
        let config = Config::resolve(
            spec.into(),
            "team",
            &InputSecrets::new(),
            &Entered::default(),
        )
        .unwrap();
        Callback::parse(query).accept(&config)
    }

    #[test]
    fn only_the_named_parameters_are_kept() {
        let kept = [("realmId".to_owned(), Credential::new("7"))].into();
        assert_eq!(
            accept("code=c&realmId=7&other=1&iss=https://p.example"),
            Ok((Credential::new("c"), kept))
        );
    }

    #[test]
    fn a_faulty_answer_is_refused_by_its_fault() {
        for (query, fault) in [
            ("realmId=7&code=", "holds no code"),
            ("code=c", "holds no realmId"),
            ("code=c&realmId=x", "realmId must be an integer"),
            ("code=c&code=d&realmId=7", "code more than once"),
            (
                "code=c&realmId=7&iss=https://p.example/",
                "not the one in spec.issuerUrl",
            ),
            (
                "error=access_denied&iss=https://q.example",
                "not the one in spec.issuerUrl",
            ),
        ] {
            assert!(
                matches!(accept(query), Err(CallbackFault::Unusable(text)) if text.contains(fault)),
                "{query}"
            );
        }
    }

    #[test]
    fn a_denial_is_quoted_without_credentials() {
        let denied = accept("error=invalid_client&error_description=not+client-s3cret&code=c");
        assert_eq!(
            denied,
            Err(CallbackFault::Denied(
                "invalid_client: not [redacted]".into()
            ))
        );
    }

    #[test]
    fn a_callback_may_not_supply_a_credential_or_an_output() {
        for name in ["clientSecret", "scope", "pin"] {
            let spec = spec(json!({
                "grant": "OAUTH2_AUTHORIZATION_CODE",
                "consent": {"callbackParams": [name]},
                "authenticationDataFields": [{"name": "pin", "format": "password"}],
            }));
            assert!(check_names(&spec).is_err(), "{name}");
        }
    }
}
