//! The parameters of a standard request, with the client's credentials. A bare § is of RFC 6749.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::HeaderValue;
use http::header::{AUTHORIZATION, CONTENT_TYPE};
use serde_json::{Map, Value, json};

use super::render::{Renderer, Source};
use super::request::{FORM, JSON, header_value};
use super::{Config, Problem, Request};
use crate::api::names::{CLIENT_ASSERTION, CLIENT_ID, CLIENT_SECRET};
use crate::api::{BodyFormat, ClientAuthenticationMethod as Method, GrantType, TokenExchange};
use crate::template::Escape;

/// Where the client secret goes. There is one method and no probing: a failed try can burn a code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SecretPlacement {
    Body,
    RawBasic,
    EncodedBasic,
    Nowhere,
    /// A JWT stands in for it.
    Assertion,
    /// The TLS handshake stands in for it.
    Certificate,
}

impl SecretPlacement {
    pub fn of(config: &Config) -> Self {
        let spec = &config.spec;
        // These grants carry a proof of their own, and their clients often have no secret.
        let may_be_public = matches!(
            spec.grant,
            GrantType::JwtBearer | GrantType::TokenExchange | GrantType::DeviceCode
        );
        let raw_basic = spec
            .options
            .as_ref()
            .and_then(|options| options.use_basic_auth)
            == Some(true);
        match spec.client_method() {
            None if raw_basic => Self::RawBasic,
            None if may_be_public && config.values.text(CLIENT_SECRET).is_none() => Self::Nowhere,
            None | Some(Method::ClientSecretPost) => Self::Body,
            Some(Method::ClientSecretBasic) => Self::EncodedBasic,
            Some(Method::None) => Self::Nowhere,
            Some(Method::PrivateKeyJwt | Method::ServiceAccountToken) => Self::Assertion,
            Some(Method::TlsClientAuth) => Self::Certificate,
        }
    }
}

pub struct Form<'a> {
    renderer: &'a Renderer<'a>,
    parameters: Vec<(&'a str, String)>,
    /// Collected, so that one message names them all.
    missing: Vec<String>,
}

impl<'a> Form<'a> {
    pub fn new(renderer: &'a Renderer<'a>) -> Self {
        Self {
            renderer,
            parameters: Vec::new(),
            missing: Vec::new(),
        }
    }

    /// An empty value removes the parameter, which §3.2 makes the same as omitting it.
    pub fn set(&mut self, parameter: &'a str, value: &str) {
        self.parameters.retain(|(name, _)| *name != parameter);
        if !value.is_empty() {
            self.parameters.push((parameter, value.to_owned()));
        }
    }

    pub fn set_scope(&mut self) {
        let spec = &self.renderer.config.spec;
        self.set(
            "scope",
            &spec
                .scopes()
                .join(spec.request().scope_separator.as_deref().unwrap_or(" ")),
        );
    }

    pub fn describe_exchange(&mut self, settings: &TokenExchange) {
        let usual = match settings.subject_token.service_account {
            Some(_) => "urn:ietf:params:oauth:token-type:jwt",
            None => "urn:ietf:params:oauth:token-type:access_token",
        };
        self.set(
            "subject_token_type",
            settings.subject_token_type.as_deref().unwrap_or(usual),
        );
        self.set(
            "requested_token_type",
            settings.requested_token_type.as_deref().unwrap_or_default(),
        );
        for (parameter, values) in [
            ("audience", &settings.audience),
            ("resource", &settings.resource),
        ] {
            self.parameters.extend(
                values
                    .iter()
                    .flatten()
                    .map(|value| (parameter, value.clone())),
            );
        }
    }

    pub fn offer(&mut self, parameter: &'a str, name: &str) {
        self.set(
            parameter,
            &self.renderer.values.text(name).unwrap_or_default(),
        );
    }

    pub fn require(&mut self, parameter: &'a str, name: &str) {
        let value = self.required(name);
        self.set(parameter, &value);
    }

    fn required(&mut self, name: &str) -> String {
        self.renderer.values.text(name).unwrap_or_else(|| {
            self.missing.push(name.to_owned());
            String::new()
        })
    }

    /// Adds the client's credentials (§2.3.1), or returns the `Authorization` header that holds them.
    fn authenticate(&mut self) -> Option<String> {
        let basic = |id: &str, secret: &str| {
            Some(format!(
                "Basic {}",
                STANDARD.encode(format!("{id}:{secret}"))
            ))
        };
        let encode =
            |text: String| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        match SecretPlacement::of(self.renderer.config) {
            SecretPlacement::RawBasic => {
                basic(&self.required(CLIENT_ID), &self.required(CLIENT_SECRET))
            }
            SecretPlacement::EncodedBasic => basic(
                &encode(self.required(CLIENT_ID)),
                &encode(self.required(CLIENT_SECRET)),
            ),
            SecretPlacement::Body => {
                self.require("client_id", CLIENT_ID);
                self.require("client_secret", CLIENT_SECRET);
                None
            }
            SecretPlacement::Nowhere => {
                self.offer("client_id", CLIENT_ID);
                None
            }
            SecretPlacement::Assertion => {
                self.offer("client_id", CLIENT_ID);
                self.set(
                    "client_assertion_type",
                    "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
                );
                self.require("client_assertion", CLIENT_ASSERTION);
                None
            }
            SecretPlacement::Certificate => {
                self.require("client_id", CLIENT_ID);
                None
            }
        }
    }

    pub fn into_request(
        mut self,
        url: &Source,
        extra: impl Iterator<Item = (&'a str, Source<'a>)>,
    ) -> Result<Request, Problem> {
        let authorization = self.authenticate();
        if !self.missing.is_empty() {
            let lacks_only_secret = self.missing == [CLIENT_SECRET];
            let problem = Problem::missing(&format!("The request to {}", url.field), self.missing);
            let problem = self.renderer.config.hint_at_near_miss(problem);
            let hint =
                "For a client without a secret, set spec.clientAuthentication.method to None.";
            return Err(if lacks_only_secret {
                problem.and(hint)
            } else {
                problem
            });
        }
        for (parameter, source) in extra {
            self.set(parameter, &self.renderer.render(&source, Escape::None)?);
        }

        let (content_type, body) = match self.renderer.config.spec.request().body_format {
            Some(BodyFormat::Json) => (JSON, as_json(self.parameters).to_string()),
            Some(BodyFormat::Form) | None => (
                FORM,
                form_urlencoded::Serializer::new(String::new())
                    .extend_pairs(self.parameters)
                    .finish(),
            ),
        };
        let mut request = Request::to(url, self.renderer)?;
        request.body = Some(body);
        request
            .headers
            .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        if let Some(authorization) = authorization {
            request.headers.insert(
                AUTHORIZATION,
                header_value("spec.clientAuthentication", &authorization)?,
            );
        }
        request.add_common_headers(self.renderer)?;
        Ok(request)
    }
}

/// A parameter that is repeated becomes a list.
fn as_json(parameters: Vec<(&str, String)>) -> Value {
    let mut object = Map::new();
    for (name, text) in parameters {
        match object.entry(name).or_insert(Value::Null) {
            slot @ Value::Null => *slot = text.into(),
            Value::Array(items) => items.push(text.into()),
            slot => *slot = json!([slot.take(), text]),
        }
    }
    object.into()
}
