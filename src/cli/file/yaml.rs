//! YAML. The parser's own messages quote the source, so only their place is passed on.

use anyhow::anyhow;
use serde_json::Value;
use serde_saphyr::Error;

use super::NO_BREAK_SPACES;

pub fn parse(text: &str) -> anyhow::Result<Vec<Value>> {
    // Files that were joined keep their byte-order marks.
    let mut text = text.replace("\n\u{feff}", "\n");
    if text.lines().any(is_laid_out_by_a_web_page) {
        text = text.replace(NO_BREAK_SPACES, " ");
    }
    serde_saphyr::from_multiple(&text).map_err(|error| explain(&error))
}

/// Refuses a key that is repeated, and nothing else.
pub fn check_keys(text: &str) -> anyhow::Result<()> {
    match serde_saphyr::from_str::<Value>(text) {
        Err(error) if is_repeated_key(&error) => Err(explain(&error)),
        _ => Ok(()),
    }
}

/// Whether a no-break space stands in the indentation, or after the dash or the key.
fn is_laid_out_by_a_web_page(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '-']);
    let after_key = line
        .split_once(':')
        .map(|(_, rest)| rest)
        .unwrap_or_default();
    line.starts_with(NO_BREAK_SPACES) || after_key.starts_with(NO_BREAK_SPACES)
}

fn is_repeated_key(error: &Error) -> bool {
    matches!(error.without_snippet(), Error::DuplicateMappingKey { .. })
}

fn explain(error: &Error) -> anyhow::Error {
    let (line, column) = error
        .location()
        .map_or((1, 1), |at| (at.line(), at.column()));
    if is_repeated_key(error) {
        return anyhow!("line {line}: a key is repeated. Remove one of the two.");
    }
    anyhow!(
        "it is not valid YAML at line {line}, column {column}. \
         Indent with spaces, and put quotes around a value that starts with punctuation or holds \": \"."
    )
}
