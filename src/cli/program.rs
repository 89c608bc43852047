//! The name that this program was called by.

use std::path::Path;

use clap::Parser;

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
    P::from_arg_matches(&P::command().bin_name(name()).get_matches())
        .unwrap_or_else(|error| error.exit())
}
