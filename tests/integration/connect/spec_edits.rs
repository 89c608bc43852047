//! Which edits of a spec need a connected account to consent again.

use super::{consent, link, scripted_code_grant, serve, visitor::Visitor};
use crate::support::*;

async fn rotating_provider(t: &Scenario) -> Provider {
    let provider = t.provider().await;
    provider
        .respond(|request| request.token(json!({"refresh_token": refresh_token(request.number)})));
    provider
}

#[test]
#[ignore = "needs the servers"]
fn a_scope_that_is_added_is_named_until_a_new_consent_covers_it() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = rotating_provider(t).await;
        let auth = t
            .apply(scripted_code_grant(
                &provider,
                json!({"scope": ["orders.read"]}),
            ))
            .await;
        consent(t, &auth).await;
        auth.ready().await;

        auth.change(json!({"scope": ["orders.read", "orders.write"]}))
            .await;

        let status = auth.warns("AwaitingConsent").await;
        assert_contains(&status.message("Renewable"), "orders.write");
        assert_contains(&t.warning("ScopeNotGranted").await, "orders.write");
        auth.ready().await;

        consent(t, &auth).await;
        auth.until("Renewable", |status| status.is("Renewable"))
            .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_edit_of_a_description_or_of_the_revocation_url_needs_no_request_and_no_consent() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = rotating_provider(t).await;
        let described = |text: &str| {
            let field = json!({"name": "account", "isRequired": true, "source": "CUSTOMER", "description": text});
            json!({"authenticationDataFields": [field]})
        };
        let changes = merged(
            described("Your account"),
            json!({"revocationUrl": provider.url("/revoke")}),
        );
        let auth = t.apply(scripted_code_grant(&provider, changes)).await;
        let visitor = Visitor::new(t);
        let authorization = visitor
            .begin(&link(t, &auth).await, &[("account", "acme")])
            .await;
        visitor
            .follow_callback(&authorization.callback("code=planted-code"))
            .await;
        auth.ready().await;

        for edit in [
            described("The name of your account"),
            json!({"revocationUrl": provider.url("/v2/revoke")}),
        ] {
            auth.change(edit).await;
            t.wait_until_idle().await;

            let status = auth.until("observed", |_| true).await;
            assert!(status.is("Ready") && status.is("Renewable"), "{status}");
            assert_eq!(provider.requests().len(), 1);
        }
        assert!(auth.refresh().await.is("Renewable"));
        assert_eq!(
            provider.request(2).await.form()["refresh_token"],
            refresh_token(1)
        );
    });
}
