//! `try`. That it sends the operator's request is shown in `import`.

use std::{fs, os::unix::fs::PermissionsExt};

use tokio::process::Command;

use crate::import::entry;
use crate::support::command::{dauth, finish};
use crate::support::*;

fn manifest(name: &str, spec: &Value) -> Value {
    json!({"apiVersion": "destinationauth.dev/v1", "kind": "DestinationAuth", "metadata": {"name": name}, "spec": spec})
}

fn check(name: &str, actual: &str, expected: &str) -> Value {
    json!({"name": name, "actualValue": pebble(actual), "expectedValue": pebble(expected)})
}

#[tokio::test]
async fn every_validation_is_listed_and_no_credential_unless_asked() {
    let provider = Provider::start().await;
    provider.respond(|request| {
        let extra = json!({"echo": request.body, "data": "planted0under0another0name"});
        request
            .token(extra)
            .header("set-cookie", "id=planted-cookie")
    });
    let checks = [
        check("status", "{{ response.status }}", "2.."),
        check("token", "{{ authData.accessToken | sha256 }}", "x"),
    ];
    let file = entry(provider.spec(json!({"validations": checks})));

    let text = dauth(&["try", "-"], &file).await;
    let hidden = dauth(&["try", "-", "-o", "json"], &file).await;
    let shown = dauth(&["try", "-", "-o", "json", "--show-secrets"], &file)
        .await
        .json();

    assert_eq!((text.code, hidden.code), (Some(1), Some(1)));
    assert_contains(&text.stdout, "passed  status");
    assert_contains(&text.stdout, "FAILED  token");
    assert!(
        ![text.both(), hidden.both()].concat().contains("planted"),
        "{}",
        text.both()
    );
    let listed = json!([
        {"name": "status", "expected": "2..", "actual": "200", "passed": true},
        {"name": "token", "expected": "x", "actual": "[redacted]", "passed": false},
    ]);
    assert_eq!(
        (&hidden.json()["validations"], &hidden.json()["reason"]),
        (&listed, &json!("ValidationFailed"))
    );
    assert_eq!(
        shown["validations"][1]["actual"].as_str().unwrap().len(),
        64
    );
    assert_eq!(shown["request"]["body"], provider.request(3).await.body);
}

#[test]
#[ignore = "needs the servers"]
fn a_rotated_refresh_token_is_saved_even_when_a_validation_fails() {
    scenario_without_operator(async |t| {
        let realm = t.realm(LONG_LIFETIME).await;
        let spec = realm.spec(merged(
            code_grant(&[]),
            json!({"validations": [check("never", "a", "b")]}),
        ));
        let set = format!("refreshToken={}", realm.new_refresh_token().await);
        let state = tempfile::tempdir().unwrap();
        let mut command = Command::new(binary());
        command
            .args(["try", "-", "-o", "json", "--set", &set])
            .env("XDG_STATE_HOME", state.path());

        let tried = finish(&mut command, entry(spec)).await;

        let path = tried.json()["refreshTokenFile"]
            .as_str()
            .unwrap()
            .to_owned();
        let successor = fs::read_to_string(&path).unwrap();
        assert_contains(&tried.stderr, &path);
        assert!(!tried.both().contains(&successor));
        assert_eq!(
            fs::metadata(&path).unwrap().permissions().mode() & 0o777,
            0o600
        );
        let response = realm
            .ask_for_token(&[
                ("grant_type", "refresh_token"),
                ("refresh_token", &successor),
            ])
            .await;
        assert!(response["access_token"].is_string(), "{response}");
    });
}

#[tokio::test]
async fn a_refresh_token_is_not_sent_in_a_dry_run_or_with_nowhere_to_save_its_successor() {
    let provider = Provider::start().await;
    let (file, taken) = (
        entry(provider.spec(json!({}))),
        tempfile::NamedTempFile::new().unwrap(),
    );
    let args = [
        "try",
        "-",
        "--set",
        "refreshToken=planted-once",
        "--save-refresh-token",
        taken.path().to_str().unwrap(),
    ];

    let refused = dauth(&args, &file).await;
    let dry = dauth(&[&args[..], &["--dry-run"]].concat(), &file).await;

    assert_contains(&refused.stderr, "Nothing was sent");
    assert_contains(
        dry.done(),
        "grant_type=refresh_token&refresh_token=[redacted]",
    );
    assert!(provider.requests().is_empty());
}

