//! Ten thousand random convex problems with known optima, under default options.

use crate::report::Outcome;
use bgs::Status;
use bgs_problems::constrained::Case;

const CASES: u64 = 10_000;
const LARGEST_N: usize = 150;
/// A claim of convergence is false above this error: ten times the tolerance.
const FALSE_CLAIM: f64 = 1e-5;

pub fn run() -> Outcome {
    let (mut converged, mut false_claims, mut worst, mut longest) = (0, 0, 0f64, 0);
    for seed in 0..CASES {
        let Case { problem, lower, upper, rows } = Case::random(seed, LARGEST_N);
        let mut solver = crate::solver(problem.n(), "");
        solver.set_bounds(Some(&lower), Some(&upper))?;
        solver.set_constraints(&rows.starts, &rows.columns, &rows.values, Some(&rows.lower), Some(&rows.upper))?;
        let status = solver.minimize(&mut problem.start.clone(), |x, g| problem.evaluate(x, g));
        let status = status.map_err(|error| format!("case {seed}: {error}"))?;
        let error = problem.error(solver.best()?.1);
        longest = longest.max(solver.counts()?.evaluations);
        if status == Status::Converged {
            (converged, worst) = (converged + 1, worst.max(error));
            false_claims += u64::from(error > FALSE_CLAIM);
        }
        if status != Status::Converged || error > FALSE_CLAIM {
            println!("case {seed} ({}, {} rows): {status} at error {error:.1e}", problem.name, rows.lower.len());
        }
    }
    println!(
        "{converged} of {CASES} converged, {false_claims} false claims; worst claim {worst:.1e}; longest run {longest} evaluations"
    );
    if false_claims > 0 || 100 * converged < 99 * CASES { Err("the soak failed".into()) } else { Ok(()) }
}
