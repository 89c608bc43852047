//! The one place where credentials are taken out of text that came from outside.

mod names;
pub mod pairs;
mod redactor;

pub use self::names::{is_credential, may_be_credential};
pub use self::redactor::{REDACTED, Redactor};
