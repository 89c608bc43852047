//! Which edits outdate a token.

use serde_json::{Value, json};

use crate::oauth::testing;
use crate::state::spec_digest::SpecDigest;

fn digest_with(fields: Value) -> SpecDigest {
    SpecDigest::of(&testing::spec(fields))
}

#[test]
fn an_edit_outdates_the_token_only_if_it_can_change_the_request_or_the_secret() {
    let field = |more: Value| {
        let mut field = json!({"name": "tenant"});
        field
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
        json!({"authenticationDataFields": [field]})
    };
    let url = "https://provider.example/other";
    for (before, after, outdates) in [
        (
            field(json!({"description": "Yuor"})),
            field(json!({"description": "Your", "title": "Tenant"})),
            false,
        ),
        (
            field(json!({})),
            field(json!({"isRequired": true, "pattern": "[a-z]+", "enum": ["a"]})),
            false,
        ),
        (
            field(json!({"fieldType": "PARTNER"})),
            field(json!({"source": "PARTNER"})),
            false,
        ),
        (json!({"scopes": ["a"]}), json!({"scope": ["a"]}), false),
        (
            json!({}),
            json!({"revocationUrl": url, "authorizationUrl": url, "deviceAuthorizationUrl": url}),
            false,
        ),
        (
            json!({}),
            json!({"issuerUrl": url, "options": {"note": 1}, "suspend": true, "consumers": {}}),
            false,
        ),
        (
            json!({}),
            json!({"target": {"name": "other"}, "refresh": {"before": "1m"}, "request": {"timeout": "9s"}}),
            false,
        ),
        (
            field(json!({})),
            field(json!({"authenticationResponsePath": "id"})),
            true,
        ),
        (json!({"scope": ["a"]}), json!({"scope": ["a", "b"]}), true),
        (json!({}), json!({"accessTokenUrl": url}), true),
        (json!({}), json!({"options": {"useBasicAuth": true}}), true),
        (json!({}), json!({"target": {"template": {"a": "b"}}}), true),
        (
            json!({}),
            json!({"refresh": {"assumedLifetime": "1m"}}),
            true,
        ),
        (
            json!({}),
            json!({"request": {"tokenParams": {"a": "b"}}}),
            true,
        ),
        (
            json!({"accessTokenUrl": null, "issuerUrl": "https://a.example"}),
            json!({"accessTokenUrl": null, "issuerUrl": url}),
            true,
        ),
    ] {
        let is_same = digest_with(before).is_equivalent_to(&digest_with(after.clone()));
        assert_eq!(!is_same, outdates, "{after}");
    }
}

#[test]
fn version_1_tells_apart_what_it_always_did() {
    let with = digest_with(json!({"revocationUrl": "https://provider.example/revoke"}));
    let without = digest_with(json!({}));
    assert_ne!(with.v1, without.v1);
    assert_eq!((with.v2, without.v2), (Some(without.v1), None));
}
