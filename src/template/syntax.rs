//! The syntax tree.

use super::error::{Error, Position, Result};
use super::library::{Builtin, Strategy};
use super::limits;
use super::value::{Data, Value};

pub enum Node {
    Text {
        at: Position,
        text: String,
    },
    Print(Expr),
    Set {
        name: String,
        value: Expr,
    },
    If {
        branches: Vec<(Expr, Vec<Node>)>,
        otherwise: Vec<Node>,
    },
    For {
        name: String,
        items: Expr,
        body: Vec<Node>,
        otherwise: Vec<Node>,
    },
    /// Prints `filters`, with what `body` printed in place of their innermost input.
    Filter {
        filters: Expr,
        body: Vec<Node>,
    },
    AutoEscape {
        mode: AutoEscape,
        body: Vec<Node>,
    },
}

#[derive(Clone, Copy, Default)]
pub enum AutoEscape {
    #[default]
    ByPlace,
    Off,
    With(Strategy),
}

pub struct Expr {
    pub at: Position,
    pub kind: Kind,
    pub operands: Vec<Expr>,
    height: usize,
}

pub enum Kind {
    Literal(Value),
    Variable(String),
    /// An operator, filter, test or function. Named arguments are already in their positions.
    Call(&'static Builtin),
    And,
    Or,
    /// Its operands are the condition and the two results.
    Ternary,
}

impl Expr {
    pub fn leaf(at: Position, kind: Kind) -> Self {
        Self {
            at,
            kind,
            operands: Vec::new(),
            height: 0,
        }
    }

    pub fn literal(at: Position, value: impl Into<Value>) -> Self {
        Self::leaf(at, Kind::Literal(value.into()))
    }

    pub fn new(at: Position, kind: Kind, operands: Vec<Self>) -> Result<Self> {
        operands
            .into_iter()
            .try_fold(Self::leaf(at, kind), Self::with_operand)
    }

    /// Bounds the tree as it grows, so that everything that walks it may recurse.
    pub fn with_operand(mut self, operand: Self) -> Result<Self> {
        self.height = self.height.max(operand.height + 1);
        self.operands.push(operand);
        let cause = if self.height > limits::CHAIN {
            format!(
                "an expression chains more than {} operations",
                limits::CHAIN
            )
        } else if self.operands.len() > limits::ARGUMENTS {
            format!("an expression has more than {} items", limits::ARGUMENTS)
        } else {
            return Ok(self);
        };
        Err(Error::new(cause, "split it with `set`").at(self.at))
    }

    pub fn calls(&self, builtin: &'static Builtin) -> bool {
        matches!(self.kind, Kind::Call(called) if std::ptr::eq(called, builtin))
    }

    pub fn as_literal(&self) -> Option<&Data> {
        match &self.kind {
            Kind::Literal(value) => Some(&value.data),
            _ => None,
        }
    }
}
