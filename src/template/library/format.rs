//! `format` and `numberformat`: the common part of Java's `Formatter` and `DecimalFormat`, in
//! American English.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::Result;
use crate::template::value::{Data, Value};
use crate::template::{java, limits};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("format", Flow::Edits, format).with_any(),
    Builtin::filter("numberformat", Flow::Computes, number_format).with(&["format"]),
];

type Grammar = LazyLock<Option<Regex>>;

/// What follows a `%`.
static SPECIFIER: Grammar = LazyLock::new(|| {
    let index = r"(?:(?<index>[1-9][0-9]{0,2})\$)?";
    let size = r"(?<width>[1-9][0-9]{0,3})?(?:\.(?<precision>[0-9]{1,3}))?";
    Regex::new(&format!(
        "^{index}(?<flags>[-+0,]*){size}(?<conversion>[sSbdxXf])"
    ))
    .ok()
});

static NUMBER_PATTERN: Grammar = LazyLock::new(|| {
    let affix = "[^#0,.;%‰¤'E]*";
    let digits = r"(?<whole>[#,]*[0,]*0|[#,]*#)(?:\.(?<fraction>0+#*|#+))?";
    Regex::new(&format!("^(?<prefix>{affix}){digits}(?<suffix>{affix})$")).ok()
});

fn parse<'a>(grammar: &Grammar, text: &'a str) -> Option<Captures<'a>> {
    grammar.as_ref()?.captures(text)
}

fn part<'a>(parts: &Captures<'a>, name: &str) -> &'a str {
    parts.name(name).map_or("", |found| found.as_str())
}

fn format(call: &Call) -> Result<Value> {
    let unsupported = || {
        let hint = "use %s, %b, %d, %x or %f, each with an argument of its type";
        call.refuse(
            "has a specifier that is not supported, or does not fit its argument",
            hint,
        )
    };
    let pattern = call.get(0).string()?;
    let (mut rest, mut out, mut used) = (&*pattern, String::new(), 0);
    while let Some((text, after)) = rest.split_once('%') {
        out.push_str(text);
        if let Some(after_escape) = after.strip_prefix(['%', 'n']) {
            out.push(if after.starts_with('n') { '\n' } else { '%' });
            rest = after_escape;
            continue;
        }
        let specifier = parse(&SPECIFIER, after).ok_or_else(unsupported)?;
        let index = part(&specifier, "index").parse().unwrap_or_else(|_| {
            used += 1;
            used
        });
        let argument = call.arguments.get(index).ok_or_else(unsupported)?;
        call.shared
            .budget
            .spend(4 * limits::ITEM_BYTES + argument.size())?;
        out.push_str(&convert(&specifier, argument).ok_or_else(unsupported)?);
        limits::check_size(out.len())?;
        rest = after.get(specifier.get_match().end()..).unwrap_or_default();
    }
    Ok((out + rest).into())
}

fn convert(specifier: &Captures, argument: &Value) -> Option<String> {
    let (flags, conversion) = (part(specifier, "flags"), part(specifier, "conversion"));
    let width: Option<usize> = part(specifier, "width").parse().ok();
    let precision: Option<usize> = part(specifier, "precision").parse().ok();
    let allowed = match conversion {
        "d" | "f" => "-+0,",
        "x" | "X" => "-0",
        _ => "-",
    };
    let is_valid = flags
        .chars()
        .all(|c| allowed.contains(c) && flags.matches(c).count() == 1)
        && flags.matches(['-', '0']).count() <= usize::from(width.is_some());
    if !is_valid {
        return None;
    }

    let plus = if flags.contains('+') { "+" } else { "" };
    let sign = |is_negative| if is_negative { "-" } else { plus };
    let group_size = if flags.contains(',') { 3 } else { 0 };
    let cut = |text: &str| java::substring(text, 0, precision.unwrap_or(usize::MAX)).ok();
    let (sign, mut body) = match (conversion, &argument.data, precision) {
        ("s" | "S", ..) => ("", cut(&argument.string().ok()?)?),
        ("b", Data::Null | Data::Bool(false), _) => ("", cut("false")?),
        ("b", ..) => ("", cut("true")?),
        ("x" | "X", Data::Int(number), None) => ("", format!("{number:x}")),
        ("x" | "X", Data::Long(number), None) => ("", format!("{number:x}")),
        ("d", _, None) => {
            let number = argument.as_long()?;
            (
                sign(number < 0),
                grouped(&number.unsigned_abs().to_string(), group_size),
            )
        }
        ("f", Data::Double(number), _) if number.is_finite() => {
            let (whole, fraction) = round_half_up(
                java::check_digits(number.abs()).ok()?,
                precision.unwrap_or(6),
            );
            (
                sign(number.is_sign_negative()),
                decimal(&grouped(&whole, group_size), &fraction),
            )
        }
        _ => return None,
    };
    if matches!(conversion, "S" | "X") {
        body = body.to_uppercase();
    }
    let padding = width
        .unwrap_or(0)
        .saturating_sub(sign.len() + java::length(&body));
    Some(match flags {
        _ if flags.contains('0') => [sign, &"0".repeat(padding), &body].concat(),
        _ if flags.contains('-') => [sign, &body, &" ".repeat(padding)].concat(),
        _ => [&" ".repeat(padding), sign, &body].concat(),
    })
}

