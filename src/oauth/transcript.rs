//! An exchange written out for a person to read.

use std::collections::BTreeMap;

use http::HeaderMap;
use serde::Serialize;
use serde_json::Value;

use super::issued::Harvest;
use super::redact::{REDACTED, is_credential, names_a_credential};
use super::render::Renderer;
use super::{Exchange, Issued, Redactor, Reply, Request, pairs, validation};
use crate::api::ValidationFailure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disclosure {
    Redacted,
    Full,
}

#[derive(Serialize)]
pub struct Transcript {
    pub request: ShownRequest,
    pub reply: Option<ShownReply>,
    /// Every validation that judged the reply, passed or not.
    pub validations: Vec<ShownValidation>,
    /// The keys of the token Secret.
    pub secret: Option<BTreeMap<String, String>>,
}

#[derive(Serialize)]
pub struct ShownRequest {
    pub method: String,
    pub url: String,
    pub headers: BTreeMap<String, Vec<String>>,
    pub body: Option<String>,
}

#[derive(Serialize)]
pub struct ShownReply {
    pub status: u16,
    pub headers: BTreeMap<String, Vec<String>>,
    /// As templates see it: indented JSON if it has fields, and otherwise its text.
    pub body: String,
}

#[derive(Serialize)]
pub struct ShownValidation {
    #[serde(flatten)]
    pub values: ValidationFailure,
    pub passed: bool,
}

impl Transcript {
    pub fn of(
        exchange: &Exchange,
        reply: Option<&Reply>,
        issued: Option<&Issued>,
        disclosure: Disclosure,
    ) -> Self {
        let response = reply.map(Reply::to_json).unwrap_or_default();
        let body = response.get("body").unwrap_or(&Value::Null);
        let body_text = body
            .as_str()
            .map_or_else(|| format!("{body:#}"), str::to_owned);
        let harvest = Harvest::of(exchange, &response, body);

        let mut redactor = Redactor::default();
        if disclosure == Disclosure::Redacted {
            redactor = exchange.redactor_for(&harvest, &response);
            add_literals(&mut redactor, &exchange.request);
            // A token can stand under any name, and the spec that is being debugged may not find it.
            opaque_words(&body_text).for_each(|word| redactor.add(word));
            let headers = reply
                .iter()
                .flat_map(|reply| reply.headers.values())
                .filter_map(|value| value.to_str().ok());
            for text in headers.chain(body.as_str()) {
                opaque_words(text).for_each(|word| redactor.add(word));
                add_named(&mut redactor, text);
            }
        }

        let values = exchange.values_after(&harvest.found);
        let renderer = Renderer::for_reply(&exchange.config, &values, &response);
        let checks = reply
            .map(|_| validation::run(&renderer, exchange.is_custom))
            .unwrap_or_default();
        let validations = checks.iter().map(|check| ShownValidation {
            passed: check.passed,
            values: match disclosure {
                Disclosure::Redacted => check.shown(&renderer, &response, &redactor),
                Disclosure::Full => check.exposed(),
            },
        });

        let Request {
            method,
            url,
            headers,
            body,
            ..
        } = &exchange.request;
        Self {
            request: ShownRequest {
                method: method.to_string(),
                url: redactor.redact(url.as_str()),
                headers: shown_headers(headers, &redactor),
                body: body.as_deref().map(|body| redactor.redact(body)),
            },
            reply: reply.map(|reply| ShownReply {
                status: reply.status.as_u16(),
                headers: shown_headers(&reply.headers, &redactor),
                body: redactor.redact(&body_text),
            }),
            validations: validations.collect(),
            secret: issued.map(|issued| shown_keys(exchange, issued, &redactor, disclosure)),
        }
    }
}

/// Adds what the request holds under a credential's name, since a spec may spell one out.
fn add_literals(redactor: &mut Redactor, request: &Request) {
    for (_, value) in request
        .headers
        .iter()
        .filter(|(name, _)| names_a_credential(name.as_str()))
    {
        let value = String::from_utf8_lossy(value.as_bytes());
        redactor.add(
            ["Basic ", "Bearer "]
                .iter()
                .find_map(|scheme| value.strip_prefix(scheme))
                .unwrap_or(&value),
        );
    }
    let body = request.body.as_deref().unwrap_or_default();
    let form = |text: &str| form_urlencoded::parse(text.as_bytes()).collect::<Value>();
    redactor.add_suspects(&form(request.url.query().unwrap_or_default()));
    redactor.add_suspects(&serde_json::from_str(body).unwrap_or_else(|_| form(body)));
    add_named(redactor, body);
}

fn add_named(redactor: &mut Redactor, text: &str) {
    pairs::in_text(text)
        .filter(|(name, _)| is_credential(name))
        .for_each(|(_, value)| redactor.add(value));
}

fn opaque_words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_+".contains(c));
    let base64 = text.split(|c: char| !c.is_ascii_alphanumeric() && !"/+".contains(c));
    let base64 = base64.filter(|word| word.contains(char::is_uppercase) && !word.starts_with('/'));
    words.chain(base64).filter(|word| {
        word.len() >= 32 || (word.len() >= 16 && word.contains(|c: char| c.is_ascii_digit()))
    })
}

fn shown_headers(headers: &HeaderMap, redactor: &Redactor) -> BTreeMap<String, Vec<String>> {
    let mut shown = BTreeMap::<_, Vec<_>>::new();
    for (name, value) in headers {
        shown
            .entry(name.to_string())
            .or_default()
            .push(redactor.redact(&String::from_utf8_lossy(value.as_bytes())));
    }
    shown
}

fn shown_keys(
    exchange: &Exchange,
    issued: &Issued,
    redactor: &Redactor,
    disclosure: Disclosure,
) -> BTreeMap<String, String> {
    // A filter can disguise a credential, so what a template made is not shown at all.
    let templates = exchange
        .config
        .spec
        .target()
        .template
        .as_ref()
        .filter(|_| disclosure == Disclosure::Redacted);
    let shown = issued.data.iter().map(|(key, text)| {
        let is_made = templates.is_some_and(|templates| templates.contains_key(key));
        (
            key.clone(),
            if is_made {
                REDACTED.to_owned()
            } else {
                redactor.redact(text.expose())
            },
        )
    });
    shown.collect()
}
