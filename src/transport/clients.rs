//! HTTP clients, kept for reuse: building one loads the system's roots, and each has its own connections.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use http::header::{ACCEPT_ENCODING, HeaderValue};
use parking_lot::Mutex;
use reqwest::{Certificate, Client, Identity, redirect, retry};

use super::ssrf_guard::Resolver;
use crate::oauth::TlsMaterial;
use crate::problem::Problem;

/// Rotated certificates leave clients behind. Past this many, all are dropped and built again on demand.
const MAX_CLIENTS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Route {
    Direct,
    /// The only address connected to is the proxy's, which whoever runs the operator chose.
    Proxy,
}

pub struct Clients {
    allow_loopback: bool,
    pool: Mutex<Pool>,
}

#[derive(Default)]
struct Pool {
    /// Most are shared by all hosts. One with a host in its key is that host's own.
    built: HashMap<(Route, TlsMaterial, Option<String>), Client>,
    /// The hosts that have timed out, and when each was last given new connections.
    reconnected_at: HashMap<String, Instant>,
}

impl Clients {
    pub fn new(allow_loopback: bool) -> Self {
        Self {
            allow_loopback,
            pool: Mutex::default(),
        }
    }

    pub fn get(&self, route: Route, tls: &TlsMaterial, host: &str) -> Result<Client, Problem> {
        let mut pool = self.pool.lock();
        if pool.built.len().max(pool.reconnected_at.len()) >= MAX_CLIENTS {
            *pool = Pool::default();
        }
        let own_host = pool
            .reconnected_at
            .contains_key(host)
            .then(|| host.to_owned());
        let key = (route, tls.clone(), own_host);
        if let Some(client) = pool.built.get(&key) {
            return Ok(client.clone());
        }
        let client = self.build(route, tls)?;
        pool.built.insert(key, client.clone());
        Ok(client)
    }

    /// Gives a host new connections after a request timed out, unless it has had them since that began.
    pub fn reconnect(&self, host: &str, started_at: Instant) {
        let mut pool = self.pool.lock();
        if pool
            .reconnected_at
            .get(host)
            .is_none_or(|at| *at <= started_at)
        {
            pool.reconnected_at.insert(host.to_owned(), Instant::now());
            pool.built
                .retain(|(_, _, own_host), _| own_host.as_deref() != Some(host));
        }
    }

    fn build(&self, route: Route, tls: &TlsMaterial) -> Result<Client, Problem> {
        let mut builder = Client::builder()
            // A redirect or a silent retry would send the credentials, or a used refresh token, again.
            .redirect(redirect::Policy::none())
            .retry(retry::never())
            // With no such header, a server may choose any encoding (RFC 9110 §12.5.3).
            .default_headers(
                [(ACCEPT_ENCODING, HeaderValue::from_static("identity"))]
                    .into_iter()
                    .collect(),
            )
            // No header is needed to read a token, so a malformed one must not cost it.
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_ignore_invalid_headers_in_responses(true)
            .connect_timeout(Duration::from_secs(10))
            // Below the idle limit of common load balancers: a request on a connection that the other
            // side has just closed cannot be told from one that was acted on.
            .pool_idle_timeout(Duration::from_secs(50));
        if route == Route::Direct {
            builder = builder.no_proxy().dns_resolver(Resolver {
                allow_loopback: self.allow_loopback,
            });
        }
        if let Some(pem) = &tls.ca_bundle {
            let roots = Certificate::from_pem_bundle(pem.as_bytes())
                .ok()
                .filter(|roots| !roots.is_empty());
            let cause =
                "this holds no PEM certificate. It should start with -----BEGIN CERTIFICATE-----.";
            builder = builder.tls_certs_merge(
                roots.ok_or_else(|| Problem::invalid("spec.tls.caBundle", cause))?,
            );
        }
        if let Some(pem) = &tls.identity {
            let cause = |_| {
                Problem::invalid(
                    "spec.tls.clientCertificateSecretRef",
                    "TLS cannot use it. Issue it again.",
                )
            };
            builder = builder.identity(Identity::from_pem(pem.as_bytes()).map_err(cause)?);
        }
        builder.build().map_err(|error| {
            let cause = std::error::Error::source(&error)
                .map(ToString::to_string)
                .unwrap_or_default();
            Problem::invalid(
                "spec.tls",
                format!("TLS cannot be set up: {cause}. Check the certificates."),
            )
        })
    }
}
