//! The table and the totals that end a run.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::ledger::{Ledger, Outcome};

#[derive(Serialize)]
pub struct Injection {
    pub fault: &'static str,
    /// On the clock of the ledger.
    pub at: f64,
    pub rotations_in_flight: usize,
    pub resumed_after: f64,
}

pub fn print(injections: &[Injection], ledger: &Ledger) {
    print_faults(injections);
    print_totals(ledger);
}

fn print_faults(injections: &[Injection]) {
    let mut by_fault: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for injection in injections {
        by_fault.entry(injection.fault).or_default().push(injection);
    }
    println!(
        "\n{:20}{:>6}{:>21}{:>23}{:>9}",
        "Fault", "Count", "Rotations in flight", "Resumed after: median", "longest"
    );
    for (fault, injections) in by_fault {
        let rotations: usize = injections.iter().map(|it| it.rotations_in_flight).sum();
        let mut times: Vec<_> = injections.iter().map(|it| it.resumed_after).collect();
        times.sort_by(f64::total_cmp);
        let count = times.len();
        let median = f64::midpoint(times[(count - 1) / 2], times[count / 2]);
        let longest = times[count - 1];
        println!("{fault:20}{count:6}{rotations:21}{median:21.1} s{longest:7.1} s");
    }
}

fn print_totals(ledger: &Ledger) {
    let with = |outcome| {
        let entries = ledger.entries.iter();
        entries.filter(move |entry| entry.outcome == Some(outcome))
    };
    let counts = [Outcome::Issued, Outcome::Refused, Outcome::Unavailable]
        .map(|outcome| format!("{} {}", with(outcome).count(), outcome.name()));
    println!("\nRequests: {}", counts.join(", "));

    let rotations = with(Outcome::Issued).filter(|entry| entry.refresh_token.is_some());
    println!("Refresh tokens rotated: {}", rotations.count());

    let reused = ledger.entries.iter().filter(|entry| entry.is_within_grace);
    println!(
        "Of those, sent again within a grace period: {}",
        reused.count()
    );
}
