//! The keys, certificates and subject token that a spec names, read from their Secrets.
//!
//! None of them is in the digest of the inputs, so rotating one causes no request while the token is valid.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::SignedDuration;
use serde_json::{Map, Value, json};

use super::source::TemplateSource;
use crate::api::{Credential, JwtSettings, KeyRef, Spec};
use crate::oauth::inputs::keys;
use crate::oauth::inputs::keys::SigningKey;
use crate::oauth::inputs::secrets::{InputSecrets, read_key};
use crate::problem::Problem;
use crate::redact::Redactor;
use crate::util::digest;

/// The two uses of a signed JWT in RFC 7523.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JwtRole {
    /// §2.2, also known as `private_key_jwt`.
    ClientAssertion,
    /// §2.1.
    Grant,
}

impl JwtRole {
    pub fn field(self) -> &'static str {
        match self {
            Self::ClientAssertion => "spec.clientAuthentication.privateKeyJwt",
            Self::Grant => "spec.assertion",
        }
    }

    fn settings(self, spec: &Spec) -> Option<&JwtSettings> {
        match self {
            Self::ClientAssertion => spec.private_key_jwt(),
            Self::Grant => spec.assertion.as_ref().map(|assertion| &assertion.jwt),
        }
    }

    pub fn key_id(self, spec: &Spec) -> Option<TemplateSource<'_>> {
        Some(TemplateSource::pebble(
            format!("{}.keyId", self.field()),
            self.settings(spec)?.key_id.as_ref()?,
        ))
    }

    /// The claims that the spec sets. A later one overrides an earlier one.
    pub fn claims(self, spec: &Spec) -> Vec<(&str, TemplateSource<'_>)> {
        let Some(settings) = self.settings(spec) else {
            return Vec::new();
        };
        let mut named = Vec::new();
        if self == Self::Grant
            && let Some(assertion) = &spec.assertion
        {
            named.push(("iss", "issuer", &assertion.issuer));
            named.push(("sub", "subject", &assertion.subject));
        }
        named.push(("aud", "audience", &settings.audience));

        let field = |name: &str| format!("{}.{name}", self.field());
        let mut claims = Vec::new();
        for (claim, name, text) in named {
            if let Some(text) = text {
                claims.push((claim, TemplateSource::pebble(field(name), text)));
            }
        }
        claims.extend(TemplateSource::entries(
            &field("claims"),
            settings.claims.as_ref(),
        ));
        claims
    }
}

/// A private key, and what its JWTs say about it.
pub struct JwtKey {
    pub role: JwtRole,
    pub key: SigningKey,
    pub lifetime: SignedDuration,
    pub header: Map<String, Value>,
    /// The `client_email` of a JSON key file.
    pub account: Option<String>,
    pem: String,
    /// Changes when the key or its certificate does.
    digest: String,
}

impl JwtKey {
    fn read(role: JwtRole, spec: &Spec, secrets: &InputSecrets) -> Result<Option<Self>, Problem> {
        let Some(settings) = role.settings(spec) else {
            return Ok(None);
        };
        let field = format!("{}.privateKey", role.field());
        let text = read_key(secrets, &field, &settings.private_key.secret_key_ref)?;
        let file: Value = serde_json::from_str(text).unwrap_or_default();
        let entry = |name| file.get(name).and_then(Value::as_str);
        let pem = entry("private_key").unwrap_or(text);
        let der = keys::private_key(pem).map_err(|cause| Problem::invalid(&field, cause))?;
        let key = SigningKey::new(&der, settings.algorithm)
            .map_err(|cause| Problem::invalid(&field, cause))?;

        let mut header = Map::from_iter([
            ("alg".into(), json!(key.algorithm)),
            ("typ".into(), "JWT".into()),
        ]);
        header.extend(entry("private_key_id").map(|id| ("kid".into(), id.into())));
        if let Some(source) = &settings.certificate {
            let field = format!("{}.certificate", role.field());
            let chain =
                keys::certificates(read_key(secrets, &field, &source.secret_key_ref)?, &der);
            let chain = chain.map_err(|cause| Problem::invalid(&field, cause))?;
            if let Some(leaf) = chain.first() {
                for (name, hash) in [("x5t", &SHA1_FOR_LEGACY_USE_ONLY), ("x5t#S256", &SHA256)] {
                    header.insert(
                        name.into(),
                        URL_SAFE_NO_PAD
                            .encode(aws_lc_rs::digest::digest(hash, leaf))
                            .into(),
                    );
                }
            }
        }
        let digest = digest::of([text, &json!(header).to_string()]);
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
}

/// What a TLS connection needs beyond the system's roots, as PEM.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct TlsMaterial {
    pub ca_bundle: Option<Arc<str>>,
    /// The client's certificates and private key.
    pub identity: Option<Arc<str>>,
}

