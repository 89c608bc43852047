//! Finds every value that a spec still needs. A request stops at the first template that lacks one.

use std::sync::Arc;

use crate::api::names::{ACCESS_TOKEN, REFRESH_TOKEN};
use crate::api::{AuthDataValue, Credential, DataField, Reason, Spec};
use crate::oauth::{Config, Entered, Exchange, InputSecrets, Problem, Purpose, Texts};

const PLACEHOLDER: &str = "1";

/// Builds the request again and again, with a placeholder for each value that it asks for.
pub fn values(
    spec: &Spec,
    secrets: &InputSecrets,
    purpose: Purpose,
) -> Result<Vec<String>, Problem> {
    let mut returned = Texts::new();
    if purpose == Purpose::Renewal {
        for name in [ACCESS_TOKEN, REFRESH_TOKEN] {
            returned.insert(name.to_owned(), Credential::new(PLACEHOLDER));
        }
    }
    let mut spec = spec.clone();
    let mut missing = Vec::new();
    loop {
        let config = Config::resolve(spec.clone().into(), "default", secrets, &Entered::default())?;
        let purpose = if config.awaits_discovery() && spec.lacks_token_url() {
            Purpose::Discovery
        } else {
            purpose
        };
        let Err(problem) = Exchange::new(&Arc::new(config), purpose, returned.clone()) else {
            return Ok(missing);
        };
        if missing.is_empty() && problem.reason != Reason::MissingInput {
            return Err(problem);
        }
        let found: Vec<String> = problem
            .missing
            .into_iter()
            .filter(|name| !missing.contains(name))
            .collect();
        if found.is_empty() {
            return Ok(missing);
        }
        for name in &found {
            add_placeholder(&mut spec, name);
        }
        missing.extend(found);
    }
}

fn add_placeholder(spec: &mut Spec, name: &str) {
    for field in spec
        .authentication_data_fields
        .iter_mut()
        .flatten()
        .filter(|field| field.name == name)
    {
        *field = DataField {
            name: name.to_owned(),
            ..DataField::default()
        };
    }
    let value = AuthDataValue {
        name: name.to_owned(),
        value: Some(PLACEHOLDER.into()),
        value_from: None,
    };
    spec.auth_data.get_or_insert_default().push(value);
}
