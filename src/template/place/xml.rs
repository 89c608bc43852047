//! An XML body.

use super::{Piece, join};
use crate::template::error::Result;
use crate::template::library::Strategy;
use crate::template::value::Safety;

const OPEN_CDATA: &str = "<![CDATA[";
const CLOSE_CDATA: &str = "]]>";

pub fn assemble(pieces: &[Piece]) -> Result<String> {
    let mut in_cdata = false;
    join(pieces, |piece| {
        if piece.is_raw() {
            let (opened, closed) = (piece.text.rfind(OPEN_CDATA), piece.text.rfind(CLOSE_CDATA));
            if opened != closed {
                in_cdata = opened > closed;
            }
            return Ok(piece.text.to_string());
        }
        let text = escaped(piece)?;
        // A CDATA section has no escapes, so a value that needs one steps out of it.
        let steps_out = in_cdata && text.contains(['&', ']']);
        Ok(if steps_out {
            [CLOSE_CDATA, &text, OPEN_CDATA].concat()
        } else {
            text
        })
    })
}

fn escaped(piece: &Piece) -> Result<String> {
    let is_forbidden = |c| matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}');
    if piece.text.contains(is_forbidden) {
        return Err(piece.refuse(
            "this value holds a control character, which XML cannot carry",
            "remove it, or send the value through `base64encode`",
        ));
    }
    let text = match piece.safety() {
        Some(Safety::Markup) => piece.text.to_string(),
        _ => Strategy::Html.escape(&piece.text),
    };
    // A parser would turn these into spaces in an attribute, and CR into LF anywhere.
    Ok(text
        .replace('\t', "&#9;")
        .replace('\n', "&#10;")
        .replace('\r', "&#13;"))
}