pub struct KeyMaterial {
    pub client_key: Option<Box<JwtKey>>,
    pub grant_key: Option<Box<JwtKey>>,
    pub subject_token: Option<Credential>,
    pub tls: TlsMaterial,
}

impl KeyMaterial {
    pub fn read(spec: &Spec, secrets: &InputSecrets) -> Result<Self, Problem> {
        let read = |field: &str, key: Option<&KeyRef>| {
            key.map(|key| read_key(secrets, field, key)).transpose()
        };
        let ca_bundle = spec
            .tls
            .as_ref()
            .and_then(|tls| tls.ca_bundle.as_ref()?.secret_key_ref.as_ref());
        let ca_bundle = read("spec.tls.caBundle", ca_bundle)?;
        let subject_token = spec
            .subject_token()
            .and_then(|token| token.secret_key_ref.as_ref());
        Ok(Self {
            subject_token: read("spec.tokenExchange.subjectToken", subject_token)?
                .map(Credential::new),
            client_key: JwtKey::read(JwtRole::ClientAssertion, spec, secrets)?.map(Box::new),
            grant_key: JwtKey::read(JwtRole::Grant, spec, secrets)?.map(Box::new),
            tls: TlsMaterial {
                ca_bundle: ca_bundle.map(Arc::from),
                identity: tls_identity(spec, secrets)?,
            },
        })
    }

    /// Whom a JSON key file makes the token for. Unlike the key, this does affect the token.
    pub fn account(&self) -> Option<&str> {
        self.grant_key.as_ref()?.account.as_deref()
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.jwt_keys()
            .map(|key| &key.digest)
            .eq(other.jwt_keys().map(|key| &key.digest))
            && self.subject_token == other.subject_token
            && self.tls == other.tls
    }

    pub fn add_secrets_to(&self, redactor: &mut Redactor) {
        for key in self.jwt_keys() {
            redactor.add(&key.pem);
        }
        if let Some(token) = &self.subject_token {
            redactor.add(token.expose());
        }
    }

    fn jwt_keys(&self) -> impl Iterator<Item = &JwtKey> {
        self.client_key
            .as_deref()
            .into_iter()
            .chain(self.grant_key.as_deref())
    }
}

/// The client's certificate and key as PEM, checked against each other.
fn tls_identity(spec: &Spec, secrets: &InputSecrets) -> Result<Option<Arc<str>>, Problem> {
    const FIELD: &str = "spec.tls.clientCertificateSecretRef";
    let Some(name) = spec.client_certificate() else {
        return Ok(None);
    };
    let read = |key: &str| {
        read_key(
            secrets,
            FIELD,
            &KeyRef {
                name: name.clone(),
                key: key.to_owned(),
            },
        )
    };
    let invalid = |key: &str, cause| Problem::invalid(&format!("{FIELD} ({key})"), cause);
    let key = keys::private_key(read("tls.key")?).map_err(|cause| invalid("tls.key", cause))?;
    let chain =
        keys::certificates(read("tls.crt")?, &key).map_err(|cause| invalid("tls.crt", cause))?;
    Ok(Some(keys::identity(&key, &chain).into()))
}
