//! The commands that use a cluster, run as a user with no more permissions than the manual names.

use std::{env, fs, os::unix::fs::symlink, path::PathBuf};

use k8s_openapi::api::apps::v1::Deployment;
use k8s_openapi::api::core::v1::ServiceAccount;
use k8s_openapi::api::rbac::v1::{ClusterRole, ClusterRoleBinding, Role, RoleBinding};
use kube::api::{Patch, PatchParams, PostParams};
use kube::{Api, config::Kubeconfig};
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::*;

struct User {
    directory: TempDir,
    namespace: String,
}

struct CommandResult {
    code: i32,
    text: String,
    stdout: String,
}

impl CommandResult {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{}", self.text))
    }

    #[track_caller]
    fn expect(&self, code: i32, parts: &[&str]) {
        assert_eq!(self.code, code, "{}", self.text);
        for part in parts {
            assert_contains(&self.text, part);
        }
    }
}

impl User {
    /// A user whose only permissions are to get and patch resources, and who has installed the kubectl plugin.
    async fn new(t: &Scenario) -> Self {
        let (params, metadata) = (PostParams::default(), json!({"name": "user"}));
        let permissions = json!({"apiGroups": ["destinationauth.dev"], "resources": ["destinationauths"], "verbs": ["get", "patch"]});
        let role =
            serde_json::from_value(json!({"metadata": metadata, "rules": [permissions]})).unwrap();
        let account = serde_json::from_value(json!({"metadata": metadata})).unwrap();
        let binding = json!({
            "metadata": metadata,
            "roleRef": {"apiGroup": "rbac.authorization.k8s.io", "kind": "Role", "name": "user"},
            "subjects": [{"kind": "ServiceAccount", "name": "user", "namespace": t.namespace()}],
        });
        let accounts = t.cluster.api::<ServiceAccount>();
        t.cluster
            .api::<Role>()
            .create(&params, &role)
            .await
            .unwrap();
        t.cluster
            .api::<RoleBinding>()
            .create(&params, &serde_json::from_value(binding).unwrap())
            .await
            .unwrap();
        accounts.create(&params, &account).await.unwrap();
        let request = json!({"spec": {"audiences": []}});
        let response: Value = accounts
            .create_subresource("token", "user", &params, &request)
            .await
            .unwrap();

        let mut kubeconfig =
            json!(Kubeconfig::read_from(env::var("DAUTH_TEST_KUBECONFIG").unwrap()).unwrap());
        kubeconfig["users"][0]["user"] = json!({"token": response["status"]["token"]});
        let context = merged(
            kubeconfig["contexts"][0]["context"].clone(),
            json!({"namespace": t.namespace()}),
        );
        kubeconfig["contexts"]
            .as_array_mut()
            .unwrap()
            .push(json!({"name": "here", "context": context}));
        let user = Self {
            directory: TempDir::new().unwrap(),
            namespace: t.namespace().to_owned(),
        };
        fs::write(user.path("kubeconfig"), kubeconfig.to_string()).unwrap();
        symlink(binary(), user.path("kubectl-dauth")).unwrap();
        user
    }

    /// Adds one permission in the user's namespace.
    async fn allow(&self, t: &Scenario, verb: &str, group: &str, resource: &str) {
        let [role, binding] = self.role("Role", verb, group, resource);
        create(&t.cluster.api::<Role>(), role).await;
        create(&t.cluster.api::<RoleBinding>(), binding).await;
    }

    async fn allow_everywhere(&self, t: &Scenario, verb: &str, group: &str, resource: &str) {
        let [role, binding] = self.role("ClusterRole", verb, group, resource);
        create(&Api::<ClusterRole>::all(t.cluster.client.clone()), role).await;
        create(
            &Api::<ClusterRoleBinding>::all(t.cluster.client.clone()),
            binding,
        )
        .await;
    }

    fn role(&self, kind: &str, verb: &str, group: &str, resource: &str) -> [Value; 2] {
        let name = format!("{}-{verb}-{resource}", self.namespace);
        [
            json!({"metadata": {"name": name}, "rules": [{"apiGroups": [group], "resources": [resource], "verbs": [verb]}]}),
            json!({
                "metadata": {"name": name},
                "roleRef": {"apiGroup": "rbac.authorization.k8s.io", "kind": kind, "name": name},
                "subjects": [{"kind": "ServiceAccount", "name": "user", "namespace": self.namespace}],
            }),
        ]
    }

