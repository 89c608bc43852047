//! A DestinationAuth's status, read from outside as any client would.

use std::{fmt, ops::Index};

use jiff::Timestamp;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::api::DynamicObject;
use serde_json::Value;

pub struct Status {
    generation: i64,
    fields: Value,
}

impl Status {
    pub fn of(object: &DynamicObject) -> Self {
        Self {
            generation: object.metadata.generation.unwrap(),
            fields: object.data["status"].clone(),
        }
    }

    /// Whether it describes the latest spec.
    pub fn is_current(&self) -> bool {
        self["observedGeneration"] == self.generation
    }

    pub fn conditions(&self) -> Vec<Condition> {
        serde_json::from_value::<Option<_>>(self["conditions"].clone())
            .unwrap()
            .unwrap_or_default()
    }

    pub fn condition(&self, kind: &str) -> Option<Condition> {
        self.conditions()
            .into_iter()
            .find(|condition| condition.type_ == kind)
    }

    pub fn is(&self, kind: &str) -> bool {
        self.condition(kind)
            .is_some_and(|condition| condition.status == "True")
    }

    pub fn is_false_because(&self, kind: &str, reason: &str) -> bool {
        self.condition(kind)
            .is_some_and(|it| it.status == "False" && it.reason == reason)
    }

    pub fn message(&self, kind: &str) -> String {
        self.condition(kind)
            .map(|condition| condition.message)
            .unwrap_or_default()
    }

    pub fn time(&self, field: &str) -> Timestamp {
        self[field]
            .as_str()
            .unwrap_or_else(|| panic!("no {field} in {self}"))
            .parse()
            .unwrap()
    }

    /// Asserts that a user must act, and that the message names `part`.
    #[track_caller]
    pub fn assert_stalled_on(&self, part: &str) {
        assert!(self.is("Stalled"), "expected Stalled in {self}");
        super::assert_contains(&self.message("Ready"), part);
    }

    /// The first rule that this status breaks, of those that hold at every moment.
    pub fn broken_invariant(&self) -> Option<&'static str> {
        let has = |kind| self.condition(kind).is_some();
        if has("Reconciling") && has("Stalled") {
            Some("it is both Reconciling and Stalled")
        } else if self.is("Ready") && (has("Reconciling") || has("Stalled")) {
            Some("it is Ready, yet Reconciling or Stalled is present")
        } else if self["observedGeneration"].as_i64() > Some(self.generation) {
            Some("observedGeneration is ahead of the generation")
        } else {
            None
        }
    }
}

impl Index<&str> for Status {
    type Output = Value;

    fn index(&self, field: &str) -> &Value {
        &self.fields[field]
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:#} (generation {})",
            self.fields, self.generation
        )
    }
}
