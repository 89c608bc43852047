//! Pebble's operators, filters, tests and functions.
//!
//! To add one, write a `fn(&Call) -> Result<Value>` and list it in its file's `BUILTINS`. Named
//! arguments, limits, missing values and error positions then take care of themselves.

pub mod access;
mod builtin;
mod collections;
mod date;
mod encoding;
mod format;
mod numbers;
pub mod operators;
mod predicates;
mod signing;
mod strategy;
mod text;

pub use builtin::{Builtin, Parameters, Role, Shared};
pub use strategy::Strategy;

const TABLES: [&[Builtin]; 9] = [
    collections::BUILTINS,
    date::BUILTINS,
    encoding::BUILTINS,
    format::BUILTINS,
    numbers::BUILTINS,
    predicates::BUILTINS,
    signing::BUILTINS,
    strategy::BUILTINS,
    text::BUILTINS,
];

pub fn find(role: Role, name: &str) -> Option<&'static Builtin> {
    all(role).find(|builtin| builtin.name == name)
}

pub fn names(role: Role) -> impl Iterator<Item = &'static str> {
    all(role).map(|builtin| builtin.name)
}

fn all(role: Role) -> impl Iterator<Item = &'static Builtin> {
    TABLES
        .into_iter()
        .flatten()
        .filter(move |builtin| builtin.role == role)
}