    /// A new permission takes a moment to reach the authorizer.
    async fn run_once_allowed(&self, line: &str) -> CommandResult {
        for _ in 0..100 {
            let result = self.run(line).await;
            if !result.text.contains("forbidden") {
                return result;
            }
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        self.run(line).await
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    async fn run(&self, line: &str) -> CommandResult {
        let mut command = Command::new(binary());
        command.args(line.split(' ')).args(["-n", &self.namespace]);
        output(
            command
                .env_clear()
                .env("KUBECONFIG", self.path("kubeconfig")),
        )
        .await
    }

    /// Through the real kubectl, with the cluster chosen by flags alone.
    async fn kubectl(&self, line: &str) -> CommandResult {
        let path = format!(
            "{}:{}",
            self.directory.path().display(),
            env::var("PATH").unwrap()
        );
        let mut command = Command::new("kubectl");
        command
            .args(line.split(' '))
            .args(["--context", "here", "--kubeconfig"])
            .arg(self.path("kubeconfig"));
        output(command.env_clear().env("PATH", path)).await
    }
}

async fn output(command: &mut Command) -> CommandResult {
    let output = command.output().await.unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    let text = format!("{stdout}{}", String::from_utf8(output.stderr).unwrap());
    assert!(!text.contains("planted"), "{text}");
    CommandResult {
        code: output.status.code().unwrap(),
        text,
        stdout,
    }
}

#[test]
#[ignore = "needs the servers"]
fn refresh_gets_a_new_token_from_keycloak_and_status_says_ready() {
    scenario(async |t| {
        let user = User::new(t).await;
        let auth = t.apply(t.realm(LONG_LIFETIME).await.spec(json!({}))).await;
        let first = auth.ready().await;
        user.run("status app")
            .await
            .expect(0, &["app is ready", "Expiry", "Next step: None"]);

        user.run("refresh app")
            .await
            .expect(0, &["The token was renewed"]);

        assert_ne!(
            t.secret("app").await.unwrap().access_token(),
            first.access_token()
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn refresh_tells_a_repeated_token_and_a_refusal_from_a_renewal() {
    scenario(async |t| {
        let (user, provider) = (User::new(t).await, t.provider().await);
        let expires_at = jiff::Timestamp::now().as_second() + 3600;
        let same =
            json!({"access_token": "planted-same", "expires_in": null, "expires_at": expires_at});
        provider.respond(move |request| request.token(same.clone()));
        t.apply(provider.spec(json!({}))).await.ready().await;
        user.run("refresh app")
            .await
            .expect(0, &["the same token again"]);

        provider.respond(|_| Response::refusal("invalid_client", "the client is disabled"));

        user.run("refresh app")
            .await
            .expect(1, &["was not renewed", "the client is disabled"]);
        user.run("status app").await.expect(
            0,
            &[
                "ready for now, but the provider refused",
                "destination-auth refresh",
            ],
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn a_stalled_or_suspended_resource_fails_both_commands_with_the_next_step() {
    scenario(async |t| {
        let user = User::new(t).await;
        let auth = t
            .apply(
                t.provider()
                    .await
                    .spec(json!({"authDataFrom": inputs(&["absent"])})),
            )
            .await;
        auth.fails("MissingInput").await;
        user.run("status app")
            .await
            .expect(1, &["app is not ready", "absent", "Supply the value"]);
        user.run("refresh app")
            .await
            .expect(1, &["was not renewed", "absent"]);

        auth.change(json!({"suspend": true})).await;
        auth.fails("Suspended").await;
        let before = auth.object().await.metadata.annotations;

        user.run("status app")
            .await
            .expect(1, &["it is suspended", "destination-auth resume app"]);
        user.run("refresh app")
            .await
            .expect(1, &["app is suspended", "destination-auth resume app"]);
        assert_eq!(auth.object().await.metadata.annotations, before);
    });
}

#[test]
#[ignore = "needs the servers"]
fn an_absent_operator_or_resource_and_wrong_usage_are_each_named() {
    scenario_without_operator(async |t| {
        let user = User::new(t).await;
        t.apply(t.provider().await.spec(json!({}))).await;

        user.run("status app")
            .await
            .expect(1, &["no operator has reported", "operator is running"]);
        user.run("refresh app --timeout 1s")
            .await
            .expect(1, &["no operator responded within 1s"]);
        user.run("status typo")
            .await
            .expect(1, &["there is no DestinationAuth typo", t.namespace()]);
        user.run("status app --context typo")
            .await
            .expect(1, &["typo", "get-contexts"]);
        user.run("status app --kubeconfig absent")
            .await
            .expect(1, &["cannot open the kubeconfig absent"]);
        user.run("refresh app --timeout soon")
            .await
            .expect(2, &["such as 30s"]);
        user.run("status a_b")
            .await
            .expect(2, &["lower-case letters"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn as_a_plugin_its_help_and_hints_say_kubectl_dauth() {
    scenario(async |t| {
        let user = User::new(t).await;
        t.apply(t.provider().await.spec(code_grant(&["client"])))
            .await
            .fails("AwaitingConsent")
            .await;

        let status = user.kubectl("dauth status app").await;

        status.expect(
            1,
            &[&format!(
                "kubectl dauth login app -n {} --context here --kubeconfig ",
                t.namespace()
            )],
        );
        assert!(!status.text.contains("destination-auth"), "{}", status.text);
        user.kubectl("dauth refresh --help")
            .await
            .expect(0, &["Usage: kubectl dauth refresh"]);
        user.kubectl("dauth --help")
            .await
            .expect(0, &["Usage: kubectl dauth <COMMAND>"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn status_lists_a_namespace_or_all_of_them_and_prints_json() {
    scenario(async |t| {
        let (user, provider) = (User::new(t).await, t.provider().await);
        user.run("status").await.expect(1, &["cannot list"]);
        user.allow(t, "list", "destinationauth.dev", "destinationauths")
            .await;
        user.run_once_allowed("status")
            .await
            .expect(0, &["no DestinationAuth in namespace"]);

        t.apply(provider.spec(json!({}))).await.ready().await;
        user.run("status")
            .await
            .expect(0, &["NAME", "app", "TokenIssued"]);
        let broken = provider.spec(json!({"authDataFrom": inputs(&["absent"])}));
        t.apply_as("broken", broken)
            .await
            .fails("MissingInput")
            .await;
        user.run("status")
            .await
            .expect(1, &["MissingInput", "1 of 2", "status broken -n"]);

        let one = user.run("status dauth/broken -o json").await;
        one.expect(1, &["broken is not ready"]);
        assert_eq!(
            (&one.json()["ready"], &one.json()["reason"]),
            (&json!(false), &json!("MissingInput"))
        );
        let listed = user.run("status -o json").await.json();
        assert_eq!(listed["items"][0]["ready"], true);
        assert_eq!(listed["items"][1], one.json());
        user.run("status destinationauth.destinationauth.dev/app")
            .await
            .expect(0, &["app is ready"]);
        user.run("login dauth/app")
            .await
            .expect(1, &[&format!("{}/app", t.namespace())]);

        user.run("status app -A")
            .await
            .expect(2, &["--all-namespaces"]);
        user.run("status -A").await.expect(1, &["cluster scope"]);
        user.allow_everywhere(t, "list", "destinationauth.dev", "destinationauths")
            .await;
        let all = user.run_once_allowed("status -A").await;
        all.expect(1, &["NAMESPACE"]);
        let is_ours = |line: &&str| line.starts_with(t.namespace());
        assert_eq!(
            all.stdout.lines().filter(is_ours).count(),
            2,
            "{}",
            all.text
        );
    });
}

#[test]
#[ignore = "needs the servers"]
fn suspend_stops_requests_and_resume_waits_for_the_outcome() {
    scenario(async |t| {
        let (user, provider) = (User::new(t).await, t.provider().await);
        let auth = t.apply(provider.spec(json!({"suspend": true}))).await;
        auth.fails("Suspended").await;
        user.run("resume dauth/app")
            .await
            .expect(0, &["app is ready"]);
        assert!(t.secret("app").await.is_some());

        user.run("suspend dauth/app")
            .await
            .expect(0, &["app is suspended", "resume app"]);
        auth.warns("Suspended").await;
        provider.respond(|_| Response::refusal("invalid_scope", "no such scope"));
        auth.change(json!({"scope": ["other"]})).await;
        auth.fails("Suspended").await;
        assert_eq!(provider.requests().len(), 1);

        user.run("resume app")
            .await
            .expect(1, &["no such scope", "resumed, but is not ready"]);
        user.run("suspend typo")
            .await
            .expect(1, &["there is no DestinationAuth typo"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn inspect_shows_what_a_token_says_and_never_the_token() {
    scenario(async |t| {
        let (user, realm, provider) = (
            User::new(t).await,
            t.realm(LONG_LIFETIME).await,
            t.provider().await,
        );
        let secret = t.apply(realm.spec(json!({}))).await.ready().await;
        user.run("inspect app")
            .await
            .expect(1, &["needs permission to get Secret app"]);
        user.allow(t, "get", "", "secrets").await;

        let text = user.run_once_allowed("inspect dauth/app").await;
        text.expect(0, &["holds a JWT", "Subject", "Expiry", &realm.url()]);
        let json = user.run("inspect app -o json").await;
        assert_eq!(
            (&json.json()["issuer"], &json.json()["clientId"]),
            (&json!(realm.url()), &json!(CLIENT_ID))
        );
        for part in secret.access_token().split('.') {
            assert!(!text.text.contains(part) && !json.text.contains(part));
        }

        provider.respond(|request| request.token(json!({"scope": "read write"})));
        let hidden = json!({"target": {"keys": ["expiresAt"], "template": {"t": "{{ authData.accessToken }}"}}});
        for (name, changes, words) in [
            ("opaque", json!({}), "an opaque token"),
            ("hidden", hidden, "no key accessToken"),
        ] {
            t.apply_as(name, provider.spec(changes)).await.ready().await;
            user.run(&format!("inspect {name}"))
                .await
                .expect(0, &[words, "read write", "Expiry"]);
        }
        let broken = provider.spec(json!({"authDataFrom": inputs(&["absent"])}));
        t.apply_as("broken", broken)
            .await
            .fails("MissingInput")
            .await;
        user.run("inspect broken")
            .await
            .expect(1, &["broken has no token", "status broken"]);
    });
}

#[test]
#[ignore = "needs the servers"]
fn check_passes_only_for_a_ready_operator_of_this_version_that_leads() {
    scenario_without_operator(async |t| {
        let user = User::new(t).await;
        user.run("check")
            .await
            .expect(1, &["unknown", "3 of 4 checks"]);
        user.allow_everywhere(
            t,
            "get",
            "apiextensions.k8s.io",
            "customresourcedefinitions",
        )
        .await;
        user.allow(t, "get", "coordination.k8s.io", "leases").await;
        user.allow(t, "list", "apps", "deployments").await;
        user.run_once_allowed("check")
            .await
            .expect(1, &["the same fields", "no Deployment in", "1 of 4 checks"]);

        let manifests = fs::read_to_string(repo_path("deploy/operator.yaml")).unwrap();
        let manifests: Vec<Value> = serde_saphyr::from_multiple(&manifests).unwrap();
        let mut deployment = manifests
            .into_iter()
            .find(|it| it["kind"] == "Deployment")
            .unwrap();
        deployment["metadata"]["namespace"] = t.namespace().into();
        let deployments = t.cluster.api::<Deployment>();
        create(&deployments, deployment).await;
        user.run_once_allowed("check")
            .await
            .expect(1, &["has 0 of", "has no leader"]);

        // This cluster runs no pods, so the operator runs beside it and the test reports the replicas.
        t.start_operator(Launch::usual().flag("--leader-elect"))
            .await;
        t.apply(t.provider().await.spec(json!({})))
            .await
            .ready()
            .await;
        let params = PatchParams::default();
        let ready = Patch::Merge(json!({"status": {"replicas": 2, "readyReplicas": 2}}));
        deployments
            .patch_status("destination-auth", &params, &ready)
            .await
            .unwrap();
        user.run("check").await.expect(0, &["has the leader"]);

        let containers =
            json!([{"name": "operator", "image": "registry.example:5000/operator:v0.0.1"}]);
        let older =
            Patch::Strategic(json!({"spec": {"template": {"spec": {"containers": containers}}}}));
        deployments
            .patch("destination-auth", &params, &older)
            .await
            .unwrap();
        user.run("check")
            .await
            .expect(1, &["is version 0.0.1, and this binary"]);
    });
}
