//! Runs at the edge of a domain or of a constraint, in any units and under either master.

use crate::crossed::{Verdict, attempt, describe};
use crate::support::*;
use bgs::{Gradient, Reply, Solver, Status, Task};
use bgs_problems::crossed::Crossed;
use bgs_problems::{Random, add, dot, sign};

const MASTERS: [&str; 2] = ["master=dense", "master=sparse"];

/// Asserts that the run has converged to the `optimum`, and that its bound is on the right side. Returns its points.
#[track_caller]
fn points_to(solver: &Solver, optimum: f64, case: &str) -> u64 {
    let (status, f, allowed) = (solver.status().unwrap(), solver.best().unwrap().1, 1e-5 * (1.0 + optimum.abs()));
    assert!(status == Status::Converged && (f - optimum).abs() <= allowed, "{case}: {status} at {f}, not {optimum}");
    assert!(solver.lower_bound().unwrap() <= optimum + 1e-4 * allowed, "{case}: {:?}", solver.lower_bound());
    solver.counts().unwrap().evaluations
}

/// Minimises cᵀx under one constraint, which adds its gradient to a zeroed vector.
fn under_constraint(solver: &mut Solver, c: &[f64], start: f64, constraint: impl Fn(&[f64], &mut [f64]) -> f64 + Sync) {
    solver.set_nonlinear_constraints(1).unwrap().start(&vec![start; c.len()]).unwrap();
    let oracle = |task: Task, reply: &mut Reply| {
        let mut g = vec![0.0; c.len()];
        match task.component {
            0 => reply.add_cut(dot(c, task.x), Gradient::Dense(c), &[]),
            _ => reply.add_cut(constraint(task.x, &mut g), Gradient::Dense(&g), &[]),
        }
    };
    solver.run_with(&oracle, go_on).unwrap();
}

#[test]
fn a_slice_of_the_crossed_soak_has_no_failure() {
    let mut unfinished = 0;
    for (held_out, seed) in [false, true].into_iter().flat_map(|half| (0..30).map(move |seed| (half, seed))) {
        let problem = Crossed::new(held_out, seed);
        let ending = attempt(&problem, seed, "");
        assert!(!ending.verdict.is_failure(), "{held_out} {seed}: {}: {}", describe(&problem), ending.reason);
        unfinished += usize::from(ending.verdict == Verdict::Unfinished);
    }
    assert!(unfinished <= 9, "{unfinished}");
}

#[test]
fn rare_crossed_trials_have_no_failure() {
    let trials = [
        (false, 80, "the weight of a flat constraint"),
        (false, 99, "a way to the bound that rounding bars"),
        (false, 169, "a deepened cut that is read"),
        (true, 72, "differences whose error exceeds the declared noise"),
        (true, 729, "an oracle's tolerance at x = 0"),
        (true, 1544, "a checkpoint with a weightless column in the basis"),
        (false, 947, "opposite feasibility cuts whose weights run away"),
        (true, 1138, "probes that rounding bars"),
        (true, 2269, "a slope that rounding hides"),
        (true, 623, "samples that leave the rows"),
        (true, 2293, "samples that leave the rows"),
        (true, 109, "a slope that has lasted since the start"),
        (false, 2373, "a slope that has lasted since the start"),
        (false, 1828, "a way to the bound that misses the rows"),
        (false, 2066, "a way to the bound that misses the rows"),
        (false, 1491, "a proof in a collapsed metric"),
        (true, 66, "a proof in a collapsed metric"),
        (false, 1447, "a feasibility cut from far away"),
        (false, 2456, "slight misses of the rows where x is tiny"),
    ];
    for (held_out, seed, reason) in trials {
        let ending = attempt(&Crossed::new(held_out, seed), seed, "");
        assert!(!ending.verdict.is_failure(), "{reason}, {seed}: {}", ending.reason);
    }
}

#[test]
fn a_limit_on_entropy_is_met_although_its_slope_on_the_bounds_is_vast() {
    let (c, mut solver) = (Random::new(1).normals(20), solver(20, "max_evaluations=400"));
    solver.set_bounds(Some(&[0.0; 20]), None).unwrap();
    solver.set_constraints(&[0, 20], &Vec::from_iter(0..20), &[1.0; 20], Some(&[1.0]), Some(&[1.0])).unwrap();
    // The minimiser is a softmax of −c, whose entropy sets the limit.
    let total: f64 = c.iter().map(|c| (-c).exp()).sum();
    let best: Vec<_> = c.iter().map(|c| (-c).exp() / total).collect();
    let limit: f64 = best.iter().map(|x| x * x.ln()).sum();
    under_constraint(&mut solver, &c, 0.05, |x, g| {
        (0..20).for_each(|i| g[i] = 1.0 + x[i].max(1e-300).ln());
        dot(x, g) - x.iter().sum::<f64>() - limit
    });
    points_to(&solver, dot(&c, &best), "entropy");
}

