//! Nonlinear constraints.

use crate::support::*;
use bgs::{ErrorKind, Gradient, Reply, Solver, Status, Task};
use bgs_problems::{Random, add, dot, sign};
use clarabel::solver::SupportedConeT::SecondOrderConeT;

fn solve(
    solver: &mut Solver,
    start: &[f64],
    count: usize,
    of: impl Fn(usize, &[f64], &mut [f64]) -> f64 + Sync,
) -> bgs::Result<Status> {
    solver.set_nonlinear_constraints(count)?.start(start)?;
    let oracle = |task: Task, reply: &mut Reply| {
        let mut g = vec![0.0; task.x.len()];
        reply.add_cut(of(task.component, task.x, &mut g), Gradient::Dense(&g), &[])
    };
    solver.run_with(&oracle, go_on)
}

/// Minimises cᵀx where ‖Ax + b‖ ≤ aᵀx + r for each cone. The first is a ball.
#[test]
fn cone_programs_agree_with_clarabel() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let (n, count) = (2 + random.below(14), 1 + random.below(8));
        let cones: Vec<Vec<(Vec<f64>, f64)>> = (0..count)
            .map(|j| {
                let (height, scale) =
                    (if j == 0 { n } else { 1 + random.below(5) }, 10f64.powf(random.between(-2.0, 2.0)));
                let mut rows: Vec<_> = (0..=height)
                    .map(|k| {
                        let entries =
                            if j == 0 { (1..=n).map(|i| f64::from(i == k)).collect() } else { random.normals(n) };
                        (entries.iter().map(|a| scale * a).collect(), scale * random.normal())
                    })
                    .collect();
                rows[0].1 = scale + rows[1..].iter().map(|row| row.1 * row.1).sum::<f64>().sqrt();
                rows
            })
            .collect();
        let (c, kinds) = (random.normals(n), cones.iter().map(|rows| SecondOrderConeT(rows.len())).collect::<Vec<_>>());
        let reference = by_clarabel(&vec![0.0; n], &c, &cones.concat(), &kinds);
        let constraint = |j: usize, x: &[f64], g: &mut [f64]| {
            let values: Vec<f64> = cones[j].iter().map(|(row, limit)| limit - dot(row, x)).collect();
            let length = dot(&values[1..], &values[1..]).sqrt();
            (1..values.len()).for_each(|k| add(-values[k] / length.max(1e-300), &cones[j][k].0, g));
            add(1.0, &cones[j][0].0, g);
            length - values[0]
        };
        let mut solver = solver(n, ["", "master=sparse", "batch_size=3", "evaluation=incremental"][seed as usize % 4]);
        solver.set_linear(Some(&c)).unwrap();
        let start: Vec<f64> = random.normals(n).iter().map(|x| 10.0 * x).collect();
        let status =
            solve(&mut solver, &start, count, |k, x, g| if k == 0 { 0.0 } else { constraint(k - 1, x, g) }).unwrap();
        let (x, f) = solver.best().unwrap();
        let worst = (0..count).map(|j| constraint(j, x, &mut vec![0.0; n])).fold(0.0, f64::max);
        let allowed = 1e-5 * (1.0 + f.abs());
        assert!(
            status == Status::Converged && f - reference.obj_val < allowed && worst <= 1e-6,
            "seed {seed}: {status}, {f} against {}, {worst}",
            reference.obj_val
        );
        assert!(solver.violation().unwrap() == worst && (f - dot(&c, x)).abs() < 1e-12, "seed {seed}");
        assert!(solver.lower_bound().unwrap() <= reference.obj_val + 0.01 * allowed, "seed {seed}");
        // Multipliers need not be unique. Right ones make the Lagrangian's least value near x the optimum.
        let multipliers = solver.multipliers().unwrap().nonlinear;
        let (mut lagrangian, [lower, upper]) = (
            crate::support::solver(n, ""),
            [-0.1, 0.1].map(|by| reference.x.iter().map(|x| x + by).collect::<Vec<_>>()),
        );
        lagrangian
            .set_bounds(Some(&lower), Some(&upper))
            .unwrap()
            .minimize(&mut x.to_vec(), |x, g| {
                add(1.0, &c, g);
                (0..count).fold(dot(&c, x), |sum, j| {
                    let mut own = vec![0.0; n];
                    let value = constraint(j, x, &mut own);
                    add(multipliers[j], &own, g);
                    sum + multipliers[j] * value
                })
            })
            .unwrap();
        assert!(
            (lagrangian.best().unwrap().1 - reference.obj_val).abs() < 10.0 * allowed,
            "seed {seed}: {multipliers:?}"
        );
    }
}

