//! Collects the errors in a file, so that one run reports them all.

use anyhow::bail;

#[derive(Default)]
pub struct FieldErrors(Vec<String>);

impl FieldErrors {
    pub fn add(&mut self, path: &str, message: &str) {
        let error = if path.is_empty() {
            message.to_owned()
        } else {
            format!("{path}: {message}")
        };
        if !self.0.contains(&error) {
            self.0.push(error);
        }
    }

    pub fn ensure_none(&self) -> anyhow::Result<()> {
        match self.0.as_slice() {
            [] => Ok(()),
            [error] => bail!("{error}"),
            errors => bail!("{} faults:\n  {}", errors.len(), errors.join("\n  ")),
        }
    }
}

pub fn join_path(path: &str, field: &str) -> String {
    [path, field]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(".")
}
