//! Hands a submission to the reconciler, and shows what came of it.

use jiff::Timestamp;

use super::browser::Browser;
use super::page::{self, Page, Stop};
use super::route::{self, Claim};
use super::{Site, secret};
use crate::controller::stored::{Consent, Grant, Outcome, Submission};
use crate::controller::{Key, Resource};
use crate::oauth::Device;

/// After this many seconds the page says that the wait is not normal.
const PATIENCE: i64 = 15;

pub enum Stage<'a> {
    Waiting,
    /// The person must confirm a code at the provider.
    Confirming(&'a Device),
    Answered(&'a Outcome),
    Unknown,
}

pub fn stage<'a>(grant: &'a Grant, id: &str) -> Stage<'a> {
    let Consent {
        submission,
        outcome,
        ..
    } = &grant.consent;
    match (outcome, submission) {
        (Some(outcome), _) if secret::same(&outcome.id, id) => Stage::Answered(outcome),
        (_, Some(it)) if secret::same(&it.connection.id, id) => {
            it.device.as_ref().map_or(Stage::Waiting, Stage::Confirming)
        }
        _ => Stage::Unknown,
    }
}

pub fn is_known(grant: &Grant, id: &str) -> bool {
    !matches!(stage(grant, id), Stage::Unknown)
}

impl Site {
    /// `permit` is asked of the very grant that is replaced, and may use up what it relied on.
    pub(super) async fn submit(
        &self,
        resource: &Resource,
        submission: &Submission,
        permit: impl Fn(&Grant, &mut Consent) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let id = &submission.connection.id;
        let record = self.store.change(resource, |grant, consent| {
            if is_known(grant, id) {
                return Ok(());
            }
            permit(grant, consent)?;
            // One that no operator has begun on may be replaced, or it would block every later try.
            if consent.submission.is_some() && grant.attempt.is_some() {
                return Err(Stop::Busy);
            }
            consent.submission = Some(submission.clone());
            Ok(())
        });
        record.await?;
        tracing::info!(resource = %resource.key, "a person submitted the connect page");
        self.session
            .iter()
            .for_each(|session| session.submitted(id));
        Ok(())
    }

    /// The address does not hold the link. It holds proof that this browser had it, to offer it again.
    pub(super) fn to_result(
        &self,
        key: &Key,
        id: &str,
        browser: &Browser,
        link: Option<&str>,
    ) -> Page {
        let proof = browser.sign("again", [link.unwrap_or_default()]);
        let since = Timestamp::now().as_second();
        Page::SeeOther(format!(
            "{}/result/{key}/{id}?again={proof}&since={since}",
            self.url
        ))
    }

    pub(super) async fn show_result(
        &self,
        claim: &Claim,
        query: &str,
        browser: &Browser,
    ) -> Result<Page, Stop> {
        let Claim { key, secret: id } = claim;
        let parameter = |name| {
            form_urlencoded::parse(query.as_bytes())
                .find(|it| it.0 == name)
                .map(|it| it.1)
        };
        let grant = self.store.grant(key).await?.grant;
        match stage(&grant, id) {
            Stage::Unknown => Err(Stop::UnknownResult),
            Stage::Confirming(device) => Ok(page::confirm_code(key, device)),
            Stage::Waiting => {
                let since = parameter("since")
                    .and_then(|since| since.parse::<i64>().ok())
                    .unwrap_or_default();
                Ok(page::waiting(
                    key,
                    Timestamp::now().as_second().saturating_sub(since) > PATIENCE,
                ))
            }
            Stage::Answered(outcome) => {
                self.session.iter().for_each(|session| session.shown(id));
                let proof = parameter("again").unwrap_or_default();
                let link = self
                    .link(key, &grant)
                    .filter(|it| secret::same(&browser.sign("again", [it.expose()]), &proof));
                let again = link.map(|link| route::link(&self.url, key, link.expose()));
                Ok(page::outcome(key, outcome, again.as_deref()))
            }
        }
    }
}
