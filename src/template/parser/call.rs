//! Calls of filters, tests and functions: finds the callee and puts its arguments in order.

use super::{Parser, hints};
use crate::template::error::{Error, Result};
use crate::template::lexer::Token;
use crate::template::library::{self, Builtin, Parameters, Role};
use crate::template::syntax::{Expr, Kind};
use crate::template::value::Value;

struct Argument {
    name: Option<String>,
    value: Expr,
}

impl Parser {
    pub(super) fn filter(&mut self, input: Expr) -> Result<Expr> {
        self.call(Role::Filter, Some(input))
    }

    pub(super) fn test(&mut self, input: Expr) -> Result<Expr> {
        self.call(Role::Test, Some(input))
    }

    pub(super) fn function(&mut self) -> Result<Expr> {
        self.call(Role::Function, None)
    }

    fn call(&mut self, role: Role, input: Option<Expr>) -> Result<Expr> {
        let at = self.at();
        let name = self.name(&format!("the name of a {role}"))?;
        let builtin = library::find(role, &name);
        let builtin = builtin.ok_or_else(|| hints::unknown_callee(role, &name).at(at))?;
        let given = if self.eat("(") {
            self.separated(")", Self::argument)?
        } else {
            Vec::new()
        };
        let arguments = bind(builtin, given)?.into_iter();
        let arguments = arguments.map(|slot| slot.unwrap_or(Expr::literal(at, Value::default())));
        Expr::new(
            at,
            Kind::Call(builtin),
            input.into_iter().chain(arguments).collect(),
        )
    }

    fn argument(&mut self) -> Result<Argument> {
        let mut name = None;
        if *self.peek(1) == Token::Symbol("=") {
            name = Some(self.name("the name of an argument")?);
            self.advance();
        }
        Ok(Argument {
            name,
            value: self.expression()?,
        })
    }
}

/// One slot for each parameter, empty where no argument was given.
fn bind(builtin: &Builtin, given: Vec<Argument>) -> Result<Vec<Option<Expr>>> {
    let (names, count) = match builtin.parameters {
        Parameters::Named(names) => (names, names.len()),
        Parameters::Any => (&[][..], given.len()),
    };
    let mut slots: Vec<Option<Expr>> = std::iter::repeat_with(|| None).take(count).collect();
    let mut seen_name = false;
    for (position, Argument { name, value }) in given.into_iter().enumerate() {
        seen_name |= name.is_some();
        let index = match name {
            Some(name) => names.iter().position(|known| *known == name),
            None => (!seen_name).then_some(position),
        };
        match index.and_then(|index| slots.get_mut(index)) {
            Some(slot) if slot.is_none() => *slot = Some(value),
            _ => return Err(argument_error(builtin).at(value.at)),
        }
    }
    Ok(slots)
}

fn argument_error(builtin: &Builtin) -> Error {
    let hint = match builtin.parameters {
        _ if builtin.name == "replace" => "write `replace({'old': 'new'})`".to_owned(),
        Parameters::Named([]) => "it takes none".to_owned(),
        Parameters::Named(names) => format!("it takes ({}), named ones last", names.join(", ")),
        Parameters::Any => "it takes no named arguments".to_owned(),
    };
    Error::new(
        format!("this argument does not fit `{}`", builtin.name),
        hint,
    )
}
