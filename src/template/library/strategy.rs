//! `raw`, `escape` and Pebble's escaping strategies.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::{Error, Result};
use crate::template::value::{Data, Mark, Safety, Value};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("raw", Flow::Edits, |call| {
        Ok(Data::Safe(call.get(0).string()?, Safety::Raw).into())
    }),
    Builtin::filter("escape", Flow::Computes, |call| {
        let strategy = Strategy::named(call.optional(1, Call::text)?.unwrap_or("html"))?;
        strategy.apply(call.get(0))
    })
    .with(&["strategy"]),
];

const URL_PARAMETER: &AsciiSet = &{
    let (mut set, mut kept) = (
        NON_ALPHANUMERIC.union(AsciiSet::EMPTY),
        "-._~!$'()*,;:@/?".as_bytes(),
    );
    while let [byte, rest @ ..] = kept {
        set = set.remove(*byte);
        kept = rest;
    }
    set
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    Html,
    JavaScript,
    Json,
    UrlParameter,
}

impl Strategy {
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "html" => Ok(Self::Html),
            "js" => Ok(Self::JavaScript),
            "json" => Ok(Self::Json),
            "url_param" => Ok(Self::UrlParameter),
            _ => Err(Error::new(
                "this escaping strategy is not supported",
                "the strategies are html, js, json and url_param",
            )),
        }
    }

    /// Nothing is escaped twice.
    pub fn apply(self, value: &Value) -> Result<Value> {
        if matches!(value.data, Data::Null | Data::Safe(..)) {
            return Ok(value.clone());
        }
        let (safety, mark) = match self {
            Self::Html => (Safety::Markup, Mark::Plain),
            Self::JavaScript => (Safety::Nominal, Mark::Plain),
            Self::Json => (Safety::Json, Mark::Plain),
            Self::UrlParameter => (Safety::Nominal, Mark::Encoded),
        };
        Ok(Value {
            mark,
            ..Data::Safe(self.escape(&value.string()?).into(), safety).into()
        })
    }

    pub fn escape(self, text: &str) -> String {
        match self {
            Self::Html => text
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;")
                .replace('"', "&quot;")
                .replace('\'', "&#39;"),
            Self::JavaScript | Self::Json => backslashed(text, self == Self::JavaScript),
            Self::UrlParameter => utf8_percent_encode(text, URL_PARAMETER).to_string(),
        }
    }
}

fn backslashed(text: &str, is_script: bool) -> String {
    let mut out = String::new();
    for unit in text.encode_utf16() {
        let c = char::from_u32(unit.into()).unwrap_or(char::REPLACEMENT_CHARACTER);
        let short = match c {
            '\u{8}' => Some('b'),
            '\t' => Some('t'),
            '\n' => Some('n'),
            '\u{c}' => Some('f'),
            '\r' => Some('r'),
            '\0' if is_script => Some('0'),
            '\'' if is_script => Some(c),
            '/' if out.ends_with('<') => Some(c),
            '"' | '\\' => Some(c),
            _ => None,
        };
        match (short, c) {
            (Some(short), _) => out.extend(['\\', short]),
            (None, ' '..='~') if c != '&' => out.push(c),
            (None, ..='ÿ') if is_script => out.extend(format!("\\x{unit:02X}").chars()),
            (None, _) => out.extend(format!("\\u{unit:04X}").chars()),
        }
    }
    out
}
