//! Injects faults into two replicas, and accounts for every refresh token. Start with `make chaos`.

#![allow(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a panic is how the run fails"
)]

mod audit;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "parts of it are for the integration tests")]
mod common;
mod deployment;
mod expiry;
mod faults;
mod ledger;
mod report;

use std::{
    collections::BTreeMap,
    fs,
    panic::AssertUnwindSafe,
    path::PathBuf,
    process::ExitCode,
    time::{Duration, Instant},
};

use clap::Parser;
use futures::FutureExt;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};
use serde_json::json;

use self::common::wait::poll;
use self::deployment::{Deployment, LONGEST_LIFETIME};
use self::expiry::{Cause, Expired};
use self::faults::{Fault, Injector};
use self::report::Injection;

#[derive(Parser)]
#[command(name = "tools/chaos", bin_name = "tools/chaos")]
struct Options {
    #[arg(long, default_value_t = 10.0)]
    minutes: f64,
    /// Fixes the order and length of the faults
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[arg(long, default_value_t = 200)]
    resources: usize,
    #[arg(long, hide = true)]
    binary: PathBuf,
    #[arg(long, hide = true)]
    logs: PathBuf,
}

#[tokio::main]
async fn main() -> ExitCode {
    let options = Options::parse();
    fs::create_dir_all(&options.logs).unwrap();
    let deployment = Deployment::start(&options.binary, &options.logs, options.seed).await;
    let mut injector = Injector::new(&deployment, StdRng::seed_from_u64(options.seed));

    // The ledger is written and checked even after a wait has timed out.
    let expired = Expired::default();
    let outcome = tokio::select! {
      outcome = AssertUnwindSafe(run(&deployment, &mut injector, &options)).catch_unwind() => outcome,
      () = expiry::watch(&deployment, &expired) => unreachable!(),
    };
    let mut failures = match outcome {
        Ok(lost) => [deployment.leaks().await, lost].concat(),
        Err(_) => vec!["the run stopped early, for the reason above".to_owned()],
    };
    let entries = deployment.ledger.lock().entries.clone();
    let lines: Vec<_> = entries
        .iter()
        .map(|it| format!("{}\n", json!(it)))
        .collect();
    fs::write(options.logs.join("ledger.jsonl"), lines.concat()).unwrap();

    failures.extend(audit::violations(&entries, &injector.kills));
    failures.extend(unexplained_expiries(&expired, &deployment, &injector));
    for failure in &failures {
        println!("FAILED: {failure}");
    }
    if !failures.is_empty() {
        return ExitCode::FAILURE;
    }
    println!(
        "Passed: only a SIGKILL with no grace period cost a grant, and a documented limit explains every expired token."
    );
    ExitCode::SUCCESS
}

fn unexplained_expiries(
    expired: &Expired,
    deployment: &Deployment,
    injector: &Injector,
) -> Vec<String> {
    let ledger = deployment.ledger.lock();
    let mut counts = BTreeMap::<Cause, usize>::new();
    let mut failures = Vec::new();
    for token in expired.lock().values() {
        let cause = expiry::cause(token, &ledger, &injector.kills, &injector.outages);
        if cause == Cause::Unexplained {
            failures.push(format!(
                "the token of {} expired at {:.0} s, for no documented reason",
                token.client, token.expires_at
            ));
        }
        *counts.entry(cause).or_default() += 1;
    }
    println!("Tokens that expired in their Secret, by cause: {counts:?}");
    failures
}

/// Returns a failure for each grant that was lost despite its grace period.
async fn run(
    deployment: &Deployment,
    injector: &mut Injector<'_>,
    options: &Options,
) -> Vec<String> {
    let Options {
        minutes,
        seed,
        resources,
        ..
    } = *options;
    deployment.populate(resources, &mut injector.rng).await;
    deployment.converge().await;
    println!(
        "{resources} resources are ready. Injecting faults for {minutes} minutes, seed {seed}"
    );
    let duration = Duration::from_secs_f64(60.0 * minutes);
    let injections = inject_for(duration, deployment, injector).await;
    let text = format!("{:#}\n", json!(injections));
    fs::write(options.logs.join("faults.json"), text).unwrap();

    deployment.leader_and_standby().await;
    let started = Instant::now();
    deployment.converge().await;
    let took = started.elapsed().as_secs_f64();
    report::print(&injections, &deployment.ledger.lock());
    let lost = deployment.ledger.lock().revoked();
    println!(
        "Converged {took:.0} s after the last fault. Grants lost, each reported in status: {}",
        lost.len()
    );
    let mut failures = Vec::new();
    for name in lost {
        if deployment.ledger.lock().accounts[&name].grace.is_some() {
            failures.push(format!("{name} lost its grant despite its grace period"));
        }
        deployment.consent_again(&name).await;
    }
    deployment.converge().await;
    failures
}

/// Injects every kind of fault in a shuffled order, and again, until the time is up.
async fn inject_for(
    duration: Duration,
    deployment: &Deployment,
    injector: &mut Injector<'_>,
) -> Vec<Injection> {
    let started = Instant::now();
    let mut injections = Vec::new();
    let mut remaining = Vec::new();
    while started.elapsed() < duration {
        if remaining.is_empty() {
            remaining = Fault::ALL.to_vec();
            remaining.shuffle(&mut injector.rng);
        }
        let fault = remaining.pop().unwrap();
        tokio::time::sleep(Duration::from_secs_f64(injector.rng.random_range(3.0..8.0))).await;
        let (leader, standby) = deployment.leader_and_standby().await;
        let rotations_in_flight = await_rotations(deployment).await;

        let (at, elapsed) = (ledger::now(), started.elapsed().as_secs_f64());
        let resumed_after = injector.inject(fault, leader, standby).await;
        println!(
            "{elapsed:4.0} s  {}: {rotations_in_flight} in flight, resumed after {resumed_after:.1} s",
            fault.name()
        );
        injections.push(Injection {
            fault: fault.name(),
            at,
            rotations_in_flight,
            resumed_after,
        });
    }
    injections
}

async fn await_rotations(deployment: &Deployment) -> usize {
    poll(
        "a refresh token being in flight",
        Duration::from_secs(LONGEST_LIFETIME),
        Duration::from_millis(50),
        async || match deployment.ledger.lock().rotations_in_flight() {
            0 => Err("none".to_owned()),
            count => Ok(count),
        },
    )
    .await
}
