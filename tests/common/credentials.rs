//! The credentials that a test uses, and the search for them where none may appear.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE},
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

/// Anything shorter turns up by chance.
const SHORTEST: usize = 8;

const NOT_UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

#[derive(Clone, Default)]
pub struct Credentials(Arc<Mutex<BTreeSet<String>>>);

impl Credentials {
    pub fn add(&self, credential: &str) {
        let credential = credential.trim();
        if credential.len() >= SHORTEST {
            self.0.lock().unwrap().insert(credential.to_owned());
        }
    }

    /// Adds each text in a spec, response or Secret that is named like a credential.
    pub fn add_from(&self, document: &Value) {
        match document {
            Value::Array(items) => items.iter().for_each(|item| self.add_from(item)),
            Value::Object(fields) => {
                if let Some(name) = document["name"].as_str()
                    && let Some(value) = fields.get("value")
                {
                    self.add_named(name, value);
                }
                fields
                    .iter()
                    .for_each(|(name, value)| self.add_named(name, value));
            }
            _ => {}
        }
    }

    fn add_named(&self, name: &str, value: &Value) {
        let name = name.to_lowercase();
        let endings = [
            "secret",
            "password",
            "token",
            "apikey",
            "privatekey",
            "tls.key",
            "consenturl",
        ];
        let is_credential = endings.iter().any(|ending| name.ends_with(ending));
        match value.as_str() {
            Some(text) if is_credential && !text.contains("{{") => self.add(text),
            _ => self.add_from(value),
        }
    }

    pub fn assert_absent_from(&self, place: &str, text: &str) {
        let credentials = self.0.lock().unwrap().clone();
        for credential in credentials {
            if let Some(spelling) = spellings(&credential).iter().find(|it| text.contains(*it)) {
                let line = text
                    .lines()
                    .find(|line| line.contains(spelling))
                    .unwrap_or(text);
                panic!(
                    "a credential leaked into {place}: {credential:?} as {spelling:?} in\n{line}"
                );
            }
        }
    }
}

fn spellings(credential: &str) -> BTreeSet<String> {
    let bytes = credential.as_bytes();
    let mut spellings = BTreeSet::from([
        credential.to_owned(),
        form_urlencoded::byte_serialize(bytes).collect(),
        utf8_percent_encode(credential, NOT_UNRESERVED).to_string(),
        utf8_percent_encode(credential, NON_ALPHANUMERIC).to_string(),
        credential.escape_debug().to_string(),
    ]);
    // Inside a longer text such as "id:secret", base64 depends on the offset modulo three.
    for text in spellings.clone() {
        for offset in 0..3 {
            let tail = &text.as_bytes()[offset..];
            let groups = &tail[..tail.len() / 3 * 3];
            spellings.extend([
                BASE64_STANDARD.encode(groups),
                BASE64_URL_SAFE.encode(groups),
            ]);
        }
    }
    // How `{:?}` prints a Secret's data.
    spellings.insert(format!("{bytes:?}").trim_matches(['[', ']']).to_owned());
    spellings
}
