use std::borrow::Cow;

use jiff::SignedDuration;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::validate::rules;

/// A duration of at least one second, in Go's syntax: `90s`, `1h30m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct GoDuration(kube::core::Duration);

impl GoDuration {
    /// The value of an optional field, or its default.
    pub fn or(field: Option<Self>, default: SignedDuration) -> SignedDuration {
        field.map_or(default, Self::get)
    }

    pub fn get(self) -> SignedDuration {
        // The schema enforces the lower bound, but a cluster may hold a CRD without that rule.
        let (shortest, longest) = (
            SignedDuration::from_secs(1),
            SignedDuration::from_hours(100 * 365 * 24),
        );
        SignedDuration::try_from(std::time::Duration::from(self.0))
            .map_or(longest, |it| it.clamp(shortest, longest))
    }
}

impl JsonSchema for GoDuration {
    fn schema_name() -> Cow<'static, str> {
        "GoDuration".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": "string",
            "maxLength": 32,
            "x-kubernetes-validations": rules::duration(),
        })
    }
}
