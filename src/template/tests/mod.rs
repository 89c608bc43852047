//! Tests of the front end, through its public interface.

mod errors;
mod language;
mod limits;
mod patterns;
mod places;
mod properties;
mod recorded;
mod signing;
mod values;

use serde_json::{Value as Json, json};

use super::{Context, Error, Escape, Template};

fn render(source: &str, values: &Json, escape: Escape) -> Result<String, Error> {
    Template::parse(source)?.render(&Context::new(values), escape)
}

fn sample() -> Json {
    json!({
        "id": "app", "secret": "s3cr3t", "html": "<a&b>", "blank": " \t", "nothing": null,
        "scopes": ["read", "write"], "pairs": {"b": 1, "a": "x"}, "ttl": 3600.0,
        "millis": 1_700_000_000_123_i64, "huge": u64::MAX,
    })
}

/// Each template gives its text, under Pebble's own escaping.
#[track_caller]
fn assert_renders(table: &[(&str, &str)]) {
    for (source, expected) in table {
        assert_eq!(
            render(source, &sample(), Escape::Html).as_deref(),
            Ok(*expected),
            "{source}"
        );
    }
}

/// Each template fails with a placed, one-line error that holds its words.
#[track_caller]
fn assert_refuses(table: &[(&str, &str)]) {
    for (source, words) in table {
        let error = render(source, &sample(), Escape::Html).expect_err(source);
        let message = error.to_string();
        assert!(message.contains(words), "{source}: {message}");
        assert!(
            error.position().is_some() && !message.contains('\n'),
            "{source}: {message}"
        );
    }
}

#[test]
fn templates_contexts_and_errors_cross_threads() {
    fn shareable<T: Send + Sync + Clone>() {}
    shareable::<(Template, Context, Error)>();
}
