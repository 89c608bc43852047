//! The faults. Each starts at once, undoes itself, and returns the seconds until work resumed.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    time::Duration,
};

use rand::{RngExt, rngs::StdRng};
use serde_json::Value;
use tokio::process::Command;

use crate::audit::Kill;
use crate::common::{operator::Operator, repo_path, wait::poll};
use crate::deployment::{Deployment, RECOVERY_TIMEOUT, role};
use crate::expiry::LONGEST_REQUEST;
use crate::ledger::{Outage, Outcome, now};

#[derive(Clone, Copy)]
pub enum Fault {
    Terminate,
    Kill,
    Freeze,
    ApiServerRestart,
    ProviderOutage,
}

impl Fault {
    pub const ALL: [Self; 5] = [
        Self::Terminate,
        Self::Kill,
        Self::Freeze,
        Self::ApiServerRestart,
        Self::ProviderOutage,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Terminate => "SIGTERM",
            Self::Kill => "SIGKILL",
            Self::Freeze => "SIGSTOP",
            Self::ApiServerRestart => "API server restart",
            Self::ProviderOutage => "Provider outage",
        }
    }
}

pub struct Injector<'a> {
    deployment: &'a Deployment,
    pub rng: StdRng,
    pub kills: Vec<Kill>,
    /// When there was no leader, no API server or no provider, or a process was frozen.
    pub outages: Vec<Range<f64>>,
}

impl<'a> Injector<'a> {
    pub fn new(deployment: &'a Deployment, rng: StdRng) -> Self {
        Self {
            deployment,
            rng,
            kills: Vec::new(),
            outages: Vec::new(),
        }
    }

    pub async fn inject(&mut self, fault: Fault, leader: &Operator, standby: &Operator) -> f64 {
        // A kill also undoes the requests that were in flight.
        let start = match fault {
            Fault::Kill => now() - LONGEST_REQUEST,
            _ => now(),
        };
        let resumed_after = match fault {
            Fault::Terminate => terminate(leader, standby).await,
            Fault::Kill => self.kill(leader, standby).await,
            Fault::Freeze => self.freeze(leader, standby).await,
            Fault::ApiServerRestart => self.restart_api_server().await,
            Fault::ProviderOutage => self.fail_provider().await,
        };
        // How soon it retries after an outage is up to the operator, and so no excuse.
        let end = match fault {
            Fault::ApiServerRestart | Fault::ProviderOutage => now() - resumed_after,
            _ => now(),
        };
        self.outages.push(start..end);
        resumed_after
    }

    async fn kill(&mut self, leader: &Operator, standby: &Operator) -> f64 {
        let at = now();
        leader.signal("KILL");
        leader.wait_for_exit().await;
        let (mut unfinished, mut clients) = (BTreeSet::new(), BTreeSet::new());
        for (name, secret) in self.deployment.secrets().await {
            let Some(client) = name.strip_suffix("-grant") else {
                continue;
            };
            let state: Value = serde_json::from_str(&secret["state"]).unwrap();
            if state.get("attempt").is_some() {
                unfinished.extend(secret.data.get("refreshToken").cloned());
                clients.insert(client.to_owned());
            }
        }
        self.kills.push(Kill {
            at,
            unfinished,
            clients,
        });
        leader.spawn();
        until_one_leads(&[standby, leader]).await;
        now() - at
    }

    /// The old leader resumes after another has taken the Lease.
    async fn freeze(&mut self, leader: &Operator, standby: &Operator) -> f64 {
        leader.signal("STOP");
        let took = until_one_leads(&[standby]).await;
        self.sleep(2.0..15.0).await;
        leader.signal("CONT");
        took
    }

    /// Counts from when it is ready again until a refresh token is sent, which takes a leader and a write.
    async fn restart_api_server(&mut self) -> f64 {
        call_rig("stop_apiserver").await;
        self.sleep(2.0..25.0).await;
        call_rig("start_apiserver").await;
        let ledger = &self.deployment.ledger;
        let before = ledger.lock().entries.len();
        time_until("renewals resuming", async || {
            let entries = &ledger.lock().entries[before..];
            entries.iter().any(|entry| entry.refresh_token.is_some())
        })
        .await
    }

    /// Counts from the end of the outage until every client whose request failed has had a response.
    async fn fail_provider(&mut self) -> f64 {
        let ledger = &self.deployment.ledger;
        ledger.lock().outage = Some(if self.rng.random() {
            Outage::ErrorPage
        } else {
            Outage::ClosedConnection
        });
        self.sleep(5.0..20.0).await;
        ledger.lock().outage = None;
        time_until("the retries after an outage", async || {
            let ledger = ledger.lock();
            let latest: BTreeMap<_, _> = ledger
                .entries
                .iter()
                .filter_map(|entry| Some((&entry.client, entry.outcome?)))
                .collect();
            latest.values().all(|it| *it != Outcome::Unavailable)
        })
        .await
    }

    async fn sleep(&mut self, seconds: Range<f64>) {
        tokio::time::sleep(Duration::from_secs_f64(self.rng.random_range(seconds))).await;
    }
}

async fn terminate(leader: &Operator, standby: &Operator) -> f64 {
    leader.signal("TERM");
    let took = until_one_leads(&[standby]).await;
    let status = leader.wait_for_exit().await;
    assert!(status.success(), "on SIGTERM a replica ended with {status}");
    leader.spawn();
    took
}

async fn until_one_leads(replicas: &[&Operator]) -> f64 {
    time_until("a new leader", async || {
        for replica in replicas {
            if role(replica).await == "leading" {
                return true;
            }
        }
        false
    })
    .await
}

async fn time_until(what: &str, has_happened: impl AsyncFn() -> bool) -> f64 {
    let started = now();
    let probe = async || {
        if has_happened().await {
            Ok(())
        } else {
            Err(format!("nothing in {:.0} s", now() - started))
        }
    };
    poll(what, RECOVERY_TIMEOUT, Duration::from_millis(50), probe).await;
    now() - started
}

/// Calls a function of `tools/lib`, with the variables that `tools/chaos` exported.
async fn call_rig(function: &str) {
    let status = Command::new("bash")
        .args(["-euc", &format!(r#"source "$0" && {function}"#)])
        .arg(repo_path("tools/lib/rig.sh"))
        .status()
        .await;
    assert!(status.unwrap().success(), "{function} failed");
}
