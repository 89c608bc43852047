//! A value as JSON, for a JSON body and for `toJson`.

use serde_json::Value as Json;

use super::{Data, Value};
use crate::template::error::Result;

impl Value {
    pub fn to_json(&self) -> Result<Json> {
        Ok(match &self.data {
            Data::Null => Json::Null,
            Data::Bool(flag) => (*flag).into(),
            Data::Int(number) => (*number).into(),
            Data::Long(number) => (*number).into(),
            Data::Double(number) => (*number).into(),
            Data::Char(_) | Data::Text(_) | Data::Safe(..) => (*self.string()?).into(),
            Data::List(list) | Data::Array(list) | Data::Entry(list) => list
                .items
                .iter()
                .map(Self::to_json)
                .collect::<Result<_>>()?,
            Data::Map(map) => {
                let entries = map
                    .entries
                    .iter()
                    .map(|(key, value)| Ok((key.string()?.to_string(), value.to_json()?)));
                entries.collect::<Result<_>>()?
            }
        })
    }
}
