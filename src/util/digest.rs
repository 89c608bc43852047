//! Short digests, for telling whether something changed without keeping a copy of it.
//!
//! They are stored in Secrets, so the algorithm is part of the stored format.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

/// 128 bits of SHA-256 over the parts, as URL-safe text.
pub fn of(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    URL_SAFE_NO_PAD.encode(bytes(parts))
}

/// A number from 0 to 1 that is always the same for the same text. Jitter made from it spreads load
/// and still gives one answer to "is it due?".
pub fn fraction(text: &str) -> f64 {
    let [high, low, ..] = bytes([text]);
    f64::from(u16::from_be_bytes([high, low])) / f64::from(u16::MAX)
}

fn bytes(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> [u8; 16] {
    // Not aws-lc, which allocates and wipes a context for each of the dozens of digests in a renewal.
    let mut hasher = Sha256::new();
    for part in parts {
        // The length keeps ["ab", "c"] apart from ["a", "bc"].
        hasher.update((part.as_ref().len() as u64).to_be_bytes());
        hasher.update(part.as_ref());
    }
    hasher.finalize().first_chunk().copied().unwrap_or_default()
}
