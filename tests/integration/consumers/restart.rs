use super::*;

const NOTHING: [&str; 0] = [];
const WEB: &str = "deployments/web";

async fn workload(t: &Scenario, kind: &str, name: &str, pod: Value) {
    let labels = json!({"app": name});
    let spec = json!({"selector": {"matchLabels": labels}, "template": {"metadata": {"labels": labels}, "spec": pod}});
    create(
        t,
        kind,
        json!({"metadata": {"name": name, "labels": {"team": "shop"}}, "spec": spec}),
    )
    .await;
}

fn restart_web() -> Value {
    json!({"consumers": {"restart": [{"kind": "Deployment", "name": "web"}]}})
}

/// The operator's permissions, and a Deployment `web` that uses the token.
async fn prepare(t: &Scenario) -> Provider {
    t.cluster.grant_option("restart").await;
    workload(t, "Deployment", "web", with_env_from(&["app"])).await;
    t.provider().await
}

#[test]
#[ignore = "needs the servers"]
fn each_kind_is_restarted_by_name_or_label_for_every_token_but_the_first() {
    scenario(async |t| {
        let provider = prepare(t).await;
        let variable = json!({"name": "TOKEN", "valueFrom": {"secretKeyRef": {"name": "app", "key": "accessToken"}}});
        workload(
            t,
            "StatefulSet",
            "store",
            pod_spec(json!({"env": [variable]}), json!([])),
        )
        .await;
        workload(t, "DaemonSet", "agent", mounting("app")).await;
        workload(t, "Deployment", "unlisted", mounting("app")).await;
        let restart = json!([
            {"kind": "Deployment", "name": "web"},
            {"kind": "StatefulSet", "matchLabels": {"team": "shop"}},
            {"kind": "DaemonSet", "matchLabels": {"team": "shop"}},
            {"kind": "DaemonSet", "name": "agent"},
        ]);
        let auth = t
            .apply(provider.spec(json!({"consumers": {"restart": restart}})))
            .await;
        auth.ready().await;
        assert_eq!(patched(t).await, NOTHING);

        auth.refresh().await;

        assert_eq!(
            patched(t).await,
            ["daemonsets/agent", WEB, "statefulsets/store"]
        );
        let web = api(t, "Deployment").get("web").await.unwrap();
        let stamp = &web.data["spec"]["template"]["metadata"]["annotations"][STAMP];
        stamp.as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    });
}

