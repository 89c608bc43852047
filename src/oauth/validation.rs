//! Runs a spec's validations, and reports those that fail without giving a credential away.

use serde_json::Value;

use super::Redactor;
use super::redact::REDACTED;
use super::render::{self, Renderer, Source};
use super::secrecy::reads_credential;
use crate::api::ValidationFailure;
use crate::template::{Escape, full_match};

/// The result of one validation. Its values are not yet safe to show.
pub struct Checked<'a> {
    name: &'a str,
    actual: Operand<'a>,
    expected: Operand<'a>,
    pub passed: bool,
}

struct Operand<'a> {
    source: Source<'a>,
    text: Result<String, super::Problem>,
}

pub fn run<'a>(renderer: &Renderer<'a>, custom: bool) -> Vec<Checked<'a>> {
    let operand = |source: Source<'a>| Operand {
        text: renderer.render(&source, Escape::None),
        source,
    };
    let check = |(name, actual, expected)| {
        let (actual, expected) = (operand(actual), operand(expected));
        let passed = match (&actual.text, &expected.text) {
            // An expected value that is no regular expression can still be equal.
            (Ok(actual), Ok(expected)) => {
                actual == expected || full_match(expected, actual).unwrap_or(false)
            }
            _ => false,
        };
        Checked {
            name,
            actual,
            expected,
            passed,
        }
    };
    render::validations(&renderer.config.spec, custom)
        .map(check)
        .collect()
}

impl Checked<'_> {
    /// With its values as they are, for a person who asked to see credentials.
    pub fn exposed(&self) -> ValidationFailure {
        let show = |operand: &Operand| {
            operand
                .text
                .clone()
                .unwrap_or_else(|problem| problem.message)
        };
        ValidationFailure {
            name: self.name.to_owned(),
            expected: show(&self.expected),
            actual: show(&self.actual),
        }
    }

    pub fn shown(
        &self,
        renderer: &Renderer,
        response: &Value,
        redactor: &Redactor,
    ) -> ValidationFailure {
        let show = |operand: &Operand| match &operand.text {
            Err(problem) => redactor.clean(&problem.message),
            Ok(text) if matches!(text.as_str(), "true" | "false") => text.clone(),
            Ok(_) if reads_credential(&operand.source, renderer.values, response, redactor) => {
                REDACTED.to_owned()
            }
            Ok(text) => redactor.clean(text),
        };
        ValidationFailure {
            name: self.name.to_owned(),
            expected: show(&self.expected),
            actual: show(&self.actual),
        }
    }
}
