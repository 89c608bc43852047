//! Filters on lists and maps. Some take a string as a list of characters.

use std::cmp::Ordering;
use std::sync::Arc;

use super::builtin::Flow::{Edits, Holds, Selects};
use super::builtin::{Builtin, Call};
use crate::template::error::Result;
use crate::template::value::{Data, List, Map, Value};
use crate::template::{java, limits};

pub const BUILTINS: &[Builtin] = &[
    Builtin::filter("first", Selects, |call| {
        end(call, <[_]>::first, |text| text.chars().next())
    }),
    Builtin::filter("last", Selects, |call| {
        end(call, <[_]>::last, |text| text.chars().last())
    }),
    Builtin::filter("length", Selects, |call| Ok(length(call.get(0)))).seeing_null(),
    Builtin::filter("join", Edits, join).with(&["separator"]),
    Builtin::filter("merge", Holds, merge)
        .with(&["items"])
        .seeing_null(),
    Builtin::filter("slice", Edits, slice).with(&["fromIndex", "toIndex"]),
    Builtin::filter("reverse", Edits, |call| {
        let list = only_list(call)?;
        Ok(reordered(
            call,
            list,
            list.items.iter().rev().cloned().collect(),
        ))
    }),
    Builtin::filter("sort", Edits, |call| {
        sort(call, sequence(call)?, |order| order)
    }),
    Builtin::filter("rsort", Edits, |call| {
        sort(call, only_list(call)?, Ordering::reverse)
    }),
];

fn sequence<'a>(call: &'a Call) -> Result<&'a List> {
    match &call.get(0).data {
        Data::List(list) | Data::Array(list) => Ok(list),
        _ => Err(call.mismatch(0, "a list")),
    }
}

fn only_list<'a>(call: &'a Call) -> Result<&'a List> {
    match &call.get(0).data {
        Data::Array(_) => {
            Err(call.refuse("cannot take the result of `split`", "try `| sort` first"))
        }
        _ => sequence(call),
    }
}

fn end(
    call: &Call,
    of_list: fn(&[Value]) -> Option<&Value>,
    of_text: fn(&str) -> Option<char>,
) -> Result<Value> {
    let input = call.get(0);
    let found = if let Data::Text(text) = &input.data {
        let c = of_text(text).filter(|c| c.len_utf16() == 1);
        Data::Char(c.ok_or_else(|| {
            call.refuse(
                "finds an empty string, or half of an emoji",
                "test it with `is empty`",
            )
        })?)
        .into()
    } else {
        of_list(&sequence(call)?.items).cloned().unwrap_or_default()
    };
    Ok(input.pass_on(found))
}

fn length(value: &Value) -> Value {
    value.pass_on(Value::count(match &value.data {
        Data::Text(text) => java::length(text),
        Data::List(list) | Data::Array(list) => list.items.len(),
        Data::Map(map) => map.entries.len(),
        _ => 0,
    }))
}

fn join(call: &Call) -> Result<Value> {
    let items = &sequence(call)?.items;
    let separator = call.optional(1, Call::text)?.unwrap_or_default();
    limits::check_size(
        separator
            .len()
            .saturating_mul(items.len().saturating_sub(1)),
    )?;
    let parts: Result<Vec<_>> = items.iter().map(Value::string).collect();
    Ok(parts?.join(separator).into())
}

fn merge(call: &Call) -> Result<Value> {
    let (input, more) = (call.get(0), call.get(1));
    let hashed = |map: &Map, pairs: Vec<(Value, Value)>| {
        let capacity = map.entries.len() + pairs.len() + 16;
        Map::hashed(
            map.entries.iter().cloned().chain(pairs),
            capacity,
            &call.shared.budget,
        )
    };
    let merged = match (&input.data, &more.data) {
        (Data::Null, Data::Null) => return Err(call.mismatch(0, "a list or a map")),
        (Data::Null, _) => more.clone(),
        (_, Data::Null) => input.clone(),
        (Data::Map(map), Data::Map(other)) => hashed(map, other.entries.clone())?.into(),
        (Data::Map(map), Data::List(list)) => hashed(
            map,
            list.items
                .iter()
                .map(|item| (item.clone(), item.clone()))
                .collect(),
        )?
        .into(),
        (Data::List(list), Data::Map(map)) => {
            let entries = map.entries.iter().cloned().map(Value::entry);
            Value::list(list.items.iter().cloned().chain(entries))
        }
        (Data::List(a), Data::List(b)) => Value::list(a.items.iter().chain(&b.items).cloned()),
        (Data::Array(a), Data::Array(b)) => {
            Data::Array(Arc::new(List::new(a.items.iter().chain(&b.items).cloned()))).into()
        }
        (Data::List(_) | Data::Map(_), _) => return Err(call.mismatch(1, "a list or a map")),
        _ => return Err(call.mismatch(0, "a list or a map")),
    };
    Ok(input.pass_on(more.pass_on(merged)))
}

fn slice(call: &Call) -> Result<Value> {
    let input = &call.get(0).data;
    let length = match input {
        Data::Text(text) => java::length(text),
        _ => sequence(call)?.items.len(),
    };
    let from = call.optional(1, Call::offset)?.unwrap_or(0);
    let to = match call.optional(2, Call::offset)? {
        None if from <= length => length,
        Some(to) if from < to && to <= length => to,
        _ => return Err(call.refuse("is out of bounds", "keep to `from < to <= length`")),
    };
    if let Data::Text(text) = input {
        return Ok(java::substring(text, from, to)?.into());
    }
    let source = sequence(call)?;
    let mut part = List::new(source.items.iter().take(to).skip(from).cloned());
    if matches!(input, Data::Array(_)) {
        return Ok(Data::Array(Arc::new(part)).into());
    }
    part.identity = source.identity;
    Ok(Data::List(Arc::new(part)).into())
}

fn sort(call: &Call, list: &List, direction: fn(Ordering) -> Ordering) -> Result<Value> {
    if list
        .items
        .array_windows()
        .any(|[a, b]| natural_order(a, b).is_none())
    {
        return Err(call.refuse(
            "cannot compare these items",
            "give it strings, or numbers of one type",
        ));
    }
    let rounds = list.items.len().max(1).ilog2() as usize;
    call.shared
        .budget
        .spend(call.get(0).size().saturating_mul(rounds) / 4)?;
    let mut items = list.items.clone();
    items.sort_by(|a, b| direction(natural_order(a, b).unwrap_or(Ordering::Equal)));
    Ok(reordered(call, list, items))
}

/// Java's `compareTo`, which knows only values of one type.
fn natural_order(a: &Value, b: &Value) -> Option<Ordering> {
    let canonical = |number: f64| f64::from_bits(java::bits(number));
    Some(match (&a.data, &b.data) {
        (Data::Bool(a), Data::Bool(b)) => a.cmp(b),
        (Data::Int(a), Data::Int(b)) => a.cmp(b),
        (Data::Long(a), Data::Long(b)) => a.cmp(b),
        (Data::Double(a), Data::Double(b)) => canonical(*a).total_cmp(&canonical(*b)),
        (Data::Char(a), Data::Char(b)) => a.cmp(b),
        (Data::Text(a), Data::Text(b)) => a.encode_utf16().cmp(b.encode_utf16()),
        _ => return None,
    })
}

fn reordered(call: &Call, source: &List, items: Vec<Value>) -> Value {
    let mut result = List::new(items);
    if result.items == source.items {
        result.identity = source.identity;
    } else {
        call.shared.note_reordered(source);
    }
    Data::List(Arc::new(result)).into()
}
