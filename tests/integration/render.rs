//! `render` and `completions`.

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
async fn an_error_has_its_position_and_prints_no_result() {
    let rendered = dauth(&["render", "-"], "a\n{% if true %}{% elif %}").await;
    assert_eq!((rendered.code, rendered.stdout.as_str()), (Some(1), ""));
    assert_contains(&rendered.stderr, "line 2");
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
