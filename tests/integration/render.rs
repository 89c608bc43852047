//! `render` and `completions`.

use std::{fs, io::Write};

use tempfile::NamedTempFile;

use crate::support::command::dauth;
use crate::support::*;

#[tokio::test]
async fn the_result_is_printed_exactly_and_escaped_as_asked() {
    for (escape, output) in [
        ("none", "a&\""),
        ("html", "a&amp;&quot;"),
        ("json", "a&\\\""),
        ("form", "a%26%22"),
    ] {
        let args = [
            "render",
            "\"{{ x }}\"",
            "--context",
            "-",
            "--escape",
            escape,
        ];
        assert_eq!(
            dauth(&args, r#"x: a&""#).await.done(),
            format!("\"{output}\"")
        );
    }
}

#[tokio::test]
async fn a_fault_has_its_position_and_prints_no_result() {
    let rendered = dauth(&["render", "-"], "a\n{% if true %}{% elif %}").await;
    assert_eq!((rendered.code, rendered.stdout.as_str()), (Some(1), ""));
    assert_contains(&rendered.stderr, "line 2");
}

#[tokio::test]
async fn pebbles_own_cases_are_right_or_refused() {
    let Ok(cases) = fs::read_to_string(repo_path("../shared/pebble/cases.jsonl")) else {
        writeln!(
            std::io::stderr(),
            "SKIPPED Pebble's own cases: ../shared/pebble/cases.jsonl is absent"
        )
        .ok();
        return;
    };
    let context = NamedTempFile::new().unwrap();
    let args = [
        "render",
        "-",
        "--escape",
        "html",
        "--context",
        context.path().to_str().unwrap(),
    ];
    let (mut right, all) = (0, cases.lines().count());
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        fs::write(&context, case["context"].to_string()).unwrap();
        let rendered = dauth(&args, case["template"].as_str().unwrap()).await;
        if rendered.code != Some(1) {
            assert_eq!(rendered.done(), case["expected"], "{line}");
            right += 1;
        }
    }
    println!("{right} of {all} right, the rest refused");
    assert!(right > 0 && right * 100 >= all * 95, "{right} of {all}");
}

#[tokio::test]
async fn bash_completes_a_flag() {
    let script = dauth(&["completions", "bash"], "").await.done().to_owned();
    let ask = "COMP_WORDS=(destination-auth try --dry); COMP_CWORD=2; \
               $(complete -p destination-auth | grep -o '_destination[^ ]*') destination-auth --dry try; echo $COMPREPLY";
    let completed = command::finish(
        &mut tokio::process::Command::new("bash"),
        format!("{script}\n{ask}"),
    )
    .await;
    assert_eq!(completed.done(), "--dry-run\n");
}
