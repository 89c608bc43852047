//! Workers that panic or start early, between a provider on loopback and an API server that accepts every write.

use std::convert::Infallible;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use axum::routing::post;
use jiff::Timestamp;
use k8s_openapi::api::core::v1::Secret;
use kube::client::Body;
use kube::runtime::watcher::Event;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tokio_util::task::TaskTracker;

use super::startup::{Grant, Startup, confirm};
use super::watch::{Change, Kind, Progress, Update, WatchScope};
use super::{Cache, Cluster, CompletedRequest, Leadership, Observer, Settings, Shared, Term, task};
use crate::oauth::testing;
use crate::state::{Content, StoredSecret};
use crate::transport::{HostLimiter, OutboundPolicy, Transport};

#[derive(Clone, Copy, PartialEq)]
enum Panic {
    /// The provider has rotated the refresh token, and has yet to respond.
    DuringRequest,
    /// The only copy of the new refresh token is in memory.
    AfterResponse,
}

#[derive(Default)]
struct World {
    planned: Mutex<Option<Panic>>,
    panics: AtomicUsize,
    panicked: Notify,
    published: Notify,
    /// The refresh tokens that the provider got.
    sent: Mutex<Vec<String>>,
    cache: Arc<Cache>,
    version: AtomicUsize,
    /// A read finds a Secret, whatever its name.
    finds_secrets: AtomicBool,
}

impl World {
    fn panic_if(&self, now: Panic) {
        let planned = self.planned.lock().take_if(|planned| *planned == now);
        assert!(planned.is_none(), "the panic that the test planned");
    }

    async fn provider(&self, form: &str, wake_worker: &Notify) -> String {
        let mut pairs = form_urlencoded::parse(form.as_bytes());
        let (_, token) = pairs.find(|(name, _)| name == "refresh_token").unwrap();
        self.sent.lock().push(token.into());
        if *self.planned.lock() == Some(Panic::DuringRequest) {
            wake_worker.notify_one();
            self.panicked.notified().await;
        }
        let number = self.sent.lock().len();
        json!({"access_token": "a", "refresh_token": format!("r{number}"), "expires_in": 900})
            .to_string()
    }

