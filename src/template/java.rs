//! The behaviour of Java that shows through Pebble.

use super::error::{Error, Result};
use super::value::{Data, Value};

/// `\s` in a Java pattern.
pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r')
}

/// `Character.isWhitespace`, which leaves out the no-break spaces.
pub fn is_whitespace(c: char) -> bool {
    match c {
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        '\u{1c}'..='\u{1f}' => true,
        _ => c.is_whitespace(),
    }
}

/// `String.trim`.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ')
}

/// `String.length`, in UTF-16 units.
pub fn length(text: &str) -> usize {
    text.encode_utf16().count()
}

/// `String.substring`, for bounds within the text.
pub fn substring(text: &str, from: usize, to: usize) -> Result<String> {
    let units: Vec<u16> = text.encode_utf16().take(to).skip(from).collect();
    String::from_utf16(&units).map_err(|_| {
        Error::new(
            "this cuts a character in half",
            "an emoji counts as two, so cut beside it",
        )
    })
}

/// `Double.doubleToLongBits`, which has one NaN.
pub fn bits(number: f64) -> u64 {
    if number.is_nan() {
        0x7ff8 << 48
    } else {
        number.to_bits()
    }
}

/// Refuses a number for which Java 17 prints more digits than the fewest that identify it. Later
/// versions print the fewest, so Pebble has no one answer.
pub fn check_digits(number: f64) -> Result<f64> {
    let is_huge = number.is_finite() && number.abs() >= 2_f64.powi(53);
    let is_power_of_two = number.is_normal() && number.to_bits().trailing_zeros() >= 52;
    if is_huge || number.is_subnormal() || (is_power_of_two && number.abs() < 1e-7) {
        return Err(Error::new(
            "this decimal number is too large or too small to print as Java would",
            "compute with whole numbers, or pass it as a string",
        ));
    }
    Ok(number)
}

/// `Double.toString`.
pub fn double_to_string(number: f64) -> String {
    if number.is_infinite() {
        return if number < 0.0 {
            "-Infinity"
        } else {
            "Infinity"
        }
        .to_owned();
    }
    let with_point = |digits: &str| {
        if digits.contains('.') {
            digits.to_owned()
        } else {
            format!("{digits}.0")
        }
    };
    let is_plain = number == 0.0 || (1e-3..1e7).contains(&number.abs());
    match format!("{number:e}").split_once('e') {
        None => "NaN".to_owned(),
        Some(_) if is_plain => with_point(&number.to_string()),
        Some((digits, exponent)) => format!("{}E{exponent}", with_point(digits)),
    }
}

/// `Object.hashCode`.
pub fn hash_code(value: &Value) -> u32 {
    let polynomial = |hash: u32, next: u32| hash.wrapping_mul(31).wrapping_add(next);
    #[expect(
        clippy::cast_possible_truncation,
        reason = "the high half is folded in first"
    )]
    let fold = |bits: u64| (bits ^ (bits >> 32)) as u32;
    match &value.data {
        Data::Null | Data::Array(_) => 0,
        Data::Bool(true) => 1231,
        Data::Bool(false) => 1237,
        Data::Int(number) => number.cast_unsigned(),
        Data::Long(number) => fold(number.cast_unsigned()),
        Data::Double(number) => fold(bits(*number)),
        Data::Char(c) => (*c).into(),
        Data::Text(text) | Data::Safe(text, _) => {
            text.encode_utf16().map(u32::from).fold(0, polynomial)
        }
        Data::List(list) => list.items.iter().map(hash_code).fold(1, polynomial),
        Data::Entry(pair) => pair.items.iter().map(hash_code).fold(0, |a, b| a ^ b),
        Data::Map(map) => map
            .entries
            .iter()
            .map(|(k, v)| hash_code(k) ^ hash_code(v))
            .fold(0, u32::wrapping_add),
    }
}
