//! Expressions, by precedence climbing.

use super::{Parser, hints};
use crate::template::error::{Error, Position, Result};
use crate::template::lexer::Token;
use crate::template::library::{Builtin, access, operators as op};
use crate::template::syntax::{Expr, Kind};
use crate::template::value::Value;

const UNARY: u8 = 10;

enum Infix {
    Binary(&'static Builtin),
    Concat,
    And,
    Or,
    Filter,
    Test,
    NegatedTest,
}

/// Pebble's operators, with their precedence. All associate to the left.
fn infix(token: &Token) -> Option<(u8, Infix)> {
    let Token::Symbol(symbol) = token else {
        return None;
    };
    Some(match *symbol {
        "or" => (1, Infix::Or),
        "and" => (2, Infix::And),
        "is" => (3, Infix::Test),
        "is not" => (3, Infix::NegatedTest),
        "contains" => (3, Infix::Binary(&op::CONTAINS)),
        "==" | "equals" => (4, Infix::Binary(&op::EQUAL)),
        "!=" => (4, Infix::Binary(&op::NOT_EQUAL)),
        "<" => (4, Infix::Binary(&op::LESS)),
        "<=" => (4, Infix::Binary(&op::AT_MOST)),
        ">" => (4, Infix::Binary(&op::GREATER)),
        ">=" => (4, Infix::Binary(&op::AT_LEAST)),
        "+" => (5, Infix::Binary(&op::ADD)),
        "-" => (5, Infix::Binary(&op::SUBTRACT)),
        "*" => (6, Infix::Binary(&op::MULTIPLY)),
        "/" => (6, Infix::Binary(&op::DIVIDE)),
        "%" => (6, Infix::Binary(&op::REMAINDER)),
        "|" => (7, Infix::Filter),
        "~" => (8, Infix::Concat),
        ".." => (9, Infix::Binary(&op::RANGE)),
        _ => return None,
    })
}

impl Parser {
    pub(super) fn expression_until(&mut self, close: &'static str) -> Result<Expr> {
        let expression = self.expression()?;
        self.expect(close)?;
        Ok(expression)
    }

    pub(super) fn expression(&mut self) -> Result<Expr> {
        let condition = self.binary(0)?;
        let at = self.at();
        if !self.eat("?") {
            return Ok(condition);
        }
        self.nested(|parser| {
            let operands = vec![
                condition,
                parser.expression_until(":")?,
                parser.expression()?,
            ];
            Expr::new(at, Kind::Ternary, operands)
        })
    }

    /// Reads an operand, and the operators after it that bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> Result<Expr> {
        self.nested(|parser| {
            let mut left = parser.operand()?;
            while let Some((level, infix)) = infix(parser.peek(0)).filter(|(own, _)| *own > floor) {
                left = parser.operation(left, level, &infix)?;
            }
            Ok(left)
        })
    }

    fn operation(&mut self, left: Expr, level: u8, infix: &Infix) -> Result<Expr> {
        let at = self.at();
        self.advance();
        // A run of `~`, `and` or `or` is one node, so that its length is no matter of depth.
        let (kind, continues_run) = match infix {
            Infix::Filter => return self.filter(left),
            Infix::Test => return self.test(left),
            Infix::NegatedTest => {
                return Expr::new(at, Kind::Call(&op::NOT), vec![self.test(left)?]);
            }
            Infix::Binary(builtin) => (Kind::Call(builtin), false),
            Infix::Concat => (Kind::Call(&op::CONCAT), left.calls(&op::CONCAT)),
            Infix::And => (Kind::And, matches!(left.kind, Kind::And)),
            Infix::Or => (Kind::Or, matches!(left.kind, Kind::Or)),
        };
        let right = self.binary(level)?;
        if continues_run {
            left.with_operand(right)
        } else {
            Expr::new(at, kind, vec![left, right])
        }
    }

