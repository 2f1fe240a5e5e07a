//! "Converged" is true, whatever the oracle's flaws and the variables' units.

use crate::support::*;
use crate::trial::attempt;
use bgs::{Gradient, Reply, Status, Task};
use bgs_problems::trials::{KINDS, Trial};
use bgs_problems::{Problem, Random, add, dot};
use microlp::{ComparisonOp, OptimizationDirection};
use std::sync::Mutex;

#[test]
fn a_slice_of_the_soak_draws_no_false_claim_and_the_estimates_hold() {
    let mut ratios = Vec::new();
    for (kind, held_out) in KINDS.iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        for seed in 0..if *kind == "large" { 2 } else { 25 } {
            let ending = attempt(&Trial::new(kind, held_out, seed, 500), seed).unwrap();
            assert!(!ending.is_false && ending.calls < 100_000, "{kind} {seed}: {}", ending.summary);
            let is_exact = !["noise", "differences", "tolerances"].contains(kind);
            assert!(
                ending.status != Status::Contradicted && (!is_exact || ending.tolerances < 10.0),
                "{kind} {seed}: {}",
                ending.summary
            );
            ratios.extend(ending.overestimate);
        }
    }
    ratios.sort_by(f64::total_cmp);
    assert!(ratios[ratios.len() / 10] >= 1.0 && ratios[ratios.len() / 2] < 60.0, "{ratios:?}");
}

#[test]
fn rare_trials_draw_no_false_claim() {
    let trials: [(&str, bool, &[u64]); 7] = [
        // A valley that is hidden by differences at the floor of their noise.
        ("differences", false, &[431, 1097, 1495, 1704, 3540, 6389, 8682]),
        // A sample slopes more along a combination than the steps did, and it is gentle still.
        ("collinear", false, &[1429, 2090, 3826]),
        ("collinear", true, &[2086, 5809]),
        // An undeclared gap makes the centre low by luck.
        ("noise", false, &[6801, 10130]),
        ("noise", true, &[638]),
        // Rounding hides the probes' cuts from the subproblem.
        ("plain", false, &[196, 12286]),
        // A wild trial point is part of the mean towards which points leave the bounds.
        ("plain", false, &[2359]),
    ];
    for (kind, held_out, seeds) in trials {
        for &seed in seeds {
            let ending = attempt(&Trial::new(kind, held_out, seed, 500), seed).unwrap();
            assert!(!ending.is_false, "{kind} {seed}: {}", ending.summary);
        }
    }
}

#[test]
fn a_value_bought_by_missing_rows_draws_no_claim_and_no_negative_gap() {
    for (kind, seed) in [("plain", 4280), ("plain", 4357), ("tolerances", 146), ("tolerances", 918)] {
        let ending = attempt(&Trial::new(kind, false, seed, 500), seed).unwrap();
        let is_explained = ending.status == Status::Converged || ending.summary.contains("misses linear constraints");
        assert!(!ending.is_false && is_explained && !ending.summary.contains("gap -"), "{seed}: {}", ending.summary);
    }
}

/// The least sum of absolute residuals, or the least largest one, by an LP.
fn least_misfit(rows: &[Vec<f64>], targets: &[f64], largest: bool) -> f64 {
    let mut lp = microlp::Problem::new(OptimizationDirection::Minimize);
    let x: Vec<_> = rows[0].iter().map(|_| lp.add_var(0.0, (-1e4, 1e4))).collect();
    let shared = lp.add_var(1.0, (0.0, 1e6));
    for (row, &target) in rows.iter().zip(targets) {
        let miss = if largest { shared } else { lp.add_var(1.0, (0.0, 1e6)) };
        for sign in [1.0, -1.0] {
            let terms: Vec<_> = x.iter().zip(row).map(|(&x, a)| (x, sign * a)).chain([(miss, -1.0)]).collect();
            lp.add_constraint(terms, ComparisonOp::Le, sign * target);
        }
    }
    crate::constraints::optimum(&lp)
}