    async fn api_server(&self, request: http::Request<Body>) -> http::Response<Body> {
        let is_secret = request.uri().path().contains("/secrets");
        let body = request.into_body().collect_bytes().await.unwrap();
        let (code, mut object) = match serde_json::from_slice::<Value>(&body) {
            Ok(object) => (200, object),
            Err(_) if self.finds_secrets.load(Ordering::SeqCst) => {
                return http::Response::new(Body::from(br#"{"metadata": {}}"#.to_vec()));
            }
            Err(_) => (404, json!({"code": 404, "reason": "NotFound"})),
        };
        let version = self.version.fetch_add(1, Ordering::SeqCst) + 2;
        object["metadata"]["resourceVersion"] = version.to_string().into();
        if is_secret && code == 200 {
            object["metadata"]["namespace"] = "team".into();
            let event = Event::Apply(serde_json::from_value(object.clone()).unwrap());
            self.cache
                .apply(change(Kind::OwnSecrets, Update::OwnSecret(event.into())));
            let secret: Secret = serde_json::from_value(object.clone()).unwrap();
            if matches!(StoredSecret::from(secret).content, Content::Token(_)) {
                self.published.notify_one();
            }
        }
        let body = Body::from(object.to_string().into_bytes());
        http::Response::builder().status(code).body(body).unwrap()
    }
}

impl Leadership for World {
    fn is_current(&self) -> bool {
        if !self.sent.lock().is_empty() {
            self.panic_if(Panic::DuringRequest);
        }
        true
    }
}

impl Observer for World {
    fn synced(&self) {}

    fn request_completed(&self, _: &CompletedRequest) {
        self.panic_if(Panic::AfterResponse);
    }

    fn task_panicked(&self) {
        self.panics.fetch_add(1, Ordering::SeqCst);
        self.panicked.notify_one();
    }
}

fn change(kind: Kind, update: Update) -> Change {
    Change {
        kind,
        namespace: None,
        update,
    }
}

async fn start_worker(world: &Arc<World>) -> Arc<Shared> {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let spec = testing::spec(json!({
        "grant": "OAUTH2_AUTHORIZATION_CODE",
        "accessTokenUrl": format!("http://{}/", listener.local_addr().unwrap()),
        "allowInsecureHttp": true,
        "authData": [{"name": "refreshToken", "value": "r0"}],
    }));
    let metadata = json!({"namespace": "team", "name": "app", "uid": "uid", "resourceVersion": "1", "generation": 1});
    let resource = json!({"metadata": metadata, "spec": spec}).to_string();
    let event = Event::Apply(serde_json::from_str(&resource).unwrap());
    let added = change(Kind::Resources, Update::Resource(event.into()));
    let entry = world.cache.apply(added).unwrap();

    let (provider, wake_worker) = (Arc::clone(world), Arc::clone(&entry.notify));
    let respond = async move |form: String| provider.provider(&form, &wake_worker).await;
    tokio::spawn(
        axum::serve(listener, axum::Router::new().route("/", post(respond))).into_future(),
    );

    let term = term(world);
    task::spawn(&term, entry);
    Arc::clone(&term.shared)
}

fn term(world: &Arc<World>) -> Arc<Term> {
    let api_server = Arc::clone(world);
    let service = tower::service_fn(move |request| {
        let api_server = Arc::clone(&api_server);
        async move { Ok::<_, Infallible>(api_server.api_server(request).await) }
    });
    let shared = Arc::new(Shared {
        installation: String::new(),
        cluster: Cluster::new(kube::Client::new(service, "team"), "test".into()),
        transport: Transport::without_proxies(OutboundPolicy {
            allow_loopback: true,
            allowed_hosts: None,
        }),
        host_limiter: HostLimiter::new(NonZeroUsize::MIN),
        settings: Settings::default(),
        turns: Arc::default(),
        workers: TaskTracker::new(),
        observer: world.clone(),
    });
    Term::new(shared, Arc::clone(&world.cache), world.clone())
}

#[tokio::test]
async fn a_worker_that_panics_stores_the_refresh_token_and_is_restarted() {
    let run = async |panic| {
        let world = Arc::new(World::default());
        *world.planned.lock() = Some(panic);
        let shared = start_worker(&world).await;
        world.published.notified().await;
        assert_eq!(*world.sent.lock(), ["r0", "r1"]);
        assert_eq!(world.panics.load(Ordering::SeqCst), 1);

        world.cache.close();
        shared.workers.close();
        shared.workers.wait().await;
    };
    let both = async { tokio::join!(run(Panic::DuringRequest), run(Panic::AfterResponse)) };
    tokio::time::timeout(Duration::from_secs(25), both)
        .await
        .unwrap();
}

#[tokio::test]
async fn only_an_urgent_token_whose_secrets_are_accounted_for_starts_before_the_lists_end() {
    let stored: Value = serde_json::from_str(include_str!("../../tests/formats/1.json")).unwrap();
    let world = Arc::new(World::default());
    let (term, progress) = (term(&world), Progress::new(&WatchScope::default()));
    let list_secret = |name: &str| {
        let event = Event::InitApply(serde_json::from_value(stored[name].clone()).unwrap());
        let listed = change(Kind::OwnSecrets, Update::OwnSecret(event.into()));
        world.cache.apply(listed);
    };
    let event = Event::InitApply(serde_json::from_str(&stored["resource"].to_string()).unwrap());
    let listed = change(Kind::Resources, Update::Resource(event.into()));
    let mut startup = Startup::new(&term);
    startup.add(world.cache.apply(listed).unwrap(), &progress);
    // The token expires at 01:04:11.
    let check = async |startup: &Startup, time: &str| {
        let now = format!("2026-12-19T{time}Z").parse().unwrap();
        let (entry, observed) = startup.urgent(&progress, now).pop()?;
        Some(confirm(&term, entry, observed).await)
    };

    assert!(check(&startup, "01:04:00").await.is_none());
    list_secret("token");
    assert!(check(&startup, "01:00:00").await.is_none());
    let without_grant = check(&startup, "01:04:00").await;
    assert!(matches!(without_grant, Some((_, Grant::AccountedFor))));

    world.finds_secrets.store(true, Ordering::SeqCst);
    let (entry, grant) = check(&startup, "01:04:00").await.unwrap();
    startup.start_early(entry, &grant);
    assert!(startup.is_waiting(), "the grant is unseen");
    assert!(
        check(&startup, "01:04:00").await.is_none(),
        "it is read once"
    );
    list_secret("grant");
    let (entry, grant) = check(&startup, "01:04:00").await.unwrap();

    // The task stops at its first step.
    world.cache.close();
    startup.start_early(entry, &grant);
    assert_eq!(term.shared.workers.len(), 1);
    assert!(!startup.is_waiting());
}

#[test]
fn before_a_worker_starts_metrics_take_the_times_from_the_secret_unless_its_list_is_stuck() {
    let mut stored: Value =
        serde_json::from_str(include_str!("../../tests/formats/1.json")).unwrap();
    stored["resource"]["status"]["issuedAt"] = json!("2026-12-18T00:00:00Z");
    stored["resource"]["status"]["expiresAt"] = json!("2026-12-18T01:00:00Z");
    let cache = Cache::default();
    let event = Event::InitApply(serde_json::from_str(&stored["resource"].to_string()).unwrap());
    cache.apply(change(Kind::Resources, Update::Resource(event.into())));
    let after = |seconds| {
        cache
            .resources(Timestamp::from_second(seconds).unwrap())
            .remove(0)
    };
    assert_eq!(after(1).status.expires_at, None);
    assert!(after(120).status.expires_at.is_some(), "the list is stuck");

    let event = Event::InitApply(serde_json::from_value(stored["token"].clone()).unwrap());
    cache.apply(change(Kind::OwnSecrets, Update::OwnSecret(event.into())));
    let shown = after(2);
    let expiry = shown.status.expires_at.as_ref().unwrap().0;
    assert!(expiry.to_string().starts_with("2026-12-19T01:04:11"));
    assert!(shown.is_unwritten);
    assert_eq!(shown.status.next_refresh_at, shown.status.expires_at);
}
