//! Feasibility cuts, the linear term, the sense and the proven bound.

use crate::support::*;
use bgs::{ErrorKind, Gradient, Reply, Solver, Status, Task};
use bgs_problems::{Random, add, dot, sign};
use clarabel::solver::SupportedConeT::NonnegativeConeT;

/// Each scenario costs |aᵀx − b|, and is infeasible unless dᵀx ≤ e.
struct Scenarios(Vec<[(Vec<f64>, f64); 2]>);

impl Scenarios {
    fn new(count: usize, n: usize, random: &mut Random) -> Self {
        Self(
            (0..count)
                .map(|_| [(random.normals(n), 5.0 * random.normal()), (random.normals(n), 0.2 + random.uniform())])
                .collect(),
        )
    }

    fn oracle(&self, sense: f64) -> impl Fn(Task, &mut Reply) -> bgs::Result<()> + Sync {
        move |task, reply| {
            let [(a, b), (d, e)] = &self.0[task.component];
            if dot(d, task.x) > e + 1e-9 {
                return reply.add_feasibility_cut(dot(d, task.x) - e, Gradient::Dense(d), &[]);
            }
            let miss = dot(a, task.x) - b;
            reply.add_cut(
                sense * miss.abs(),
                Gradient::Dense(&a.iter().map(|a| sense * sign(miss) * a).collect::<Vec<_>>()),
                &[],
            )
        }
    }

    fn optimum(&self, c: &[f64]) -> f64 {
        let count = self.0.len();
        let row = |entries: &[f64], factor: f64, k: usize| {
            entries.iter().map(|a| factor * a).chain((0..count).map(|j| -f64::from(j == k))).collect()
        };
        let rows: Vec<_> = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(k, [(a, b), (d, e)])| [(row(a, 1.0, k), *b), (row(a, -1.0, k), -b), (row(d, 1.0, count), *e)])
            .collect();
        by_clarabel(
            &vec![0.0; c.len() + count],
            &[c, &vec![1.0; count]].concat(),
            &rows,
            &[NonnegativeConeT(rows.len())],
        )
        .obj_val
    }
}

#[test]
fn incomplete_recourse_is_solved_and_proven_from_an_infeasible_start() {
    let settings = [
        "",
        "master=sparse",
        "max_groups=1",
        "max_groups=4",
        "batch_size=3",
        "evaluation=incremental",
        "sense=maximize",
        "metric=limited",
    ];
    for (seed, options) in (0..48).zip(settings.iter().cycle()) {
        let (mut random, sense) = (Random::new(seed), if options.contains("maximize") { -1.0 } else { 1.0 });
        let (n, count) = (2 + random.below(8), 30 + random.below(60));
        let (scenarios, c, mut solver) = (Scenarios::new(count, n, &mut random), random.normals(n), solver(n, options));
        solver
            .set_components(count, None)
            .unwrap()
            .set_linear(Some(&c.iter().map(|c| sense * c).collect::<Vec<_>>()))
            .unwrap();
        solver.start(&vec![7.0; n]).unwrap();
        let (status, optimum) = (solver.run_with(&scenarios.oracle(sense), go_on).unwrap(), scenarios.optimum(&c));
        let [above, below] =
            [sense * solver.best().unwrap().1 - optimum, optimum - sense * solver.lower_bound().unwrap()]
                .map(|gap| gap / optimum);
        assert!(
            status == Status::Converged && (-1e-7..1e-5).contains(&above) && (-1e-7..1e-5).contains(&below),
            "seed {seed} {options}: {status} {above} {below}"
        );
        assert!(solver.counts().unwrap().feasibility_cuts > 0 && solver.multipliers().unwrap().constraints.is_empty());
    }
}

#[test]
fn a_run_with_feasibility_cuts_resumes_from_any_round() {
    let scenarios = Scenarios::new(30, 4, &mut Random::new(1));
    for options in ["", "master=sparse"] {
        let [whole, stepwise] = [1000, 1].map(|stride| {
            let mut solver = solver(4, options);
            solver.set_components(30, None).unwrap().start(&[7.0; 4]).unwrap();
            for limit in (stride..=1000).step_by(stride as usize) {
                solver.restore(&solver.save().unwrap()).unwrap();
                solver.set("max_evaluations", limit).unwrap().resume().unwrap();
                if solver.run_with(&scenarios.oracle(1.0), go_on).unwrap() == Status::Converged {
                    break;
                }
            }
            (solver.best().unwrap().1, solver.counts().unwrap().evaluations)
        });
        assert_eq!(whole, stepwise);
    }
}

/// Within 1e-3 of its edge, the oracle cannot say by how much a point is infeasible.
#[test]
fn a_level_of_zero_beside_a_feasibility_cut_does_not_end_the_run() {
    let oracle = |task: Task, reply: &mut Reply| match task.x[0] {
        x if x > 1.001 => reply.add_feasibility_cut(x - 1.0, Gradient::Dense(&[1.0]), &[]),
        x if x > 0.999 => reply.add_feasibility_cut(0.0, Gradient::Dense(&[0.0]), &[]),
        x => reply.add_cut(-x, Gradient::Dense(&[-1.0]), &[]),
    };
    let mut solver = solver(1, "");
    solver.start(&[-0.5]).unwrap();
    solver.run_with(&oracle, go_on).unwrap();
    assert!(solver.best().unwrap().1 < -0.998);
}

