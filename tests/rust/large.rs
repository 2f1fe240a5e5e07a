//! The limited-memory metric, and runs with many kinks and bounds.

use crate::support::*;
use bgs::Status;
use bgs_problems::constrained::Case;
use bgs_problems::large::{FITTED, HELD_OUT, by_family};
use bgs_problems::{Random, add};

/// The calls that `case` takes to reach an error of `level`.
fn calls(case: &Case, level: f64, options: &str) -> u64 {
    let target = case.problem.optimum + level * (1.0 + case.problem.optimum.abs());
    let mut solver =
        constrained(case, &format!("tolerance=1e-12 target_value={target} max_evaluations=20000 {options}"));
    assert_eq!(minimize(&mut solver, &case.problem), Status::TargetReached, "{} {options}", case.problem.name);
    solver.counts().unwrap().evaluations
}

#[test]
fn planted_optima_are_optima() {
    for family in FITTED.iter().chain(&HELD_OUT) {
        let (Case { problem, lower, upper, .. }, mut random) = (by_family(family, 30, 1).unwrap(), Random::new(2));
        assert!(problem.error(problem.value(&problem.solution)).abs() < 1e-13, "{family}");
        for k in 0..300 {
            let mut x = problem.solution.clone();
            add(0.1f64.powi(k % 6), &random.normals(30), &mut x);
            (0..30).for_each(|i| x[i] = x[i].clamp(lower[i], upper[i]));
            assert!(problem.error(problem.value(&x)) > -1e-13, "{family}");
        }
    }
}

#[test]
fn the_limited_metric_takes_about_the_calls_of_the_dense_one() {
    for family in FITTED.iter().chain(&HELD_OUT) {
        let cases = [1, 2, 3, 4].map(|seed| by_family(family, 120, seed).unwrap());
        let total = |options| cases.iter().map(|case| calls(case, 1e-6, options)).sum::<u64>();
        let [dense, limited] = ["metric=dense", "metric=limited"].map(total);
        assert!(4 * limited <= 5 * dense, "{family}: {limited} against {dense}");
    }
}

#[test]
fn calls_do_not_jump_where_the_dense_metric_ends() {
    let [below, above] = [2900, 3100].map(|n| calls(&by_family("oblique", n, 1).unwrap(), 1e-4, ""));
    assert!(4 * above <= 5 * below, "{above} against {below}");
}

/// Without the push on t, each of these freezes above 3e-5.
#[test]
fn f_keeps_falling_with_far_more_kinks_than_memory() {
    for options in ["metric=diagonal max_cuts=60", "metric=limited memory_limit=0.9"] {
        calls(&by_family("sparse-fit", 400, 1).unwrap(), 1e-5, options);
    }
}
