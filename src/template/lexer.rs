//! Cuts Pebble source into tokens, and applies its whitespace rules.

use super::error::{Error, Position, Result};
use super::{java, limits};

#[derive(Clone, PartialEq)]
pub enum Token {
    Text(String),
    Name(String),
    String(String),
    Long(i64),
    Double(f64),
    /// A delimiter, an operator or punctuation. An interpolated string is a run of tokens
    /// between two `"` symbols.
    Symbol(&'static str),
    End,
}

/// Where one is a prefix of another, the longer comes first.
const SYMBOLS: [&str; 33] = [
    "contains", "equals", "is not", "and", "not", "is", "or", "==", "!=", ">=", "<=", "..", ">",
    "<", "+", "-", "*", "/", "%", "|", "~", "(", ")", "[", "]", "{", "}", "?", ":", ".", ",", "=",
    "\"",
];
const NEWLINES: [&str; 7] = ["\r\n", "\n\r", "\r", "\n", "\u{85}", "\u{2028}", "\u{2029}"];

pub fn tokenize(source: &str) -> Result<Vec<(Position, Token)>> {
    let mut lexer = Lexer {
        rest: source,
        at: Position::START,
        tokens: Vec::new(),
        trim: false,
    };
    while !lexer.rest.is_empty() {
        lexer.text_and_tag().map_err(|error| error.at(lexer.at))?;
    }
    lexer.tokens.push((lexer.at, Token::End));
    Ok(lexer.tokens)
}

/// The offset of the first `{{`, `{%` or `{#`.
pub fn find_opening(text: &str) -> Option<usize> {
    text.as_bytes()
        .windows(2)
        .position(|pair| matches!(pair, [b'{', b'{' | b'%' | b'#']))
}

struct Lexer<'a> {
    rest: &'a str,
    at: Position,
    tokens: Vec<(Position, Token)>,
    /// The last tag ended in `-`, so the next text loses its leading whitespace.
    trim: bool,
}

impl<'a> Lexer<'a> {
    fn text_and_tag(&mut self) -> Result<()> {
        let text_at = self.at;
        let mut text = self.take(find_opening(self.rest).unwrap_or(self.rest.len()));
        if std::mem::take(&mut self.trim) {
            text = text.trim_start_matches(java::is_whitespace);
        }
        let at = self.at;
        let opening = self.take(2);
        // Without the space, the `-` is a minus sign.
        if self
            .rest
            .strip_prefix('-')
            .is_some_and(|rest| rest.starts_with(java::is_space))
        {
            text = text.trim_end_matches(java::is_whitespace);
            self.take(1);
            self.take_while(java::is_space);
        }
        self.push_text(text_at, text);
        match opening {
            "{#" => self.comment(at),
            "{{" => self.tag(at, "{{", "}}"),
            "{%" => match after_lone_word(self.rest, "verbatim") {
                Some((rest, _)) => self.verbatim(at, rest),
                None => self.tag(at, "{%", "%}"),
            },
            _ => Ok(()),
        }
    }

    fn comment(&mut self, at: Position) -> Result<()> {
        let (comment, rest) = self
            .rest
            .split_once("#}")
            .ok_or_else(|| unclosed(at, "{#", "#}"))?;
        self.trim = comment
            .strip_suffix('-')
            .is_some_and(|text| text.ends_with(java::is_space));
        self.skip_to(after_newline(rest));
        Ok(())
    }

    fn verbatim(&mut self, at: Position, body: &'a str) -> Result<()> {
        let end = body.match_indices("{%").find_map(|(offset, _)| {
            let (text, tag) = body.split_at_checked(offset)?;
            let tag = tag.strip_prefix("{%")?;
            let (text, tag) = match tag.strip_prefix('-') {
                Some(tag) => (text.trim_end_matches(java::is_whitespace), tag),
                None => (text, tag),
            };
            Some((text, after_lone_word(tag, "endverbatim")?))
        });
        let (text, (rest, trim)) =
            end.ok_or_else(|| unclosed(at, "verbatim", "{% endverbatim %}"))?;
        // Pebble trims here whether or not the tag asks for it.
        self.push_text(at, text.trim_start_matches(java::is_whitespace));
        self.trim = trim;
        self.skip_to(rest);
        Ok(())
    }

    fn tag(&mut self, at: Position, open: &'static str, close: &'static str) -> Result<()> {
        self.tokens.push((at, Token::Symbol(open)));
        let ends = |rest| after_close(rest, close);
        let (rest, trim) = self
            .code(0, ends)?
            .ok_or_else(|| unclosed(at, open, close))?;
        self.tokens.push((self.at, Token::Symbol(close)));
        self.trim = trim;
        self.skip_to(rest);
        Ok(())
    }

