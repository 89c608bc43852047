use jiff::Timestamp;
use serde_json::{Value, json};

use super::desired::{DesiredState, Group, PatchDecision, annotation};
use super::error::{ConsumerError, ReportedErrors};
use super::usage;
use crate::api::Consumers;
use crate::state::TokenChange;

const EARLIER: &str = "2030-01-01T11:00:00.000Z";
const HANDOVER: &str = "2030-01-01T12:00:00.000Z";
const LATER: &str = "2030-01-01T12:00:01.000Z";

fn restart(name: &str) -> Consumers {
    serde_json::from_value(json!({"restart": [{"kind": "Deployment", "name": name}]})).unwrap()
}

/// Whether the Deployment `web` is rolled, when the token change was made to `named`.
fn is_rolled(named: &str, is_first: bool, created: &str, stamp: Option<&str>) -> bool {
    let at: Timestamp = HANDOVER.parse().unwrap();
    let desired = DesiredState {
        consumers: restart("web"),
        secret: "token".into(),
        annotation: annotation("app"),
        change: Some(TokenChange::new(&restart(named), is_first, at)),
        published_by: at,
    };
    let workload = json!({
        "metadata": {"creationTimestamp": created},
        "spec": {"template": {
            "metadata": {"annotations": {annotation("app"): stamp, annotation("other"): HANDOVER}},
            "spec": {"volumes": [{"secret": {"secretName": "token"}}]},
        }},
    });
    let decision = desired.decide(
        desired.groups().next().unwrap(),
        &serde_json::from_value(workload).unwrap(),
    );
    matches!(decision, PatchDecision::Patch(_))
}

#[test]
fn a_workload_is_rolled_only_if_it_runs_with_an_older_token() {
    assert!(
        is_rolled("web", false, EARLIER, None),
        "it predates the token"
    );
    assert!(
        is_rolled("web", false, EARLIER, Some(EARLIER)),
        "it was rolled for the one before"
    );
    assert!(
        is_rolled("web", true, EARLIER, Some(EARLIER)),
        "the resource was deleted and made again"
    );
    assert!(
        !is_rolled("web", false, EARLIER, Some(HANDOVER)),
        "it was rolled for this one"
    );
    assert!(
        !is_rolled("web", false, LATER, None),
        "it began with this one"
    );
    assert!(
        !is_rolled("web", true, EARLIER, None),
        "it was waiting for the first"
    );
    assert!(
        !is_rolled("api", false, EARLIER, None),
        "it was listed after the token came"
    );
}

#[test]
fn every_way_to_use_a_secret_counts_but_only_volumes_are_mounts() {
    let variable =
        json!([{"env": [{"value": "x"}, {"valueFrom": {"secretKeyRef": {"name": "token"}}}]}]);
    let cases: [(Value, bool, bool); 6] = [
        (
            json!({"volumes": [{"secret": {"secretName": "token"}}]}),
            true,
            true,
        ),
        (
            json!({"volumes": [{"projected": {"sources": [{"secret": {"name": "token"}}]}}]}),
            true,
            true,
        ),
        (json!({"containers": variable}), false, true),
        (json!({"initContainers": variable}), false, true),
        (
            json!({"containers": [{"envFrom": [{"secretRef": {"name": "token"}}]}]}),
            false,
            true,
        ),
        (
            json!({"volumes": [{"name": "token", "configMap": {"name": "token"}}]}),
            false,
            false,
        ),
    ];
    for (spec, is_mounted, is_used) in cases {
        assert_eq!(
            (usage::mounts(&spec, "token"), usage::uses(&spec, "token")),
            (is_mounted, is_used),
            "{spec}"
        );
        assert!(!usage::uses(&spec, "another"), "{spec}");
    }
}

#[test]
fn long_names_give_valid_and_distinct_annotations() {
    let valid =
        regex::Regex::new("^token.destinationauth.dev/[a-z0-9][-_.A-Za-z0-9]{0,61}[A-Za-z0-9]$")
            .unwrap();
    let keys: std::collections::BTreeSet<_> = (2..=247)
        .map(|length| annotation(&"a".repeat(length)))
        .collect();
    assert_eq!(keys.len(), 246);
    assert_eq!(keys.iter().find(|key| !valid.is_match(key)), None);
}

#[test]
fn an_error_is_reported_once_until_it_has_cleared() {
    let refused = |cause| ConsumerError::refused(Group::Mounts, cause);
    let mut reported = ReportedErrors::default();
    let mut reasons = |found: &[ConsumerError], is_complete| {
        reported
            .update(found, is_complete)
            .into_iter()
            .map(|event| event.reason.to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        reasons(&[refused("pod a"), refused("pod b")], true),
        "ConsumersForbidden"
    );
    assert_eq!(reasons(&[], false), "");
    assert_eq!(reasons(&[refused("pod c")], true), "");
    assert_eq!(reasons(&[], true), "ConsumersReached");
    assert_eq!(reasons(&[], true), "");
    assert_eq!(reasons(&[refused("pod a")], true), "ConsumersForbidden");
}
