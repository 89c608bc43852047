//! Shorthand for tests.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{InputSecret, InputSecrets, Reply};
use crate::api::Spec;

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

pub fn reply(status: u16, body: &Value) -> Reply {
    let body = body
        .as_str()
        .map_or_else(|| body.to_string(), str::to_owned)
        .into_bytes();
    Reply {
        status: status.try_into().unwrap(),
        headers: http::HeaderMap::new(),
        body,
    }
}
