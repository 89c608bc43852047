//! The watches that feed the cache: resources, input Secrets and our own Secrets.
//!
//! Both kinds of Secret are selected by label, so unrelated Secrets cost nothing.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::time::Duration;

use futures::stream::{self, BoxStream, Stream, StreamExt};
use k8s_openapi::NamespaceResourceScope;
use kube::runtime::watcher::{Config, Event, Result, watcher};
use kube::{Api, Client};
use serde::de::DeserializeOwned;

use crate::api::names::{INPUT_LABEL, ROLE_LABEL};
use crate::k8s::{LeanSecret, RawResource, describe};

/// How long one page of a list may take. kube puts a deadline on a watch, but none on a list.
const PAGE_TIMEOUT: Duration = Duration::from_secs(30);

/// Which resources this process looks after.
#[derive(Clone, Debug, Default)]
pub struct WatchScope {
    /// All of them, if empty.
    pub namespaces: BTreeSet<String>,
    pub selector: Option<String>,
}

impl WatchScope {
    fn parts(&self) -> Vec<Option<String>> {
        if self.namespaces.is_empty() {
            vec![None]
        } else {
            self.namespaces.iter().cloned().map(Some).collect()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Resources,
    Inputs,
    OwnSecrets,
}

pub struct Change {
    pub kind: Kind,
    /// The namespace of the watch, if it has one.
    pub namespace: Option<String>,
    pub update: Update,
}

pub enum Update {
    Resource(Box<Event<RawResource>>),
    Input(Box<Event<LeanSecret>>),
    OwnSecret(Box<Event<LeanSecret>>),
}

pub fn all(client: &Client, scope: &WatchScope) -> BoxStream<'static, Change> {
    let watches = scope.parts().into_iter().flat_map(|namespace| {
        let selector = scope.selector.as_deref().unwrap_or_default();
        let namespace = namespace.as_deref();
        [
            one(
                client,
                namespace,
                selector,
                Kind::Resources,
                Update::Resource,
            ),
            one(
                client,
                namespace,
                &format!("{INPUT_LABEL}=true"),
                Kind::Inputs,
                Update::Input,
            ),
            one(
                client,
                namespace,
                ROLE_LABEL,
                Kind::OwnSecrets,
                Update::OwnSecret,
            ),
        ]
    });
    stream::select_all(watches).boxed()
}

fn one<K>(
    client: &Client,
    namespace: Option<&str>,
    labels: &str,
    kind: Kind,
    wrap: fn(Box<Event<K>>) -> Update,
) -> BoxStream<'static, Change>
where
    K: kube::Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + DeserializeOwned
        + Debug
        + Send
        + 'static,
{
    let api = namespace.map_or_else(
        || Api::all(client.clone()),
        |it| Api::namespaced(client.clone(), it),
    );
    // The timeout bounds how long a watch can stall unnoticed. Small pages bound the memory of a list.
    let config = Config::default().labels(labels).timeout(120).page_size(250);
    let namespace = namespace.map(str::to_owned);
    let start = move || {
        until_error_or_hung_list(
            watcher::<K>(api.clone(), config.clone()).boxed(),
            PAGE_TIMEOUT,
        )
    };
    let changes = stream::repeat_with(start)
        .flatten()
        .filter_map(move |event| {
            let namespace = namespace.clone();
            async move {
                if let Err(error) = &event {
                    tracing::warn!(
                        ?kind,
                        namespace,
                        cause = cause(error),
                        "a watch failed and will be restarted"
                    );
                    // kube's own backoff grows to a minute, during which a token Secret could go unrepaired.
                    tokio::time::sleep(Duration::from_millis(rand::random_range(1000..3000))).await;
                }
                Some(Change {
                    kind,
                    namespace,
                    update: wrap(Box::new(event.ok()?)),
                })
            }
        });
    changes.boxed()
}

fn until_error_or_hung_list<K: Send + 'static>(
    events: BoxStream<'static, Result<Event<K>>>,
    deadline: Duration,
) -> impl Stream<Item = Result<Event<K>>> {
    stream::unfold(
        (events, Duration::MAX),
        move |(mut events, limit)| async move {
            let Ok(event) = tokio::time::timeout(limit, events.next()).await else {
                tracing::warn!("a list got no answer and will be restarted");
                return None;
            };
            // After an error the API server may be one with an earlier state, where a resumed watch would
            // wait in silence for a version that is gone. So the stream ends, and the next one lists again.
            let events = if matches!(event, Some(Err(_))) {
                stream::empty().boxed()
            } else {
                events
            };
            let is_listing = matches!(event, Some(Ok(Event::Init | Event::InitApply(_))));
            Some((
                event?,
                (events, if is_listing { deadline } else { Duration::MAX }),
            ))
        },
    )
}

fn cause(error: &kube::runtime::watcher::Error) -> String {
    match std::error::Error::source(error).and_then(|source| source.downcast_ref()) {
        Some(kube::Error::Api(status)) if status.is_not_found() => {
            "the CRD is not installed: run `destination-auth crd | kubectl apply -f -`".to_owned()
        }
        Some(error) => describe(error),
        None => error.to_string(),
    }
}

/// Which watches have listed their objects.
#[derive(Default)]
pub struct Progress {
    listed: BTreeSet<(Kind, Option<String>)>,
}

impl Progress {
    pub fn note(&mut self, change: &Change) {
        let is_done = match &change.update {
            Update::Resource(event) => matches!(**event, Event::InitDone),
            Update::Input(event) | Update::OwnSecret(event) => matches!(**event, Event::InitDone),
        };
        if is_done {
            self.listed.insert((change.kind, change.namespace.clone()));
        }
    }

    /// Whether all three watches that cover `namespace` have.
    pub fn covers(&self, namespace: Option<&String>) -> bool {
        [Kind::Resources, Kind::Inputs, Kind::OwnSecrets]
            .iter()
            .all(|kind| self.listed.contains(&(*kind, namespace.cloned())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn silence_ends_a_list_but_not_a_watch() {
        for (last, ends) in [
            (Event::Init, true),
            (Event::InitApply(()), true),
            (Event::InitDone, false),
        ] {
            let events = stream::iter([Ok(last)]).chain(stream::pending()).boxed();
            let drained = until_error_or_hung_list(events, Duration::ZERO).count();
            assert_eq!(
                tokio::time::timeout(Duration::from_millis(200), drained)
                    .await
                    .is_ok(),
                ends
            );
        }
    }
}
