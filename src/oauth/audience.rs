use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use url::Url;

use super::render::{Renderer, Source};
use super::request::parse_url;
use super::values::Values;
use super::{Config, Endpoint, Texts, digest};
use crate::api::Credential;
use crate::api::names::{
    ACCESS_TOKEN, AUTHORIZATION_CODE, CLIENT_ID, CODE_VERIFIER, REDIRECT_URI, REFRESH_TOKEN,
};

const TOKENS: &[&str] = &[ACCESS_TOKEN, REFRESH_TOKEN];
/// A URL that holds a token renders only with one, and a template may choose its URL by which it has.
const STAND_INS: [&[&str]; 3] = [
    &[],
    TOKENS,
    &[AUTHORIZATION_CODE, REDIRECT_URI, CODE_VERIFIER],
];

/// Whom a stored credential is for: the origins that may receive it, and the client that may send
/// it. Without this, the right to edit a URL would be the right to read the credential.
///
/// It holds digests, because a host may come from a Secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Audience {
    origins: BTreeSet<String>,
    client: String,
    /// One more origin, which may receive the credential only to revoke it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    revocation: Option<String>,
}

impl Audience {
    /// Where `config` sends requests once the provider has returned these values.
    pub fn of(config: &Config, returned: &Texts) -> Self {
        // A stored credential outlives the input that limited its hosts, so the limit is part of it.
        let is_allowed = |url: &Url| {
            config
                .host_limits
                .iter()
                .all(|(_, hosts)| hosts.allows(url.host_str().unwrap_or_default()))
        };
        let origin_with = |stand_ins: &[&str], source: &Source| {
            let mut returned = returned.clone();
            returned.extend(
                stand_ins
                    .iter()
                    .map(|name| ((*name).to_owned(), Credential::new("x"))),
            );
            let values = if source.is_constant() {
                Values::default()
            } else {
                config.values_with(&returned)
            };
            parse_url(source, &Renderer::for_request(config, &values))
                .ok()
                .filter(is_allowed)
                .map(|url| origin(&url))
        };
        let origins = config.token_urls().flat_map(|source| {
            let cases = if source.is_constant() {
                1
            } else {
                STAND_INS.len()
            };
            STAND_INS
                .into_iter()
                .take(cases)
                .filter_map(move |names| origin_with(names, &source))
        });
        let revocation = config
            .url_of(Endpoint::Revocation)
            .and_then(|source| origin_with(TOKENS, &source));
        Self {
            origins: origins.collect(),
            client: client(config),
            revocation,
        }
    }

    /// Keeps to the place of revocation that a person saw when they connected the account.
    #[must_use]
    pub fn revocable_as(self, agreed: &Self) -> Self {
        Self {
            revocation: agreed.revocation.clone(),
            ..self
        }
    }

    pub fn admits_revocation(&self, config: &Config, url: &Url) -> bool {
        self.admits(config, url)
            || (self.client == client(config) && self.revocation == Some(origin(url)))
    }

    #[must_use]
    pub fn including(mut self, url: &Url) -> Self {
        self.origins.insert(origin(url));
        self
    }

    /// Whether a credential for this audience may be used by `config` in a request to `url`.
    pub fn admits(&self, config: &Config, url: &Url) -> bool {
        self.client == client(config) && self.origins.contains(&origin(url))
    }

    /// Whether everything that `other` allows, this allows too.
    pub fn covers(&self, other: &Self) -> bool {
        self.client == other.client && self.origins.is_superset(&other.origins)
    }
}

fn origin(url: &Url) -> String {
    digest::of([url.origin().ascii_serialization()])
}

fn client(config: &Config) -> String {
    digest::of([config.values.text(CLIENT_ID).unwrap_or_default()])
}
