//! `status NAME`.

use std::io::{self, Write};

use anyhow::ensure;
use jiff::Timestamp;

use super::explain::Explanation;
use super::{Remote, Which};

pub async fn run(which: Which) -> anyhow::Result<()> {
    let remote = Remote::open(which).await?;
    let snapshot = remote
        .read()
        .await
        .map_err(|failure| remote.error(failure))?;
    let explanation = Explanation::of(&snapshot, &remote.hints, Timestamp::now());
    let written = write!(io::stdout(), "{explanation}");
    // A reader that left early must not turn "not ready" into success.
    ensure!(explanation.is_ready, "{} is not ready", remote.hints.name);
    Ok(written?)
}
