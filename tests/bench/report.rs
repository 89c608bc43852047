//! The figures as a Markdown table, and then what does not fit in one.

use crate::figures::{CALLS, CPU, EXPIRED, Figure, Group, HARNESS_CPU, MEMORY, READY, median};
use crate::outcome::{Calls, Failover, Outcome, Steady, Step, Subject};

const COLUMNS: [Figure; 6] = [READY, MEMORY, CPU, CALLS, EXPIRED, HARNESS_CPU];
/// A shorter steady state says nothing about the growth of memory.
const LONG_HOLD: u64 = 120;

pub fn markdown(groups: &[Group]) -> String {
    let mut lines = vec![
        row("Case", "Runs", |figure| figure.title.to_owned()),
        row("---", "---", |_| "---".to_owned()),
    ];
    for group in groups {
        let runs = group.runs.len().to_string();
        lines.push(row(&group.load().case, &runs, |figure| group.text(figure)));
    }
    lines.push(String::new());
    lines.extend(comparisons(groups));
    for run in groups.iter().flat_map(|group| &group.runs) {
        let case = &run.load.case;
        lines.extend(notes(run).iter().map(|note| format!("{case}: {note}.")));
    }
    lines.join("\n") + "\n"
}

fn row(first: &str, second: &str, cell: impl Fn(&Figure) -> String) -> String {
    let cells = COLUMNS.each_ref().map(cell).join(" | ");
    format!("| {first} | {second} | {cells} |")
}

fn comparisons(groups: &[Group]) -> Vec<String> {
    let compared = || groups.iter().filter(|it| it.load().side_by_side);
    let Some(ours) = compared().find(|it| it.load().subject == Subject::Ours) else {
        return Vec::new();
    };
    let compare = |other: &Group| match other.load().subject {
        Subject::Ours => None,
        Subject::Bare => beside_bare(ours, other),
        Subject::Peer => {
            let times = |figure| Some(other.value(figure)? / ours.value(figure)?);
            Some(format!(
                "{}: {:.1} times the peak memory and {:.1} times the CPU a renewal.",
                other.load().case,
                times(&MEMORY)?,
                times(&CPU)?
            ))
        }
    };
    compared().filter_map(compare).collect()
}

/// The runs of one round are a pair.
fn beside_bare(ours: &Group, bare: &Group) -> Option<String> {
    let ratio = |(ours, bare): (_, &Outcome)| Some((READY.of)(ours)? / bare.start.ready_after?);
    let ratios: Vec<_> = ours.runs.iter().zip(&bare.runs).filter_map(ratio).collect();
    let median = median(ratios.clone()).filter(|it| it.is_finite())?;
    Some(format!(
        "All ready in {median:.2} times the bare client's time, as the median of the pairs {ratios:.2?}."
    ))
}

fn notes(run: &Outcome) -> Vec<String> {
    let mut notes = Vec::new();
    if run.start.ready_after.is_none() {
        let (late, patience) = (run.start.late, run.load.patience);
        notes.push(format!("{late} were not ready after {patience} s"));
    }
    if let Some(steady) = &run.steady {
        notes.extend(steady_notes(run, steady));
    }
    if let Some(restart) = &run.restart {
        notes.push(format!(
            "after a restart, {} token requests, {} and {:.1} MiB at most",
            restart.token_requests,
            describe_calls(restart.calls),
            restart.peak_mib
        ));
    }
    notes.extend(run.failovers.iter().map(describe_failover));
    notes.extend(run.steps.iter().map(describe_step));
    if let Some(last) = run.steps.last() {
        notes.push(match run.steps.iter().rfind(|step| step.is_held()) {
            Some(step) => format!(
                "held {} tokens of {} s for {} s",
                step.count, run.load.lifetime, run.load.hold
            ),
            None => format!("held fewer than {}, so start lower", last.count),
        });
    }
    notes
}

