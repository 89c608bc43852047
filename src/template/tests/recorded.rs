//! The cases recorded from Pebble's own test suite, which live outside the repository.

use std::io::Write;
use std::path::Path;

use serde_json::Value as Json;

use crate::template::{Context, Escape, Template};

const CASES: &str = "../shared/pebble/cases.jsonl";

#[test]
fn pebbles_own_cases_are_right_or_refused() {
    let Ok(cases) = std::fs::read_to_string(Path::new(CASES)) else {
        // Unlike `eprintln!`, this is not captured by the test harness.
        writeln!(
            std::io::stderr(),
            "SKIPPED Pebble's own cases: {CASES} is absent"
        )
        .unwrap();
        return;
    };
    let (mut right, mut refused, mut wrong) = (0, 0, Vec::new());
    for line in cases.lines() {
        let case: Json = serde_json::from_str(line).unwrap();
        let source = case["template"].as_str().unwrap();
        let context = Context::new(&case["context"]);
        match Template::parse(source).and_then(|template| template.render(&context, Escape::Html)) {
            Ok(output) if output == case["expected"] => right += 1,
            Ok(output) => wrong.push(format!("{line} gave {output:?}")),
            Err(error) => {
                refused += 1;
                println!("refused {source:?}: {error}");
            }
        }
    }
    println!("{right} right, {refused} refused, {} wrong", wrong.len());
    assert!(wrong.is_empty(), "silently wrong:\n{}", wrong.join("\n"));
    assert!(
        right > 0 && right * 100 >= (right + refused) * 95,
        "{refused} refused"
    );
}