    /// Reads tokens until `ends` matches outside all braces. `None` is the end of the source.
    fn code<T>(&mut self, depth: usize, ends: impl Fn(&'a str) -> Option<T>) -> Result<Option<T>> {
        let mut braces = 0_usize;
        loop {
            self.take_while(java::is_whitespace);
            if let (0, Some(end)) = (braces, ends(self.rest)) {
                return Ok(Some(end));
            }
            if self.rest.is_empty() {
                return Ok(None);
            }
            let at = self.at;
            let token = self.token().map_err(|error| error.at(at))?;
            match token {
                Token::Symbol("\"") => {
                    self.interpolated(at, depth)?;
                    continue;
                }
                Token::Symbol("{") => braces += 1,
                Token::Symbol("}") => braces = braces.saturating_sub(1),
                _ => {}
            }
            self.tokens.push((at, token));
        }
    }

    fn token(&mut self) -> Result<Token> {
        if let Some(text) = self.plain_string() {
            return Ok(Token::String(text));
        }
        if let Some(symbol) = SYMBOLS
            .into_iter()
            .find(|symbol| starts_with(self.rest, symbol))
        {
            self.take(symbol.len());
            return Ok(Token::Symbol(symbol));
        }
        match self.rest.chars().next().unwrap_or_default() {
            '0'..='9' => self.number(),
            c if c == '_' || c.is_alphabetic() => Ok(Token::Name(
                self.take_while(|c| c == '_' || c.is_alphanumeric())
                    .to_owned(),
            )),
            '\'' => Err(unclosed(self.at, "'", "'")),
            c => Err(stray(c)),
        }
    }

    fn number(&mut self) -> Result<Token> {
        let too_large = || Error::new("this number is too large", "put it in quotes");
        let whole = self.take_while(|c| c.is_ascii_digit());
        if matches!(self.rest.as_bytes(), [b'.', b'0'..=b'9', ..]) {
            self.take(1);
            let fraction = self.take_while(|c| c.is_ascii_digit());
            return format!("{whole}.{fraction}")
                .parse()
                .map(Token::Double)
                .or(Err(too_large()));
        }
        self.take(usize::from(self.rest.starts_with('L')));
        whole.parse().map(Token::Long).or(Err(too_large()))
    }

    /// A string in single quotes, or one in double quotes that holds no `#`.
    fn plain_string(&mut self) -> Option<String> {
        let (quote, body) = self
            .rest
            .split_at_checked(1)
            .filter(|(q, _)| ["'", "\""].contains(q))?;
        let length = find_unescaped(body, |rest| {
            rest.starts_with(quote) || (quote == "\"" && rest.starts_with('#'))
        })?;
        let (text, rest) = body.split_at_checked(length)?;
        self.skip_to(rest.strip_prefix(quote)?);
        Some(text.replace(&format!("\\{quote}"), quote))
    }

    fn interpolated(&mut self, at: Position, depth: usize) -> Result<()> {
        if depth >= limits::NESTING {
            return Err(limits::too_nested());
        }
        self.tokens.push((at, Token::Symbol("\"")));
        loop {
            let length = find_unescaped(self.rest, |rest| {
                rest.starts_with('"') || rest.starts_with("#{")
            });
            let length = length.ok_or_else(|| unclosed(at, "\"", "\""))?;
            if length > 0 {
                // In such a string Pebble keeps every backslash, even before a quote.
                let token = (self.at, Token::String(self.take(length).to_owned()));
                self.tokens.push(token);
            }
            if self.rest.starts_with('"') {
                self.symbol("\"");
                return Ok(());
            }
            let open = self.at;
            self.symbol("#{");
            let closed = self.code(depth + 1, |rest| rest.strip_prefix('}'))?;
            closed.ok_or_else(|| unclosed(open, "#{", "}"))?;
            self.symbol("}");
        }
    }

    fn symbol(&mut self, symbol: &'static str) {
        self.tokens.push((self.at, Token::Symbol(symbol)));
        self.take(symbol.len());
    }

    fn push_text(&mut self, at: Position, text: &str) {
        if !text.is_empty() {
            self.tokens.push((at, Token::Text(text.to_owned())));
        }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at_checked(bytes).unwrap_or((self.rest, ""));
        self.at = self.at.after(taken);
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    fn skip_to(&mut self, rest: &str) {
        self.take(self.rest.len() - rest.len());
    }
}

/// A word such as `or` is a symbol only when it is not the start of a name.
fn starts_with(text: &str, symbol: &str) -> bool {
    let in_word = |c: char| c == '_' || c.is_ascii_alphanumeric();
    text.strip_prefix(symbol)
        .is_some_and(|rest| !(symbol.ends_with(in_word) && rest.starts_with(in_word)))
}

fn find_unescaped(text: &str, found: impl Fn(&str) -> bool) -> Option<usize> {
    let mut chars = text.chars();
    while !found(chars.as_str()) {
        if chars.next()? == '\\' {
            chars.next()?;
        }
    }
    Some(text.len() - chars.as_str().len())
}

/// What follows a closing delimiter, and whether that delimiter asks for trimming.
fn after_close<'a>(text: &'a str, close: &str) -> Option<(&'a str, bool)> {
    let trimmed = text.strip_prefix('-');
    Some((
        after_newline(trimmed.unwrap_or(text).strip_prefix(close)?),
        trimmed.is_some(),
    ))
}

/// [`after_close`], for a tag that holds only `word`.
fn after_lone_word<'a>(text: &'a str, word: &str) -> Option<(&'a str, bool)> {
    let rest = text.trim_start_matches(java::is_space).strip_prefix(word)?;
    after_close(rest.trim_start_matches(java::is_space), "%}")
}

/// Pebble drops one newline after every closing delimiter.
fn after_newline(text: &str) -> &str {
    NEWLINES
        .iter()
        .find_map(|newline| text.strip_prefix(newline))
        .unwrap_or(text)
}

fn unclosed(at: Position, open: &str, close: &str) -> Error {
    Error::new(
        format!("`{open}` is never closed"),
        format!("add `{close}`"),
    )
    .at(at)
}

fn stray(c: char) -> Error {
    let hint = match c {
        '&' => "write `and` for `&&`, and put text in quotes",
        '!' => "write `not`",
        '‘' | '’' | '“' | '”' => "use straight quotes",
        '\\' => "a backslash belongs inside a string; was the template escaped twice?",
        c if c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}' => "use a plain space",
        _ => "put text in quotes",
    };
    Error::new(
        format!("unexpected character `{}`", c.escape_default()),
        hint,
    )
}
