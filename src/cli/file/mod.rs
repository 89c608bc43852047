//! The one place where commands read files, as users save them.
//!
//! These files hold credentials, so an error names a place and never quotes a value.

mod encoding;
mod errors;
mod json;
mod limits;
mod rules;
mod schema;
mod shape;
pub mod spellings;
mod yaml;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use serde_json::Value;

pub use self::errors::{shown_key, shown_path};
pub use self::schema::{account_spec, check_provider_spec, closest, manifest_spec, spec};

pub fn is_stdin(path: &Path) -> bool {
    path == "-"
}

/// What a message calls the file.
pub fn name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else if is_content(path) {
        "the argument must name a file, or be - for standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Whether a file's content or a `NAME=VALUE`, with its credentials, was given in place of a file's name.
fn is_content(path: &Path) -> bool {
    let text = path.to_string_lossy();
    !path.exists() && (text.contains(['{', '"', '=', '\n']) || text.contains(": "))
}

/// The text of a file, or of standard input for `-`.
pub fn text(path: &Path) -> anyhow::Result<String> {
    let read = || {
        let source: Box<dyn Read> = if is_stdin(path) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut bytes = Vec::new();
        source
            .take(limits::FILE_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        ensure!(bytes.len() <= limits::FILE_BYTES, limits::too_large());
        encoding::decode(&bytes)
    };
    read().with_context(|| name(path))
}

/// Each JSON value or YAML document in a file. There is at least one.
pub fn documents(path: &Path) -> anyhow::Result<Vec<Value>> {
    parse(&text(path)?).with_context(|| name(path))
}

pub fn with_plain_line_endings(text: &str) -> String {
    // Some programs end a file with padding, or with the end-of-file mark of DOS.
    text.trim_end_matches(['\0', '\u{1a}'])
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn parse(text: &str) -> anyhow::Result<Vec<Value>> {
    let text = with_plain_line_endings(text);
    let first = text.trim_start_matches(is_blank);
    let is_separated = text.lines().any(|line| line.trim_end() == "---");
    let mut documents = match first.chars().next() {
        Some('{' | '[') if is_flow_yaml(first) => yaml::parse(&text)?,
        Some('{' | '[' | '/') if !is_separated => json::parse(&text)?,
        // Documentation prints the members of an object without its braces.
        Some('"') if !is_separated => {
            json::parse_members(&text).or_else(|error| yaml::parse(&text).or(Err(error)))?
        }
        Some('`') => bail!("it starts with a Markdown fence. Remove the lines of backticks."),
        _ => yaml::parse(&text)?,
    };
    documents.retain(|document| !document.is_null());
    ensure!(
        !documents.is_empty(),
        "it is empty. Check that this is the right file, and that it was saved."
    );
    Ok(documents)
}

/// Whether the first key has no quotes. Other text stays with the JSON parser, because YAML would misread its mistakes.
fn is_flow_yaml(text: &str) -> bool {
    text.trim_start_matches(|c| matches!(c, '{' | '[') || is_blank(c))
        .split_once(": ")
        .is_some_and(|(key, _)| key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
}

/// The name in `dauth/NAME`, or in another form that kubectl takes or prints. Any other text stays.
pub fn without_kind(text: &str) -> &str {
    let Some((kind, name)) = text.split_once('/') else {
        return text;
    };
    let kind = kind.to_lowercase();
    let kind = kind.trim_end_matches(".destinationauth.dev");
    if ["dauth", "destinationauth", "destinationauths"].contains(&kind) {
        name
    } else {
        text
    }
}

/// White space, or a character that takes no room and comes along when text is copied.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn error(text: &str) -> String {
        let message = parse(text).unwrap_err().to_string();
        assert!(!message.contains("hunter2"), "{message}");
        message
    }

    #[test]
    fn every_way_of_writing_gives_the_clean_files_result() {
        for text in [
            r#"{"url": "https://a.example/*x*/", "list": ["a b,]"]}"#,
            "// note\r\n{\"url\": \"https://a.example/*x*/\", /* \" */\r\n\"list\": [\"a b,]\", //...\r\n],}\r\n\u{1a}",
            "{\r\"url\": \"https://a.example/*x*/\", // note\r\"list\": [\"a b,]\"]}",
            "\u{200b}{\u{a0}\"url\":\u{a0}\"https://a.example/*x*/\",\"list\":[\"a\u{a0}b,]\"]}",
            "\"url\": \"https://a.example/*x*/\",\n\"list\": [\"a b,]\"], // more",
            "\"url\": https://a.example/*x*/\nlist: ['a b,]']",
            "{url: https://a.example/*x*/, list: ['a b,]']}",
            "---\n# note\n---\nurl:\u{a0}https://a.example/*x*/\r\nlist:\r\n\u{a0}\u{a0}-\u{a0}a\u{a0}b,]\r\n---\n",
        ] {
            assert_eq!(
                parse(text).unwrap(),
                [json!({"url": "https://a.example/*x*/", "list": ["a b,]"]})],
                "{text}"
            );
        }
    }

    #[test]
    fn a_no_break_space_that_only_a_value_holds_is_kept() {
        for text in ["{\"secret\": \"a\u{a0}b\"}", "secret: a\u{a0}b"] {
            assert_eq!(parse(text).unwrap(), [json!({"secret": "a\u{a0}b"})]);
        }
    }

    #[test]
    fn a_null_that_was_meant_is_kept() {
        let expected = json!({"a": null, "b": {"c": null, "d": null, "e": null}});
        assert_eq!(parse("a:\nb: {c: , d: null, e: }").unwrap(), [expected]);
    }

    #[test]
    fn a_key_may_repeat_only_in_another_object() {
        parse(r#"{"a": {"a": "a"}, "b": [{"a": 1}, {"a": 2}]} {"a": 1}"#).unwrap();
        for text in [r#"{"a": {"b": 1}, "\u0061": 2}"#, r#"{} {"a": 1, "a": 2}"#] {
            assert!(error(text).contains("a key is repeated"));
        }
    }

    #[test]
    fn an_error_names_the_place_and_quotes_no_value() {
        for (text, part) in [
            ("{\n\"a\": \"hunter2\"\n\"b\": 1}", "line 3 column 1"),
            (
                "{\n\"a\": “hunter2”}",
                "line 2: JSON needs straight double quotes",
            ),
            (
                "{\"a\": \"hunter2\",\n\"a\": 1}",
                "line 2: a key is repeated",
            ),
            ("a: hunter2\na: 1", "line 2: a key is repeated"),
            ("a: é\nb: {policy:hunter2}", "line 2: between { and }"),
            ("{secret: a,hunter2, b: 1}", "line 1: between { and }"),
            ("a: 1\nb: *hunter2", "line 2"),
            ("a: 1\nb: \"hunter2\n", "not valid YAML"),
            (" \n# nothing\n", "empty"),
        ] {
            assert!(error(text).contains(part), "{}", error(text));
        }
    }
}
