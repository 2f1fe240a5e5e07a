//! The paper's method, against a literal transcription of its Algorithm 2.

use crate::support::*;
use bgs::parts::{qp::Qp, sampler::Sampler, storage::Rows};
use bgs::{ErrorKind, Gradient, Reply, Status, Task};
use bgs_problems::{Problem, add, dot};
use std::sync::Mutex;

type Cut = (Vec<f64>, f64);

fn dual(cuts: &[Cut], t: f64) -> Vec<f64> {
    let (mut gram, mut qp) = (Rows::new(cuts.len(), cuts.len()).unwrap(), Qp::new(cuts.len(), 1).unwrap());
    for (a, _) in cuts {
        gram.push(&cuts.iter().map(|(b, _)| dot(a, b)).collect::<Vec<_>>());
        qp.push(0);
    }
    qp.solve(&gram, &cuts.iter().map(|(_, error)| error / t).collect::<Vec<_>>(), 0.0);
    qp.weights().to_vec()
}

/// The points of the first `iterations` outer iterations, with the paper's default parameters, for as long as
/// they are determined; and how many steps the improvement process took.
fn algorithm_2(problem: &Problem, samples: usize, iterations: usize) -> (Vec<Vec<f64>>, usize) {
    let mut improvements = 0;
    let (n, mut sampler, mut points) = (problem.n(), Sampler::new(1), Vec::new());
    let mut evaluate = |x: &[f64]| {
        points.push(x.to_vec());
        let mut g = vec![0.0; n];
        (problem.evaluate(x, &mut g), g)
    };
    let (mut x, mut radius) = (problem.start.clone(), 1f64);
    let (mut f, mut g) = evaluate(&x);
    for _ in 0..iterations {
        let error = |s: &[f64], value: f64, slope: &[f64]| f - value - dot(slope, &x) + dot(slope, s);
        let mut cuts = vec![(g.clone(), 0.0)];
        for _ in 0..samples {
            let mut s = vec![0.0; n];
            sampler.in_ball(&x, radius, &mut s);
            let (value, slope) = evaluate(&s);
            cuts.push((slope.clone(), error(&s, value, &slope)));
        }
        for i in 0.. {
            let (t, mut aggregate, mut trial) = (radius.sqrt(), (vec![0.0; n], 0.0), x.clone());
            let weights = dual(&cuts, t);
            for ((slope, error), weight) in cuts.iter().zip(&weights) {
                add(*weight, slope, &mut aggregate.0);
                aggregate.1 += weight * error;
            }
            add(-t, &aggregate.0, &mut trial);
            let (square, (value, slope)) = (dot(&aggregate.0, &aggregate.0), evaluate(&trial));
            if value - f <= 1e-6 * (-t * square - aggregate.1) {
                (x, f, g) = (trial, value, slope);
                break;
            }
            let new = (slope.clone(), error(&trial, value, &slope));
            if !(new.1 <= 0.9 * aggregate.1 || (value - f).abs() <= 0.5 * square + aggregate.1) {
                radius *= 0.5;
                break;
            }
            improvements += 1;
            // The previous aggregate is the last cut, and takes no part in the selection.
            let mut order: Vec<usize> = (0..cuts.len() - usize::from(i > 0)).collect();
            order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
            let total: f64 = order.iter().map(|&j| weights[j]).sum();
            let share = |count: usize| order[..count].iter().map(|&j| weights[j]).sum::<f64>() / total;
            let kept = order.iter().enumerate().filter(|&(rank, &j)| j > 0 && share(rank + 1) <= 0.9).map(|(_, &j)| j);
            let kept: Vec<usize> = [0].into_iter().chain(kept).collect();
            // If the aggregate is a mix of cuts that stay, the next multipliers are not unique.
            if (0..cuts.len()).all(|j| weights[j] < 1e-12 || kept.contains(&j)) {
                return (points, improvements);
            }
            cuts = kept.iter().map(|&j| cuts[j].clone()).chain([new, aggregate]).collect();
        }
    }
    (points, improvements)
}

#[test]
fn visits_the_points_of_algorithm_2() {
    let mut improvements = 0;
    for name in ["ql", "rosen", "maxquad", "quadratics:10", "l1-fit:10", "cb3-1:30", "chained-lq:60"] {
        for samples in [2, 5, 9] {
            let problem = problem(name);
            let mut solver =
                solver(problem.n(), &format!("method=paper tolerance=0 sample_size={samples} max_iterations=12"));
            solver.start(&problem.start).unwrap();
            let (ours, (literal, steps)) = (trace(&mut solver, &problem), algorithm_2(&problem, samples, 12));
            assert!(ours.len() >= literal.len(), "{name} with {samples} samples");
            assert!(
                ours.concat().iter().zip(literal.concat()).all(|(a, b)| (a - b).abs() < 1e-6),
                "{name} with {samples} samples"
            );
            improvements += steps;
        }
    }
    assert!(improvements > 100, "the improvement process ran only {improvements} times");
}

