//! Prometheus metrics. Those about a resource are read from the cache at each scrape, so a series
//! leaves with its resource, and only the leader has any.

use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use parking_lot::Mutex;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::DescriptorEncoder;
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use crate::api::{CONFIGURED, READY, RENEWABLE, Reason, Status};
use crate::controller::{Cache, CompletedRequest, count_accounts};

const BUCKETS: [f64; 12] = [
    0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 120.0,
];

type TimeOf = fn(&Status) -> Option<&Time>;
const TIMES: [(&str, &str, TimeOf); 4] = [
    (
        "token_issued_timestamp_seconds",
        "When the token was requested.",
        |status| status.issued_at.as_ref(),
    ),
    (
        "token_expiry_timestamp_seconds",
        "When the token expires.",
        |status| status.expires_at.as_ref(),
    ),
    (
        "next_refresh_timestamp_seconds",
        "When the next request is due.",
        |status| status.next_refresh_at.as_ref(),
    ),
    (
        "refresh_token_expiry_timestamp_seconds",
        "When the refresh token expires.",
        |status| status.refresh_token_expires_at.as_ref(),
    ),
];

pub struct Metrics {
    registry: Registry,
    requests: Family<[(&'static str, String); 1], Counter>,
    duration: Histogram,
    lateness: Histogram,
    panics: Counter,
    overloaded: Gauge,
    leader: Leader,
}

/// The cache, while this process leads.
#[derive(Clone, Default)]
struct Leader(Arc<Mutex<Option<Arc<Cache>>>>);

impl Metrics {
    pub fn new() -> Self {
        let (requests, leader) = (Family::<_, Counter>::default(), Leader::default());
        let (duration, lateness) = (Histogram::new(BUCKETS), Histogram::new(BUCKETS));
        // A counter that first appears at 1 shows no increase.
        for outcome in [
            Reason::TokenIssued,
            Reason::ProviderUnavailable,
            Reason::ProviderRejected,
            Reason::ValidationFailed,
        ] {
            requests
                .get_or_create(&[("outcome", outcome.to_string())])
                .inc_by(0);
        }
        let mut registry = Registry::with_prefix("destination_auth");
        registry.register(
            "token_requests",
            "Requests to providers, by outcome",
            requests.clone(),
        );
        registry.register(
            "token_request_duration_seconds",
            "How long providers took to respond",
            duration.clone(),
        );
        registry.register(
            "renewal_lateness_seconds",
            "How long after its planned time a request was sent",
            lateness.clone(),
        );
        let panics = Counter::default();
        registry.register(
            "task_panics",
            "Tasks that panicked and were restarted",
            panics.clone(),
        );
        let overloaded = Gauge::default();
        registry.register(
            "overloaded",
            "1 while token requests are late although routine status writes wait for them",
            overloaded.clone(),
        );
        registry.register_collector(Box::new(leader.clone()));
        Self {
            registry,
            requests,
            duration,
            lateness,
            panics,
            overloaded,
            leader,
        }
    }

    pub fn set_leader_cache(&self, cache: Option<Arc<Cache>>) {
        *self.leader.0.lock() = cache;
    }

    pub fn record(&self, request: &CompletedRequest) {
        self.requests
            .get_or_create(&[("outcome", request.reason.to_string())])
            .inc();
        self.duration.observe(request.duration.as_secs_f64());
        if let Some(lateness) = request.lateness {
            self.lateness.observe(lateness.as_secs_f64());
        }
    }

    pub fn record_panic(&self) {
        self.panics.inc();
    }

    pub fn set_overloaded(&self, is_overloaded: bool) {
        self.overloaded.set(is_overloaded.into());
    }

    pub fn encode(&self, out: &mut impl fmt::Write) -> fmt::Result {
        prometheus_client::encoding::text::encode(out, &self.registry)
    }
}

impl Collector for Leader {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let cache = self.0.lock().clone();
        let help = "1 while this process is the one that renews tokens.";
        encoder
            .encode_descriptor("leader", help, None, MetricType::Gauge)?
            .encode_gauge(&i64::from(cache.is_some()))?;

        if let Some(cache) = &cache {
            encode_providers(cache, &mut encoder)?;
        }

        let resources = cache
            .map(|cache| cache.resources(Timestamp::now()))
            .unwrap_or_default();
        let deferred = resources.iter().filter(|it| it.is_unwritten);
        let help = "Resources whose status is behind their token Secret.";
        encoder
            .encode_descriptor("deferred_status_writes", help, None, MetricType::Gauge)?
            .encode_gauge(&i64::try_from(deferred.count()).unwrap_or(i64::MAX))?;

        // Prometheus gives the label `namespace` to the operator's own.
        let labelled = resources.iter().map(|it| {
            (
                &it.status,
                [
                    ("resource_namespace", &*it.resource.key.namespace),
                    ("name", &*it.resource.key.name),
                ],
            )
        });
        for (name, help, time_of) in TIMES {
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Gauge)?;
            for (time, labels) in labelled
                .clone()
                .filter_map(|(status, labels)| Some((time_of(status)?, labels)))
            {
                family
                    .encode_family(&labels)?
                    .encode_gauge(&time.0.as_second())?;
            }
        }

        let help = "1 if the condition is true and 0 if it is false, with its reason.";
        let mut family = encoder.encode_descriptor("condition", help, None, MetricType::Gauge)?;
        for (status, [namespace, name]) in labelled {
            // Whoever may write status must not get to write the scrape, so the reason is parsed, not copied.
            let Some(reason) = status.reason() else {
                continue;
            };
            for kind in [READY, RENEWABLE] {
                let holds = status.is(kind);
                let reason = if holds { Reason::TokenIssued } else { reason }.to_string();
                let labels = [namespace, name, ("type", kind), ("reason", &reason)];
                family
                    .encode_family(&labels)?
                    .encode_gauge(&i64::from(holds))?;
            }
        }
        Ok(())
    }
}

fn encode_providers(cache: &Cache, encoder: &mut DescriptorEncoder) -> fmt::Result {
    let providers = cache.providers();
    // Prometheus would add up the accounts of all shards again, so each counts only its own.
    let labelled = providers.iter().map(|(cached, accounts)| {
        let key = &cached.provider.manifest.key;
        (
            &cached.status,
            count_accounts(accounts),
            [
                ("resource_namespace", &*key.namespace),
                ("name", &*key.name),
            ],
        )
    });

    let help = "1 if the provider is ready and 0 if it is not, with its reason.";
    let mut family = encoder.encode_descriptor("provider_ready", help, None, MetricType::Gauge)?;
    for (status, _, [namespace, name]) in labelled
        .clone()
        .filter(|(status, ..)| status.ready().is_some())
    {
        let reason = status.reason().map(|reason| reason.to_string());
        let labels = [
            namespace,
            name,
            ("reason", reason.as_deref().unwrap_or(CONFIGURED)),
        ];
        family
            .encode_family(&labels)?
            .encode_gauge(&i64::from(reason.is_none()))?;
    }

    let help = "The provider's accounts that this process reconciles.";
    let mut family =
        encoder.encode_descriptor("provider_accounts", help, None, MetricType::Gauge)?;
    for (_, counts, [namespace, name]) in labelled {
        for (state, count) in [("ready", counts.ready), ("failing", counts.failing)] {
            family
                .encode_family(&[namespace, name, ("state", state)])?
                .encode_gauge(&i64::from(count))?;
        }
    }
    Ok(())
}

impl fmt::Debug for Leader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Leader")
    }
}
