//! Seeded templates, and contexts to render them in.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::expressions::productions;

pub struct Case {
    pub template: String,
    pub context: Value,
}

pub struct Generator(Rng);

/// `<x>` stands for one of the productions of `x`.
#[rustfmt::skip]
const TAGS: &[&str] = &[
    "<{{><any><}}>",
    "<{{><string><}}>",
    "<{{><string><}}>",
    "<{{><number><}}>",
    "<{{><boolean><}}>",
    "<text>",
    "<text><{{><any><}}><text>",
    "<{%>if <boolean><%}><body><{%>endif<%}>",
    "<{%>if <scalar><%}><body><{%>else<%}><body><{%>endif<%}>",
    "<{%>if <boolean><%}><body><{%>elseif <boolean><%}><body><{%>else<%}><body><{%>endif<%}>",
    "<{%>for x in <list><%}><turn><body><{%>endfor<%}>",
    "<{%>for x in <array><%}><turn><{%>else<%}><body><{%>endfor<%}>{{ x }}",
    "<{%>for v in <any><%}><turn><body><{%>else<%}><body><{%>endfor<%}>",
    "<{%>for e in <map><%}>{{ e.key }}={{ e.value }};{{ e }}<{%>endfor<%}>",
    "<{%>for x in <list><%}>{{ w }}{% set w = w ~ x %}<body><{%>endfor<%}>{{ w }}",
    "<{%>set v = <any><%}><body>{{ v }}",
    "<{%>set s = <string><%}><body>{{ s }}",
    "<{%>set n = <whole><%}>",
    "<{%>set words = <list><%}>",
    "<{%>filter <textfilter><%}><body><{%>endfilter<%}>",
    "<{%>filter <textfilter> | <textfilter><%}><body><{%>endfilter<%}>",
    "<{%>autoescape <escaping><%}><{{><any><}}><body><{%>endautoescape<%}>",
    "<text><{%>verbatim<%}><text>{{ s }}{% if<text><{%>endverbatim<%}><text>",
    "<text><{#><text>{{ s<#}><text>",
];

#[rustfmt::skip]
const TEXTS: &[&str] = &[
    "a", " ", "\n", "\n\n", "\r\n", " \t b \n", "&<", "}", "{ ", "%}", "é", "\u{a0}", "\u{2003}",
    "\u{2028}", "\u{1f}", "-", "#", "\\",
];

#[rustfmt::skip]
const STRINGS: &[&str] = &[
    "", " ", "a", "B", "read write", "a,b,,c,,", ",x", " Padded\t", "<a href='x'>&\"</a>", "12", "-3",
    "2.5", "1e3", "true", "null", "p@ss w+rd/=~*", "line\r\nbreak\n", "éß ǆ ΟΔΟΣ İ", "😀 ok", "\u{a0}",
    "dGVzdA==", "dGVzdA", "w6k=", "a.b|c", "%s", "\\", "\u{0}\u{b}\u{7f}", "x1y22z",
];

#[rustfmt::skip]
const DECIMALS: &[f64] = &[
    0.0, -0.0, 0.5, 1.0, 2.5, -1.5, 0.125, 1.005, 3600.0, 0.1, 0.0004, 99.995, 1e7, 1_234_567.891,
    1e-5, 1.5e15,
];

