//! The link: shows what is being connected, and takes what the user enters.

use std::collections::BTreeMap;
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};

use super::browser::Browser;
use super::form_input::FormInput;
use super::page::{self, Form, Page, PageError};
use super::route::LinkToken;
use super::{Site, result, secret};
use crate::api::Credential;
use crate::controller::Resource;
use crate::controller::stored::{Authorization, Connection, Grant, Submission};
use crate::oauth::authorize::{self, Visit};
use crate::oauth::{Audience, Config, Discovered, Entered, Interview, Texts, digest, later};

/// Time to find a password and a second factor.
const AUTHORIZATION_LIFETIME: SignedDuration = SignedDuration::from_mins(15);
/// A second tab does not spoil the first, and the holder of a link cannot fill the Secret.
const MAX_AUTHORIZATIONS: usize = 4;

/// A link that works, and what it leads to.
struct ValidLink<'a> {
    token: &'a LinkToken,
    browser: &'a Browser,
    resource: Resource,
    interview: Interview,
}

impl Site {
    /// Writes nothing, so a mail scanner or a preview does not use the link up.
    pub(super) async fn show_form(
        &self,
        token: &LinkToken,
        browser: &Browser,
    ) -> Result<Page, PageError> {
        self.open(token, browser).await?.form(&FormInput::default())
    }

    pub(super) async fn submit_form(
        &self,
        token: &LinkToken,
        browser: &Browser,
        body: &str,
    ) -> Result<Page, PageError> {
        // A double click posts the same form twice. Both get one id, and so one attempt and one result.
        let id = browser.sign("submission", [body]);
        if result::is_known(&self.store.grant(&token.key).await?.grant, &id) {
            return Ok(self.to_result(&token.key, &id, browser, Some(&token.secret)));
        }

        let link = self.open(token, browser).await?;
        if browser.is_new {
            return Err(PageError::NoCookie);
        }
        let posted: BTreeMap<String, String> = form_urlencoded::parse(body.as_bytes())
            .into_owned()
            .collect();
        let mut input = FormInput::read(&posted, &link.interview);
        let csrf_token = link.csrf_token()?;
        if !posted
            .get(page::CSRF_TOKEN_INPUT)
            .is_some_and(|posted| secret::constant_time_eq(posted, &csrf_token))
        {
            let form_error =
                "This page was out of date, so nothing was sent. Check the details and try again.";
            input = FormInput {
                form_error: Some(form_error.into()),
                ..FormInput::default()
            };
        }
        if !input.is_valid() {
            return link.form(&input);
        }

        let entered = Entered {
            fields: input.values,
            ..Entered::default()
        };
        let config = link.interview.config(&entered)?;
        if config.spec.grant.redirects() {
            return self.send_to_provider(&link, &config, entered.fields).await;
        }
        let submission = submission(&id, entered, &config);
        self.submit(&link.resource, &submission, |grant, _| {
            self.check_link(token, grant)
        })
        .await?;
        Ok(self.to_result(&token.key, &id, browser, Some(&token.secret)))
    }

    async fn open<'a>(
        &self,
        token: &'a LinkToken,
        browser: &'a Browser,
    ) -> Result<ValidLink<'a>, PageError> {
        let stored = self.store.grant(&token.key).await?;
        self.check_link(token, &stored.grant)?;
        self.limiter
            .lock()
            .mark_verified(browser.digest(), Instant::now());
        let resource = self.store.resource(&token.key).await?;
        let interview = self.store.interview(&resource, &stored).await?;
        Ok(ValidLink {
            token,
            browser,
            resource,
            interview,
        })
    }

    fn check_link(&self, token: &LinkToken, grant: &Grant) -> Result<(), PageError> {
        let works = self
            .link(&token.key, grant)
            .is_some_and(|link| secret::constant_time_eq(link.expose(), &token.secret));
        if works {
            Ok(())
        } else {
            Err(PageError::UnknownLink)
        }
    }

    async fn send_to_provider(
        &self,
        link: &ValidLink<'_>,
        config: &Config,
        fields: Texts,
    ) -> Result<Page, PageError> {
        let state = LinkToken {
            key: link.token.key.clone(),
            secret: secret::generate(),
        };
        let verifier = config
            .spec
            .uses_pkce()
            .then(|| Credential::new(secret::generate()));
        let visit = Visit {
            redirect_uri: &self.url.callback(),
            state: &state.to_state(),
            verifier: verifier.as_ref(),
        };
        let url = authorize::url(config, &visit)?;
        let authorization = Authorization {
            state: digest::of([&state.secret]),
            browser: link.browser.digest(),
            link: digest::of([&link.token.secret]),
            settings: settings_digest(&link.resource, config),
            verifier,
            fields,
            expires_at: later(Timestamp::now(), AUTHORIZATION_LIFETIME),
        };
        let record = self.store.update_consent(&link.resource, |grant, consent| {
            self.check_link(link.token, grant)?;
            consent.authorizations.insert(0, authorization.clone());
            consent.authorizations.truncate(MAX_AUTHORIZATIONS);
            Ok(())
        });
        record.await?;
        Ok(page::redirect_to_provider(&link.token.key, &url))
    }
}

impl ValidLink<'_> {
    fn form(&self, input: &FormInput) -> Result<Page, PageError> {
        let form = Form {
            key: &self.token.key,
            interview: &self.interview,
            hosts: self.interview.hosts()?,
            input,
            replaces_account: self.resource.status.is(crate::api::READY),
            csrf_token: self.csrf_token()?,
            nonce: secret::generate(),
        };
        Ok(form.page())
    }

    /// Proves that a post comes from our form in this browser, and that the form still tells the truth
    /// about where the answers go. `Origin` cannot serve: under `no-referrer` a browser sends `null`.
    fn csrf_token(&self) -> Result<String, PageError> {
        let config = self.interview.config(&Entered::default())?;
        Ok(self
            .browser
            .sign("form", [&settings_digest(&self.resource, &config)]))
    }
}

/// A submission that needs no callback.
pub(super) fn submission(id: &str, entered: Entered, config: &Config) -> Submission {
    let connection = Connection {
        id: id.to_owned(),
        entered,
        audience: Audience::of(config, &Texts::new()),
    };
    Submission {
        connection,
        code: Texts::new(),
        device: None,
    }
}

/// Changes with anything that decides where a request goes.
pub(super) fn settings_digest(resource: &Resource, config: &Config) -> String {
    let discovered = config.discovered.as_ref().map(Discovered::digest);
    digest::of(
        [&resource.uid, &resource.spec_digest, config.digest()]
            .into_iter()
            .chain(discovered.as_deref()),
    )
}
