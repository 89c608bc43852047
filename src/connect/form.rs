//! The link: shows what is being connected, and takes what the person enters.

use std::collections::BTreeMap;
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};

use super::answers::Answers;
use super::browser::Browser;
use super::page::{self, Form, Page, Stop};
use super::route::Claim;
use super::{Site, result, secret};
use crate::api::Credential;
use crate::controller::Resource;
use crate::controller::stored::{Authorization, Connection, Grant, Submission};
use crate::oauth::authorize::{self, Visit};
use crate::oauth::{Audience, Config, Discovered, Entered, Interview, Texts, digest, later};

/// Time to find a password and a second factor.
const AUTHORIZATION_LIFETIME: SignedDuration = SignedDuration::from_mins(15);
/// A second tab does not spoil the first, and the holder of a link cannot fill the Secret.
const MOST_AUTHORIZATIONS: usize = 4;

/// A link that works, and what it leads to.
struct Opened<'a> {
    claim: &'a Claim,
    browser: &'a Browser,
    resource: Resource,
    interview: Interview,
}

impl Site {
    /// Writes nothing, so a mail scanner or a preview does not use the link up.
    pub(super) async fn show_form(&self, claim: &Claim, browser: &Browser) -> Result<Page, Stop> {
        self.open(claim, browser).await?.form(&Answers::default())
    }

    pub(super) async fn take_form(
        &self,
        claim: &Claim,
        browser: &Browser,
        body: &str,
    ) -> Result<Page, Stop> {
        // A double click posts the same form twice. Both get one id, and so one try and one result.
        let id = browser.sign("submission", [body]);
        if result::is_known(&self.store.grant(&claim.key).await?.grant, &id) {
            return Ok(self.to_result(&claim.key, &id, browser, Some(&claim.secret)));
        }

        let opened = self.open(claim, browser).await?;
        if browser.is_new {
            return Err(Stop::NoCookie);
        }
        let posted: BTreeMap<String, String> = form_urlencoded::parse(body.as_bytes())
            .into_owned()
            .collect();
        let mut answers = Answers::read(&posted, &opened.interview);
        let seal = opened.seal()?;
        if !posted
            .get(page::SEAL)
            .is_some_and(|posted| secret::same(posted, &seal))
        {
            let objection =
                "This page was out of date, so nothing was sent. Check the details and try again.";
            answers = Answers {
                objection: Some(objection.into()),
                ..Answers::default()
            };
        }
        if !answers.are_good() {
            return opened.form(&answers);
        }

        let entered = Entered {
            fields: answers.values,
            ..Entered::default()
        };
        let config = opened.interview.config(&entered)?;
        if config.spec.grant.redirects() {
            return self
                .send_to_provider(&opened, &config, entered.fields)
                .await;
        }
        let submission = submission(&id, entered, &config);
        self.submit(&opened.resource, &submission, |grant, _| {
            self.check_link(claim, grant)
        })
        .await?;
        Ok(self.to_result(&claim.key, &id, browser, Some(&claim.secret)))
    }

    async fn open<'a>(&self, claim: &'a Claim, browser: &'a Browser) -> Result<Opened<'a>, Stop> {
        let held = self.store.grant(&claim.key).await?;
        self.check_link(claim, &held.grant)?;
        self.limiter
            .lock()
            .welcome(browser.digest(), Instant::now());
        let resource = self.store.resource(&claim.key).await?;
        let interview = self.store.interview(&resource, &held).await?;
        Ok(Opened {
            claim,
            browser,
            resource,
            interview,
        })
    }

    fn check_link(&self, claim: &Claim, grant: &Grant) -> Result<(), Stop> {
        let works = self
            .link(&claim.key, grant)
            .is_some_and(|link| secret::same(link.expose(), &claim.secret));
        works.then_some(()).ok_or(Stop::UnknownLink)
    }

    async fn send_to_provider(
        &self,
        opened: &Opened<'_>,
        config: &Config,
        fields: Texts,
    ) -> Result<Page, Stop> {
        let state = Claim {
            key: opened.claim.key.clone(),
            secret: secret::fresh(),
        };
        let verifier = config
            .spec
            .uses_pkce()
            .then(|| Credential::new(secret::fresh()));
        let visit = Visit {
            redirect_uri: &self.url.callback(),
            state: &state.to_state(),
            verifier: verifier.as_ref(),
        };
        let url = authorize::url(config, &visit)?;
        let authorization = Authorization {
            state: digest::of([&state.secret]),
            browser: opened.browser.digest(),
            link: digest::of([&opened.claim.secret]),
            settings: settings(&opened.resource, config),
            verifier,
            fields,
            expires_at: later(Timestamp::now(), AUTHORIZATION_LIFETIME),
        };
        let record = self.store.change(&opened.resource, |grant, consent| {
            self.check_link(opened.claim, grant)?;
            consent.authorizations.insert(0, authorization.clone());
            consent.authorizations.truncate(MOST_AUTHORIZATIONS);
            Ok(())
        });
        record.await?;
        Ok(page::leaving(&opened.claim.key, &url))
    }
}

impl Opened<'_> {
    fn form(&self, answers: &Answers) -> Result<Page, Stop> {
        let form = Form {
            key: &self.claim.key,
            interview: &self.interview,
            hosts: self.interview.hosts()?,
            answers,
            replaces_account: self.resource.status.is(crate::api::READY),
            seal: self.seal()?,
            nonce: secret::fresh(),
        };
        Ok(form.page())
    }

    /// Proves that a post comes from our form in this browser, and that the form still tells the truth
    /// about where the answers go. `Origin` cannot serve: under `no-referrer` a browser sends `null`.
    fn seal(&self) -> Result<String, Stop> {
        let config = self.interview.config(&Entered::default())?;
        Ok(self
            .browser
            .sign("form", [&settings(&self.resource, &config)]))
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
pub(super) fn settings(resource: &Resource, config: &Config) -> String {
    let discovered = config.discovered.as_ref().map(Discovered::digest);
    digest::of(
        [&resource.uid, &resource.spec_digest, config.digest()]
            .into_iter()
            .chain(discovered.as_deref()),
    )
}
