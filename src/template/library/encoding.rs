//! Encodings and digests.

use std::fmt::Write;

use aws_lc_rs::digest;
use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::builtin::Flow::Computes;
use super::builtin::{Builtin, Call};
use crate::template::error::Result;
use crate::template::value::{Mark, Value};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("base64encode", Computes, |call| {
        Ok(BASE64.encode(call.get(0).string()?.as_bytes()).into())
    }),
    Builtin::filter("base64decode", Computes, base64decode),
    Builtin::filter("sha256", Computes, |call| {
        Ok(hex(digest::digest(&digest::SHA256, call.text(0)?.as_bytes()).as_ref()).into())
    }),
    Builtin::filter("urlencode", Computes, |call| {
        Ok(encoded(
            form_urlencoded::byte_serialize(call.text(0)?.as_bytes()).collect(),
        ))
    }),
    Builtin::function("formUrlEncode", form_url_encode),
];

/// As lenient as Java's decoder.
const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

fn base64decode(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let is_half_padded = text.ends_with('=') && !text.len().is_multiple_of(4);
    let bytes = match BASE64.decode(text) {
        Ok(bytes) if !is_half_padded => bytes,
        _ => {
            return Err(call.refuse(
                "is given text that is not Base64",
                "it takes the alphabet with `+` and `/`",
            ));
        }
    };
    // Pebble would put U+FFFD in their place, and so corrupt a key without a word.
    let text = String::from_utf8(bytes).map_err(|_| {
        call.refuse(
            "yields bytes that are not UTF-8",
            "a template holds only text",
        )
    })?;
    Ok(text.into())
}

fn form_url_encode(call: &Call) -> Result<Value> {
    let (pairs, []) = call.arguments.as_chunks() else {
        return Err(call.refuse(
            "has a name without a value",
            "give it name, value, name, value",
        ));
    };
    let mut form = form_urlencoded::Serializer::new(String::new());
    for [name, value] in pairs {
        form.append_pair(&name.printed()?, &value.printed()?);
    }
    Ok(encoded(form.finish()))
}

fn encoded(text: String) -> Value {
    Value {
        mark: Mark::Encoded,
        ..text.into()
    }
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut text, byte| {
        let _infallible = write!(text, "{byte:02x}");
        text
    })
}
