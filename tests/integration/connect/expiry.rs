//! Links and sign-ins last too long to wait for, so these tests move their dates in the grant Secret.

use super::{link, scripted_code_grant, serve, visitor::Visitor};
use crate::support::*;

/// Rewrites the grant Secret as the operator would, since any other edit is undone.
async fn expire(t: &Scenario, pointer: &str) {
    let mut data = t.secret("app-grant").await.unwrap().data;
    let mut state: Value = serde_json::from_str(&data["state"]).unwrap();
    state["consent"].pointer_mut(pointer).unwrap()["expiresAt"] = json!("2020-01-01T00:00:00Z");
    data.insert("state".into(), state.to_string());
    data.remove("checksum");
    data.insert("checksum".into(), checksum(&data));
    t.write_secret("app-grant", json!({}), json!(data)).await;
}

#[test]
#[ignore = "needs the servers"]
fn what_has_expired_is_refused_even_before_the_reconciler_removes_it() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let auth = t
            .apply(scripted_code_grant(&t.provider().await, json!({})))
            .await;
        let (old_link, visitor) = (link(t, &auth).await, Visitor::new(t));
        let callback = visitor
            .begin(&old_link, &[])
            .await
            .callback("code=planted-code");
        auth.change(json!({"suspend": true})).await;
        auth.fails("Suspended").await;
        visitor
            .get(&callback)
            .await
            .assert(409, "This connection is not ready");

        expire(t, "/authorizations/0").await;
        visitor
            .get(&callback)
            .await
            .assert(400, "This sign-in is no longer valid");
        visitor
            .get(&old_link)
            .await
            .assert(409, "This connection is not ready");
        expire(t, "/link").await;
        visitor
            .get(&old_link)
            .await
            .assert(404, "This link does not work");

        auth.change(json!({"suspend": null})).await;
        let grant = t
            .secret_with("app-grant", |grant| grant["consentUrl"] != old_link)
            .await;
        assert!(!grant["state"].contains("verifier"));
        visitor
            .get(&link(t, &auth).await)
            .await
            .assert(200, "Connect your account");
    });
}
