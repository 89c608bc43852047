//! The provider's accounts, and its record of every request.
//!
//! It is as strict as RFC 9700 §4.14.2 allows: a refresh token works once, and a second use revokes
//! its whole family, unless the account has a grace period. Each client id is one account.

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde::Serialize;
use serde_json::{Value, json};

use crate::common::provider::Response;

/// Every credential starts with this, so that a leak can be searched for.
pub const MARKER: &str = "planted";

pub const GRACE_SECONDS: u32 = 30;

/// Seconds on the one monotonic clock of the run.
pub fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

/// Ways to fail a request without acting on it.
#[derive(Clone, Copy)]
pub enum Outage {
    ErrorPage,
    ClosedConnection,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Issued,
    Refused,
    Unavailable,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Issued => "issued",
            Self::Refused => "refused",
            Self::Unavailable => "unavailable",
        }
    }
}

/// What a second use of a refresh token within the grace period gives.
#[derive(Clone, Copy, PartialEq)]
pub enum Grace {
    SameSuccessor,
    NewSuccessor,
}

#[derive(Default)]
pub struct Account {
    pub rotates: bool,
    pub grace: Option<Grace>,
    pub lifetime: u64,
    /// Differing first lifetimes keep accounts from all renewing at the same moment.
    pub first_lifetime: u64,
    pub issued: usize,
    pub access_token: String,
    pub expires_at: f64,
    /// The only one that works. `None` once the family is revoked.
    pub refresh_token: Option<String>,
    /// The one before it, and when that was first used.
    pub previous: Option<(String, f64)>,
}

impl Account {
    pub fn is_revoked(&self) -> bool {
        self.rotates && self.refresh_token.is_none()
    }
}

#[derive(Clone)]
pub struct AccessToken {
    pub client: String,
    pub issued_at: f64,
    pub expires_at: f64,
    pub is_first: bool,
}

/// One request.
#[derive(Clone, Default, Serialize)]
pub struct Entry {
    pub client: String,
    pub refresh_token: Option<String>,
    pub received_at: f64,
    pub outcome: Option<Outcome>,
    pub is_within_grace: bool,
    pub committed_at: Option<f64>,
    pub answered_at: Option<f64>,
}

pub struct Ledger {
    pub accounts: BTreeMap<String, Account>,
    pub entries: Vec<Entry>,
    pub access_tokens: BTreeMap<String, AccessToken>,
    pub outage: Option<Outage>,
    rng: StdRng,
}

impl Ledger {
    pub fn new(seed: u64) -> Self {
        Self {
            accounts: BTreeMap::new(),
            entries: Vec::new(),
            access_tokens: BTreeMap::new(),
            outage: None,
            rng: StdRng::seed_from_u64(seed),
        }
    }

    /// Begins a new family, as a user's consent would, and returns its first refresh token.
    pub fn consent(&mut self, client: &str) -> String {
        let token = new_token("refresh", &mut self.rng);
        self.accounts.get_mut(client).unwrap().refresh_token = Some(token.clone());
        token
    }

    pub fn revoked(&self) -> Vec<String> {
        let revoked = self.accounts.iter().filter(|(_, it)| it.is_revoked());
        revoked.map(|(name, _)| name.clone()).collect()
    }

    pub fn rotations_in_flight(&self) -> usize {
        let entries = self.entries.iter();
        entries
            .filter(|it| it.refresh_token.is_some() && it.answered_at.is_none())
            .count()
    }

    /// Returns the index of the request's entry.
    fn receive(&mut self, form: &Value) -> usize {
        self.entries.push(Entry {
            client: form["client_id"].as_str().unwrap().to_owned(),
            refresh_token: form["refresh_token"].as_str().map(str::to_owned),
            received_at: now(),
            ..Entry::default()
        });
        self.entries.len() - 1
    }

