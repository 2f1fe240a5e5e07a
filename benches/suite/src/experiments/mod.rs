//! The four experiments of Maleknia and Shamsi's Section 5.

mod illustrations;
mod table;

use crate::Arguments;
use crate::report::Outcome;
use crate::rivals::Meter;
use bgs::{Solver, from_fn};
use bgs_problems::Problem;
use std::ops::ControlFlow;

/// Each problem is run from this many random starts.
const STARTS: u64 = 5;
const MOST_ITERATIONS: usize = 1000;

pub fn run(arguments: &Arguments) -> Outcome {
    illustrations::paths(arguments)?;
    illustrations::inner_and_outer(arguments)?;
    illustrations::inexact_gradients(arguments)?;
    table::table_2(arguments)?;
    table::reasons(arguments)
}

fn problem(name: &str) -> Outcome<Problem> {
    Ok(bgs_problems::by_name(name).ok_or("no such problem")?)
}

/// Runs the paper's method under the meter's stopping rules, which replace the test on v.
/// `observe` sees the start and every step, inner or outer.
fn b_gs(meter: &mut Meter, options: &str, mut observe: impl FnMut(&Solver)) -> Outcome<Solver> {
    let problem = meter.problem;
    let mut solver = crate::solver(problem.n(), &format!("method=paper tolerance=0 max_evaluations=inf {options}"));
    if let Some(step) = meter.difference_step {
        solver.set("gradients", "forward")?.set("difference_step", step)?;
    }
    solver.start(&problem.start)?;
    solver.run_with(&from_fn(|x, g| problem.evaluate(x, g)), |solver| {
        let (Ok(counts), Ok((_, f))) = (solver.counts(), solver.centre()) else { return ControlFlow::Break(()) };
        // After a stop, the final call shows the same step again.
        if solver.status() != Ok(bgs::Status::Stopped) {
            observe(solver);
        }
        meter.gradients = counts.gradient_evaluations;
        let is_inner = meter.history.len() as u64 > counts.iterations;
        if is_inner || meter.goes_on(f) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(solver)
}
