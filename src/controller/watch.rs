//! The watches that feed the cache: resources, providers, input Secrets and our own Secrets.
//!
//! Both kinds of Secret are selected by label, so unrelated Secrets cost nothing.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use futures::stream::{self, BoxStream, Stream, StreamExt};
use kube::runtime::watcher;
use kube::runtime::watcher::{Config, Event, Result};
use kube::{Api, Client};
use tokio_util::sync::CancellationToken;

use crate::api::names::{INPUT_LABEL, ROLE_LABEL};
use crate::k8s::{LeanSecret, Listable, RawProvider, RawResource, describe};

/// How many objects a page of a list has, and how long it may take. kube puts a deadline on a watch, but
/// none on a list.
#[derive(Clone, Copy)]
struct Paging {
    size: u32,
    timeout: Duration,
}

impl Paging {
    /// Small pages bound the memory of a list.
    const FIRST: Self = Self {
        size: 250,
        timeout: Duration::from_secs(30),
    };

    /// With fewer, a long list would outlast its continue token.
    const MIN_SIZE: u32 = 10;

    /// What to try after a page took too long: smaller pages, and in the end more patience.
    fn after_timeout(self) -> Self {
        let size = (self.size / 5).max(Self::MIN_SIZE);
        let timeout = if size < self.size {
            self.timeout
        } else {
            Duration::from_secs(90)
        };
        Self { size, timeout }
    }
}

/// Which resources this process looks after.
#[derive(Clone, Debug, Default)]
pub struct WatchScope {
    /// All of them, if empty.
    pub namespaces: BTreeSet<String>,
    pub selector: Option<String>,
    /// More namespaces, in which only providers and their input Secrets are read.
    pub provider_namespaces: BTreeSet<String>,
}

impl WatchScope {
    pub fn serves(&self, namespace: &str) -> bool {
        self.namespaces.is_empty() || self.namespaces.contains(namespace)
    }

    pub fn reads_providers_of(&self, namespace: &str) -> bool {
        self.serves(namespace) || self.provider_namespaces.contains(namespace)
    }

    /// Whether other processes may look after other resources in the same namespaces.
    pub fn is_shard(&self) -> bool {
        self.selector.is_some()
    }

    /// Each kind to watch, with its namespace. `None` stands for all.
    fn watches(&self) -> Vec<(Kind, Option<String>)> {
        const SERVED: [Kind; 4] = [
            Kind::Resources,
            Kind::Inputs,
            Kind::OwnSecrets,
            Kind::Providers,
        ];
        if self.namespaces.is_empty() {
            return SERVED.map(|kind| (kind, None)).into();
        }
        let mut watches = Vec::new();
        for namespace in &self.namespaces {
            watches.extend(SERVED.map(|kind| (kind, Some(namespace.clone()))));
        }
        for namespace in self.provider_namespaces.difference(&self.namespaces) {
            watches.extend(
                [Kind::Inputs, Kind::Providers].map(|kind| (kind, Some(namespace.clone()))),
            );
        }
        watches
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Resources,
    Inputs,
    OwnSecrets,
    Providers,
}

pub struct Change {
    pub kind: Kind,
    /// The namespace of the watch, if it has one.
    pub namespace: Option<String>,
    pub update: Update,
}

impl Change {
    pub fn ends_list(&self) -> bool {
        match &self.update {
            Update::Resource(event) => matches!(**event, Event::InitDone),
            Update::Input(event) | Update::OwnSecret(event) => matches!(**event, Event::InitDone),
            Update::Provider(event) => matches!(**event, Event::InitDone),
            Update::Refused => false,
        }
    }
}

pub enum Update {
    Resource(Box<Event<RawResource>>),
    Input(Box<Event<LeanSecret>>),
    OwnSecret(Box<Event<LeanSecret>>),
    Provider(Box<Event<RawProvider>>),
    /// The kind is not installed, or may not be read. The watch keeps trying.
    Refused,
}

pub fn all(client: &Client, scope: &WatchScope) -> BoxStream<'static, Change> {
    let selector = scope.selector.as_deref().unwrap_or_default();
    let input_label = format!("{INPUT_LABEL}=true");
    let mut resources_listed: HashMap<Option<String>, CancellationToken> = HashMap::new();
    let watches = scope.watches().into_iter().map(|(kind, namespace)| {
        let listed = resources_listed
            .entry(namespace.clone())
            .or_default()
            .clone();
        let namespace = namespace.as_deref();
        let changes = match kind {
            Kind::Resources => one(client, namespace, selector, kind, Update::Resource),
            Kind::Inputs => one(client, namespace, &input_label, kind, Update::Input),
            Kind::OwnSecrets => one(client, namespace, ROLE_LABEL, kind, Update::OwnSecret),
            // Every shard may have accounts of any provider.
            Kind::Providers => one(client, namespace, "", kind, Update::Provider),
        };
        if scope.is_shard() && namespace.is_none_or(|it| scope.serves(it)) {
            resources_first(changes, kind, listed)
        } else {
            changes
        }
    });
    stream::select_all(watches).boxed()
}

