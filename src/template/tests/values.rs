//! Required values, header names, and the list of what a template reads.

use serde_json::json;

use super::render;
use crate::template::{Context, Error, Escape, Template};

fn render_requiring(source: &str) -> Result<String, Error> {
    let values = json!({"authData": {"id": "app", "empty": "", "void": null, "object": {}}});
    Template::parse(source)?.render(&Context::new(&values).requiring("authData"), Escape::None)
}

#[test]
fn a_missing_value_never_reaches_the_output() {
    let table = [
        ("{{ authData.x }}", "x"),
        ("{{ authData.void }}", "void"),
        ("{{ authData['a-b'] }}", "a-b"),
        ("{{ authData.x.y[0] }}", "x"),
        ("{{ authData.object.y }}", "object.y"),
        ("{{ authData.id ~ ':' ~ authData.x | base64encode }}", "x"),
        ("{{ \"Bearer #{authData.x}\" }}", "x"),
        ("{{ 'a' + authData.x }}", "x"),
        ("{{ authData.x + 1 }}", "x"),
        ("{{ authData.x | urlencode | raw }}", "x"),
        ("{{ authData.x | first }}", "x"),
        ("{{ formUrlEncode('a', authData.x) | raw }}", "x"),
        ("{{ [1, [authData.x]] | join }}", "x"),
        ("{{ {'a': authData.x} }}", "x"),
        ("{{ ('a,' ~ authData.x) | split(',') | first }}", "x"),
        ("{{ ('a' ~ authData.x) | default('b') }}", "x"),
        ("{{ authData.x | default(authData.y) }}", "y"),
        ("{{ true ? authData.x : 1 }}", "x"),
        ("{% set a = authData %}{% set b = a.x ~ '' %}{{ b }}", "x"),
        ("{% filter upper %}{{ authData.x }}{% endfilter %}", "x"),
        (
            "{% autoescape false %}{{ authData.x }}{% endautoescape %}",
            "x",
        ),
        ("{% for scope in authData.x %}{{ scope }}{% endfor %}", "x"),
    ];
    for (source, name) in table {
        assert_eq!(
            render_requiring(source).expect_err(source).missing_value(),
            Some(name),
            "{source}"
        );
    }
}

#[test]
fn a_missing_value_may_be_tested() {
    let table = [
        ("{% if authData.x %}{{ authData.x }}{% endif %}", ""),
        (
            "{{ authData.x is empty }} {{ authData.x == null }} {{ not authData.x }}",
            "true true true",
        ),
        ("{{ authData.x ? authData.x : 'none' }}", "none"),
        (
            "{{ authData.x | default('d') }} {{ authData.x | trim | default('e') }}",
            "d e",
        ),
        (
            "{{ authData.x | length > 0 }} {{ authData contains 'x' }}",
            "false false",
        ),
        (
            "{% set unused = 'a' ~ authData.x %}{{ unused == 'a' }}",
            "true",
        ),
        (
            "{% for v in [authData.x, authData.id] %}{{ v ? v : '' }}{% endfor %}",
            "app",
        ),
        (
            "{% for v in authData.x | default([]) %}{{ v }}{% endfor %}",
            "",
        ),
        ("{{ authData.empty }}{{ other.x }}", ""),
    ];
    for (source, expected) in table {
        assert_eq!(
            render_requiring(source).as_deref(),
            Ok(expected),
            "{source}"
        );
    }
}

#[test]
fn a_required_root_may_itself_be_absent() {
    let context = Context::new(&json!({})).requiring("authData");
    let error = Template::parse("{{ authData.x }}")
        .unwrap()
        .render(&context, Escape::None);
    assert_eq!(error.unwrap_err().missing_value(), Some("x"));
}

#[test]
fn only_header_names_match_in_any_case() {
    let values = json!({"response": {"headers": {"x-id": ["7"]}, "body": {"headers": {"a": 1}}}});
    let source = "{{ response.headers['X-Id'][0] }} {{ response.headers contains 'X-ID' }} \
                  [{{ response.Body }}{{ response.body.headers.A }}]";
    assert_eq!(render(source, &values, Escape::None).unwrap(), "7 true []");
}

#[test]
fn reads_are_the_longest_constant_prefixes() {
    let table: [(&str, &[&str]); 12] = [
        ("text", &[]),
        (
            "{{ response.body.access_token is empty }}",
            &["response.body.access_token"],
        ),
        ("{{ a['b'][0].c }}{{ (a.b).d }}", &["a.b.0.c", "a.b.d"]),
        ("{{ a.b[c.d].e }}", &["a.b", "c.d"]),
        (
            "{% set b = response.body %}{{ b.token }}",
            &["response.body"],
        ),
        ("{% set a = a.b %}{{ a.c }}", &["a.b"]),
        (
            "{% if c %}{% set a = 1 %}{% endif %}{{ a.b }}",
            &["a.b", "c"],
        ),
        (
            "{% for a in b %}{{ a }}{{ loop.index }}{% else %}{{ a.c }}{% endfor %}",
            &["a.c", "b"],
        ),
        ("{{ (a | default(b)).c }}", &["a", "b"]),
        ("{{ \"#{a}\" ? [b] : {c: max(d)} }}", &["a", "b", "c", "d"]),
        (
            "{% filter default(a) %}{% set a = b %}{% endfilter %}",
            &["a", "b"],
        ),
        (
            "{% autoescape %}{% if a %}{% elseif b %}{% else %}{{ c }}{% endif %}{% endautoescape %}",
            &["a", "b", "c"],
        ),
    ];
    for (source, expected) in table {
        let reads = Template::parse(source).unwrap().reads();
        assert_eq!(
            reads.iter().map(|path| path.join(".")).collect::<Vec<_>>(),
            expected,
            "{source}"
        );
    }
}
