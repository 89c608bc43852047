//! Gets to the token request and sends it. Discovery and the device grant take other requests first.

use std::sync::Arc;

use anyhow::{anyhow, bail};
use jiff::Timestamp;

use super::subject::Subject;
use crate::api::GrantType;
use crate::api::names::{AUTHORIZATION_CODE, REFRESH_TOKEN};
use crate::cli::{missing, terminal};
use crate::oauth::{
    Config, Device, Entered, Exchange, Failure, FailureKind, Polled, Problem, Purpose, Reply, Texts,
};
use crate::template::Occasion;
use crate::transport::{Policy, Transport};

pub struct Sender<'a> {
    subject: &'a Subject,
    transport: Transport,
}

pub struct Sent {
    pub exchange: Exchange,
    pub at: Timestamp,
    pub reply: Result<Reply, Failure>,
}

impl<'a> Sender<'a> {
    pub fn new(subject: &'a Subject) -> Self {
        Self {
            subject,
            transport: Transport::new(Policy {
                allow_loopback: true,
                allowed_hosts: None,
            }),
        }
    }

    /// The request that the operator would send first, sealed.
    pub async fn first_request(&self, is_dry_run: bool) -> anyhow::Result<Exchange> {
        let Subject {
            spec,
            namespace,
            secrets,
            ..
        } = self.subject;
        let resolve =
            || Config::resolve(spec.clone().into(), namespace, secrets, &Entered::default());
        let mut config = Arc::new(resolve()?);
        let lacks_device_url =
            spec.grant == GrantType::DeviceCode && spec.device_authorization_url.is_none();
        if spec.lacks_token_url() || lacks_device_url {
            let discovery = Exchange::new(&config, Purpose::Discovery, Texts::new())?;
            if is_dry_run {
                terminal::note(
                    "the endpoints are discovered, so a dry run ends at the request for them.",
                );
                return Ok(discovery);
            }
            let Sent {
                exchange, reply, ..
            } = self.send(discovery).await;
            let found = reply
                .and_then(|reply| exchange.discovered(&reply))
                .map_err(|failure| failure.problem)?;
            config = Arc::new(resolve()?.with_discovered(Some(&found)));
        }
        let planned = self.plan(&config)?;
        if let Some(mint) = planned.mints().first().filter(|_| !is_dry_run) {
            bail!(
                "{}: only a cluster can mint this token. Apply the manifest, or pass --dry-run",
                mint.field
            );
        }
        Ok(seal(&planned)?)
    }

    fn plan(&self, config: &Arc<Config>) -> anyhow::Result<Exchange> {
        let Subject { spec, secrets, .. } = self.subject;
        let (purpose, returned) = match config.supplied_refresh_token() {
            Some(token) => (Purpose::Renewal, [(REFRESH_TOKEN.to_owned(), token)].into()),
            None => (Purpose::first(spec), Texts::new()),
        };
        let has_code = spec
            .auth_data
            .iter()
            .flatten()
            .any(|entry| entry.name == AUTHORIZATION_CODE);
        if purpose == Purpose::Grant && spec.grant.redirects() && !has_code {
            bail!(
                "this grant needs a person's consent. Supply what came of it with --set refreshToken=..., \
                 or with --set authorizationCode=... --set redirectUri=..."
            );
        }
        Exchange::new(config, purpose, returned).map_err(|problem| {
            let Some(names) = missing::values(spec, secrets, purpose)
                .ok()
                .filter(|names| !names.is_empty())
            else {
                return problem.into();
            };
            let flags = names
                .iter()
                .map(|name| format!("--set {name}=..."))
                .collect::<Vec<_>>()
                .join(" ");
            anyhow!(
                "no value for {}. Supply each in the file, or pass {flags}",
                names.join(", ")
            )
        })
    }

    /// Returns the last request, which for the device grant is the poll that ended the wait.
    pub async fn run(&self, first: Exchange) -> Sent {
        let sent = self.send(first).await;
        if sent.exchange.purpose != Purpose::DeviceAuthorization {
            return sent;
        }
        let device = sent
            .reply
            .clone()
            .and_then(|reply| sent.exchange.device(&reply, sent.at, Timestamp::now()));
        let polled = async { self.poll(&sent.exchange.config, device?).await };
        polled.await.unwrap_or_else(|failure| Sent {
            reply: Err(failure),
            ..sent
        })
    }

    async fn poll(&self, config: &Arc<Config>, mut device: Device) -> Result<Sent, Failure> {
        terminal::note(format!(
            "open {} and confirm the code {}",
            device.link.expose(),
            device.user_code.expose()
        ));
        loop {
            tokio::time::sleep(
                Timestamp::now()
                    .duration_until(device.poll_at)
                    .try_into()
                    .unwrap_or_default(),
            )
            .await;
            let poll = device
                .redemption(Timestamp::now())
                .and_then(|code| seal(&Exchange::new(config, Purpose::Grant, code)?));
            let sent = self
                .send(poll.map_err(|problem| Failure::new(FailureKind::Refused, problem))?)
                .await;
            match device.polled(&sent.exchange, sent.reply.as_ref(), Timestamp::now()) {
                Polled::Pending(later) => device = later,
                Polled::Over => return Ok(sent),
            }
        }
    }

    async fn send(&self, exchange: Exchange) -> Sent {
        let mut tls = exchange.request.tls.clone();
        tls.ca_bundle = self.subject.ca_bundle.clone().or(tls.ca_bundle);
        let at = Timestamp::now();
        Sent {
            reply: self.transport.send(&exchange, &tls).await,
            exchange,
            at,
        }
    }
}

fn seal(planned: &Exchange) -> Result<Exchange, Problem> {
    planned.sealed(
        Occasion {
            now: Timestamp::now(),
            nonce: rand::random(),
        },
        &Texts::new(),
    )
}
