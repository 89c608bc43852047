//! The worst specs and responses that the CRD and the 1 MiB limit of a response allow.
//!
//! Some are past the budget and must fail. The others stay just within it, and ask for a token every second.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};

use crate::common::{inputs, merged};

#[derive(Clone)]
pub struct Case {
    pub name: &'static str,
    /// The reason that its `Renewable` condition must show, or `None` if it must get a token.
    pub reason: Option<&'static str>,
    pub spec: Value,
    /// The keys of an input Secret of its own.
    pub input: Value,
    pub status: u16,
    pub body: Vec<u8>,
}

const INVALID: Option<&str> = Some("InvalidSpec");
const UNAVAILABLE: Option<&str> = Some("ProviderUnavailable");
const ALMOST_MIB: usize = 1_000_000;

pub fn all() -> Vec<Case> {
    [past_the_budget(), within_the_budget(), responses()].concat()
}

fn past_the_budget() -> Vec<Case> {
    let spin = "{% for a in 1..300 %}{% for b in 1..300 %}{% endfor %}{% endfor %}";
    let growth = "{% set a = 'x' %}{% for i in 1..20 %}{% set a = a ~ a %}{% endfor %}\
                  {% for i in 1..9 %}{% set b = a | upper | escape('js') %}{% endfor %}";
    let patterns = list(
        64,
        |at| json!({"name": format!("f{at}"), "value": "a", "pattern": r"(?i)a|[\p{L}\p{N}]{50}"}),
    );
    let long = map(14, |at| format!("{at}{}", "{{ 1 }}".repeat(2300)));
    let captures = list(
        64,
        |at| json!({"name": format!("f{at}"), "authenticationResponsePath": "pad"}),
    );
    vec![
        case(
            "output",
            INVALID,
            target(map(64, |_| printing(2 * ALMOST_MIB))),
        ),
        case(
            "loops",
            INVALID,
            json!({
                "request": {"headers": map(32, |_| spin), "tokenParams": map(64, |_| spin)},
                "target": {"template": map(64, |_| spin)},
            }),
        ),
        case("filters", INVALID, target(map(64, |_| growth))),
        case(
            "patterns",
            INVALID,
            json!({"authenticationDataFields": patterns}),
        ),
        case("operations", INVALID, target(long)),
        case("spec", INVALID, target(map(64, |_| "x".repeat(16_000)))),
        case("input-keys", INVALID, json!({})).reading(map(15_000, |_| "x")),
        case(
            "captures",
            INVALID,
            json!({"authenticationDataFields": captures}),
        )
        .answered(200, token(json!({"pad": "x".repeat(ALMOST_MIB)}))),
    ]
}

fn within_the_budget() -> Vec<Case> {
    let spin =
        "{% for a in 1..240 %}{% for b in 1..240 %}{% if 0 %}{% endif %}{% endfor %}{% endfor %}x";
    let operations = map(4, |at| format!("{at}{}", "{{ 1 }}".repeat(1200)));
    let fields = list(
        64,
        |at| json!({"name": format!("f{at}"), "templatingStrategy": "PEBBLE_V1", "value": "{{ response.body.list | length }}"}),
    );
    let custom = json!({
        "destinationServerType": "URL_BASED",
        "urlBasedDestination": {"url": pebble("{{ authData.url | raw }}")},
        "httpTemplate": {"httpMethod": "POST", "contentType": "text/plain", "requestBody": pebble("x")},
        "responseFields": fields,
    });
    vec![
        case(
            "loops-within",
            None,
            json!({"request": {"tokenParams": {"a": spin}}, "target": {"template": {"a": spin}}}),
        ),
        case(
            "large-secret",
            None,
            json!({
                "request": {"tokenParams": {"a": printing(ALMOST_MIB)}},
                "target": {"template": merged(operations, json!({"a": "{{ response.body.pad }}"}))},
            }),
        )
        .reading(json!({"large": noise(250_000)}))
        .answered(200, token(json!({"pad": noise(ALMOST_MIB)}))),
        case(
            "response-fields",
            None,
            json!({"accessTokenRequest": custom}),
        )
        .answered(200, token(json!({"list": vec![json!({"a": 0}); 9_900]}))),
    ]
}

