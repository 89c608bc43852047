use std::sync::Arc;

use serde_json::{Value, json};

use super::inputs::{self, Entered, InputSecrets};
use super::proofs::{self, Proofs};
use super::render;
use super::values::{Texts, Values};
use super::{Discovered, HostList, Problem, TlsMaterial, digest, fields};
use crate::api::names::{
    self, ACCESS_TOKEN, EXPIRES_IN, PASSWORD, REFRESH_TOKEN, SCOPE, TOKEN_TYPE, USERNAME,
};
use crate::api::{Credential, DataField, GrantType, Spec};
use crate::template::Occasion;

/// A spec whose templates parse, with the values that its inputs supply.
pub struct Config {
    pub spec: Arc<Spec>,
    pub(super) namespace: String,
    pub(super) values: Values,
    pub(super) entered: Entered,
    /// For each input Secret that limits where its values may go: its name and the limit.
    pub(super) host_limits: Vec<(String, HostList)>,
    pub(super) tls: TlsMaterial,
    pub(super) proofs: Proofs,
    pub discovered: Option<Discovered>,
    digest: String,
}

impl Config {
    /// Values may still be missing afterwards: that is found when a request needs them.
    pub fn resolve(
        spec: Arc<Spec>,
        namespace: &str,
        secrets: &InputSecrets,
        entered: &Entered,
    ) -> Result<Self, Problem> {
        // A fault in a template that reads the reply must be found before a refresh token is spent.
        render::check_syntax(&spec)?;
        super::callback::check_names(&spec)?;
        let values = inputs::resolve(&spec, secrets, entered)?.shrunk();
        let limit = |(_, name): (_, &str)| {
            Some((name.to_owned(), secrets.get(name)?.allowed_hosts.clone()?))
        };
        let ca_bundle = spec
            .tls
            .as_ref()
            .and_then(|tls| tls.ca_bundle.as_ref()?.secret_key_ref.as_ref());
        let ca_bundle = ca_bundle
            .map(|key| inputs::read_key(secrets, "spec.tls.caBundle", key))
            .transpose()?;
        let proofs = Proofs::read(&spec, secrets)?;
        Ok(Self {
            namespace: namespace.to_owned(),
            entered: entered.clone(),
            host_limits: spec.input_secrets().filter_map(limit).collect(),
            tls: TlsMaterial {
                ca_bundle: ca_bundle.map(Arc::from),
                identity: proofs::tls_identity(&spec, secrets)?,
            },
            discovered: None,
            digest: proofs.account().map_or(values.digest(), |account| {
                digest::of([&values.digest(), account])
            }),
            proofs,
            values,
            spec,
        })
    }

    /// Changes whenever a value does.
    pub fn digest(&self) -> &str {
        &self.digest
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        (&self.spec, &self.digest, &self.tls, &self.host_limits)
            == (&other.spec, &other.digest, &other.tls, &other.host_limits)
            && self.proofs.is_same_as(&other.proofs)
    }

    /// Points out a value whose name differs from a missing one only in case or punctuation.
    pub(super) fn hint_at_near_miss(&self, problem: Problem) -> Problem {
        let bare = |name: &str| name.replace(['_', '-'], "").to_ascii_lowercase();
        let is_near = |name: &&str| {
            problem
                .missing
                .iter()
                .any(|missing| missing != name && bare(missing) == bare(name))
        };
        match self.values.names().find(is_near) {
            Some(name) => problem.and(&format!(
                "There is a value named {name}: rename it, or map it with valueFrom."
            )),
            None => problem,
        }
    }

    pub fn supplied_refresh_token(&self) -> Option<Credential> {
        self.values.text(REFRESH_TOKEN).map(Credential::new)
    }

    pub fn has_entered_values(&self) -> bool {
        self.entered != Entered::default()
    }

    /// The required fields that nothing supplies and no reply will.
    pub(super) fn missing_fields(&self) -> Vec<String> {
        let required = self
            .spec
            .fields()
            .iter()
            .filter(|field| field.is_required == Some(true));
        required
            .filter(|field| {
                !self.spec.is_from_provider(&field.name) && self.values.text(&field.name).is_none()
            })
            .map(|field| field.name.clone())
            .collect()
    }

    /// `authData` with what the provider returned laid over it. The only refresh token in it is one
    /// in `returned`: a supplied one may have been replaced since.
    pub(super) fn values_with(&self, returned: &Texts) -> Values {
        let mut values = self.values.clone();
        values.remove(REFRESH_TOKEN);
        values.occasion = Some(Occasion::default());
        for (name, text) in returned {
            let field = self.spec.field(name);
            let is_output = [ACCESS_TOKEN, REFRESH_TOKEN, EXPIRES_IN, TOKEN_TYPE, SCOPE]
                .contains(&name.as_str());
            if !is_output && field.is_some_and(|field| field.is_partners() && field.value.is_some())
            {
                continue;
            }
            let text = Value::from(text.expose());
            let value =
                fields::convert(field.and_then(|field| field.r#type), &text).unwrap_or(text);
            let secret = super::redact::names_a_credential(name)
                || field.is_some_and(DataField::is_password);
            values.set(name, value, secret);
        }
        values
    }

    pub(super) fn user_context(&self) -> Value {
        let given = self.spec.user_context.clone().unwrap_or_default();
        json!({
            "sandboxName": given.sandbox_name.as_ref().unwrap_or(&self.namespace),
            "sandboxId": given.sandbox_id.as_ref().unwrap_or(&self.namespace),
            "imsOrgId": given.ims_org_id.unwrap_or_default(),
            "client": given.client.as_deref().unwrap_or(names::OPERATOR),
        })
    }

    /// Whether a person could supply this value on the connect page.
    pub fn is_enterable(&self, name: &str) -> bool {
        match self.spec.field(name) {
            Some(field) => {
                !field.is_partners() && field.value.is_none() && !self.spec.is_from_provider(name)
            }
            None => self.spec.grant == GrantType::Password && [USERNAME, PASSWORD].contains(&name),
        }
    }
}
