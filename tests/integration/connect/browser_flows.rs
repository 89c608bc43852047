//! From a link to a token, in a real browser.

use super::{chromium::Chromium, keycloak_code_grant, link, serve};
use crate::support::*;

#[test]
#[ignore = "needs the servers and Chromium"]
fn a_link_leads_through_fields_and_sign_in_to_a_token_that_renews_with_rotation() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let realm = t.realm(SHORT_LIFETIME).await;
        let changes = json!({
            "authenticationDataFields": [
                {"name": "account", "title": "Account", "source": "CUSTOMER", "isRequired": true},
                {"name": "region", "title": "Region", "enum": ["eu", "us"], "default": "eu"},
            ],
            "target": {"template": {"account": "{{ authData.account }} in {{ authData.region }}"}},
        });
        let auth = t.apply(keycloak_code_grant(&realm, changes)).await;
        auth.fails("AwaitingConsent")
            .await
            .assert_stalled_on("consentUrl");
        let link = link(t, &auth).await;
        t.credentials.add("planted-account");

        let browser = Chromium::start(t).await;
        browser.open(&link).await;
        let text = browser.see("Connect your account").await;
        for part in [
            &format!("{}/app", t.namespace()),
            realm.url().split('/').nth(2).unwrap(),
            "openid",
        ] {
            assert_contains(&text, part);
        }
        browser.fill("Account", "planted-account").await;
        browser.fill("Region", "us").await;
        browser.proceed().await;
        browser.sign_in(USERNAME, PASSWORD).await;
        browser.see("Connected").await;
        browser.open(&link).await;
        browser.see("This link does not work").await;
        drop(browser);

        auth.ready().await;
        let first = auth.refresh_token().await;
        let token = auth.token(6).await;
        assert_eq!(token["account"], "planted-account in us");
        assert_eq!(
            realm.owner_of(token.access_token()).await.as_deref(),
            Some(USERNAME)
        );
        assert_ne!(auth.refresh_token().await, first);
        assert_eq!(
            (
                realm.count("CODE_TO_TOKEN").await,
                realm.count("REFRESH_TOKEN_ERROR").await
            ),
            (1, 0)
        );
    });
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn a_restart_loses_no_sign_in_and_a_revoked_refresh_token_brings_a_new_link() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let realm = t.realm(LONG_LIFETIME).await;
        let auth = t.apply(keycloak_code_grant(&realm, json!({}))).await;
        let first_link = link(t, &auth).await;
        let browser = Chromium::start(t).await;
        browser.open(&first_link).await;
        browser.proceed().await;
        browser.reach_keycloak().await;

        t.operator().kill().await;
        t.operator().start().await;
        browser.sign_in(USERNAME, PASSWORD).await;
        browser.see("Connected").await;
        let first = auth.ready().await;

        realm.sign_everyone_out().await;
        auth.refresh().await;
        assert!(auth.warns("AwaitingConsent").await.is("Ready"));
        assert_eq!(auth.ready().await.access_token(), first.access_token());
        let second_link = link(t, &auth).await;
        assert_ne!(second_link, first_link);

        browser.open(&second_link).await;
        browser.proceed().await;
        browser.sign_in(USERNAME, PASSWORD).await;
        browser.see("Connected").await;
        auth.until("renewable", |status| status.is("Renewable"))
            .await;
        assert_eq!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .as_deref(),
            Some(USERNAME)
        );
    });
}

#[test]
#[ignore = "needs the servers and Chromium"]
fn the_password_grant_works_from_the_page_alone_after_a_wrong_password() {
    scenario_without_operator(async |t| {
        serve(t, Launch::usual()).await;
        let realm = t.realm(LONG_LIFETIME).await;
        let changes = json!({
            "grant": "OAUTH2_PASSWORD",
            "authDataFrom": null,
            "clientId": PUBLIC_CLIENT_ID,
            "clientAuthentication": {"method": "None"},
        });
        let auth = t.apply(merged(realm.spec(json!({})), changes)).await;
        t.credentials.add("planted-wrong-password");
        let browser = Chromium::start(t).await;
        browser.open(&link(t, &auth).await).await;
        let enter = async |password| {
            browser.see("Connect your account").await;
            let hidden = browser
                .run(
                    "return document.querySelector('[type=password]').name",
                    json!([]),
                )
                .await;
            assert_eq!(hidden.unwrap(), "field.password");
            browser.fill("Username", USERNAME).await;
            browser.fill("Password", password).await;
            browser.proceed().await;
        };

        enter("planted-wrong-password").await;
        assert_contains(&browser.see("Not connected").await, "invalid_grant");
        assert!(!t.secret("app-grant").await.unwrap()["state"].contains("planted-wrong-password"));
        browser.proceed().await;
        enter(PASSWORD).await;
        browser.see("Connected").await;

        auth.ready().await;
        auth.refresh().await;
        assert_eq!(
            realm
                .owner_of(auth.token(2).await.access_token())
                .await
                .as_deref(),
            Some(USERNAME)
        );
        assert_eq!(realm.count("LOGIN_ERROR").await, 1);
    });
}
