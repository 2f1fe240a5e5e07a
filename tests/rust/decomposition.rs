//! Sums, primal recovery, inexact oracles and warm starts.

use crate::support::*;
use bgs::{Gradient, Reply, Solver, Status, Task};
use bgs_problems::data::Cover;
use bgs_problems::sums::Sum;
use bgs_problems::{Random, dot};

fn covering_lp(cover: &Cover) -> f64 {
    let mut lp = microlp::Problem::new(microlp::OptimizationDirection::Minimize);
    let z: Vec<_> = cover.costs.iter().map(|&cost| lp.add_var(cost, (0.0, 1.0))).collect();
    for row in 0..cover.rows {
        let members = cover.columns.iter().zip(&z).filter(|(column, _)| column.contains(&row));
        lp.add_constraint(members.map(|(_, &z)| (z, 1.0)).collect::<Vec<_>>(), microlp::ComparisonOp::Ge, 1.0);
    }
    crate::constraints::optimum(&lp)
}

/// Solves the dual with the columns split into `parts` components, and checks the recovered solution.
fn recover(cover: &Cover, parts: usize, options: &str) -> Solver {
    let (n, width) = (cover.rows, cover.costs.len() / parts);
    let oracle = |task: Task, reply: &mut Reply| {
        let (mut positions, mut z, mut f) = (Vec::new(), vec![0.0; width], 0.0);
        for (j, z) in (task.component * width..).zip(&mut z) {
            let profit = cover.columns[j].iter().map(|&i| task.x[i]).sum::<f64>() - cover.costs[j];
            if profit > 0.0 {
                (*z, f) = (1.0, f + profit);
                positions.extend(&cover.columns[j]);
            }
        }
        let mut entries = vec![1.0; positions.len()];
        if task.component == 0 {
            f -= task.x.iter().sum::<f64>();
            positions.extend(0..n);
            entries.resize(positions.len(), -1.0);
        }
        reply.add_cut(f, Gradient::Sparse(&positions, &entries), &z)
    };
    let mut solver = solver(n, options);
    solver.set_bounds(Some(&vec![0.0; n]), None).unwrap().set_components(parts, Some(&vec![width; parts])).unwrap();
    solver.start(&vec![0.0; n]).unwrap();
    assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged, "{options}");

    let (z, optimum, mut covered) = (solver.primal().unwrap(), covering_lp(cover), vec![0.0; n]);
    cover.columns.iter().zip(&z).for_each(|(column, z)| column.iter().for_each(|&i| covered[i] += z));
    assert!(
        covered.iter().all(|&sum| sum >= 1.0 - 1e-4) && z.iter().all(|z| (0.0..=1.0 + 1e-12).contains(z)),
        "{options}"
    );
    assert!(
        (dot(&z, &cover.costs) / optimum - 1.0).abs() < 1e-4 && (solver.best().unwrap().1 / optimum + 1.0).abs() < 2e-6
    );
    solver
}

#[test]
fn the_recovered_primal_solves_the_covering_lp() {
    for seed in 0..4 {
        for options in ["", "metric=diagonal", "batch_size=4"] {
            recover(&Cover::random(40, 300, 0.06, seed), 1, options);
        }
    }
}

#[test]
fn the_primal_stays_right_through_merged_cuts() {
    let cover = bgs_problems::data::Cover { costs: vec![1.0; 40], ..Cover::random(15, 40, 0.2, 2) };
    let roomy = recover(&cover, 1, "").primal().unwrap();
    assert!(roomy.iter().filter(|&&z| z > 1e-3 && z < 0.999).count() > 5, "the optimum needs more cuts than fit");
    assert!(recover(&cover, 1, "max_cuts=5").counts().unwrap().cuts <= 5);
}

#[test]
fn many_components_are_grouped_and_still_recovered() {
    let cover = Cover::random(40, 600, 0.06, 1);
    assert_eq!(recover(&cover, 6, "").counts().unwrap().groups, 6);
    assert_eq!(recover(&cover, 600, "").counts().unwrap().groups, 600);
    assert_eq!(recover(&cover, 600, "max_groups=64").counts().unwrap().groups, 64);
    assert_eq!(recover(&cover, 600, "max_groups=100").counts().unwrap().groups, 100);
    assert_eq!(recover(&cover, 200, "max_groups=7 threads=2").counts().unwrap().groups, 7);
}

