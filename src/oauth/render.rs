//! Renders the templates of a spec, and names the field when one fails.

use std::cell::OnceCell;

use serde_json::{Value, json};

use super::values::Values;
use super::{Config, Endpoint, Problem, jwt};
use crate::api::{Spec, StringMap, Templated, TemplatingStrategy, Validation};
use crate::template::{self, Context, Escape, Template};

pub const CUSTOM: &str = "spec.accessTokenRequest";

/// A template or constant, and where in the spec it stands.
pub struct Source<'a> {
    pub field: String,
    text: &'a str,
    is_constant: bool,
}

impl<'a> Source<'a> {
    pub fn pebble(field: impl Into<String>, text: &'a str) -> Self {
        Self {
            field: field.into(),
            text,
            is_constant: !text.contains('{'),
        }
    }

    pub fn constant(field: impl Into<String>, text: &'a str) -> Self {
        Self {
            field: field.into(),
            text,
            is_constant: true,
        }
    }

    pub fn templated(field: impl Into<String>, templated: &'a Templated) -> Self {
        let source = Self::pebble(field, &templated.value);
        let is_constant = source.is_constant
            || templated.templating_strategy == Some(TemplatingStrategy::Constant);
        Self {
            is_constant,
            ..source
        }
    }

    /// Each entry of a map of templates.
    pub fn entries(
        field: &str,
        map: Option<&'a StringMap>,
    ) -> impl Iterator<Item = (&'a str, Self)> {
        map.into_iter()
            .flatten()
            .map(move |(key, text)| (key.as_str(), Self::pebble(format!("{field}[{key}]"), text)))
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn is_constant(&self) -> bool {
        self.is_constant
    }

    /// The paths in the context that it may read.
    pub fn reads(&self) -> Vec<Vec<String>> {
        self.parse()
            .ok()
            .flatten()
            .map(|template| template.reads())
            .unwrap_or_default()
    }

    fn parse(&self) -> Result<Option<Template>, Problem> {
        if self.is_constant {
            return Ok(None);
        }
        Template::parse(self.text)
            .map(Some)
            .map_err(|error| self.problem(&error))
    }

    /// Pebble prints an unknown name as nothing, which in a request is an empty password.
    fn check_names(&self) -> Result<(), Problem> {
        let is_bound = |name: &str| {
            let words: Vec<&str> = self
                .text
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .filter(|it| !it.is_empty())
                .collect();
            name == "loop"
                || words
                    .windows(2)
                    .any(|pair| matches!(pair, ["set" | "for", bound] if *bound == name))
        };
        let unknown = self
            .parse()?
            .iter()
            .flat_map(Template::reads)
            .find_map(|path| {
                match path
                    .iter()
                    .map(String::as_str)
                    .collect::<Vec<_>>()
                    .as_slice()
                {
                    []
                    | ["authData" | "response", ..]
                    | ["userContext"]
                    | [
                        "userContext",
                        "sandboxName" | "sandboxId" | "imsOrgId" | "client",
                        ..,
                    ] => None,
                    [name, ..] if is_bound(name) => None,
                    _ => Some(path.join(".")),
                }
            });
        unknown.map_or(Ok(()), |name| {
            let known =
                "authData.*, response.* and userContext.{sandboxName, sandboxId, imsOrgId, client}";
            Err(Problem::invalid(
                &self.field,
                format!(
                    "there is no {name}. A template sees {known}, and names are case-sensitive."
                ),
            ))
        })
    }

    fn problem(&self, error: &template::Error) -> Problem {
        match error.missing_value() {
            Some(name) => Problem::missing(&self.field, vec![name.to_owned()]),
            None => Problem::invalid(&self.field, error),
        }
    }
}

/// What the templates of one request or one reply see.
pub struct Renderer<'a> {
    pub config: &'a Config,
    pub values: &'a Values,
    response: Option<&'a Value>,
    is_strict: bool,
    // Most specs hold no template at all.
    context: OnceCell<Context>,
}

impl<'a> Renderer<'a> {
    /// Here a missing value is an error, so that it is never sent empty.
    pub fn for_request(config: &'a Config, values: &'a Values) -> Self {
        Self {
            config,
            values,
            response: None,
            is_strict: true,
            context: OnceCell::new(),
        }
    }

    pub fn for_reply(config: &'a Config, values: &'a Values, response: &'a Value) -> Self {
        Self {
            config,
            values,
            response: Some(response),
            is_strict: false,
            context: OnceCell::new(),
        }
    }

    /// A misspelt name must not publish a config file with a hole in it.
    pub fn for_secret(config: &'a Config, values: &'a Values, response: &'a Value) -> Self {
        Self {
            is_strict: true,
            ..Self::for_reply(config, values, response)
        }
    }

    pub fn render(&self, source: &Source, escape: Escape) -> Result<String, Problem> {
        let Some(template) = source.parse()? else {
            return Ok(source.text.to_owned());
        };
        template
            .render(self.context.get_or_init(|| self.context()), escape)
            .map_err(|error| source.problem(&error))
    }

