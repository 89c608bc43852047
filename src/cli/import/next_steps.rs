//! What is left for a user to do after an import.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use serde_json::{Value, json};

use crate::api::Spec;
use crate::api::names::{
    AUTHORIZATION_CODE, CLIENT_ID, CODE_VERIFIER, REDIRECT_URI, REFRESH_TOKEN,
};
use crate::cli::{file, missing, terminal};
use crate::oauth::{InputSecrets, SecretMap, Sources, TokenFlow};

pub fn missing_values(spec: &Spec, secret: &Secret) -> anyhow::Result<Vec<String>> {
    let name = secret.metadata.name.clone().unwrap_or_default();
    // What the entry's own Secrets hold cannot be known from here.
    if spec.input_secrets().any(|(_, other)| other != name) {
        return Ok(Vec::new());
    }
    let secrets = InputSecrets::from_iter([(name, Arc::new(secret.clone().into()))]);
    if !spec.grant.needs_consent() && !has_refresh_token(secret) {
        return Ok(missing::values(
            spec,
            &secrets,
            &TokenFlow::start(spec.grant, SecretMap::new()),
        )?);
    }
    // An error in a template is the spec's. One in a renewal may be due to the made-up tokens.
    Sources::new(&spec.clone().into(), "default", &secrets).resolve()?;
    let mut names =
        missing::values(spec, &secrets, &missing::placeholder_renewal()).unwrap_or_default();
    if !has_refresh_token(secret) {
        let of_consent = [AUTHORIZATION_CODE, CODE_VERIFIER, REDIRECT_URI];
        names.retain(|name| !spec.is_captured(name) && !of_consent.contains(&name.as_str()));
    }
    Ok(names)
}

fn has_refresh_token(secret: &Secret) -> bool {
    secret
        .string_data
        .as_ref()
        .is_some_and(|data| data.contains_key(REFRESH_TOKEN))
}

pub fn print(spec: &Spec, secret: &Secret, missing: &[String], suspect_fields: &[String]) {
    let name = secret.metadata.name.as_deref().unwrap_or_default();
    if let Some(data) = &secret.string_data {
        let keys = data
            .keys()
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join(", ");
        terminal::note(format!(
            "Secret {name} holds {keys}. Keep it out of version control."
        ));
    }
    let values = secret
        .string_data
        .iter()
        .flatten()
        .map(|(key, value)| (key.as_str(), value));
    for (key, value) in values.chain(spec.client_id.as_ref().map(|id| (CLIENT_ID, id))) {
        let value = value.trim_end_matches(['\r', '\n']);
        if value.starts_with(file::is_blank) || value.ends_with(file::is_blank) {
            terminal::warn(format!(
                "{key} starts or ends with a space or an invisible character, which is kept."
            ));
        }
    }
    for field in suspect_fields {
        terminal::warn(format!(
            "{field} may still spell out a credential. If so, move it to Secret {name}."
        ));
    }
    if !missing.is_empty() {
        let patch = json!({ "stringData": missing.iter().map(|name| (name.as_str(), "...")).collect::<Value>() });
        let namespace = secret
            .metadata
            .namespace
            .as_ref()
            .map(|it| format!(" -n {it}"))
            .unwrap_or_default();
        terminal::warn(format!(
            "no value yet for {}. After applying, add to the Secret:\n  kubectl patch secret {name}{namespace} -p '{patch}'",
            missing.join(", ")
        ));
    }
    if spec.grant.needs_consent() && !has_refresh_token(secret) {
        terminal::note(format!(
            "A person must connect the account, unless you add a refreshToken to Secret {name}."
        ));
    }
}
