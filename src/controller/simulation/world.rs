//! Interleaves the processes, the API server, the provider and the clock.

use jiff::{SignedDuration, Timestamp};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use super::process::{Activity, InFlight, Process};
use super::promises::History;
use super::provider::{HOST, Provider, SUPPLIED};
use crate::api::Reason;
use crate::controller::fake_cluster::FakeCluster;
use crate::controller::reconcile::{Action, SendPermit, SendResult};

/// Faults come during the first steps of a history. After them, it must recover.
const FAULTY_STEPS: u64 = 45;
const MAX_STEPS: u64 = 2000;

#[derive(Debug, Default)]
pub struct Totals {
    pub steps: u64,
    pub faults: u64,
    pub rotations: u64,
    /// Histories in which two processes were alive at once.
    pub overlaps: u64,
    /// Histories in which a fault destroyed the only copy of a refresh token.
    pub lost_grants: u64,
}

impl std::iter::Sum for Totals {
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
    pub cluster: FakeCluster,
    pub api_down_until: Timestamp,
    pub provider: Provider,
    pub processes: Vec<Process>,
    pub history: History,
    pub totals: Totals,
    started: u8,
    is_traced: bool,
}

#[derive(Clone, Copy, Debug)]
enum Move {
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
            cluster: FakeCluster::new(spec),
            api_down_until: Timestamp::MIN,
            provider: Provider::new(lifetime),
            processes: Vec::new(),
            history: History::default(),
            totals: Totals::default(),
            started: 0,
            is_traced,
        }
    }

    pub fn run(mut self) -> Totals {
        while self.has_faults() {
            if self.rng.random_ratio(1, 12) {
                self.inject_fault();
            } else {
                self.step();
            }
            self.totals.steps += 1;
            self.check_state();
        }
        self.undo_edits();
        let issued = self.provider.issued.len();
        while !self.has_recovered(issued) {
            self.step();
            self.totals.steps += 1;
            self.check_state();
            self.require(
                self.totals.steps < MAX_STEPS,
                "the history never came to rest",
            );
        }
        self.totals.rotations = self.provider.replaced.len() as u64;
        self.totals.lost_grants = self.history.is_grant_lost.into();
        self.totals
    }

    pub fn has_faults(&self) -> bool {
        self.totals.steps < FAULTY_STEPS
    }

    pub fn clock(&self) -> Timestamp {
        self.now + self.skew
    }

    pub fn trace(&self, what: std::fmt::Arguments) {
        if self.is_traced {
            println!("{:>4} {:.3} {what}", self.totals.steps, self.now);
        }
    }

    #[track_caller]
    pub fn require(&self, holds: bool, otherwise: &str) {
        assert!(
            holds,
            "SEED={}, step {}: {otherwise}",
            self.seed, self.totals.steps
        );
    }

    pub fn start_process(&mut self) {
        self.started += 1;
        self.trace(format_args!("process {} starts", self.started));
        self.processes
            .push(Process::start(self.started, &self.cluster));
        self.totals.overlaps |= u64::from(self.processes.len() > 1);
    }

    fn step(&mut self) {
        self.processes.retain(|process| !process.has_stopped());
        if self.api_down_until <= self.now
            && !self.processes.iter().any(|process| process.is_leading)
        {
            self.start_process();
        }
        let possible = self.possible_moves();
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
            Move::Decide => return self.decide(index),
            Move::Call => return self.call(index),
            Move::ReachProvider => return self.reach_provider(index),
            Move::Receive => self.receive(index),
            Move::CatchUpOnResource => {
                let cache = &mut self.processes[index].cache;
                cache.resources = self.rng.random_range(cache.resources + 1..=head.resources);
            }
            Move::CatchUpOnSecrets => {
                let cache = &mut self.processes[index].cache;
                cache.secrets = self.rng.random_range(cache.secrets + 1..=head.secrets);
            }
        }
        self.processes[index].wake();
    }

    fn possible_moves(&self) -> Vec<(usize, Move)> {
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
                && (is_waiting || self.totals.steps.is_multiple_of(4));
            let actions = [
                (Move::Decide, matches!(process.activity, Activity::Deciding)),
                (Move::Call, matches!(process.activity, Activity::Calling(_))),
                (
                    Move::ReachProvider,
                    matches!(process.request, Some(InFlight::Outbound(_))),
                ),
                (
                    Move::Receive,
                    is_waiting && matches!(process.request, Some(InFlight::Inbound(..))),
                ),
                (
                    Move::CatchUpOnResource,
                    is_watching && process.cache.resources < head.resources,
                ),
                (
                    Move::CatchUpOnSecrets,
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

    pub fn is_idle(&self) -> bool {
        self.possible_moves().is_empty()
    }

    fn let_time_pass(&mut self) {
        let timers = self
            .processes
            .iter()
            .flat_map(|process| match process.activity {
                Activity::Waiting(until) => [until, Some(process.frozen_until)],
                _ => [None, Some(process.frozen_until)],
            });
        let next = timers
            .chain([Some(self.api_down_until)])
            .flatten()
            .filter(|time| *time > self.now)
            .min();
        let is_due = |process: &Process, now| matches!(process.activity, Activity::Waiting(Some(until)) if until <= now);
        if !self
            .processes
            .iter()
            .any(|process| is_due(process, self.now) && process.frozen_until <= self.now)
        {
            self.now = next.unwrap_or(self.now + SignedDuration::from_mins(1));
        }
        self.processes
            .iter_mut()
            .filter(|process| is_due(process, self.now))
            .for_each(Process::wake);
    }

    fn decide(&mut self, index: usize) {
        let (clock, skew) = (self.clock(), self.skew);
        let process = &mut self.processes[index];
        let seen = self.cluster.observe(process.cache);
        // The queue at the host is never long here, so a leader has its permit unless the URL was edited.
        let mut host = format!("{HOST}:443");
        let step = loop {
            let permit = if process.is_leading {
                SendPermit::Host(&host)
            } else {
                SendPermit::Stopping
            };
            match process.reconciler.reconcile(&seen, permit, clock) {
                Action::AcquirePermit { host: other, .. } => host = other,
                step => break step,
            }
        };
        self.note_seen(index, seen.token_secret.secret.as_deref());
        self.processes[index].activity = match step {
            Action::CallApi(call) => Activity::Calling(call),
            Action::Wait { until } | Action::AcquirePermit { until, .. } => {
                Activity::Waiting(until.map(|time| time - skew))
            }
            Action::Send(request) => {
                self.check_request(index, &request, &seen.resource);
                self.processes[index].request = Some(InFlight::Outbound(request));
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
        let result = self.unreliable_call(call);
        let clock = self.clock();
        self.processes[index]
            .reconciler
            .handle_api_result(result, clock);
    }

    fn reach_provider(&mut self, index: usize) {
        let Some(InFlight::Outbound(request)) = self.processes[index].request.take() else {
            unreachable!()
        };
        let (response, number) = self.unreliable_request(index, &request);
        self.processes[index].request = Some(InFlight::Inbound(response, number));
    }

    fn receive(&mut self, index: usize) {
        let clock = self.clock();
        let process = &mut self.processes[index];
        let Some(InFlight::Inbound(response, number)) = process.request.take() else {
            unreachable!()
        };
        let completed = process
            .reconciler
            .handle_response(
                SendResult {
                    finalized: None,
                    response,
                },
                clock,
            )
            .unwrap();
        process.knowledge.last_request_failed = completed.reason != Reason::TokenIssued;
        if !process.knowledge.last_request_failed {
            process.knowledge.token = process.knowledge.token.max(number);
        }
    }
}
