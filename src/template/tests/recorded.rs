//! The cases recorded from Pebble's own test suite, which live outside the repository.

/// `tools/test` knows the tests that read `../shared` by the name of this module.
mod shared {
    use serde_json::Value as Json;

    use crate::template::{Context, Escape, Template};

    const CASES: &str = "../shared/pebble/cases.jsonl";

    #[test]
    #[ignore = "needs ../shared"]
    fn pebbles_own_cases_are_right_or_refused() {
        let cases = std::fs::read_to_string(CASES).expect(CASES);
        let (mut right, mut refused, mut wrong) = (0, 0, Vec::new());
        for line in cases.lines() {
            let case: Json = serde_json::from_str(line).unwrap();
            let source = case["template"].as_str().unwrap();
            let context = Context::new(&case["context"]);
            match Template::parse(source)
                .and_then(|template| template.render(&context, Escape::Html))
            {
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
}
