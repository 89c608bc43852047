//! Real Pebble, in a Java process that answers line by line.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::generator::Case;

pub struct Oracle {
    process: Child,
    requests: ChildStdin,
    responses: BufReader<ChildStdout>,
}

impl Oracle {
    pub fn start(program: &str, options: &[String]) -> Result<Self, Box<dyn Error>> {
        let mut process = Command::new(program)
            .args(options)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let requests = process.stdin.take().ok_or("no pipe to Pebble")?;
        let responses = BufReader::new(process.stdout.take().ok_or("no pipe from Pebble")?);
        Ok(Self {
            process,
            requests,
            responses,
        })
    }

    /// The inner result is Pebble's: its output, or its exception.
    pub fn render(&mut self, case: &Case) -> Result<Result<String, String>, Box<dyn Error>> {
        let request = json!({"template": case.template, "context": case.context});
        self.requests.write_all(format!("{request}\n").as_bytes())?;
        let mut line = String::new();
        if self.responses.read_line(&mut line)? == 0 {
            return Err("Pebble's process ended".into());
        }
        let response: Value = serde_json::from_str(&line)?;
        Ok(response
            .get("output")
            .and_then(Value::as_str)
            .map(str::to_owned)
            .ok_or(line))
    }

    pub fn stop(mut self) -> std::io::Result<()> {
        drop(self.requests);
        self.process.wait().map(drop)
    }
}
