//! The provider sends the person back: checks the answer, and hands the code to the reconciler.

use jiff::Timestamp;

use super::browser::Browser;
use super::page::{self, Page, Stop};
use super::route::{self, Claim};
use super::{Site, form, result, secret};
use crate::api::Credential;
use crate::controller::stored::{Authorization, Connection, Grant, Submission};
use crate::oauth::{Audience, Callback, CallbackFault, Entered, Texts, authorize, digest};

impl Site {
    /// Writes nothing unless the answer is good.
    pub(super) async fn take_callback(&self, query: &str, browser: &Browser) -> Result<Page, Stop> {
        let callback = Callback::parse(query);
        let state = callback
            .get("state")
            .and_then(Claim::from_state)
            .ok_or(Stop::UnknownState)?;
        let key = &state.key;
        // A repeated callback has the same id on every replica, and so finds the first one's result.
        let id = browser.sign("callback", [&state.secret]);
        let held = self.store.grant(key).await?;
        if result::is_known(&held.grant, &id) {
            // The link may have been replaced since, and an old callback must not earn the new one.
            return Ok(self.to_result(key, &id, browser, None));
        }

        let (authorization, link) = self.pending(&state, browser, &held.grant)?;
        let again = route::link(&self.url, key, link.expose());
        let resource = self.store.resource(key).await?;
        let interview = self.store.interview(&resource, &held).await?;
        let mut entered = Entered {
            fields: authorization.fields.clone(),
            ..Entered::default()
        };
        let config = interview.config(&entered).ok();
        let Some(config) =
            config.filter(|config| form::settings(&resource, config) == authorization.settings)
        else {
            return Ok(page::settings_changed(key, &again));
        };
        let code;
        (code, entered.callback) = match callback.accept(&config) {
            Ok(accepted) => accepted,
            Err(fault) => {
                let (CallbackFault::Denied(cause) | CallbackFault::Unusable(cause)) = &fault;
                // The cause is whatever the browser sent, so it stays out of the log.
                let is_denied = matches!(fault, CallbackFault::Denied(_));
                tracing::warn!(resource = %key, is_denied, "a callback was turned back; the person's page says why");
                self.session
                    .iter()
                    .for_each(|session| session.turned_back(cause));
                return Ok(page::turned_back(key, &fault, &again));
            }
        };

        let audience = Audience::of(&*interview.config(&entered)?, &Texts::new());
        let submission = Submission {
            connection: Connection {
                id: id.clone(),
                entered,
                audience,
            },
            code: authorize::redemption(code, &self.url.callback(), authorization.verifier.clone()),
            device: None,
        };
        let record = self.submit(&resource, &submission, |grant, consent| {
            let (spent, _) = self.pending(&state, browser, grant)?;
            consent.authorizations.retain(|other| other != spent);
            Ok(())
        });
        record.await?;
        Ok(self.to_result(key, &id, browser, Some(link.expose())))
    }

    /// The authorization that this `state` stands for, and the secret of the link that began it.
    fn pending<'a>(
        &self,
        state: &Claim,
        browser: &Browser,
        grant: &'a Grant,
    ) -> Result<(&'a Authorization, Credential), Stop> {
        let link = self.link(&state.key, grant).ok_or(Stop::UnknownState)?;
        let found = grant.consent.authorizations.iter().find(|authorization| {
            secret::same(&authorization.state, &digest::of([&state.secret]))
                && secret::same(&authorization.link, &digest::of([link.expose()]))
                && authorization.expires_at > Timestamp::now()
        });
        match found {
            Some(found) if secret::same(&found.browser, &browser.digest()) => Ok((found, link)),
            Some(_) => Err(Stop::OtherBrowser),
            None => Err(Stop::UnknownState),
        }
    }
}