#[test]
#[ignore = "needs the servers"]
fn nothing_but_a_different_token_restarts_a_workload() {
    scenario(async |t| {
        let provider = prepare(t).await;
        let auth = t.apply(provider.spec(restart_web())).await;
        auth.ready().await;
        auth.refresh().await;
        assert_eq!(patched(t).await, [WEB]);
        let calls = consumer_calls(t).len();

        t.delete_secret("app").await;
        t.secret_with("app", |_| true).await;
        auth.patch(json!({"metadata": {"labels": {"edited": "yes"}}}))
            .await;
        auth.change(json!({"target": {"labels": {"edited": "yes"}}}))
            .await;
        provider.respond(|request| {
            request.token(json!({"access_token": "planted-access-2", "expires_in": 7200}))
        });
        auth.refresh().await;
        t.secret_with("app", |secret| secret["expiresIn"] == "7200")
            .await;
        t.wait_until_idle().await;
        assert_eq!(consumer_calls(t).len(), calls);

        t.operator().restart().await;
        assert_eq!(patched(t).await, [WEB]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn adding_consumers_or_an_entry_restarts_no_workload_even_after_a_restart() {
    scenario(async |t| {
        let provider = prepare(t).await;
        workload(t, "Deployment", "api", mounting("app")).await;
        let auth = t.apply(provider.spec(json!({}))).await;
        auth.ready().await;
        auth.refresh().await;

        auth.change(restart_web()).await;
        auth.ready().await;
        t.operator().restart().await;
        assert_eq!(patched(t).await, NOTHING);
        assert_eq!(provider.requests().len(), 2);

        auth.refresh().await;
        assert_eq!(patched(t).await, [WEB]);
        let both =
            json!([{"kind": "Deployment", "name": "api"}, {"kind": "Deployment", "name": "web"}]);
        auth.change(json!({"consumers": {"restart": both}})).await;
        auth.ready().await;
        t.operator().restart().await;
        assert_eq!(patched(t).await, [WEB]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_rollout_that_the_last_process_never_made_is_made_by_the_next() {
    scenario(async |t| {
        workload(t, "Deployment", "web", mounting("app")).await;
        let by_label = json!([{"kind": "Deployment", "matchLabels": {"team": "shop"}}]);
        let auth = t
            .apply(
                t.provider()
                    .await
                    .spec(json!({"consumers": {"restart": by_label}})),
            )
            .await;
        // The missing permissions hold the operator between writing the Secret and patching.
        assert_contains(&first_note(t, "ConsumersForbidden").await, "rbac.restart");
        auth.refresh().await;
        t.operator().kill().await;
        pause(2).await;
        workload(t, "Deployment", "newcomer", mounting("app")).await;
        t.cluster.grant_option("restart").await;

        t.operator().start().await;

        assert_eq!(patched(t).await, [WEB]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_token_that_replaces_a_lost_secret_is_not_taken_for_the_first() {
    scenario(async |t| {
        t.apply(prepare(t).await.spec(restart_web()))
            .await
            .ready()
            .await;
        t.operator().terminate().await;
        t.delete_secret("app").await;

        t.operator().start().await;

        t.secret_with("app", |_| true).await;
        assert_eq!(patched(t).await, [WEB]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn two_resources_share_a_workload_without_undoing_each_other() {
    scenario(async |t| {
        t.cluster.grant_option("restart").await;
        workload(t, "Deployment", "web", with_env_from(&["app", "second"])).await;
        let provider = t.provider().await;
        for name in ["app", "second"] {
            let auth = t.apply_as(name, provider.spec(restart_web())).await;
            auth.ready().await;
            auth.refresh().await;
        }
        assert_eq!(patched(t).await, [WEB, WEB]);

        t.operator().restart().await;

        assert_eq!(patched(t).await, [WEB, WEB]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_missing_or_unrelated_workload_is_one_warning_each_and_no_patch() {
    scenario(async |t| {
        let provider = prepare(t).await;
        workload(t, "Deployment", "stranger", mounting("another")).await;
        let restart =
            ["typo", "stranger", "web"].map(|name| json!({"kind": "Deployment", "name": name}));
        let auth = t
            .apply(provider.spec(json!({"consumers": {"restart": restart}})))
            .await;
        assert_contains(&first_note(t, "WorkloadNotFound").await, "Deployment typo");
        assert_contains(
            &first_note(t, "WorkloadUnrelated").await,
            "Deployment stranger is not restarted",
        );

        auth.refresh().await;

        assert_eq!(patched(t).await, [WEB]);
        assert_eq!(notes(t, "WorkloadNotFound").await.len(), 1);
        assert_eq!(notes(t, "WorkloadUnrelated").await.len(), 1);
    });
}

#[test]
#[ignore = "needs the servers"]
fn the_config_file_example_gives_its_deployment_each_token() {
    scenario(async |t| {
        t.cluster.grant_option("restart").await;
        let text = std::fs::read_to_string(repo_path("examples/config-file.yaml")).unwrap();
        let auth = crate::examples::apply_example(t, &text, &t.realm(LONG_LIFETIME).await)
            .await
            .remove(0);
        let secret = auth.ready().await;
        let (token, expiry) = (secret.access_token(), &secret["expiresAt"]);
        assert_eq!(
            secret["reports.toml"],
            format!("[api]\ntoken = \"{token}\"\nexpires = \"{expiry}\"\ntimeout = 10\n")
        );

        auth.refresh().await;

        assert_eq!(patched(t).await, ["deployments/reports"]);
    });
}
