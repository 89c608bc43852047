//! Finds words that look like tokens, for when the tokens themselves are not known.

/// Bounds the work that one response can cause.
const MAX_WORDS: usize = 256;

/// Every JWT in the text.
pub fn jwts_in(text: &str) -> impl Iterator<Item = &str> {
    words(text)
        .filter(|word| word.contains("eyJ"))
        .take(MAX_WORDS)
}

/// Every word that could be a random string.
pub fn possible_tokens_in(text: &str) -> impl Iterator<Item = &str> {
    words(text)
        .filter(|word| could_be_random(word))
        .take(MAX_WORDS)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || "\"'<>,;:?&=/\\()[]{}".contains(c))
}

fn could_be_random(word: &str) -> bool {
    let word = word.trim_end_matches('.');
    let has = |is_kind: fn(&u8) -> bool| word.as_bytes().iter().any(is_kind);
    let is_mixed_case = has(u8::is_ascii_lowercase) && has(u8::is_ascii_uppercase);
    let is_code_or_host = word.contains(['_', '.']) && !is_mixed_case;
    if has(u8::is_ascii_digit) {
        word.len() >= 8
    } else {
        word.len() >= 16 && !is_code_or_host
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_strings_are_found_and_codes_and_hosts_are_not() {
        let text = "INVALID_REFRESH_TOKEN: 17|Zq81kXw0 and qwhdkzmxnvbrutypl expired, see https://docs.provider.example/errors.";
        let found: Vec<_> = possible_tokens_in(text).collect();
        assert_eq!(found, ["17|Zq81kXw0", "qwhdkzmxnvbrutypl"]);
    }
}
