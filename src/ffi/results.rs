//! A run's results, by name.

use super::arguments::{Output, text};
use super::codes::bgs_status;
use super::handle::read;
use super::types::bgs_solver;
use crate::error::{Result, refuse};
use crate::linalg::storage::copied;
use crate::{Solver, names};
use libc::{c_char, size_t};

type Count = fn(&Solver) -> Result<u64>;
type Real = fn(&Solver) -> Result<f64>;
type Vector = fn(&Solver) -> Result<Vec<f64>>;

#[derive(Clone, Copy)]
enum Reading {
    Count(Count),
    Real(Real),
    Vector(Vector),
}

const RESULTS: &[(&str, Reading)] = &[
    ("evaluations", Reading::Count(|solver| Ok(solver.counts()?.evaluations))),
    ("gradient_evaluations", Reading::Count(|solver| Ok(solver.counts()?.gradient_evaluations))),
    ("rounds", Reading::Count(|solver| Ok(solver.counts()?.rounds))),
    ("iterations", Reading::Count(|solver| Ok(solver.counts()?.iterations))),
    ("serious_steps", Reading::Count(|solver| Ok(solver.counts()?.serious_steps))),
    ("null_steps", Reading::Count(|solver| Ok(solver.counts()?.null_steps))),
    ("undefined_points", Reading::Count(|solver| Ok(solver.counts()?.undefined_points))),
    ("contradictions", Reading::Count(|solver| Ok(solver.counts()?.contradictions))),
    ("cuts", Reading::Count(|solver| Ok(solver.counts()?.cuts))),
    ("groups", Reading::Count(|solver| Ok(solver.counts()?.groups))),
    ("feasibility_cuts", Reading::Count(|solver| Ok(solver.counts()?.feasibility_cuts))),
    ("proven", Reading::Count(|solver| solver.is_proven().map(u64::from))),
    ("stationarity_radius", Reading::Real(|solver| Ok(solver.stationarity()?.radius))),
    ("stationarity_norm", Reading::Real(|solver| Ok(solver.stationarity()?.norm))),
    ("violation", Reading::Real(Solver::violation)),
    ("f", Reading::Real(|solver| Ok(solver.best()?.1))),
    ("centre_value", Reading::Real(|solver| Ok(solver.centre()?.1))),
    ("lower_bound", Reading::Real(Solver::lower_bound)),
    ("estimated_gap", Reading::Real(Solver::estimated_gap)),
    ("aggregate_error", Reading::Real(|solver| Ok(solver.certificate()?.error))),
    ("aggregate_norm", Reading::Real(|solver| Ok(crate::linalg::kernels::norm(&solver.certificate()?.gradient)))),
    ("predicted_decrease", Reading::Real(Solver::predicted_decrease)),
    ("step_size", Reading::Real(Solver::step_size)),
    ("seconds", Reading::Real(Solver::seconds)),
    ("x", Reading::Vector(|solver| copied(solver.best()?.0))),
    ("centre", Reading::Vector(|solver| copied(solver.centre()?.0))),
    ("aggregate_gradient", Reading::Vector(|solver| Ok(solver.certificate()?.gradient))),
    ("bound_multipliers", Reading::Vector(|solver| Ok(solver.multipliers()?.bounds))),
    ("constraint_multipliers", Reading::Vector(|solver| Ok(solver.multipliers()?.constraints))),
    ("nonlinear_multipliers", Reading::Vector(|solver| Ok(solver.multipliers()?.nonlinear))),
    ("primal", Reading::Vector(Solver::primal)),
];

unsafe fn find(name: *const c_char) -> Result<(&'static str, Reading)> {
    names::find("result", &unsafe { text(name, "name") }?, RESULTS, |result| result.0).copied()
}

unsafe fn vector(solver: &Solver, name: *const c_char) -> Result<Vec<f64>> {
    match unsafe { find(name) }?.1 {
        Reading::Count(count) => Ok(vec![count(solver)? as f64]),
        Reading::Real(real) => Ok(vec![real(solver)?]),
        Reading::Vector(vector) => vector(solver),
    }
}

/// Reads a count of the latest run: "evaluations" (points), "gradient_evaluations", "rounds" (batches),
/// "iterations", "serious_steps", "null_steps", "undefined_points", "contradictions" (steps at which a cut
/// lay above a value), "cuts" (in the bundle), "feasibility_cuts" or "groups" (of components).
/// "proven" is 1 if "lower_bound" proves that the best point is within the tolerance or gap_tolerance, and 0 if the
/// gap is only estimated. Reading it costs what reading that bound does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_result_integer(
    solver: *const bgs_solver,
    name: *const c_char,
    value: *mut i64,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let (name, reading) = find(name)?;
            let Reading::Count(count) = reading else { refuse!(InvalidArgument, "result \"{name}\" is not a count") };
            Output::new(value, 1, "value")?.write([count(solver)? as i64]);
            Ok(())
        })
    }
}

/// Reads a number of the latest run: a count, or
/// - "f": the best value; "centre_value": f at the method's current point;
/// - "lower_bound": a proven lower bound on the minimum, or -INFINITY; when maximising, an upper bound. Reading it
///   solves a linear program over the cuts, once a round;
/// - "violation": the most by which a nonlinear constraint exceeds 0 at the best point;
/// - "estimated_gap": the run's own estimate of f less the minimum, after any ending; INFINITY if it has none;
/// - "aggregate_error" and "aggregate_norm": e and the norm of g in the certificate
///   f(z) >= f - e + g'(z - x), which holds at the best point x for every feasible z if f is convex.
///   e is INFINITY if there is no certificate;
/// - "stationarity_radius" and "stationarity_norm": gradients that were taken within that distance of "centre"
///   have a convex combination of that norm, with the constraints' normals. This needs no convexity;
/// - "predicted_decrease" of the latest step; "step_size": t, or the sampling radius of method=paper;
/// - "seconds" since the run was started or resumed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_result_real(
    solver: *const bgs_solver,
    name: *const c_char,
    value: *mut f64,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            if let (name, Reading::Vector(_)) = find(name)? {
                refuse!(InvalidArgument, "result \"{name}\" is a vector: read it with bgs_result_vector");
            }
            Output::new(value, 1, "value")?.write(vector(solver, name)?);
            Ok(())
        })
    }
}

/// Reads a vector of the latest run, whose length must be count. A number is a vector of length 1.
/// - "x": the best point; "centre": the method's current point; "aggregate_gradient": g in the certificate;
/// - "bound_multipliers" (n) and "constraint_multipliers" (one a row): z and y such that
///   subgradient + A'y + z is nearly 0; positive at an upper limit, negative at a lower one;
/// - "nonlinear_multipliers": the factors of the nonlinear constraints' subgradients in that sum;
/// - "primal": the convex combination of the cuts' primal vectors, one component after another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_result_vector(
    solver: *const bgs_solver,
    name: *const c_char,
    count: size_t,
    values: *mut f64,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let vector = vector(solver, name)?;
            if vector.len() != count {
                refuse!(
                    InvalidArgument,
                    "count is {count}, but result \"{}\" has {} entries",
                    find(name)?.0,
                    vector.len()
                );
            }
            Output::new(values, count, "values").map(|output| output.write(vector))
        })
    }
}

/// Writes the count that bgs_result_vector takes for this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_result_size(
    solver: *const bgs_solver,
    name: *const c_char,
    count: *mut size_t,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            vector(solver, name)
                .and_then(|vector| Output::new(count, 1, "count").map(|output| output.write([vector.len()])))
        })
    }
}
