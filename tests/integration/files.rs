//! Files that are too large, or that hold what a command must not print.

use crate::support::command::{Output, dauth};
use crate::support::*;

fn entry(changes: Value) -> Value {
    let entry = json!({
        "grant": "OAUTH2_CLIENT_CREDENTIALS",
        "accessTokenUrl": "https://provider.invalid/",
        "clientId": "app",
        "clientSecret": "planted",
    });
    merged(entry, changes)
}

async fn import_and_try(file: impl ToString) -> [Output; 2] {
    let file = file.to_string();
    let (imported, tried) = tokio::join!(
        dauth(&["import", "-"], &file),
        dauth(&["try", "-", "--dry-run"], &file)
    );
    [imported, tried]
}

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[tokio::test]
async fn a_file_past_a_limit_is_refused_with_that_limit_on_one_screen() {
    let many = |item: fn(usize) -> Value| (0..5000).map(item).collect::<Value>();
    let unknown: Value = (0..5000).map(|n| (format!("field{n}"), 1)).collect();
    let long_text = format!("a: &a {}\nb: [{}]", "x".repeat(20_000), "*a,".repeat(1000));
    let nested_aliases = repeated(9, |n| {
        format!("a{}: &a{0} [{}]\n", n + 1, format!("*a{n},").repeat(9))
    });
    for (file, limit) in [
        (format!("[{}]", "0,".repeat(500_000)), "more than 500000"),
        ("[".repeat(200), "more than 127 deep"),
        (format!("a: {}", "[".repeat(1000)), "more than 64 deep"),
        ("- ".repeat(1000), "more than 64 deep"),
        (long_text, "aliases expanded, it is over 16 MiB"),
        (format!("a0: &a0 x\n{nested_aliases}"), "500000 keys"),
        (
            entry(json!({"authenticationDataFields": many(|n| json!({"name": n}))})).to_string(),
            "5000 items. Shorten it to 64",
        ),
        (entry(unknown).to_string(), "of its errors"),
        (
            entry(json!({"options": {"a": "x".repeat(1600 << 10)}})).to_string(),
            "over 1.5 MiB",
        ),
        (many(|_| entry(json!({}))).to_string(), "and 4990 more"),
        (
            many(|_| json!({"authType": "BASIC"})).to_string(),
            "and 4990 more",
        ),
    ] {
        for Output { code, stderr, .. } in import_and_try(file).await {
            assert_eq!(code, Some(1), "{limit}");
            assert_contains(&stderr, limit);
            assert!(
                stderr.lines().count() <= 24 && stderr.len() < 2500,
                "{stderr}"
            );
        }
    }
}

#[tokio::test]
async fn import_prints_nothing_that_has_outgrown_the_crd() {
    let body = repeated(1000, |n| format!("token=a{n}&"));
    let request = json!({
        "urlBasedDestination": {"url": pebble("https://provider.invalid/")},
        "httpTemplate": {"requestBody": pebble(&body)},
    });
    let file = entry(json!({"accessTokenRequest": request}));

    let imported = dauth(&["import", "-"], file).await;

    assert_eq!((imported.code, imported.stdout.as_str()), (Some(1), ""));
    assert_contains(&imported.stderr, "Shorten it to 16384");
}

#[tokio::test]
async fn what_only_adobes_form_uses_is_dropped_with_a_note() {
    let choices = json!([{"name": "Europe", "value": "eu"}, {"name": "America", "value": "us"}]);
    let field = json!({"name": "region", "readOnly": false, "hidden": true, "namedEnum": choices});
    let file = entry(json!({"authenticationDataFields": [field]}));

    let outputs = import_and_try(&file).await;

    for output in &outputs {
        output.done();
        assert_contains(&output.stderr, "hidden, readOnly, the labels of namedEnum");
    }
    let manifests: Vec<Value> = serde_saphyr::from_multiple(outputs[0].done()).unwrap();
    assert_eq!(
        manifests[1]["spec"]["authenticationDataFields"],
        json!([{"name": "region", "enum": ["eu", "us"]}])
    );
    // `kubectl apply` would refuse them in a manifest.
    let manifest = json!({"kind": "DestinationAuth", "metadata": {"name": "app"}, "spec": file});
    let tried = dauth(&["try", "-", "--dry-run"], manifest).await;
    assert_contains(&tried.stderr, "readOnly: there is no such field");
}

#[tokio::test]
async fn a_space_around_the_value_that_is_sent_gets_a_warning() {
    let padded = entry(json!({"clientId": "app "}));
    for output in import_and_try(&padded).await {
        assert_contains(&output.stderr, "clientId starts or ends with a space");
    }
    for (setting, is_padded) in [("clientId=app", false), ("clientId=\u{200b}app", true)] {
        let tried = dauth(&["try", "-", "--dry-run", "--set", setting], &padded).await;
        assert_eq!(tried.stderr.contains("with a space"), is_padded);
    }
}

#[tokio::test]
async fn no_error_quotes_a_credential_that_was_put_in_the_wrong_place() {
    let good = entry(json!({})).to_string();
    let manifests = format!(
        "kind: Secret\nmetadata: {{name: input}}\nstringData: {{clientSecret:planted}}\n---\n{}",
        json!({"kind": "DestinationAuth", "metadata": {"name": "app"},
               "spec": entry(json!({"authDataFrom": [{"secretRef": {"name": "input"}}]}))})
    );
    for (args, input, words) in [
        (&["import", &good][..], "", "must name a file"),
        (&["try", &good], "", "must name a file"),
        (&["try", "clientSecret=planted"], "", "must name a file"),
        (&["render", "a", "--context", &good], "", "must name a file"),
        (&["try", "-"], &manifests, "line 3: between { and }"),
        (
            &["try", "-", "--dry-run", "--set", "planted=="],
            &good,
            "no effect",
        ),
        (
            &["try", "-", "--dry-run", "--set", "key:planted=1"],
            &good,
            "no effect",
        ),
        (
            &["run", "--public-url", "ftp://me:planted@a.invalid"],
            "",
            "--public-url",
        ),
        (&["status", "app", "planted"], "", "unexpected argument"),
        (
            &["refresh", "app", "--token=planted"],
            "",
            "unexpected argument",
        ),
        (&["login", "app", "planted"], "", "unexpected argument"),
    ] {
        let output = dauth(args, input).await.both();
        assert_contains(&output, words);
        assert!(!output.contains("planted"), "{output}");
    }
}
