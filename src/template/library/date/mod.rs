//! `date`: the common part of Java's `SimpleDateFormat`, in English, with UTC as the default zone.

mod parse;

use jiff::tz::TimeZone;
use jiff::{Timestamp, Zoned};

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::{Error, Result};
use crate::template::value::{Data, Safety, Value};

pub const BUILTINS: &[Builtin] = &[Builtin::filter("date", Flow::Computes, date).with(&[
    "format",
    "existingFormat",
    "timeZone",
])];

const DEFAULT_PATTERN: &str = "yyyy-MM-dd'T'HH:mm:ssZ";
const LONGEST_PATTERN: usize = 256;

enum Part {
    /// A pattern letter, and how often it is repeated.
    Field(char, usize),
    Literal(char),
}

fn date(call: &Call) -> Result<Value> {
    let pattern = |index| parts(call.optional(index, Call::text)?.unwrap_or(DEFAULT_PATTERN));
    let (pattern, existing) = (pattern(1)?, pattern(2)?);
    let instant = match &call.get(0).data {
        Data::Text(text) => Some(parse::instant(text, &existing).ok_or_else(|| {
            let hint = "give milliseconds since 1970, or an `existingFormat` that fits the text";
            call.refuse("cannot read this string", hint)
        })?),
        _ => Timestamp::from_millisecond(call.whole(0)?).ok(),
    };
    let zone = call
        .optional(3, Call::text)?
        .map_or(Ok(TimeZone::UTC), zone)?;
    // Java knows no zone's offset before 1900, and goes back to the Julian calendar.
    let time = instant
        .map(|instant| instant.to_zoned(zone))
        .filter(|time| time.year() > 1900);
    let time = time.ok_or_else(|| {
        call.refuse(
            "is given a time outside the years 1901 to 9999",
            "it counts milliseconds",
        )
    })?;
    let text: Result<String> = pattern.iter().map(|part| write(part, &time)).collect();
    Ok(Data::Safe(text?.into(), Safety::Nominal).into())
}

/// Java takes a name that it does not know, or one in another letter case, for GMT.
fn zone(name: &str) -> Result<TimeZone> {
    if matches!(name, "UTC" | "GMT") {
        return Ok(TimeZone::UTC);
    }
    let found = TimeZone::get(name).ok();
    found
        .filter(|zone| name.contains('/') && zone.iana_name() == Some(name))
        .ok_or_else(|| {
            Error::new(
                "the time zone is not known",
                "give UTC or a name such as Europe/Paris",
            )
        })
}

fn parts(pattern: &str) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    let mut is_quoted = false;
    let mut chars = pattern.chars().take(LONGEST_PATTERN).peekable();
    while let Some(c) = chars.next() {
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            is_quoted = !is_quoted;
        } else if c.is_ascii_alphabetic() && !is_quoted {
            let repeats = std::iter::from_fn(|| chars.next_if_eq(&c)).count();
            parts.push(Part::Field(c, 1 + repeats));
        } else {
            parts.push(Part::Literal(c));
        }
    }
    if is_quoted || pattern.len() > LONGEST_PATTERN {
        return Err(Error::new(
            "the date pattern is too long, or leaves a quote open",
            "correct it",
        ));
    }
    Ok(parts)
}

fn write(part: &Part, time: &Zoned) -> Result<String> {
    let (letter, width) = match *part {
        Part::Literal(c) => return Ok(c.into()),
        Part::Field(letter, width) => (letter, width),
    };
    let number = |value: i16| format!("{value:0width$}");
    let named = |directive: &str| time.strftime(directive).to_string();
    let minutes = time.offset().seconds() / 60;
    let hours = format!(
        "{}{:02}",
        if minutes < 0 { '-' } else { '+' },
        minutes.abs() / 60
    );
    Ok(match (letter, width) {
        ('y', 2) => number(time.year() % 100),
        ('y', _) => number(time.year()),
        ('M', 1 | 2) => number(time.month().into()),
        ('M', 3) => named("%b"),
        ('M', _) => named("%B"),
        ('d', _) => number(time.day().into()),
        ('D', _) => number(time.day_of_year()),
        ('E', 1..=3) => named("%a"),
        ('E', _) => named("%A"),
        ('u', _) => number(time.weekday().to_monday_one_offset().into()),
        ('a', _) => named("%p"),
        ('H', _) => number(time.hour().into()),
        ('h', _) => number(((time.hour() + 11) % 12 + 1).into()),
        ('m', _) => number(time.minute().into()),
        ('s', _) => number(time.second().into()),
        ('S', _) => number(time.millisecond()),
        ('X', 1..=3) if minutes == 0 => "Z".to_owned(),
        ('X', 1) => hours,
        ('X', 2) | ('Z', _) => format!("{hours}{:02}", minutes.abs() % 60),
        ('X', 3) => format!("{hours}:{:02}", minutes.abs() % 60),
        _ => {
            return Err(Error::new(
                "the date pattern has a letter that is not supported",
                "use y M d D E u a H h m s S Z X, and put other text in single quotes",
            ));
        }
    })
}