#[test]
fn a_norm_limit_is_reached_from_deep_inside_with_or_without_a_box() {
    for (radius, is_boxed, is_squared) in [(10.0, false, false), (10.0, true, false), (1e3, true, true)] {
        for master in MASTERS {
            let mut solver = solver(2, master);
            if is_boxed {
                solver.set_bounds(Some(&[0.0; 2]), Some(&[2.0 * radius; 2])).unwrap();
            }
            under_constraint(&mut solver, &[-2.0, -1.0], 0.1, |x, g| {
                let length = dot(x, x).sqrt();
                add(if is_squared { 2.0 } else { 1.0 / length }, x, g);
                if is_squared { length * length - radius * radius } else { length - radius }
            });
            points_to(&solver, -radius * 5f64.sqrt(), &format!("{radius} {is_boxed} {master}"));
        }
    }
}

/// The best gain under a limit on variance. Where that limit is tiny, a violation within the tolerance would buy much.
#[test]
fn neither_the_result_nor_the_cost_of_a_risk_limit_depends_on_units() {
    let mut random = Random::new(3);
    let (risks, c): (Vec<_>, Vec<_>) = (0..20).map(|_| (random.between(0.5, 2.0), -random.uniform())).unzip();
    let optimum = -c.iter().zip(&risks).map(|(c, risk)| (c / risk).powi(2)).sum::<f64>().sqrt();
    let points = [(1.0, 1.0), (1e9, 1.0), (1.0, 2.5e-5), (1e3, 1e8)].map(|(fund, limit): (f64, f64)| {
        let mut solver = solver(20, "");
        under_constraint(&mut solver, &c, 0.0, |x, g| {
            (0..20).for_each(|i| g[i] = 2.0 * limit * x[i] * (risks[i] / fund).powi(2));
            0.5 * dot(x, g) - limit
        });
        points_to(&solver, fund * optimum, &format!("fund {fund}, limit {limit}"))
    });
    assert!(points.iter().all(|&cost| cost <= 4 * points[0]), "{points:?}");
}

/// Its weight must not grow meanwhile, or the constraint would bar every step once it has a slope.
#[test]
fn a_constraint_that_is_flat_for_long_is_still_met() {
    let mut solver = solver(3, "");
    under_constraint(&mut solver, &[-1.0; 3], -1e6, |x, g| {
        let excess: Vec<_> = x.iter().map(|x| x.max(0.0)).collect();
        add(2.0, &excess, g);
        dot(&excess, &excess) - 3.0
    });
    assert!(points_to(&solver, -3.0, "flat") < 150);
}

#[test]
fn feasibility_cuts_on_a_curved_edge_cost_about_what_a_constraint_does() {
    let (c, unit) = (Random::new(5).normals(5), 1e3);
    let ellipsoid = |x: &[f64], g: &mut [f64]| {
        let weighted: Vec<f64> = (0..5).map(|i| (i + 1) as f64 * (x[i] - unit)).collect();
        let length = dot(&weighted, &weighted).sqrt();
        (0..5).for_each(|i| g[i] = (i + 1) as f64 * weighted[i] / length);
        length - unit
    };
    let optimum = unit * (c.iter().sum::<f64>() - (0..5).map(|i| (c[i] / (i + 1) as f64).powi(2)).sum::<f64>().sqrt());
    for master in MASTERS {
        let (mut constrained, mut cut) = (solver(5, master), solver(5, master));
        under_constraint(&mut constrained, &c, 0.0, ellipsoid);
        let oracle = |task: Task, reply: &mut Reply| {
            let mut g = [0.0; 5];
            match ellipsoid(task.x, &mut g) {
                miss if miss > 1e-7 => reply.add_feasibility_cut(miss, Gradient::Dense(&g), &[]),
                _ => reply.add_cut(dot(&c, task.x), Gradient::Dense(&c), &[]),
            }
        };
        cut.start(&[0.0; 5]).unwrap();
        cut.run_with(&oracle, go_on).unwrap();
        let points = [&constrained, &cut].map(|solver| points_to(solver, optimum, master));
        assert!(points[1] <= 3 * points[0], "{master}: {points:?}");
    }
}

