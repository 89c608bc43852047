//! What goes into a decision, and what comes out.

use std::sync::Arc;

use jiff::Timestamp;
use k8s_openapi::api::core::v1::Secret;

use crate::api::Status;
use crate::controller::Resource;
use crate::controller::stored::StoredSecret;
use crate::oauth::{Exchange, InputSecrets};

/// What the cache holds for one resource. It may be behind our own writes.
#[derive(Clone)]
pub struct Observed {
    pub resource: Arc<Resource>,
    pub inputs: InputSecrets,
    pub token_secret: Sighting,
    pub grant_secret: Sighting,
    /// The Secret that status names, if `target.name` has moved on from it.
    pub former_secret: Option<Arc<StoredSecret>>,
}

#[derive(Clone, Default)]
pub struct Sighting {
    pub secret: Option<Arc<StoredSecret>>,
    /// How far the watch has come. Absence counts only against what was written before this version.
    pub as_of: u64,
}

/// Whether a request may be started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clearance<'a> {
    /// No: this process is no longer responsible for the resource.
    Stopping,
    /// Yes, after queueing for a turn at the host.
    Leading,
    /// Yes, right now, to this host.
    TurnAt(&'a str),
}

pub enum Step {
    /// Call the API server, and pass the result to `answered`.
    Call(Call),
    /// Wait in line at a host. A change in the cache, or `until`, also ends the wait.
    Queue {
        host: String,
        deadline: Timestamp,
        until: Option<Timestamp>,
    },
    /// Seal and start the request, and pass the result to `replied` when it comes. Keep deciding meanwhile.
    Send(Arc<Exchange>),
    /// Nothing to do until the cache changes, a reply comes, or this time.
    Wait { until: Option<Timestamp> },
}

pub enum Call {
    /// Read a Secret at one of our two names, past the cache.
    Read(String),
    /// Create the Secret or, if it carries a version, replace that version.
    Write(Box<Secret>),
    /// Delete this version. With a successor, only if the API server would accept that in its place.
    Delete {
        name: String,
        version: u64,
        successor: Option<Box<Secret>>,
    },
    /// Find out why an input Secret is not in the cache.
    ProbeInput(String),
    /// Write the status over this version of the resource, then publish the Events.
    Report {
        status: Arc<Status>,
        version: u64,
        notices: Vec<Notice>,
    },
    /// Write these finalizers over this version of the resource, then publish the Event.
    SetFinalizers {
        finalizers: Vec<String>,
        version: u64,
        notice: Option<Notice>,
    },
}

pub enum Answer {
    /// The Secret as it now is.
    Secret(Option<Arc<StoredSecret>>),
    Input {
        name: String,
        is_unlabelled: bool,
    },
    Reported {
        status: Arc<Status>,
        version: u64,
    },
    /// The resource's version, now that it has its finalizers.
    Finalizers(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ApiFailure {
    /// The object is not at the version that the call named.
    #[error("the object was changed or deleted meanwhile")]
    Conflict,
    #[error("the namespace does not exist")]
    NamespaceGone,
    /// The object itself was refused.
    #[error("{0}")]
    Invalid(String),
    /// Refused by RBAC, a quota or an admission policy.
    #[error("{0}")]
    Denied(String),
    /// The call may or may not have taken effect.
    #[error("{0}")]
    Unavailable(String),
}

/// An Event to publish.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub is_warning: bool,
    pub reason: String,
    pub note: String,
}
