//! `abs`, `min`, `max` and `range`.

use std::cmp::Ordering;

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::Result;
use crate::template::limits;
use crate::template::value::{Data, Value};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("abs", Flow::Computes, abs).seeing_null(),
    Builtin::function("max", |call| extreme(call, Ordering::Greater)),
    Builtin::function("min", |call| extreme(call, Ordering::Less)),
    Builtin::function("range", range).with(&["start", "end", "increment"]),
];

/// Null has no order, so every comparison with it is false.
pub fn compare(call: &Call, left: &Value, right: &Value) -> Result<Option<Ordering>> {
    if left.is_null() || right.is_null() {
        return Ok(None);
    }
    let number = |value: &Value| {
        value
            .as_double()
            .ok_or_else(|| value.mismatch(call.name, "a number"))
    };
    Ok(number(left)?.partial_cmp(&number(right)?))
}

fn abs(call: &Call) -> Result<Value> {
    match call.get(0).data {
        Data::Int(number) => Ok(Data::Int(number.wrapping_abs()).into()),
        Data::Long(number) => Ok(number.wrapping_abs().into()),
        Data::Double(number) => Ok(number.abs().into()),
        _ => Err(call.mismatch(0, "a number")),
    }
}

fn extreme(call: &Call, wanted: Ordering) -> Result<Value> {
    let mut best = call.get(0);
    for candidate in call.arguments.iter().skip(1) {
        if best.is_null() || compare(call, candidate, best)? == Some(wanted) {
            best = candidate;
        }
    }
    Ok(best.clone())
}

/// Both ends are included.
pub fn range(call: &Call) -> Result<Value> {
    let letters = letter(call.get(0)).zip(letter(call.get(1)));
    let (start, end) = match letters {
        Some(ends) => ends,
        None => (call.whole(0)?, call.whole(1)?),
    };
    let step = call.optional(2, Call::whole)?.unwrap_or(1);
    if step == 0 {
        return Err(call.refuse("has an increment of 0", "give it 1 or -1"));
    }
    let within = |number: &i64| {
        if step > 0 {
            *number <= end
        } else {
            *number >= end
        }
    };
    let numbers = std::iter::successors(Some(start), |number| Some(number.wrapping_add(step)));
    let numbers: Vec<_> = numbers.take_while(within).take(limits::ITEMS + 1).collect();
    limits::check_size(numbers.len() * limits::ITEM_BYTES)?;
    if letters.is_none() {
        return Ok(Value::list(numbers.into_iter().map(Value::from)));
    }
    let to_char = |code| Some(Data::Char(char::from_u32(u32::try_from(code).ok()?)?).into());
    let chars: Option<Vec<Value>> = numbers.into_iter().map(to_char).collect();
    chars
        .map(Value::list)
        .ok_or_else(|| call.refuse("passes through no characters", "narrow it"))
}

fn letter(value: &Value) -> Option<i64> {
    let Data::Text(text) = &value.data else {
        return None;
    };
    let mut units = text.encode_utf16();
    let first = units.next()?;
    if units.next().is_some() {
        return None;
    }
    Some(i64::from(first))
}