    fn context(&self) -> Context {
        let context = Context::new(&json!({
            "authData": self.values.to_json(),
            "userContext": self.config.user_context(),
            "response": self.response,
        }))
        .on(self.values.occasion);
        if self.is_strict {
            context.requiring("authData")
        } else {
            context
        }
    }
}

pub fn check_syntax(spec: &Spec) -> Result<(), Problem> {
    let reply = response_fields(spec)
        .chain(target_keys(spec))
        .map(|(_, source)| source);
    let checks = validations(spec, true).flat_map(|(_, actual, expected)| [actual, expected]);
    request_sources(spec)
        .into_iter()
        .chain(reply)
        .chain(checks)
        .try_for_each(|source| source.check_names())
}

pub fn refresh_token_url(spec: &Spec) -> Option<Source<'_>> {
    Some(Source::pebble(
        "spec.refreshTokenUrl",
        spec.refresh_token_url.as_ref()?,
    ))
}

pub fn issuer_url(spec: &Spec) -> Option<Source<'_>> {
    Some(Source::pebble("spec.issuerUrl", spec.issuer_url.as_ref()?))
}

pub fn custom_url(spec: &Spec) -> Option<Source<'_>> {
    let url = &spec
        .access_token_request
        .as_ref()?
        .url_based_destination
        .url;
    Some(Source::templated(
        format!("{CUSTOM}.urlBasedDestination.url"),
        url,
    ))
}

pub fn custom_query(spec: &Spec) -> Option<Source<'_>> {
    let query = spec
        .access_token_request
        .as_ref()?
        .http_template
        .as_ref()?
        .query_parameters
        .as_ref()?;
    Some(Source::templated(
        format!("{CUSTOM}.httpTemplate.queryParameters"),
        query,
    ))
}

pub fn custom_body(spec: &Spec) -> Option<Source<'_>> {
    let body = spec
        .access_token_request
        .as_ref()?
        .http_template
        .as_ref()?
        .request_body
        .as_ref()?;
    Some(Source::templated(
        format!("{CUSTOM}.httpTemplate.requestBody"),
        body,
    ))
}

pub fn custom_headers(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    let headers = spec
        .access_token_request
        .iter()
        .filter_map(|it| it.http_template.as_ref()?.headers.as_ref());
    headers.flatten().map(|entry| {
        let field = format!("{CUSTOM}.httpTemplate.headers[{}]", entry.header);
        (
            entry.header.as_str(),
            Source::templated(field, &entry.value),
        )
    })
}

pub fn headers(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    Source::entries("spec.request.headers", spec.request().headers.as_ref())
}

pub fn authorization_params(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    Source::entries(
        "spec.request.authorizationParams",
        spec.request().authorization_params.as_ref(),
    )
}

pub fn token_params(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    Source::entries(
        "spec.request.tokenParams",
        spec.request().token_params.as_ref(),
    )
}

pub fn refresh_params(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    Source::entries(
        "spec.request.refreshParams",
        spec.request().refresh_params.as_ref(),
    )
}

/// Every template that can end up in a request.
pub fn request_sources(spec: &Spec) -> Vec<Source<'_>> {
    let named = headers(spec)
        .chain(custom_headers(spec))
        .chain(token_params(spec))
        .chain(refresh_params(spec));
    let named = named.chain(authorization_params(spec));
    let urls = Endpoint::ALL.map(|endpoint| endpoint.given_in(spec));
    let single = [
        refresh_token_url(spec),
        issuer_url(spec),
        custom_url(spec),
        custom_query(spec),
        custom_body(spec),
    ];
    let single = urls.into_iter().chain(single).flatten();
    single
        .chain(named.map(|(_, source)| source))
        .chain(jwt::sources(spec))
        .collect()
}

pub fn response_fields(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    spec.response_fields().iter().map(|entry| {
        (
            entry.name.as_str(),
            Source::templated(
                format!("{CUSTOM}.responseFields[{}]", entry.name),
                &entry.template,
            ),
        )
    })
}

pub fn target_keys(spec: &Spec) -> impl Iterator<Item = (&str, Source<'_>)> {
    Source::entries("spec.target.template", spec.target().template.as_ref())
}

/// The name, actual value and expected value of each validation that judges a standard or a custom request.
pub fn validations(
    spec: &Spec,
    custom: bool,
) -> impl Iterator<Item = (&str, Source<'_>, Source<'_>)> {
    fn sources<'a>(parent: &str, check: &'a Validation) -> (&'a str, Source<'a>, Source<'a>) {
        let field = |part: &str| format!("{parent}.validations[{}].{part}", check.name);
        let actual = Source::templated(field("actualValue"), &check.actual_value);
        (
            &check.name,
            actual,
            Source::templated(field("expectedValue"), &check.expected_value),
        )
    }
    let of_request = spec
        .access_token_request
        .iter()
        .filter(move |_| custom)
        .filter_map(|it| it.validations.as_ref());
    let of_spec = spec
        .validations
        .iter()
        .flatten()
        .map(|check| sources("spec", check));
    of_spec.chain(of_request.flatten().map(|check| sources(CUSTOM, check)))
}
