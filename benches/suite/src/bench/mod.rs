//! The project's own figures. Every ratio of times is taken within one run.

mod cases;
mod features;
mod qp;
mod scaling;
mod workers;

use crate::Arguments;
use crate::report::Outcome;
use bgs::Solver;
use bgs_problems::Problem;
use std::time::{Duration, Instant};

/// A case is solved at this relative error.
const SOLVED: f64 = 1e-6;

pub fn run(arguments: &Arguments) -> Outcome {
    type Part = fn(&Arguments) -> Outcome;
    let parts: [(&str, Part); 11] = [
        ("cases", cases::calls_and_time),
        ("disguises", cases::disguises),
        ("growth", cases::growth),
        ("qp", qp::beside_clarabel),
        ("batches", features::batches),
        ("sums", features::sums),
        ("warm", features::warm_starts),
        ("variables", scaling::variables),
        ("structure", scaling::structure),
        ("incremental", workers::incremental),
        ("workers", workers::stragglers),
    ];
    parts.iter().filter(|(name, _)| arguments.wants(name)).try_for_each(|(_, part)| part(arguments))
}

struct Timed {
    solver: Solver,
    seconds: f64,
    oracle_seconds: f64,
}

fn timed(problem: &Problem, options: &str) -> Outcome<Timed> {
    let (began, mut in_oracle) = (Instant::now(), Duration::ZERO);
    let mut solver = crate::solver(problem.n(), options);
    solver.minimize(&mut problem.start.clone(), |x, g| {
        let called = Instant::now();
        let f = problem.evaluate(x, g);
        in_oracle += called.elapsed();
        f
    })?;
    Ok(Timed { solver, seconds: began.elapsed().as_secs_f64(), oracle_seconds: in_oracle.as_secs_f64() })
}

/// Runs until the error is `SOLVED`, with the stopping test turned down. Fails if that is not reached.
fn race(problem: &Problem, options: &str) -> Outcome<Timed> {
    let target = problem.optimum + SOLVED * (1.0 + problem.optimum.abs());
    let run = timed(problem, &format!("tolerance=1e-12 max_evaluations=100000 target_value={target} {options}"))?;
    if run.solver.best()?.1 > target { Err(format!("{} was not solved", problem.name).into()) } else { Ok(run) }
}
