//! Builds and signs the JWTs of RFC 7523.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::SignedDuration;
use serde_json::{Map, Value, json};

use crate::api::names::CLIENT_ID;
use crate::oauth::config::key_material::{JwtKey, JwtRole};
use crate::oauth::config::render::Renderer;
use crate::problem::Problem;
use crate::template::Escape;
use crate::util::digest;
use crate::util::time::saturating_add;

/// A provider whose clock is behind ours refuses a JWT from its future.
const BACKDATING: SignedDuration = SignedDuration::from_secs(30);

/// The header and claims, encoded. This finds every mistake in the spec, and costs no signature.
pub fn unsigned(key: &JwtKey, renderer: &Renderer, audience: &str) -> Result<String, Problem> {
    let spec = &renderer.effective.spec;
    let stamp = renderer.values.stamp.unwrap_or_default();
    let client_id = renderer.values.text(CLIENT_ID);
    let (issuer, subject) = match key.role {
        JwtRole::ClientAssertion => (client_id.clone(), client_id),
        JwtRole::Grant => (key.account.clone().or(client_id), None),
    };
    // The lifetime counts from `iat`, since that is how providers limit it.
    let issued_at = saturating_add(stamp.now, -BACKDATING.min(key.lifetime / 2));
    let mut claims = Map::from_iter(
        [
            ("iss", json!(issuer)),
            ("sub", json!(subject)),
            ("aud", json!(audience)),
            ("iat", json!(issued_at.as_second())),
            ("nbf", json!(issued_at.as_second())),
            (
                "exp",
                json!(saturating_add(issued_at, key.lifetime).as_second()),
            ),
            (
                "jti",
                json!(digest::of([key.role.field().as_bytes(), &stamp.nonce])),
            ),
        ]
        .map(|(name, value)| (name.to_owned(), value)),
    );
    for (name, source) in key.role.claims(spec) {
        claims.insert(
            name.to_owned(),
            renderer.render(&source, Escape::None)?.into(),
        );
    }
    if claims.get("iss").is_some_and(Value::is_null) {
        return Err(Problem::missing(
            key.role.field(),
            vec![CLIENT_ID.to_owned()],
        ));
    }
    let mut header = key.header.clone();
    if let Some(source) = key.role.key_id(spec) {
        header.insert("kid".into(), renderer.render(&source, Escape::None)?.into());
    }
    Ok([header, claims].map(encode).join("."))
}

/// RFC 7515 §7.1.
pub fn sign(key: &JwtKey, unsigned: &str) -> Result<String, Problem> {
    let Some(signature) = key.key.sign(unsigned.as_bytes()) else {
        return Err(Problem::invalid(
            key.role.field(),
            "the key cannot sign. Replace it.",
        ));
    };
    Ok(format!("{unsigned}.{}", URL_SAFE_NO_PAD.encode(signature)))
}

fn encode(mut fields: Map<String, Value>) -> String {
    fields.retain(|_, value| !value.is_null() && *value != "");
    URL_SAFE_NO_PAD.encode(Value::Object(fields).to_string())
}
