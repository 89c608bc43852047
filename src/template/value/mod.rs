//! Pebble's values. They are Java objects, and behave as Java's do.

mod containers;
mod json;
mod tracking;

use std::sync::Arc;

pub use containers::{List, Map};
pub use tracking::{Mark, Need, Safety};

use super::error::{Error, Result};
use super::java;

/// Has no `Debug`, so that a credential cannot reach a log or an error.
#[derive(Clone, Default)]
pub struct Value {
    pub data: Data,
    pub mark: Mark,
    pub need: Need,
}

#[derive(Clone, Default)]
pub enum Data {
    #[default]
    Null,
    Bool(bool),
    /// A length or a loop index. Inside a list it equals no `Long`.
    Int(i32),
    Long(i64),
    Double(f64),
    /// What `first` and `last` take from a string. It equals no `Text`.
    Char(char),
    Text(Arc<str>),
    /// Text that needs no more escaping, in some places.
    Safe(Arc<str>, Safety),
    List(Arc<List>),
    /// What `split` yields: a Java array, which can do less than a list.
    Array(Arc<List>),
    Map(Arc<Map>),
    /// A key and its value, from a loop over a map.
    Entry(Arc<List>),
}

impl Value {
    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Data::List(Arc::new(List::new(items))).into()
    }

    pub fn entry(pair: (Self, Self)) -> Self {
        Data::Entry(Arc::new(List::new(<[Self; 2]>::from(pair)))).into()
    }

    pub fn count(count: usize) -> Self {
        Data::Int(count.try_into().unwrap_or(i32::MAX)).into()
    }

    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Null)
    }

    pub fn as_long(&self) -> Option<i64> {
        match self.data {
            Data::Int(number) => Some(number.into()),
            Data::Long(number) => Some(number),
            _ => None,
        }
    }

    #[expect(clippy::cast_precision_loss, reason = "Java widens in the same way")]
    pub fn as_double(&self) -> Option<f64> {
        match self.data {
            Data::Double(number) => Some(number),
            _ => self.as_long().map(|number| number as f64),
        }
    }

    /// The value as a condition. A list or a map is none, in Pebble.
    pub fn truth(&self) -> Result<bool> {
        match (&self.data, self.as_double()) {
            (Data::Null, _) => Ok(false),
            (Data::Bool(flag), _) => Ok(*flag),
            (Data::Text(text), _) => Ok(!text.is_empty()),
            (_, Some(number)) => Ok(number != 0.0 && !number.is_nan()),
            _ => Err(Error::new(
                format!("{} is not a condition", self.type_name()),
                "test it with `is empty` or `is null`",
            )),
        }
    }

    /// What `{{ }}` and `~` make of the value: null is nothing.
    pub fn printed(&self) -> Result<Arc<str>> {
        if self.is_null() {
            Ok("".into())
        } else {
            self.string()
        }
    }

    /// Java's `String.valueOf`: null is `null`.
    pub fn string(&self) -> Result<Arc<str>> {
        if let Data::Text(text) | Data::Safe(text, _) = &self.data {
            return Ok(text.clone());
        }
        let mut text = String::new();
        self.write(&mut text)?;
        Ok(text.into())
    }

    fn write(&self, out: &mut String) -> Result<()> {
        match &self.data {
            Data::Null => out.push_str("null"),
            Data::Bool(flag) => out.push_str(&flag.to_string()),
            Data::Int(number) => out.push_str(&number.to_string()),
            Data::Long(number) => out.push_str(&number.to_string()),
            Data::Double(number) => {
                out.push_str(&java::double_to_string(java::check_digits(*number)?));
            }
            Data::Char(c) => out.push(*c),
            Data::Text(text) | Data::Safe(text, _) => out.push_str(text),
            Data::List(list) => {
                out.push('[');
                write_each(out, &list.items, ", ", Self::write)?;
                out.push(']');
            }
            Data::Entry(pair) => write_each(out, &pair.items, "=", Self::write)?,
            Data::Map(map) => {
                out.push('{');
                write_each(out, &map.entries, ", ", |(key, value), out| {
                    write_each(out, [key, value], "=", Self::write)
                })?;
                out.push('}');
            }
            // Pebble prints the array's address.
            Data::Array(_) => {
                return Err(Error::new(
                    "the result of `split` cannot be printed",
                    "add `| join`",
                ));
            }
        }
        Ok(())
    }

    pub fn type_name(&self) -> &'static str {
        match self.data {
            Data::Null => "null",
            Data::Bool(_) => "a boolean",
            Data::Int(_) | Data::Long(_) => "a whole number",
            Data::Double(_) => "a decimal number",
            Data::Char(_) => "a single character",
            Data::Text(_) => "a string",
            Data::Safe(..) => "a raw or escaped string",
            Data::List(_) => "a list",
            Data::Array(_) => "the result of `split`",
            Data::Map(_) => "a map",
            Data::Entry(_) => "a map entry",
        }
    }

    /// The error for giving this value to `taker`, which needs something else.
    pub fn mismatch(&self, taker: &str, needs: &str) -> Error {
        let hint = match (&self.data, needs) {
            (Data::Null, _) => "check the name, or give a fallback with `| default(value)`",
            (_, "a string") => "make it one with `~ ''`",
            (Data::Text(_), "a number" | "a whole number") => "make it one with `* 1`",
            _ => "check what it is given",
        };
        Error::new(
            format!("`{taker}` needs {needs}, not {}", self.type_name()),
            hint,
        )
    }
}

fn write_each<T>(
    out: &mut String,
    items: impl IntoIterator<Item = T>,
    separator: &str,
    write: impl Fn(T, &mut String) -> Result<()>,
) -> Result<()> {
    for (index, item) in items.into_iter().enumerate() {
        out.push_str(if index > 0 { separator } else { "" });
        write(item, out)?;
    }
    Ok(())
}

/// Java's `equals`, under which values of different types always differ.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (&self.data, &other.data) {
            (Data::Null, Data::Null) => true,
            (Data::Bool(a), Data::Bool(b)) => a == b,
            (Data::Int(a), Data::Int(b)) => a == b,
            (Data::Long(a), Data::Long(b)) => a == b,
            (Data::Double(a), Data::Double(b)) => java::bits(*a) == java::bits(*b),
            (Data::Char(a), Data::Char(b)) => a == b,
            (Data::Text(a), Data::Text(b)) | (Data::Safe(a, _), Data::Safe(b, _)) => a == b,
            (Data::List(a), Data::List(b)) | (Data::Entry(a), Data::Entry(b)) => a.items == b.items,
            (Data::Array(a), Data::Array(b)) => Arc::ptr_eq(a, b),
            (Data::Map(a), Data::Map(b)) => a.has_same_entries(b),
            _ => false,
        }
    }
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        Self {
            data,
            ..Self::default()
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(source: $source) -> Self {
                Data::$variant(source.into()).into()
            }
        }
    )*};
}

value_from!(bool => Bool, i64 => Long, f64 => Double, &str => Text, String => Text, Map => Map);