fn misfit(rows: Vec<Vec<f64>>, targets: Vec<f64>, largest: bool, optimum: f64) -> Problem {
    Problem::new("fit", vec![0.0; rows[0].len()], optimum, move |x, g| {
        let misses = rows.iter().zip(&targets).map(|(row, target)| (row, dot(row, x) - target));
        let worst = misses.clone().map(|(_, miss)| miss.abs()).fold(0.0, f64::max);
        let counted =
            misses.filter(|(_, miss)| !largest || miss.abs() == worst).take(if largest { 1 } else { usize::MAX });
        counted.inspect(|(row, miss)| add(miss.signum(), row, g)).map(|(_, miss)| miss.abs()).sum()
    })
}

/// An L1 regression on an intercept and normal columns, with targets times `size`.
fn regression(size: f64) -> Problem {
    let mut random = Random::new(1);
    let rows: Vec<Vec<f64>> = (0..80).map(|_| [vec![1.0], random.normals(3)].concat()).collect();
    let targets: Vec<f64> = rows.iter().map(|row| dot(row, &[3.0, 1.0, -2.0, 1.0]) + random.normal()).collect();
    let optimum = size * least_misfit(&rows, &targets, false);
    misfit(rows, targets.iter().map(|target| size * target).collect(), false, optimum)
}

/// The minimax fit of a square root on [0, `width`] by the monomials up to `degree`.
fn polynomial(width: f64, degree: i32) -> Problem {
    let grid = || (0..=100).map(|k| f64::from(k) / 100.0);
    let targets: Vec<f64> = grid().map(|u| (width * u).sqrt()).collect();
    let chebyshev = |u: f64| (0..=degree).map(|k| (f64::from(k) * (2.0 * u - 1.0).acos()).cos()).collect();
    let optimum = least_misfit(&grid().map(chebyshev).collect::<Vec<_>>(), &targets, true);
    misfit(grid().map(|u| (0..=degree).map(|k| (width * u).powi(k)).collect()).collect(), targets, true, optimum)
}

#[test]
fn a_line_against_unix_times_and_monomials_are_solved() {
    for seed in 0..10 {
        let (mut random, grid) = (Random::new(seed), || (0..50).map(|k| f64::from(k) / 49.0));
        let targets: Vec<f64> = grid().map(|u| 20.0 + 5.0 * u + 0.3 * random.normal()).collect();
        let optimum = least_misfit(&grid().map(|u| vec![1.0, u]).collect::<Vec<_>>(), &targets, false);
        let problem = misfit(grid().map(|u| vec![1.0, 1.66e9 + 3600.0 * u]).collect(), targets, false, optimum);
        assert_converged(&solved(&problem, ""), &problem);
    }
    assert_converged(&solved(&polynomial(1000.0, 10), ""), &polynomial(1000.0, 10));
}

#[test]
fn differences_suit_large_targets_large_columns_and_single_precision() {
    for options in ["gradients=forward", "gradients=central"] {
        for problem in [regression(1e9), regression(1e-7).scaled(1e7), polynomial(100.0, 4)] {
            let solver = solved(&problem, options);
            assert!(
                error(&solver, &problem) < 1e-5,
                "{options}: {} {} at {:e}",
                problem.name,
                solver.message().unwrap(),
                error(&solver, &problem)
            );
        }
        let (problem, mut solver) = (regression(1.0), solver(4, options));
        let single = |x: &[f64], _: &mut [f64]| {
            f64::from(problem.value(&x.iter().map(|&x| f64::from(x as f32)).collect::<Vec<_>>()) as f32)
        };
        assert_eq!(solver.minimize(&mut [0.0; 4], single).unwrap(), Status::Stalled);
        let message = solver.message().unwrap();
        assert!(
            error(&solver, &problem) < 1e-4 && message.contains("value_error") && !message.contains("gradient"),
            "{message}"
        );
    }
}