const WHOLES: &[i64] = &[
    0,
    1,
    2,
    3,
    4,
    7,
    -1,
    -7,
    10,
    200,
    3600,
    1_700_000_000_123,
    i64::MAX,
];

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn case(&mut self) -> Case {
        let depth = self.0.u8(2..=5);
        let mut template = self.expand("<tag>", depth);
        if self.0.u8(..12) == 0 {
            self.damage(&mut template);
        }
        Case {
            template,
            context: self.context(),
        }
    }

    /// Replaces each `<name>` in `text`. Any other `<` is itself.
    fn expand(&mut self, mut text: &str, depth: u8) -> String {
        let mut out = String::new();
        while let Some((before, after)) = text.split_once('<') {
            out.push_str(before);
            if let Some((name, rest)) = after.split_once('>')
                && let Some(produced) = self.produce(name, depth)
            {
                out.push_str(&produced);
                text = rest;
            } else {
                out.push('<');
                text = after;
            }
        }
        out + text
    }

    fn produce(&mut self, name: &str, depth: u8) -> Option<String> {
        let deeper = depth.saturating_sub(1);
        Some(match name {
            "tag" if depth == 0 => self.expand("<text>{{ <scalar> }}", 0),
            "tag" => {
                let tag = self.pick(TAGS);
                self.expand(tag, deeper)
            }
            "body" => (0..self.0.u8(..3))
                .map(|_| self.expand("<tag>", deeper))
                .collect(),
            "text" => (0..self.0.u8(..3)).map(|_| self.pick(TEXTS)).collect(),
            "{{" | "{%" | "{#" => name.to_owned() + self.pick(&[" ", " ", " ", "", "- ", "-\n"]),
            "}}" | "%}" | "#}" => self.pick(&[" ", " ", " ", "", " -", "-"]).to_owned() + name,
            "quoted" => {
                let quote = self.pick(&["'", "\""]);
                let text = self
                    .pick(STRINGS)
                    .replace('\\', r"\\")
                    .replace(quote, &format!("\\{quote}"));
                [quote, &text, quote].concat()
            }
            _ => self.expression(name, depth)?,
        })
    }

    fn expression(&mut self, name: &str, depth: u8) -> Option<String> {
        let (leaves, branches) = productions(name)?;
        if branches.is_empty() || depth == 0 || self.0.u8(..5) == 0 {
            let leaf = self.pick(leaves);
            return Some(self.expand(leaf, depth));
        }
        // A value of the wrong type, now and then, tests the conversions and the refusals.
        let branch = if self.0.u8(..25) == 0 {
            "<any>"
        } else {
            self.pick(branches)
        };
        let text = self.expand(branch, depth - 1);
        // Leaving the parentheses out tests precedence.
        Some(if self.0.u8(..4) == 0 {
            text
        } else {
            format!("({text})")
        })
    }

    /// Drops, doubles or replaces one character, to find what only one side takes for valid.
    fn damage(&mut self, template: &mut String) {
        let mut chars: Vec<char> = template.chars().collect();
        if chars.is_empty() {
            return;
        }
        let at = self.0.usize(..chars.len());
        let old = chars.remove(at);
        let new = char::from(self.pick(b"{}%#-'\"\\ \n.,|()[]L1"));
        let replacement = self
            .pick(&[&[][..], &[old, old], &[new], &[new, old]])
            .to_vec();
        chars.splice(at..at, replacement);
        *template = chars.into_iter().collect();
    }

    fn context(&mut self) -> Value {
        json!({
            "s": self.pick(STRINGS), "t": self.pick(STRINGS),
            "n": self.pick(WHOLES), "d": self.pick(DECIMALS), "flag": self.0.bool(), "nothing": null,
            "millis": self.0.i64(-2_000_000_000_000..4_000_000_000_000),
            "words": self.some(STRINGS), "counts": self.some(WHOLES), "ratios": self.some(DECIMALS),
            "pairs": (0..self.0.u8(..4))
                .map(|_| (self.pick(STRINGS).to_owned(), json!(self.pick(STRINGS))))
                .collect::<Map<_, _>>(),
            "reply": {
                "status": self.pick(WHOLES),
                "body": {"token": self.pick(STRINGS), "items": [{"id": 1}, null, self.some(STRINGS)]},
            },
        })
    }

    fn some<T: Copy>(&mut self, choices: &[T]) -> Vec<T> {
        (0..self.0.u8(..5)).map(|_| self.pick(choices)).collect()
    }

    #[expect(
        clippy::indexing_slicing,
        reason = "the index is drawn from the length"
    )]
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }
}
