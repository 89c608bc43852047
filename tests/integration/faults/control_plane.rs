//! An etcd and an API server of the test's own, for a fault that would disturb the other tests.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
};

use crate::support::*;

/// It runs each line of its input, and stops the servers when the input ends.
const SCRIPT: &str = r#"
source "$0"
open_rig
start_etcd
start_apiserver
apply_crds
echo "$KUBECONFIG"
while read -r function; do
  "$function" >&2 </dev/null
  echo done
done
"#;

pub struct ControlPlane {
    pub kubeconfig: String,
    shell: Child,
    output: BufReader<ChildStdout>,
}

impl ControlPlane {
    pub fn start() -> Self {
        let mut shell = Command::new("bash")
            .args(["-euc", SCRIPT])
            .arg(repo_path("tools/lib/rig.sh"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(shell.stdout.take().unwrap());
        let mut plane = Self {
            kubeconfig: String::new(),
            shell,
            output,
        };
        plane.kubeconfig = plane.read_line();
        plane
    }

    /// Calls a function of `tools/lib/kubernetes.sh`. It blocks the thread.
    pub fn call(&mut self, function: &str) {
        writeln!(self.shell.stdin.as_mut().unwrap(), "{function}").unwrap();
        assert_eq!(self.read_line(), "done");
    }

    fn read_line(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        assert!(!line.is_empty(), "the control plane's script has exited");
        line.trim_end().to_owned()
    }
}

impl Drop for ControlPlane {
    fn drop(&mut self) {
        // `wait` closes the script's input first.
        self.shell.wait().ok();
    }
}
