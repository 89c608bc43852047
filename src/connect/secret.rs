//! Unguessable text, and comparing it without telling how much of a guess was right.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

/// 256 bits as 43 URL-safe characters, which also makes a PKCE verifier (RFC 7636 §4.1).
pub fn generate() -> String {
    URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>())
}

/// Whether it could be [`generate`] text or a digest.
pub fn is_well_formed(text: &str) -> bool {
    (22..=43).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

pub fn constant_time_eq(one: &str, other: &str) -> bool {
    verify_slices_are_equal(one.as_bytes(), other.as_bytes()).is_ok()
}