#[test]
fn solves_the_small_problems_with_either_selection_rule() {
    for name in ["ql", "mifflin1", "rosen", "maxq:20", "cb3-2:100", "maxl:100"] {
        for rule in ["weight", "positive"] {
            let problem = problem(name);
            let solver =
                solved(&problem, &format!("method=paper tolerance=1e-9 selection={rule} max_evaluations=50000"));
            assert!(error(&solver, &problem) < 1e-6, "{name} {rule}: {:e}", error(&solver, &problem));
        }
    }
}

#[test]
fn stops_on_v_and_on_the_radius() {
    let problem = problem("ql");
    let solver = solved(&problem, "method=paper tolerance=1e-4");
    assert_eq!(solver.status().unwrap(), Status::Converged);
    assert!(error(&solver, &problem) < 1e-4);
    let solver = solved(&problem, "method=paper tolerance=0 min_radius=0.2");
    assert_eq!((solver.status().unwrap(), solver.step_size().unwrap()), (Status::RadiusLimit, 0.125));
}

#[test]
fn samples_are_uniform_in_the_ball() {
    let (mut sampler, mut point, count) = (Sampler::new(3), [0.0; 3], 40_000);
    let (mut inner, mut octant) = (0.0f64, 0.0f64);
    for _ in 0..count {
        sampler.in_ball(&[0.0; 3], 2.0, &mut point);
        assert!(dot(&point, &point) <= 4.0);
        inner += f64::from(dot(&point, &point) < 1.0) / count as f64;
        octant += f64::from(point.iter().all(|&x| x > 0.0)) / count as f64;
    }
    assert!((inner - 0.125).abs() < 0.006 && (octant - 0.125).abs() < 0.006, "{inner} {octant}");
}

#[test]
fn takes_gradients_only_where_f_is_differentiable() {
    // From 3 the unit steps land exactly on the kinks at 2 and 1. A band stands in for kinks that samples hit.
    let kinked = |x: f64| x == x.round() && x != 3.0 || (2.4..2.7).contains(&x);
    let (gradients, refusals) = (Mutex::new(Vec::new()), Mutex::new(0));
    let oracle = |task: Task, reply: &mut Reply| {
        let x = task.x[0];
        if task.need.differentiability {
            reply.set_differentiable(!kinked(x));
            *refusals.lock().unwrap() += usize::from(kinked(x));
        }
        if task.need.gradient {
            gradients.lock().unwrap().push(x);
        }
        reply.add_cut(x.abs(), Gradient::Dense(&[x.signum()]), &[])
    };
    let mut solver = solver(1, "method=paper check_differentiability=1 sample_size=8");
    solver.start(&[3.0]).unwrap();
    assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
    let gradients = gradients.into_inner().unwrap();
    assert!(*refusals.lock().unwrap() > 2 && !gradients.iter().any(|&x| kinked(x)));
    assert!(gradients.iter().any(|&x| (x - 2.0).abs() <= 1e-8), "FDP1 stays within sigma of the step");
}

#[test]
fn the_other_reading_solves_mxhilb_in_about_the_printed_gradients() {
    let options = "method=paper sample_size=5 max_iterations=1000 target_value=5e-4";
    let printed = solved(&problem("mxhilb:50"), options);
    let reread = solved(&problem("mxhilb:50"), &format!("{options} change_test=length selection=all"));
    assert_eq!([printed.status().unwrap(), reread.status().unwrap()], [Status::IterationLimit, Status::TargetReached]);
    assert!((2000..5000).contains(&reread.counts().unwrap().gradient_evaluations));
}

#[test]
fn refuses_what_it_cannot_honour() {
    type Enable = fn(&mut bgs::Solver) -> bgs::Result<&mut bgs::Solver>;
    let features: [(&str, Enable); 4] = [
        ("bounds", |solver| solver.set_bounds(Some(&[0.0]), None)),
        ("sums", |solver| solver.set_components(2, None)),
        ("primal", |solver| solver.set_components(1, Some(&[3]))),
        ("warm", |solver| solver.set("warm_start", "cuts")),
    ];
    for (name, enable) in features {
        let error = enable(&mut solver(1, "method=paper")).unwrap().start(&[1.0]).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(name), "{error}");
    }
    let inexact = |task: Task, reply: &mut Reply| {
        reply.set_value(task.x[0] + 1.0);
        reply.add_cut(task.x[0], Gradient::Dense(&[1.0]), &[])
    };
    let mut solver = solver(1, "method=paper");
    solver.start(&[1.0]).unwrap();
    assert!(solver.run_with(&inexact, go_on).unwrap_err().message().contains("inexact"));
}
