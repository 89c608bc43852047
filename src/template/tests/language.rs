//! Pebble's behaviour, above all where it is not Jinja's.

use super::assert_renders;

#[test]
fn operators_bind_as_in_pebble() {
    assert_renders(&[
        ("{{ id ~ ':' ~ secret | base64encode }}", "YXBwOnMzY3IzdA=="),
        ("{{ id + ':' + secret | upper }}", "app:S3CR3T"),
        ("{{ id | upper ~ 'x' }}", "APPx"),
        ("{{ 2 * 3 ~ 4 }}", "68"),
        ("{{ -5 | abs }}", "5"),
        ("{{ not id is empty }}", "false"),
        ("{{ 1..3 | join }}", "123"),
        ("{{ true or false and false }}", "true"),
        ("{{ false ? 1 : true ? 2 : 3 }}", "2"),
        ("{{ id or 1 / 0 }} {{ '' and 1 / 0 }}", "true false"),
    ]);
}

#[test]
fn arithmetic_is_javas() {
    assert_renders(&[
        (
            "{{ 7 / 2 }} {{ -7 % 3 }} {{ 7.0 / 2 }} {{ 10L }}",
            "3 -1 3.5 10",
        ),
        (
            "{{ 'a' + 1 }} {{ 'a' + null }} {{ '6' * '7' }}",
            "a1 anull 42",
        ),
        ("{{ 9223372036854775807 + 1 }}", "-9223372036854775808"),
        (
            "{{ 1.0 / 0 }} {{ 0.0 / 0 }} {{ -0.0 }}",
            "Infinity NaN -0.0",
        ),
        (
            "{{ 10000000.0 }} {{ 0.0001 }} {{ ttl }}",
            "1.0E7 1.0E-4 3600.0",
        ),
        (
            "{{ 1 == 1.0 }} {{ [1] == [1.0] }} {{ 1 == '1' }}",
            "true false false",
        ),
        (
            "{{ [1, 2, 1] - 1 }} {{ [1, 2, 1] - [1] }} {{ [1] + [2] + 3 }}",
            "[2, 1] [2] [1, 2, 3]",
        ),
        ("{{ huge }}", "18446744073709551615"),
    ]);
}

#[test]
fn null_is_quiet() {
    assert_renders(&[
        (
            "[{{ absent.a[0].b }}{{ nothing | upper }}{{ scopes[5] }}{{ id.token }}]",
            "[]",
        ),
        (
            "{{ absent == null }} {{ nothing is defined }} {{ null < 1 }}",
            "true false false",
        ),
        (
            "{{ 'a' ~ null }} {{ [null] }} {{ [null, 1] | join(',') }}",
            "a [null] null,1",
        ),
        (
            "{{ blank is empty }} {{ 0 is empty }} {{ false | default('x') }}",
            "true false false",
        ),
        ("{% for x in absent %}a{% else %}b{% endfor %}", ""),
        ("{% for x in [] %}a{% else %}b{% endfor %}", "b"),
    ]);
}