fn responses() -> Vec<Case> {
    let zeros = token(json!({"list": vec![0; ALMOST_MIB / 2]}));
    let control = format!("{{\"a\":\"{}", "\u{1}\\\\".repeat(ALMOST_MIB / 3));
    let validations = list(
        32,
        |at| json!({"name": format!("v{at}"), "actualValue": pebble("{{ response.body.echo }}"), "expectedValue": pebble("no")}),
    );
    let secrets = map(19_000, |at| format!("{at}/{}", noise(30)));
    let echo = "&\"é".repeat(400);
    vec![
        case("tiny-values", UNAVAILABLE, json!({})).answered(200, zeros.clone()),
        case("gzip", UNAVAILABLE, json!({})).answered(200, gzip(&zeros.repeat(10))),
        case("form", UNAVAILABLE, json!({}))
            .answered(200, (0..110_000).flat_map(|at| format!("{at}=1&").into_bytes()).collect()),
        case("repair", UNAVAILABLE, json!({})).answered(200, control.into_bytes()),
        case("many-secrets", UNAVAILABLE, json!({}))
            .answered(503, json!({"error": "busy", "tokens": secrets}).to_string().into_bytes()),
        case("large-secrets", Some("ValidationFailed"), json!({"validations": validations}))
            .reading(json!({"large": "&\"é".repeat(60_000)}))
            .answered(200, token(json!({"echo": echo}))),
        case(
            "signed-words",
            UNAVAILABLE,
            json!({"request": {"tokenParams": {"a": "{% for i in 1..14000 %}{{ (i ~ '') | sha256 }}.{% endfor %}"}}}),
        )
        .answered(503, br#"{"error":"busy"}"#.to_vec()),
    ]
}

fn case(name: &'static str, reason: Option<&'static str>, spec: Value) -> Case {
    Case {
        name,
        reason,
        spec,
        input: json!({}),
        status: 200,
        body: token(json!({})),
    }
}

impl Case {
    fn reading(self, input: Value) -> Self {
        Self { input, ..self }
    }

    fn answered(self, status: u16, body: Vec<u8>) -> Self {
        Self {
            status,
            body,
            ..self
        }
    }

    pub fn spec_for(&self, url: &str, input: &str) -> Value {
        let own = json!({
            "authDataFrom": inputs(&[input]),
            "authData": [{"name": "url", "value": url}],
            "refresh": {"maxInterval": "1s"},
        });
        crate::common::spec_for(url, merged(own, self.spec.clone()))
    }
}

/// The provider puts a new number in the place of the zeros.
fn token(changes: Value) -> Vec<u8> {
    let body = json!({"access_token": "token-0000000000", "expires_in": 600});
    merged(body, changes).to_string().into_bytes()
}

fn target(template: Value) -> Value {
    Value::from_iter([("target", Value::from_iter([("template", template)]))])
}

fn pebble(value: &str) -> Value {
    json!({"templatingStrategy": "PEBBLE_V1", "value": value})
}

fn printing(bytes: usize) -> String {
    format!(
        "{{% for i in 1..{} %}}{}{{% endfor %}}",
        bytes / 500,
        "x".repeat(500)
    )
}

fn map<T: Into<Value>>(count: usize, value: impl Fn(usize) -> T) -> Value {
    (0..count).map(|at| (format!("k{at}"), value(at))).collect()
}

fn list(count: usize, item: impl Fn(usize) -> Value) -> Value {
    (0..count).map(item).collect()
}

/// Text in which no run of a dozen letters repeats.
fn noise(bytes: usize) -> String {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand::rngs::StdRng::seed_from_u64(bytes as u64);
    (0..bytes).map(|_| rng.random_range('a'..='z')).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
