//! The backup and restore commands of the docs, beside the garbage collector.

use super::*;
use crate::support::command::Shell;

/// The `sh` blocks of that section.
fn documented_commands() -> Vec<String> {
    let page = std::fs::read_to_string(repo_path("docs/reliability.md")).unwrap();
    let (_, rest) = page.split_once("\n## Backup and restore\n").unwrap();
    let section = rest.split("\n## ").next().unwrap();
    let blocks = section.split("```sh\n").skip(1);
    blocks
        .map(|block| block.split_once("```").unwrap().0.to_owned())
        .collect()
}

#[test]
#[ignore = "needs the servers"]
fn the_documented_commands_bring_a_grant_back() {
    let commands = documented_commands();
    let [backup, restore] = &commands[..] else {
        panic!("expected a block for the backup and one for the restore: {commands:#?}")
    };
    scenario(async |t| {
        let shell = Shell::new(t);
        let run = async |script: &str| {
            shell
                .run("bash", &["-e", "-o", "pipefail", "-c", script], "")
                .await
                .done();
        };
        let rotation = Rotation::strict(t).await;
        let auth = t.apply(rotation.spec(json!({}))).await;
        let first = auth.ready().await;

        run(backup).await;
        auth.delete().await;
        for input in ["client", "consent", "user"] {
            t.delete_secret(input).await;
        }
        t.until_secret_is_gone("app").await;
        t.until_secret_is_gone("app-grant").await;
        run(restore).await;

        assert_eq!(auth.ready().await.data, first.data);
        // The garbage collector gets its chance, and the next process has only what is stored.
        t.wait_until_idle().await;
        t.operator().restart().await;
        rotation.assert_renews(&auth).await;
        assert_eq!(rotation.provider.requests().len(), 2);
    });
}
