//! What a request presents in place of a secret: a signed JWT, a token to exchange, a certificate.
//!
//! None of it is in a config's digest, so a rotated key or subject token causes no request while the
//! token is good. Each proof reaches the request as a value of `authData`.

use std::sync::Arc;

use super::inputs::read_key;
use super::jwt::{Role, Signer};
use super::render::{Renderer, Source};
use super::request::parse_url;
use super::values::Values;
use super::{
    Config, Endpoint, Exchange, HostList, InputSecrets, Problem, Purpose, Redactor, Texts, keys,
};
use crate::api::names::{
    ALLOWED_AUDIENCES_ANNOTATION, ALLOWED_HOSTS_ANNOTATION, ASSERTION, CLIENT_ASSERTION,
    INPUT_LABEL, SUBJECT_TOKEN,
};
use crate::api::{Credential, KeyRef, Reason, ServiceAccountToken, Spec, StringMap};

/// Stands for a token while a request is only being planned.
const UNMINTED: &str = "unminted";

pub struct Proofs {
    client: Option<Signer>,
    grant: Option<Signer>,
    subject_token: Option<Credential>,
}

impl Proofs {
    pub fn read(spec: &Spec, secrets: &InputSecrets) -> Result<Self, Problem> {
        let subject = spec
            .subject_token()
            .and_then(|token| token.secret_key_ref.as_ref());
        let subject = subject
            .map(|key| read_key(secrets, "spec.tokenExchange.subjectToken", key))
            .transpose()?;
        Ok(Self {
            client: Signer::read(Role::Client, spec, secrets)?,
            grant: Signer::read(Role::Grant, spec, secrets)?,
            subject_token: subject.map(Credential::new),
        })
    }

    /// Whom a JSON key file makes the token for. Unlike the key, this does bear on the token.
    pub fn account(&self) -> Option<&str> {
        self.grant.as_ref()?.account.as_deref()
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.signers()
            .map(|it| &it.digest)
            .eq(other.signers().map(|it| &it.digest))
            && self.subject_token == other.subject_token
    }

    pub fn add_to(&self, redactor: &mut Redactor) {
        self.signers().for_each(|signer| redactor.add(&signer.pem));
        self.subject_token
            .iter()
            .for_each(|token| redactor.add(token.expose()));
    }

    fn signers(&self) -> impl Iterator<Item = &Signer> {
        self.client.iter().chain(&self.grant)
    }
}

/// The client's certificate and key as PEM, checked against each other.
pub fn tls_identity(spec: &Spec, secrets: &InputSecrets) -> Result<Option<Arc<str>>, Problem> {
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
    let invalid = |key: &str, fault| Problem::invalid(&format!("{FIELD} ({key})"), fault);
    let key = keys::private_key(read("tls.key")?).map_err(|fault| invalid("tls.key", fault))?;
    let chain =
        keys::certificates(read("tls.crt")?, &key).map_err(|fault| invalid("tls.crt", fault))?;
    Ok(Some(keys::identity(&key, &chain).into()))
}

/// Sets the proofs that a request to `url` presents. `minted` is `None` while it is only being planned.
pub fn present(
    values: &mut Values,
    config: &Config,
    url: &Source,
    is_grant: bool,
    minted: Option<&Texts>,
) -> Result<(), Problem> {
    let Proofs {
        client,
        grant,
        subject_token,
    } = &config.proofs;
    let mut proofs = Vec::new();
    for (name, signer) in [
        (CLIENT_ASSERTION, client.as_ref()),
        (ASSERTION, grant.as_ref().filter(|_| is_grant)),
    ] {
        let Some(signer) = signer else { continue };
        let renderer = Renderer::for_request(config, values);
        let unsigned = signer.unsigned(&renderer, &audience(url, is_grant, &renderer)?)?;
        proofs.push((
            name,
            if minted.is_some() {
                signer.sign(&unsigned)?
            } else {
                unsigned
            },
        ));
    }
    proofs.extend(
        subject_token
            .iter()
            .filter(|_| is_grant)
            .map(|token| (SUBJECT_TOKEN, token.expose().to_owned())),
    );
    for Mint { name, .. } in mints(&config.spec, is_grant) {
        proofs.push((
            name,
            minted
                .and_then(|all| all.get(name))
                .map_or(UNMINTED, Credential::expose)
                .to_owned(),
        ));
    }
    for (name, text) in proofs {
        values.set(name, text.into(), true);
    }
    Ok(())
}

