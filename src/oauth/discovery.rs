//! Finds an issuer's endpoints in its metadata (RFC 8414, and OpenID Connect Discovery).

use std::collections::BTreeMap;

use http::Method;
use jiff::SignedDuration;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::render::{self, Renderer};
use super::{Config, Endpoint, Exchange, Failure, FailureKind, Problem, Reply, Request, digest};
use crate::api::Reason;
use crate::template::Escape;

const FIELD: &str = "spec.issuerUrl";
const OPENID: &str = "/.well-known/openid-configuration";
const OAUTH: &str = "/.well-known/oauth-authorization-server";
const LONGEST_WAIT: SignedDuration = SignedDuration::from_secs(10);
const LONGEST_URL: usize = 4096;

/// The endpoints that an issuer publishes, by their names in its metadata.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Discovered {
    issuer: String,
    endpoints: BTreeMap<String, String>,
    /// Those for a client that presents a certificate (RFC 8705 §5).
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    mtls_aliases: BTreeMap<String, String>,
}

impl Discovered {
    pub(super) fn url_of(&self, endpoint: Endpoint, has_certificate: bool) -> Option<&str> {
        // A browser goes to the authorization endpoint, and has no certificate of ours.
        let aliased = has_certificate && endpoint != Endpoint::Authorization;
        let alias = self.mtls_aliases.get(endpoint.name()).filter(|_| aliased);
        alias
            .or(self.endpoints.get(endpoint.name()))
            .map(String::as_str)
    }

    /// Changes whenever an endpoint does.
    pub fn digest(&self) -> String {
        digest::of(
            self.endpoints
                .iter()
                .chain(&self.mtls_aliases)
                .flat_map(|(name, url)| [name, url]),
        )
    }
}

impl Config {
    /// Takes in what discovery found, unless that is not needed or is another issuer's.
    #[must_use]
    pub fn with_discovered(mut self, found: Option<&Discovered>) -> Self {
        let is_ours = |found: &&Discovered| {
            self.needs_discovery() && self.issuer().is_ok_and(|it| it == found.issuer)
        };
        self.discovered = found.filter(is_ours).cloned();
        self
    }

    fn issuer(&self) -> Result<String, Problem> {
        let source =
            render::issuer_url(&self.spec).ok_or_else(|| Problem::invalid(FIELD, "set it."))?;
        Renderer::for_request(self, &self.values).render(&source, Escape::Url)
    }
}

/// It carries no credential and no header of the spec, so its reply can serve every resource.
pub(super) fn request(renderer: &Renderer) -> Result<Request, Problem> {
    let issuer = renderer.config.issuer()?;
    let mut request = Request::to(&render::Source::constant(FIELD, &issuer), renderer)?;
    if request.url.query().is_some()
        || request.url.fragment().is_some()
        || request.url.path().contains("/.well-known/")
    {
        return Err(Problem::invalid(
            FIELD,
            "give the issuer alone, with no query and without /.well-known/.",
        ));
    }
    let path = format!("{}{OPENID}", request.url.path().trim_end_matches('/'));
    request.url.set_path(&path);
    (request.method, request.timeout) = (Method::GET, request.timeout.min(LONGEST_WAIT));
    Ok(request)
}

impl Exchange {
    /// The same question in the other place: RFC 8414 §3.1 puts its suffix before the issuer's path.
    pub fn by_rfc_8414(&self) -> Self {
        let mut other = self.clone();
        let path = self.request.url.path();
        other.request.url.set_path(&format!(
            "{OAUTH}{}",
            path.strip_suffix(OPENID).unwrap_or(path)
        ));
        other
    }

    /// Reads the reply to a request for metadata.
    pub fn discovered(&self, reply: &Reply) -> Result<Discovered, Failure> {
        let issuer = self
            .config
            .issuer()
            .map_err(|problem| Failure::new(FailureKind::Refused, problem))?;
        let body = reply.parsed_body();
        let Some(stated) = body
            .get("issuer")
            .and_then(Value::as_str)
            .filter(|_| reply.status.is_success())
        else {
            let (host, status) = (
                self.redactor().clean(self.request.host()),
                reply.status.as_u16(),
            );
            let message = format!(
                "{host} answered {status} with no metadata. Check {FIELD}, or give each URL instead."
            );
            return Err(Failure::new(
                FailureKind::Transient,
                Problem::new(Reason::ProviderUnavailable, message),
            ));
        };
        // §3.3: otherwise one issuer could pass its endpoints off as another's.
        if stated != issuer {
            let stated = self.redactor().clean(stated);
            let fault = format!(
                "the metadata there is of the issuer {stated}. If that is the one, write it exactly so. For an issuer of many tenants, use your tenant's own or give each URL instead."
            );
            return Err(Failure::new(
                FailureKind::Refused,
                Problem::invalid(FIELD, fault),
            ));
        }
        let mtls_aliases = body
            .get("mtls_endpoint_aliases")
            .map(endpoints)
            .unwrap_or_default();
        Ok(Discovered {
            issuer,
            endpoints: endpoints(&body),
            mtls_aliases,
        })
    }
}

fn endpoints(metadata: &Value) -> BTreeMap<String, String> {
    let url = |name: &str| {
        metadata
            .get(name)?
            .as_str()
            .filter(|url| (1..=LONGEST_URL).contains(&url.len()))
    };
    Endpoint::ALL
        .iter()
        .filter_map(|it| Some((it.name().to_owned(), url(it.name())?.to_owned())))
        .collect()
}