#[tokio::test]
async fn manifests_bring_their_secrets_and_set_overrides_them() {
    let provider = Provider::start().await;
    let target =
        json!({"name": "token", "template": {"made": "{{ authData.accessToken | sha256 }}"}});
    let file = format!(
        "kind: Secret\napiVersion: v1\nmetadata: {{name: client}}\n\
         data: {{clientId: YXBw}}\nstringData: {{clientSecret: planted-old}}\n---\n{}\n---\n{}",
        manifest("one", &provider.spec(json!({"scope": ["one"]}))),
        manifest("two", &provider.spec(json!({"target": target}))),
    );

    let undecided = dauth(&["try", "-"], &file).await;
    let tried = dauth(
        &[
            "try",
            "-",
            "--name",
            "two",
            "--set",
            "clientSecret=planted=new",
            "-o",
            "json",
        ],
        &file,
    )
    .await;

    assert_contains(&undecided.stderr, "several DestinationAuths: one, two");
    assert_contains(&tried.stderr, "the operator will not read Secret client");
    let form = json!({"grant_type": "client_credentials", "client_id": "app", "client_secret": "planted=new"});
    assert_eq!(provider.request(1).await.form(), form);
    let secret = &tried.json()["secret"];
    assert_eq!(
        [&secret["authorization"], &secret["made"]],
        ["Bearer [redacted]", "[redacted]"]
    );
}

#[tokio::test]
async fn a_set_without_a_name_is_wrong_usage_and_is_not_repeated() {
    let tried = dauth(&["try", "-", "--set", "planted-alone"], "").await;
    assert_eq!(tried.code, Some(2));
    assert!(!tried.both().contains("planted"));
}

fn with_body(body: &str) -> Value {
    let request = json!({
        "urlBasedDestination": {"url": pebble("https://provider.invalid/")},
        "httpTemplate": {"requestBody": pebble(body)},
    });
    json!({"grant": "OAUTH2_CLIENT_CREDENTIALS", "clientId": "id", "clientSecret": "a&b", "accessTokenRequest": request})
}

#[tokio::test]
async fn a_credential_that_is_spelt_out_is_hidden_by_try_and_moved_or_named_by_import() {
    for body in [
        "pwd=planted{x&sig=it'splanted",
        "<login><Password>planted</Password></login>",
        r#"<login apiKey="planted"/>"#,
        "{% set secret = 'planted' %}client_secret={{ secret }}",
        "client_secret={{ authData.x | default('planted') }}",
        "{{ ('client_secret=planted&client_id=' ~ authData.clientId) | raw }}",
    ] {
        let tried = dauth(
            &["try", "-", "--dry-run"],
            manifest("app", &with_body(body)),
        )
        .await;
        assert!(!tried.done().contains("planted"), "{}", tried.stdout);

        let imported = dauth(&["import", "-"], with_body(body)).await;
        let (_, resource) = imported.done().split_once("---").unwrap();
        assert!(
            !resource.contains("planted") || imported.stderr.contains("requestBody"),
            "{}",
            imported.both()
        );
    }
}

#[tokio::test]
async fn a_misspelt_name_is_refused_and_not_sent_empty() {
    for name in [
        "authdata.clientId",
        "clientSecret",
        "userContext.sandboxname",
    ] {
        let tried = dauth(
            &["try", "-", "--dry-run"],
            with_body(&format!("a={{{{ {name} }}}}")),
        )
        .await;
        assert_eq!(tried.code, Some(1));
        assert_contains(&tried.stderr, &format!("there is no {name}."));
    }
    let tried = dauth(
        &["try", "-", "--dry-run", "--set", "client_secret=x"],
        with_body("a=b"),
    )
    .await;
    assert_contains(&tried.stderr, "--set client_secret has no effect");
}

