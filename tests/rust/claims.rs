//! What a run claims when it ends. The checks for valleys, units and gaps have their tests in `valleys` and `honesty`.

use crate::support::*;
use bgs::{Gradient, Reply, Solver, Status, Task};
use bgs_problems::{Problem, Random, add, dot, sign};

/// A sum of distances from 60 planes in 8 variables, all raised by 1, whose least value is 60.
struct Planes {
    normals: Vec<Vec<f64>>,
    meeting: Vec<f64>,
}

impl Planes {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let meeting = (0..8).map(|i| if i < 3 { 0.0 } else { random.between(1.0, 50.0) }).collect();
        Self { normals: (0..60).map(|_| random.normals(8)).collect(), meeting }
    }

    /// Answers with gradients times `factor`.
    fn answer(&self, task: Task, reply: &mut Reply, factor: f64) -> bgs::Result<f64> {
        let normal = &self.normals[task.component];
        let miss = dot(normal, task.x) - dot(normal, &self.meeting);
        let g: Vec<_> = normal.iter().map(|a| factor * sign(miss) * a).collect();
        reply.add_cut(1.0 + miss.abs(), Gradient::Dense(&g), &[]).map(|()| 1.0 + miss.abs())
    }

    fn solve(&self, solver: &mut Solver, factor: f64) -> Status {
        solver.set_components(60, None).unwrap().start(&[0.0; 8]).unwrap();
        solver.run_with(&|task: Task, reply: &mut Reply| self.answer(task, reply, factor).map(drop), go_on).unwrap()
    }
}

#[test]
fn a_polyhedral_sum_ends_proven_with_free_variables_idle_rows_and_large_numbers_for_infinity() {
    for (seed, master) in (0..6).zip(["master=dense", "master=sparse"].iter().cycle()) {
        let mut solver = solver(8, master);
        match seed / 2 {
            0 => &mut solver,
            1 => solver.set_bounds(Some(&[-1e20; 8]), Some(&[1e20; 8])).unwrap(),
            _ => solver.set_constraints(&[0, 2, 4], &[0, 1, 0, 1], &[1.0; 4], None, Some(&[1e3, 2e3])).unwrap(),
        };
        assert_eq!(Planes::new(seed).solve(&mut solver, 1.0), Status::Converged);
        let bound = solver.lower_bound().unwrap();
        assert!(solver.is_proven().unwrap() && (60.0 - 1e-3..=60.0 + 1e-8).contains(&bound), "{seed}: {bound}");
        assert!(solver.message().unwrap().contains("proven gap"), "{}", solver.message().unwrap());
    }
}

#[test]
fn a_claim_without_a_bound_says_that_its_gap_is_an_estimate() {
    let solver = solved(&problem("cb3-2:100"), "");
    assert!(
        !solver.is_proven().unwrap() && solver.message().unwrap().contains("estimated gap"),
        "{}",
        solver.message().unwrap()
    );
}

#[test]
fn gradients_of_the_wrong_sign_or_zero_are_a_contradiction_and_give_no_bound() {
    for (factor, options) in [-1.0, 0.0].into_iter().flat_map(|factor| [(factor, ""), (factor, "value_error=2e-5")]) {
        let mut solver = solver(8, options);
        solver.set("max_evaluations", 5000).unwrap().set_bounds(Some(&[0.0; 8]), Some(&[500.0; 8])).unwrap();
        assert_eq!(Planes::new(1).solve(&mut solver, factor), Status::Contradicted, "{factor} {options}");
        assert_eq!(solver.lower_bound().unwrap(), f64::NEG_INFINITY);
    }
}

#[test]
fn one_wrong_entry_of_the_gradient_draws_no_false_claim() {
    for (seed, (n, shift)) in (0..120).zip([(2, 2.0), (3, -2.0), (5, 1.3), (10, 2.0)].into_iter().cycle()) {
        let mut x: Vec<_> = Random::new(seed).normals(n).iter().map(|x| 5.0 * x).collect();
        let mut solver = solver(n, &format!("max_evaluations=120 seed={seed}"));
        let oracle = |x: &[f64], g: &mut [f64]| {
            (0..n).for_each(|i| g[i] = sign(x[i]) + x[i] / 5.0 + shift * f64::from(i == 1));
            x.iter().map(|x| x.abs() + x * x / 10.0).sum()
        };
        let status = solver.minimize(&mut x, oracle).unwrap();
        assert!(status != Status::Converged || solver.best().unwrap().1 < 1e-4, "{seed}");
    }
}

#[test]
fn components_that_now_and_then_declare_a_wide_gap_are_solved() {
    let (planes, random) = (Planes::new(2), std::sync::Mutex::new(Random::new(2)));
    let oracle = |task: Task, reply: &mut Reply| {
        let level = planes.answer(task, reply, 1.0)?;
        reply.set_value(level * if task.component < 6 && random.lock().unwrap().chance(0.2) { 1.1 } else { 1.0 });
        Ok(())
    };
    let mut solver = solver(8, "max_evaluations=3000");
    solver.set_components(60, None).unwrap().start(&[0.0; 8]).unwrap();
    assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
    assert!(solver.best().unwrap().1 < 60.001);
}

