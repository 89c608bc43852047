//! Events mark changes of state, and not routine.

use std::{collections::BTreeSet, time::Duration};

use crate::common::wait::{DEADLINE, poll};
use crate::support::*;

#[test]
#[ignore = "needs the servers"]
fn a_failure_and_the_recovery_from_it_are_events() {
    scenario(async |t| {
        let spec = t
            .provider()
            .await
            .spec(json!({"authDataFrom": inputs(&["client", "latecomer"])}));
        t.apply(spec).await;

        let failure = t.event("MissingInput").await;
        assert_eq!(failure.type_.as_deref(), Some("Warning"));
        assert_eq!(failure.regarding.unwrap().name.as_deref(), Some("app"));
        assert_contains(&failure.note.unwrap(), "latecomer");

        t.input("latecomer", json!({"region": "eu"})).await;
        assert_eq!(
            t.event("TokenIssued").await.type_.as_deref(),
            Some("Normal")
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn routine_renewals_are_not_events() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"expires_in": SHORT_LIFETIME})));
        let auth = t.apply(provider.spec(json!({}))).await;
        t.event("TokenIssued").await;
        t.wait_until_idle().await;
        let before = t.events().await;

        auth.tokens(provider.requests().len() + 2).await;

        assert_eq!(t.events().await, before);
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_inline_client_secret_works_with_one_warning() {
    scenario(async |t| {
        let provider = t.provider().await;
        let inline =
            json!({"authDataFrom": null, "clientId": "id", "clientSecret": "planted-inline"});
        let auth = t.apply(provider.spec(inline)).await;
        auth.ready().await;
        auth.refresh().await;
        t.operator().restart().await;
        t.wait_until_idle().await;

        assert_eq!(
            provider.request(1).await.form()["client_secret"],
            "planted-inline"
        );
        let mut warnings = t.events().await;
        warnings.retain(|event| event.type_.as_deref() == Some("Warning"));
        let [warning] = &warnings[..] else {
            panic!("expected one warning: {warnings:#?}")
        };
        assert_contains(warning.note.as_deref().unwrap(), "clientSecret");
        assert_eq!(warning.series, None);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_client_secret_that_is_corrected_at_once_causes_no_warning_of_an_outage() {
    scenario(async |t| {
        let provider = t.provider().await;
        provider.respond(|request| {
            if request.form()["client_secret"] == "planted-corrected" {
                request.token(json!({}))
            } else {
                Response::refusal("invalid_client", "Wrong secret")
            }
        });
        // The correction has to land in the second that must pass between two requests, and a busy
        // machine can miss that once.
        for name in ["first", "second", "third"] {
            t.input(name, json!({"clientSecret": "planted-mistyped"}))
                .await;
            let spec = provider.spec(json!({"authDataFrom": inputs(&["client", name])}));
            let auth = t.apply_as(&format!("{name}-app"), spec).await;
            poll(
                "the refusal",
                DEADLINE,
                Duration::from_millis(20),
                async || {
                    let status = auth.status().await;
                    if status.is("Stalled") {
                        Ok(())
                    } else {
                        Err(status.to_string())
                    }
                },
            )
            .await;

            t.input(name, json!({"clientSecret": "planted-corrected"}))
                .await;
            auth.ready().await;
        }

        t.wait_until_idle().await;
        let events = t.events().await.into_iter();
        let reasons: BTreeSet<_> = events.filter_map(|event| event.reason).collect();
        assert_eq!(Vec::from_iter(reasons), ["ProviderRejected", "TokenIssued"]);
    });
}
