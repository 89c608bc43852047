//! Replaces known credentials in text, however they are encoded.

use std::collections::{HashMap, HashSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::names::{describes_credential, may_be_credential};
use crate::util::json::text_of;

pub const REDACTED: &str = "[redacted]";
/// Any run of this many bytes that text shares with a credential is removed, so an echo that was cut
/// short or encoded in part is still caught.
const RUN: usize = 12;
/// A credential shorter than this is removed only as a whole word, or it would match inside ordinary words.
const SHORT: usize = 6;
/// The most characters of outside text that a message quotes.
const MAX_QUOTE_CHARS: usize = 300;

#[derive(Clone, Default)]
pub struct Redactor {
    /// Each credential in each encoding, in lower case.
    forms: HashSet<Vec<u8>>,
}

impl Redactor {
    pub fn add(&mut self, credential: &str) {
        let form: String = form_urlencoded::byte_serialize(credential.as_bytes()).collect();
        let percent = utf8_percent_encode(credential, NON_ALPHANUMERIC).to_string();
        let unreserved = percent
            .replace("%2D", "-")
            .replace("%2E", ".")
            .replace("%5F", "_")
            .replace("%7E", "~");
        let quoted = Value::from(credential).to_string();
        let json = quoted
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
            .unwrap_or_default()
            .to_owned();
        let markup = credential
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;")
            .replace('"', "&quot;");
        let mut forms = vec![
            credential.to_owned(),
            form.replace('%', "%25"),
            json.replace('/', "\\/"),
        ];
        forms.extend(
            ["&apos;", "&#39;", "&#x27;"].map(|apostrophe| markup.replace('\'', apostrophe)),
        );
        forms.extend(base64_forms(credential).chain(base64_forms(&form)));
        forms.extend([form, percent, unreserved, json]);
        let forms = forms.into_iter().filter(|form| !form.trim().is_empty());
        self.forms
            .extend(forms.map(|form| form.to_ascii_lowercase().into_bytes()));
    }

    /// Adds every piece of text in a value.
    pub fn add_all(&mut self, value: &Value) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| self.add_all(item)),
            Value::Object(entries) => entries.values().for_each(|item| self.add_all(item)),
            Value::Bool(_) | Value::Null => {}
            scalar => text_of(scalar).iter().for_each(|text| self.add(text)),
        }
    }

    /// Adds whatever a response holds under a name that suggests a credential.
    pub fn add_likely_credentials(&mut self, value: &Value) {
        match value {
            Value::Array(items) => items
                .iter()
                .for_each(|item| self.add_likely_credentials(item)),
            Value::Object(entries) => {
                for (name, item) in entries {
                    if may_be_credential(name) {
                        self.add_credential_parts(item);
                    } else {
                        self.add_likely_credentials(item);
                    }
                }
            }
            _ => {}
        }
    }

    /// A credential may be an object, in which its type and lifetime are not secret.
    fn add_credential_parts(&mut self, credential: &Value) {
        let Value::Object(parts) = credential else {
            return self.add_all(credential);
        };
        for (name, part) in parts {
            if !describes_credential(name) && !part.is_number() {
                self.add_all(part);
            }
        }
    }

    /// The text without any credential.
    pub fn redact(&self, text: &str) -> String {
        let hidden = self.hidden_bytes(text);
        let mut redacted = String::with_capacity(text.len());
        let mut was_hidden = false;
        for (at, character) in text.char_indices() {
            let is_hidden = hidden.get(at) == Some(&true);
            match (is_hidden, was_hidden) {
                (true, true) => {}
                (true, false) => redacted.push_str(REDACTED),
                (false, _) => redacted.push(character),
            }
            was_hidden = is_hidden;
        }
        redacted
    }

    /// Outside text made fit for a message: no credential, one line, a sane length.
    pub fn clean(&self, text: &str) -> String {
        // Cutting first bounds the work. The margin keeps a credential at the cut long enough to be seen.
        let head: String = text.chars().take(4 * MAX_QUOTE_CHARS).collect();
        let redacted = self.redact(&head).replace(char::is_control, " ");
        let line = redacted.split_whitespace().collect::<Vec<_>>().join(" ");
        let length = line.chars().count();
        let keep = if head.len() < text.len() {
            length.saturating_sub(RUN)
        } else {
            length
        }
        .min(MAX_QUOTE_CHARS);
        line.chars()
            .take(keep)
            .chain((keep < length).then_some('…'))
            .collect()
    }

    pub fn finds_any_in(&self, text: &str) -> bool {
        self.hidden_bytes(text).contains(&true)
    }

    fn hidden_bytes(&self, text: &str) -> Vec<bool> {
        let text = text.to_ascii_lowercase().into_bytes();
        let mut runs: HashMap<&[u8], Vec<usize>> = HashMap::new();
        text.windows(RUN)
            .enumerate()
            .for_each(|(at, run)| runs.entry(run).or_default().push(at));
        let is_word_byte = |at: Option<usize>| {
            at.and_then(|at| text.get(at))
                .is_some_and(u8::is_ascii_alphanumeric)
        };

        let mut hidden = vec![false; text.len()];
        let mut hide = |at: usize, length: usize| {
            hidden
                .iter_mut()
                .skip(at)
                .take(length)
                .for_each(|byte| *byte = true);
        };
        for form in &self.forms {
            if form.len() >= RUN {
                form.windows(RUN)
                    .filter_map(|run| runs.remove(run))
                    .flatten()
                    .for_each(|at| hide(at, RUN));
                continue;
            }
            for (at, _) in text
                .windows(form.len())
                .enumerate()
                .filter(|(_, window)| window == form)
            {
                if form.len() >= SHORT
                    || !(is_word_byte(at.checked_sub(1)) || is_word_byte(Some(at + form.len())))
                {
                    hide(at, form.len());
                }
            }
        }
        hidden
    }
}

