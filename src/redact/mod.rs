//! The one place where credentials are taken out of text that came from outside.

mod names;
pub mod pairs;
mod redactor;
mod words;

pub use self::names::{is_credential, may_be_credential};
pub use self::redactor::{REDACTED, Redactor};
pub use self::words::{jwts_in, possible_tokens_in};
