//! The newest refresh token is found in any response, and a used one is never sent.

use crate::faults::request_refresh;
use crate::support::*;

/// Asserts that the refresh token of a renewal is stored and used, when `shape` makes its response.
async fn assert_successor_is_kept(t: &Scenario, changes: Value, shape: fn(Value) -> Response) {
    let rotation = Rotation::strict(t).await;
    rotation.shape(move |number, body| match number {
        2 => shape(body),
        _ => Response::json(200, &body),
    });
    let auth = t.apply(rotation.spec(changes)).await;
    auth.ready().await;

    auth.refresh().await;

    assert_ne!(auth.refresh_token().await, Some(refresh_token(1)));
    rotation.assert_renews(&auth).await;
    assert!(t.operator().terminate().await.success());
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_is_kept_from_a_body_that_never_ends() {
    scenario(async |t| {
        let changes = json!({"request": {"timeout": "4s"}});
        assert_successor_is_kept(t, changes, |body| Response::json(200, &body).unfinished()).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_is_kept_beside_a_field_that_is_nested_too_deeply() {
    scenario(async |t| {
        assert_successor_is_kept(t, json!({}), |body| {
            let nested = (0..200).fold(json!(1), |inner, _| json!([inner]));
            Response::json(200, &merged(json!({"profile": nested}), body))
        })
        .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_is_kept_beside_a_null_error() {
    scenario(async |t| {
        assert_successor_is_kept(t, json!({}), |body| {
            Response::json(
                200,
                &json!({"error": null, "refresh_token": body["refresh_token"]}),
            )
        })
        .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_refresh_token_is_kept_beside_a_captured_field_that_is_too_large_to_store() {
    scenario(async |t| {
        let field = json!({"name": "profile", "authenticationResponsePath": "profile"});
        // The list is 900 kB in the response. Stored as text, its quotes are escaped and it passes 1 MiB.
        assert_successor_is_kept(t, json!({"authenticationDataFields": [field]}), |body| {
            Response::json(200, &merged(body, json!({"profile": vec!["x"; 225_000]})))
        })
        .await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_renewal_may_put_at_the_top_level_what_the_paths_expect_nested() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        rotation.shape(|number, body| match number {
            1 => Response::json(200, &json!({"user": body})),
            _ => Response::json(200, &body),
        });
        let paths = json!({
            "accessTokenResponsePath": "user.access_token",
            "refreshTokenResponsePath": "user.refresh_token",
        });
        let auth = t.apply(rotation.spec(paths)).await;
        auth.ready().await;

        auth.refresh().await;

        assert_eq!(auth.refresh_token().await, Some(refresh_token(2)));
        assert_eq!(auth.ready().await.access_token(), "planted-access-2");
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_copy_of_the_stored_token_that_reaches_the_input_after_its_use_is_ignored() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        auth.ready().await;
        let copy = auth.refresh_token().await;
        auth.refresh().await;

        t.input("consent", json!({"refreshToken": copy})).await;
        t.wait_until_idle().await;

        rotation.assert_renews(&auth).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_supplied_token_is_not_sent_again_after_the_grant_secret_is_deleted_unseen() {
    scenario(async |t| {
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        auth.ready().await;
        t.operator().terminate().await;
        t.delete_secret("app-grant").await;

        request_refresh(&auth).await;
        t.operator().start().await;

        let message = auth.warns("AwaitingConsent").await.message("Renewable");
        t.wait_until_idle().await;
        assert_eq!(rotation.provider.requests().len(), 1);
        assert_contains(&message, "has been used");
        assert_contains(&message, "app-grant");
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_access_token_that_is_traded_for_the_next_is_still_the_newest_after_an_outage() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| match request.number {
            2 => Response::text(503, "Down"),
            _ => request.token(json!({})),
        });
        t.input("seed", json!({"accessToken": "planted-seed"}))
            .await;
        let custom = json!({
            "urlBasedDestination": {"url": pebble(&provider.url("/token"))},
            "httpTemplate": {
                "httpMethod": "POST",
                "contentType": "application/x-www-form-urlencoded",
                "requestBody": pebble("token={{ authData.accessToken }}"),
            },
        });
        let changes = json!({"accessTokenUrl": null, "accessTokenRequest": custom, "authDataFrom": inputs(&["seed"])});
        let auth = t.apply(provider.spec(changes)).await;
        auth.ready().await;

        auth.refresh().await;

        provider.request(3).await;
        let sent: Vec<_> = provider
            .requests()
            .iter()
            .map(|it| it.form()["token"].clone())
            .collect();
        assert_eq!(
            sent,
            ["planted-seed", "planted-access-1", "planted-access-1"]
        );
    });
}
