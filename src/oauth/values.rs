//! The values that templates see as `authData`.

use std::collections::BTreeMap;

use litemap::LiteMap;
use serde_json::Value;

use super::digest;
use crate::api::Credential;
use crate::template::Occasion;

/// Named pieces of text, any of which may be secret.
pub type Texts = BTreeMap<String, Credential>;

/// It has no `Debug`, so it cannot be logged by accident.
#[derive(Clone, Default)]
pub struct Values {
    entries: LiteMap<String, Entry>,
    /// The time and nonce of the request that these values are for.
    pub occasion: Option<Occasion>,
}

#[derive(Clone)]
pub struct Entry {
    pub value: Value,
    pub secret: bool,
}

impl Values {
    pub fn set(&mut self, name: &str, value: Value, secret: bool) {
        self.entries
            .insert(name.to_owned(), Entry { value, secret });
    }

    #[must_use]
    pub fn shrunk(self) -> Self {
        Self {
            entries: snug(self.entries),
            ..self
        }
    }

    pub fn remove(&mut self, name: &str) {
        self.entries.remove(name);
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// The value as text, unless it is absent or empty.
    pub fn text(&self, name: &str) -> Option<String> {
        text_of(&self.get(name)?.value)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub fn secrets(&self) -> impl Iterator<Item = &Value> {
        self.entries
            .values()
            .filter(|entry| entry.secret)
            .map(|entry| &entry.value)
    }

    pub fn public_texts(&self) -> impl Iterator<Item = String> {
        self.entries
            .values()
            .filter(|entry| !entry.secret)
            .filter_map(|entry| text_of(&entry.value))
    }

    pub fn to_json(&self) -> Value {
        self.entries
            .iter()
            .map(|(name, entry)| (name.clone(), entry.value.clone()))
            .collect()
    }

    pub fn digest(&self) -> String {
        digest::of([self.to_json().to_string()])
    }
}

/// A map with no spare room, for what is cached for every resource. A `BTreeMap` takes half a kilobyte for
/// its first entry.
pub fn snug<V>(entries: impl IntoIterator<Item = (String, V)>) -> LiteMap<String, V> {
    let mut sorted = LiteMap::<String, V>::from_iter(entries).into_tuple_vec();
    sorted.shrink_to_fit();
    LiteMap::from_sorted_store_unchecked(sorted)
}

/// A JSON value as the text that a Secret key or a parameter would hold, unless that is empty.
pub fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()).filter(|text| !text.is_empty()),
        other => Some(other.to_string()),
    }
}
