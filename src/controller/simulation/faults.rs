//! Everything that goes wrong in a history.

use jiff::SignedDuration;
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::cluster::{GRANT_SECRET, TOKEN_SECRET};
use super::process::Process;
use super::provider::HOST;
use super::world::World;
use crate::api::Reason;
use crate::controller::decide::{Answer, ApiFailure, Call};
use crate::oauth::testing::reply;
use crate::oauth::{Exchange, Failure, FailureKind, Problem, Reply};

#[derive(Clone, Copy, Debug)]
enum Fault {
    Crash,
    /// The leader loses the Lease, and finishes its exchange while another starts.
    Handover,
    /// The same, but it is frozen first.
    Freeze,
    /// Two processes both believe that they lead.
    SecondLeader,
    ApiOutage,
    ClockJump,
    DeleteTokenSecret,
    DeleteGrantSecret,
    EditScope,
    EditLabels,
    EditUrl,
    Suspend,
    ForceRefresh,
}

const FAULTS: [Fault; 15] = {
    use Fault::*;
    [
        Crash,
        Crash,
        Handover,
        Freeze,
        Freeze,
        SecondLeader,
        ApiOutage,
        ClockJump,
        DeleteTokenSecret,
        DeleteGrantSecret,
        EditScope,
        EditLabels,
        EditUrl,
        Suspend,
        ForceRefresh,
    ]
};

impl World {
    pub fn inject_fault(&mut self) {
        let fault = *FAULTS.choose(&mut self.rng).unwrap();
        let is_alone = matches!(self.processes.as_slice(), [only] if only.is_leading && only.frozen_until <= self.now);
        let stamp = self.tally.steps.to_string();
        self.trace(format_args!("FAULT {fault:?}"));
        match fault {
            Fault::Crash if !self.processes.is_empty() => {
                let crashed = self
                    .processes
                    .swap_remove(self.rng.random_range(0..self.processes.len()));
                self.note_crash(&crashed);
            }
            Fault::Handover if is_alone => self.depose_all(),
            Fault::Freeze if is_alone => {
                // A freeze that outlasts the wait for an unfinished attempt is the same as a crash.
                self.processes[0].frozen_until =
                    self.now + SignedDuration::from_secs(self.rng.random_range(15..45));
                self.ledger.disturb(self.now);
                self.depose_all();
            }
            Fault::SecondLeader if is_alone => self.start_process(),
            Fault::ApiOutage if self.api_down_until <= self.now => {
                self.api_down_until =
                    self.now + SignedDuration::from_secs(self.rng.random_range(11..90));
                self.ledger.disturb(self.api_down_until);
                self.depose_all();
            }
            Fault::ClockJump if is_alone => {
                self.skew += SignedDuration::from_secs(self.rng.random_range(-7200..7200));
                self.ledger.clock_has_jumped = true;
                self.processes.iter_mut().for_each(Process::wake);
            }
            Fault::DeleteTokenSecret => {
                self.cluster.put_secret(TOKEN_SECRET, None);
                self.ledger.disturb(self.now);
            }
            Fault::DeleteGrantSecret if is_alone && self.is_at_rest() => {
                self.cluster.put_secret(GRANT_SECRET, None);
                self.ledger.only_copy_is_in =
                    self.ledger.only_copy_is_in.or(Some(self.processes[0].id));
                self.ledger.is_being_repaired = true;
            }
            Fault::EditScope => self.cluster.edit_spec("scope", json!([stamp])),
            Fault::EditLabels => self
                .cluster
                .edit_spec("target", json!({"labels": {"edited": stamp}})),
            Fault::EditUrl => {
                self.obstruct("accessTokenUrl", json!("https://elsewhere.example/token"))
            }
            Fault::Suspend => self.obstruct("suspend", json!(true)),
            Fault::ForceRefresh => self
                .cluster
                .edit_resource(|resource| resource.refresh_request = Some(stamp)),
            _ => return,
        }
        self.tally.faults += 1;
    }

    fn depose_all(&mut self) {
        for process in &mut self.processes {
            process.is_leading = false;
        }
        if self.ledger.is_being_repaired {
            self.ledger.is_grant_lost = true;
        }
    }

    fn obstruct(&mut self, field: &str, value: Value) {
        self.cluster.edit_spec(field, value);
        self.ledger.is_obstructed = true;
    }

    pub fn undo_edits(&mut self) {
        if std::mem::take(&mut self.ledger.is_obstructed) {
            self.cluster.spec["suspend"] = json!(false);
            self.cluster
                .edit_spec("accessTokenUrl", json!(format!("https://{HOST}/token")));
            self.ledger.disturb(self.now);
        }
    }

    /// A call may fail, or take effect and still look failed.
    pub fn unreliable_call(&mut self, call: Call) -> Result<Answer, ApiFailure> {
        let unavailable = Err(ApiFailure::Unavailable("simulated".into()));
        if self.api_down_until > self.now {
            // The call runs into its deadline, or the end of the outage.
            self.now = self
                .api_down_until
                .min(self.now + SignedDuration::from_secs(15));
            return unavailable;
        }
        if !self.is_stormy() || !self.rng.random_ratio(1, 8) {
            return self.cluster.call(call);
        }
        self.tally.faults += 1;
        let takes_effect = self.rng.random();
        self.trace(format_args!(
            "FAULT failed call, takes effect: {takes_effect}"
        ));
        if takes_effect {
            self.cluster.call(call).ok();
        }
        unavailable
    }

    pub fn unreliable_exchange(
        &mut self,
        index: usize,
        exchange: &Exchange,
    ) -> (Result<Reply, Failure>, Option<usize>) {
        let failure = |kind| {
            Err(Failure::new(
                kind,
                Problem::new(Reason::ProviderUnavailable, "simulated"),
            ))
        };
        let fault = if self.is_stormy() {
            self.rng.random_range(0..24)
        } else {
            u32::MAX
        };
        let reply = match fault {
            0 => failure(FailureKind::Transient),
            1 | 2 => Ok(reply(503, &json!("<html>"))),
            3 => Ok(reply(400, &json!({"error": "access_denied"}))),
            4 => failure(FailureKind::ReplyLost),
            _ => {
                self.check_arrival(exchange);
                let (reply, number) = self.provider.answer(exchange, self.now);
                self.note_issue(index, number);
                if fault != 5 {
                    return (Ok(reply), number);
                }
                self.ledger.is_grant_lost |= self.ledger.only_copy_is_in.is_some();
                failure(FailureKind::ReplyLost)
            }
        };
        self.trace(format_args!("FAULT provider {fault}"));
        self.tally.faults += 1;
        self.ledger.disturb(self.now);
        self.ledger.password_was_refused |= fault == 3;
        (reply, None)
    }
}
