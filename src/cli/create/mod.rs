//! `create`: ready manifests from a catalogue entry or an issuer URL. It sends nothing.

mod args;
mod draft;
mod inputs;
mod issuer;
mod manifests;
mod next_steps;
mod placeholders;
mod shape;

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use k8s_openapi::api::core::v1::Secret;
use serde_json::{Map, Value, json};

pub use self::args::Args;
use self::inputs::Sorted;
use self::placeholders::Placeholders;
use super::catalog::{self, Entry, Login};
use super::import::{self, yaml};
use super::values::Values;
use super::{file, program, terminal};
use crate::api::names::{ACCESS_TOKEN, REFRESH_TOKEN, SCOPE};
use crate::api::{ProviderRef, Reason, Spec};
use crate::oauth::{ProviderInputs, Sources, check_provider};

pub fn run(args: &Args) -> anyhow::Result<()> {
    let given = args.values.read(false)?;
    if let Some(provider) = &args.provider_ref {
        return print_account(provider, given, args);
    }

    let entry = entry(args)?;
    let inputs = inputs::sort(&entry, &given, args)?;
    let draft = draft::draft(&entry, &inputs, &given, args)?;
    let spec = file::spec(&json!(draft.spec), "spec").context("a cluster would refuse it")?;
    let secret_name = draft::input_secret_name(&args.name);
    let secret = manifests::input_secret(args, &draft, secret_name, inputs.own.credentials.clone());
    ensure_usable(&spec, &secret, args.shared)?;

    let mut objects = Vec::new();
    if spec.input_secrets().next().is_some() {
        objects.push(json!(secret));
    }
    objects.extend(manifests::service_account(args, &draft, &spec));
    if args.shared {
        let (provider, fields) = manifests::provider(args, &draft)?;
        let reference = ProviderRef {
            name: args.name.clone(),
            namespace: args.namespace.clone(),
        };
        objects.push(provider);
        if inputs.has_account() {
            objects.extend(manifests::account(
                args,
                &reference,
                fields,
                &inputs.account,
            )?);
        }
    } else {
        objects.push(manifests::auth(args, &draft.spec));
    }
    print(&objects)?;
    next_steps::print(args, &entry, &spec, &secret, &inputs);
    Ok(())
}

fn entry(args: &Args) -> anyhow::Result<Entry> {
    let mut entry = match &args.issuer {
        Some(url) => issuer::entry(url, args)?,
        None => catalog::find(args.provider.as_deref().unwrap_or_default())?,
    };
    let grant = entry.grant()?;
    ensure!(
        args.grant.is_none_or(|wanted| wanted == grant),
        "--grant: this entry has another grant. `{} providers` lists each entry with its grant.",
        program::name()
    );
    if grant.needs_consent() && entry.input(REFRESH_TOKEN).is_none() {
        entry.values.push(inputs::refresh_token());
    }
    Ok(entry)
}

/// Finds what the operator would report at once, such as a key that cannot be read.
fn ensure_usable(spec: &Spec, secret: &Secret, is_shared: bool) -> anyhow::Result<()> {
    let secrets = import::next_steps::as_input(secret);
    let checked = if is_shared {
        let inputs = ProviderInputs {
            secrets,
            ..ProviderInputs::default()
        };
        check_provider(spec, &inputs, &BTreeSet::new())
    } else {
        Sources::new(&spec.clone().into(), "default", &secrets)
            .resolve()
            .map(drop)
    };
    match checked {
        Err(problem) if problem.reason != Reason::MissingInput => Err(problem.into()),
        _ => Ok(()),
    }
}

fn print_account(provider: &ProviderRef, mut given: Values, args: &Args) -> anyhow::Result<()> {
    // The provider's grant is not known here, and it may need a user's consent.
    let retained = json!({"deletionPolicy": "Retain"});
    let mut fields = Map::from_iter([("grantSecret".to_owned(), retained)]);
    if !args.scopes().is_empty() {
        fields.insert(SCOPE.into(), json!(args.scopes()));
    }
    if let Some(shape) = args.shape {
        let mut target = shape.target(&Login::default(), &given, &Placeholders::default())?;
        // Otherwise the type of the provider's own target would apply.
        target.entry("type").or_insert(json!("Opaque"));
        // The provider may have a probe, which reads the token from the Secret.
        target.insert("keys".into(), json!([ACCESS_TOKEN]));
        fields.insert("target".into(), target.into());
        given.retain(|name, _| !shape.value_names().contains(&name.as_str()));
    }
    let values = Sorted::without_entry(given, &args.values);
    print(&manifests::account(args, provider, fields, &values)?)?;
    next_steps::print_for_account(args, provider, &values);
    Ok(())
}

fn print(objects: &[Value]) -> anyhow::Result<()> {
    let documents: Vec<String> = objects
        .iter()
        .map(yaml::document)
        .collect::<Result<_, _>>()?;
    Ok(terminal::print(documents.join("---\n"))?)
}
