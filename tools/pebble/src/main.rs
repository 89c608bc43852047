//! Compares the template front end with real Pebble, on generated templates.
//!
//! Refusing a template that Pebble renders is allowed, and counted. Any output other than
//! Pebble's is a difference, and so is output where Pebble fails.

mod expressions;
mod generator;
mod oracle;
#[expect(
    dead_code,
    unused_imports,
    reason = "only part of the interface is compared"
)]
#[path = "../../../src/template/mod.rs"]
mod template;

use std::collections::BTreeMap;
use std::error::Error;
use std::process::ExitCode;

use generator::{Case, Generator};
use oracle::Oracle;
use template::{Context, Escape, Template};

/// Pebble evaluates a map literal's entries in an order that changes from one parse to the next.
/// Where that shows, any result that it can give is right.
const ATTEMPTS: usize = 500;
const DIFFERENCES_SHOWN: usize = 20;

#[derive(Default)]
struct Tally {
    same: usize,
    both_refused: usize,
    different: usize,
    /// What only Pebble rendered, by our error.
    refused: BTreeMap<String, usize>,
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [count, seed, program, options @ ..] = arguments.as_slice() else {
        return Err("run this through tools/pebble/compare [COUNT [SEED]]".into());
    };
    let count: usize = count.parse()?;
    let mut oracle = Oracle::start(program, options)?;
    let mut generator = Generator::new(seed.parse()?);
    let mut tally = Tally::default();
    for _ in 0..count {
        tally.compare(&generator.case(), &mut oracle)?;
    }
    oracle.stop()?;
    tally.print();
    // Templates that nobody renders would prove nothing.
    let passed = tally.different == 0 && tally.same * 2 > count;
    Ok(if passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

impl Tally {
    fn compare(&mut self, case: &Case, oracle: &mut Oracle) -> Result<(), Box<dyn Error>> {
        let ours = Template::parse(&case.template)
            .and_then(|template| template.render(&Context::new(&case.context), Escape::Html));
        let theirs = oracle.render(case)?;
        match (ours, theirs) {
            (Err(_), Err(_)) => self.both_refused += 1,
            (Err(error), Ok(_)) => {
                let message = error.to_string();
                let text = message.split_once(": ").map_or(&*message, |(_, rest)| rest);
                let reason = text.split("; ").next().unwrap_or_default();
                *self.refused.entry(reason.to_owned()).or_default() += 1;
            }
            (Ok(ours), theirs)
                if theirs.as_ref() == Ok(&ours) || can_give(oracle, case, &ours)? =>
            {
                self.same += 1;
            }
            (Ok(ours), theirs) => {
                self.different += 1;
                if self.different <= DIFFERENCES_SHOWN {
                    println!("template {:?}\n context {}", case.template, case.context);
                    println!("    ours {ours:?}\n  Pebble {theirs:?}\n");
                }
            }
        }
        Ok(())
    }

    fn print(&self) {
        println!("{:6} rendered by both, the same", self.same);
        println!("{:6} refused by both", self.both_refused);
        println!(
            "{:6} refused here, rendered by Pebble",
            self.refused.values().sum::<usize>()
        );
        for (cause, count) in &self.refused {
            println!("{count:12} {cause}");
        }
        println!("{:6} different", self.different);
    }
}

fn can_give(oracle: &mut Oracle, case: &Case, output: &str) -> Result<bool, Box<dyn Error>> {
    for _ in 0..ATTEMPTS {
        if oracle.render(case)?.is_ok_and(|theirs| theirs == output) {
            return Ok(true);
        }
    }
    Ok(false)
}
