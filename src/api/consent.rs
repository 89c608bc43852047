//! The settings of the authorization code grant's visit to the provider.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::Spec;

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConsentOptions {
    /// Protect the code with PKCE (S256). Defaults to true; turn it off only for a provider that refuses it.
    pub pkce: Option<bool>,
    /// Parameters of the provider's callback to keep, such as `realmId`. Each becomes `authData.<name>`.
    #[schemars(length(max = 16), inner(length(min = 1, max = 253)), extend("x-kubernetes-validations" = [{
        "rule": "!self.exists(name, name in ['code', 'state', 'clientId', 'clientSecret', 'username', 'password', \
            'authorizationCode', 'codeVerifier', 'redirectUri', 'accessToken', 'refreshToken', 'tokenType', \
            'authorization', 'scope', 'expiresIn', 'expiresAt', 'refreshTokenExpiration'])",
        "message": "a callback can be forged, so it may not supply a credential or an output such as scope: remove that name",
    }]))]
    pub callback_params: Option<Vec<String>>,
}

impl Spec {
    pub fn uses_pkce(&self) -> bool {
        self.consent.as_ref().and_then(|consent| consent.pkce) != Some(false)
    }

    pub fn callback_params(&self) -> &[String] {
        let consent = self.consent.as_ref().filter(|_| self.grant.redirects());
        consent
            .and_then(|consent| consent.callback_params.as_deref())
            .unwrap_or_default()
    }

    /// Whether the provider supplies the value of this name, in a reply or in its callback.
    pub fn is_from_provider(&self, name: &str) -> bool {
        self.is_captured(name)
            || self
                .callback_params()
                .iter()
                .any(|parameter| parameter == name)
    }
}