#[test]
fn strings_escape_only_their_quote() {
    assert_renders(&[
        (r"{{ 'a\'b\n' }}", r"a'b\n"),
        (r##"{{ "#{id}:#{ 1 + 2 }" }} {{ '#{id}' }}"##, "app:3 #{id}"),
        (r##"{{ "#\"" }}"##, r#"#\""#),
        (r##"{{ "#{1}" + 1 }}"##, "2"),
        ("{{ '}}' }}{{ {'a': {'b': 1}} }}", "}}{a={b=1}}"),
    ]);
}

#[test]
fn whitespace_follows_pebbles_rules() {
    assert_renders(&[
        (
            "{{ 1 }}\n\n{# c #}\r\n{% if true %}\na{% endif %}\n",
            "1\na",
        ),
        ("a \n{{- 1 -}} \n b", "a1b"),
        ("a {{-1}}", "a -1"),
        ("a {#- c -#} b {# c-#} d", "ab  d"),
        ("{% verbatim %} {{ a }} {% endverbatim %}\nb", "{{ a }} b"),
        ("no syntax\n", "no syntax\n"),
    ]);
}

#[test]
fn loops_and_scopes_are_pebbles() {
    assert_renders(&[
        (
            "{% for s in scopes %}{{ loop.index }}{{ loop.revindex }}{{ s }}{% endfor %}",
            "01read10write",
        ),
        (
            "{% for e in pairs %}{{ e.key }}={{ e.value }}{{ loop.last ? '' : '&' }}{% endfor %}",
            "b=1&a=x",
        ),
        (
            "{% set n = 0 %}{% for i in 1..3 %}{% set n = n + i %}{% endfor %}{{ n }}",
            "6",
        ),
        (
            "{% for i in 1..3 %}{% set n = n ~ i %}{{ n }},{% endfor %}[{{ n }}{{ i }}]",
            "1,12,123,[]",
        ),
        (
            "{% for i in 1..2 %}{% set id = i %}{% endfor %}{{ id }}",
            "2",
        ),
        (
            "{% for id in 1..2 %}{% set id = 9 %}{% endfor %}{{ id }}",
            "app",
        ),
        (
            "{% if 0 %}a{% elseif '' %}b{% elseif id %}c{% else %}d{% endif %}",
            "c",
        ),
    ]);
}

#[test]
fn java_types_show_through() {
    assert_renders(&[
        (
            "{{ id | first == 'a' }} {{ (id | first) ~ '' == 'a' }}",
            "false true",
        ),
        (
            "{{ [3] contains id | length }} {{ 3 == id | length }}",
            "false true",
        ),
        (
            "{{ id | raw == id }} {{ ',' | split(',') is empty }}",
            "false false",
        ),
        ("{{ scopes.size }} {{ id.length }} {{ pairs.size }}", "2 3 "),
        (
            "{{ {'scope': 1, 'a': 2, 'b': 3, 'c': 4} }} {{ pairs | merge({}) }}",
            "{a=2, b=3, c=4, scope=1} {a=x, b=1}",
        ),
    ]);
}

#[test]
fn a_filters_arguments_are_evaluated_before_its_input() {
    assert_renders(&[(
        "{% filter replace({'x': id}) %}{% set id = 'late' %}x{% endfilter %} {{ id }}",
        "app late",
    )]);
    super::assert_refuses(&[(
        "{{ scopes | first | default(scopes | reverse) }}",
        "is read after",
    )]);
}

#[test]
fn html_escaping_is_pebbles() {
    assert_renders(&[
        (
            "{{ html }} {{ html | raw }} {{ html | raw | lower }}",
            "&lt;a&amp;b&gt; <a&b> &lt;a&amp;b&gt;",
        ),
        (
            "{{ '<' }} {{ '<' ~ '<' }} {{ '<' ~ '' ~ '' }} {{ id ? '<' : 1 }}",
            "< << &lt; <",
        ),
        (
            "{% filter upper %}<{{ html }}{% endfilter %}",
            "&lt;&lt;A&amp;B&gt;",
        ),
        (
            "{% autoescape false %}{{ html }}{% endautoescape %}",
            "<a&b>",
        ),
        (
            "{% autoescape 'js' %}{{ html ~ \"'é\" }}{% endautoescape %}",
            r"<a\x26b>\'\xE9",
        ),
        (
            "{{ '</é' | escape('json') }} {{ 'a b/=' | escape('url_param') }}",
            r"<\/\u00E9 a%20b/%3D",
        ),
        ("{{ formUrlEncode('a', 1, 'b', 'c d') }}", "a=1&amp;b=c+d"),
    ]);
}

#[test]
fn filters_have_pebbles_meaning() {
    assert_renders(&[
        ("{{ 'a b~*é' | urlencode }}", "a+b%7E*%C3%A9"),
        (
            "{{ 'a1b22c,,' | split('[0-9,]+') | join('|') }} {{ 'a.b' | split('.') | length }}",
            "a|b|c 0",
        ),
        (
            "{{ 'a,b,' | split(',', -1) | length }} {{ 'a,b,c' | split(',', 2) | last }}",
            "3 b,c",
        ),
        ("{{ 'abc' | split('') | join('-') }}", "a-b-c"),
        (
            "{{ 'aBc dEf' | title }} {{ ' aBc dEf' | capitalize }}",
            "ABc DEf  ABc dEf",
        ),
        (
            "{{ secret | replace({'3': 'e'}) }} {{ secret | abbreviate(length=5) }}",
            "secret s3...",
        ),
        (
            "{{ secret | slice(toIndex=3, fromIndex=1) }} {{ '😀' | length }}",
            "3c 2",
        ),
        (
            "{{ 'dGVzdA' | base64decode }} {{ 'abc' | sha256 | slice(0, 8) }}",
            "test ba7816bf",
        ),
        (
            "{{ range(5, 1, -2) }} {{ 'a'..'c' }} {{ max(1, 2.5) }}",
            "[5, 3, 1] [a, b, c] 2.5",
        ),
        (
            "{{ scopes | merge([]) | rsort }} {{ scopes | sort }} {{ scopes }}",
            "[write, read] [read, write] [read, write]",
        ),
    ]);
}

#[test]
fn numbers_and_dates_are_formatted_as_in_java() {
    assert_renders(&[
        (
            "{{ '%05d|%-4s|%x|%,d|%2$S' | format(-42, id, 255, 1234567) }}",
            "-0042|app |ff|1,234,567|APP",
        ),
        (
            "{{ '%.2f %.0f %.1f' | format(1.005, 2.5, 9.96) }}",
            "1.01 3 10.0",
        ),
        (
            "{{ 1.005 | numberformat('0.00') }} {{ 2.5 | numberformat('#') }}",
            "1.00 2",
        ),
        (
            "{{ -1234.5 | numberformat('$#,##0.00') }} {{ 0.5 | numberformat('#.00') }}",
            "-$1,234.50 .50",
        ),
        ("{{ millis | date }}", "2023-11-14T22:13:20+0000"),
        (
            "{{ millis | date('EEE, d MMM yy h:mm a X') }}",
            "Tue, 14 Nov 23 10:13 PM Z",
        ),
        (
            "{{ millis | date(\"HH'h'mm.SSSXXX\", timeZone='Asia/Kolkata') }}",
            "03h43.123+05:30",
        ),
        (
            "{{ '20240229' | date('MMMM d', existingFormat='yyyyMMdd') }}",
            "February 29",
        ),
    ]);
}
