//! What to ask a person, and whether the answers would be enough to run the grant.

use std::sync::{Arc, LazyLock};

use regex::Regex;

use super::authorize::{self, Visit};
use super::render::{Renderer, Source};
use super::request::parse_url;
use super::{
    Config, Discovered, Endpoint, Entered, Exchange, InputSecrets, Problem, Purpose, Texts,
};
use crate::api::names::{PASSWORD, USERNAME};
use crate::api::{Credential, DataField, Spec};

pub struct Interview {
    pub spec: Arc<Spec>,
    /// The fields that a person may fill in and that nothing else supplies.
    pub questions: Vec<DataField>,
    namespace: String,
    inputs: InputSecrets,
    discovered: Option<Discovered>,
}

/// Where a person and their answers go. A part that is not yet known stands as `‹its label›`, and a
/// host that is not known at all as `None`.
pub struct Hosts {
    pub authorization: Option<String>,
    pub token: Vec<Option<String>>,
}

impl Interview {
    /// Fails if no answers could make the grant run.
    pub fn new(
        spec: Arc<Spec>,
        namespace: &str,
        inputs: InputSecrets,
        discovered: Option<Discovered>,
    ) -> Result<Self, Problem> {
        let mut interview = Self {
            spec,
            questions: Vec::new(),
            namespace: namespace.to_owned(),
            inputs,
            discovered,
        };
        interview.config(&Entered::default())?;
        interview.questions = interview.find_questions()?;
        interview.rehearse_with(&Texts::new(), &interview.asked())?;
        Ok(interview)
    }

    pub fn config(&self, entered: &Entered) -> Result<Arc<Config>, Problem> {
        self.resolve(Arc::clone(&self.spec), entered).map(Arc::new)
    }

    /// Builds the requests that these answers lead to, so that a fault shows before anyone signs in.
    pub fn rehearse(&self, answers: &Texts) -> Result<(), Problem> {
        self.rehearse_with(answers, &[])
    }

    pub fn hosts(&self) -> Result<Hosts, Problem> {
        let unknowns = self.and_callback(&self.asked());
        let config = self.imagine(&Texts::new(), &unknowns)?;
        let values = authorize::visible_values(&config);
        let renderer = Renderer::for_request(&config, &values);
        let host = |source: Source| {
            if has_logic_in_host(source.text())
                && source.reads().iter().any(|path| is_among(path, &unknowns))
            {
                return None;
            }
            let host = parse_url(&source, &renderer).ok()?.authority().to_owned();
            Some(
                unknowns
                    .iter()
                    .enumerate()
                    .fold(host, |host, (index, name)| {
                        let title = self
                            .spec
                            .field(name)
                            .and_then(|field| field.title.as_deref());
                        host.replace(&stand_in(index), &format!("‹{}›", title.unwrap_or(name)))
                    }),
            )
        };
        let mut token: Vec<_> = config
            .token_urls()
            .chain(config.url_of(Endpoint::Revocation))
            .map(host)
            .collect();
        token.dedup();
        let authorization = config
            .url_of(Endpoint::Authorization)
            .filter(|_| self.spec.grant.redirects());
        Ok(Hosts {
            authorization: authorization.and_then(host),
            token,
        })
    }

    fn find_questions(&self) -> Result<Vec<DataField>, Problem> {
        // A default is a suggestion, so its field is still asked.
        let config = self.altered(&Entered::default(), |field| field.default = None)?;
        let built_in = [(USERNAME, "Username"), (PASSWORD, "Password")].into_iter();
        let built_in = built_in
            .filter(|(name, _)| self.spec.field(name).is_none())
            .map(|(name, title)| DataField {
                name: name.to_owned(),
                title: Some(title.to_owned()),
                is_required: Some(true),
                ..DataField::default()
            });
        let mut questions: Vec<DataField> =
            self.spec.fields().iter().cloned().chain(built_in).collect();
        questions.retain(|field| {
            config.is_enterable(&field.name) && config.values.text(&field.name).is_none()
        });
        for field in &mut questions {
            field.is_required = field.is_required.filter(|_| field.default.is_none());
            if authorize::is_hidden_from_browser(&self.spec, &field.name) {
                (field.format, field.default) = (Some("password".to_owned()), None);
            }
        }
        Ok(questions)
    }

    fn asked(&self) -> Vec<&str> {
        self.questions
            .iter()
            .map(|field| field.name.as_str())
            .collect()
    }

