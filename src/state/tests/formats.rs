//! What an earlier release stored must still open whole. `tests/formats/` holds what each format's
//! first release wrote to a real cluster. Never edit those files: add one for a new format.

use k8s_openapi::api::core::v1::Secret;
use serde_json::Value;

use crate::oauth::{InputSecrets, Sources};
use crate::state::desired_secret::DesiredSecret;
use crate::state::resource::Resource;
use crate::state::secret::{Content, StoredSecret};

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
    let effective = Sources::new(&spec, "default", &InputSecrets::new())
        .resolve()
        .unwrap();

    let token_secret = StoredSecret::from(secret("token"));
    let Content::Token(token) = &token_secret.content else {
        panic!("the token does not open")
    };
    assert!(token.is_current(&resource.spec_digest, &effective));
    assert!(DesiredSecret::token(&resource, spec.target(), token, Some(&token_secret)).is_stored());

    let grant_secret = StoredSecret::from(secret("grant"));
    let Content::Grant(grant) = &grant_secret.content else {
        panic!("the grant does not open")
    };
    let refresh_token = grant.refresh_token.as_ref().unwrap();
    assert_eq!(refresh_token.token.expose(), "refresh-1");
    assert!(refresh_token.binding.allows(
        &effective,
        &spec.access_token_url.as_ref().unwrap().parse().unwrap()
    ));
    assert_eq!(
        DesiredSecret::grant(&resource, grant.clone(), Some(&grant_secret))
            .into_secret()
            .data,
        secret("grant").data
    );
}
