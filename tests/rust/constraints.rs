//! Bounds and linear constraints, against an LP solver and the optimality conditions.

use crate::support::*;
use bgs::{ErrorKind, Status, from_fn};
use bgs_problems::constrained::{Case, Rows};
use bgs_problems::{Problem, Random, add, dot};
use microlp::{ComparisonOp, OptimizationDirection};

/// A maximum of linear functions over a box and some rows, with its optimum from the LP solver.
fn linear_program(seed: u64) -> Case {
    let random = &mut Random::new(seed);
    let n = 1 + random.below(12);
    let pieces: Vec<_> = (0..=random.below(30)).map(|_| (random.normals(n), random.normal())).collect();
    let (lower, upper): (Vec<_>, Vec<_>) = (0..n).map(|_| (-random.uniform(), 2.0 * random.uniform())).unzip();
    let mut lp = microlp::Problem::new(OptimizationDirection::Minimize);
    let x: Vec<_> = (0..n).map(|i| lp.add_var(0.0, (lower[i], upper[i]))).collect();
    let (top, mut rows) = (lp.add_var(1.0, (-1e3, 1e3)), Rows::default());
    for (slope, level) in &pieces {
        lp.add_constraint(
            x.iter().copied().zip(slope.clone()).chain([(top, -1.0)]).collect::<Vec<_>>(),
            ComparisonOp::Le,
            -level,
        );
    }
    for row in 0..random.below(n) {
        let (entries, limit) = (random.normals(n), if row == 0 { 0.0 } else { random.uniform() });
        let terms: Vec<_> = x.iter().copied().zip(entries.clone()).collect();
        lp.add_constraint(terms, if row == 0 { ComparisonOp::Eq } else { ComparisonOp::Le }, limit);
        rows.push(&entries.into_iter().enumerate().collect::<Vec<_>>(), if row == 0 { 0.0 } else { f64::MIN }, limit);
    }
    let start = random.normals(n);
    let problem = Problem::new(format!("LP {seed}"), start, optimum(&lp), move |x, g| {
        let value = |piece: &&(Vec<f64>, f64)| dot(&piece.0, x) + piece.1;
        let highest = pieces.iter().max_by(|a, b| value(a).total_cmp(&value(b))).unwrap();
        g.copy_from_slice(&highest.0);
        value(&highest)
    });
    Case { problem, lower, upper, rows }
}

pub fn optimum(lp: &microlp::Problem) -> f64 {
    lp.solve().unwrap().into_solution().unwrap().objective()
}

#[test]
fn the_lower_bound_never_exceeds_the_lp_optimum_and_closes_on_it() {
    for seed in 0..300 {
        let case = linear_program(seed);
        let options = ["tolerance=0", "tolerance=0 metric=diagonal", "tolerance=0 batch_size=3"][seed as usize % 3];
        let (problem, mut solver) = (&case.problem, constrained(&case, &format!("{options} gap_tolerance=1e-7")));
        let watch = |solver: &bgs::Solver| {
            assert!(solver.lower_bound().unwrap() <= problem.optimum + 1e-12, "{}", problem.name);
            go_on(solver)
        };
        solver.start(&problem.start).unwrap();
        solver.run_with(&from_fn(|x, g| problem.evaluate(x, g)), watch).unwrap();
        assert_converged(&solver, problem);
        assert!(problem.error(solver.lower_bound().unwrap()) > -2e-7, "{}", problem.name);
    }
}

#[test]
fn f_is_never_evaluated_outside_the_bounds() {
    for seed in 0..120 {
        let case = linear_program(seed);
        let options = ["", "batch_size=5", "gradients=forward", "gradients=central metric=diagonal"][seed as usize % 4];
        let mut solver = constrained(&case, options);
        let guarded = |x: &[f64], g: &mut [f64]| {
            assert!((0..x.len()).all(|i| case.lower[i] <= x[i] && x[i] <= case.upper[i]), "{seed}");
            assert!(options.contains("gradients") || case.rows.violation(x) <= 1e-9, "{seed}");
            case.problem.evaluate(x, g)
        };
        solver.minimize(&mut case.problem.start.clone(), guarded).unwrap();
        assert!(error(&solver, &case.problem).abs() < 1e-5, "{seed} {options}");
    }
}

