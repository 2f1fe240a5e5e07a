use bgs::{Gradient, Solver, Status};
use bgs_problems::constrained::Case;
use bgs_problems::{Problem, by_name};
use std::ops::ControlFlow;

pub fn problem(name: &str) -> Problem {
    by_name(name).unwrap().jittered(1)
}

/// A solver with options given as `name=value` words.
pub fn solver(n: usize, options: &str) -> Solver {
    let mut solver = Solver::new(n).unwrap();
    for (name, value) in options.split_whitespace().map(|word| word.split_once('=').unwrap()) {
        solver.set(name, value).unwrap();
    }
    solver
}

pub fn constrained(case: &Case, options: &str) -> Solver {
    let (mut solver, rows) = (solver(case.problem.n(), options), &case.rows);
    solver.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
    solver.set_constraints(&rows.starts, &rows.columns, &rows.values, Some(&rows.lower), Some(&rows.upper)).unwrap();
    solver
}

pub fn minimize(solver: &mut Solver, problem: &Problem) -> Status {
    solver.minimize(&mut problem.start.clone(), |x, g| problem.evaluate(x, g)).unwrap()
}

pub fn solved(problem: &Problem, options: &str) -> Solver {
    let mut solver = solver(problem.n(), options);
    minimize(&mut solver, problem);
    solver
}

pub fn error(solver: &Solver, problem: &Problem) -> f64 {
    problem.error(solver.best().unwrap().1)
}

#[track_caller]
pub fn assert_converged(solver: &Solver, problem: &Problem) {
    let (status, error) = (solver.status().unwrap(), error(solver, problem));
    assert!(status == Status::Converged && error.abs() <= 1e-5, "{}: {status} at error {error:e}", problem.name);
}

pub fn go_on(_: &Solver) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Drives a run by ask and tell, and returns every point that it asked for.
pub fn trace(solver: &mut Solver, problem: &Problem) -> Vec<Vec<f64>> {
    let (mut points, mut g) = (Vec::new(), vec![0.0; problem.n()]);
    loop {
        let (tasks, replies) = solver.ask().unwrap();
        if tasks.is_empty() {
            return points;
        }
        for (task, reply) in tasks.iter().zip(replies) {
            reply.add_cut(problem.evaluate(task.x, &mut g), Gradient::Dense(&g), &[]).unwrap();
            points.push(task.x.to_vec());
        }
        solver.tell().unwrap();
    }
}

/// [`trace`] for so many `evaluations`, with each one made by a new solver that is restored from the last.
pub fn trace_through_checkpoints(case: &Case, options: &str, evaluations: usize) -> (Solver, Vec<Vec<f64>>) {
    let (mut solver, mut points) = (constrained(case, options), Vec::new());
    solver.start(&case.problem.start).unwrap();
    for budget in 1..=evaluations {
        let mut next = Solver::new(case.problem.n()).unwrap();
        next.restore(&solver.save().unwrap()).unwrap();
        next.set("max_evaluations", budget as i64).unwrap().resume().unwrap();
        points.extend(trace(&mut next, &case.problem));
        solver = next;
    }
    (solver, points)
}

/// Clarabel's minimiser of ½Σ dᵢxᵢ² + cᵀx, where each row's limit less its entries times x lies in the `cones`.
pub fn by_clarabel(
    d: &[f64],
    c: &[f64],
    rows: &[(Vec<f64>, f64)],
    cones: &[clarabel::solver::SupportedConeT<f64>],
) -> clarabel::solver::DefaultSolution<f64> {
    use clarabel::algebra::CscMatrix;
    use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver};
    let n = c.len();
    let squares = CscMatrix::new(n, n, (0..=n).collect(), (0..n).collect(), d.to_vec());
    let (matrix, limits) =
        (CscMatrix::from(rows.iter().map(|row| &row.0)), rows.iter().map(|row| row.1).collect::<Vec<_>>());
    let mut solver = DefaultSolver::new(
        &squares,
        c,
        &matrix,
        &limits,
        cones,
        DefaultSettings { verbose: false, ..Default::default() },
    )
    .unwrap();
    solver.solve();
    solver.solution
}
