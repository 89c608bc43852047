//! Everything that goes wrong in a history.

use jiff::SignedDuration;
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value, json};

use super::process::Process;
use super::provider::HOST;
use super::world::World;
use crate::api::Reason;
use crate::controller::fake_cluster::{GRANT_SECRET, TOKEN_SECRET, failed};
use crate::controller::reconcile::{ApiCall, ApiResult};
use crate::k8s::ApiError;
use crate::oauth::{ProviderRequest, RequestError, RequestErrorKind, Response, testing};
use crate::problem::Problem;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Crash,
    /// The leader loses the Lease, and finishes its request while another starts.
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
        let stamp = self.totals.steps.to_string();
        self.trace(format_args!("FAULT {fault:?}"));
        match fault {
            Fault::Crash if !self.processes.is_empty() => {
                let crashed = self
                    .processes
                    .swap_remove(self.rng.random_range(0..self.processes.len()));
                self.note_crash(&crashed);
            }
            Fault::Handover if is_alone => self.end_leadership(),
            Fault::Freeze if is_alone => {
                // A freeze that outlasts the wait for an unfinished attempt is the same as a crash.
                self.processes[0].frozen_until =
                    self.now + SignedDuration::from_secs(self.rng.random_range(15..45));
                self.history.disturb(self.now);
                self.end_leadership();
            }
            Fault::SecondLeader if is_alone => self.start_process(),
            Fault::ApiOutage if self.api_down_until <= self.now => {
                self.api_down_until =
                    self.now + SignedDuration::from_secs(self.rng.random_range(11..90));
                self.history.disturb(self.api_down_until);
                self.end_leadership();
            }
            Fault::ClockJump if is_alone => {
                self.skew += SignedDuration::from_secs(self.rng.random_range(-7200..7200));
                self.history.clock_has_jumped = true;
                self.processes.iter_mut().for_each(Process::wake);
            }
            Fault::DeleteTokenSecret => {
                self.cluster.put_secret(TOKEN_SECRET, None);
                self.history.disturb(self.now);
            }
            Fault::DeleteGrantSecret if is_alone && self.is_idle() => {
                self.cluster.put_secret(GRANT_SECRET, None);
                self.history.only_copy_is_in =
                    self.history.only_copy_is_in.or(Some(self.processes[0].id));
                self.history.is_being_repaired = true;
            }
            Fault::EditScope => self.cluster.edit_spec("scope", json!([stamp])),
            Fault::EditLabels => self
                .cluster
                .edit_spec("target", json!({"labels": {"edited": stamp}})),
            Fault::EditUrl => {
                self.obstruct("accessTokenUrl", json!("https://elsewhere.example/token"));
            }
            Fault::Suspend => self.obstruct("suspend", json!(true)),
            Fault::ForceRefresh => self
                .cluster
                .edit_resource(|resource| resource.refresh_request = Some(stamp)),
            _ => return,
        }
        self.totals.faults += 1;
    }

    fn end_leadership(&mut self) {
        for process in &mut self.processes {
            process.is_leading = false;
        }
        if self.history.is_being_repaired {
            self.history.is_grant_lost = true;
        }
    }

    fn obstruct(&mut self, field: &str, value: Value) {
        self.cluster.edit_spec(field, value);
        self.history.is_obstructed = true;
    }

    pub fn undo_edits(&mut self) {
        if std::mem::take(&mut self.history.is_obstructed) {
            self.cluster.spec["suspend"] = json!(false);
            self.cluster
                .edit_spec("accessTokenUrl", json!(format!("https://{HOST}/token")));
            self.history.disturb(self.now);
        }
    }

    /// A call may fail, or take effect and still look failed.
    pub fn unreliable_call(&mut self, call: ApiCall) -> ApiResult {
        let unavailable = failed(&call, ApiError::Unavailable("simulated".into()));
        if self.api_down_until > self.now {
            // The call runs into its deadline, or the end of the outage.
            self.now = self
                .api_down_until
                .min(self.now + SignedDuration::from_secs(15));
            return unavailable;
        }
        if !self.has_faults() || !self.rng.random_ratio(1, 8) {
            return self.cluster.execute(call);
        }
        self.totals.faults += 1;
        let takes_effect = self.rng.random();
        self.trace(format_args!(
            "FAULT failed call, takes effect: {takes_effect}"
        ));
        if takes_effect {
            self.cluster.execute(call);
        }
        unavailable
    }

    pub fn unreliable_request(
        &mut self,
        index: usize,
        request: &ProviderRequest,
    ) -> (Result<Response, RequestError>, Option<usize>) {
        let error = |kind| {
            Err(RequestError::new(
                kind,
                Problem::new(Reason::ProviderUnavailable, "simulated"),
            ))
        };
        let fault = if self.has_faults() {
            self.rng.random_range(0..24)
        } else {
            u32::MAX
        };
        let response = match fault {
            0 => error(RequestErrorKind::Transient),
            1 | 2 => Ok(testing::response(503, &json!("<html>"))),
            3 => Ok(testing::response(400, &json!({"error": "access_denied"}))),
            4 => error(RequestErrorKind::ResponseLost),
            _ => {
                self.check_arrival(request);
                let (response, number) = self.provider.respond(request, self.now);
                self.note_issue(index, number);
                if fault != 5 {
                    return (Ok(response), number);
                }
                self.history.is_grant_lost |= self.history.only_copy_is_in.is_some();
                error(RequestErrorKind::ResponseLost)
            }
        };
        self.trace(format_args!("FAULT provider {fault}"));
        self.totals.faults += 1;
        self.history.disturb(self.now);
        self.history.password_was_refused |= fault == 3;
        (response, None)
    }
}
