//! Keeps the consent part of the grant up to date: offers the link, and refuses submissions that cannot run.

use std::sync::Arc;

use crate::controller::reconcile::context::Context;
use crate::controller::reconcile::plan::consent::{LinkNeed, sync_link};
use crate::controller::reconcile::plan::next_request::Plan;
use crate::state::{Consent, GrantState, Outcome};
use crate::util::digest;

pub struct Links {
    /// Where the connect page is reached, if it is served.
    public_url: Option<Arc<str>>,
    /// Links are derived from it, so that reconciling needs no source of randomness.
    seed: [u8; 32],
    need: LinkNeed,
}

impl Links {
    pub fn new(public_url: Option<Arc<str>>, seed: [u8; 32]) -> Self {
        Self {
            public_url,
            seed,
            need: LinkNeed::Unknown,
        }
    }

    pub fn public_url(&self) -> Option<&str> {
        self.public_url.as_deref()
    }

    pub fn note_need(&mut self, grant: &GrantState, plan: &Plan, cx: &Context) {
        let needs_consent = cx
            .resource
            .spec
            .as_ref()
            .is_ok_and(|spec| spec.grant.needs_consent());
        self.need = plan.link_need(needs_consent || grant.connection.is_some());
    }

    /// The consent as it should be stored.
    pub fn desired_consent(
        &self,
        grant: &GrantState,
        plan: &Plan,
        is_in_flight: bool,
        cx: &Context,
    ) -> Consent {
        let mut consent = grant.consent.clone();
        consent.remove_expired(cx.now);
        if let Some(submission) = &consent.submission {
            // A user is waiting, so a submission that cannot be tried is answered at once.
            if !is_in_flight && let Plan::Blocked(problem) = plan {
                let outcome =
                    Outcome::refused(&submission.connection.id, problem, Vec::new(), cx.now);
                consent.finish_submission(outcome);
            }
        } else if let Some(public_url) = self.public_url() {
            let new_secret = || {
                digest::of([
                    self.seed.as_slice(),
                    b"link",
                    &grant.serial.to_be_bytes(),
                    &cx.now.as_nanosecond().to_be_bytes(),
                ])
            };
            sync_link(
                &mut consent,
                self.need,
                cx.resource,
                public_url,
                new_secret,
                cx.now,
            );
        }
        consent
    }
}