#[test]
fn a_curved_domain_is_followed_along_its_edge() {
    let oracle = |task: Task, reply: &mut Reply| match dot(task.x, task.x).sqrt() {
        length if length > 1.0 => reply.add_feasibility_cut(length * (length - 1.0), Gradient::Dense(task.x), &[]),
        _ => reply.add_cut(0.0, Gradient::Sparse(&[], &[]), &[]),
    };
    let mut solver = solver(4, "");
    solver.set_linear(Some(&[1.0, 2.0, 2.0, 4.0])).unwrap().start(&[0.3, 0.0, 3.0, 0.0]).unwrap();
    assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
    assert!((solver.best().unwrap().1 + 5.0).abs() < 5e-5);
}

/// min 3y₀ + 5y₁ over y ≥ 0 with y₀ + y₁ = 2 and y₀ − y₁ = 1. Every point of the dual's subproblem is a sum of rays.
#[test]
fn rays_take_part_in_primal_recovery() {
    let oracle = |task: Task, reply: &mut Reply| {
        for (ray, column, cost) in [([1.0, 0.0], [1.0, 1.0], 3.0), ([0.0, 1.0], [1.0, -1.0], 5.0)] {
            if dot(&column, task.x) > cost + 1e-9 {
                return reply.add_feasibility_cut(dot(&column, task.x) - cost, Gradient::Dense(&column), &ray);
            }
        }
        reply.add_cut(0.0, Gradient::Sparse(&[], &[]), &[0.0; 2])
    };
    for options in ["sense=maximize", "sense=maximize master=sparse"] {
        let mut solver = solver(2, options);
        solver.set_components(1, Some(&[2])).unwrap().set_linear(Some(&[2.0, 1.0])).unwrap().start(&[0.0; 2]).unwrap();
        assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
        let mut miss = solver.primal().unwrap();
        add(-1.0, &[1.5, 0.5], &mut miss);
        assert!(dot(&miss, &miss) < 1e-9 && (solver.best().unwrap().1 - 7.0).abs() < 1e-5, "{miss:?}");
    }
}

fn failure(options: &str, oracle: impl Fn(Task, &mut Reply) -> bgs::Result<()> + Sync) -> (bgs::Error, Solver) {
    let mut solver = solver(1, options);
    solver.start(&[0.0]).unwrap();
    (solver.run_with(&oracle, go_on).unwrap_err(), solver)
}

#[test]
fn bad_feasibility_cuts_get_their_cause() {
    let apart = |task: Task, reply: &mut Reply| {
        let side = if task.x[0] < 0.5 { -1.0 } else { 1.0 };
        reply.add_feasibility_cut(1.0 + side * task.x[0], Gradient::Dense(&[side]), &[])
    };
    for options in ["", "master=sparse"] {
        let (error, _) = failure(options, apart);
        assert!(
            error.kind() == ErrorKind::Infeasible && error.message().contains("feasibility cut of component 0"),
            "{error}"
        );
    }
    assert_eq!(failure("method=paper", apart).0.kind(), ErrorKind::Unsupported);
    assert_eq!(
        failure("", |_, reply| reply.add_feasibility_cut(1.0, Gradient::Dense(&[0.0]), &[])).0.kind(),
        ErrorKind::Infeasible
    );
    assert!(
        failure("", |_, reply| reply.add_feasibility_cut(-1.0, Gradient::Dense(&[1.0]), &[]))
            .0
            .message()
            .contains("its own point")
    );
    let (error, solver) = failure("", |task, reply| match task.x[0] {
        0.0 => reply.add_cut(3.0, Gradient::Dense(&[1.0]), &[]),
        _ => reply.add_feasibility_cut(1.0, Gradient::Dense(&[1.0]), &[]),
    });
    assert!(error.message().contains("where f was finite") && solver.best().unwrap().1 == 3.0, "{error}");
}

#[test]
fn bounds_are_never_above_the_optimum_and_close_the_gap_without_a_box() {
    for name in ["polyhedral:8", "l1-fit:6", "lasso:6", "maxq:6", "goffin:10"] {
        let (problem, mut finite) = (problem(name), 0);
        for problem in [problem.scaled(1e-4), crate::support::problem(name).rotated(1), crate::support::problem(name)] {
            let mut solver = solver(problem.n(), "gap_tolerance=1e-4");
            solver.start(&problem.start).unwrap();
            let watch = |solver: &Solver| {
                let bound = solver.lower_bound().unwrap();
                assert!(problem.error(bound) <= 1e-9, "{name}: {bound}");
                finite += usize::from(bound.is_finite());
                go_on(solver)
            };
            solver.run_with(&bgs::from_fn(|x, g| problem.evaluate(x, g)), watch).unwrap();
        }
        assert!(finite > 0 || name == "lasso:6", "{name}");
    }
}

#[test]
fn a_change_of_the_problem_in_mid_run_is_mentioned() {
    let mut solver = solved(&problem("maxq:6"), "max_evaluations=3");
    assert!(!solver.message().unwrap().contains("next"));
    assert!(solver.set_linear(Some(&[1.0; 6])).unwrap().message().unwrap().contains("take effect at the next"));
}
