//! What an earlier release stored must still open whole. `tests/formats/` holds what each format's
//! first release wrote to a real cluster. Never edit those files: add one for a new format.

use k8s_openapi::api::core::v1::Secret;
use serde_json::Value;

use super::{Content, Draft, StoredSecret};
use crate::controller::Resource;
use crate::oauth::{Config, Entered, InputSecrets};

#[test]
fn format_1_opens_whole_and_needs_no_request_or_write() {
    let stored: Value =
        serde_json::from_str(include_str!("../../../tests/formats/1.json")).unwrap();
    let secret = |name: &str| serde_json::from_value::<Secret>(stored[name].clone()).unwrap();
    let resource = Resource::decode(
        serde_json::from_value(stored["resource"].clone()).unwrap(),
        None,
    );
    let spec = resource.spec.clone().unwrap();
    let config = Config::resolve(
        spec.clone(),
        "default",
        &InputSecrets::new(),
        &Entered::default(),
    )
    .unwrap();

    let token_secret = StoredSecret::from(secret("token"));
    let Content::Token(token) = &token_secret.content else {
        panic!("the token does not open")
    };
    assert!(token.is_for_spec(&resource.spec_digest) && token.is_for_inputs(config.digest()));
    assert!(Draft::token(&resource, spec.target(), token, Some(&token_secret)).is_stored());

    let grant_secret = StoredSecret::from(secret("grant"));
    let Content::Grant(grant) = &grant_secret.content else {
        panic!("the grant does not open")
    };
    let chain = grant.chain.as_ref().unwrap();
    assert_eq!(chain.token.expose(), "refresh-1");
    assert!(chain.audience.admits(
        &config,
        &spec.access_token_url.as_ref().unwrap().parse().unwrap()
    ));
    assert_eq!(
        Draft::grant(&resource, grant.clone(), Some(&grant_secret))
            .into_secret()
            .data,
        secret("grant").data
    );
}
