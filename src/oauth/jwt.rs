//! The signed JWTs of RFC 7523: a client's credential (§2.2), or a grant (§2.1).

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::SignedDuration;
use serde_json::{Map, Value, json};

use super::inputs::read_key;
use super::keys::{self, SigningKey};
use super::render::{Renderer, Source};
use super::{InputSecrets, Problem, later};
use crate::api::names::CLIENT_ID;
use crate::api::{JwtSettings, Spec};
use crate::template::Escape;

/// A provider whose clock is behind ours refuses a JWT from its future.
const BACKDATING: SignedDuration = SignedDuration::from_secs(30);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Client,
    Grant,
}

impl Role {
    fn field(self) -> &'static str {
        match self {
            Self::Client => "spec.clientAuthentication.privateKeyJwt",
            Self::Grant => "spec.assertion",
        }
    }

    fn settings(self, spec: &Spec) -> Option<&JwtSettings> {
        match self {
            Self::Client => spec.private_key_jwt(),
            Self::Grant => spec.assertion.as_ref().map(|assertion| &assertion.jwt),
        }
    }

    fn key_id(self, spec: &Spec) -> Option<Source<'_>> {
        Some(Source::pebble(
            format!("{}.keyId", self.field()),
            self.settings(spec)?.key_id.as_ref()?,
        ))
    }

    /// The claims that the spec sets, weakest first.
    fn claims(self, spec: &Spec) -> Vec<(&str, Source<'_>)> {
        let Some(settings) = self.settings(spec) else {
            return Vec::new();
        };
        let assertion = spec.assertion.as_ref().filter(|_| self == Self::Grant);
        let named = [
            ("iss", "issuer", assertion.and_then(|it| it.issuer.as_ref())),
            (
                "sub",
                "subject",
                assertion.and_then(|it| it.subject.as_ref()),
            ),
            ("aud", "audience", settings.audience.as_ref()),
        ];
        let field = |name| format!("{}.{name}", self.field());
        let named = named
            .into_iter()
            .filter_map(|(claim, name, text)| Some((claim, Source::pebble(field(name), text?))));
        named
            .chain(Source::entries(&field("claims"), settings.claims.as_ref()))
            .collect()
    }
}

/// Every template that can end up in a JWT.
pub fn sources(spec: &Spec) -> impl Iterator<Item = Source<'_>> {
    let of_role = |role: Role| {
        role.claims(spec)
            .into_iter()
            .map(|(_, source)| source)
            .chain(role.key_id(spec))
    };
    [Role::Client, Role::Grant].into_iter().flat_map(of_role)
}

/// A key, and what came with it.
pub struct Signer {
    role: Role,
    key: SigningKey,
    lifetime: SignedDuration,
    header: Map<String, Value>,
    /// The `client_email` of a JSON key file.
    pub account: Option<String>,
    /// The key as it was written.
    pub pem: String,
    /// Changes when the key or its certificate does.
    pub digest: String,
}

impl Signer {
    pub fn read(role: Role, spec: &Spec, secrets: &InputSecrets) -> Result<Option<Self>, Problem> {
        let Some(settings) = role.settings(spec) else {
            return Ok(None);
        };
        let field = format!("{}.privateKey", role.field());
        let text = read_key(secrets, &field, &settings.private_key.secret_key_ref)?;
        let file: Value = serde_json::from_str(text).unwrap_or_default();
        let entry = |name| file.get(name).and_then(Value::as_str);
        let pem = entry("private_key").unwrap_or(text);
        let der = keys::private_key(pem).map_err(|fault| Problem::invalid(&field, fault))?;
        let key = SigningKey::new(&der, settings.algorithm)
            .map_err(|fault| Problem::invalid(&field, fault))?;

        let mut header = Map::from_iter([
            ("alg".into(), json!(key.algorithm)),
            ("typ".into(), "JWT".into()),
        ]);
        header.extend(entry("private_key_id").map(|id| ("kid".into(), id.into())));
        if let Some(source) = &settings.certificate {
            let field = format!("{}.certificate", role.field());
            let chain =
                keys::certificates(read_key(secrets, &field, &source.secret_key_ref)?, &der);
            for leaf in chain
                .map_err(|fault| Problem::invalid(&field, fault))?
                .iter()
                .take(1)
            {
                for (name, hash) in [("x5t", &SHA1_FOR_LEGACY_USE_ONLY), ("x5t#S256", &SHA256)] {
                    header.insert(
                        name.into(),
                        URL_SAFE_NO_PAD.encode(digest(hash, leaf)).into(),
                    );
                }
            }
        }
        let digest = super::digest::of([text, &json!(header).to_string()]);
        let account = entry("client_email").map(str::to_owned);
        Ok(Some(Self {
            role,
            key,
            lifetime: settings.lifetime(),
            header,
            account,
            pem: pem.to_owned(),
            digest,
        }))
    }

    /// The header and claims, encoded. This finds every fault in the spec, and costs no signature.
    pub fn unsigned(&self, renderer: &Renderer, audience: &str) -> Result<String, Problem> {
        let (spec, occasion) = (
            &renderer.config.spec,
            renderer.values.occasion.unwrap_or_default(),
        );
        let client_id = renderer.values.text(CLIENT_ID);
        let (issuer, subject) = match self.role {
            Role::Client => (client_id.clone(), client_id),
            Role::Grant => (self.account.clone().or(client_id), None),
        };
        // The lifetime counts from `iat`, since that is how providers limit it.
        let issued_at = later(occasion.now, -BACKDATING.min(self.lifetime / 2));
        let mut claims = Map::from_iter(
            [
                ("iss", json!(issuer)),
                ("sub", json!(subject)),
                ("aud", json!(audience)),
                ("iat", json!(issued_at.as_second())),
                ("nbf", json!(issued_at.as_second())),
                ("exp", json!(later(issued_at, self.lifetime).as_second())),
                (
                    "jti",
                    json!(super::digest::of([
                        self.role.field().as_bytes(),
                        &occasion.nonce
                    ])),
                ),
            ]
            .map(|(name, value)| (name.to_owned(), value)),
        );
        for (name, source) in self.role.claims(spec) {
            claims.insert(
                name.to_owned(),
                renderer.render(&source, Escape::None)?.into(),
            );
        }
        if claims.get("iss").is_some_and(Value::is_null) {
            return Err(Problem::missing(
                self.role.field(),
                vec![CLIENT_ID.to_owned()],
            ));
        }
        let mut header = self.header.clone();
        if let Some(source) = self.role.key_id(spec) {
            header.insert("kid".into(), renderer.render(&source, Escape::None)?.into());
        }
        Ok([header, claims].map(encode).join("."))
    }

    /// RFC 7515 §7.1.
    pub fn sign(&self, unsigned: &str) -> Result<String, Problem> {
        let fault = || Problem::invalid(self.role.field(), "the key cannot sign. Replace it.");
        Ok(format!(
            "{unsigned}.{}",
            URL_SAFE_NO_PAD.encode(self.key.sign(unsigned.as_bytes()).ok_or_else(fault)?)
        ))
    }
}

fn encode(mut fields: Map<String, Value>) -> String {
    fields.retain(|_, value| !value.is_null() && *value != "");
    URL_SAFE_NO_PAD.encode(Value::Object(fields).to_string())
}
