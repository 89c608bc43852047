//! The figures by which runs are compared, and how the runs of a case are summed up.

use crate::outcome::{Load, Outcome, Steady};

/// A column of the table.
pub struct Figure {
    pub title: &'static str,
    unit: &'static str,
    decimals: usize,
    /// `None` if it does not apply to the run.
    pub of: fn(&Outcome) -> Option<f64>,
    summary: fn(Vec<f64>) -> Option<f64>,
}

/// It is infinite for a subject that was never ready, which so ranks behind all others.
pub const READY: Figure = Figure {
    title: "All ready",
    unit: " s",
    decimals: 1,
    of: |run| Some(run.start.ready_after.unwrap_or(f64::INFINITY)),
    summary: median,
};
pub const MEMORY: Figure = Figure {
    title: "Peak memory",
    unit: " MiB",
    decimals: 1,
    of: largest_peak,
    summary: median,
};
pub const CPU: Figure = Figure {
    title: "CPU a renewal",
    unit: " ms",
    decimals: 2,
    of: |run| per_renewal(run, |steady| steady.cpu * 1000.0),
    summary: median,
};
pub const CALLS: Figure = Figure {
    title: "API calls a renewal",
    unit: "",
    decimals: 2,
    of: |run| per_renewal(run, |steady| steady.calls.total() as f64),
    summary: median,
};
/// A median would hide one bad run in three.
pub const EXPIRED: Figure = Figure {
    title: "Secrets ever expired",
    unit: "",
    decimals: 0,
    of: |run| Some(run.steady.as_ref()?.expired as f64),
    summary: largest,
};
pub const HARNESS_CPU: Figure = Figure {
    title: "Harness CPU a renewal",
    unit: " ms",
    decimals: 2,
    of: |run| per_renewal(run, |steady| steady.harness_cpu * 1000.0),
    summary: median,
};

/// Of any of the run's processes, at any time.
fn largest_peak(run: &Outcome) -> Option<f64> {
    let steady = run.steady.as_ref()?;
    let mut peaks = vec![steady.peak_mib];
    peaks.extend(steady.peak_mib_after_scrape);
    peaks.extend(run.restart.iter().map(|it| it.peak_mib));
    peaks.extend(run.failovers.iter().map(|it| it.peak_mib));
    largest(peaks)
}

fn per_renewal(run: &Outcome, total: fn(&Steady) -> f64) -> Option<f64> {
    let steady = run.steady.as_ref().filter(|it| it.renewals > 0)?;
    Some(total(steady) / steady.renewals as f64)
}

/// The runs of one case, in their order. There is at least one.
pub struct Group {
    pub runs: Vec<Outcome>,
}

impl Group {
    pub fn load(&self) -> &Load {
        &self.runs[0].load
    }

    pub fn value(&self, figure: &Figure) -> Option<f64> {
        (figure.summary)(self.runs.iter().filter_map(figure.of).collect())
    }

    pub fn text(&self, figure: &Figure) -> String {
        match self.value(figure) {
            None => String::new(),
            Some(f64::INFINITY) => format!("over {} s", self.load().patience),
            Some(value) => format!("{value:.*}{}", figure.decimals, figure.unit),
        }
    }
}

pub fn group(outcomes: impl IntoIterator<Item = Outcome>) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for run in outcomes {
        match groups.iter_mut().find(|it| it.load().case == run.load.case) {
            Some(group) => group.runs.push(run),
            None => groups.push(Group { runs: vec![run] }),
        }
    }
    groups
}

fn largest(values: Vec<f64>) -> Option<f64> {
    values.into_iter().reduce(f64::max)
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = *values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}
