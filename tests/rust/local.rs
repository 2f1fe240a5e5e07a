//! The local method, for functions that are not convex.

#[allow(dead_code)]
#[path = "../../benches/suite/src/local/mod.rs"]
mod judged;

use crate::support::{solved, solver};
use bgs::{ErrorKind, Gradient, Solver, Status};
use bgs_problems::local::{Feature, Local};
use bgs_problems::{Problem, Random, add, dot, sign};
use judged::{MOST_GAIN, Verdict, attempt, gain_from};

/// 8|x² − y| + (1 − x)², whose kink is a parabola.
fn rosenbrock() -> Problem {
    Problem::new("rosenbrock", vec![-1.2, 1.0], 0.0, |x, g| {
        let side = 8.0 * sign(x[0] * x[0] - x[1]);
        add(1.0, &[2.0 * x[0] * side - 2.0 * (1.0 - x[0]), -side], g);
        side * (x[0] * x[0] - x[1]) + (1.0 - x[0]).powi(2)
    })
}

/// Runs from `start`, where `oracle` gives the value and gradient of f and then of each constraint. A second run, which
/// goes through a checkpoint at every step, must end alike.
fn constrained<const N: usize>(start: &[f64], oracle: impl Fn(&[f64]) -> [(f64, Vec<f64>); N]) -> bgs::Result<Solver> {
    let run = |is_restored: bool| -> bgs::Result<Solver> {
        let mut solver = solver(start.len(), "convex=0 max_evaluations=200");
        solver.set_nonlinear_constraints(N - 1)?.start(start)?;
        while solver.status()? == Status::Running {
            if is_restored {
                let bytes = solver.save()?;
                solver = Solver::new(start.len())?;
                solver.restore(&bytes)?;
                solver.resume()?;
            }
            let (tasks, replies) = solver.ask()?;
            for (task, reply) in tasks.iter().zip(replies) {
                let (value, gradient) = &oracle(task.x)[task.component];
                reply.add_cut(*value, Gradient::Dense(gradient), &[])?;
            }
            solver.tell()?;
        }
        Ok(solver)
    };
    let (whole, restored) = (run(false)?, run(true)?);
    assert_eq!(whole.best()?, restored.best()?);
    Ok(whole)
}

#[test]
fn every_gradient_agrees_with_differences() {
    for (held_out, seed) in (0..60).map(|seed| (seed % 2 == 1, seed / 2)) {
        let (problem, random) = (Local::new(held_out, seed), &mut Random::new(seed));
        let x = problem.to_solver(&problem.start);
        let way: Vec<f64> = problem.units.iter().map(|unit| 1e-7 * unit * random.normal()).collect();
        for component in 0..problem.components + problem.constraints.len() {
            let [(ahead, gradient), (behind, other)] = [1.0, -1.0].map(|side| {
                let mut point = x.clone();
                add(side, &way, &mut point);
                problem.answer(component, &point)
            });
            // With a kink between the two points, the mean slope lies between theirs.
            let (one, other, mean) = (dot(&gradient, &way), dot(&other, &way), 0.5 * (ahead - behind));
            let size: f64 = gradient.iter().zip(&way).map(|(g, way)| (g * way).abs()).sum();
            let miss = (mean - mean.clamp(one.min(other), one.max(other))).abs();
            assert!(miss <= 1e-5 * size + 1e-13 * ahead.abs(), "{} {seed}: {miss:e} of {size:e}", problem.family);
        }
    }
}

#[test]
fn the_judge_refutes_a_claim_at_the_start() {
    let problems =
        (0..100).map(|seed| (seed, Local::new(false, seed))).filter(|(_, problem)| problem.features.is_empty());
    let gains: Vec<f64> =
        problems.map(|(seed, problem)| gain_from(&problem, &problem.start, &mut Random::new(seed))).collect();
    assert!(gains.len() > 3 && gains.iter().all(|&gain| gain > 1e-4 * MOST_GAIN), "{gains:?}");
}

#[test]
fn a_claim_is_local_and_gives_its_evidence() {
    let solver = solved(&rosenbrock(), "convex=0");
    let evidence = solver.stationarity().unwrap();
    assert!(solver.status().unwrap() == Status::Converged && solver.best().unwrap().1 < 1e-5);
    assert!(evidence.radius < 1e-2 && evidence.norm < 1e-2, "{} and {}", evidence.radius, evidence.norm);
    assert_eq!(solver.lower_bound().unwrap(), f64::NEG_INFINITY);
}

#[test]
fn the_default_goes_on_and_ends_as_contradicted() {
    let solver = solved(&rosenbrock(), "");
    assert!(solver.status().unwrap() == Status::Contradicted && solver.best().unwrap().1 < 1e-4);
}

#[test]
fn a_local_minimum_of_the_violation_is_called_so() {
    // The constraint holds near x = −1, and has a dip above 0 near x = 1.
    let error = constrained(&[1.5], |x| {
        let well = x[0] * x[0] - 1.0;
        [
            ((x[0] - 1.0).powi(2), vec![2.0 * (x[0] - 1.0)]),
            (well * well + 0.5 * x[0] + 0.2, vec![4.0 * x[0] * well + 0.5]),
        ]
    });
    let error = error.expect_err("no feasible point is near");
    assert!(error.kind() == ErrorKind::Infeasible && error.to_string().starts_with("locally infeasible"), "{error}");
}

#[test]
fn a_curved_equality_is_followed_to_its_minimum() {
    let both = |f, (c, g): (f64, [f64; 2])| [f, (c, g.to_vec()), (-c, vec![-g[0], -g[1]])];
    // Hock and Schittkowski's problems 6 and 7.
    let six = constrained(&[-1.2, 1.0], |x| {
        both(((1.0 - x[0]).powi(2), vec![2.0 * (x[0] - 1.0), 0.0]), (10.0 * (x[1] - x[0] * x[0]), [-20.0 * x[0], 10.0]))
    });
    let seven = constrained(&[2.0, 2.0], |x| {
        let u = 1.0 + x[0] * x[0];
        both((u.ln() - x[1], vec![2.0 * x[0] / u, -1.0]), (u * u + x[1] * x[1] - 4.0, [4.0 * u * x[0], 2.0 * x[1]]))
    });
    for (solver, least) in [(six.unwrap(), 0.0), (seven.unwrap(), -(3f64.sqrt()))] {
        let (status, f) = (solver.status().unwrap(), solver.best().unwrap().1);
        assert!(status == Status::Converged && (f - least).abs() < 1e-5, "{status} at {f}");
    }
}

#[test]
fn a_slice_of_the_soak_makes_no_false_claim() {
    let problems = (0..80).map(|seed| (seed / 2, Local::new(seed % 2 == 1, seed / 2)));
    let endings: Vec<_> = problems
        .filter(|(_, problem)| !problem.has(Feature::Differences) || problem.n() < 5)
        .map(|(seed, problem)| attempt(&problem, seed, ""))
        .collect();
    endings.iter().for_each(|ending| assert!(!ending.verdict.is_failure(), "{}", ending.reason));
    assert!(10 * endings.iter().filter(|ending| ending.verdict == Verdict::Solved).count() >= 9 * endings.len());
}

#[test]
fn trials_that_need_one_rule_each_converge() {
    // A worn-out metric beside bounds and beside rows, the loss of a linear term's cut at the centre, and a tie of a
    // constraint's values that was taken for noise.
    for seed in [54, 61, 94, 366, 86, 235] {
        let ending = attempt(&Local::new(false, seed), seed, "");
        assert_eq!(ending.verdict, Verdict::Solved, "{}", ending.reason);
    }
}
