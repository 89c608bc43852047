//! Mints ServiceAccount tokens through the `TokenRequest` API, for accounts that have opted in.

use std::time::Duration;

use k8s_openapi::api::core::v1::ServiceAccount;
use kube::api::PostParams;
use kube::{Api, ResourceExt};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::{Cluster, bounded};
use crate::api::{Credential, Reason, ServiceAccountToken};
use crate::controller::ApiFailure;
use crate::oauth::{Exchange, Mint, Problem};

/// The shortest that the API server allows.
const LIFETIME_SECONDS: u32 = 600;
const AUDIENCES_LIFETIME: Duration = Duration::from_mins(10);

/// The audiences that the API server accepts, and when it said so.
#[derive(Default)]
pub struct OwnAudiences(Mutex<Option<(Instant, Vec<String>)>>);

/// A `TokenRequest` without its token, which is then never held.
#[derive(Deserialize)]
struct Defaulted {
    spec: Audiences,
}

#[derive(Deserialize)]
struct Audiences {
    audiences: Vec<String>,
}

#[derive(Deserialize)]
struct Minted {
    status: MintedToken,
}

#[derive(Deserialize)]
struct MintedToken {
    token: Credential,
}

impl Cluster {
    /// The ServiceAccount is read afresh each time, so withdrawing its consent takes effect at once.
    pub(in crate::controller) async fn mint(
        &self,
        namespace: &str,
        mint: &Mint<'_>,
        exchange: &Exchange,
    ) -> Result<Credential, Problem> {
        let _permit = self.calls.acquire().await;
        let ServiceAccountToken { name, audience } = mint.account;
        let problem =
            |reason, fault: String| Problem::new(reason, format!("{}: {fault}", mint.field));
        let failed = |failure: ApiFailure| match failure {
            ApiFailure::Denied(cause) => {
                let step = "Set rbac.serviceAccountTokens in the operator's chart.";
                problem(
                    Reason::InputNotAllowed,
                    format!("the operator may not mint tokens: {cause}. {step}"),
                )
            }
            other => problem(
                Reason::ProviderUnavailable,
                format!("no token was minted: {other}. It will be tried again."),
            ),
        };

        let accounts = Api::<ServiceAccount>::namespaced(self.client.clone(), namespace);
        let Some(account) = bounded(accounts.get_metadata_opt(name))
            .await
            .map_err(failed)?
        else {
            return Err(problem(
                Reason::MissingInput,
                format!("there is no ServiceAccount {name}. Create it."),
            ));
        };
        mint.check(account.labels(), account.annotations(), exchange)?;
        if self
            .own_audiences(&accounts, name)
            .await
            .map_err(failed)?
            .contains(audience)
        {
            let fault = format!(
                "a token for {audience} would open the cluster's own API server. Choose another audience."
            );
            return Err(problem(Reason::InputNotAllowed, fault));
        }
        let minted: Minted = request_token(&accounts, name, &[audience])
            .await
            .map_err(failed)?;
        Ok(minted.status.token)
    }

    /// The API server fills in its own audiences where a request names none. No other call that a
    /// namespaced role may make tells them all.
    async fn own_audiences(
        &self,
        accounts: &Api<ServiceAccount>,
        name: &str,
    ) -> Result<Vec<String>, ApiFailure> {
        let mut known = self.own_audiences.0.lock().await;
        if let Some((_, audiences)) = known
            .as_ref()
            .filter(|(at, _)| at.elapsed() < AUDIENCES_LIFETIME)
        {
            return Ok(audiences.clone());
        }
        let Defaulted {
            spec: Audiences { audiences },
        } = request_token(accounts, name, &[]).await?;
        if audiences.is_empty() {
            return Err(ApiFailure::Unavailable(
                "the API server did not name its own audiences".into(),
            ));
        }
        *known = Some((Instant::now(), audiences.clone()));
        Ok(audiences)
    }
}

async fn request_token<T: DeserializeOwned>(
    accounts: &Api<ServiceAccount>,
    name: &str,
    audiences: &[&str],
) -> Result<T, ApiFailure> {
    let request =
        json!({ "spec": { "audiences": audiences, "expirationSeconds": LIFETIME_SECONDS } });
    bounded(accounts.create_subresource("token", name, &PostParams::default(), &request)).await
}