/// `Formatter` rounds the shortest decimal form of a number, not its exact value.
fn round_half_up(number: f64, places: usize) -> (String, String) {
    let (whole, fraction) = split_point(&number.to_string());
    let mut digits: Vec<u8> = format!("{whole}{fraction:0<places$.places$}").into_bytes();
    if fraction
        .as_bytes()
        .get(places)
        .is_some_and(|next| *next >= b'5')
    {
        let nines = digits
            .iter()
            .rev()
            .take_while(|digit| **digit == b'9')
            .count();
        digits.truncate(digits.len() - nines);
        let raised = digits.pop().map_or(b'1', |digit| digit + 1);
        digits.push(raised);
        digits.resize(digits.len() + nines, b'0');
    }
    let (whole, fraction) = digits.split_at(digits.len() - places);
    (
        String::from_utf8_lossy(whole).into(),
        String::from_utf8_lossy(fraction).into(),
    )
}

fn number_format(call: &Call) -> Result<Value> {
    let input = call.get(0);
    let number = input.as_double().filter(|number| number.is_finite());
    let number = number.ok_or_else(|| call.mismatch(0, "a number"))?;
    let pattern = call.optional(1, Call::text)?.unwrap_or("#,##0.###");
    let pattern = parse(&NUMBER_PATTERN, pattern).ok_or_else(|| {
        call.refuse(
            "has a pattern that is not supported",
            "write one like `$#,##0.00`",
        )
    })?;
    let (whole_pattern, fraction_pattern) = (part(&pattern, "whole"), part(&pattern, "fraction"));

    let places = fraction_pattern.len();
    let mut digits = match input.as_long() {
        Some(whole) => whole.unsigned_abs().to_string(),
        None => java::check_digits(number.abs())?.to_string(),
    };
    if split_point(&digits).1.len() > places {
        digits = format!("{:.places$}", number.abs());
    }
    let (whole, fraction) = split_point(&digits);
    let least_places = fraction_pattern.matches('0').count();
    let fraction = fraction.trim_end_matches('0');
    let fraction = [
        fraction,
        &"0".repeat(least_places.saturating_sub(fraction.len())),
    ]
    .concat();
    // Only a pattern such as `#.00` drops the zero before the point.
    let least_digits = whole_pattern
        .matches('0')
        .count()
        .max(usize::from(least_places == 0));
    let whole = whole.trim_start_matches('0');
    let whole = "0".repeat(least_digits.saturating_sub(whole.len())) + whole;

    let group_size = whole_pattern
        .rsplit_once(',')
        .map_or(0, |(_, last)| last.len());
    let digits = decimal(&grouped(&whole, group_size), &fraction);
    let sign = if number.is_sign_negative() { "-" } else { "" };
    Ok([
        sign,
        part(&pattern, "prefix"),
        &digits,
        part(&pattern, "suffix"),
    ]
    .concat()
    .into())
}

fn split_point(digits: &str) -> (String, String) {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    (whole.to_owned(), fraction.to_owned())
}

fn decimal(whole: &str, fraction: &str) -> String {
    [whole, if fraction.is_empty() { "" } else { "." }, fraction].concat()
}

/// A `size` of 0 makes no groups.
fn grouped(digits: &str, size: usize) -> String {
    let mut out = String::new();
    for (index, digit) in digits.char_indices() {
        if index > 0 && (digits.len() - index).is_multiple_of(size) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}
