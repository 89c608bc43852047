//! `refresh.reuseGracePeriod`: a response that is lost costs no grant.

use std::time::Duration;

use k8s_openapi::api::rbac::v1::Role;
use kube::api::PostParams;

use super::{
    leadership::{elected, until_role},
    *,
};
use crate::accounts::platform::Platform;

/// A connected resource. The provider takes these many seconds for its second and its third response.
async fn connected(t: &Scenario, grace_period: u64, delays: [u64; 2]) -> (Rotation, Auth<'_>) {
    let rotation = Rotation::with_grace_period(t, grace_period).await;
    rotation.shape(move |number, body| {
        let delay = match number {
            2 | 3 => delays[number - 2],
            _ => 0,
        };
        Response::json(200, &body).after(Duration::from_secs(delay))
    });
    let refresh = json!({"reuseGracePeriod": format!("{grace_period}s")});
    let auth = t.apply(rotation.spec(json!({"refresh": refresh}))).await;
    auth.ready().await;
    (rotation, auth)
}

async fn assert_recovers(t: &Scenario, rotation: &Rotation, auth: &Auth<'_>) {
    rotation.provider.request(3).await;
    rotation.assert_not_revoked();
    t.secret_with("app", |it| it.access_token() == "planted-access-3")
        .await;
    rotation.assert_renews(auth).await;
    assert_eq!(rotation.provider.requests().len(), 4);
}

const NEVER: u64 = 3600;

#[test]
#[ignore = "needs the servers"]
fn a_response_that_never_comes_costs_no_grant() {
    scenario(async |t| {
        let (rotation, auth) = connected(t, 18, [NEVER, 0]).await;

        request_refresh(&auth).await;

        assert_recovers(t, &rotation, &auth).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_leader_that_is_killed_during_a_request_costs_no_grant() {
    scenario_without_operator(async |t| {
        let leader = t.start_operator(elected(Launch::usual())).await;
        t.start_operator(elected(Launch::usual())).await;
        let (rotation, auth) = connected(t, 30, [NEVER, 0]).await;
        request_refresh(&auth).await;
        rotation.provider.request(2).await;

        leader.kill().await;

        assert_recovers(t, &rotation, &auth).await;
    });
}

/// Limits the Role to resources of these names, or lifts the limit. With one, a list of them all never succeeds.
async fn limit_to_names(t: &Scenario, role: &str, names: &[&str]) {
    let roles = t.cluster.api::<Role>();
    let mut stored = roles.get(role).await.unwrap();
    for rule in stored.rules.iter_mut().flatten() {
        let mut resources = rule.resources.iter().flatten();
        if resources.any(|it| it == "destinationauths") {
            rule.resource_names = Some(names.iter().map(|&it| it.to_owned()).collect());
        }
    }
    let params = PostParams::default();
    roles.replace(role, &params, &stored).await.unwrap();
}

#[test]
#[ignore = "needs the servers"]
fn an_interrupted_request_is_repeated_however_long_the_lists_take() {
    scenario_without_operator(async |t| {
        let platform = Platform::start(t, 1).await;
        let tenant = &platform.tenants[0];
        let (own_rotation, own) = connected(t, 30, [NEVER, 0]).await;
        let rotation = Rotation::with_grace_period(tenant, 30).await;
        rotation.ignore_request(2);
        let refresh = json!({"refresh": {"reuseGracePeriod": "30s"}});
        platform.apply(rotation.spec(refresh)).await;
        let account = platform.account(json!({"authDataFrom": inputs(&["consent"])}));
        let account = tenant.apply(account).await;
        account.ready().await;
        let cases = [
            (t, "operator", &own_rotation, &own),
            (tenant, "platform", &rotation, &account),
        ];
        for (t, role, rotation, auth) in cases {
            limit_to_names(t, role, &["app", "crm"]).await;
            request_refresh(auth).await;
            rotation.provider.request(2).await;
        }

        t.operator().kill().await;
        t.operator().spawn();

        for (t, ..) in cases {
            t.secret_with("app", |it| it.access_token() == "planted-access-3")
                .await;
        }
        assert!(t.operator().get("/readyz").await.is_err());
        for (t, role, rotation, auth) in cases {
            limit_to_names(t, role, &[]).await;
            assert_recovers(t, rotation, auth).await;
            let labels = t.secret("app-grant").await.unwrap().metadata.labels;
            assert!(!labels.unwrap().contains_key("destinationauth.dev/attempt"));
        }
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_frozen_leader_does_not_overwrite_the_successor_that_replaced_its_own() {
    scenario_without_operator(async |t| {
        let leader = t.start_operator(elected(Launch::usual())).await;
        t.start_operator(elected(Launch::usual())).await;
        let (rotation, auth) = connected(t, 30, [2, 0]).await;
        request_refresh(&auth).await;
        rotation.provider.request(2).await;

        leader.signal("STOP");
        t.secret_with("app", |it| it.access_token() == "planted-access-3")
            .await;
        leader.signal("CONT");

        until_role("standby", async || leader.get("/readyz").await).await;
        pause(3).await;
        assert_eq!(auth.refresh_token().await, Some(refresh_token(3)));
        assert_recovers(t, &rotation, &auth).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_frozen_leader_that_wakes_during_the_repeated_request_costs_no_grant() {
    scenario_without_operator(async |t| {
        let leader = t.start_operator(elected(Launch::usual())).await;
        t.start_operator(elected(Launch::usual())).await;
        let (rotation, auth) = connected(t, 30, [2, 4]).await;
        request_refresh(&auth).await;
        rotation.provider.request(2).await;

        leader.signal("STOP");
        rotation.provider.request(3).await;
        leader.signal("CONT");

        assert_recovers(t, &rotation, &auth).await;
    });
}
