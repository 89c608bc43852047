//! Filters on strings.

use std::sync::Arc;

use super::builtin::Flow::{Computes, Edits};
use super::builtin::{Builtin, Call};
use crate::template::error::Result;
use crate::template::value::{Data, List, Value};
use crate::template::{java, limits, pattern};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("abbreviate", Edits, abbreviate).with(&["length"]),
    Builtin::filter("capitalize", Edits, |call| capitalize(call, 1)),
    Builtin::filter("title", Edits, |call| capitalize(call, usize::MAX)),
    Builtin::filter("lower", Edits, |call| {
        Ok(call.get(0).string()?.to_lowercase().into())
    }),
    Builtin::filter("upper", Edits, |call| {
        Ok(call.get(0).string()?.to_uppercase().into())
    }),
    Builtin::filter("trim", Edits, |call| Ok(java::trim(call.text(0)?).into())),
    Builtin::filter("nl2br", Edits, |call| {
        Ok(call
            .text(0)?
            .replace("\r\n", "\n")
            .replace(['\r', '\n'], "<br />")
            .into())
    }),
    Builtin::filter("replace", Edits, replace).with(&["replace_pairs"]),
    Builtin::filter("split", Computes, split).with(&["delimiter", "limit"]),
];

fn abbreviate(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    if !matches!(call.get(1).data, Data::Long(_)) {
        return Err(call.refuse(
            "needs a length",
            "give a whole number, as in `abbreviate(20)`",
        ));
    }
    let (length, width) = (java::length(text), call.offset(1)?);
    Ok(match width {
        _ if length < width || length <= 3 => text.into(),
        0..=3 => java::substring(text, 0, width)?.into(),
        _ => (java::substring(text, 0, width - 3)? + "...").into(),
    })
}

/// Raises the first letter of the first `words` words, and leaves the other letters alone.
fn capitalize(call: &Call, mut words: usize) -> Result<Value> {
    let mut starts_word = true;
    let raise = |c: char| {
        let is_first = std::mem::replace(&mut starts_word, java::is_whitespace(c));
        if !is_first || starts_word || words == 0 {
            return c;
        }
        words -= 1;
        title_case(c)
    };
    Ok(call.text(0)?.chars().map(raise).collect::<String>().into())
}

/// `Character.toTitleCase`, which maps one UTF-16 unit to one.
fn title_case(c: char) -> char {
    let mut upper = c.to_uppercase();
    match c {
        'Ǆ'..='ǆ' => 'ǅ',
        'Ǉ'..='ǉ' => 'ǈ',
        'Ǌ'..='ǌ' => 'ǋ',
        'Ǳ'..='ǳ' => 'ǲ',
        // Georgian has capitals, but no word starts with one.
        'ა'..='ჿ' => c,
        _ if upper.len() == 1 && c.len_utf16() == 1 => upper.next().unwrap_or(c),
        _ => c,
    }
}

fn replace(call: &Call) -> Result<Value> {
    let Data::Map(pairs) = &call.get(1).data else {
        return Err(call.refuse("takes a map", "write `replace({'old': 'new'})`"));
    };
    let mut text = call.get(0).string()?.to_string();
    for (old, new) in &pairs.entries {
        if old.is_null() || new.is_null() {
            return Err(Value::default().mismatch(call.name, "a string"));
        }
        let (old, new) = (old.string()?, new.string()?);
        if old.is_empty() && java::length(&text) != text.chars().count() {
            return Err(call.refuse(
                "cuts a character in half",
                "replace a string that is not empty",
            ));
        }
        let added = text
            .matches(&*old)
            .count()
            .saturating_mul(new.len().saturating_sub(old.len()));
        limits::check_size(text.len().saturating_add(added))?;
        call.shared.budget.spend(text.len() + added)?;
        text = text.replace(&*old, &new);
    }
    Ok(text.into())
}

fn split(call: &Call) -> Result<Value> {
    let (text, delimiter) = (call.text(0)?, call.text(1)?);
    let limit = call.optional(2, Call::whole)?.unwrap_or(0);
    let most = if limit > 0 {
        call.offset(2)?
    } else {
        usize::MAX
    };
    let mut pieces = pattern::split(delimiter, text, most, &call.shared.budget)?;
    limits::check_size(pieces.len() * limits::ITEM_BYTES)?;
    if limit == 0 && !text.is_empty() {
        while pieces.pop_if(|piece| piece.is_empty()).is_some() {}
    }
    let mark = call.get(0).mark;
    let pieces = pieces.into_iter().map(|piece| Value {
        mark,
        ..piece.into()
    });
    Ok(Value {
        mark,
        ..Data::Array(Arc::new(List::new(pieces))).into()
    })
}
