//! Sends one request, and reads its response.

use std::net::IpAddr;
use std::pin::pin;
use std::time::Duration;

use hyper_util::client::proxy::matcher::Matcher;
use tokio::time::timeout;

use super::clients::{Clients, Route};
use super::error::{SendError, explain};
use super::metadata_cache::MetadataCache;
use super::ssrf_guard::{Forbidden, OutboundPolicy};
use super::{body, ssrf_guard};
use crate::oauth::{
    HttpRequest, ProviderRequest, RequestError, RequestKind, Response, TlsMaterial,
};

pub struct Transport {
    policy: OutboundPolicy,
    proxies: Matcher,
    clients: Clients,
    metadata: MetadataCache,
}

impl Transport {
    /// Reads the proxy variables once, here.
    pub fn new(policy: OutboundPolicy) -> Self {
        Self::with_proxies(policy, Matcher::from_env())
    }

    pub(super) fn with_proxies(policy: OutboundPolicy, proxies: Matcher) -> Self {
        Self {
            clients: Clients::new(policy.allow_loopback),
            proxies,
            metadata: MetadataCache::default(),
            policy,
        }
    }

    /// `tls` is the request's own, with whatever had to be fetched for it.
    pub async fn send(
        &self,
        request: &ProviderRequest,
        tls: &TlsMaterial,
    ) -> Result<Response, RequestError> {
        self.policy
            .check(&request.http)
            .map_err(|rule| explain(rule.into(), request))?;
        let fetch = self.fetch(request, tls);
        match request.kind {
            RequestKind::Metadata(_) => {
                Box::pin(self.metadata.get_or_fetch(request, tls, fetch)).await
            }
            _ => fetch.await,
        }
    }

    async fn fetch(
        &self,
        request: &ProviderRequest,
        tls: &TlsMaterial,
    ) -> Result<Response, RequestError> {
        with_running_timeout(
            request.http.timeout.unsigned_abs(),
            self.round_trip(&request.http, tls),
        )
        .await
        .unwrap_or(Err(SendError::TimedOut))
        .map_err(|error| explain(error, request))
    }

    async fn round_trip(
        &self,
        request: &HttpRequest,
        tls: &TlsMaterial,
    ) -> Result<Response, SendError> {
        let route = self.route(request).await?;
        let client = self.clients.get(route, tls)?;
        let mut builder = client
            .request(request.method.clone(), request.url.clone())
            .headers(request.headers.clone());
        if let Some(body) = &request.body {
            builder = builder.body(body.clone());
        }

        let mut response = builder.send().await?;
        let body = body::read(&mut response).await?;
        Ok(Response {
            status: response.status(),
            headers: std::mem::take(response.headers_mut()),
            body,
        })
    }

    async fn route(&self, request: &HttpRequest) -> Result<Route, Forbidden> {
        if request
            .url
            .as_str()
            .parse()
            .ok()
            .and_then(|uri| self.proxies.intercept(&uri))
            .is_none()
        {
            return Ok(Route::Direct);
        }
        // The proxy resolves the name, out of the guard's sight, so check what can be seen from here.
        // Behind a proxy it is normal for outside names not to resolve at all.
        if let Ok(Ok(found)) = timeout(
            Duration::from_secs(2),
            tokio::net::lookup_host((request.host(), 0)),
        )
        .await
        {
            let addresses: Vec<IpAddr> = found.map(|address| address.ip()).collect();
            addresses
                .into_iter()
                .try_for_each(|address| ssrf_guard::check(address, self.policy.allow_loopback))?;
        }
        Ok(Route::Proxy)
    }
}

/// A timeout that counts only the time in which the process runs. After a freeze a plain deadline has
/// passed while the response, perhaps with the only valid refresh token, sits unread in the socket.
async fn with_running_timeout<T>(limit: Duration, work: impl Future<Output = T>) -> Option<T> {
    const TICK: Duration = Duration::from_millis(500);
    let mut work = pin!(work);
    let mut left = limit;
    while !left.is_zero() {
        if let Ok(done) = timeout(left.min(TICK), &mut work).await {
            return Some(done);
        }
        left = left.saturating_sub(TICK);
    }
    None
}