/// RFC 7523 §3: the token endpoint names the server, also at its other endpoints. Another origin is not
/// told so, or it could replay the JWT there.
fn audience(url: &Source, is_grant: bool, renderer: &Renderer) -> Result<String, Problem> {
    let own = parse_url(url, renderer)?;
    let token = renderer
        .config
        .url_of(Endpoint::Token)
        .filter(|_| !is_grant);
    let token = token.and_then(|token| parse_url(&token, renderer).ok());
    let mut url = token
        .filter(|token| token.origin() == own.origin())
        .unwrap_or(own);
    url.set_query(None);
    Ok(url.into())
}

/// A ServiceAccount token that a request needs.
pub struct Mint<'a> {
    /// Its name in `authData`.
    pub name: &'static str,
    pub field: &'static str,
    pub account: &'a ServiceAccountToken,
}

fn mints(spec: &Spec, is_grant: bool) -> impl Iterator<Item = Mint<'_>> {
    let subject = spec
        .subject_token()
        .and_then(|token| token.service_account.as_ref())
        .filter(|_| is_grant);
    let all = [
        (
            CLIENT_ASSERTION,
            "spec.clientAuthentication.serviceAccountToken",
            spec.client_service_account(),
        ),
        (
            SUBJECT_TOKEN,
            "spec.tokenExchange.subjectToken.serviceAccount",
            subject,
        ),
    ];
    all.into_iter().filter_map(|(name, field, account)| {
        Some(Mint {
            name,
            field,
            account: account?,
        })
    })
}

impl Exchange {
    /// The tokens that must be minted before it is sealed.
    pub fn mints(&self) -> Vec<Mint<'_>> {
        let is_grant = self.purpose == Purpose::Grant || self.is_custom;
        mints(&self.config.spec, is_grant)
            .filter(|_| self.purpose != Purpose::Discovery)
            .collect()
    }
}

impl Mint<'_> {
    /// Whether a ServiceAccount with these labels and annotations lets this token be sent in `exchange`.
    pub fn check(
        &self,
        labels: &StringMap,
        annotations: &StringMap,
        exchange: &Exchange,
    ) -> Result<(), Problem> {
        let ServiceAccountToken { name, audience } = self.account;
        let (target, host) = (
            format!("serviceaccount {name} -n {}", exchange.config.namespace),
            exchange.request.host(),
        );
        let mut audiences = annotations
            .get(ALLOWED_AUDIENCES_ANNOTATION)
            .into_iter()
            .flat_map(|list| list.split(','));
        let (reason, fault) = if labels.get(INPUT_LABEL).is_none_or(|value| value != "true") {
            let command = format!("kubectl label {target} {INPUT_LABEL}=true");
            (
                Reason::InputNotAllowed,
                format!("is not labelled as an input. If it may be used here, run: {command}"),
            )
        } else if !audiences.any(|allowed| allowed.trim() == audience) {
            let step = format!("add it to the annotation {ALLOWED_AUDIENCES_ANNOTATION}");
            (
                Reason::InputNotAllowed,
                format!("does not allow the audience {audience}. If it should, {step}."),
            )
        } else if annotations
            .get(ALLOWED_HOSTS_ANNOTATION)
            .is_some_and(|list| !HostList::new(list).allows(host))
        {
            let host = exchange.redactor().clean(host);
            let step = format!(
                "Correct the URL, or add the host to its annotation {ALLOWED_HOSTS_ANNOTATION}."
            );
            (
                Reason::UrlNotAllowed,
                format!("does not let its tokens be sent to {host}. {step}"),
            )
        } else {
            return Ok(());
        };
        Err(Problem::new(
            reason,
            format!("{}: ServiceAccount {name} {fault}", self.field),
        ))
    }
}
