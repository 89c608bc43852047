//! Runs the worst resources beside healthy ones. Start with `make bench PARTS=containment`.

#![allow(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a panic is how the run fails"
)]

mod cases;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "parts of it are for the integration tests")]
mod common;
mod provider;
mod watch;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use futures::future::join_all;
use k8s_openapi::api::core::v1::Secret;
use kube::api::DeleteParams;
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use self::cases::Case;
use self::common::cluster::{Cluster, create};
use self::common::merged;
use self::common::operator::{Launch, Operator};
use self::common::provider::Provider;
use self::common::status::Status;
use self::common::wait::eventually;

/// They are created apart, so that one of them is due at almost any moment.
const HEALTHY: usize = 6;
const TOGETHER: usize = 20;
/// How long a case may take to reach its status.
const PATIENCE: Duration = Duration::from_mins(1);

#[derive(Parser)]
struct Options {
    #[arg(long)]
    binary: PathBuf,
    #[arg(long)]
    log: PathBuf,
    /// Run only the rounds whose name contains this
    #[arg(long, default_value = "")]
    only: String,
}

struct Bench {
    cluster: Cluster,
    operator: Operator,
    origin: String,
    healthy: Vec<String>,
}

#[tokio::main]
async fn main() -> ExitCode {
    let options = Options::parse();
    let cases = cases::all();
    let bench = Bench::start(&options, &cases).await;

    let mut rounds: Vec<_> = cases
        .iter()
        .map(|case| (case.name.to_owned(), vec![case], 4))
        .collect();
    let mixed = cases.iter().cycle().take(TOGETHER).collect();
    rounds.push((format!("{TOGETHER}-mixed"), mixed, 20));
    for case in &cases {
        rounds.push((
            format!("{TOGETHER}-{}", case.name),
            vec![case; TOGETHER],
            20,
        ));
    }
    rounds.retain(|(name, ..)| name.contains(&options.only));
    assert!(!rounds.is_empty(), "no round has such a name");

    println!(
        "| Beside | Least time left of a 10 s token | Slowest `/livez` | Oldest Lease | Peak memory |"
    );
    println!("|---|---|---|---|---|");
    let mut failures = Vec::new();
    for (name, cases, seconds) in rounds {
        let found = bench
            .round(&name, &cases, Duration::from_secs(seconds))
            .await;
        failures.extend(
            found
                .into_iter()
                .map(|failure| format!("{name}: {failure}")),
        );
    }
    for failure in &failures {
        println!("FAILED: {failure}");
    }
    if !failures.is_empty() {
        return ExitCode::FAILURE;
    }
    println!(
        "Passed: no healthy token expired, /livez answered within a second, the Lease was kept, and memory stayed under the chart's limit."
    );
    ExitCode::SUCCESS
}

impl Bench {
    async fn start(options: &Options, cases: &[Case]) -> Self {
        let cluster = Cluster::with_new_namespace().await;
        let kubeconfig = cluster.create_operator_account().await;
        let launch = Launch::new(&options.binary)
            .flag("--allow-loopback")
            .flag("--leader-elect")
            .log_to(options.log.clone());
        let mut bench = Self {
            operator: Operator::new(launch, &cluster.namespace, &kubeconfig),
            cluster,
            origin: provider::start(cases).await,
            healthy: Vec::new(),
        };
        bench.operator.start().await;

        let provider = Provider::start().await;
        provider.respond(|request| request.token(json!({"expires_in": 10})));
        bench.create_input("client", json!({})).await;
        for number in 0..HEALTHY {
            let name = format!("healthy-{number}");
            let mut spec = provider.spec(json!({}));
            if number % 2 == 1 {
                spec["target"] =
                    json!({"template": {"header": "Token {{ authData.accessToken }}"}});
            }
            bench.create_resource(&name, spec).await;
            eventually(&name, async || bench.shows(&name, None).await).await;
            bench.healthy.push(name);
            sleep(Duration::from_millis(900)).await;
        }
        bench
    }

    /// Prints a row of figures, and returns what failed.
    async fn round(&self, round: &str, cases: &[&Case], hold: Duration) -> Vec<String> {
        let names: Vec<_> = (0..cases.len())
            .map(|at| format!("bad-{round}-{at}"))
            .collect();
        let load = async {
            for (name, case) in names.iter().zip(cases) {
                self.create_input(&format!("{name}-input"), case.input.clone())
                    .await;
            }
            let each = names
                .iter()
                .zip(cases)
                .map(|(name, case)| self.apply(name, case));
            let (unexpected, ()) = tokio::join!(join_all(each), sleep(hold));
            self.delete(&names).await;
            unexpected
        };
        let (unexpected, figures) =
            watch::during(load, &self.cluster, &self.operator, &self.healthy).await;
        println!(
            "| {round} | {:.1} s | {:.0} ms | {:.1} s | {:.0} MiB |",
            figures.token_left,
            figures.livez * 1000.0,
            figures.lease_age,
            figures.memory
        );
        let failures = figures.failures().into_iter().map(str::to_owned);
        failures
            .chain(unexpected.into_iter().filter_map(Result::err))
            .collect()
    }

    /// Fails unless the resource reaches the status that the case is written for.
    async fn apply(&self, name: &str, case: &Case) -> Result<(), String> {
        let url = format!("{}/{}", self.origin, case.name);
        self.create_resource(name, case.spec_for(&url, &format!("{name}-input")))
            .await;
        let reached = timeout(PATIENCE, async {
            while self.shows(name, case.reason).await.is_err() {
                sleep(Duration::from_secs(1)).await;
            }
        });
        match reached.await {
            Ok(()) => Ok(()),
            Err(_) => self.shows(name, case.reason).await,
        }
    }

    async fn shows(&self, name: &str, reason: Option<&str>) -> Result<(), String> {
        let status = Status::of(&self.cluster.auths().get(name).await.unwrap());
        let is_shown = match reason {
            Some(reason) => status.is_false_because("Renewable", reason),
            None => status["secretName"].is_string() && status["expiresAt"].is_string(),
        };
        if is_shown {
            return Ok(());
        }
        Err(format!(
            "{name} should show {}, and says {:?}",
            reason.unwrap_or("a token"),
            status.message("Ready")
        ))
    }

    async fn create_resource(&self, name: &str, spec: Value) {
        let mut resource = json!({"apiVersion": "destinationauth.dev/v1", "kind": "DestinationAuth", "metadata": {"name": name}});
        resource["spec"] = spec;
        create(&self.cluster.auths(), resource).await;
    }

    async fn create_input(&self, name: &str, values: Value) {
        let values = merged(
            json!({"clientId": "client", "clientSecret": "client-secret"}),
            values,
        );
        let metadata = json!({"name": name, "labels": {"destinationauth.dev/input": "true"}});
        create(
            &self.cluster.api::<Secret>(),
            json!({"metadata": metadata, "stringData": values}),
        )
        .await;
    }

    /// No garbage collector runs here, so the Secrets are deleted too.
    async fn delete(&self, names: &[String]) {
        let params = DeleteParams::default();
        for name in names {
            self.cluster.auths().delete(name, &params).await.unwrap();
        }
        // A request that is under way still writes its token.
        sleep(Duration::from_secs(1)).await;
        let secrets = self.cluster.api::<Secret>();
        for name in names {
            secrets.delete(name, &params).await.ok();
            secrets
                .delete(&format!("{name}-input"), &params)
                .await
                .unwrap();
        }
    }
}