#[test]
fn a_first_step_far_beyond_tiny_targets_does_not_loosen_the_tolerance() {
    let mut random = Random::new(0);
    let rows: Vec<_> = (0..100).map(|_| random.normals(3)).collect();
    // Each row has two targets, 1e-9 to either side of the planted fit.
    let problem = Problem::new("small targets", vec![0.0; 3], 2e-7, move |x, g| {
        let misses = rows.iter().flat_map(|row| [-1e-9, 1e-9].map(|by| (row, dot(row, x) - 3e-8 * row[0] + by)));
        misses.fold(0.0, |sum, (row, miss)| {
            add(sign(miss), row, g);
            sum + miss.abs()
        })
    });
    assert!(solved(&problem, "").best().unwrap().1 <= 1.001 * 2e-7);
}

/// Weights behind a blur have hundreds of directions along which f hardly changes.
#[test]
fn probes_of_a_flat_function_come_to_an_end() {
    let (n, mut random) = (200, Random::new(4));
    let steps: Vec<_> = (0..9).map(|_| random.between(0.0, 60.0)).collect();
    let blur: Vec<_> = (0..21).map(|k| (-(0.2 * f64::from(k) - 2.0).powi(2)).exp()).collect();
    let oracle = |x: &[f64], g: &mut [f64]| {
        let misses: Vec<_> = (0..n - 20).map(|i| dot(&blur, &x[i..i + 21]) - steps[i / 20]).collect();
        let worst = (0..n - 20).max_by(|&a, &b| misses[a].abs().total_cmp(&misses[b].abs())).unwrap();
        g.fill(0.0);
        for (i, &miss) in misses.iter().enumerate() {
            add(2.0 * miss / n as f64 + f64::from(i == worst) * sign(miss), &blur, &mut g[i..i + 21]);
        }
        dot(&misses, &misses) / n as f64 + misses[worst].abs()
    };
    let mut solver = solver(n, "max_evaluations=1000");
    solver.set_bounds(Some(&vec![0.0; n]), Some(&vec![20.0; n])).unwrap();
    assert_eq!(solver.minimize(&mut vec![1.0; n], oracle).unwrap(), Status::Converged);
}

#[test]
fn a_tighter_tolerance_takes_the_same_path_for_as_long_as_the_looser_one_has_far_to_go() {
    let [loose, tight] = ["max_evaluations=12", "max_evaluations=12 tolerance=1e-12"].map(|options| {
        let mut solver = solver(8, options);
        solver.set_bounds(Some(&[0.0; 8]), None).unwrap();
        Planes::new(3).solve(&mut solver, 1.0);
        solver.best().unwrap().1
    });
    assert!(tight <= loose + 1e-4, "{tight} {loose}");
}

#[test]
fn a_sum_that_has_stayed_inside_its_bounds_ends_on_them() {
    for master in ["master=dense", "master=sparse"] {
        let mut solver = solver(8, master);
        solver.set_bounds(Some(&[0.0; 8]), None).unwrap();
        solver.set_linear(Some(&[1e3, 1e3, 1e3, 0.0, 0.0, 0.0, 0.0, 0.0])).unwrap();
        assert_eq!(Planes::new(4).solve(&mut solver, 1.0), Status::Converged);
        assert!(solver.best().unwrap().0[..3].iter().all(|x| x.abs() < 1e-8), "{master}: {:?}", solver.best());
    }
}

#[test]
fn a_sum_takes_its_first_step_from_the_start_unless_the_user_gives_one() {
    let planes = Planes::new(5);
    let [own, given] = ["", "initial_step=0.25"].map(|options| {
        let (mut solver, start) = (solver(8, options), [1e4; 8]);
        solver.set_components(60, None).unwrap().start(&start).unwrap();
        let (tasks, replies) = solver.ask().unwrap();
        tasks.iter().zip(replies).for_each(|(task, reply)| _ = planes.answer(task, reply, 1.0).unwrap());
        solver.tell().unwrap();
        solver.ask().unwrap().0.points().iter().map(|x| (x - 1e4).powi(2)).sum::<f64>().sqrt()
    });
    assert!(own > 1e3 && (given - 0.25).abs() < 1e-6, "{own} {given}");
}

#[test]
fn a_wrong_gradient_that_holds_the_run_at_a_vertex_of_the_rows_is_found_out() {
    let (costs, mut solver) = ([3.0, 2.0, 1.0], solver(3, ""));
    solver.set_bounds(Some(&[0.0; 3]), None).unwrap();
    solver.set_constraints(&[0, 3], &[0, 1, 2], &[1.0; 3], Some(&[1.0]), Some(&[1.0])).unwrap();
    let status = solver.minimize(&mut [1.0, 0.0, 0.0], |x, g| {
        g.iter_mut().zip(costs).for_each(|(g, cost)| *g = -cost);
        x.iter().zip(costs).map(|(x, cost)| x * cost).sum()
    });
    assert_eq!(status.unwrap(), Status::Contradicted);
}
