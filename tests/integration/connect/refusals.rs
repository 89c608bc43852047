//! What status says when the provider refuses a consent or a renewal, or withholds the refresh token.

use super::{consent, link, scripted_code_grant, serve, visitor::Visitor};
use crate::support::{command::Shell, *};

#[test]
#[ignore = "needs the servers"]
fn a_renewal_that_is_refused_in_unknown_words_offers_a_link_and_keeps_the_refresh_token() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = t.provider().await;
        provider.respond(|request| {
            if request.number == 1 {
                return request.token(
                    json!({"refresh_token": refresh_token(1), "expires_in": SHORT_LIFETIME}),
                );
            }
            let errors = json!([{"field": "refresh_token", "code": "invalid"}]);
            Response::json(400, &json!({"message": "Bad Request", "errors": errors}))
        });
        let auth = t.apply(scripted_code_grant(&provider, json!({}))).await;
        consent(t, &auth).await;
        auth.ready().await;

        let status = auth
            .until("refused", |it| it["failedAttempts"].as_i64() > Some(0))
            .await;

        assert!(
            status.is_false_because("Renewable", "ProviderRejected"),
            "{status}"
        );
        assert_contains(&status.message("Renewable"), "Bad Request");
        assert_eq!(Visitor::new(t).get(&link(t, &auth).await).await.status, 200);
        auth.fails("ProviderRejected")
            .await
            .assert_stalled_on("Bad Request");
        assert_eq!(auth.refresh_token().await, Some(refresh_token(1)));

        provider.respond(|request| request.token(json!({})));
        assert!(auth.refresh().await.is("Ready"));
        assert_eq!(
            provider.requests().pop().unwrap().form()["refresh_token"],
            refresh_token(1)
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refused_authorization_request_reaches_status_and_an_event() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let auth = t
            .apply(scripted_code_grant(&t.provider().await, json!({})))
            .await;
        let visitor = Visitor::new(t);
        let authorization = visitor.begin(&link(t, &auth).await, &[]).await;

        let callback =
            authorization.callback("error=invalid_scope&error_description=Unknown+scope");
        visitor.get(&callback).await;

        assert_contains(&t.warning("ConsentFailed").await, "invalid_scope");
        auth.until("explained", |status| {
            status.message("Ready").contains("invalid_scope")
        })
        .await;
        let output = Shell::new(t).run(&binary(), &["status", "app"], "").await;
        assert_contains(&output.stdout, "invalid_scope");
    });
}

#[test]
#[ignore = "needs the servers"]
fn offline_access_that_is_asked_for_and_dropped_points_to_the_prompt_parameter() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"scope": "openid"})));
        let scopes = json!({"scope": ["openid", "offline_access"]});
        let auth = t.apply(scripted_code_grant(&provider, scopes)).await;

        consent(t, &auth).await;

        auth.ready().await;
        let status = auth.warns("AwaitingConsent").await;
        assert_contains(&status.message("Renewable"), "prompt: consent");
    });
}