/// A shard keeps only the Secrets that its resources name, so it lists the resources first.
fn resources_first(
    changes: BoxStream<'static, Change>,
    kind: Kind,
    listed: CancellationToken,
) -> BoxStream<'static, Change> {
    match kind {
        Kind::Resources => {
            let note = move |change: &Change| {
                if change.ends_list() || matches!(change.update, Update::Refused) {
                    listed.cancel();
                }
            };
            changes.inspect(note).boxed()
        }
        Kind::Inputs | Kind::OwnSecrets => {
            let start = async move {
                listed.cancelled().await;
                changes
            };
            stream::once(start).flatten().boxed()
        }
        Kind::Providers => changes,
    }
}

fn one<K>(
    client: &Client,
    namespace: Option<&str>,
    labels: &str,
    kind: Kind,
    wrap: fn(Box<Event<K>>) -> Update,
) -> BoxStream<'static, Change>
where
    K: Listable + Send + 'static,
{
    let api = namespace.map_or_else(
        || Api::all(client.clone()),
        |it| Api::namespaced(client.clone(), it),
    );
    // The timeout bounds how long a watch can stall unnoticed.
    let config = Config::default().labels(labels).timeout(120);
    let namespace = namespace.map(str::to_owned);
    let start = move |size| watcher::<K>(api.clone(), config.clone().page_size(size)).boxed();
    let mut was_refused = false;
    let changes = restarting(start, Paging::FIRST).filter_map(move |event| {
        let is_refused = event.as_ref().is_err_and(is_refusal);
        let is_repeated = is_refused && was_refused;
        // Each attempt begins with `Init`, which shows nothing yet.
        if !matches!(event, Ok(Event::Init)) {
            was_refused = is_refused;
        }
        let namespace = namespace.clone();
        async move {
            let update = match event {
                Ok(event) => wrap(Box::new(event)),
                Err(error) => {
                    pause_after(&error, kind, namespace.as_deref(), is_repeated).await;
                    is_refused.then_some(Update::Refused)?
                }
            };
            Some(Change {
                kind,
                namespace,
                update,
            })
        }
    });
    changes.boxed()
}

/// The events of one watch after another, without end. `start` takes the size of a page.
fn restarting<K, F>(start: F, first: Paging) -> impl Stream<Item = Result<Event<K>>>
where
    F: Fn(u32) -> BoxStream<'static, Result<Event<K>>>,
{
    let watch = RestartingWatch {
        events: start(first.size),
        start,
        first,
        paging: first,
        is_listing: false,
    };
    stream::unfold(watch, |mut watch| async {
        Some((watch.next().await, watch))
    })
}

struct RestartingWatch<K, F> {
    start: F,
    events: BoxStream<'static, Result<Event<K>>>,
    first: Paging,
    paging: Paging,
    is_listing: bool,
}

impl<K, F: Fn(u32) -> BoxStream<'static, Result<Event<K>>>> RestartingWatch<K, F> {
    async fn next(&mut self) -> Result<Event<K>> {
        loop {
            let limit = if self.is_listing {
                self.paging.timeout
            } else {
                Duration::MAX
            };
            match tokio::time::timeout(limit, self.events.next()).await {
                Ok(Some(Ok(event))) => {
                    self.is_listing = matches!(event, Event::Init | Event::InitApply(_));
                    if !self.is_listing {
                        self.paging = self.first;
                    }
                    return Ok(event);
                }
                // After an error the API server may be one with an earlier state, where a resumed watch would
                // wait in silence for a version that is gone. So the next watch lists again.
                Ok(Some(Err(error))) => {
                    self.restart();
                    return Err(error);
                }
                Ok(None) => self.restart(),
                Err(_) => {
                    self.paging = self.paging.after_timeout();
                    tracing::warn!(
                        page_size = self.paging.size,
                        "a list request timed out and will be restarted"
                    );
                    self.restart();
                }
            }
        }
    }

    fn restart(&mut self) {
        self.events = (self.start)(self.paging.size);
        self.is_listing = false;
    }
}

