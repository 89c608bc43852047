//! Layers the sources of `authData` over one another.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use litemap::LiteMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::values::{Values, snug};
use super::{HostList, Problem, Texts, fields, is_credential};
use crate::api::names::{ALLOWED_HOSTS_ANNOTATION, CLIENT_ID, CLIENT_SECRET, INPUT_LABEL};
use crate::api::{DataField, KeyRef, Reason, Spec};

/// A user's Secret that may be read. It has no `Debug`, so it cannot be logged by accident.
#[derive(Default)]
pub struct InputSecret {
    pub data: LiteMap<String, Vec<u8>>,
    pub allowed_hosts: Option<HostList>,
    /// Its `resourceVersion`.
    pub version: String,
}

impl From<Secret> for InputSecret {
    fn from(secret: Secret) -> Self {
        let annotations = secret.metadata.annotations.unwrap_or_default();
        let encoded = secret
            .data
            .into_iter()
            .flatten()
            .map(|(key, bytes)| (key, bytes.0));
        let plain = secret
            .string_data
            .into_iter()
            .flatten()
            .map(|(key, text)| (key, text.into_bytes()));
        Self {
            data: snug(encoded.chain(plain)),
            allowed_hosts: annotations
                .get(ALLOWED_HOSTS_ANNOTATION)
                .map(|list| HostList::new(list)),
            version: secret.metadata.resource_version.unwrap_or_default(),
        }
    }
}

/// The readable Secrets among those that a spec names.
pub type InputSecrets = LiteMap<String, Arc<InputSecret>>;

/// Values that came through a person's browser.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entered {
    /// What the person typed.
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub fields: Texts,
    /// What the provider added to its callback.
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub callback: Texts,
}

/// Resolves `authData`, weakest source first, and checks it against the declared fields.
pub fn resolve(spec: &Spec, secrets: &InputSecrets, entered: &Entered) -> Result<Values, Problem> {
    let mut values = Values::default();
    let mut set = |name: &str, value: Value, hidden_source: bool| {
        values.set(name, value, is_secret(spec, name, hidden_source));
    };

    for field in spec.fields() {
        field
            .default
            .iter()
            .for_each(|value| set(&field.name, value.clone(), false));
    }
    spec.client_id
        .iter()
        .for_each(|id| set(CLIENT_ID, id.as_str().into(), false));
    spec.client_secret
        .iter()
        .for_each(|secret| set(CLIENT_SECRET, secret.expose().into(), true));
    for field in spec.fields() {
        field
            .value
            .iter()
            .for_each(|value| set(&field.name, value.clone(), false));
    }
    for (name, text) in entered.fields.iter().chain(&entered.callback) {
        set(name, text.expose().into(), true);
    }
    for source in spec.auth_data_from.iter().flatten() {
        for (key, bytes) in &find(secrets, "spec.authDataFrom", &source.secret_ref.name)?.data {
            // As with `envFrom`, a key that cannot be used is passed over: it may be meant for another reader.
            if let Some(text) = text_from_secret(bytes).filter(|text| !text.is_empty()) {
                set(key, text.into(), true);
            }
        }
    }
    for entry in spec.auth_data.iter().flatten() {
        match &entry.value_from {
            Some(source) => {
                let field = format!("spec.authData[{}]", entry.name);
                set(
                    &entry.name,
                    read_key(secrets, &field, &source.secret_key_ref)?.into(),
                    true,
                );
            }
            None => set(
                &entry.name,
                entry.value.clone().unwrap_or_default().into(),
                false,
            ),
        }
    }
    for field in spec.fields().iter().filter(|field| field.is_partners()) {
        field
            .value
            .iter()
            .for_each(|value| set(&field.name, value.clone(), false));
    }

    for field in spec.fields() {
        let Some(entry) = values.get(&field.name).cloned() else {
            continue;
        };
        let checked = fields::check(field, &entry.value).map_err(|fault| {
            let field = format!("spec.authenticationDataFields[{}]", field.name);
            Problem::invalid(
                &field,
                format!("the value {fault}. Correct the value or the field."),
            )
        })?;
        values.set(&field.name, checked, entry.secret);
    }
    Ok(values)
}

