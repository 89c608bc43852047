//! The digests of stored format 1, written apart from the operator's code so that a change there shows.

use std::collections::BTreeMap;

use aws_lc_rs::digest::{Context, SHA256};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

pub fn digest<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut context = Context::new(&SHA256);
    for part in parts {
        context.update(&(part.len() as u64).to_be_bytes());
        context.update(part.as_bytes());
    }
    BASE64_URL_SAFE_NO_PAD.encode(&context.finish().as_ref()[..16])
}

/// The checksum of a token Secret's data, or of a grant Secret's data without the key `checksum`.
pub fn checksum(data: &BTreeMap<String, String>) -> String {
    digest(
        data.iter()
            .flat_map(|(key, text)| [key.as_str(), text.as_str()]),
    )
}