    fn operand(&mut self) -> Result<Expr> {
        let at = self.at();
        for (symbol, builtin) in [("not", &op::NOT), ("-", &op::MINUS), ("+", &op::PLUS)] {
            if self.eat(symbol) {
                return Expr::new(at, Kind::Call(builtin), vec![self.binary(UNARY)?]);
            }
        }
        if self.eat("[") {
            return self.list(at);
        }
        if self.eat("{") {
            return self.map(at);
        }
        let primary = self.primary(at)?;
        self.attributes(primary)
    }

    fn primary(&mut self, at: Position) -> Result<Expr> {
        if self.eat("(") {
            return self.expression_until(")");
        }
        if self.eat("\"") {
            return self.interpolated(at);
        }
        let value: Value = match self.peek(0) {
            Token::String(text) => text.as_str().into(),
            Token::Long(number) => (*number).into(),
            Token::Double(number) => (*number).into(),
            Token::Name(name) => match name.as_str() {
                "true" | "TRUE" => true.into(),
                "false" | "FALSE" => false.into(),
                "null" | "NULL" | "none" | "NONE" => Value::default(),
                _ if *self.peek(1) == Token::Symbol("(") => return self.function(),
                _ => return self.variable(at),
            },
            other => return Err(self.unexpected("a value", hints::instead_of_value(other))),
        };
        self.advance();
        Ok(Expr::literal(at, value))
    }

    fn variable(&mut self, at: Position) -> Result<Expr> {
        let name = self.name("a variable")?;
        if name == "loop" && self.loops > 0 {
            // Pebble's `loop` is one object that changes under whoever keeps it.
            let fields = ["index", "revindex", "length", "first", "last"];
            let is_field = matches!(self.peek(1), Token::Name(name) if fields.contains(&&**name));
            if !(*self.peek(0) == Token::Symbol(".") && is_field) {
                let hint = "use `loop.index` (from 0), `revindex`, `length`, `first` or `last`";
                return Err(Error::new("this use of `loop` is not supported", hint).at(at));
            }
        }
        Ok(Expr::leaf(at, Kind::Variable(name)))
    }

    fn attributes(&mut self, mut subject: Expr) -> Result<Expr> {
        loop {
            let key = if self.eat(".") {
                let at = self.at();
                let name = self.name("a name")?;
                if *self.peek(0) == Token::Symbol("(") {
                    return Err(hints::method_call(&name).at(at));
                }
                Expr::literal(at, name)
            } else if self.eat("[") {
                self.expression_until("]")?
            } else {
                return Ok(subject);
            };
            let access = if key.as_literal().is_some() {
                &access::ATTRIBUTE
            } else {
                &access::INDEX
            };
            subject = Expr::new(subject.at, Kind::Call(access), vec![subject, key])?;
        }
    }

    fn interpolated(&mut self, at: Position) -> Result<Expr> {
        let mut parts = Vec::new();
        while !self.eat("\"") {
            let part = if self.eat("#{") {
                self.expression_until("}")?
            } else {
                self.primary(self.at())?
            };
            parts.push(part);
        }
        match <[Expr; 1]>::try_from(parts) {
            // As in Pebble, "#{x}" is x itself, and keeps its type.
            Ok([only]) => Ok(only),
            Err(parts) => Expr::new(at, Kind::Call(&op::CONCAT), parts),
        }
    }

    fn list(&mut self, at: Position) -> Result<Expr> {
        Expr::new(
            at,
            Kind::Call(&op::LIST),
            self.separated("]", Self::expression)?,
        )
    }

    fn map(&mut self, at: Position) -> Result<Expr> {
        let entry = |parser: &mut Self| Ok([parser.expression_until(":")?, parser.expression()?]);
        Expr::new(
            at,
            Kind::Call(&op::MAP),
            self.separated("}", entry)?.into_flattened(),
        )
    }

    pub(super) fn separated<T>(
        &mut self,
        close: &'static str,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                let expected = format!("`,` or `{close}`");
                return Err(self.unexpected(&expected, hints::out_of_place(self.peek(0))));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}
