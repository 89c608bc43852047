//! What metrics say about a resource, whose stored status may be behind its token Secret.

use std::sync::Arc;

use jiff::SignedDuration;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;

use super::contents::{Cached, Contents};
use crate::api::Status;
use crate::state::{Record, Resource};

/// After this the stored times are shown, so that a list that never ends cannot keep an alert from firing.
const TIME_TO_LIST: SignedDuration = SignedDuration::from_mins(2);

pub struct TrueStatus {
    pub resource: Arc<Resource>,
    /// It leaves out any time that may be that of an earlier token.
    pub status: Arc<Status>,
    /// Whether the stored status is known to be behind.
    pub is_unwritten: bool,
}

impl TrueStatus {
    /// The worker knows best, but a new leader's workers have yet to start. So the Secret has the last word.
    pub(super) fn of(cached: &Cached, contents: &Contents, cache_age: SignedDuration) -> Self {
        let resource = &cached.entry.resource;
        let known = cached.newer_status.as_ref().unwrap_or(&resource.status);
        let mut this = Self {
            resource: Arc::clone(resource),
            status: Arc::clone(known),
            is_unwritten: cached.newer_status.is_some(),
        };
        let (Some(name), Some(shown)) = (&known.secret_name, &known.issued_at) else {
            return this;
        };
        let namespace = &resource.key.namespace;
        if let Some(secret) = contents.own_secrets.get(namespace, name) {
            if let Some(token) = secret.token()
                && secret.belongs_to(resource)
                && token.record.issued_at.as_second() > shown.0.as_second()
            {
                this.status = with_times_of(Some(&token.record), known);
                this.is_unwritten = true;
            }
        } else if cached.newer_status.is_none()
            && cache_age < TIME_TO_LIST
            && contents.may_yet_show(namespace, name)
        {
            this.status = with_times_of(None, known);
        }
        this
    }
}

fn with_times_of(record: Option<&Record>, status: &Status) -> Arc<Status> {
    let expires_at = record.and_then(|record| record.expiry.at()).map(Time);
    Arc::new(Status {
        issued_at: record.map(|record| Time(record.issued_at)),
        // Only the worker knows when the renewal is due, but it cannot be later than this.
        next_refresh_at: expires_at.clone(),
        expires_at,
        refresh_token_expires_at: None,
        ..status.clone()
    })
}
