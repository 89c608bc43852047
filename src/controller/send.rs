//! Takes a planned request to the provider: fetches what it needs from the cluster, seals it, sends it.

use std::sync::Arc;

use jiff::Timestamp;

use super::Shared;
use crate::oauth::{Exchange, Failure, FailureKind, Problem, Reply, Texts, TlsMaterial};
use crate::template::Occasion;

pub struct Sent {
    /// The request as it went out, if it did.
    pub sealed: Option<Arc<Exchange>>,
    pub reply: Result<Reply, Failure>,
}

pub async fn send(shared: Arc<Shared>, planned: Arc<Exchange>, namespace: String) -> Sent {
    match Box::pin(prepare(&shared, &planned, &namespace)).await {
        Ok((sealed, tls)) => Sent {
            reply: shared.transport.send(&sealed, &tls).await,
            sealed: Some(sealed.into()),
        },
        // ConfigMaps and ServiceAccounts are not watched, so only trying again soon shows that one was mended.
        Err(problem) => Sent {
            sealed: None,
            reply: Err(Failure::new(FailureKind::Transient, problem)),
        },
    }
}

async fn prepare(
    shared: &Shared,
    planned: &Exchange,
    namespace: &str,
) -> Result<(Exchange, TlsMaterial), Problem> {
    let mut tls = planned.request.tls.clone();
    let settings = planned.config.spec.tls.as_ref();
    if let Some(reference) =
        settings.and_then(|tls| tls.ca_bundle.as_ref()?.config_map_key_ref.as_ref())
    {
        tls.ca_bundle = Some(shared.cluster.ca_bundle(namespace, reference).await?);
    }
    let mut minted = Texts::new();
    for mint in planned.mints() {
        minted.insert(
            mint.name.to_owned(),
            shared.cluster.mint(namespace, &mint, planned).await?,
        );
    }
    Ok((
        planned.sealed(
            Occasion {
                now: Timestamp::now(),
                nonce: rand::random(),
            },
            &minted,
        )?,
        tls,
    ))
}
