//! Reads a response's body, up to a limit, however it was packed or ended.

use std::io::Read;

use flate2::read::{GzDecoder, ZlibDecoder};
use serde_json::{Map, Value};

use super::error::SendError;

const MAX_BYTES: usize = 1 << 20;

pub async fn read(response: &mut reqwest::Response) -> Result<Vec<u8>, SendError> {
    let mut body = Vec::new();
    loop {
        match response.chunk().await {
            Ok(Some(chunk)) if body.len() + chunk.len() > MAX_BYTES => {
                return Err(SendError::TooLarge);
            }
            Ok(Some(chunk)) => body.extend_from_slice(&chunk),
            Ok(None) => return unpack(body),
            // A wrong length or an abrupt close must not cost a token that has arrived in full.
            Err(_) if serde_json::from_slice::<Map<String, Value>>(&body).is_ok() => {
                return Ok(body);
            }
            Err(error) => return Err(error.into()),
        }
    }
}

/// Some gateways compress whatever was asked for, and not all of them say so.
fn unpack(body: Vec<u8>) -> Result<Vec<u8>, SendError> {
    let decoder: Box<dyn Read> = match body.as_slice() {
        packed @ [0x1f, 0x8b, ..] => Box::new(GzDecoder::new(packed)),
        packed @ [0x78, ..] => Box::new(ZlibDecoder::new(packed)),
        _ => return Ok(body),
    };
    let mut unpacked = Vec::new();
    let outcome = decoder
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut unpacked);
    match outcome {
        Ok(length) if length > MAX_BYTES => Err(SendError::TooLarge),
        Ok(_) => Ok(unpacked),
        Err(_) => Ok(body),
    }
}
