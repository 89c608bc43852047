//! A status write comes back through the watch and wakes the worker. That alone needs no new decision.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Clearance, Moment, Observed, Reconciler};
use crate::oauth::InputSecrets;

/// A decision to wait, made while the cache had yet to show our last write of the resource.
pub struct Rest {
    pub until: Option<Timestamp>,
    generation: i64,
    inputs: InputSecrets,
}

impl Reconciler {
    pub(super) fn rest_until_echo(&self, moment: &Moment) -> Option<Box<Rest>> {
        let Moment {
            seen,
            resource,
            wake_at: until,
            ..
        } = *moment;
        (resource.version < self.status_version
            && moment.clearance != Clearance::Stopping
            && self.is_quiet(seen))
        .then(|| {
            Box::new(Rest {
                until,
                generation: resource.generation,
                inputs: seen.inputs.clone(),
            })
        })
    }

    /// Whether that write is all that has changed since. It must be asked before catching up.
    pub(super) fn is_echo(&self, rest: &Rest, moment: &Moment) -> bool {
        let Moment { seen, resource, .. } = *moment;
        let is_our_write = (resource.version, resource.generation)
            == (self.status_version, rest.generation)
            && resource.status == self.status;
        let has_same_inputs = seen
            .inputs
            .values()
            .map(Arc::as_ptr)
            .eq(rest.inputs.values().map(Arc::as_ptr));
        is_our_write
            && has_same_inputs
            && self.is_quiet(seen)
            && moment.clearance == Clearance::Leading
            && rest.until.is_none_or(|until| moment.now < until)
    }

    /// No reply is awaited, and the cache shows the Secrets as we know them.
    fn is_quiet(&self, seen: &Observed) -> bool {
        self.flight.is_none()
            && self.errand.is_none()
            && seen.former_secret.is_none()
            && self.token_secret.agrees_with(&seen.token_secret)
            && self.grant_secret.agrees_with(&seen.grant_secret)
    }
}
