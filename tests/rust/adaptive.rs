//! The default method: it solves, it stops honestly, and it needs no tuning.

use crate::support::*;
use bgs::{Status, from_fn};
use bgs_problems::academic::{SCALABLE, SMALL};
use bgs_problems::constrained::Case;
use bgs_problems::families::FAMILIES;
use bgs_problems::{Problem, Random, add, data, dot};

fn catalogue() -> Vec<String> {
    let sized = SCALABLE.iter().chain(&FAMILIES).map(|family| format!("{family}:30"));
    SMALL.iter().map(|name| name.to_string()).chain(sized).collect()
}

#[test]
fn converges_on_every_problem_in_every_disguise() {
    let disguises: [fn(Problem) -> Problem; 6] =
        [|p| p, |p| p.rotated(1), |p| p.permuted(1), |p| p.shifted(1e6), |p| p.stretched(1e6, 1), |p| p.scaled(1e6)];
    for name in catalogue() {
        for disguise in disguises {
            let problem = disguise(problem(&name));
            assert_converged(&solved(&problem, ""), &problem);
        }
    }
}

#[test]
fn a_tiny_f_is_solved_relative_to_its_own_range() {
    for name in ["ql", "rosen", "l1-fit:10", "chained-lq:20"] {
        let solver = solved(&problem(name).scaled(1e-6), "");
        assert_eq!(solver.status().unwrap(), Status::Converged);
        assert!(problem(name).error(solver.best().unwrap().1 * 1e6) < 1e-4, "{name}");
    }
}

#[test]
fn planted_optima_are_optima() {
    for family in FAMILIES {
        let (problem, mut random) = (problem(&format!("{family}:12")), Random::new(2));
        assert!(problem.error(problem.value(&problem.solution)).abs() < 1e-13, "{family}");
        for k in 0..500 {
            let mut x = problem.solution.clone();
            add(0.1f64.powi(k % 6), &random.normals(12), &mut x);
            assert!(problem.error(problem.value(&x)) > -1e-13, "{family}");
        }
    }
}

#[test]
fn fits_real_data() {
    for (name, optimum) in [("lad:diabetes", 19024.34330316), ("svm:wdbc", 51.72188111491)] {
        let mut problem = data::open(name, concat!(env!("CARGO_MANIFEST_DIR"), "/data").as_ref()).unwrap();
        problem.optimum = optimum;
        let solver = solved(&problem, "");
        assert_converged(&solver, &problem);
        assert!(solver.counts().unwrap().evaluations < 250);
    }
}

#[test]
fn the_certificate_is_a_true_inequality_throughout_a_run() {
    for name in ["maxquad", "l1-fit:10", "tilted:10"] {
        let (problem, mut random) = (problem(name), Random::new(1));
        let mut solver = solver(10, "max_cuts=6 max_evaluations=300");
        solver.start(&problem.start).unwrap();
        let check = |solver: &bgs::Solver| {
            let ((x, f), certificate) = (solver.best().unwrap(), solver.certificate().unwrap());
            for reach in [1e-4, 1e-2, 1.0] {
                let (mut z, step) = (x.to_vec(), random.normals(10));
                add(reach, &step, &mut z);
                assert!(
                    problem.value(&z) >= f - certificate.error + reach * dot(&certificate.gradient, &step) - 1e-9,
                    "{name}"
                );
            }
            go_on(solver)
        };
        solver.run_with(&from_fn(|x, g| problem.evaluate(x, g)), check).unwrap();
    }
}

#[test]
fn a_slight_slope_over_a_long_way_is_not_mistaken_for_a_minimum() {
    let hidden = || {
        Problem::new("valley", vec![1.0, 0.0], 0.0, |x, g| {
            (g[0], g[1]) = (x[0].signum(), 1e-8 * (x[1] - 1e8).signum());
            x[0].abs() + 1e-8 * (x[1] - 1e8).abs()
        })
    };
    for problem in [hidden(), hidden().rotated(1)] {
        let solver = solved(&problem, "");
        assert!(solver.status().unwrap() != Status::Converged || error(&solver, &problem) < 1e-5, "{}", problem.name);
    }
}

#[test]
fn random_problems_never_draw_a_false_claim() {
    // The listed cases once stalled beside active bounds, lost their feasible start or made a false claim.
    let seeds: Vec<u64> = [928, 976, 1222, 1431, 1951, 4916, 9986, 15291, 19160].into_iter().chain(0..600).collect();
    for metric in ["dense", "diagonal", "limited"] {
        let mut converged = 0;
        for &seed in &seeds {
            let case = Case::random(seed, 60);
            let mut solver = constrained(&case, &format!("metric={metric} max_evaluations=20000"));
            if minimize(&mut solver, &case.problem) == Status::Converged {
                assert!(error(&solver, &case.problem) <= 1e-5, "case {seed} with a {metric} metric");
                converged += 1;
            }
        }
        assert!(100 * converged >= 99 * seeds.len(), "{converged} with a {metric} metric");
    }
}

