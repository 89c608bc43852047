//! Which context paths a template may read.

use std::collections::BTreeSet;

use super::library::access::ATTRIBUTE;
use super::syntax::{Expr, Kind, Node};
use super::value::Data;

pub fn paths(nodes: &[Node]) -> Vec<Vec<String>> {
    let mut reader = Reader::default();
    reader.block(nodes, &[]);
    reader.paths.into_iter().collect()
}

#[derive(Default)]
struct Reader<'a> {
    paths: BTreeSet<Vec<String>>,
    /// Names that are certain to be the template's own at this point. What they hold was
    /// reported where they were set.
    own: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn block(&mut self, nodes: &'a [Node], names: &[&'a str]) {
        let outer = self.own.len();
        self.own.extend(names);
        for node in nodes {
            self.node(node);
        }
        self.own.truncate(outer);
    }

    fn node(&mut self, node: &'a Node) {
        match node {
            Node::Text { .. } => {}
            Node::Print(value) => self.expr(value),
            Node::Set { name, value } => {
                self.expr(value);
                self.own.push(name);
            }
            Node::If {
                branches,
                otherwise,
            } => {
                for (condition, body) in branches {
                    self.expr(condition);
                    self.block(body, &[]);
                }
                self.block(otherwise, &[]);
            }
            Node::For {
                name,
                items,
                body,
                otherwise,
            } => {
                self.expr(items);
                self.block(body, &[name, "loop"]);
                self.block(otherwise, &[]);
            }
            Node::Filter { filters, body } => {
                self.expr(filters);
                self.block(body, &[]);
            }
            Node::AutoEscape { body, .. } => self.block(body, &[]),
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match constant_path(expr) {
            Some(path)
                if path
                    .first()
                    .is_some_and(|root| self.own.contains(&root.as_str())) => {}
            Some(path) => drop(self.paths.insert(path)),
            None => expr.operands.iter().for_each(|operand| self.expr(operand)),
        }
    }
}

fn constant_path(expr: &Expr) -> Option<Vec<String>> {
    match (&expr.kind, expr.operands.as_slice()) {
        (Kind::Variable(name), _) => Some(vec![name.clone()]),
        (_, [subject, key]) if expr.calls(&ATTRIBUTE) => {
            let key = match key.as_literal()? {
                Data::Text(name) => name.to_string(),
                Data::Long(index) => index.to_string(),
                _ => return None,
            };
            let mut path = constant_path(subject)?;
            path.push(key);
            Some(path)
        }
        _ => None,
    }
}
