//! YAML. The parser's own messages quote the source, so only their place is passed on.

use anyhow::{anyhow, bail};
use serde_json::Value;
use serde_saphyr::Error;
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::granit_parser::{ErrorKind, Event, Parser};
use serde_saphyr::localizer::ExternalMessageSource;

use super::shape::repeated_key;
use super::{NO_BREAK_SPACES, limits};

pub fn parse(text: &str) -> anyhow::Result<Vec<Value>> {
    // Files that were joined keep their byte-order marks.
    let mut text = text.replace("\n\u{feff}", "\n");
    if text.lines().any(is_laid_out_by_a_web_page) {
        text = text.replace(NO_BREAK_SPACES, " ");
    }
    let documents = serde_saphyr::from_multiple_with_options(&text, options())
        .map_err(|error| explain(&error))?;
    if let Some(line) = line_of_key_without_value(&text) {
        bail!(
            "line {line}: between {{ and }}, a key has no value. \
             Put a space after each colon, and quotes around a value that holds a comma or braces."
        );
    }
    Ok(documents)
}

/// To YAML, `{policy:Retain}` and the `b` of `{secret: a,b}` are keys whose value is null, which would be dropped.
fn line_of_key_without_value(text: &str) -> Option<usize> {
    let mut events = Parser::new_from_str(text).map_while(Result::ok);
    let (_, span) = events.find(|(event, span)| {
        let rest = span.start.byte_offset().and_then(|at| text.get(at..));
        matches!(event, Event::Scalar(..))
            && span.is_empty()
            && rest.is_some_and(|rest| rest.starts_with([',', '}']))
    })?;
    Some(span.start.line())
}

/// What an alias expands to counts against the limits on nodes and bytes, so those bound the rest.
fn options() -> serde_saphyr::Options {
    serde_saphyr::options! {
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_nodes: limits::VALUES,
            max_total_scalar_bytes: limits::FILE_BYTES,
            max_depth: limits::YAML_DEPTH,
            max_events: usize::MAX,
            max_documents: usize::MAX,
            max_aliases: usize::MAX,
            max_anchors: usize::MAX,
            max_merge_keys: usize::MAX,
            enforce_alias_anchor_ratio: false,
        },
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

fn explain(error: &Error) -> anyhow::Error {
    let (line, column) = error
        .location()
        .map_or((1, 1), |at| (at.line(), at.column()));
    match error {
        Error::AliasError { error, .. } => match **error {
            Error::Budget {
                breach: BudgetBreach::Nodes { .. },
                ..
            } => limits::too_large_with_aliases(),
            _ => explain(error),
        },
        Error::Budget { breach, .. } => match breach {
            BudgetBreach::Nodes { .. } => limits::too_many_values(),
            BudgetBreach::Depth { .. } => limits::too_deep(limits::YAML_DEPTH),
            _ => limits::too_large_with_aliases(),
        },
        Error::AliasReplayLimitExceeded { .. } => limits::too_large_with_aliases(),
        Error::ExternalMessage { source, .. } if is_too_deep(source) => {
            limits::too_deep(limits::YAML_DEPTH)
        }
        Error::DuplicateMappingKey { .. } => repeated_key(line),
        _ => not_valid(line, column),
    }
}

/// The scanner looks ahead within brackets, and so can meet its own limit first.
fn is_too_deep(source: &ExternalMessageSource) -> bool {
    matches!(source, ExternalMessageSource::Parser(error) if matches!(error.kind(), ErrorKind::RecursionLimitExceeded))
}

fn not_valid(line: u64, column: u64) -> anyhow::Error {
    anyhow!(
        "it is not valid YAML at line {line}, column {column}. \
         Indent with spaces, and put quotes around a value that starts with punctuation or holds \": \"."
    )
}
