//! The kind whose problems are not convex: how its trials end, in all, by family and by feature.

use super::{Plan, pool};
use crate::Arguments;
use crate::local::{Ending, Verdict, attempt};
use crate::report::{Outcome, Table, geometric_mean};
use bgs_problems::local::{Feature, Local};

pub const KIND: &str = "local";
const COUNT: u64 = 800;
const HEADING: &str =
    "problems | trials | solved | locally infeasible | unfinished | errors | false claims | mean calls to solve";
const COLUMNS: [Verdict; 5] =
    [Verdict::Solved, Verdict::LocallyInfeasible, Verdict::Unfinished, Verdict::Error, Verdict::FalseClaim];

/// Prints the table of one half, and returns the number of failures.
pub fn run(arguments: &Arguments, plan: &Plan, held_out: bool, title: &str) -> Outcome<usize> {
    if !arguments.wants(KIND) {
        return Ok(0);
    }
    let run = |seed: u64| attempt(&Local::new(held_out, seed), seed, &plan.options);
    let mut trials: Vec<(Local, Ending)> = Vec::new();
    for (seed, result) in pool::each(plan.seeds(COUNT), plan.threads, run) {
        let ending = result.unwrap_or_else(|reason| Ending { verdict: Verdict::Error, calls: 0, reason });
        if plan.lists(ending.verdict.is_failure(), ending.verdict == Verdict::Solved) {
            eprintln!("{KIND} {seed}: {:?} after {} calls: {}", ending.verdict, ending.calls, ending.reason);
        }
        trials.push((Local::new(held_out, seed), ending));
    }
    let mut table = Table::new(&arguments.output, &title.replace(' ', "-"), title, HEADING)?;
    let mut row = |name: &str, includes: &dyn Fn(&Local) -> bool| {
        let endings: Vec<&Ending> = trials.iter().filter(|trial| includes(&trial.0)).map(|trial| &trial.1).collect();
        let ended = |verdict: Verdict| endings.iter().filter(move |ending| ending.verdict == verdict);
        let counts = COLUMNS.map(|verdict| ended(verdict).count().to_string()).join(" | ");
        let calls = geometric_mean(&ended(Verdict::Solved).map(|ending| ending.calls as f64).collect::<Vec<_>>());
        if endings.is_empty() {
            Ok(())
        } else {
            table.row(&format!("{name} | {} | {counts} | {calls:.1}", endings.len()))
        }
    };
    row(KIND, &|_| true)?;
    Local::families(held_out).into_iter().try_for_each(|name| row(name, &|problem| problem.family == name))?;
    Feature::ALL.into_iter().try_for_each(|feature| row(&format!("{feature:?}"), &|problem| problem.has(feature)))?;
    Ok(trials.iter().filter(|(_, ending)| ending.verdict.is_failure()).count())
}
