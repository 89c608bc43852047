//! `subject.name` and `subject[key]`.

use super::builtin::{Builtin, Call, Flow};
use crate::template::error::{Error, Result};
use crate::template::java;
use crate::template::value::{Data, List, Map, Need, Value};

/// The key is written in the template, so an error may name it.
pub static ATTRIBUTE: Builtin = Builtin::operator(".", Flow::Selects, |call| {
    access(call, &call.get(1).string()?)
});
/// The key is computed, so it may be a credential.
pub static INDEX: Builtin = Builtin::operator("[]", Flow::Selects, |call| access(call, "[...]"));

/// What Pebble would find by reflection on a string, a number or a list. Anything else is null.
const JAVA_MEMBERS: &str = "blank booleanvalue bytes bytevalue chars charvalue class clear clone \
    codepoints describeconstable doublevalue empty first floatvalue hashcode infinite intern \
    intvalue iterator last length listiterator longvalue nan notify notifyall parallelstream \
    reversed shortvalue size spliterator stream strip stripindent stripleading striptrailing \
    lines toarray tochararray tolowercase tostring touppercase translateescapes trim trimtosize wait";

fn access(call: &Call, shown_key: &str) -> Result<Value> {
    let (subject, key) = (call.get(0), call.get(1));
    call.shared.budget.spend(key.size())?;
    call.shared.check_order(key)?;
    let mut found = match &subject.data {
        Data::Null => Value::default(),
        Data::Map(map) => entry(call, map, key)?,
        Data::Array(list) => item(list, &key.string()?).unwrap_or_default(),
        _ => member(subject, &key.string()?)?,
    };
    if let Need::Required(path) = &subject.need {
        let path = format!("{path}.{shown_key}").into();
        found.need = if found.is_null() {
            Need::Missing(path)
        } else {
            Need::Required(path)
        };
    }
    Ok(subject.pass_on(key.pass_on(found)))
}

fn entry(call: &Call, map: &Map, key: &Value) -> Result<Value> {
    call.shared
        .budget
        .spend(map.entries.len().saturating_mul(1 + key.size() / 8))?;
    // Pebble converts a number to the type of the map's first key.
    let key = match (
        map.entries.first().map(|(first, _)| &first.data),
        key.as_double(),
    ) {
        (None, _) | (_, None) => key.clone(),
        (Some(Data::Long(_)), _) => call.whole(1)?.into(),
        (Some(Data::Int(_)), _) => Value::count(call.offset(1)?),
        (Some(Data::Double(_)), Some(number)) => number.into(),
        _ => {
            return Err(Error::new(
                "this map's keys are not numbers",
                "put the key in quotes",
            ));
        }
    };
    Ok(map.get(&key).cloned().unwrap_or_default())
}

/// `None` when `name` is no index at all.
fn item(list: &List, name: &str) -> Option<Value> {
    let index = usize::try_from(name.parse::<i32>().ok()?).ok();
    Some(
        index
            .and_then(|index| list.items.get(index))
            .cloned()
            .unwrap_or_default(),
    )
}

fn member(subject: &Value, name: &str) -> Result<Value> {
    if let Data::List(list) = &subject.data
        && let Some(item) = item(list, name)
    {
        return Ok(item);
    }
    let name = name.to_ascii_lowercase();
    let bare = ["get", "is"]
        .iter()
        .find_map(|verb| name.strip_prefix(verb))
        .unwrap_or(&name);
    Ok(match (&subject.data, name.as_str()) {
        (Data::List(list), "size") => Value::count(list.items.len()),
        (Data::List(list), "empty" | "isempty") => list.items.is_empty().into(),
        (Data::Text(text), "length") => Value::count(java::length(text)),
        (Data::Text(text), "empty" | "isempty") => text.is_empty().into(),
        (Data::Entry(pair), "key" | "getkey") => item(pair, "0").unwrap_or_default(),
        (Data::Entry(pair), "value" | "getvalue") => item(pair, "1").unwrap_or_default(),
        _ if name.is_empty() || JAVA_MEMBERS.split(' ').any(|member| member == bare) => {
            return Err(Error::new(
                format!(
                    "this Java member of {} is not supported",
                    subject.type_name()
                ),
                "use a filter, such as `| length`",
            ));
        }
        _ => Value::default(),
    })
}
