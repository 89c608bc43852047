//! What a person typed, checked against the questions.

use std::collections::BTreeMap;

use crate::api::{Credential, DataField};
use crate::oauth::{Interview, Texts, fields};

const REQUIRED: &str = "This is required.";

#[derive(Default)]
pub struct Answers {
    pub values: Texts,
    /// By the name of the field.
    pub faults: BTreeMap<String, String>,
    /// A fault that belongs to no one field.
    pub objection: Option<String>,
}

/// The prefix keeps a field from taking the name of one of the form's own inputs.
pub fn input_name(field: &DataField) -> String {
    format!("field.{}", field.name)
}

impl Answers {
    /// Whatever was posted without being asked is ignored.
    pub fn read(posted: &BTreeMap<String, String>, interview: &Interview) -> Self {
        let mut answers = Self::default();
        for field in &interview.questions {
            let typed = posted
                .get(&input_name(field))
                .map(String::as_str)
                .unwrap_or_default();
            answers.take(
                field,
                if field.is_password() {
                    typed
                } else {
                    typed.trim()
                },
            );
        }
        if answers.faults.is_empty()
            && let Err(problem) = interview.rehearse(&answers.values)
        {
            // A request can need a field that the spec calls optional.
            let needed = interview
                .questions
                .iter()
                .filter(|field| problem.missing.contains(&field.name));
            answers.faults = needed
                .map(|field| (field.name.clone(), REQUIRED.to_owned()))
                .collect();
            answers.objection = answers.faults.is_empty().then_some(problem.message);
        }
        answers
    }

    pub fn are_good(&self) -> bool {
        self.faults.is_empty() && self.objection.is_none()
    }

    fn take(&mut self, field: &DataField, text: &str) {
        let fault = if text.is_empty() {
            (field.is_required == Some(true)).then(|| REQUIRED.to_owned())
        } else {
            self.values
                .insert(field.name.clone(), Credential::new(text));
            fields::check(field, &text.into())
                .err()
                .map(|fault| format!("This {fault}."))
        };
        self.faults
            .extend(fault.map(|fault| (field.name.clone(), fault)));
    }
}
