//! Escapes each printed value for the place where it lands.

mod json;
mod url;
mod xml;

use std::sync::Arc;

use super::error::{Error, Position, Result};
use super::library::Strategy;
use super::limits;
use super::value::{Data, Mark, Safety, Value};

/// What a template's output is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    /// Values are unchanged.
    None,
    /// Pebble's own default.
    Html,
    Json,
    Xml,
    /// A form body or a query string.
    Form,
    /// A whole URL.
    Url,
    /// A header's value.
    Header,
}

/// A run of output: the template's own text, or one printed value.
pub struct Piece {
    at: Position,
    pub text: Arc<str>,
    value: Value,
}

impl Piece {
    pub fn new(at: Position, value: Value) -> Result<Self> {
        Ok(Self {
            at,
            text: value.printed()?,
            value,
        })
    }

    pub fn fixed(at: Position, text: Arc<str>) -> Self {
        Self {
            at,
            value: Data::Safe(text.clone(), Safety::Raw).into(),
            text,
        }
    }

    fn safety(&self) -> Option<Safety> {
        match self.value.data {
            Data::Safe(_, safety) => Some(safety),
            _ => None,
        }
    }

    /// The template's own text, or a value that its author vouches for.
    fn is_raw(&self) -> bool {
        self.safety() == Some(Safety::Raw)
    }

    fn percent_encoded(&self, encode: fn(&str) -> String) -> Result<String> {
        match self.value.mark {
            Mark::Encoded => Ok(self.text.to_string()),
            Mark::Literal | Mark::Plain => Ok(encode(&self.text)),
            Mark::Mixed => Err(self.refuse(
                "this joins percent-encoded text with a value that is not",
                "print the parts one by one, or pass each value through `urlencode`",
            )),
        }
    }

    fn refuse(&self, cause: &'static str, hint: &'static str) -> Error {
        Error::new(cause, hint).at(self.at)
    }
}

impl Escape {
    pub(super) fn assemble(self, pieces: &[Piece]) -> Result<String> {
        match self {
            Self::None => join(pieces, |piece| Ok(piece.text.to_string())),
            Self::Html => join(pieces, |piece| Ok(html(piece))),
            Self::Json => json::assemble(pieces),
            Self::Xml => xml::assemble(pieces),
            Self::Form => join(pieces, form),
            Self::Url => url::assemble(pieces),
            Self::Header => join(pieces, header),
        }
    }
}

fn join<'a>(
    pieces: &'a [Piece],
    mut write: impl FnMut(&'a Piece) -> Result<String>,
) -> Result<String> {
    pieces.iter().try_fold(String::new(), |out, piece| {
        let text = write(piece)?;
        limits::check_size(out.len() + text.len()).map_err(|error| error.at(piece.at))?;
        Ok(out + &text)
    })
}

fn html(piece: &Piece) -> String {
    match piece.safety() {
        Some(_) => piece.text.to_string(),
        None => Strategy::Html.escape(&piece.text),
    }
}

fn form(piece: &Piece) -> Result<String> {
    if piece.is_raw() {
        return Ok(piece.text.to_string());
    }
    piece.percent_encoded(|text| form_urlencoded::byte_serialize(text.as_bytes()).collect())
}

fn header(piece: &Piece) -> Result<String> {
    if piece
        .text
        .contains(|c: char| c.is_ascii_control() && c != '\t')
    {
        return Err(piece.refuse(
            "a header cannot hold a line break or a control character",
            "remove it from the value or the template; `| trim` removes one at the end",
        ));
    }
    Ok(piece.text.to_string())
}
