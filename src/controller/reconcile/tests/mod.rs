//! The reconciler's rules, in tables. None needs a cluster or a clock.

mod backoff;
mod choose;
mod driver;
mod given;
mod order;
mod outcome;
mod schedule;
mod status;
mod takeover;
