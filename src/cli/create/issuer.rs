//! `--issuer`: an entry for any provider that publishes its endpoints.

use anyhow::{Context, bail, ensure};
use serde_json::{Map, json};

use super::args::Args;
use super::placeholders::base_url;
use crate::api::names::{CLIENT_ID, CLIENT_SECRET, PASSWORD, USERNAME};
use crate::api::{ClientAuthenticationMethod, GrantType};
use crate::cli::catalog::{Entry, Input, InputKind};

const DISCOVERY_PATH: &str = "/.well-known/openid-configuration";

/// The methods that need no more than a client secret, by their names in RFC 7591.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum ClientAuth {
    /// A public client, which has no secret
    None,
    /// The secret in the Authorization header
    ClientSecretBasic,
    /// The secret in the body
    ClientSecretPost,
}

impl From<ClientAuth> for ClientAuthenticationMethod {
    fn from(method: ClientAuth) -> Self {
        match method {
            ClientAuth::None => Self::None,
            ClientAuth::ClientSecretBasic => Self::ClientSecretBasic,
            ClientAuth::ClientSecretPost => Self::ClientSecretPost,
        }
    }
}

pub fn entry(issuer: &str, args: &Args) -> anyhow::Result<Entry> {
    let grant = args.grant.unwrap_or(GrantType::ClientCredentials);
    // A provider's settings often show the URL of the metadata, and not the issuer's.
    let issuer = issuer.trim().trim_end_matches(DISCOVERY_PATH);
    base_url(issuer).context("--issuer")?;

    ensure!(
        args.client_auth != Some(ClientAuth::None) || grant != GrantType::ClientCredentials,
        "--client-auth none: a public client cannot use the client credentials grant. Pass --grant authorization_code."
    );

    let secret = |name: &str| Input {
        name: name.into(),
        kind: InputKind::Secret,
        ..Input::default()
    };
    let mut values = vec![secret(CLIENT_ID)];
    if args.client_auth != Some(ClientAuth::None) {
        values.push(Input {
            optional: args.client_auth.is_none() && grant.is_often_public(),
            ..secret(CLIENT_SECRET)
        });
    }
    match grant {
        GrantType::ClientCredentials | GrantType::AuthorizationCode | GrantType::DeviceCode => {}
        GrantType::Password => values.extend([USERNAME, PASSWORD].map(|name| Input {
            per_account: true,
            ..secret(name)
        })),
        GrantType::JwtBearer | GrantType::TokenExchange | GrantType::SelfSignedJwt => bail!(
            "--grant: this grant needs settings that an issuer does not publish. Start from a catalogue entry that uses it."
        ),
    }

    let mut spec = Map::new();
    spec.insert("grant".into(), json!(grant));
    spec.insert("issuerUrl".into(), json!(issuer));
    if let Some(method) = args.client_auth.map(ClientAuthenticationMethod::from) {
        spec.insert("clientAuthentication".into(), json!({"method": method}));
    }
    if let Some(audience) = &args.audience {
        spec.insert("request".into(), json!({"audience": [audience]}));
    }
    if grant.needs_consent() {
        spec.insert("grantSecret".into(), json!({"deletionPolicy": "Retain"}));
    }
    Ok(Entry {
        values,
        hosts: vec![issuer.into()],
        spec: spec.into(),
        ..Entry::default()
    })
}
