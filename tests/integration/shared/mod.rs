//! The tests that read `../shared`, which is not part of this repository. `tools/test` knows them by
//! this module's name, and leaves them ignored when the directory is absent.

mod adobe;
mod pebble;
