//! Builds the syntax tree from tokens. This file reads the tags.

mod call;
mod expression;
mod hints;

use super::error::{Error, Position, Result};
use super::lexer::Token;
use super::library::Strategy;
use super::limits;
use super::syntax::{AutoEscape, Expr, Node};

pub fn parse(mut tokens: Vec<(Position, Token)>) -> Result<Vec<Node>> {
    tokens.reverse();
    let mut parser = Parser {
        tokens,
        depth: 0,
        loops: 0,
    };
    let nodes = parser.nodes(&[]);
    nodes.map_err(|error| error.at(parser.at()))
}

struct Parser {
    /// Reversed, so that the next token is the last.
    tokens: Vec<(Position, Token)>,
    depth: usize,
    /// How many `for` bodies enclose the next token.
    loops: usize,
}

impl Parser {
    /// Reads up to the end of the source, or up to a tag named in `ends`.
    fn nodes(&mut self, ends: &[&str]) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        loop {
            let at = self.at();
            nodes.push(match (self.peek(0), self.peek(1)) {
                (Token::End, _) => return Ok(nodes),
                (Token::Symbol("{%"), Token::Name(name)) if ends.contains(&name.as_str()) => {
                    return Ok(nodes);
                }
                (Token::Text(text), _) => {
                    let text = text.clone();
                    self.advance();
                    Node::Text { at, text }
                }
                (Token::Symbol("{{"), _) => {
                    self.advance();
                    Node::Print(self.expression_until("}}")?)
                }
                _ => self.tag()?,
            });
        }
    }

    fn tag(&mut self) -> Result<Node> {
        self.expect("{%")?;
        let at = self.at();
        match self.name("a tag")?.as_str() {
            "if" => self.if_tag(at),
            "for" => self.for_tag(at),
            "set" => self.set_tag(),
            "filter" => self.filter_tag(at),
            "autoescape" => self.autoescape_tag(at),
            other => Err(hints::unknown_tag(other).at(at)),
        }
    }

    fn if_tag(&mut self, at: Position) -> Result<Node> {
        let outer = self.depth;
        let mut branches = Vec::new();
        loop {
            let condition = self.expression_until("%}")?;
            branches.push((condition, self.body(&["elseif", "else", "endif"])?));
            if !self.eat_tag("elseif") {
                break;
            }
            // minijinja nests each further branch inside the one before.
            self.depth += 1;
        }
        let otherwise = self.else_body("endif")?;
        self.depth = outer;
        self.end_tag(at, "endif")?;
        Ok(Node::If {
            branches,
            otherwise,
        })
    }

    fn for_tag(&mut self, at: Position) -> Result<Node> {
        let name = self.new_variable()?;
        if !self.eat_name("in") {
            return Err(self.unexpected("`in`", "a map yields entries with `.key` and `.value`"));
        }
        let items = self.expression_until("%}")?;
        self.loops += 1;
        let body = self.body(&["else", "endfor"])?;
        self.loops -= 1;
        let otherwise = self.else_body("endfor")?;
        self.end_tag(at, "endfor")?;
        Ok(Node::For {
            name,
            items,
            body,
            otherwise,
        })
    }

    fn set_tag(&mut self) -> Result<Node> {
        let name = self.new_variable()?;
        if !self.eat("=") {
            return Err(self.unexpected("`=`", "write `{% set name = value %}`"));
        }
        Ok(Node::Set {
            name,
            value: self.expression_until("%}")?,
        })
    }

    fn filter_tag(&mut self, at: Position) -> Result<Node> {
        let mut filters = self.filter(Expr::literal(at, ""))?;
        while self.eat("|") {
            filters = self.filter(filters)?;
        }
        self.expect("%}")?;
        let body = self.body(&["endfilter"])?;
        self.end_tag(at, "endfilter")?;
        Ok(Node::Filter { filters, body })
    }

    fn autoescape_tag(&mut self, at: Position) -> Result<Node> {
        let off = self.eat_name("false");
        if !off {
            self.eat_name("true");
        }
        let mut mode = AutoEscape::ByPlace;
        if let Token::String(name) = self.peek(0) {
            mode = AutoEscape::With(Strategy::named(name)?);
            self.advance();
        }
        self.expect("%}")?;
        let body = self.body(&["endautoescape"])?;
        self.end_tag(at, "endautoescape")?;
        Ok(Node::AutoEscape {
            mode: if off { AutoEscape::Off } else { mode },
            body,
        })
    }

    fn body(&mut self, ends: &[&str]) -> Result<Vec<Node>> {
        self.nested(|parser| parser.nodes(ends))
    }

    fn else_body(&mut self, end: &str) -> Result<Vec<Node>> {
        if !self.eat_tag("else") {
            return Ok(Vec::new());
        }
        self.expect("%}")?;
        self.body(&[end])
    }

    fn end_tag(&mut self, opened: Position, end: &str) -> Result<()> {
        if !self.eat_tag(end) {
            let hint = format!("add `{{% {end} %}}`");
            return Err(Error::new("this tag is never closed", hint).at(opened));
        }
        self.expect("%}")
    }

    fn new_variable(&mut self) -> Result<String> {
        let at = self.at();
        let name = self.name("a variable name")?;
        if ["true", "false", "null", "none", "loop"].contains(&name.as_str()) {
            return Err(Error::new(format!("`{name}` is reserved"), "choose another name").at(at));
        }
        Ok(name)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= limits::NESTING {
            return Err(limits::too_nested());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn peek(&self, ahead: usize) -> &Token {
        self.tokens
            .iter()
            .rev()
            .nth(ahead)
            .map_or(&Token::End, |(_, token)| token)
    }

    fn at(&self) -> Position {
        self.tokens.last().map_or(Position::START, |(at, _)| *at)
    }

    fn advance(&mut self) {
        self.tokens.pop();
    }

    fn eat(&mut self, symbol: &'static str) -> bool {
        self.tokens
            .pop_if(|(_, token)| *token == Token::Symbol(symbol))
            .is_some()
    }

    fn eat_name(&mut self, wanted: &str) -> bool {
        self.tokens
            .pop_if(|(_, token)| matches!(token, Token::Name(n) if n == wanted))
            .is_some()
    }

    fn eat_tag(&mut self, wanted: &str) -> bool {
        matches!(self.peek(1), Token::Name(name) if name == wanted)
            && self.eat("{%")
            && self.eat_name(wanted)
    }

    fn expect(&mut self, symbol: &'static str) -> Result<()> {
        if self.eat(symbol) {
            return Ok(());
        }
        Err(self.unexpected(&format!("`{symbol}`"), hints::out_of_place(self.peek(0))))
    }

    fn name(&mut self, what: &str) -> Result<String> {
        let Token::Name(name) = self.peek(0).clone() else {
            return Err(self.unexpected(what, hints::instead_of_name(self.peek(0))));
        };
        self.advance();
        Ok(name)
    }

    fn unexpected(&self, expected: &str, hint: &'static str) -> Error {
        let found = match self.peek(0) {
            Token::Name(name) => format!("`{name}`"),
            Token::Symbol(symbol) => format!("`{symbol}`"),
            // A literal is never quoted: it may be an inline credential.
            Token::Text(_) | Token::String(_) => "a string".to_owned(),
            Token::Long(_) | Token::Double(_) => "a number".to_owned(),
            Token::End => "the end".to_owned(),
        };
        Error::new(format!("expected {expected}, found {found}"), hint).at(self.at())
    }
}
