//! What is refused, and how the refusal reads.

use serde_json::json;

use super::{assert_refuses, render};
use crate::template::{Context, Escape, Template};

#[test]
fn an_error_gives_the_place_the_cause_and_a_hint() {
    let error = Template::parse("{% if a %}\né {% elif b %}{% endif %}").unwrap_err();
    assert_eq!(error.position(), Some((2, 6)));
    assert_eq!(
        error.to_string(),
        "line 2, column 6: the tag `elif` is not supported; write `elseif`"
    );
    let error = render("a\n{{ 1 + 2 / 0 }}", &json!({}), Escape::None).unwrap_err();
    assert_eq!(error.position(), Some((2, 10)));
}

#[test]
fn habits_from_other_languages_get_a_hint() {
    assert_refuses(&[
        ("{{ a if b else c }}", "condition ? a : b"),
        ("{{ a in b }}", "list contains item"),
        ("{{ a not in b }}", "not (list contains item)"),
        ("{{ a | safe }}", "write `raw`"),
        ("{{ a | base64Encode }}", "write `base64encode`"),
        ("{{ a | replace('x', 'y') }}", "replace({'old': 'new'})"),
        ("{{ a is none }}", "write `null`"),
        ("{{ a[1:2] }}", "slice(from, to)"),
        ("{{ a.0 }}", "`[0]`"),
        ("{{ a && b }}", "write `and`"),
        ("{{ a || b }}", "write `or`"),
        ("{{ !a }}", "write `not`"),
        ("{{ a ?: b }}", "default(value)"),
        ("{{ 7 // 2 }}", "already divides"),
        ("{{ a.toLowerCase() }}", "write `| lower`"),
        ("{{ ‘a’ }}", "straight quotes"),
        ("{{\u{a0}a }}", "plain space"),
        ("{% if a = 1 %}{% endif %}", "compare with `==`"),
        ("{% for k, v in pairs %}{% endfor %}", "`.key` and `.value`"),
        (
            "{% for s in scopes %}{{ loop.index0 }}{% endfor %}",
            "`loop.index` (from 0)",
        ),
        ("{% raw %}{% endraw %}", "write `verbatim`"),
        ("{% set a %}b{% endset %}", "{% set name = value %}"),
    ]);
}

#[test]
fn broken_syntax_is_refused() {
    assert_refuses(&[
        ("{{ a", "`{{` is never closed"),
        ("{{ 'a }}", "`'` is never closed"),
        ("{{ \"#{a\" }}", "never closed"),
        ("{# a", "`{#` is never closed"),
        ("{% verbatim %}", "endverbatim"),
        ("{% if a %}", "add `{% endif %}`"),
        ("{% if a %}{% endfor %}", "matches no open tag"),
        ("{{ }}", "expected a value"),
        ("{{ [1, 2 }}", "brackets"),
        ("{{ 99999999999999999999 }}", "too large"),
        ("{{ a | slice(from=1) }}", "(fromIndex, toIndex)"),
        ("{{ a | upper(1) }}", "it takes none"),
        ("{{ formUrlEncode('a') }}", "without a value"),
    ]);
}

#[test]
fn what_fails_in_pebble_fails_here() {
    assert_refuses(&[
        ("{% if scopes %}{% endif %}", "a list is not a condition"),
        ("{{ 'a' < 'b' }}", "needs a number, not a string"),
        ("{{ 1 | urlencode }}", "needs a string"),
        ("{{ absent + 1 }}", "not null"),
        ("{{ id | slice(1, 9) }}", "out of bounds"),
        ("{{ [1, 'a'] | sort }}", "cannot compare"),
        ("{{ pairs[0] }}", "keys are not numbers"),
        ("{% for c in id %}{% endfor %}", "needs a list or a map"),
    ]);
}

#[test]
fn what_would_differ_from_pebble_is_refused() {
    assert_refuses(&[
        ("{% include 'x' %}", "stands alone"),
        ("{{ _context }}", "not supported"),
        ("{{ id.trim }}", "Java member"),
        ("{{ id | split('p') }}", "add `| join`"),
        ("{{ scopes | reverse }}{{ scopes }}", "is read after"),
        (
            "{% set all = [scopes] %}{{ scopes | slice(0, 2) | rsort }}{{ all }}",
            "is read after",
        ),
        ("{{ '😀' | slice(1) }}", "in half"),
        ("{{ '/w==' | base64decode }}", "not UTF-8"),
        ("{{ 4197530829703704000.0 }}", "as Java would"),
        ("{{ 1.0 / 16777216 }}", "as Java would"),
        (
            "{{ (4197530829703704000.0) | numberformat }}",
            "as Java would",
        ),
        ("{{ id | escape('css') }}", "strategy"),
        ("{{ '%e' | format(1.5) }}", "specifier"),
        ("{{ 1 | numberformat('0%') }}", "pattern"),
        ("{{ millis | date('YYYY') }}", "letter"),
        ("{{ millis | date(timeZone='Mars/Base') }}", "time zone"),
        (
            "{{ '2024-13-01' | date(existingFormat='yyyy-MM-dd') }}",
            "cannot read",
        ),
    ]);
}

#[test]
fn no_error_or_debug_output_holds_a_value() {
    let values = json!({"v": "hunter2(%q\n", "authData": {}});
    let context = Context::new(&values).requiring("authData");
    let sources = [
        "{{ v * 2 }}",
        "{{ v | base64decode }}",
        "{{ 'a' | split(v) }}",
        "{{ v | format }}",
        "{{ v | date }}",
        "{{ 1 | date(v) }}",
        "{{ 1 | date(timeZone=v) }}",
        "{{ 1 | escape(v) }}",
        "{{ 1 | numberformat(v) }}",
        "{{ authData[v] }}",
        "{{ v }}",
        "{{ 'a' 'hunter2' }}",
    ];
    for source in sources {
        let result = Template::parse(source).and_then(|t| t.render(&context, Escape::Header));
        let error = result.expect_err(source);
        assert!(
            !format!("{error} {error:?}").contains("hunter2"),
            "{source}"
        );
    }
    let template = Template::parse("hunter2").unwrap();
    assert!(!format!("{template:?} {context:?}").contains("hunter2"));
}
