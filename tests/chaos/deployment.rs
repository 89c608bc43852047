//! The system under test: two replicas, their resources and the provider.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
    sync::Arc,
    time::Duration,
};

use k8s_openapi::api::core::v1::Secret;
use kube::{
    ResourceExt,
    api::{DynamicObject, ListParams, Patch, PatchParams},
};
use parking_lot::Mutex;
use rand::{RngExt, rngs::StdRng};
use serde_json::json;

use crate::common::{
    cluster::{Cluster, create},
    inputs,
    operator::{Launch, Operator},
    provider::Provider,
    secret::SecretText,
    status::Status,
    wait::poll,
};
use crate::ledger::{self, Account, GRACE_SECONDS, Grace, Ledger, MARKER};

const SHORTEST_LIFETIME: u64 = 90;
pub const LONGEST_LIFETIME: u64 = 150;
/// How long any recovery from a fault may take.
pub const RECOVERY_TIMEOUT: Duration = Duration::from_mins(2);
const LOGS: [&str; 2] = ["replica-a.log", "replica-b.log"];

pub struct Deployment {
    pub ledger: Arc<Mutex<Ledger>>,
    cluster: Cluster,
    provider: Provider,
    replicas: [Operator; 2],
}

impl Deployment {
    /// The replicas have the permissions and the scope of the chart's default install.
    pub async fn start(binary: &Path, logs: &Path, seed: u64) -> Self {
        let cluster = Cluster::with_new_namespace().await;
        let kubeconfig = cluster.create_operator_account().await;
        cluster.grant_all_namespaces().await;

        let ledger = Arc::new(Mutex::new(Ledger::new(seed)));
        let (provider, shared) = (Provider::start().await, Arc::clone(&ledger));
        provider.respond_async(move |request| ledger::handle(Arc::clone(&shared), request.form()));

        let replicas = LOGS.map(|name| {
            fs::write(logs.join(name), "").unwrap();
            let launch = Launch::new(binary)
                .flag("--allow-loopback")
                .flag("--leader-elect")
                .all_namespaces()
                .log_to(logs.join(name));
            let replica = Operator::new(launch, &cluster.namespace, &kubeconfig);
            replica.spawn();
            replica
        });
        Self {
            ledger,
            cluster,
            provider,
            replicas,
        }
    }

    /// Every other resource uses single-use refresh tokens, half of them with a grace period. The rest use client
    /// credentials.
    pub async fn populate(&self, count: usize, rng: &mut StdRng) {
        for number in 0..count {
            let rotates = number % 2 == 0;
            let (name, grant) = if rotates {
                (format!("rotating-{number}"), "OAUTH2_AUTHORIZATION_CODE")
            } else {
                (format!("plain-{number}"), "OAUTH2_CLIENT_CREDENTIALS")
            };
            let grace = match number % 8 {
                0 => Some(Grace::SameSuccessor),
                4 => Some(Grace::NewSuccessor),
                _ => None,
            };
            let lifetime = rng.random_range(SHORTEST_LIFETIME..=LONGEST_LIFETIME);
            let account = Account {
                rotates,
                grace,
                lifetime,
                first_lifetime: rng.random_range(20..=lifetime),
                ..Account::default()
            };
            self.ledger.lock().accounts.insert(name.clone(), account);

            let mut values =
                json!({"clientId": name, "clientSecret": format!("{MARKER}-secret-{number}")});
            if rotates {
                values["refreshToken"] = json!(self.ledger.lock().consent(&name));
            }
            let input = format!("{name}-input");
            let metadata = json!({"name": input, "labels": {"destinationauth.dev/input": "true"}});
            let secret = json!({"metadata": metadata, "stringData": values});
            create(&self.cluster.api::<Secret>(), secret).await;

            let mut spec = self.provider.spec(json!({
                "grant": grant,
                "authDataFrom": inputs(&[&input]),
                // Shorter than a freeze, so that a response waits in the socket past its deadline.
                "request": {"timeout": "10s"},
            }));
            if grace.is_some() {
                spec["refresh"] = json!({"reuseGracePeriod": format!("{GRACE_SECONDS}s")});
            }
            let resource = json!({
                "apiVersion": "destinationauth.dev/v1",
                "kind": "DestinationAuth",
                "metadata": {"name": name},
                "spec": spec,
            });
            create(&self.cluster.auths(), resource).await;
        }
    }

