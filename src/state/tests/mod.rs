mod formats;
mod spec_digest;