/// The base64 of a credential at each of its three alignments within longer text, in both alphabets.
fn base64_forms(credential: &str) -> impl Iterator<Item = String> {
    let aligned = (0..3).filter_map(|skip| {
        let bytes = credential.as_bytes().get(skip..)?;
        Some(STANDARD_NO_PAD.encode(bytes.get(..bytes.len() / 3 * 3)?))
    });
    let standard = aligned
        .chain([STANDARD_NO_PAD.encode(credential)])
        .filter(|form| form.len() >= 4);
    standard.flat_map(|form| [form.replace('+', "-").replace('/', "_"), form])
}

#[cfg(test)]
mod tests {
    use base64::engine::general_purpose::STANDARD;

    use super::*;

    fn redactor(credential: &str) -> Redactor {
        let mut redactor = Redactor::default();
        redactor.add(credential);
        redactor
    }

    #[test]
    fn a_credential_is_removed_in_every_encoding() {
        let redactor = redactor("p@ss w/rd&\"é");
        for echo in [
            "p@ss w/rd&\"é",
            "p%40ss+w%2Frd%26%22%C3%A9",
            "p%40ss%20w%2frd%26%22%c3%a9",
            "p%2540ss+w%252Frd%2526%2522%25C3%25A9",
            "p@ss w\\/rd&\\\"é",
            "p@ss w/rd&amp;&quot;é",
        ] {
            assert_eq!(
                redactor.redact(&format!("bad <{echo}>")),
                "bad <[redacted]>",
                "{echo}"
            );
        }
    }

    #[test]
    fn a_credential_is_removed_from_base64_at_any_alignment() {
        for id in ["a", "ab", "abc"] {
            let header = STANDARD.encode(format!("{id}:correct-horse-battery"));
            let left = redactor("correct-horse-battery")
                .redact(&header)
                .replace(REDACTED, "");
            assert!(left.len() <= 12, "{left}");
        }
    }

    #[test]
    fn an_echo_that_was_cut_short_is_removed() {
        assert_eq!(
            redactor("0123456789abcdefghij").redact("token 0123456789abcd..."),
            "token [redacted]..."
        );
    }

    #[test]
    fn a_short_credential_is_removed_only_as_a_word() {
        assert_eq!(
            redactor("in").redact("invalid pin: in"),
            "invalid pin: [redacted]"
        );
    }

    #[test]
    fn a_quote_is_one_short_line() {
        assert_eq!(
            Redactor::default().clean("two\r\n lines\u{1b}"),
            "two lines"
        );
        assert_eq!(
            Redactor::default().clean(&"é".repeat(100_000)),
            format!("{}…", "é".repeat(300))
        );
    }
}
