//! Sends a token request: TLS, proxies, the address guard, and limits on time and size.

mod body;
mod clients;
mod documents;
mod gate;
mod guard;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::net::IpAddr;
use std::pin::pin;
use std::time::Duration;

use hyper_util::client::proxy::matcher::Matcher;
use tokio::time::timeout;

use self::clients::{Clients, Route};
use self::documents::Documents;
pub use self::gate::{Gate, Turn};
use self::guard::Forbidden;
pub use self::guard::Policy;
use crate::api::Reason;
use crate::oauth::{
    Exchange, Failure, FailureKind, Problem, Purpose, Reply, Request, TlsMaterial, WILL_RETRY,
};

pub struct Transport {
    policy: Policy,
    proxies: Matcher,
    clients: Clients,
    documents: Documents,
}

#[derive(Debug, thiserror::Error)]
enum SendError {
    #[error(transparent)]
    Refused(#[from] Problem),
    #[error(transparent)]
    Forbidden(#[from] Forbidden),
    #[error(transparent)]
    Http(#[from] reqwest::Error),
    #[error("no complete reply in time")]
    TimedOut,
    #[error("the reply is over 1 MiB")]
    TooLarge,
}

impl Transport {
    /// Reads the proxy variables once, here.
    pub fn new(policy: Policy) -> Self {
        Self {
            clients: Clients::new(policy.allow_loopback),
            proxies: Matcher::from_env(),
            documents: Documents::default(),
            policy,
        }
    }

    /// `tls` is the request's own, with whatever had to be fetched for it.
    pub async fn send(&self, exchange: &Exchange, tls: &TlsMaterial) -> Result<Reply, Failure> {
        if exchange.purpose == Purpose::Discovery {
            self.discover(exchange, tls).await
        } else {
            self.ask(exchange, tls).await
        }
    }

    async fn ask(&self, exchange: &Exchange, tls: &TlsMaterial) -> Result<Reply, Failure> {
        let request = &exchange.request;
        within(
            request.timeout.unsigned_abs(),
            self.round_trip(request, tls),
        )
        .await
        .unwrap_or(Err(SendError::TimedOut))
        .map_err(|error| explain(error, exchange))
    }

    async fn round_trip(&self, request: &Request, tls: &TlsMaterial) -> Result<Reply, SendError> {
        self.policy.check(request)?;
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
        Ok(Reply {
            status: response.status(),
            headers: std::mem::take(response.headers_mut()),
            body,
        })
    }

    async fn route(&self, request: &Request) -> Result<Route, Forbidden> {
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
                .try_for_each(|address| guard::check(address, self.policy.allow_loopback))?;
        }
        Ok(Route::Proxy)
    }
}

/// A timeout that counts only the time in which the process runs. After a freeze a plain deadline has
/// passed while the reply, perhaps with the only valid refresh token, sits unread in the socket.
async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Option<T> {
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

fn explain(error: SendError, exchange: &Exchange) -> Failure {
    let request = &exchange.request;
    let redactor = exchange.redactor();
    let (field, host) = (&request.url_field, redactor.clean(request.host()));
    let unavailable = |kind, message: String| {
        Failure::new(kind, Problem::new(Reason::ProviderUnavailable, message))
    };
    let forbidden = |fault: &Forbidden| {
        Failure::new(
            FailureKind::Refused,
            Problem::new(Reason::UrlNotAllowed, format!("{field}: {host} {fault}")),
        )
    };
    match error {
        SendError::Refused(problem) => Failure::new(FailureKind::Refused, problem),
        SendError::Forbidden(fault) => forbidden(&fault),
        SendError::TooLarge => unavailable(
            FailureKind::ReplyLost,
            format!("The reply from {host} is over 1 MiB. Check {field}."),
        ),
        SendError::TimedOut => {
            let limit = request.timeout;
            let message = format!(
                "{host} did not answer within {limit:#}. If it is only slow, raise spec.request.timeout."
            );
            unavailable(FailureKind::ReplyLost, message)
        }
        SendError::Http(error) => {
            // The URL may hold credentials in its query.
            let error = error.without_url();
            let causes: Vec<&(dyn Error + 'static)> =
                std::iter::successors(Some(&error as &(dyn Error + 'static)), |cause| {
                    (*cause).source()
                })
                .collect();
            if let Some(fault) = causes.iter().find_map(|cause| cause.downcast_ref()) {
                return forbidden(fault);
            }
            let cause = redactor.clean(&causes.last().map(ToString::to_string).unwrap_or_default());
            if !error.is_connect() {
                let message = format!("The connection to {host} broke: {cause}. {WILL_RETRY}");
                return unavailable(FailureKind::ReplyLost, message);
            }
            let advice = if cause.contains("UnknownIssuer") {
                "If the provider has a private CA, name it in spec.tls.caBundle.".to_owned()
            } else {
                format!("Check {field}, and that the network lets the operator reach it.")
            };
            unavailable(
                FailureKind::Transient,
                format!("Cannot connect to {host}: {cause}. {advice}"),
            )
        }
    }
}