    pub async fn leader_and_standby(&self) -> (&Operator, &Operator) {
        let [one, other] = &self.replicas;
        let probe = async || {
            let roles = (role(one).await, role(other).await);
            match (roles.0.as_str(), roles.1.as_str()) {
                ("leading", "standby") => Ok((one, other)),
                ("standby", "leading") => Ok((other, one)),
                _ => Err(format!("{roles:?}")),
            }
        };
        let interval = Duration::from_millis(50);
        poll(
            "one leader and one standby",
            RECOVERY_TIMEOUT,
            interval,
            probe,
        )
        .await
    }

    /// Waits until each resource has been seen in step with the provider, or reporting its lost grant.
    pub async fn converge(&self) {
        let mut waiting: BTreeSet<_> = self.ledger.lock().accounts.keys().cloned().collect();
        let probe = async || {
            let (resources, secrets) = (self.resources().await, self.secrets().await);
            let ledger = self.ledger.lock();
            let mut differences = Vec::new();
            for resource in resources {
                let name = resource.name_any();
                if !waiting.contains(&name) {
                    continue;
                }
                match compare(&resource, &ledger.accounts[&name], &secrets) {
                    Ok(()) => drop(waiting.remove(&name)),
                    Err(difference) => differences.push(format!("\n  {name}: {difference}")),
                }
            }
            if waiting.is_empty() {
                Ok(())
            } else {
                Err(differences.concat())
            }
        };
        let timeout = Duration::from_secs(2 * LONGEST_LIFETIME);
        poll("convergence", timeout, Duration::from_secs(2), probe).await;
    }

    pub async fn consent_again(&self, name: &str) {
        let token = self.ledger.lock().consent(name);
        let patch = Patch::Merge(json!({"stringData": {"refreshToken": token}}));
        self.cluster
            .api::<Secret>()
            .patch(&format!("{name}-input"), &PatchParams::default(), &patch)
            .await
            .unwrap();
    }

    pub async fn leaks(&self) -> Vec<String> {
        let mut texts = vec![("a resource", json!(self.resources().await).to_string())];
        texts.extend(
            LOGS.into_iter()
                .zip(self.replicas.iter().map(Operator::log)),
        );
        texts
            .into_iter()
            .filter(|(_, text)| text.contains(MARKER))
            .map(|(place, _)| format!("a credential is in {place}"))
            .collect()
    }

    pub async fn secrets(&self) -> BTreeMap<String, SecretText> {
        let api = self.cluster.api::<Secret>();
        let secrets = api.list(&ListParams::default()).await.unwrap();
        secrets
            .into_iter()
            .map(|secret| (secret.name_any(), secret.into()))
            .collect()
    }

    pub async fn access_tokens(&self) -> kube::Result<Vec<String>> {
        let tokens = ListParams::default().labels("destinationauth.dev/role=token");
        let secrets = self.cluster.api::<Secret>().list(&tokens).await?;
        Ok(secrets
            .into_iter()
            .map(|secret| SecretText::from(secret)["accessToken"].clone())
            .collect())
    }

    async fn resources(&self) -> Vec<DynamicObject> {
        let api = self.cluster.auths();
        api.list(&ListParams::default()).await.unwrap().items
    }
}

/// `leading` or `standby` if the replica is ready, and otherwise why it is not.
pub async fn role(replica: &Operator) -> String {
    match tokio::time::timeout(Duration::from_secs(1), replica.get("/readyz")).await {
        Ok(response) => response.unwrap_or_else(|error| error).trim().to_owned(),
        Err(_) => "no response".to_owned(),
    }
}

/// Fails with the first way in which the cluster disagrees with the provider's account.
fn compare(
    resource: &DynamicObject,
    account: &Account,
    secrets: &BTreeMap<String, SecretText>,
) -> Result<(), String> {
    let (name, status) = (resource.name_any(), Status::of(resource));
    let renewable = status.condition("Renewable");
    if account.is_revoked() {
        if status.is_false_because("Renewable", "AwaitingConsent")
            && status.message("Renewable").contains("was lost")
        {
            return Ok(());
        }
        return Err(format!("its grant is lost, and status says {renewable:?}"));
    }
    if !status.is("Renewable") || !status.is("Ready") {
        return Err(format!("status says {renewable:?}"));
    }
    let stored = |secret: &str, key: &str| secrets.get(secret)?.data.get(key);
    if stored(&name, "accessToken") != Some(&account.access_token)
        || account.expires_at < ledger::now()
    {
        return Err("its access token is not the newest, or has expired".into());
    }
    if stored(&format!("{name}-grant"), "refreshToken") != account.refresh_token.as_ref() {
        return Err("its stored refresh token is not the one that works".into());
    }
    Ok(())
}
