//! Runs one nonconvex trial with `convex=0`, and judges it by an independent local search. The tests share this folder.

mod search;

use bgs::{ErrorKind, Gradient, Solver, Status};
use bgs_problems::local::{Feature, Local};
use bgs_problems::{Random, dot};

/// A claim is false if the search gains more than this many tolerances.
pub const MOST_GAIN: f64 = 10.0;
/// The search puts these prices on violation, and a point counts if it adds no more than that to it.
const PENALTIES: ([f64; 2], f64) = ([30.0, 1000.0], 1e-10);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Solved,
    /// The run has said so, and the search finds no feasible point from there either.
    LocallyInfeasible,
    /// The run stalled or spent its budget, and said nothing untrue.
    Unfinished,
    /// A panic, a refusal, a task outside the bounds, or a status or result that cannot be.
    Error,
    FalseClaim,
}

impl Verdict {
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Error | Self::FalseClaim)
    }
}

pub struct Ending {
    pub verdict: Verdict,
    pub calls: u64,
    pub reason: String,
}

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Solves a `problem`. The `options` are `name=value` words that overrule those of its features.
pub fn attempt(problem: &Local, seed: u64, options: &str) -> Ending {
    let random = &mut Random::new(!seed);
    let judged = pose(problem, random, options).and_then(|mut solver| {
        let is_infeasible = match solve(problem, &mut solver, random) {
            Err(error) if error.downcast_ref().is_some_and(|e: &bgs::Error| e.kind() == ErrorKind::Infeasible) => true,
            ending => ending.map(|()| false)?,
        };
        judge(problem, &solver, is_infeasible, random)
    });
    let ending = judged.unwrap_or_else(|error| Ending { verdict: Verdict::Error, calls: 0, reason: error.to_string() });
    let Local { family, features, components, .. } = problem;
    Ending {
        reason: format!("{} [{family} n={} components={components} {features:?}]", ending.reason, problem.n()),
        ..ending
    }
}

fn pose(problem: &Local, random: &mut Random, options: &str) -> Outcome<Solver> {
    let (n, mut solver) = (problem.n(), Solver::new(problem.n())?);
    let (mut values, mut limits) = (Vec::new(), Vec::new());
    for (entries, limit) in &problem.rows {
        let row: Vec<f64> = entries.iter().zip(&problem.units).map(|(entry, unit)| entry / unit).collect();
        limits.push(limit + dot(&row, &problem.origin));
        values.extend(row);
    }
    let starts: Vec<usize> = (0..=limits.len()).map(|row| row * n).collect();
    let columns: Vec<usize> = (0..values.len()).map(|entry| entry % n).collect();
    let batch = if problem.has(Feature::Batches) { random.size(2, 9) } else { 1 };
    let (gradients, calls) = match problem.has(Feature::Differences) {
        true => (["forward", "central"][random.below(2)], 2 * n + 1),
        false => ("oracle", 1),
    };
    solver
        .set_bounds(Some(&problem.to_solver(&problem.lower)), Some(&problem.to_solver(&problem.upper)))?
        .set_constraints(&starts, &columns, &values, None, Some(&limits))?
        .set_components(problem.components, None)?
        .set_nonlinear_constraints(problem.constraints.len())?;
    let budget = (500 + 100 * n) * batch * calls;
    let words = format!("convex=0 batch_size={batch} gradients={gradients} max_evaluations={budget} {options}");
    for (name, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
        solver.set(name, value)?;
    }
    Ok(solver)
}

fn solve(problem: &Local, solver: &mut Solver, random: &mut Random) -> Outcome<()> {
    let (lower, upper) = (problem.to_solver(&problem.lower), problem.to_solver(&problem.upper));
    solver.start(&problem.to_solver(&problem.start))?;
    while solver.status()? == Status::Running {
        if problem.has(Feature::Checkpoint) && random.chance(0.02) {
            let bytes = solver.save()?;
            *solver = Solver::new(problem.n())?;
            solver.restore(&bytes)?;
            solver.resume()?;
        }
        let (tasks, replies) = solver.ask()?;
        for (task, reply) in tasks.iter().zip(replies) {
            if !task.x.iter().enumerate().all(|(i, x)| (lower[i]..=upper[i]).contains(x)) {
                return Err("a task is outside the bounds".into());
            }
            let (value, gradient) = problem.answer(task.component, task.x);
            reply.set_value(value);
            if task.need.gradient {
                reply.add_cut(value, Gradient::Dense(&gradient), &[])?;
            }
        }
        solver.tell()?;
        std::iter::from_fn(|| solver.next_log_line()).for_each(|line| println!("{line}"));
    }
    Ok(())
}

fn judge(problem: &Local, solver: &Solver, is_infeasible: bool, random: &mut Random) -> Outcome<Ending> {
    let ((x, reported), status) = (solver.best()?, solver.status()?);
    let (z, value) = (problem.to_natural(x), |component| problem.answer(component, x).0);
    let f: f64 = (0..problem.components).map(value).sum();
    let violation = (0..problem.constraints.len()).map(|j| value(problem.components + j)).fold(0.0, f64::max);
    let [tolerance, allowed] = ["tolerance", "feasibility_tolerance"].map(|name| match solver.get(name) {
        Ok(bgs::Value::Real(real)) => real,
        _ => f64::NAN,
    });
    let (verdict, reason) = match status {
        _ if (f - reported).abs() > 1e-9 * (problem.unit + f.abs()) => (Verdict::Error, format!("f is not {reported}")),
        _ if solver.lower_bound()? > f64::NEG_INFINITY => (Verdict::Error, "there is a lower bound".into()),
        _ if is_infeasible && finds_feasible(problem, &z, random) => {
            (Verdict::FalseClaim, "it is feasible nearby".into())
        }
        _ if is_infeasible => (Verdict::LocallyInfeasible, format!("the violation is {violation:.1e}")),
        Status::Converged if violation > allowed => (Verdict::FalseClaim, format!("the violation is {violation:.1e}")),
        Status::Converged => {
            let gain = problem.unit * gain_from(problem, &z, random) / (tolerance * (1.0 + f.abs()));
            let verdict = if gain <= MOST_GAIN { Verdict::Solved } else { Verdict::FalseClaim };
            (verdict, format!("the search gains {gain:.1} tolerances"))
        }
        Status::Contradicted | Status::Unbounded | Status::NumericalFailure => (Verdict::Error, status.to_string()),
        _ => (Verdict::Unfinished, format!("{status}, with the violation {violation:.1e}")),
    };
    Ok(Ending { verdict, calls: solver.counts()?.evaluations, reason: format!("{reason}, at f = {f:.8e}") })
}

/// How far a local search lowers f from `z`, in natural units, at points that are as feasible.
pub fn gain_from(problem: &Local, z: &[f64], random: &mut Random) -> f64 {
    let unused = &mut vec![0.0; z.len()];
    let (first, allowed) = (problem.objective(z, unused), problem.violation(0.0, z, unused) + PENALTIES.1);
    let mut least = first;
    for weight in PENALTIES.0 {
        search::descend(z, random, |z, g| {
            let (f, violation) = (problem.objective(z, g), problem.violation(weight, z, g));
            least = if violation <= allowed { least.min(f) } else { least };
            f + weight * violation
        });
    }
    first - least
}

fn finds_feasible(problem: &Local, z: &[f64], random: &mut Random) -> bool {
    let mut least = f64::INFINITY;
    search::descend(z, random, |z, g| {
        let violation = problem.violation(1.0, z, g);
        least = least.min(violation);
        violation
    });
    least <= PENALTIES.1
}
