//! Reads a user's input Secrets.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Secret;
use litemap::LiteMap;

use super::hosts::HostList;
use crate::api::names::{ALLOWED_HOSTS_ANNOTATION, INPUT_LABEL};
use crate::api::{KeyRef, Reason};
use crate::problem::Problem;
use crate::util::small_map::compact;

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
            data: compact(encoded.chain(plain)),
            allowed_hosts: annotations
                .get(ALLOWED_HOSTS_ANNOTATION)
                .map(|list| HostList::new(list)),
            version: secret.metadata.resource_version.unwrap_or_default(),
        }
    }
}

/// The readable Secrets among those that a spec names.
pub type InputSecrets = LiteMap<String, Arc<InputSecret>>;

pub fn find_secret<'a>(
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
    let missing = |cause: &str| Problem::new(Reason::MissingInput, format!("{field}: {cause}"));
    let Some(bytes) = find_secret(secrets, field, name)?.data.get(key) else {
        return Err(missing(&format!(
            "Secret {name} has no key {key}. Add the key, or correct the reference."
        )));
    };
    match text_from_secret(bytes) {
        Some("") => Err(missing(&format!(
            "key {key} of Secret {name} is empty. Give it a value."
        ))),
        Some(text) => Ok(text),
        None => Err(missing(&format!(
            "key {key} of Secret {name} is not UTF-8 text. Store it as UTF-8, and a PKCS#12 or DER key as PEM (openssl pkcs12 -nodes, openssl pkey -inform der)."
        ))),
    }
}

pub(super) fn text_from_secret(bytes: &[u8]) -> Option<&str> {
    // Windows editors start a file with a byte-order mark, and `echo` ends it with a newline.
    let text = str::from_utf8(bytes).ok()?.trim_start_matches('\u{feff}');
    let line = text.trim_end_matches(['\r', '\n']);
    Some(if line.contains('\n') { text } else { line })
}

#[cfg(test)]
mod tests {
    use super::*;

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