#[test]
fn a_sum_needs_fewer_rounds_than_the_same_f_in_one_piece() {
    let (dual, mut solver) = (Sum::facilities(50, 100, 1), solver(100, ""));
    solver.minimize(&mut [0.0; 100], |x, g| dual.total(x, g)).unwrap();
    let (whole, optimum) = (solver.counts().unwrap().rounds, solver.best().unwrap().1);
    let oracle = |task: Task, reply: &mut Reply| {
        let mut g = [0.0; 100];
        reply.add_cut(dual.components[task.component](task.x, &mut g), Gradient::Dense(&g), &[])
    };
    solver.set_components(50, None).unwrap().start(&[0.0; 100]).unwrap();
    assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
    assert!((solver.best().unwrap().1 / optimum - 1.0).abs() < 2e-6);
    assert!(2 * solver.counts().unwrap().rounds < whole);
}

#[test]
fn further_cuts_save_rounds_in_whatever_order_they_come() {
    let rounds = |all: bool| {
        let oracle = |task: Task, reply: &mut Reply| {
            let top = task.x.iter().fold(0.0, |top, x| x.abs().max(top));
            let mut offered = (0..30).filter(|&i| all || task.x[i].abs() == top);
            offered.try_for_each(|i| reply.add_cut(task.x[i].abs(), Gradient::Sparse(&[i], &[task.x[i].signum()]), &[]))
        };
        let mut solver = solver(30, "");
        solver.start(&Random::new(1).normals(30)).unwrap();
        assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
        assert!(solver.best().unwrap().1 < 1e-6);
        solver.counts().unwrap().rounds
    };
    assert!(3 * rounds(true) < rounds(false));
}

#[test]
fn an_oracle_with_one_percent_errors_ends_near_the_optimum() {
    for seed in 0..12 {
        let cover = Cover::random(40, 300, 0.06, seed);
        let (optimum, random) = (covering_lp(&cover), std::sync::Mutex::new(Random::new(seed)));
        let gap = 0.01 * optimum;
        // Wrong decisions on random columns, for as long as what they lose stays within the gap.
        let oracle = |task: Task, reply: &mut Reply| {
            let (mut g, mut z, mut lost) = ([0.0; 40], [0.0; 300], 0.0);
            let f = cover.dual(task.x, &mut g, &mut z);
            for j in random.lock().unwrap().permutation(300) {
                let loss = (cover.columns[j].iter().map(|&i| task.x[i]).sum::<f64>() - cover.costs[j]).abs();
                if lost + loss <= gap {
                    lost += loss;
                    cover.columns[j].iter().for_each(|&i| g[i] += 1.0 - 2.0 * z[j]);
                }
            }
            reply.set_value(f - lost + gap);
            reply.add_cut(f - lost, Gradient::Dense(&g), &[])
        };
        let mut solver = solver(40, "max_evaluations=1500");
        solver.set_bounds(Some(&[0.0; 40]), None).unwrap().start(&[0.0; 40]).unwrap();
        assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged, "case {seed}");
        let (x, upper) = solver.best().unwrap();
        let truth = cover.dual(x, &mut [0.0; 40], &mut [0.0; 300]);
        assert!(truth <= upper + 1e-9 && upper + optimum <= 1.1 * gap, "case {seed}");
        assert!(solver.counts().unwrap().contradictions == 0 && solver.certificate().unwrap().error < 1.2 * gap);
    }
}

#[test]
fn warm_starts_halve_the_calls_of_a_dive() {
    let (problem, mut upper) = (problem("polyhedral:30"), [10.0; 30]);
    let (mut warm, mut cold, mut calls) = (solved(&problem, "warm_start=cuts"), solver(30, ""), [0; 2]);
    for node in 0..10 {
        let parent = warm.best().unwrap().0.to_vec();
        upper[3 * node] = parent[3 * node] - 0.3;
        for (solver, calls) in [&mut warm, &mut cold].into_iter().zip(&mut calls) {
            solver.set_bounds(None, Some(&upper)).unwrap();
            assert_eq!(solver.minimize(&mut parent.clone(), |x, g| problem.evaluate(x, g)).unwrap(), Status::Converged);
            *calls += solver.counts().unwrap().evaluations;
        }
        assert!((warm.best().unwrap().1 - cold.best().unwrap().1).abs() < 1e-5);
    }
    assert!(2 * calls[0] <= calls[1], "{calls:?}");
}

#[test]
fn the_metric_alone_helps_after_f_has_changed() {
    let variant = |seed| bgs_problems::families::by_family("l1-fit", 15, seed).unwrap().stretched(1e6, 1);
    let (mut warm, next) = (solved(&variant(1), "warm_start=metric"), variant(2));
    minimize(&mut warm, &next);
    assert_converged(&warm, &next);
    assert!(warm.counts().unwrap().evaluations < solved(&next, "").counts().unwrap().evaluations);
}
