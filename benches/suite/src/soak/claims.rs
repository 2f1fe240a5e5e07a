//! The kinds that vary f and its oracle: is "converged" true, and is the estimated gap?

use super::{Plan, pool};
use crate::Arguments;
use crate::report::{Outcome, Table, geometric_mean};
use crate::trial::{Ending, attempt};
use bgs::Status;
use bgs_problems::trials::Trial;

/// Each kind, and how many trials it has in each half.
pub const KINDS: [(&str, u64); 9] = [
    ("plain", 5000),
    ("tolerances", 1000),
    ("large", 24),
    ("collinear", 4000),
    ("units", 500),
    ("noise", 1000),
    ("differences", 4000),
    ("sums", 300),
    ("valleys", 20),
];
const LARGEST_N: usize = 20_000;
const HEADING: &str = "kind | trials | converged | stalled | other | errors | false claims | worst claim / tolerance | \
    median calls | mean calls to converge | gap covered | median estimate / gap";

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The endings of a kind's trials, and how many more ended in an error or a panic.
fn endings(plan: &Plan, held_out: bool, kind: &str, count: u64) -> (Vec<Ending>, usize) {
    let run = |seed: u64| {
        let mut trial = Trial::new(kind, held_out, seed, LARGEST_N);
        trial.options += &format!(" {}", plan.options);
        trial.tolerance = plan.tolerance.unwrap_or(trial.tolerance);
        attempt(&trial, seed).map_err(|error| error.to_string())
    };
    let (mut endings, mut errors) = (Vec::new(), 0);
    for (seed, result) in pool::each(plan.seeds(count), plan.threads, run) {
        match result.and_then(|ending| ending) {
            Ok(ending) => {
                if plan.lists(ending.is_false, ending.status == Status::Converged) {
                    eprintln!("{kind} {seed}: {}", ending.summary);
                }
                endings.push(ending);
            }
            Err(error) => {
                eprintln!("{kind} {seed}: {error}");
                errors += 1;
            }
        }
    }
    (endings, errors)
}

/// Prints the table of one half, and returns the number of failures.
pub fn run(arguments: &Arguments, plan: &Plan, held_out: bool, title: &str) -> Outcome<usize> {
    let kinds: Vec<_> = KINDS.into_iter().filter(|(kind, _)| arguments.wants(kind)).collect();
    if kinds.is_empty() {
        return Ok(0);
    }
    let (mut table, mut failures) = (Table::new(&arguments.output, &title.replace(' ', "-"), title, HEADING)?, 0);
    for (kind, count) in kinds {
        let (endings, errors) = endings(plan, held_out, kind, count);
        let ended = |status: Status| endings.iter().filter(move |ending| ending.status == status);
        let (converged, stalled) = (ended(Status::Converged).count(), ended(Status::Stalled).count());
        let (trials, other) = (endings.len() + errors, endings.len() - converged - stalled);
        let false_claims = endings.iter().filter(|ending| ending.is_false).count();
        let worst = ended(Status::Converged).map(|ending| ending.tolerances).fold(0.0, f64::max);
        let calls = median(endings.iter().map(|ending| ending.calls as f64).collect());
        let mean = geometric_mean(&ended(Status::Converged).map(|ending| ending.calls as f64).collect::<Vec<_>>());
        let ratios: Vec<f64> = endings.iter().filter_map(|ending| ending.overestimate).collect();
        let covered = 100.0 * ratios.iter().filter(|&&ratio| ratio >= 1.0).count() as f64 / ratios.len() as f64;
        table.row(&format!(
            "{kind} | {trials} | {converged} | {stalled} | {other} | {errors} | {false_claims} | {worst:.1} | {calls} | \
             {mean:.1} | {covered:.1}% | {:.0}",
            median(ratios)
        ))?;
        failures += errors + false_claims + usize::from(kind == "plain" && 100 * converged < 99 * trials);
    }
    Ok(failures)
}
