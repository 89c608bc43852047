//! Finds the expired tokens in the Secrets, and checks that a limit in `docs/limits.md` explains each.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use parking_lot::Mutex;

use crate::audit::Kill;
use crate::deployment::Deployment;
use crate::ledger::{AccessToken, Ledger, now};

/// In seconds, the longest that the provider takes.
pub const LONGEST_REQUEST: f64 = 5.0;

/// The access tokens that a Secret still held after they had expired.
pub type Expired = Mutex<BTreeMap<String, AccessToken>>;

/// Reads the Secrets every second, as a workload would, for as long as it is polled.
pub async fn watch(deployment: &Deployment, expired: &Expired) {
    loop {
        let asked_at = now();
        // The API server is down at times.
        for published in deployment.access_tokens().await.unwrap_or_default() {
            let token = deployment.ledger.lock().access_tokens[&published].clone();
            // First tokens are shortened to spread the load.
            if token.expires_at < asked_at && !token.is_first {
                expired.lock().insert(published, token);
            }
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A SIGKILL during its renewal, with no grace period.
    Crash,
    /// Faults left no time for a request between its renewal time and its expiry.
    Outage,
    Unexplained,
}

/// `outages` are the times without a leader, an API server or a provider.
pub fn cause(
    token: &AccessToken,
    ledger: &Ledger,
    kills: &[Kill],
    outages: &[Range<f64>],
) -> Cause {
    let has_grace = ledger.accounts[&token.client].grace.is_some();
    let interrupted = |kill: &Kill| {
        kill.clients.contains(&token.client)
            && (token.issued_at..token.expires_at).contains(&kill.at)
    };
    if !has_grace && kills.iter().any(interrupted) {
        return Cause::Crash;
    }
    let due_at = token.expires_at - (token.expires_at - token.issued_at) / 3.0;
    let overlap = |outage: &Range<f64>| {
        (outage.end.min(token.expires_at) - outage.start.max(due_at)).max(0.0)
    };
    let available = token.expires_at - due_at - outages.iter().map(overlap).sum::<f64>();
    if available < LONGEST_REQUEST {
        Cause::Outage
    } else {
        Cause::Unexplained
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ledger::{Account, Grace};

    #[test]
    fn only_a_crash_with_no_grace_period_or_a_long_outage_explains_an_expired_token() {
        let token = AccessToken {
            client: "app".into(),
            issued_at: 0.0,
            expires_at: 90.0,
            is_first: false,
        };
        let kill = |client: &str| Kill {
            at: 61.0,
            unfinished: [].into(),
            clients: [client.to_owned()].into(),
        };
        for (grace, killed, outage, expected) in [
            (None, "app", 61.0..78.0, Cause::Crash),
            (None, "other", 61.0..78.0, Cause::Unexplained),
            (
                Some(Grace::SameSuccessor),
                "app",
                61.0..78.0,
                Cause::Unexplained,
            ),
            (None, "other", 50.0..88.0, Cause::Outage),
        ] {
            let mut ledger = Ledger::new(1);
            ledger.accounts.insert(
                "app".into(),
                Account {
                    grace,
                    ..Account::default()
                },
            );
            assert_eq!(cause(&token, &ledger, &[kill(killed)], &[outage]), expected);
        }
    }
}