#[test]
fn cuts_and_their_rays_are_thinned_to_fit_the_memory_limit() {
    let (n, ray, mut random) = (20, vec![1.0; 10_000], Random::new(0));
    let faces: Vec<Vec<_>> = (0..20).map(|_| (0..200).map(|_| random.normals(n)).collect()).collect();
    let oracle = |task: Task, reply: &mut Reply| {
        let worst = faces[task.component].iter().max_by(|a, b| dot(a, task.x).total_cmp(&dot(b, task.x))).unwrap();
        match dot(worst, task.x) - 1.0 {
            miss if miss > 1e-7 => reply.add_feasibility_cut(miss, Gradient::Dense(worst), &ray),
            _ => reply.add_cut(-task.x.iter().sum::<f64>(), Gradient::Dense(&vec![-1.0; n]), &ray),
        }
    };
    let mut solver = solver(n, "memory_limit=30 max_evaluations=25");
    solver.set_components(20, Some(&[ray.len(); 20])).unwrap().start(&vec![0.0; n]).unwrap();
    solver.run_with(&oracle, go_on).unwrap();
    assert!(solver.counts().unwrap().feasibility_cuts > 0 && solver.save().unwrap().len() < 30 << 20);
}

/// Three of 100 components pin x to a plane each, through the planted minimiser. The sense is that of a Lagrangian dual.
#[test]
fn cuts_that_leave_only_a_plane_are_solved_under_either_master() {
    let (n, unit, mut random) = (12, 1e4, Random::new(2));
    let plan: Vec<_> = (0..n).map(|_| unit * random.between(1.0, 2.0)).collect();
    let normals: Vec<_> = (0..100).map(|_| random.normals(n)).collect();
    for (master, (sense, factor)) in MASTERS.iter().flat_map(|m| [(m, ("minimize", 1.0)), (m, ("maximize", -1.0))]) {
        let oracle = |task: Task, reply: &mut Reply| {
            let miss = dot(&normals[task.component], task.x) - dot(&normals[task.component], &plan);
            let slope = |by: f64| normals[task.component].iter().map(|a| by * sign(miss) * a).collect::<Vec<_>>();
            match task.component < 3 && miss.abs() > 1e-7 {
                true => reply.add_feasibility_cut(miss.abs(), Gradient::Dense(&slope(1.0)), &[]),
                false => reply.add_cut(factor * (unit + miss.abs()), Gradient::Dense(&slope(factor)), &[]),
            }
        };
        let mut solver = solver(n, &format!("{master} sense={sense}"));
        solver.set_components(100, None).unwrap().start(&vec![0.0; n]).unwrap();
        assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged, "{master} {sense}");
        assert!((factor * solver.best().unwrap().1 / (100.0 * unit) - 1.0).abs() < 1e-5, "{master} {sense}");
    }
}

/// Plants cost 1 to 8 a unit, and a scenario pays a `price` for the demand that they miss. A plant that is not built
/// gets a dual that is steeper by `wild`, which is valid on its bound.
#[test]
fn big_prices_and_wild_duals_give_no_error_and_no_false_claim() {
    let mut random = Random::new(8);
    let (demands, c): (Vec<_>, Vec<_>) =
        ((0..70).map(|_| random.between(3e3, 1e4)).collect(), (1..=8).map(f64::from).collect());
    for (master, (price, wild)) in MASTERS.iter().flat_map(|m| [(m, (1e4, 1e10)), (m, (1e11, 0.0))]) {
        let oracle = |task: Task, reply: &mut Reply| {
            let lack = (demands[task.component] - task.x.iter().sum::<f64>()).max(0.0);
            let g: Vec<_> =
                task.x.iter().map(|&x| -price * f64::from(lack > 0.0) - wild * f64::from(x == 0.0)).collect();
            reply.add_cut(price * lack, Gradient::Dense(&g), &[])
        };
        let mut solver = solver(8, master);
        solver.set_linear(Some(&c)).unwrap().set_bounds(Some(&[0.0; 8]), None).unwrap();
        solver.set_components(70, None).unwrap().start(&[0.0; 8]).unwrap();
        solver.run_with(&oracle, go_on).unwrap();
        points_to(&solver, demands.iter().copied().fold(0.0, f64::max), &format!("{master} {price} {wild}"));
    }
}

#[test]
fn a_row_is_met_from_a_start_that_is_very_far_off() {
    for (master, far) in MASTERS.iter().flat_map(|master| [1e6, 1e12, 1e15].map(|far| (master, far))) {
        let mut solver = solver(2, master);
        solver.set_bounds(Some(&[0.0; 2]), None).unwrap();
        solver.set_constraints(&[0, 2], &[0, 1], &[0.3, 0.7], Some(&[1.0]), Some(&[1.0])).unwrap();
        let distance = |x: &[f64], g: &mut [f64]| {
            (0..2).for_each(|i| g[i] = sign(x[i] - 1.0));
            (x[0] - 1.0).abs() + (x[1] - 1.0).abs()
        };
        solver.minimize(&mut [far; 2], distance).unwrap();
        points_to(&solver, 0.0, &format!("{master} {far}"));
    }
}
