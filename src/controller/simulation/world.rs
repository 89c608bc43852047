//! Interleaves the processes, the API server, the provider and the clock.

use jiff::{SignedDuration, Timestamp};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use super::cluster::Cluster;
use super::process::{Activity, Process, Request};
use super::promises::Ledger;
use super::provider::{HOST, Provider, SUPPLIED};
use crate::controller::decide::{Clearance, Step};

/// Faults come during the first steps of a history. After them, it must heal.
const STORMY_STEPS: u64 = 45;
const MOST_STEPS: u64 = 2000;

#[derive(Debug, Default)]
pub struct Tally {
    pub steps: u64,
    pub faults: u64,
    pub rotations: u64,
    /// Histories in which two processes were alive at once.
    pub overlaps: u64,
    /// Histories in which a fault destroyed the only copy of a refresh token.
    pub lost_grants: u64,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |a, b| Self {
            steps: a.steps + b.steps,
            faults: a.faults + b.faults,
            rotations: a.rotations + b.rotations,
            overlaps: a.overlaps + b.overlaps,
            lost_grants: a.lost_grants + b.lost_grants,
        })
    }
}

pub struct World {
    pub seed: u64,
    pub rng: Xoshiro256PlusPlus,
    pub now: Timestamp,
    /// How far the processes' clock is from the true one.
    pub skew: SignedDuration,
    pub cluster: Cluster,
    pub api_down_until: Timestamp,
    pub provider: Provider,
    pub processes: Vec<Process>,
    pub ledger: Ledger,
    pub tally: Tally,
    started: u8,
    is_traced: bool,
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Decide,
    Call,
    ReachProvider,
    Receive,
    CatchUpOnResource,
    CatchUpOnSecrets,
}

