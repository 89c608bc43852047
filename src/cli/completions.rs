use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to print the script for
    shell: Shell,
}

pub fn print(args: &Args) -> anyhow::Result<()> {
    // The generator panics when a write fails, as one to a closed pipe does.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut super::Cli::command(),
        env!("CARGO_BIN_NAME"),
        &mut script,
    );
    // For bash it spells the hyphen in our name in two ways, and then no subcommand's flags complete.
    let script =
        String::from_utf8(script)?.replace("destination__subcmd__auth", "destination__auth");
    Ok(io::stdout().write_all(script.as_bytes())?)
}