fn steady_notes(run: &Outcome, steady: &Steady) -> Vec<String> {
    let mut notes = Vec::new();
    if run.start.ready_after.is_none() {
        let (never, rate) = (steady.never_ready, rate(steady));
        notes.push(format!(
            "{never} were never ready, at {rate:.0} requests a second"
        ));
    }
    if let samples @ [first, .., last] = steady.resident_mib.as_slice()
        && run.load.hold >= LONG_HOLD
    {
        notes.push(format!(
            "{first:.1} MiB resident at first, {:.1} halfway and {last:.1} after {:.0} s",
            samples[samples.len() / 2],
            steady.seconds
        ));
    }
    if let Some(peak) = steady.peak_mib_after_scrape {
        notes.push(format!(
            "{:.1} MiB at most before a scrape of /metrics, and {peak:.1} with one",
            steady.peak_mib
        ));
    }
    if steady.renewals == 0 {
        notes.push(format!(
            "in {:.0} idle seconds, {:.2} s of CPU, {}",
            steady.seconds,
            steady.cpu,
            describe_calls(steady.calls)
        ));
    }
    notes
}

fn describe_calls(calls: Calls) -> String {
    format!(
        "{} reads, {} writes, {} Events",
        calls.reads, calls.writes, calls.events
    )
}

fn describe_failover(failover: &Failover) -> String {
    format!(
        "after {}, a new leader in {:.1} s and at work in {:.1} s, with {} token requests and {:.1} MiB at most. \
         {} expired, and the least time left was {:.1} s",
        failover.signal,
        failover.lease_after,
        failover.renewal_after,
        failover.token_requests,
        failover.peak_mib,
        failover.expired,
        failover.least_left
    )
}

fn describe_step(Step { count, steady }: &Step) -> String {
    format!(
        "of {count}, {} expired and {} were never ready, at {:.0} renewals and {:.0} API calls a second",
        steady.expired,
        steady.never_ready,
        rate(steady),
        steady.calls.total() as f64 / steady.seconds
    )
}

fn rate(steady: &Steady) -> f64 {
    steady.renewals as f64 / steady.seconds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::common::assert_contains;
    use crate::{figures::group, plot::svg};

    fn run(case: &str, subject: Subject, ready_after: Option<f64>) -> Outcome {
        let mut run = Outcome::default();
        run.load.case = case.to_owned();
        run.load.subject = subject;
        run.load.side_by_side = true;
        run.load.patience = 600;
        run.start.ready_after = ready_after;
        run
    }

    #[test]
    fn a_subject_that_is_never_ready_has_a_row_and_a_bar() {
        let mut stuck = run("Stuck", Subject::Ours, None);
        stuck.start.late = 1000;
        stuck.steady = Some(Steady {
            seconds: 55.0,
            peak_mib: 20.0,
            never_ready: 990,
            ..Steady::default()
        });
        let bare = run("Bare", Subject::Bare, Some(2.0));
        let groups = group([bare, stuck.clone(), stuck]);

        let (report, plot) = (markdown(&groups), svg(&groups));
        assert_contains(&report, "| Stuck | 2 | over 600 s | 20.0 MiB |  |  | 0 |");
        assert_contains(&report, "Stuck: 1000 were not ready after 600 s.");
        assert_contains(&report, "Stuck: 990 were never ready");
        assert_contains(&plot, r#"<text x="141" y="82">over 600 s</text>"#);
        for text in [report, plot] {
            assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
        }
    }

    #[test]
    fn neither_one_bad_run_nor_the_peak_of_a_scrape_is_hidden() {
        let runs = [0, 7, 0].map(|expired| Outcome {
            steady: Some(Steady {
                expired,
                peak_mib: 20.0,
                peak_mib_after_scrape: Some(25.0),
                ..Steady::default()
            }),
            ..run("Ours", Subject::Ours, Some(3.0))
        });
        assert_contains(&markdown(&group(runs)), "| 3.0 s | 25.0 MiB |  |  | 7 |");
    }

    #[test]
    fn the_ratio_to_the_bare_client_is_the_median_of_the_pairs() {
        let pairs = [(2.0, 3.0), (4.0, 4.4), (1.0, 5.0)].map(|(bare, ours)| {
            [
                run("Bare", Subject::Bare, Some(bare)),
                run("Ours", Subject::Ours, Some(ours)),
            ]
        });
        assert_contains(&markdown(&group(pairs.concat())), "in 1.50 times");
    }
}