#[test]
fn differences_alone_reach_five_digits() {
    for name in ["rosen", "maxquad", "chained-lq:20"] {
        for options in ["gradients=forward", "gradients=central", "gradients=forward difference_step=1e-9"] {
            let (problem, mut solver) = (problem(name), solver(problem(name).n(), options));
            solver.minimize(&mut problem.start.clone(), |x, _| problem.value(x)).unwrap();
            assert!(
                error(&solver, &problem) < 1e-5 && solver.status().unwrap() != Status::Contradicted,
                "{name} {options}"
            );
        }
    }
}

#[test]
fn noisy_gradients_reach_four_digits_and_converge_if_declared() {
    for name in SMALL {
        let problem = problem(name).noisy(1e-6);
        assert!(error(&solved(&problem, ""), &problem) < 1e-4, "{name}");
        assert_converged(&solved(&problem, "gradient_error=1e-6"), &problem);
    }
}

#[test]
fn noise_in_f_passes_if_it_is_slight_or_declared() {
    for (noise, options) in [(1e-8, ""), (1e-4, "value_error=1e-4")] {
        for name in ["rosen", "maxquad", "l1-fit:10"] {
            let (problem, mut random) = (problem(name), Random::new(1));
            let mut noisy = |f: f64| f + noise * (1.0 + f.abs()) * random.between(-1.0, 1.0);
            let (mut solver, mut x) = (solver(problem.n(), options), problem.start.clone());
            assert_eq!(
                solver.minimize(&mut x, |x, g| noisy(problem.evaluate(x, g))).unwrap(),
                Status::Converged,
                "{name}"
            );
            assert!(problem.error(problem.value(&x)) < 1e-6 + 4.0 * noise, "{name} {options}");
        }
    }
}

#[test]
fn an_infimum_at_infinity_is_approached_or_called_unbounded() {
    type Function = fn(f64) -> (f64, f64);
    let run = |function: Function| {
        let mut solver = solver(1, "max_evaluations=2000");
        let status = solver.minimize(&mut [1.0], |x, g| (function(x[0]).0, g[0] = function(x[0]).1).0).unwrap();
        (status, solver.best().unwrap().1)
    };
    assert_eq!(run(|x| (-x.ln(), -1.0 / x)).0, Status::Unbounded);
    assert_eq!(run(|x| (-x.sqrt(), -0.5 / x.sqrt())).0, Status::Unbounded);
    assert!(matches!(run(|x| ((-x).exp(), -(-x).exp())), (Status::Converged, ..1e-6)));
}

#[test]
fn a_batch_of_eight_halves_the_rounds_on_any_number_of_threads() {
    let problem = problem("lasso:60");
    let run = |options: &str| {
        let mut solver = solver(60, &format!("target_value={} {options}", problem.optimum + 1e-5));
        solver.start(&problem.start).unwrap();
        assert_eq!(solver.run_with(&from_fn(|x, g| problem.evaluate(x, g)), go_on).unwrap(), Status::TargetReached);
        (solver.counts().unwrap(), solver.best().unwrap().0.to_vec())
    };
    let (single, batched) = (run("tolerance=0"), run("tolerance=0 batch_size=8"));
    assert_eq!(batched.0.evaluations, 8 * batched.0.rounds - 7);
    assert!(2 * batched.0.rounds <= single.0.rounds, "{} against {}", batched.0.rounds, single.0.rounds);
    assert_eq!(batched, run("tolerance=0 batch_size=8 threads=3"));
}

#[test]
fn large_problems_fit_a_small_memory_limit() {
    for name in ["tilted:20000", "cb3-2:20000", "partly-smooth:20000"] {
        assert_converged(&solved(&problem(name), "memory_limit=10"), &problem(name));
    }
}

#[test]
fn callbacks_and_ask_tell_make_the_same_run() {
    for options in ["", "method=paper", "batch_size=3", "gradients=central"] {
        let (problem, mut called) = (problem("rosen"), Vec::new());
        let mut solver = solver(4, &format!("seed=5 max_evaluations=500 {options}"));
        let record = |x: &[f64], g: &mut [f64]| {
            called.push(x.to_vec());
            problem.evaluate(x, g)
        };
        solver.minimize(&mut problem.start.clone(), record).unwrap();
        solver.start(&problem.start).unwrap();
        assert_eq!(trace(&mut solver, &problem), called, "{options}");
        solver.set("seed", 6).unwrap().start(&problem.start).unwrap();
        assert_ne!(trace(&mut solver, &problem), called, "{options}");
    }
}

#[test]
fn a_run_goes_on_to_a_tighter_tolerance() {
    let problem = problem("maxquad");
    let mut solver = solved(&problem, "tolerance=1e-2");
    assert!(error(&solver, &problem) > 1e-9);
    solver.set("tolerance", 1e-10).unwrap().resume().unwrap();
    trace(&mut solver, &problem);
    assert!(error(&solver, &problem) < 1e-9);
}
