//! Thousands of random convex problems with known optima: is "converged" true, and is the estimated gap?

use crate::Arguments;
use crate::report::{Outcome, Table};
use crate::trial::{Ending, attempt};
use bgs::Status;
use bgs_problems::trials::{KINDS, Trial};
use std::sync::atomic::{AtomicU64, Ordering};

/// How many trials of each kind there are in each half.
const COUNTS: [u64; KINDS.len()] = [5000, 1000, 24, 4000, 500, 1000, 4000, 200];
const LARGEST_N: usize = 20_000;

/// The endings of the first `count` trials of a kind, in order, from all cores.
fn endings(kind: &str, held_out: bool, count: u64) -> Outcome<Vec<Ending>> {
    let next = AtomicU64::new(0);
    let work = || {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&seed| seed < count);
        seeds.map(|seed| (seed, attempt(&Trial::new(kind, held_out, seed, LARGEST_N), seed))).collect::<Vec<_>>()
    };
    let mut all: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism().map_or(1, usize::from)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("no trial panics")).collect()
    });
    all.sort_by_key(|(seed, _)| *seed);
    all.into_iter().map(|(seed, ending)| ending.map_err(|error| format!("{kind} {seed}: {error}").into())).collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

pub fn run(arguments: &Arguments) -> Outcome {
    let heading = "kind | trials | converged | stalled | other | false claims | worst claim / tolerance | median calls | gap covered | median estimate / gap";
    let mut failed = false;
    for (held_out, title) in [(false, "Fitted families"), (true, "Held-out families")]
        .into_iter()
        .filter(|half| arguments.wants_half(half.0))
    {
        let mut table = Table::new(&arguments.output, &title.replace(' ', "-"), title, heading)?;
        for (kind, count) in KINDS.into_iter().zip(COUNTS).filter(|(kind, _)| arguments.wants(kind)) {
            let endings = endings(kind, held_out, count)?;
            let ended = |status: Status| endings.iter().filter(move |ending| ending.status == status);
            let (converged, stalled) = (ended(Status::Converged).count(), ended(Status::Stalled).count());
            let worst = ended(Status::Converged).map(|ending| ending.tolerances).fold(0.0, f64::max);
            let false_claims = endings.iter().filter(|ending| ending.is_false).count();
            let ratios: Vec<f64> = endings.iter().filter_map(|ending| ending.overestimate).collect();
            let covered = 100.0 * ratios.iter().filter(|&&ratio| ratio >= 1.0).count() as f64 / ratios.len() as f64;
            for (seed, ending) in endings
                .iter()
                .enumerate()
                .filter(|(_, ending)| ending.is_false || (arguments.slow && ending.status != Status::Converged))
            {
                eprintln!("{kind} {seed}: {}", ending.summary);
            }
            let (other, calls) = (
                endings.len() - converged - stalled,
                median(endings.iter().map(|ending| ending.calls as f64).collect()),
            );
            table.row(&format!(
                "{kind} | {count} | {converged} | {stalled} | {other} | {false_claims} | {worst:.1} | {calls} | {covered:.1}% | {:.0}",
                median(ratios)
            ))?;
            failed |= false_claims > 0 || (kind == "plain" && 100 * converged < 99 * endings.len());
        }
    }
    if failed { Err("the soak failed".into()) } else { Ok(()) }
}