    fn commit(&mut self, index: usize) -> Response {
        let (entry, now) = (&mut self.entries[index], now());
        let account = self.accounts.get_mut(&entry.client).unwrap();
        entry.committed_at = Some(now);
        entry.is_within_grace = account.grace.is_some()
            && !account.is_revoked()
            && account.previous.as_ref().is_some_and(|(token, used_at)| {
                entry.refresh_token.as_ref() == Some(token)
                    && now <= used_at + f64::from(GRACE_SECONDS)
            });
        let is_current = entry.refresh_token == account.refresh_token;
        if entry.refresh_token.is_some() && !is_current && !entry.is_within_grace {
            entry.outcome = Some(Outcome::Refused);
            account.refresh_token = None;
            return Response::refusal("invalid_grant", "The token was used before");
        }

        let lifetime = match account.issued {
            0 => account.first_lifetime,
            _ => account.lifetime,
        };
        entry.outcome = Some(Outcome::Issued);
        account.issued += 1;
        account.access_token = new_token("access", &mut self.rng);
        account.expires_at = now + Duration::from_secs(lifetime).as_secs_f64();
        let issued = AccessToken {
            client: entry.client.clone(),
            issued_at: now,
            expires_at: account.expires_at,
            is_first: account.issued == 1,
        };
        self.access_tokens
            .insert(account.access_token.clone(), issued);
        let mut body = json!({"access_token": account.access_token, "token_type": "Bearer", "expires_in": lifetime});
        if let Some(sent) = &entry.refresh_token {
            if is_current {
                account.previous = Some((sent.clone(), now));
            }
            if is_current || account.grace == Some(Grace::NewSuccessor) {
                account.refresh_token = Some(new_token("refresh", &mut self.rng));
            }
            body["refresh_token"] = json!(account.refresh_token);
        }
        Response::json(200, &body)
    }
}

fn new_token(kind: &str, rng: &mut StdRng) -> String {
    format!("{MARKER}-{kind}-{:032x}", rng.random::<u128>())
}

/// Handles a token request. It waits before it commits and again before it responds, so that a fault
/// can fall on either side of the commit.
pub async fn handle(ledger: Arc<Mutex<Ledger>>, form: Value) -> Option<Response> {
    let index = ledger.lock().receive(&form);
    latency(&ledger).await;
    let outage = ledger.lock().outage;
    let response = if let Some(outage) = outage {
        ledger.lock().entries[index].outcome = Some(Outcome::Unavailable);
        match outage {
            Outage::ErrorPage => Some(Response::text(503, "<html>Down for maintenance</html>")),
            Outage::ClosedConnection => None,
        }
    } else {
        let response = ledger.lock().commit(index);
        latency(&ledger).await;
        Some(response)
    };
    ledger.lock().entries[index].answered_at = Some(now());
    response
}

async fn latency(ledger: &Mutex<Ledger>) {
    let seconds = ledger.lock().rng.random_range(0.5..2.5);
    tokio::time::sleep(Duration::from_secs_f64(seconds)).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send(ledger: &mut Ledger, token: &str) -> Outcome {
        let index = ledger.receive(&json!({"client_id": "app", "refresh_token": token}));
        ledger.commit(index);
        ledger.entries[index].outcome.unwrap()
    }

    #[test]
    fn a_second_use_of_a_refresh_token_revokes_its_successor_too() {
        let mut ledger = Ledger::new(1);
        let account = Account {
            rotates: true,
            ..Account::default()
        };
        ledger.accounts.insert("app".into(), account);
        let first = ledger.consent("app");

        assert_eq!(send(&mut ledger, &first), Outcome::Issued);
        let successor = ledger.accounts["app"].refresh_token.clone().unwrap();
        assert_eq!(send(&mut ledger, &first), Outcome::Refused);
        assert_eq!(send(&mut ledger, &successor), Outcome::Refused);
        assert_eq!(ledger.revoked(), ["app"]);
    }

    #[test]
    fn a_used_refresh_token_works_only_within_the_grace_period() {
        let mut ledger = Ledger::new(1);
        let account = Account {
            rotates: true,
            grace: Some(Grace::NewSuccessor),
            ..Account::default()
        };
        ledger.accounts.insert("app".into(), account);
        let first = ledger.consent("app");

        assert_eq!(send(&mut ledger, &first), Outcome::Issued);
        assert_eq!(send(&mut ledger, &first), Outcome::Issued);
        let account = ledger.accounts.get_mut("app").unwrap();
        account.previous.as_mut().unwrap().1 -= f64::from(GRACE_SECONDS + 1);
        assert_eq!(send(&mut ledger, &first), Outcome::Refused);
    }

    #[tokio::test]
    async fn an_outage_can_close_the_connection_with_no_response() {
        let provider = crate::common::provider::Provider::start().await;
        provider.respond_async(|_| async { None });

        let request = crate::common::http_client().post(provider.url("/token"));

        assert!(request.send().await.unwrap_err().is_request());
        assert_eq!(provider.requests().len(), 1);
    }
}
