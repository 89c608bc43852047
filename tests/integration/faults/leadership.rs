//! Two replicas and one Lease.

use std::time::Duration;

use k8s_openapi::api::coordination::v1::Lease;

use super::{
    relay::{Connections, Relay},
    *,
};

pub fn elected(launch: Launch) -> Launch {
    launch.flag("--leader-elect")
}

async fn holder(t: &Scenario) -> Option<String> {
    t.cluster
        .api::<Lease>()
        .get("destination-auth")
        .await
        .unwrap()
        .spec?
        .holder_identity
}

pub async fn until_role(role: &str, readiness: impl AsyncFn() -> Result<String, String>) {
    eventually(role, async || {
        let answer = readiness().await.unwrap_or_else(|error| error);
        if answer.contains(role) {
            Ok(())
        } else {
            Err(answer)
        }
    })
    .await;
}

#[test]
#[ignore = "needs the servers"]
fn a_standby_is_ready_and_idle_and_is_handed_the_lease_once_the_last_response_is_stored() {
    scenario_without_operator(async |t| {
        let leader = t.start_operator(elected(Launch::usual())).await;
        let standby = t.start_operator(elected(Launch::usual())).await;
        assert_eq!(standby.get("/readyz").await.unwrap(), "standby\n");
        let first_holder = holder(t).await;
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::from_secs(3)).await;
        let auth = t.apply(spec).await;

        provider.request(1).await;
        assert!(leader.terminate().await.success());

        assert_ne!(holder(t).await, first_holder, "the Lease was left to lapse");
        until_role("leading", async || standby.get("/readyz").await).await;
        auth.refresh().await;
        assert_eq!(provider.requests().len(), 2);
        assert_unbroken_rotation(&provider);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_slow_provider_does_not_hold_up_the_handover_and_its_response_is_still_stored() {
    scenario_without_operator(async |t| {
        let leader = t.start_operator(elected(Launch::usual())).await;
        t.start_operator(elected(Launch::usual())).await;
        let (slow, spec) = rotating(t, LONG_LIFETIME, Duration::from_secs(22)).await;
        let auth = t.apply(spec).await;
        slow.request(1).await;

        let meanwhile = async {
            pause(1).await;
            t.apply_as("other", t.provider().await.spec(json!({})))
                .await
                .ready()
                .await;
            assert_eq!(
                auth.refresh_token().await,
                None,
                "the handover waited for the slow response"
            );
        };
        let (exit, ()) = tokio::join!(leader.terminate(), meanwhile);

        assert!(exit.success());
        auth.ready().await;
        assert_unbroken_rotation(&slow);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_leader_frozen_past_its_lease_still_stores_the_response_that_was_on_its_way() {
    scenario_without_operator(async |t| {
        let old = t.start_operator(elected(Launch::usual())).await;
        t.start_operator(elected(Launch::usual())).await;
        let (provider, spec) = rotating(t, LONG_LIFETIME, Duration::from_secs(2)).await;
        let auth = t
            .apply(merged(spec, json!({"request": {"timeout": "8s"}})))
            .await;

        provider.request(1).await;
        old.signal("STOP");
        assert_contains(
            &auth.warns("ProviderUnavailable").await.message("Renewable"),
            "Another operator process",
        );
        old.signal("CONT");

        auth.ready().await;
        until_role("standby", async || old.get("/readyz").await).await;
        auth.refresh().await;
        assert_unbroken_rotation(&provider);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_leader_that_is_cut_off_stops_asking_stays_live_and_resumes() {
    scenario_without_operator(async |t| {
        let relay = Relay::start(t).await;
        let operator = t.start_operator(elected(relay.launch())).await;
        let provider = t.provider().await;
        provider.respond(|request| request.token(json!({"expires_in": 4})));
        t.apply(provider.spec(json!({}))).await.ready().await;

        relay.cut(Connections::All);
        until_role("503", async || operator.get("/readyz").await).await;
        pause(1).await;
        let asked = provider.requests().len();
        pause(6).await;
        assert_eq!(provider.requests().len(), asked);
        assert!(operator.get("/livez").await.is_ok());

        relay.cut(Connections::None);
        provider.request(asked + 1).await;
    });
}

#[test]
#[ignore = "needs the servers"]
fn one_renewal_of_the_lease_that_hangs_does_not_end_the_leadership() {
    scenario_without_operator(async |t| {
        let relay = Relay::start(t).await;
        let operator = t.start_operator(elected(relay.launch())).await;
        // Then the watches have a connection each, and the Lease has the only other.
        relay.cut(Connections::Existing);
        relay.until_more_connect(5).await;
        pause(3).await;

        relay.stall(Connections::Existing);
        pause(13).await;

        assert_contains(&operator.log(), "the request timed out");
        assert!(!operator.log().contains("lost the Lease"));
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_process_with_the_holders_identity_takes_the_lease_back_ahead_of_a_standby() {
    scenario_without_operator(async |t| {
        let named = |name: &str| elected(Launch::usual()).flag(&format!("--identity={name}"));
        let leader = t.start_operator(named("first-pod")).await;
        let standby = t.start_operator(named("second-pod")).await;
        let auth = t.apply(t.provider().await.spec(json!({}))).await;
        auth.ready().await;

        leader.kill().await;
        // If both had to see the Lease lapse, this head start would give it to the standby.
        pause(4).await;
        leader.start().await;

        auth.refresh().await;
        assert_eq!(leader.get("/readyz").await.unwrap(), "leading\n");
        assert_eq!(standby.get("/readyz").await.unwrap(), "standby\n");
        assert_contains(&holder(t).await.unwrap(), "first-pod");
    });
}
