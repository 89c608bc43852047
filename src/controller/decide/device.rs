//! The reconciler's side of the device grant: it gets the codes for a submission, and polls until they work.

use jiff::Timestamp;

use super::choose::{Choice, Known};
use super::plan::Plan;
use super::settle::Flight;
use super::update::GrantUpdate;
use super::{Moment, Reconciler};
use crate::api::GrantType;
use crate::controller::Resource;
use crate::controller::stored::Submission;
use crate::oauth::{Failure, Polled, Problem, Purpose, Reply, Texts};

pub fn is_device_grant(resource: &Resource) -> bool {
    resource
        .spec
        .as_ref()
        .is_ok_and(|spec| spec.grant == GrantType::DeviceCode)
}

pub fn choose(submission: &Submission, known: &Known) -> Result<Choice, Problem> {
    let exchange = match &submission.device {
        Some(device) => known.exchange(Purpose::Grant, device.redemption(known.now)?)?,
        None => known.exchange(Purpose::DeviceAuthorization, Texts::new())?,
    };
    Ok(Choice {
        submission: Some(submission.connection.clone()),
        device: submission.device.clone().map(Box::new),
        ..Choice::of(exchange)
    })
}

impl Reconciler {
    /// The plan for a submission of the device grant, unless `plan` has a renewal due.
    pub(super) fn plan_poll(&mut self, plan: &Plan, moment: &mut Moment) -> Option<Plan> {
        let grant = is_device_grant(moment.resource).then(|| self.wanted_grant())?;
        if grant.consent.submission.is_none()
            || plan
                .next
                .as_ref()
                .is_some_and(|next| moment.has_reached(next.due))
        {
            return None;
        }
        let poll = self
            .config(moment.seen, &grant)
            .and_then(|config| self.plan_with(&config, &grant, moment));
        Some(poll.unwrap_or_else(|problem| Plan {
            next: None,
            problem: Some(problem),
        }))
    }
}

/// What came of a request, as far as the device grant goes.
pub enum Progress {
    /// The person has yet to confirm the code.
    Waiting(Box<GrantUpdate>),
    /// The result is settled like any other.
    Final(Result<Reply, Failure>),
}

impl Flight {
    pub fn device_progress(&self, reply: Result<Reply, Failure>, now: Timestamp) -> Progress {
        let Choice {
            exchange,
            submission: Some(connection),
            device,
            ..
        } = &self.choice
        else {
            return Progress::Final(reply);
        };
        let device = match device
            .as_ref()
            .map(|device| device.polled(exchange, reply.as_ref(), now))
        {
            Some(Polled::Pending(device)) => device,
            None if exchange.purpose == Purpose::DeviceAuthorization => {
                match reply.and_then(|reply| exchange.device(&reply, self.sent_at, now)) {
                    Ok(device) => device,
                    Err(failure) => return Progress::Final(Err(failure)),
                }
            }
            Some(Polled::Over) | None => return Progress::Final(reply),
        };
        Progress::Waiting(Box::new(GrantUpdate::awaiting(
            self.attempt.clone(),
            connection.id.clone(),
            device,
        )))
    }
}
