//! What must hold after every test, whatever it was about.

use serde_json::json;

use super::{Scenario, secret::SecretText, status::Status};

pub async fn run(t: &Scenario) {
    let operators = t.operators();
    for operator in &operators {
        operator.finish().await;
    }

    for secret in t.secret_history.complete().await {
        t.credentials
            .add_from(&json!(SecretText::from(secret).data));
    }
    let versions = t.auth_history.complete().await;
    for version in &versions {
        t.credentials.add_from(&version.data["spec"]);
    }

    let mut statuses = Vec::new();
    for status in versions.iter().map(Status::of) {
        if let Some(rule) = status.broken_invariant() {
            panic!("a status broke an invariant, as {rule}: {status}");
        }
        statuses.push(status.to_string());
    }

    t.credentials
        .assert_absent_from("a status", &statuses.join("\n"));
    t.credentials
        .assert_absent_from("an Event", &format!("{:#}", json!(t.events().await)));
    for operator in &operators {
        let log = operator.log();
        assert!(!log.contains("panicked at"), "the operator panicked");
        t.credentials.assert_absent_from("the log", &log);
        t.credentials
            .assert_absent_from("the metrics", &operator.scraped_metrics());
    }
}

/// Prints what is needed to understand a failed test.
pub async fn explain_failure(t: &Scenario) {
    eprintln!("\n-- namespace {}", t.namespace());
    if let Ok(auths) = t
        .cluster
        .auths()
        .list(&kube::api::ListParams::default())
        .await
    {
        for auth in auths.iter().take(5) {
            eprintln!(
                "-- status of {}: {}",
                kube::ResourceExt::name_any(auth),
                auth.data["status"]
            );
        }
    }
    for call in t.api_calls().iter().filter(|call| call.code == 403).take(5) {
        eprintln!("-- forbidden: {} {}", call.verb, call.uri);
    }
    for operator in t.operators() {
        eprintln!("-- the end of the operator's log:\n{}", operator.log_tail());
    }
}