async fn pause_after(
    error: &watcher::Error,
    kind: Kind,
    namespace: Option<&str>,
    is_repeated: bool,
) {
    let cause = cause(error);
    // An install that was made before providers existed goes on working, so this is said only once.
    if kind == Kind::Providers && is_refusal(error) {
        if is_repeated {
            tokio::time::sleep(Duration::from_secs(10)).await;
        } else {
            tracing::warn!(
                namespace,
                cause,
                "DestinationAuthProviders cannot be read, so providerRef does not work"
            );
        }
        return;
    }
    tracing::warn!(
        ?kind,
        namespace,
        cause,
        "a watch failed and will be restarted"
    );
    // kube's own backoff grows to a minute, during which a token Secret could go unrepaired.
    tokio::time::sleep(Duration::from_millis(rand::random_range(1000..3000))).await;
}

fn is_refusal(error: &watcher::Error) -> bool {
    let source = std::error::Error::source(error).and_then(|source| source.downcast_ref());
    matches!(source, Some(kube::Error::Api(status)) if [403, 404].contains(&status.code))
}

fn cause(error: &watcher::Error) -> String {
    match std::error::Error::source(error).and_then(|source| source.downcast_ref()) {
        Some(kube::Error::Api(status)) if status.is_not_found() => {
            "the CRD is not installed: run `destination-auth crd | kubectl apply -f -`".to_owned()
        }
        Some(error) => describe(error),
        None => error.to_string(),
    }
}

/// Which watches have listed their objects.
pub struct Progress {
    listed: BTreeSet<(Kind, Option<String>)>,
    /// Those that have neither listed nor been refused.
    pending: BTreeSet<(Kind, Option<String>)>,
}

impl Progress {
    pub fn new(scope: &WatchScope) -> Self {
        Self {
            listed: BTreeSet::new(),
            pending: scope.watches().into_iter().collect(),
        }
    }

    /// Whether all that can be read has been listed.
    pub fn is_complete(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether every provider and input Secret that can be read has been listed.
    pub fn has_providers(&self) -> bool {
        let mut pending = self.pending.iter();
        !pending.any(|(kind, _)| matches!(kind, Kind::Providers | Kind::Inputs))
    }

    /// Returns whether anything has changed.
    pub fn note(&mut self, change: &Change) -> bool {
        let is_done = change.ends_list();
        if !is_done && !matches!(change.update, Update::Refused) {
            return false;
        }
        let watch = (change.kind, change.namespace.clone());
        let was_pending = self.pending.remove(&watch);
        (is_done && self.listed.insert(watch)) || was_pending
    }

    /// Whether the resources and Secrets of `namespace` have been listed.
    pub fn covers(&self, namespace: &str) -> bool {
        self.has_listed(None) || self.has_listed(Some(namespace))
    }

    /// Whether those of any namespace have.
    pub fn covers_any(&self) -> bool {
        let mut listed = self.listed.iter();
        listed.any(|(_, namespace)| self.has_listed(namespace.as_deref()))
    }

    fn has_listed(&self, namespace: Option<&str>) -> bool {
        let watch = |kind| (kind, namespace.map(str::to_owned));
        [Kind::Resources, Kind::Inputs, Kind::OwnSecrets]
            .into_iter()
            .all(|kind| self.listed.contains(&watch(kind)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const IMPATIENT: Paging = Paging {
        timeout: Duration::ZERO,
        ..Paging::FIRST
    };

    #[tokio::test]
    async fn a_list_that_is_too_slow_gets_smaller_pages_until_it_has_ended() {
        let sizes = parking_lot::Mutex::new(Vec::new());
        let start = |size| {
            sizes.lock().push(size);
            let mut events = vec![Ok(Event::Init), Ok(Event::InitApply(()))];
            if size == Paging::MIN_SIZE {
                events.push(Ok(Event::InitDone));
                events.push(Err(kube::runtime::watcher::Error::NoResourceVersion));
            }
            stream::iter(events).chain(stream::pending()).boxed()
        };
        let until_error =
            restarting(start, IMPATIENT).take_while(|event| std::future::ready(event.is_ok()));
        assert_eq!(until_error.count().await, 7);
        assert_eq!(*sizes.lock(), [250, 50, 10, 250]);
    }

    #[tokio::test]
    async fn silence_does_not_end_a_watch() {
        let start = |_| {
            let listed = stream::iter([Ok(Event::<()>::InitDone)]);
            listed.chain(stream::pending()).boxed()
        };
        let two_events = restarting(start, IMPATIENT).take(2).count();
        let waited = tokio::time::timeout(Duration::from_millis(200), two_events);
        assert!(waited.await.is_err());
    }
}
