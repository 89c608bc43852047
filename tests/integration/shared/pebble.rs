//! The cases recorded from Pebble's own test suite, through the command `render`.

use std::fs;

use tempfile::NamedTempFile;

use crate::support::command::dauth;
use crate::support::*;

#[tokio::test]
#[ignore = "needs ../shared"]
async fn pebbles_own_cases_are_right_or_refused() {
    let cases = fs::read_to_string(repo_path("../shared/pebble/cases.jsonl")).unwrap();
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