impl World {
    pub fn new(seed: u64, is_traced: bool) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (grant, values) = match seed % 4 {
            0 => ("OAUTH2_CLIENT_CREDENTIALS", json!([])),
            1 => (
                "OAUTH2_PASSWORD",
                json!([{"name": "username", "value": "user"}, {"name": "password", "value": "word"}]),
            ),
            _ => (
                "OAUTH2_AUTHORIZATION_CODE",
                json!([{"name": "refreshToken", "value": SUPPLIED}]),
            ),
        };
        let spec = json!({
            "grant": grant,
            "accessTokenUrl": format!("https://{HOST}/token"),
            "clientAuthentication": {"method": "None"},
            "authData": values,
        });
        let lifetime = SignedDuration::from_secs(*[120, 900, 3600].choose(&mut rng).unwrap());
        let now = Timestamp::from_second(1_800_000_000).unwrap();
        Self {
            seed,
            rng,
            now,
            skew: SignedDuration::ZERO,
            cluster: Cluster::new(spec),
            api_down_until: Timestamp::MIN,
            provider: Provider::new(lifetime),
            processes: Vec::new(),
            ledger: Ledger::default(),
            tally: Tally::default(),
            started: 0,
            is_traced,
        }
    }

    pub fn run(mut self) -> Tally {
        while self.is_stormy() {
            if self.rng.random_ratio(1, 12) {
                self.inject_fault();
            } else {
                self.step();
            }
            self.tally.steps += 1;
            self.check_state();
        }
        self.undo_edits();
        let issued = self.provider.issued.len();
        while !self.has_healed(issued) {
            self.step();
            self.tally.steps += 1;
            self.check_state();
            self.require(
                self.tally.steps < MOST_STEPS,
                "the history never came to rest",
            );
        }
        self.tally.rotations = self.provider.replaced.len() as u64;
        self.tally.lost_grants = self.ledger.is_grant_lost.into();
        self.tally
    }

    pub fn is_stormy(&self) -> bool {
        self.tally.steps < STORMY_STEPS
    }

    pub fn clock(&self) -> Timestamp {
        self.now + self.skew
    }

    pub fn trace(&self, what: std::fmt::Arguments) {
        if self.is_traced {
            println!("{:>4} {:.3} {what}", self.tally.steps, self.now);
        }
    }

    #[track_caller]
    pub fn require(&self, holds: bool, otherwise: &str) {
        assert!(
            holds,
            "SEED={}, step {}: {otherwise}",
            self.seed, self.tally.steps
        );
    }

    pub fn start_process(&mut self) {
        self.started += 1;
        self.trace(format_args!("process {} starts", self.started));
        self.processes
            .push(Process::start(self.started, &self.cluster));
        self.tally.overlaps |= u64::from(self.processes.len() > 1);
    }

    fn step(&mut self) {
        self.processes.retain(|process| !process.has_stopped());
        if self.api_down_until <= self.now
            && !self.processes.iter().any(|process| process.is_leading)
        {
            self.start_process();
        }
        let possible = self.possible_actions();
        let Some((index, action)) = possible.choose(&mut self.rng).copied() else {
            return self.let_time_pass();
        };
        self.trace(format_args!(
            "process {}: {action:?}",
            self.processes[index].id
        ));
        self.now += SignedDuration::from_millis(5);
        let head = self.cluster.head();
        match action {
            Action::Decide => return self.decide(index),
            Action::Call => return self.call(index),
            Action::ReachProvider => return self.reach_provider(index),
            Action::Receive => self.receive(index),
            Action::CatchUpOnResource => {
                let cache = &mut self.processes[index].cache;
                cache.resources = self.rng.random_range(cache.resources + 1..=head.resources);
            }
            Action::CatchUpOnSecrets => {
                let cache = &mut self.processes[index].cache;
                cache.secrets = self.rng.random_range(cache.secrets + 1..=head.secrets);
            }
        }
        self.processes[index].wake();
    }

    fn possible_actions(&self) -> Vec<(usize, Action)> {
        let head = self.cluster.head();
        let awake = self
            .processes
            .iter()
            .enumerate()
            .filter(|(_, process)| process.frozen_until <= self.now);
        let actions = awake.flat_map(|(index, process)| {
            let is_waiting = matches!(process.activity, Activity::Waiting(_));
            // A cache may stay behind for as long as the process keeps busy.
            let is_watching = process.is_leading
                && self.api_down_until <= self.now
                && (is_waiting || self.tally.steps.is_multiple_of(4));
            let actions = [
                (
                    Action::Decide,
                    matches!(process.activity, Activity::Deciding),
                ),
                (
                    Action::Call,
                    matches!(process.activity, Activity::Calling(_)),
                ),
                (
                    Action::ReachProvider,
                    matches!(process.request, Some(Request::Outbound(_))),
                ),
                (
                    Action::Receive,
                    is_waiting && matches!(process.request, Some(Request::Inbound(..))),
                ),
                (
                    Action::CatchUpOnResource,
                    is_watching && process.cache.resources < head.resources,
                ),
                (
                    Action::CatchUpOnSecrets,
                    is_watching && process.cache.secrets < head.secrets,
                ),
            ];
            actions
                .into_iter()
                .filter(|(_, is_possible)| *is_possible)
                .map(move |(action, _)| (index, action))
        });
        actions.collect()
    }

    pub fn is_at_rest(&self) -> bool {
        self.possible_actions().is_empty()
    }

    fn let_time_pass(&mut self) {
        let alarms = self
            .processes
            .iter()
            .flat_map(|process| match process.activity {
                Activity::Waiting(until) => [until, Some(process.frozen_until)],
                _ => [None, Some(process.frozen_until)],
            });
        let next = alarms
            .chain([Some(self.api_down_until)])
            .flatten()
            .filter(|time| *time > self.now)
            .min();
        let is_ringing = |process: &Process, now| matches!(process.activity, Activity::Waiting(Some(until)) if until <= now);
        if !self
            .processes
            .iter()
            .any(|process| is_ringing(process, self.now) && process.frozen_until <= self.now)
        {
            self.now = next.unwrap_or(self.now + SignedDuration::from_mins(1));
        }
        self.processes
            .iter_mut()
            .filter(|process| is_ringing(process, self.now))
            .for_each(Process::wake);
    }

    fn decide(&mut self, index: usize) {
        let (clock, skew) = (self.clock(), self.skew);
        let process = &mut self.processes[index];
        let seen = self.cluster.observe(process.cache);
        // The line at the host is never long here, so a leader has its turn unless the URL was edited.
        let mut host = format!("{HOST}:443");
        let step = loop {
            let clearance = if process.is_leading {
                Clearance::TurnAt(&host)
            } else {
                Clearance::Stopping
            };
            match process.reconciler.next(&seen, clearance, clock) {
                Step::Queue { host: other, .. } => host = other,
                step => break step,
            }
        };
        self.note_sighting(index, seen.token_secret.secret.as_deref());
        self.processes[index].activity = match step {
            Step::Call(call) => Activity::Calling(call),
            Step::Wait { until } | Step::Queue { until, .. } => {
                Activity::Waiting(until.map(|time| time - skew))
            }
            Step::Send(exchange) => {
                self.check_request(index, &exchange, &seen.resource);
                self.processes[index].request = Some(Request::Outbound(exchange));
                Activity::Deciding
            }
        };
    }

    fn call(&mut self, index: usize) {
        let Activity::Calling(call) =
            std::mem::replace(&mut self.processes[index].activity, Activity::Deciding)
        else {
            unreachable!()
        };
        let answer = self.unreliable_call(call);
        let clock = self.clock();
        self.processes[index].reconciler.answered(answer, clock);
    }

    fn reach_provider(&mut self, index: usize) {
        let Some(Request::Outbound(exchange)) = self.processes[index].request.take() else {
            unreachable!()
        };
        let (reply, number) = self.unreliable_exchange(index, &exchange);
        self.processes[index].request = Some(Request::Inbound(reply, number));
    }

    fn receive(&mut self, index: usize) {
        let clock = self.clock();
        let process = &mut self.processes[index];
        let Some(Request::Inbound(reply, number)) = process.request.take() else {
            unreachable!()
        };
        let exchanged = process.reconciler.replied(reply, clock).unwrap();
        process.knowledge.last_request_failed = exchanged.reason != crate::api::Reason::TokenIssued;
        process.knowledge.token = process
            .knowledge
            .token
            .max(number.filter(|_| !process.knowledge.last_request_failed));
    }
}
