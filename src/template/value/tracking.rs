//! What a value carries beside its data: how far it is escaped, and whether something is missing.

use std::sync::Arc;

use super::Value;
use crate::template::error::{Error, Result};

/// Where a string that Pebble calls safe really is safe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Safety {
    /// Everywhere, on the word of the template's author.
    Raw,
    /// In HTML and XML.
    Markup,
    Json,
    /// Only where Pebble's own behaviour is asked for. A date's `+` must not reach a form as it is.
    Nominal,
}

/// Whether a value is already percent-encoded. It outlasts edits such as `~` and `replace`, so
/// that nothing is encoded twice.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mark {
    /// Written in the template, so it may stand beside either kind.
    Literal,
    #[default]
    Plain,
    Encoded,
    /// Partly encoded: both encoding it and leaving it would corrupt it.
    Mixed,
}

impl Mark {
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Literal, mark) | (mark, Self::Literal) => mark,
            _ if self == other => self,
            _ => Self::Mixed,
        }
    }
}

#[derive(Clone, Default)]
pub enum Need {
    #[default]
    Optional,
    /// Found at this path below a required root, so its own attributes are required too.
    Required(Arc<str>),
    /// Null, or computed from null, because the required value at this path is absent.
    Missing(Arc<str>),
}

impl Value {
    /// The path of a required value that this one lacks, in itself or in an item.
    pub fn missing(&self) -> Option<&Arc<str>> {
        match &self.need {
            Need::Missing(path) => Some(path),
            _ => self.summary()?.missing.as_ref(),
        }
    }

    /// Guards the way to the output.
    pub fn require(&self) -> Result<()> {
        self.missing()
            .map_or(Ok(()), |path| Err(Error::missing(path)))
    }

    /// A part taken from this value lacks whatever the whole was computed without.
    pub fn pass_on(&self, part: Self) -> Self {
        match &self.need {
            Need::Missing(_) => Self {
                need: self.need.clone(),
                ..part
            },
            _ => part,
        }
    }
}
