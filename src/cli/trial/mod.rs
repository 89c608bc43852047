//! `try`: one token request along the reconciler's own path, with no cluster.

mod keepsake;
mod report;
mod sender;
mod subject;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::bail;

use self::keepsake::Keepsake;
use self::report::Report;
use self::sender::{Sender, Sent};
use self::subject::Subject;
use super::terminal;
use crate::api::Reason;
use crate::oauth::{Disclosure, FailureKind, Transcript};

#[derive(clap::Args)]
pub struct Args {
    /// Manifests with their Secrets, or Adobe's JSON; - for standard input
    file: PathBuf,

    /// Supply a value of authData; repeat it for more
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// Which DestinationAuth to try when there are several
    #[arg(long)]
    name: Option<String>,

    /// The namespace, which templates see in userContext [default: the manifest's, or default]
    #[arg(long, short, value_name = "NAME")]
    namespace: Option<String>,

    /// Which OAuth 2 entry of Adobe's JSON to try when there are several, counting from 1
    #[arg(long, value_name = "NUMBER")]
    entry: Option<NonZeroUsize>,

    /// Show the request, and send nothing
    #[arg(long)]
    dry_run: bool,

    /// Print credentials and tokens as they are
    #[arg(long)]
    show_secrets: bool,

    /// A new file for the refresh token, should the provider replace yours [default: in ~/.local/state/destination-auth]
    #[arg(long, value_name = "FILE")]
    save_refresh_token: Option<PathBuf>,

    /// How to print the result
    #[arg(long, short, value_name = "FORMAT", default_value = "text")]
    output: Format,

    /// Accepted because `run` has it. Here loopback is always allowed.
    #[arg(long = "allow-loopback", hide = true)]
    _allow_loopback: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let settings = args
        .set
        .iter()
        .map(|setting| setting.split_once('=').filter(|(name, _)| !name.is_empty()));
    let Some(settings) = settings.collect::<Option<Vec<_>>>() else {
        terminal::wrong_usage("--set takes NAME=VALUE, such as --set clientId=my-app");
    };
    let subject = Subject::read(&args, &settings)?;
    let sender = Sender::new(&subject);
    let exchange = sender.first_request(args.dry_run).await?;
    let disclosure = if args.show_secrets {
        Disclosure::Full
    } else {
        Disclosure::Redacted
    };
    let mut report = Report {
        transcript: Transcript::of(&exchange, None, None, disclosure),
        secret_name: subject
            .spec
            .target()
            .name
            .as_ref()
            .unwrap_or(&subject.name)
            .clone(),
        reason: None,
        message: None,
        refresh_token_file: None,
    };

    if !args.dry_run {
        let spends = exchange.refresh_token().is_some() || subject.spec.grant.needs_consent();
        let keepsake = spends
            .then(|| Keepsake::reserve(args.save_refresh_token.as_deref()))
            .transpose()?;
        let Sent {
            exchange,
            at: sent_at,
            reply,
        } = sender.run(exchange).await;
        let verdict = reply.as_ref().map(|reply| exchange.judge(reply, sent_at));

        let token = verdict
            .as_ref()
            .ok()
            .and_then(|verdict| Some(&verdict.refresh_token.as_ref()?.value));
        let new_token = token.filter(|token| Some(*token) != exchange.refresh_token());
        let doubtful = reply
            .as_ref()
            .ok()
            .filter(|reply| keepsake::is_doubtful(reply, exchange.refresh_token()));
        report.refresh_token_file =
            keepsake.and_then(|keepsake| keepsake.settle(new_token, doubtful));

        let outcome = verdict
            .map_err(Clone::clone)
            .and_then(|verdict| verdict.outcome);
        if spends
            && outcome
                .as_ref()
                .is_err_and(|failure| failure.kind == FailureKind::ReplyLost)
        {
            terminal::warn(
                "no reply arrived, but the provider may have used up the refresh token or code.",
            );
        }
        report.transcript = Transcript::of(
            &exchange,
            reply.as_ref().ok(),
            outcome.as_ref().ok(),
            disclosure,
        );
        let problem = outcome.err().map(|failure| failure.problem);
        report.reason = Some(
            problem
                .as_ref()
                .map_or(Reason::TokenIssued, |problem| problem.reason),
        );
        report.message = problem.map(|problem| problem.message);
    }

    let printed = match args.output {
        Format::Text => report.write_text(&mut anstream::stdout()),
        Format::Json => writeln!(std::io::stdout(), "{:#}", serde_json::to_value(&report)?),
    };
    // After the report, where it cannot scroll out of sight.
    if let Some(path) = &report.refresh_token_file {
        keepsake::announce(path);
    }
    if let Some((reason, message)) = report.reason.zip(report.message) {
        // The report has just listed them.
        let message = message.replace(" See status.validationFailures.", "");
        bail!("no token. The operator would report {reason:?}:\n  {message}");
    }
    Ok(printed?)
}
