//! The helpers for signed requests.

use serde_json::json;

use crate::template::{Context, Error, Escape, RequestStamp, Template};

fn render(source: &str) -> Result<String, Error> {
    let stamp = RequestStamp {
        now: "2023-11-14T22:13:20.123Z".parse().unwrap(),
        nonce: [0xff; 16],
    };
    let values =
        json!({"authData": {"file": r#"{"a":[1,"x\"y",null,true]}"#, "broken": "hunter2"}});
    Template::parse(source)?.render(
        &Context::new(&values).requiring("authData").on(Some(stamp)),
        Escape::None,
    )
}

#[test]
fn the_time_and_the_uuid_are_those_of_the_occasion() {
    assert_eq!(
        render("{{ now() / 1000 }} {{ now() | date('yyyy-MM-dd') }}").unwrap(),
        "1700000000 2023-11-14"
    );
    assert_eq!(
        render("{{ uuid() }}").unwrap(),
        "ffffffff-ffff-4fff-bfff-ffffffffffff"
    );
    assert_eq!(
        RequestStamp::default().uuid(),
        "00000000-0000-4000-8000-000000000000"
    );
    assert!(super::render("{{ now() }}", &json!({}), Escape::None).is_err());
}

#[test]
fn hmac_gives_the_second_test_case_of_rfc_4231_and_rfc_2202() {
    for (arguments, tag) in [
        (
            "'Jefe'",
            "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
        ),
        ("'Jefe', 'sha1'", "effcdf6ae5eb2fa2d27416d5f184df9c259a7c79"),
        (
            "'Jefe', encoding='base64'",
            "W9zBRr9gdU5qBCQmCJV1x1oAPwidJzmDnexYuWTsOEM=",
        ),
    ] {
        assert_eq!(
            render(&format!(
                "{{{{ 'what do ya want for nothing?' | hmac({arguments}) }}}}"
            ))
            .unwrap(),
            tag
        );
    }
}

#[test]
fn json_is_read_and_written() {
    assert_eq!(
        render("{{ authData.file | fromJson | toJson }}").unwrap(),
        r#"{"a":[1,"x\"y",null,true]}"#
    );
    assert_eq!(
        render("{% set file = authData.file | fromJson %}{{ file.a[1] }}").unwrap(),
        "x\"y"
    );
}

#[test]
fn an_error_names_no_value_and_an_absent_key_signs_nothing() {
    assert!(
        !render("{{ authData.broken | fromJson }}")
            .unwrap_err()
            .to_string()
            .contains("hunter2")
    );
    assert_eq!(
        render("{{ 'text' | hmac(authData.key) }}")
            .unwrap_err()
            .missing_value(),
        Some("key")
    );
    assert_eq!(
        render("{{ authData.key | toJson }}")
            .unwrap_err()
            .missing_value(),
        Some("key")
    );
    assert!(render("{{ 'text' | hmac('key', 'md5') }}").is_err());
}