#[tokio::test]
async fn a_json_body_that_starts_with_a_tag_is_escaped_as_json() {
    let file = with_body(r#"{# note #}{% set s = authData.clientSecret %}{"s":"{{ s }}"}"#);
    let tried = dauth(
        &["try", "-", "--dry-run", "--show-secrets", "-o", "json"],
        file,
    )
    .await;
    assert_eq!(tried.json()["request"]["body"], r#"{"s":"a&b"}"#);
}

#[tokio::test]
async fn tokens_that_the_spec_does_not_find_are_hidden_and_kept() {
    let provider = Provider::start().await;
    provider.respond(|request| {
        let extra = json!({"data": {"refresh_token": "planted-successor"}, "token": {"value": "planted-x"}});
        request.token(extra).header("x-session", "planted0123456789abcdef")
    });
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("kept");
    let args = [
        "try",
        "-",
        "--set",
        "refreshToken=spent-token",
        "--save-refresh-token",
        path.to_str().unwrap(),
    ];

    let tried = dauth(&args, entry(provider.spec(json!({})))).await;

    assert!(!tried.both().contains("planted"), "{}", tried.both());
    assert_contains(&tried.stderr, "refreshTokenResponsePath");
    assert_contains(&fs::read_to_string(path).unwrap(), "planted-successor");
}

#[tokio::test]
async fn a_stray_argument_or_a_broken_kubeconfig_is_not_quoted() {
    for args in [
        &["try", "app.yaml", "--set", "clientSecret", "planted"][..],
        &["try", "--set", "clientSecret", "planted"],
        &["try", "app.yaml", "--set", "clientSecret", "--planted9"],
        &["try", "app.yaml", "--set", "key", "-----BEGIN\nplanted"],
        &["create", "--set", "clientId=a", "clientSecret=planted"],
        &["create", "app", "--set-file", "-----BEGIN\nplanted"],
    ] {
        let output = dauth(args, "").await;
        assert_eq!(output.code, Some(2));
        assert!(!output.both().contains("planted"), "{}", output.both());
    }

    let kubeconfig = tempfile::NamedTempFile::new().unwrap();
    fs::write(&kubeconfig, "users: [{name: me, user: planted}]").unwrap();
    let mut run = Command::new(binary());
    run.arg("run")
        .env("KUBECONFIG", kubeconfig.path())
        .env_remove("KUBERNETES_SERVICE_HOST");
    let output = finish(&mut run, "").await;
    assert_eq!(output.code, Some(1));
    assert!(!output.both().contains("planted"), "{}", output.both());
}

#[tokio::test]
async fn every_failure_is_json_when_json_is_asked_for() {
    let spec = |changes| {
        let spec = json!({"grant": "OAUTH2_CLIENT_CREDENTIALS", "accessTokenUrl": "https://provider.invalid/token"});
        manifest("app", &merged(spec, changes)).to_string()
    };
    let provider = Provider::start().await;
    provider.respond(|_| Response::text(404, ""));
    let undiscoverable =
        json!({"accessTokenUrl": null, "issuerUrl": provider.url("/"), "allowInsecureHttp": true});
    let consent = json!({"grant": "OAUTH2_AUTHORIZATION_CODE", "authorizationUrl": "https://provider.invalid/"});
    for (flags, file, code, reason, words) in [
        ("absent.yaml", String::new(), 1, Value::Null, "absent.yaml"),
        ("-", "{\"a\": planted".into(), 1, Value::Null, "line 1"),
        (
            "-",
            spec(json!({"tokenUrl": "x"})),
            1,
            json!("InvalidSpec"),
            "accessTokenUrl",
        ),
        (
            "-",
            spec(json!({})),
            1,
            json!("MissingInput"),
            "--set clientId=",
        ),
        (
            "-",
            spec(consent),
            1,
            json!("AwaitingConsent"),
            "--no-browser",
        ),
        (
            "-",
            spec(undiscoverable),
            1,
            json!("ProviderUnavailable"),
            "404",
        ),
        (
            "- --set planted",
            spec(json!({})),
            2,
            Value::Null,
            "NAME=VALUE",
        ),
        ("- --typo", String::new(), 2, Value::Null, "--typo"),
    ] {
        let line = format!("try -o json {flags}");
        let output = dauth(&line.split(' ').collect::<Vec<_>>(), file).await;
        let report = output.json();
        assert_eq!(
            (output.code, &report["reason"]),
            (Some(code), &reason),
            "{output:#?}"
        );
        assert_contains(report["message"].as_str().unwrap(), words);
        assert!(!output.both().contains("planted"), "{output:#?}");
    }
}

#[tokio::test]
async fn a_providers_spelling_gets_ours_as_a_suggestion_and_a_padded_client_id_a_warning() {
    let pasted = json!({
        "grant_type": "client_credentials",
        "tokenUrl": "https://provider.invalid/token",
        "token_endpoint_auth_method": "client_secret_basic",
        "scope": "read write",
    });
    for command in ["try", "import"] {
        let output = dauth(&[command, "-"], &pasted).await;
        for part in [
            "4 errors",
            "grant: OAUTH2_CLIENT_CREDENTIALS",
            "accessTokenUrl?",
            "ClientSecretBasic",
            "each scope as an item",
        ] {
            assert_contains(&output.stderr, part);
        }
    }

    let spec = json!({"grant": "OAUTH2_CLIENT_CREDENTIALS", "accessTokenUrl": "https://provider.invalid/token", "clientSecret": "planted"});
    let in_file = manifest("app", &merged(spec.clone(), json!({"clientId": "app "})));
    for output in [
        dauth(&["try", "-", "--dry-run"], in_file).await,
        dauth(
            &["try", "-", "--dry-run", "--set", "clientId= app"],
            manifest("app", &spec),
        )
        .await,
    ] {
        assert_contains(&output.stderr, "clientId starts or ends with a space");
    }
}
