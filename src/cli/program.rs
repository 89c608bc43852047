//! The name that this program was called by.

use std::path::Path;

use clap::Parser;
use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::terminal;
use crate::redact::REDACTED;

const LONGEST_FLAG: usize = 32;

/// kubectl runs a binary called `kubectl-dauth` as its plugin.
pub fn name() -> &'static str {
    let called = std::env::args_os().next().unwrap_or_default();
    let is_plugin = Path::new(&called)
        .file_stem()
        .is_some_and(|stem| stem == "kubectl-dauth");
    if is_plugin {
        "kubectl dauth"
    } else {
        env!("CARGO_BIN_NAME")
    }
}

/// Parses the command line, with that name in help and errors.
pub fn parse<P: Parser>() -> P {
    P::command()
        .bin_name(name())
        .try_get_matches()
        .and_then(|matches| P::from_arg_matches(&matches))
        .unwrap_or_else(|error| terminal::exit_with(&without_credentials(error)))
}

/// A stray argument may be a credential, as in `--set clientSecret VALUE`, and a refused URL may hold one.
fn without_credentials(mut error: clap::Error) -> clap::Error {
    let text = |kind| match error.get(kind) {
        Some(ContextValue::String(text)) => text.as_str(),
        _ => "",
    };
    let quoted = match error.kind() {
        ErrorKind::UnknownArgument if !is_flag(text(ContextKind::InvalidArg)) => {
            ContextKind::InvalidArg
        }
        // With the name left out, a stray argument takes its place.
        _ if text(ContextKind::InvalidArg).starts_with(['<', '[']) => ContextKind::InvalidValue,
        _ if text(ContextKind::InvalidValue).contains(['@', '?']) => ContextKind::InvalidValue,
        _ => return error,
    };
    error.insert(quoted, ContextValue::String(REDACTED.into()));
    // The tips repeat the argument.
    error.remove(ContextKind::Suggested);
    error
}

/// A leading dash is not enough, since a PEM file has one too.
fn is_flag(argument: &str) -> bool {
    let Some(name) = argument.strip_prefix("--") else {
        return argument.starts_with('-') && argument.len() <= 2;
    };
    name.len() <= LONGEST_FLAG
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphabetic() || c == '-')
}