#[test]
fn undeclared_noise_ends_the_run_promptly_and_is_named() {
    for noise in [1e-5, 1e-4, 1e-3] {
        let (problem, mut random, mut solver) = (regression(1.0), Random::new(1), solver(4, ""));
        let status =
            solver.minimize(&mut [0.0; 4], |x, g| problem.evaluate(x, g) * (1.0 - noise * random.uniform())).unwrap();
        let (message, calls) = (solver.message().unwrap(), solver.counts().unwrap().evaluations);
        assert!(status == Status::Stalled && message.contains("value_error") && calls < 150, "{message} after {calls}");
        assert!(problem.error(problem.value(solver.best().unwrap().0)) < 3.0 * noise);
    }
}

#[test]
fn one_loose_estimate_loosens_nothing_and_a_lasting_gap_is_reported() {
    let problem = regression(1.0);
    let run = |gap_at: &(dyn Fn(u32) -> f64 + Sync)| {
        let (calls, mut solver) = (Mutex::new(0), solver(4, ""));
        let oracle = |task: Task, reply: &mut Reply| {
            let (mut g, mut calls) = ([0.0; 4], calls.lock().unwrap());
            let f = problem.evaluate(task.x, &mut g);
            *calls += 1;
            reply.set_value(f + gap_at(*calls));
            reply.add_cut(f, Gradient::Dense(&g), &[])
        };
        solver.start(&problem.start).unwrap();
        solver.run_with(&oracle, go_on).unwrap();
        solver
    };
    (1..50).for_each(|loose| assert_converged(&run(&|call| if call == loose { 1e6 } else { 0.0 }), &problem));
    assert!(run(&|_| 0.5).message().unwrap().contains("that the oracle's gap allowed"));
}

#[test]
fn a_nan_gradient_beside_a_finite_f_is_stepped_round() {
    for (target, lower, optimum) in [([3.0, 4.0], None, 2.5), ([-3.0, -4.0], Some(&[0.0; 2][..]), 7.0)] {
        let problem = Problem::new("norm", vec![0.0; 2], optimum, move |x, g| {
            (0..2).for_each(|i| g[i] = (x[i] - target[i]).signum() + 0.5 * x[i] / dot(x, x).sqrt());
            (x[0] - target[0]).abs() + (x[1] - target[1]).abs() + 0.5 * dot(x, x).sqrt()
        });
        let mut solver = solver(2, "");
        minimize(solver.set_bounds(lower, None).unwrap(), &problem);
        assert_converged(&solver, &problem);
    }
}

#[test]
fn an_undeclared_edge_is_solved_or_named() {
    for seed in 0..20 {
        let (whole, normal) = (regression(1.0), Random::new(seed).normals(4));
        let limit = 0.5 * dot(&normal, solved(&whole, "").best().unwrap().0);
        let mut declared = solver(4, "");
        let (row, side) = (normal.iter().map(|a| a / limit).collect::<Vec<_>>(), [1.0]);
        minimize(declared.set_constraints(&[0, 4], &[0, 1, 2, 3], &row, None, Some(&side)).unwrap(), &whole);
        let hidden = Problem::new("edge", vec![0.0; 4], declared.best().unwrap().1, move |x, g| {
            if dot(&row, x) > 1.0 { f64::INFINITY } else { whole.evaluate(x, g) }
        });
        let solver = solved(&hidden, "");
        let is_named = solver.status().unwrap() == Status::Stalled && solver.message().unwrap().contains("undefined");
        assert!(is_named || error(&solver, &hidden) < 1e-5, "{seed}: {}", solver.message().unwrap());
    }
}

/// The long probes of these runs overflow an exponential.
#[test]
fn overflow_is_not_taken_for_an_edge() {
    for seed in 1..12 {
        let problem = bgs_problems::by_name("cb3-2:1000").unwrap().jittered(seed);
        assert_converged(&solved(&problem, ""), &problem);
    }
}
