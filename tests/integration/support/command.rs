//! Runs a command to its end, as a user at a shell would.

use std::process::Stdio;

use serde_json::Value;
use tempfile::TempDir;
use tokio::{io::AsyncWriteExt, process::Command};

use super::{Scenario, binary, rig_variable};

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Its standard output, once it has succeeded.
    #[track_caller]
    pub fn done(&self) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        &self.stdout
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:#?}"))
    }

    pub fn both(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

pub async fn dauth(args: &[&str], input: impl ToString) -> Output {
    finish(Command::new(binary()).args(args), input).await
}

/// A directory to run commands in as the administrator, with the scenario's namespace as the default.
pub struct Shell(TempDir);

impl Shell {
    pub fn new(t: &Scenario) -> Self {
        let directory = TempDir::new().unwrap();
        std::fs::write(
            directory.path().join("kubeconfig"),
            t.cluster.admin_kubeconfig(),
        )
        .unwrap();
        Self(directory)
    }

    pub async fn run(&self, program: &str, args: &[&str], input: impl ToString) -> Output {
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.0.path())
            .env("KUBECONFIG", self.0.path().join("kubeconfig"))
            .env_remove("HTTPS_PROXY")
            .env_remove("https_proxy");
        finish(&mut command, input).await
    }
}

pub async fn kubectl_apply(t: &Scenario, manifests: &str) {
    let kubeconfig = rig_variable("DAUTH_TEST_KUBECONFIG");
    let args = [
        "--kubeconfig",
        &kubeconfig,
        "--namespace",
        t.namespace(),
        "apply",
        "-f",
        "-",
    ];
    let output = finish(Command::new("kubectl").args(args), manifests).await;
    assert_eq!(
        (output.code, output.stderr.as_str()),
        (Some(0), ""),
        "{manifests}"
    );
}

pub async fn finish(command: &mut Command, input: impl ToString) -> Output {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that refuses its arguments reads nothing.
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.to_string().as_bytes())
        .await
        .ok();
    let output = child.wait_with_output().await.unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output {
        code: output.status.code(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}