/// x₀ + 2x₁, and the constraint ‖x‖₁ ≤ 1.
fn diamond(k: usize, x: &[f64], g: &mut [f64]) -> f64 {
    g.copy_from_slice(&if k == 0 { [1.0, 2.0] } else { [sign(x[0]), sign(x[1])] });
    dot(g, x) - k as f64
}

#[test]
fn they_work_when_maximising_with_differences_and_through_checkpoints() {
    for (options, optimum) in [("", -2.0), ("sense=maximize", 2.0), ("gradients=central", -2.0)] {
        let (mut whole, mut paused, mut resumed) =
            (solver(2, options), solver(2, &format!("{options} max_evaluations=3")), solver(2, ""));
        assert_eq!(solve(&mut whole, &[5.0, 3.0], 1, diamond).unwrap(), Status::Converged, "{options}");
        assert!((whole.best().unwrap().1 - optimum).abs() < 1e-5, "{options}");
        assert!((whole.multipliers().unwrap().nonlinear[0] + optimum).abs() < 1e-3, "{options}");
        solve(&mut paused, &[5.0, 3.0], 1, diamond).unwrap();
        resumed.restore(&paused.save().unwrap()).unwrap();
        resumed.set("max_evaluations", 10_000).unwrap().resume().unwrap();
        let oracle = |task: Task, reply: &mut Reply| {
            let mut g = [0.0; 2];
            reply.add_cut(diamond(task.component, task.x, &mut g), Gradient::Dense(&g), &[])
        };
        resumed.run_with(&oracle, go_on).unwrap();
        assert_eq!(resumed.best().unwrap(), whole.best().unwrap(), "{options}");
    }
}

#[test]
fn constraints_that_cannot_be_met_or_are_not_convex_are_named() {
    let error = solve(&mut solver(2, ""), &[5.0, 3.0], 1, |k, x, g| diamond(k, x, g) + 2.0 * k as f64).unwrap_err();
    assert!(error.kind() == ErrorKind::Infeasible && error.message().contains("constraint 0"), "{error}");
    let outside_a_ball = |k: usize, x: &[f64], g: &mut [f64]| {
        add(if k == 0 { 2.0 } else { -2.0 }, x, g);
        if k == 0 { dot(x, x) } else { 1.0 - dot(x, x) }
    };
    let error = solve(&mut solver(2, ""), &[5.0, 3.0], 1, outside_a_ball).unwrap_err();
    assert!(error.message().contains("constraint 0 is not convex"), "{error}");
    assert_eq!(
        solve(&mut solver(2, "method=paper"), &[5.0, 3.0], 1, diamond).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
}

/// If steps back inside the balls shrink t, this crawls for thousands of evaluations.
#[test]
fn a_kinked_f_follows_curved_constraints_briskly() {
    for seed in 0..3 {
        let (n, mut random) = (30, Random::new(seed));
        let mut rows = |count: usize, spread: f64| {
            (0..count).map(|_| (random.normals(n), spread * random.normal())).collect::<Vec<_>>()
        };
        let blocks = [rows(3 * n, 10.0), rows(n, 1.0), rows(n, 1.0), rows(n, 1.0)];
        let of = |k: usize, x: &[f64], g: &mut [f64]| {
            let misses: Vec<f64> = blocks[k].iter().map(|(row, shift)| dot(row, x) - shift).collect();
            let length = dot(&misses, &misses).sqrt();
            blocks[k]
                .iter()
                .zip(&misses)
                .for_each(|((row, _), &miss)| add(if k == 0 { sign(miss) } else { miss / length }, row, g));
            if k == 0 { misses.iter().map(|miss| miss.abs()).sum() } else { length - 8.0 }
        };
        assert_eq!(
            solve(&mut solver(n, "max_evaluations=600"), &[1.0; 30], 3, of).unwrap(),
            Status::Converged,
            "seed {seed}"
        );
    }
}