#[test]
fn multipliers_balance_the_gradient_of_a_smooth_f() {
    for seed in 0..40 {
        let case = Case::new(problem("log-sum-exp:8"), true, 3, &mut Random::new(seed));
        let mut solver = constrained(
            &case,
            &format!("tolerance=1e-11 residual_tolerance=1e-6 metric={}", ["dense", "diagonal"][seed as usize % 2]),
        );
        minimize(&mut solver, &case.problem);
        let (x, multipliers, mut residual) = (solver.best().unwrap().0, solver.multipliers().unwrap(), [0.0; 8]);
        case.problem.evaluate(x, &mut residual);
        add(1.0, &multipliers.bounds, &mut residual);
        for (row, &y) in multipliers.constraints.iter().enumerate() {
            case.rows.entries(row).for_each(|(i, a)| residual[i] += y * a);
            let value: f64 = case.rows.entries(row).map(|(i, a)| a * x[i]).sum();
            let limit = if y > 0.0 { case.rows.upper[row] } else { case.rows.lower[row] };
            assert!(y == 0.0 || (y * (limit - value)).abs() < 1e-6, "case {seed}, row {row}");
        }
        assert!(dot(&residual, &residual).sqrt() < 1e-4, "case {seed}: {residual:?}");
    }
}

#[test]
fn an_infeasible_start_is_projected() {
    for options in ["metric=dense", "metric=diagonal"] {
        let mut solver = solver(4, options);
        solver
            .set_bounds(Some(&[0.0, 0.0, 0.0, 7.0]), Some(&[f64::MAX, f64::from(f32::MAX), f64::INFINITY, 7.0]))
            .unwrap();
        solver.set_constraints(&[0, 3], &[0, 1, 2], &[1.0; 3], Some(&[1.0]), Some(&[1.0])).unwrap();
        solver.start(&[2.0, 1.5, -4.0, 0.0]).unwrap();
        let first = solver.ask().unwrap().0.points().to_vec();
        assert!(first.iter().zip([0.75, 0.25, 0.0, 7.0]).all(|(a, b)| (a - b).abs() < 1e-9), "{first:?}");
    }
}

#[test]
fn an_empty_feasible_set_names_a_culprit() {
    let crossed = solver(2, "").set_bounds(Some(&[0.0, 3.0]), Some(&[1.0, 2.0])).map(drop).unwrap_err();
    assert!(crossed.kind() == ErrorKind::Infeasible && crossed.message().contains("variable 1"), "{crossed}");
    for options in ["metric=dense", "metric=diagonal"] {
        // Row 0 is harmless. Row 1 asks too much of the box, or is a row of zeros.
        for values in [[1.0, 1.0, 1.0], [1.0, 0.0, 0.0]] {
            let mut solver = solver(3, options);
            solver.set_bounds(Some(&[0.0; 3]), Some(&[1.0; 3])).unwrap();
            solver.set_constraints(&[0, 1, 3], &[2, 0, 1], &values, Some(&[0.5, 2.5]), None).unwrap();
            let error = solver.start(&[0.0; 3]).unwrap_err();
            assert!(error.kind() == ErrorKind::Infeasible && error.message().contains("constraint 1"), "{error}");
        }
    }
}

#[test]
fn a_hundred_thousand_variables_with_half_the_bounds_active() {
    let n = 100_000;
    let target = Random::new(1).normals(n);
    let optimum = target.iter().map(|t| t.min(0.0).powi(2)).sum::<f64>().sqrt();
    let problem = Problem::new("distance", vec![1.0; n], optimum, move |x, g| {
        g.iter_mut().zip(x.iter().zip(&target)).for_each(|(g, (x, target))| *g = x - target);
        let distance = dot(g, g).sqrt();
        g.iter_mut().for_each(|g| *g /= distance);
        distance
    });
    let mut solver = solver(n, "memory_limit=60");
    assert_eq!(minimize(solver.set_bounds(Some(&vec![0.0; n]), None).unwrap(), &problem), Status::Converged);
    assert_converged(&solver, &problem);
    let active = solver.best().unwrap().0.iter().filter(|&&x| x == 0.0).count();
    assert!((49_000..51_000).contains(&active), "{active}");
}

#[test]
fn a_single_feasible_point_converges_at_once_and_again_on_resuming() {
    for options in ["metric=dense", "metric=diagonal", "gradients=central"] {
        let (problem, mut solver) = (problem("ql"), solver(2, options));
        assert_eq!(minimize(solver.set_bounds(Some(&[1.0; 2]), Some(&[1.0; 2])).unwrap(), &problem), Status::Converged);
        solver.resume().unwrap();
        assert_eq!(
            (solver.status().unwrap(), solver.counts().unwrap().evaluations),
            (Status::Converged, 1),
            "{options}"
        );
    }
}
