//! One operator process, as far as one resource is concerned: a worker that can be stopped anywhere.

use std::sync::Arc;

use jiff::Timestamp;

use crate::controller::fake_cluster::{FakeCluster, Position};
use crate::controller::reconcile::{ApiCall, Reconciler};
use crate::oauth::{ProviderRequest, RequestError, Response};

pub struct Process {
    pub id: u8,
    pub reconciler: Reconciler,
    pub cache: Position,
    pub is_leading: bool,
    pub frozen_until: Timestamp,
    pub activity: Activity,
    pub request: Option<InFlight>,
    pub knowledge: Knowledge,
}

pub enum Activity {
    Deciding,
    /// It has decided on this call, which has yet to reach the API server.
    Calling(ApiCall),
    /// Until this time, by the true clock.
    Waiting(Option<Timestamp>),
}

pub enum InFlight {
    Outbound(Arc<ProviderRequest>),
    Inbound(Result<Response, RequestError>, Option<usize>),
}

/// What the checks hold a process to know, tracked apart from the code under test.
#[derive(Default)]
pub struct Knowledge {
    /// The newest access token that it has seen, in the Secret or in a response.
    pub token: Option<usize>,
    pub handled_refresh_request: Option<String>,
    pub last_sent_at: Option<Timestamp>,
    pub last_request_failed: bool,
    /// The generation and time before which a failure in status rules out a request.
    pub backoff: Option<(i64, Timestamp)>,
}

impl Process {
    /// A new leader lists afresh, so its cache starts at the head.
    pub fn start(id: u8, cluster: &FakeCluster) -> Self {
        let status = &cluster.resource().status;
        let failed = status.last_attempted_revision.is_some();
        let retry_at = if failed {
            status.next_refresh_at.as_ref().map(|time| time.0)
        } else {
            None
        };
        Self {
            id,
            reconciler: Reconciler::new(cluster.resource(), None, [id; 32]),
            cache: cluster.head(),
            is_leading: true,
            frozen_until: Timestamp::MIN,
            activity: Activity::Deciding,
            request: None,
            knowledge: Knowledge {
                handled_refresh_request: status.last_handled_refresh_request.clone(),
                last_request_failed: failed,
                backoff: status.observed_generation.zip(retry_at),
                ..Knowledge::default()
            },
        }
    }

    pub fn wake(&mut self) {
        if matches!(self.activity, Activity::Waiting(_)) {
            self.activity = Activity::Deciding;
        }
    }

    pub fn has_stopped(&self) -> bool {
        !self.is_leading
            && matches!(self.activity, Activity::Waiting(_))
            && !self.reconciler.has_unfinished_request()
    }
}
