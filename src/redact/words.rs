//! Finds words that look like tokens, for when the tokens themselves are not known.

const MIN_LENGTH: usize = 16;
/// Bounds the work that one response can cause.
const MAX_WORDS: usize = 256;

/// Every JWT in the text.
pub fn jwts_in(text: &str) -> impl Iterator<Item = &str> {
    long_words(text)
        .filter(|word| word.contains("eyJ"))
        .take(MAX_WORDS)
}

/// Every long word that is not spelt like an error code or a field's name.
pub fn possible_tokens_in(text: &str) -> impl Iterator<Item = &str> {
    let is_name = |word: &str| word.chars().all(|c| c.is_ascii_lowercase() || c == '_');
    long_words(text)
        .filter(move |word| !is_name(word))
        .take(MAX_WORDS)
}

fn long_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.~+/".contains(c))
        .filter(|word| word.len() >= MIN_LENGTH)
}
