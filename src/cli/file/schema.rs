//! Checks a spec against the CRD's schema, as the API server would, and says what was probably meant.

use anyhow::{Context, anyhow, ensure};
use kube::CustomResourceExt;
use serde_json::{Map, Value};

use super::rules;
use crate::api::{DestinationAuth, Spec};

/// Reads the spec that stands at `place` in its file. An error lists every fault.
pub fn spec(value: &Value, place: &str) -> anyhow::Result<Spec> {
    let crd = serde_json::to_value(DestinationAuth::crd())?;
    let schema = crd
        .pointer("/spec/versions/0/schema/openAPIV3Schema/properties/spec")
        .context("the CRD has no spec")?;
    let mut faults = Faults::default();
    faults.check(value, schema, place);
    faults.ensure_none()?;

    // serde's message would quote the value.
    let spec = serde_path_to_error::deserialize(value).map_err(|error| {
        let field = below(place, &error.path().to_string());
        anyhow!("{field}: this value cannot be read. `kubectl explain destinationauth.spec` describes the field.")
    })?;
    for (field, fault) in rules::broken(&spec) {
        faults.add(&below(place, field), fault);
    }
    faults.ensure_none()?;
    Ok(spec)
}

/// The known name that `given` is probably a misspelling of.
pub fn closest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
    let given = plain(given);
    let distances = known
        .into_iter()
        .map(|name| (strsim::osa_distance(&given, &plain(name)), name));
    distances
        .filter(|(distance, name)| *distance <= (name.len() / 4).clamp(1, 3))
        .min()
        .map(|(_, name)| name)
}

#[derive(Default)]
struct Faults(Vec<String>);

impl Faults {
    fn add(&mut self, place: &str, fault: &str) {
        self.0.push(if place.is_empty() {
            fault.to_owned()
        } else {
            format!("{place}: {fault}")
        });
    }

    fn ensure_none(&self) -> anyhow::Result<()> {
        let count = if self.0.len() > 1 {
            format!("{} faults:\n  ", self.0.len())
        } else {
            String::new()
        };
        ensure!(self.0.is_empty(), "{count}{}", self.0.join("\n  "));
        Ok(())
    }

    fn check(&mut self, value: &Value, schema: &Value, place: &str) {
        match (schema["type"].as_str(), value) {
            (Some("object"), Value::Object(fields)) => self.check_object(fields, schema, place),
            (Some("array"), Value::Array(items)) => self.check_list(items, schema, place),
            (Some("string"), Value::String(text)) => self.check_text(text, schema, place),
            (Some("boolean"), Value::Bool(_))
            | (Some("integer" | "number"), Value::Number(_))
            | (None, _) => {}
            (Some("object"), _) => {
                let fields = texts(&schema["required"]).join(" and ");
                let with = if fields.is_empty() {
                    fields
                } else {
                    format!(" with {fields}")
                };
                self.add(place, &format!("this must be an object{with}."));
            }
            (Some("array"), _) => self.add(place, "this must be a list. Put it in [ and ]."),
            (Some("string"), _) => self.add(place, "this must be text. Put it in quotes."),
            (Some("boolean"), _) => self.add(place, "this must be true or false, without quotes."),
            (Some(_), _) => self.add(place, "this must be a number, without quotes."),
        }
    }

