//! What the commands say beside their result.

use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};
use clap::error::ErrorKind;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();

pub fn note(message: impl Display) {
    writeln!(anstream::stderr(), "{BOLD}note:{BOLD:#} {message}").ok();
}

pub fn warn(message: impl Display) {
    writeln!(anstream::stderr(), "{WARNING}warning:{WARNING:#} {message}").ok();
}

/// Ends the process as clap does, for a mistake that clap cannot see or would quote.
pub fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(ErrorKind::InvalidValue, format!("{message}\n")).exit()
}

/// Text from outside with its control characters spelt out, so that it cannot drive the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() && c != '\t' {
                c.escape_default().collect()
            } else {
                c.to_string()
            }
        })
        .collect()
}
