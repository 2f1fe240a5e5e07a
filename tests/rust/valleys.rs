//! Shallow valleys that run along more kinks than a run has met.

use crate::support::*;
use bgs::Status;
use bgs_problems::constrained::Case;
use bgs_problems::large::by_family;
use bgs_problems::{Problem, Random};

/// A sharp minimum in all but three variables. Those are tied together, and fall to 10 with a gentle `slope`.
fn hidden_valley(n: usize, slope: f64, seed: u64) -> Problem {
    let mut random = Random::new(seed);
    let data = random.normals(n);
    Problem::new(format!("valley of slope {slope}:{n}"), random.normals(n), 0.0, move |x, g| {
        let mut f = slope * (x[0] - 10.0).abs();
        g[0] = slope * (x[0] - 10.0).signum();
        for i in 1..n {
            let residual = x[i] - if i < 3 { x[i - 1] } else { data[i] };
            f += residual.abs();
            g[i] += residual.signum();
            g[i - 1] -= if i < 3 { residual.signum() } else { 0.0 };
        }
        f
    })
}

#[test]
fn a_claim_waits_until_the_bundle_has_met_every_kink() {
    for (seed, (n, slope)) in (0..).zip([(70, 1e-3), (100, 1e-5), (140, 1e-2), (200, 1e-3)]) {
        for problem in [hidden_valley(n, slope, seed), hidden_valley(n, slope, seed).rotated(seed)] {
            assert_converged(&solved(&problem, ""), &problem);
        }
    }
}

#[test]
fn a_run_that_is_cut_off_on_the_floor_gives_no_low_estimate() {
    let problem = hidden_valley(200, 1e-3, 3);
    for calls in (100..200).step_by(20) {
        let solver = solved(&problem, &format!("max_evaluations={calls}"));
        assert!(solver.estimated_gap().unwrap() >= solver.best().unwrap().1, "after {calls} calls");
    }
}

#[test]
fn more_cuts_carry_that_to_more_variables() {
    let problem = hidden_valley(500, 1e-3, 1);
    assert_converged(&solved(&problem, "max_cuts=600"), &problem);
}

#[test]
fn a_few_kinks_with_curvature_cost_no_more_probes() {
    assert!(solved(&problem("cb3-2:100"), "").counts().unwrap().evaluations < 70);
}

#[test]
fn drifting_variables_find_a_valley_among_more_kinks_than_cuts() {
    let case = by_family("choices", 2000, 3).unwrap();
    let mut solver = constrained(&case, "");
    minimize(&mut solver, &case.problem);
    assert_converged(&solver, &case.problem);
}

/// Under the dense metric no scale is stretched, so it is the search that finds these.
fn searched(seed: u64) -> Case {
    Case::new(hidden_valley(150, 1e-2, seed), false, 0, &mut Random::new(0))
}

#[test]
fn a_search_among_the_drifting_variables_precedes_a_claim() {
    for seed in 0..6 {
        let problem = searched(seed).problem;
        assert_converged(&solved(&problem, "max_cuts=40"), &problem);
    }
}

#[test]
fn a_search_resumes_bit_for_bit() {
    let case = searched(0);
    let mut whole = constrained(&case, "max_cuts=40");
    whole.start(&case.problem.start).unwrap();
    let expected = trace(&mut whole, &case.problem);
    let moved = |pair: &[Vec<f64>]| pair[0].iter().zip(&pair[1]).filter(|(a, b)| a != b).count();
    assert!(expected.windows(2).any(|pair| (1..=40).contains(&moved(pair))), "there was no search");

    let (solver, points) = trace_through_checkpoints(&case, "max_cuts=40", expected.len());
    assert!(points == expected && solver.status().unwrap() == Status::Converged);
}