fn is_secret(spec: &Spec, name: &str, hidden_source: bool) -> bool {
    // A client id is not a secret, wherever it is kept (RFC 6749 §2.2).
    (hidden_source && name != CLIENT_ID)
        || is_credential(name)
        || spec.field(name).is_some_and(DataField::is_password)
}

pub fn find<'a>(
    secrets: &'a InputSecrets,
    field: &str,
    name: &str,
) -> Result<&'a InputSecret, Problem> {
    secrets.get(name).map(Arc::as_ref).ok_or_else(|| {
        let message =
            format!("{field}: Secret {name} was not found. It must be in this namespace, labelled {INPUT_LABEL}=true.");
        Problem::new(Reason::MissingInput, message)
    })
}

/// The text under one key of an input Secret.
pub fn read_key<'a>(
    secrets: &'a InputSecrets,
    field: &str,
    reference: &KeyRef,
) -> Result<&'a str, Problem> {
    let KeyRef { name, key } = reference;
    let fault = |fault: &str| Problem::new(Reason::MissingInput, format!("{field}: {fault}"));
    let Some(bytes) = find(secrets, field, name)?.data.get(key) else {
        return Err(fault(&format!(
            "Secret {name} has no key {key}. Add the key, or correct the reference."
        )));
    };
    match text_from_secret(bytes) {
        Some("") => Err(fault(&format!(
            "key {key} of Secret {name} is empty. Give it a value."
        ))),
        Some(text) => Ok(text),
        None => Err(fault(&format!(
            "key {key} of Secret {name} is not UTF-8 text. Store it as UTF-8, and a PKCS#12 or DER key as PEM (openssl pkcs12 -nodes, openssl pkey -inform der)."
        ))),
    }
}

fn text_from_secret(bytes: &[u8]) -> Option<&str> {
    // Windows editors start a file with a byte-order mark, and `echo` ends it with a newline.
    let text = str::from_utf8(bytes).ok()?.trim_start_matches('\u{feff}');
    let line = text.trim_end_matches(['\r', '\n']);
    Some(if line.contains('\n') { text } else { line })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::api::Credential;
    use crate::oauth::testing::{secrets, spec};

    #[test]
    fn each_source_overrides_the_weaker_ones_and_a_partners_value_overrides_all() {
        let spec = spec(json!({
            "authenticationDataFields": [
                {"name": "a", "default": "default"},
                {"name": "b", "default": "default", "value": "fixed"},
                {"name": "c", "value": "fixed"},
                {"name": "f", "value": "partner", "fieldType": "PARTNER"},
            ],
            "authDataFrom": [{"secretRef": {"name": "input"}}],
            "authData": [{"name": "e", "value": "listed"}, {"name": "f", "value": "listed"}],
        }));
        let fields = ["c", "d"]
            .map(|name| (name.to_owned(), Credential::new("entered")))
            .into();
        let entered = Entered {
            fields,
            ..Entered::default()
        };
        let values = resolve(
            &spec,
            &secrets(&[("d", "secret"), ("e", "secret")]),
            &entered,
        )
        .unwrap();
        let texts = ["a", "b", "c", "d", "e", "f"].map(|name| values.text(name).unwrap());
        assert_eq!(
            texts,
            ["default", "fixed", "entered", "secret", "listed", "partner"]
        );
    }

    #[test]
    fn only_a_one_line_value_loses_its_line_ending() {
        assert_eq!(text_from_secret(b"s3cret\r\n"), Some("s3cret"));
        assert_eq!(
            text_from_secret("\u{feff}s3cret \n\n".as_bytes()),
            Some("s3cret ")
        );
        assert_eq!(text_from_secret(b"line\nline\n"), Some("line\nline\n"));
        assert_eq!(text_from_secret(b"\xff"), None);
    }
}
