//! Drives the real reconciler through seeded histories of faults, and checks the promises after every step.
//!
//! `SEED=n cargo test simulation -- --nocapture` replays one history, step by step. `HISTORIES` sets how many run.

mod coverage;
mod faults;
mod history;
mod process;
mod promises;
mod provider;
mod scenario;
mod user;
mod world;

use self::coverage::Coverage;
use self::world::World;

const DEFAULT_HISTORIES: u64 = 5_000;

#[test]
fn the_promises_hold_through_every_history() {
    let setting = |name| Some(std::env::var(name).ok()?.parse::<u64>().expect(name));
    if let Some(seed) = setting("SEED") {
        World::new(seed, true).run();
        return;
    }
    let histories = setting("HISTORIES").unwrap_or(DEFAULT_HISTORIES);
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |first: usize| {
        let mut coverage = Coverage::default();
        let mut broken = Vec::new();
        for seed in (0..histories).skip(first).step_by(threads) {
            match std::panic::catch_unwind(|| World::new(seed, false).run()) {
                Ok(of_history) => coverage.add(&of_history),
                Err(_) => broken.push(seed),
            }
        }
        (coverage, broken)
    };

    let mut coverage = Coverage::default();
    let mut broken = Vec::new();
    std::thread::scope(|scope| {
        let shares: Vec<_> = (0..threads)
            .map(|first| scope.spawn(move || run_share(first)))
            .collect();
        for share in shares {
            let (of_share, seeds) = share.join().unwrap();
            coverage.add(&of_share);
            broken.extend(seeds);
        }
    });
    println!("{histories} histories\n{coverage}");
    assert!(broken.is_empty(), "these seeds break a promise: {broken:?}");
    coverage.assert_floors(histories);
}
