//! The tests, and `default`.

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::Result;
use crate::template::java;
use crate::template::value::{Data, Value};

pub const BUILTINS: &[Builtin] = &[
    Builtin::test("defined", |call| Ok((!call.get(0).is_null()).into())),
    Builtin::test("null", |call| Ok(call.get(0).is_null().into())),
    Builtin::test("empty", |call| Ok(is_empty(call.get(0)).into())),
    Builtin::test("even", |call| Ok(is_even(call)?.into())),
    Builtin::test("odd", |call| Ok((!is_even(call)?).into())),
    Builtin::test("map", |call| {
        Ok(matches!(call.get(0).data, Data::Map(_)).into())
    }),
    Builtin::test("iterable", |call| {
        Ok(matches!(call.get(0).data, Data::List(_) | Data::Array(_)).into())
    }),
    Builtin::filter("default", Flow::Selects, |call| {
        Ok(call.get(usize::from(is_empty(call.get(0)))).clone())
    })
    .with(&["default"])
    .seeing_null(),
];

/// Zero and false are not empty.
fn is_empty(value: &Value) -> bool {
    match &value.data {
        Data::Null => true,
        Data::Text(text) => java::trim(text).is_empty(),
        Data::List(list) => list.items.is_empty(),
        Data::Map(map) => map.entries.is_empty(),
        _ => false,
    }
}

fn is_even(call: &Call) -> Result<bool> {
    let number = call
        .get(0)
        .as_long()
        .ok_or_else(|| call.mismatch(0, "a whole number"))?;
    Ok(number % 2 == 0)
}
