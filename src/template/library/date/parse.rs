//! Reads a date by a pattern. Where Java would guess, as at a 13th month, this gives up.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::Part;

const MONTHS: &str =
    "January February March April May June July August September October November December";
const DAYS: &str = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday";

/// Like Java, this ignores text that follows the pattern.
pub fn instant(text: &str, pattern: &[Part]) -> Option<Timestamp> {
    let mut reader = Reader(text);
    let mut time = DateTime::constant(1970, 1, 1, 0, 0, 0, 0).with();
    let (mut offset, mut weekday) = (Offset::UTC, None);
    for (index, part) in pattern.iter().enumerate() {
        let (letter, width) = match *part {
            Part::Field(letter, width) => (letter, width),
            Part::Literal(c) => {
                reader.0 = reader.0.strip_prefix(c)?;
                continue;
            }
        };
        // Only the count of letters separates two numbers that touch.
        let touches = matches!(
            pattern.get(index + 1),
            Some(Part::Field('y' | 'd' | 'H' | 'm' | 's' | 'S', _) | Part::Field('M', 1 | 2))
        );
        let most = if touches { width } else { usize::MAX };
        match (letter, width) {
            ('y', 3..) => time = time.year(reader.number(most).filter(|year| *year > 1900)?),
            ('M', 1 | 2) => time = time.month(reader.number(most)?),
            ('M', _) => time = time.month(reader.name(MONTHS)?),
            ('d', _) => time = time.day(reader.number(most)?),
            ('E', _) => weekday = Some(reader.name(DAYS)?),
            ('H', _) => time = time.hour(reader.number(most)?),
            ('m', _) => time = time.minute(reader.number(most)?),
            ('s', _) => time = time.second(reader.number(most)?),
            ('S', _) => time = time.millisecond(reader.number(most)?),
            ('X', 1..=3) if reader.eat("Z") => offset = Offset::UTC,
            ('Z' | 'z', _) if reader.0 == "GMT" || reader.0 == "UTC" => reader.0 = "",
            ('Z' | 'z', _) | ('X', 2) => offset = reader.offset("")?,
            ('X', 3) => offset = reader.offset(":")?,
            _ => return None,
        }
    }
    let time = time.build().ok()?;
    if weekday.is_some_and(|day| day != time.weekday().to_monday_one_offset()) {
        return None;
    }
    offset.to_timestamp(time).ok()
}

struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.0.strip_prefix(prefix) else {
            return false;
        };
        self.0 = rest;
        true
    }

    fn number<T: std::str::FromStr>(&mut self, most_digits: usize) -> Option<T> {
        let length = self
            .0
            .bytes()
            .take(most_digits)
            .take_while(u8::is_ascii_digit)
            .count();
        let (digits, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        digits.parse().ok()
    }

    /// Which of `names` comes next, in full or as three letters, counted from 1.
    fn name(&mut self, names: &str) -> Option<i8> {
        for (name, number) in names.split(' ').zip(1..) {
            if self.eat(name) || self.eat(name.get(..3).unwrap_or(name)) {
                return Some(number);
            }
        }
        None
    }

    fn offset(&mut self, separator: &str) -> Option<Offset> {
        let sign = if self.eat("-") {
            -1
        } else if self.eat("+") {
            1
        } else {
            return None;
        };
        let before = self.0.len();
        let hours: i32 = self.number(2).filter(|hours| *hours < 24)?;
        self.0 = self.0.strip_prefix(separator)?;
        let minutes: i32 = self.number(2).filter(|minutes| *minutes < 60)?;
        if before - self.0.len() != 4 + separator.len() {
            return None;
        }
        Offset::from_seconds(sign * (hours * 60 + minutes) * 60).ok()
    }
}
