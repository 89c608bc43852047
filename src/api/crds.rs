//! The two `CustomResourceDefinition`s. Both take their fields from the schema of [`Spec`](super::Spec).

use kube::CustomResourceExt;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::account::{PROVIDER_REF, closed_fields};
use super::provider::ACCOUNT_ONLY_FIELDS;
use super::validate::KEYWORD;
use super::{DestinationAuth, DestinationAuthProvider, ProviderRef};

/// Where a CRD has the schema of `spec`.
pub const SPEC_SCHEMA: &str = "/spec/versions/0/schema/openAPIV3Schema/properties/spec";

/// An account skips a rule that reads more, at the price of one more read for every other spec.
const FEW_FIELDS: usize = 3;

/// A DestinationAuth is either a whole `Spec`, or `providerRef` and the few fields of an account.
pub fn destination_auth() -> Value {
    let mut crd = json!(DestinationAuth::crd());
    if let Some(Value::Object(spec)) = crd.pointer_mut(SPEC_SCHEMA) {
        allow_accounts(spec);
    }
    crd
}

/// A provider is a `Spec` without the fields of an account, and with `allowedNamespaces`.
pub fn provider() -> Value {
    let mut whole = json!(DestinationAuth::crd());
    let mut crd = json!(DestinationAuthProvider::crd());
    if let Some(Value::Object(whole)) = whole.pointer_mut(SPEC_SCHEMA)
        && let Some(Value::Object(spec)) = crd.pointer_mut(SPEC_SCHEMA)
    {
        leave_out_account_fields(whole);
        if let (Some(all), Some(own)) = (properties(whole), properties(spec)) {
            all.append(own);
            all.sort_keys();
        }
        whole.shift_remove("description");
        spec.append(whole);
    }
    crd
}

/// The API server runs every rule at each status write too, and copies the schema of `spec` for each field that a rule
/// reads. So the tests are in the order that reads the fewest fields of a valid spec.
fn allow_accounts(spec: &mut Map<String, Value>) {
    let is_account = format!("has(self.{PROVIDER_REF})");
    let mut rules = vec![json!({
        "rule": format!("has(self.grant) || {is_account}"),
        "message": "set grant, or name a DestinationAuthProvider in providerRef",
    })];
    for mut rule in take_rules(spec) {
        // Any other rule is about the provider's fields, and is applied once the two specs are merged.
        let fields = fields_read_by(&rule);
        let reads_many = fields.len() > FEW_FIELDS;
        let sample: Map<String, Value> = fields.into_iter().map(|it| (it, json!(true))).collect();
        let applies_to_accounts = closed_fields(&sample.into(), Value::as_object).is_empty();
        if !applies_to_accounts && let Some(Value::String(cel)) = rule.get_mut("rule") {
            // In CEL, `||` ignores an error on its left, such as the missing grant, if its right is true.
            *cel = if reads_many {
                format!("{is_account} || ({cel}) || !has(self.grant)")
            } else {
                format!("({cel}) || {is_account} || !has(self.grant)")
            };
        }
        rules.push(rule);
    }

    let schema = Value::Object(spec.clone());
    let closed = closed_fields(&schema, |schema| schema["properties"].as_object());
    rules.push(closed_to_accounts(&closed));
    spec.insert(KEYWORD.into(), rules.into());
    spec.shift_remove("required");
    if let Some(fields) = properties(spec) {
        fields.insert(PROVIDER_REF.into(), provider_ref_schema());
        fields.sort_keys();
    }
}

/// One rule for all of the fields, so that a spec with no `providerRef` passes at the first test.
fn closed_to_accounts(fields: &[String]) -> Value {
    const MESSAGE: &str = "with providerRef, remove the fields that only the provider may set";
    let is_set = |field: &String| {
        if field.contains('.') {
            format!("self.?{}.hasValue()", field.replace('.', ".?"))
        } else {
            format!("has(self.{field})")
        }
    };
    let tests: Vec<String> = fields.iter().map(is_set).collect();
    let names: Vec<String> = fields
        .iter()
        .map(|field| format!("({} ? ' {field}' : '')", is_set(field)))
        .collect();
    json!({
        "rule": format!("!has(self.{PROVIDER_REF}) || !({})", tests.join(" || ")),
        "message": MESSAGE,
        "messageExpression": format!("'{MESSAGE}:' + {}", names.join(" + ")),
    })
}

fn leave_out_account_fields(spec: &mut Map<String, Value>) {
    let is_account_only = |name: &String| ACCOUNT_ONLY_FIELDS.contains(&name.as_str());
    let mut rules = take_rules(spec);
    rules.retain(|rule| !fields_read_by(rule).iter().any(is_account_only));
    spec.insert(KEYWORD.into(), rules.into());
    if let Some(fields) = properties(spec) {
        fields.retain(|name, _| !is_account_only(name));
        // Each account may bring the token that is exchanged.
        if let Some(Value::Object(exchange)) = fields.get_mut("tokenExchange") {
            exchange.shift_remove("required");
        }
    }
}

/// The fields directly below `self` that a rule's CEL reads.
fn fields_read_by(rule: &Value) -> Vec<String> {
    let reads = rule["rule"]
        .as_str()
        .unwrap_or_default()
        .split("self.")
        .skip(1);
    let name = |rest: &str| {
        let characters = rest.trim_start_matches('?').chars();
        characters.take_while(char::is_ascii_alphanumeric).collect()
    };
    reads.map(name).collect()
}

fn provider_ref_schema() -> Value {
    let settings = SchemaSettings::openapi3().with(|settings| settings.meta_schema = None);
    let mut schema = settings
        .into_generator()
        .into_root_schema_for::<ProviderRef>();
    schema.remove("title");
    schema.into()
}

fn take_rules(schema: &mut Map<String, Value>) -> Vec<Value> {
    match schema.shift_remove(KEYWORD) {
        Some(Value::Array(rules)) => rules,
        _ => Vec::new(),
    }
}

fn properties(schema: &mut Map<String, Value>) -> Option<&mut Map<String, Value>> {
    schema.get_mut("properties")?.as_object_mut()
}
