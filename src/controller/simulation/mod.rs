//! Drives the real reconciler through seeded histories of faults, and checks after every step that
//! no token expires needlessly, no grant is lost and no request is needless.
//!
//! `SEED=n cargo test simulation -- --nocapture` replays one history, step by step.

mod faults;
mod process;
mod promises;
mod provider;
mod world;

use self::world::{Totals, World};

const HISTORIES: u64 = 10_000;

#[test]
fn the_promises_hold_through_every_history() {
    if let Ok(seed) = std::env::var("SEED") {
        World::new(seed.parse().unwrap(), true).run();
        return;
    }
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let totals: Totals = std::thread::scope(|scope| {
        let share = |first| {
            move || {
                (0..HISTORIES)
                    .skip(first)
                    .step_by(threads)
                    .map(|seed| World::new(seed, false).run())
                    .sum()
            }
        };
        let shares: Vec<_> = (0..threads)
            .map(|first| scope.spawn(share(first)))
            .collect();
        shares
            .into_iter()
            .map(|share| share.join().expect("a promise was broken"))
            .sum::<Totals>()
    });
    println!("{totals:?}");
    // The histories must reach the situations that the checks are about.
    assert!(
        totals.rotations > HISTORIES && totals.overlaps > 100 && totals.lost_grants > 10,
        "{totals:?}"
    );
    assert!(
        totals.lost_grants < HISTORIES / 5,
        "too many histories excuse themselves: {totals:?}"
    );
}
