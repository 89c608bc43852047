//! Which keys the token Secret holds, and what is said when a template finds no value for its key.

use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn the_secret_holds_only_the_listed_keys_and_a_restart_causes_no_request() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            request.token(json!({"id_token": "planted-identity", "scope": "read"}))
        });
        let template = json!({"TOKEN": "{{ authData.accessToken }}"});
        let cases = [
            (
                "header",
                json!({"keys": ["authorization"]}),
                json!({"authorization": "Bearer planted-access-1"}),
            ),
            (
                "identity",
                json!({"keys": ["idToken", "scope"]}),
                json!({"idToken": "planted-identity", "scope": "read"}),
            ),
            (
                "template",
                json!({"keys": [], "template": template}),
                json!({"TOKEN": "planted-access-3"}),
            ),
        ];
        for (name, target, expected) in &cases {
            let auth = t
                .apply_as(name, provider.spec(json!({"target": target})))
                .await;
            assert_eq!(json!(auth.ready().await.data), *expected);
        }

        t.operator().restart().await;
        t.wait_until_idle().await;

        assert_eq!(provider.requests().len(), cases.len());
        for (name, _, expected) in &cases {
            assert_eq!(json!(t.auth(name).ready().await.data), *expected);
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_edit_of_the_list_adds_and_removes_keys() {
    scenario(async |t| {
        let auth = t.apply(t.provider().await.spec(json!({}))).await;
        let usual: Vec<_> = auth.ready().await.data.into_keys().collect();

        auth.change(json!({"target": {"keys": ["accessToken", "expiresAt"]}}))
            .await;
        let listed: Vec<_> = auth.ready().await.data.into_keys().collect();
        assert_eq!(listed, ["accessToken", "expiresAt"]);

        auth.change(json!({"target": {"keys": null}})).await;
        assert_eq!(
            auth.ready().await.data.into_keys().collect::<Vec<_>>(),
            usual
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_value_that_a_renewal_leaves_out_is_named_in_status_and_in_an_event() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| match request.number {
            2 => request.token(json!({})),
            _ => request.token(json!({"id_token": "planted-identity"})),
        });
        let template = json!({"id_token": "{{ response.body.id_token }}"});
        let auth = t
            .apply(provider.spec(json!({"target": {"template": template}})))
            .await;
        assert_eq!(auth.ready().await["id_token"], "planted-identity");

        let status = auth.refresh().await;

        assert_contains(&status.message("Ready"), "id_token");
        assert_contains(&t.warning("ValueMissing").await, "id_token");
        let renewed = auth.ready().await;
        assert_eq!(renewed.access_token(), "planted-access-2");
        assert!(renewed.data.contains_key("id_token"));

        let status = auth.refresh().await;
        assert!(!status.message("Ready").contains("id_token"), "{status}");
    });
}
