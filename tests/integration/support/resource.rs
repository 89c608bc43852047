//! One DestinationAuth: change it, and wait for what follows.

use kube::api::{DeleteParams, DynamicObject, Patch, PatchParams};
use serde_json::{Value, json};

use super::{Scenario, eventually, history::Version, secret::SecretText, status::Status};

pub struct Auth<'a> {
    t: &'a Scenario,
    pub name: String,
}

impl<'a> Auth<'a> {
    pub(super) fn new(t: &'a Scenario, name: &str) -> Self {
        Self {
            t,
            name: name.to_owned(),
        }
    }

    pub async fn object(&self) -> DynamicObject {
        self.t.cluster.auths().get(&self.name).await.unwrap()
    }

    pub async fn status(&self) -> Status {
        Status::of(&self.object().await)
    }

    /// Sends a JSON merge patch for the whole object.
    pub async fn patch(&self, patch: Value) {
        let (api, params) = (self.t.cluster.auths(), PatchParams::default());
        api.patch(&self.name, &params, &Patch::Merge(patch))
            .await
            .unwrap();
    }

    pub async fn change(&self, spec: Value) {
        self.patch(json!({"spec": spec})).await;
    }

    pub async fn delete(&self) {
        self.t
            .cluster
            .auths()
            .delete(&self.name, &DeleteParams::default())
            .await
            .unwrap();
    }

    /// Sets the refresh annotation, and waits until status says that it was handled.
    pub async fn refresh(&self) -> Status {
        let now = jiff::Timestamp::now().to_string();
        let annotations = json!({"destinationauth.dev/refresh-requested-at": now});
        self.patch(json!({"metadata": {"annotations": annotations}}))
            .await;
        self.until("refreshed", |status| {
            status["lastHandledRefreshRequest"] == now
        })
        .await
    }

    /// Waits for a status that describes the latest spec and passes `test`.
    pub async fn until(&self, what: &str, test: impl Fn(&Status) -> bool) -> Status {
        eventually(&format!("{} being {what}", self.name), async || {
            let status = self.status().await;
            if status.is_current() && test(&status) {
                Ok(status)
            } else {
                Err(status.to_string())
            }
        })
        .await
    }

    /// Waits until it is Ready, and returns the token Secret, which must exist by then.
    pub async fn ready(&self) -> SecretText {
        let status = self.until("Ready", |status| status.is("Ready")).await;
        let name = status["secretName"]
            .as_str()
            .expect("status names the Secret");
        self.t
            .secret(name)
            .await
            .expect("a resource that is Ready has a token Secret")
    }

    /// Waits until `Ready` is false for this reason.
    pub async fn fails(&self, reason: &str) -> Status {
        self.until(reason, |status| status.is_false_because("Ready", reason))
            .await
    }

    /// Waits until `Renewable` is false for this reason.
    pub async fn warns(&self, reason: &str) -> Status {
        self.until(reason, |status| {
            status.is_false_because("Renewable", reason)
        })
        .await
    }

    /// The grant Secret's refresh token.
    pub async fn refresh_token(&self) -> Option<String> {
        self.t
            .secret(&format!("{}-grant", self.name))
            .await?
            .data
            .remove("refreshToken")
    }

    /// Waits until the Secret named after the resource has held `count` different tokens,
    /// and returns the first version with each.
    pub async fn tokens(&self, count: usize) -> Vec<Version<SecretText>> {
        eventually(&format!("token {count} of {}", self.name), async || {
            let versions = self.t.secret_history.of(&self.name).into_iter();
            let mut tokens: Vec<Version<SecretText>> = versions
                .map(|Version { object, arrived }| Version {
                    object: object.into(),
                    arrived,
                })
                .collect();
            tokens.retain(|version| version.object.data.contains_key("accessToken"));
            tokens.dedup_by(|next, kept| next.object.access_token() == kept.object.access_token());
            if tokens.len() < count {
                return Err(format!("{} tokens", tokens.len()));
            }
            tokens.truncate(count);
            Ok(tokens)
        })
        .await
    }

    /// Waits for the token with this number, counting from 1. Asserts that it arrived unexpired,
    /// and before the one that it replaced had expired.
    pub async fn token(&self, number: usize) -> SecretText {
        let tokens = self.tokens(number).await;
        let Version {
            object: token,
            arrived,
        } = tokens.last().unwrap();
        for held in tokens.iter().rev().take(2) {
            let expiry = held.object.expiry();
            assert!(
                *arrived < expiry,
                "token {number} came at {arrived}, after expiry at {expiry}"
            );
        }
        token.clone()
    }
}
