//! Finds names with their values in text of any format, also text that does not parse.

use std::sync::LazyLock;

use regex::Regex;

/// In XML, in a multipart body, in quotes after `=` or `:`, and bare.
const PATTERNS: [&str; 4] = [
    r"<(?<name>[\w.:-]+)(?:\s[^<>]*)?>\s*(?<value>[^<\s][^<]*)",
    r#"name="(?<name>[\w.-]+)"\r?\n\r?\n(?<value>[^\r\n]+)"#,
    r#"(?<name>[\w.-]+)["']?\s*[=:]\s*["'](?<value>[^"'\s][^"']*)"#,
    r#"(?<name>[\w.-]+)(?:=|"\s*:\s*)(?<value>[^&\s"',}\[]+)"#,
];

pub fn in_text(text: &str) -> impl Iterator<Item = (&str, &str)> {
    static COMPILED: LazyLock<Vec<Regex>> =
        LazyLock::new(|| PATTERNS.into_iter().flat_map(Regex::new).collect());
    let found = COMPILED
        .iter()
        .flat_map(move |pattern| pattern.captures_iter(text));
    found.filter_map(|pair| Some((pair.name("name")?.as_str(), pair.name("value")?.as_str())))
}

#[cfg(test)]
mod tests {

    #[test]
    fn a_value_is_found_in_each_format() {
        for text in [
            "a=1&pwd=s3cret&b=2",
            r#"{"a": 1, "pwd": "s3cret"#,
            "<login><pwd>s3cret</pwd></login>",
            r#"<login pwd="s3cret"/>"#,
            "Content-Disposition: form-data; name=\"pwd\"\r\n\r\ns3cret\r\n--",
            "{% set pwd = 's3cret' %}",
        ] {
            assert!(
                super::in_text(text).any(|pair| pair == ("pwd", "s3cret")),
                "{text}"
            );
        }
    }
}
