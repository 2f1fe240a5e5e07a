//! The kind that crosses the features: how its trials end, in all and by trait.

use super::{Plan, pool};
use crate::Arguments;
use crate::crossed::{Ending, Verdict, attempt, describe};
use crate::report::{Outcome, Table, geometric_mean};
use bgs_problems::crossed::{Crossed, Trait, Traits};

pub const KIND: &str = "crossed";
const COUNT: u64 = 2500;

fn row<'a>(name: &str, endings: impl Iterator<Item = &'a Ending> + Clone) -> String {
    let counts = Verdict::ALL.map(|(verdict, _)| endings.clone().filter(|ending| ending.verdict == verdict).count());
    let solved = endings.filter(|ending| ending.verdict == Verdict::Solved);
    let calls = geometric_mean(&solved.map(|ending| ending.calls as f64).collect::<Vec<_>>());
    let (trials, counts) = (counts.iter().sum::<usize>(), counts.map(|count| count.to_string()).join(" | "));
    format!("{name} | {trials} | {counts} | {calls:.1}")
}

/// Prints the table of one half, and returns the number of failures.
pub fn run(arguments: &Arguments, plan: &Plan, held_out: bool, title: &str) -> Outcome<usize> {
    if !arguments.wants(KIND) {
        return Ok(0);
    }
    let run = |seed: u64| attempt(&Crossed::new(held_out, seed), seed, &plan.options);
    let mut trials: Vec<(Traits, Ending)> = Vec::new();
    for (seed, result) in pool::each(plan.seeds(COUNT), plan.threads, run) {
        let ending = result.unwrap_or_else(|reason| Ending { verdict: Verdict::Error, calls: 0, reason });
        let problem = Crossed::new(held_out, seed);
        if plan.lists(ending.verdict.is_failure(), ending.verdict != Verdict::Unfinished) {
            let Ending { verdict, calls, reason } = &ending;
            eprintln!("{KIND} {seed}: {verdict:?} after {calls} calls: {reason} [{}]", describe(&problem));
        }
        trials.push((problem.traits, ending));
    }
    let heading = format!("trait | trials | {} | mean calls to solve", Verdict::ALL.map(|(_, name)| name).join(" | "));
    let mut table = Table::new(&arguments.output, &title.replace(' ', "-"), title, &heading)?;
    table.row(&row(KIND, trials.iter().map(|(_, ending)| ending)))?;
    for feature in Trait::all().filter(|_| trials.len() > 1) {
        let endings = trials.iter().filter(|(traits, _)| traits.has(feature)).map(|(_, ending)| ending);
        table.row(&row(&format!("{feature:?}"), endings))?;
    }
    Ok(trials.iter().filter(|(_, ending)| ending.verdict.is_failure()).count())
}