    fn check_object(&mut self, fields: &Map<String, Value>, schema: &Value, place: &str) {
        let known = || {
            schema["properties"]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, _)| name.as_str())
        };
        let is_free_form = schema["x-kubernetes-preserve-unknown-fields"] == true;
        let mut meant = Vec::new();
        for (name, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
            let place = below(place, &shown_key(name));
            let declared = schema["properties"].get(name);
            if let Some(schema) = declared.or(schema
                .get("additionalProperties")
                .filter(|any| any.is_object()))
            {
                self.check(value, schema, &place);
            } else if let Some(closest) = closest(name, known()) {
                self.add(
                    &place,
                    &format!("there is no such field. Did you mean {closest}?"),
                );
                meant.push(closest);
            } else if !is_free_form && schema["additionalProperties"] != true {
                let known = known().collect::<Vec<_>>().join(", ");
                self.add(
                    &place,
                    &format!("there is no such field. Remove it, or use one of {known}."),
                );
            }
        }
        for name in texts(&schema["required"]) {
            if fields.get(name).is_none_or(Value::is_null) && !meant.contains(&name) {
                let choices = schema["properties"]
                    .get(name)
                    .map(|field| texts(&field["enum"]))
                    .unwrap_or_default();
                let step = if choices.is_empty() {
                    "Add it".into()
                } else {
                    format!("Use {}", choices.join(" or "))
                };
                self.add(
                    &below(place, name),
                    &format!("this field is missing. {step}."),
                );
            }
        }
        self.check_size(fields.len(), &schema["maxProperties"], "entries", place);
    }

    fn check_list(&mut self, items: &[Value], schema: &Value, place: &str) {
        self.check_size(items.len(), &schema["maxItems"], "items", place);
        let key = texts(&schema["x-kubernetes-list-map-keys"]).pop();
        for (index, item) in items.iter().enumerate() {
            let place = format!("{place}[{index}]");
            self.check(item, &schema["items"], &place);
            if let Some(key) = key.filter(|key| item.get(key).is_some())
                && let Some(first) = items
                    .iter()
                    .take(index)
                    .position(|other| other.get(key) == item.get(key))
            {
                self.add(
                    &place,
                    &format!("item {first} has the same {key}. Remove one of the two."),
                );
            }
        }
    }

    fn check_text(&mut self, text: &str, schema: &Value, place: &str) {
        let choices = texts(&schema["enum"]);
        if !choices.is_empty() && !choices.contains(&text) {
            let fault = match closest(text, choices.iter().copied()) {
                Some(closest) => format!("there is no such choice. Did you mean {closest}?"),
                None => format!("there is no such choice. Use {}.", choices.join(" or ")),
            };
            self.add(place, &fault);
        }
        if text.is_empty() && schema["minLength"].as_u64() > Some(0) {
            self.add(place, "this is empty. Give it a value, or remove it.");
        }
        if let Some(pattern) = schema["pattern"].as_str()
            && regex::Regex::new(pattern).is_ok_and(|pattern| !pattern.is_match(text))
        {
            self.add(place, &format!("this must match {pattern}."));
        }
        self.check_size(
            text.chars().count(),
            &schema["maxLength"],
            "characters",
            place,
        );
    }

    fn check_size(&mut self, size: usize, most: &Value, unit: &str, place: &str) {
        if most.as_u64().is_some_and(|most| size as u64 > most) {
            self.add(
                place,
                &format!("this has {size} {unit}. Shorten it to {most}."),
            );
        }
    }
}

fn texts(list: &Value) -> Vec<&str> {
    list.as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .collect()
}

fn below(place: &str, field: &str) -> String {
    [place, field]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(".")
}

/// In YAML, `{clientSecret:s3cret}` is one key. So a key is cut where it stops being a name.
fn shown_key(key: &str) -> String {
    let name: String = key
        .chars()
        .take_while(|c| c.is_alphanumeric() || "-_./".contains(*c))
        .take(40)
        .collect();
    if name == key { name } else { name + "…" }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_fault_has_its_place_and_a_next_step_and_no_value() {
        let url = json!({"url": {"valeu": "hunter2"}});
        for (fields, fault) in [
            (
                json!({"client_secret": "hunter2"}),
                "spec.client_secret: there is no such field. Did you mean clientSecret?",
            ),
            (
                json!({"accessTokenRequest": {"urlBasedDestination": url}}),
                "url.valeu: there is no such field. Did you mean value?",
            ),
            (
                json!({"options": {"useBasicAuht": true, "free": 1}}),
                "options.useBasicAuht: there is no such field.",
            ),
            (
                json!({"clientSecret:hunter2": 1}),
                "spec.clientSecret…: there is no such field.",
            ),
            (
                json!({"scope": "hunter2"}),
                "spec.scope: this must be a list.",
            ),
            (
                json!({"grant": "OAUTH_PASSWORD"}),
                "Did you mean OAUTH2_PASSWORD?",
            ),
            (
                json!({"refresh": {"before": "hunter2"}}),
                "spec.refresh.before: this value cannot be read.",
            ),
            (
                json!({"authenticationDataFields": [{"name": "a"}, {"name": "a"}]}),
                "[1]: item 0 has the same name.",
            ),
            (
                json!({"scope": [], "scopes": []}),
                "spec.scopes: scope and scopes mean the same.",
            ),
            (
                json!({"accessTokenUrl": "https://me:hunter2@a.example/"}),
                "a URL cannot hold a user name or password",
            ),
        ] {
            let mut value =
                json!({"grant": "OAUTH2_PASSWORD", "accessTokenUrl": "https://a.example/"});
            value
                .as_object_mut()
                .unwrap()
                .extend(fields.as_object().unwrap().clone());
            let message = spec(&value, "spec").unwrap_err().to_string();
            assert!(
                message.contains(fault) && !message.contains("hunter2") && !message.contains('\n'),
                "{message}"
            );
        }
    }
}
