use kube::api::{Patch, PatchParams};

use super::*;

async fn pod(t: &Scenario, name: &str, spec: Value) {
    create(t, "Pod", json!({"metadata": {"name": name}, "spec": spec})).await;
}

fn sync_mounts() -> Value {
    json!({"consumers": {"syncMounts": true}})
}

#[test]
#[ignore = "needs the servers"]
fn each_live_pod_that_mounts_the_secret_is_annotated_once_for_each_token() {
    scenario(async |t| {
        t.cluster.grant_option("syncMounts").await;
        let projected =
            json!([{"name": "all", "projected": {"sources": [{"secret": {"name": "app"}}]}}]);
        pod(t, "plain", mounting("app")).await;
        pod(t, "projected", pod_spec(json!({}), projected)).await;
        pod(t, "other", mounting("another")).await;
        pod(t, "variables", with_env_from(&["app"])).await;
        pod(t, "finished", mounting("app")).await;
        let finished = Patch::Merge(json!({"status": {"phase": "Succeeded"}}));
        api(t, "Pod")
            .patch_status("finished", &PatchParams::default(), &finished)
            .await
            .unwrap();

        let auth = t.apply(t.provider().await.spec(sync_mounts())).await;
        auth.ready().await;
        assert_eq!(patched(t).await, ["pods/plain", "pods/projected"]);
        let first = pod_stamp(t, "plain").await.unwrap();

        auth.refresh().await;
        let twice = [
            "pods/plain",
            "pods/plain",
            "pods/projected",
            "pods/projected",
        ];
        assert_eq!(patched(t).await, twice);
        let second = pod_stamp(t, "plain").await.unwrap();
        assert!(first.parse::<jiff::Timestamp>().unwrap() < second.parse().unwrap());

        pod(t, "newcomer", mounting("app")).await;
        t.operator().restart().await;
        assert_eq!(patched(t).await, twice);
    });
}

#[test]
#[ignore = "needs the servers"]
fn pods_beyond_the_first_page_of_a_list_are_reached() {
    scenario(async |t| {
        t.cluster.grant_option("syncMounts").await;
        for index in 0..101 {
            pod(t, &format!("a-{index}"), mounting("another")).await;
        }
        pod(t, "last", mounting("app")).await;

        t.apply(t.provider().await.spec(sync_mounts()))
            .await
            .ready()
            .await;

        assert_eq!(patched(t).await, ["pods/last"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn missing_permissions_give_one_warning_and_hold_up_no_renewal() {
    scenario(async |t| {
        pod(t, "plain", mounting("app")).await;
        let auth = t.apply(t.provider().await.spec(sync_mounts())).await;
        assert_contains(
            &first_note(t, "ConsumersForbidden").await,
            "rbac.syncMounts",
        );
        auth.refresh().await;
        auth.token(2).await;

        t.cluster.grant_option("syncMounts").await;

        first_note(t, "ConsumersReached").await;
        assert!(pod_stamp(t, "plain").await.is_some());
        assert_eq!(notes(t, "ConsumersForbidden").await.len(), 1);
    });
}
