//! Fetches an issuer's metadata once for all the resources that name it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::OnceCell;
use tokio::time::Instant;
use url::Url;

use super::{Transport, explain};
use crate::oauth::{Exchange, Failure, Reply, TlsMaterial};

const LIFETIME: Duration = Duration::from_mins(10);
/// Long enough for resources that ask together to share a failure, and shorter than any retry.
const FAILURE_LIFETIME: Duration = Duration::from_secs(1);

/// Keyed by the TLS settings too, so that one resource's CA vouches for no other's document.
#[derive(Default)]
pub struct Documents(Mutex<HashMap<(Url, TlsMaterial), Slot>>);

type Slot = Arc<OnceCell<Fetched>>;

struct Fetched {
    reply: Result<Reply, Failure>,
    good_until: Instant,
}

impl Documents {
    fn slot(&self, url: &Url, tls: &TlsMaterial) -> Slot {
        let mut slots = self.0.lock();
        let now = Instant::now();
        slots.retain(|_, slot| {
            slot.get().map_or(Arc::strong_count(slot) > 1, |fetched| {
                fetched.good_until > now
            })
        });
        Arc::clone(slots.entry((url.clone(), tls.clone())).or_default())
    }
}

impl Transport {
    pub(super) async fn discover(
        &self,
        exchange: &Exchange,
        tls: &TlsMaterial,
    ) -> Result<Reply, Failure> {
        self.policy
            .check(&exchange.request)
            .map_err(|fault| explain(fault.into(), exchange))?;
        let slot = self.documents.slot(&exchange.request.url, tls);
        let fetch = || async {
            let reply = self.fetch_metadata(exchange, tls).await;
            let is_good = reply
                .as_ref()
                .is_ok_and(|reply| exchange.discovered(reply).is_ok());
            Fetched {
                reply,
                good_until: Instant::now() + if is_good { LIFETIME } else { FAILURE_LIFETIME },
            }
        };
        slot.get_or_init(fetch).await.reply.clone()
    }

    /// Looks where OpenID Connect puts it, and then where RFC 8414 does.
    async fn fetch_metadata(
        &self,
        exchange: &Exchange,
        tls: &TlsMaterial,
    ) -> Result<Reply, Failure> {
        let first = self.ask(exchange, tls).await?;
        if exchange.discovered(&first).is_ok() {
            return Ok(first);
        }
        let second = self.ask(&exchange.by_rfc_8414(), tls).await.ok();
        Ok(second
            .filter(|reply| reply.parsed_body().get("issuer").is_some())
            .unwrap_or(first))
    }
}