    fn and_callback<'a>(&'a self, names: &[&'a str]) -> Vec<&'a str> {
        names
            .iter()
            .copied()
            .chain(self.spec.callback_params().iter().map(String::as_str))
            .collect()
    }

    fn rehearse_with(&self, answers: &Texts, unanswered: &[&str]) -> Result<(), Problem> {
        // A stand-in may itself be the fault, as a host that is not allowed. It is never a missing value.
        let judge = |problem: Option<Problem>, unknowns: &[&str]| {
            problem
                .filter(|problem| unknowns.is_empty() || !problem.missing.is_empty())
                .map_or(Ok(()), Err)
        };
        let mut code = Texts::new();
        if self.spec.grant.redirects() {
            let visit = Visit {
                redirect_uri: "https://stand-in.invalid/",
                state: "stand-in",
                verifier: None,
            };
            judge(
                authorize::url(&self.imagine(answers, unanswered)?, &visit).err(),
                unanswered,
            )?;
            let verifier = self.spec.uses_pkce().then(|| Credential::new("stand-in"));
            code = authorize::redemption(Credential::new("stand-in"), visit.redirect_uri, verifier);
        }
        let unknowns = self.and_callback(unanswered);
        judge(
            Exchange::new(
                &self.imagine(answers, &unknowns)?.into(),
                Purpose::first(&self.spec),
                code,
            )
            .err(),
            &unknowns,
        )
    }

    /// The config with a stand-in, which no rule applies to, for each value that is not yet known.
    fn imagine(&self, answers: &Texts, unknowns: &[&str]) -> Result<Config, Problem> {
        let stand_ins = unknowns
            .iter()
            .enumerate()
            .map(|(at, name)| ((*name).into(), Credential::new(stand_in(at))));
        let entered = Entered {
            fields: answers.clone().into_iter().chain(stand_ins).collect(),
            ..Entered::default()
        };
        self.altered(&entered, |field| {
            if unknowns.contains(&field.name.as_str()) {
                (field.r#type, field.r#enum, field.pattern) = (None, None, None);
            }
        })
    }

    fn altered(
        &self,
        entered: &Entered,
        alter: impl FnMut(&mut DataField),
    ) -> Result<Config, Problem> {
        let mut spec = Spec::clone(&self.spec);
        spec.authentication_data_fields
            .iter_mut()
            .flatten()
            .for_each(alter);
        self.resolve(spec.into(), entered)
    }

    fn resolve(&self, spec: Arc<Spec>, entered: &Entered) -> Result<Config, Problem> {
        Ok(
            Config::resolve(spec, &self.namespace, &self.inputs, entered)?
                .with_discovered(self.discovered.as_ref()),
        )
    }
}

/// Where a template does more than print a value, a stand-in may lead to another host than an answer would.
fn has_logic_in_host(template: &str) -> bool {
    static PRINT: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"\{\{\s*authData\.\w+\s*\}\}").ok());
    PRINT.as_ref().is_none_or(|print| {
        print
            .replace_all(template, "x")
            .split('/')
            .take(3)
            .any(|it| it.contains('{'))
    })
}

/// Whether reading this path in the context may read one of these values.
fn is_among(path: &[String], names: &[&str]) -> bool {
    path.first().is_none_or(|root| root == "authData")
        && path
            .get(1)
            .is_none_or(|name| names.contains(&name.as_str()))
}

fn stand_in(index: usize) -> String {
    format!("stand-in-{index}-value")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::oauth::testing::{secrets, spec};

    fn interview(fields: Value) -> Result<Interview, Problem> {
        Interview::new(
            spec(fields).into(),
            "team",
            secrets(&[("supplied", "yes")]),
            None,
        )
    }

    #[test]
    fn a_person_is_asked_only_what_nothing_else_supplies() {
        let interview = interview(json!({
            "grant": "OAUTH2_PASSWORD",
            "authDataFrom": [{"secretRef": {"name": "input"}}],
            "authenticationDataFields": [
                {"name": "open"},
                {"name": "suggested", "default": "eu"},
                {"name": "supplied", "default": "no"},
                {"name": "clientId"},
                {"name": "fixed", "value": 1},
                {"name": "partners", "source": "PARTNER"},
                {"name": "captured", "authenticationResponsePath": "id"},
            ],
        }));
        let questions = interview.unwrap().questions;
        let asked: Vec<_> = questions
            .iter()
            .map(|field| (field.name.as_str(), field.is_password()))
            .collect();
        assert_eq!(
            asked,
            [
                ("open", false),
                ("suggested", false),
                ("username", false),
                ("password", true)
            ]
        );
    }

    #[test]
    fn a_value_that_no_one_can_enter_is_found_before_any_question() {
        let problem = interview(json!({"grant": "OAUTH2_PASSWORD", "clientId": null}))
            .err()
            .unwrap();
        assert_eq!(problem.missing, ["clientId"]);
    }

    #[test]
    fn a_host_that_an_answer_picks_by_logic_is_not_guessed() {
        let url = "https://{% if authData.region == 'eu' %}eu.example{% else %}us.example{% endif %}/token";
        for (field, host) in [
            (json!({"name": "region"}), None),
            (json!({"name": "region", "value": "eu"}), Some("eu.example")),
        ] {
            let interview =
                interview(json!({"accessTokenUrl": url, "authenticationDataFields": [field]}));
            assert_eq!(
                interview.unwrap().hosts().unwrap().token,
                [host.map(str::to_owned)]
            );
        }
    }

    #[test]
    fn a_host_shows_which_answer_it_depends_on() {
        let interview = interview(json!({
            "accessTokenUrl": "https://{{ authData.id }}.provider.example:8443/token",
            "refreshTokenUrl": "{{ authData.apiDomain }}/token",
            "authenticationDataFields": [{"name": "id", "title": "Account", "pattern": "[0-9]+"}],
        }));
        let hosts = interview.unwrap().hosts().unwrap();
        assert_eq!(
            hosts.token,
            [Some("‹Account›.provider.example:8443".to_owned()), None]
        );
    }
}
