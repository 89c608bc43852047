//! Shorthand for tests.

use std::sync::Arc;

use serde_json::{Value, json};

use super::config::effective::EffectiveSpec;
use super::config::resolve::Sources;
use super::inputs::secrets::{InputSecret, InputSecrets};
use super::response::http_response::Response;
use crate::api::Spec;
use crate::problem::Problem;

/// A client-credentials spec with these fields laid over it. A null removes a field.
pub fn spec(fields: Value) -> Spec {
    let mut spec = json!({
        "grant": "OAUTH2_CLIENT_CREDENTIALS",
        "accessTokenUrl": "https://provider.example/token",
        "clientId": "client",
        "clientSecret": "client-s3cret",
    });
    let Value::Object(fields) = fields else {
        panic!("not an object")
    };
    spec.as_object_mut().unwrap().extend(fields);
    serde_json::from_value(spec).unwrap()
}

/// One Secret named `input`.
pub fn secrets(data: &[(&str, &str)]) -> InputSecrets {
    let data = data
        .iter()
        .map(|(key, text)| ((*key).to_owned(), text.as_bytes().to_vec()))
        .collect();
    [(
        "input".to_owned(),
        Arc::new(InputSecret {
            data,
            ..InputSecret::default()
        }),
    )]
    .into_iter()
    .collect()
}

pub fn response(status: u16, body: &Value) -> Response {
    let body = body
        .as_str()
        .map_or_else(|| body.to_string(), str::to_owned)
        .into_bytes();
    Response {
        status: status.try_into().unwrap(),
        headers: http::HeaderMap::new(),
        body,
    }
}

/// [`spec`], resolved in the namespace `team` with no input Secret.
pub fn try_effective(fields: Value) -> Result<Arc<EffectiveSpec>, Problem> {
    Sources::new(&spec(fields).into(), "team", &InputSecrets::new()).resolve()
}

pub fn effective(fields: Value) -> Arc<EffectiveSpec> {
    try_effective(fields).unwrap()
}
