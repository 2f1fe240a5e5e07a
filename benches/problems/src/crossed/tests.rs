//! The planted answer is right, judged by the functions that a solver sees.

use super::{Crossed, Cut, EDGE_TOLERANCE, Trait};
use crate::{Random, dot};

fn feasible_problems() -> impl Iterator<Item = (u64, Crossed)> {
    let all = (0..600).map(|seed| (seed, Crossed::new(seed % 2 == 1, seed / 2)));
    all.filter(|(_, problem)| !problem.traits.has(Trait::Infeasible))
}

/// Points from very near x* to far from it: some anywhere, and some on the way to the point inside.
fn samples(problem: &Crossed, seed: u64) -> Vec<Vec<f64>> {
    let (mut random, inward) = (Random::new(seed), problem.natural(&problem.inside));
    let mut sample = |k: usize| {
        let radius = random.decades(-5.0, 1.0);
        let direction = if k < 4 { inward.clone() } else { random.normals(problem.n()) };
        problem.point(&direction.iter().map(|z| radius * z).collect::<Vec<_>>())
    };
    (0..30).map(&mut sample).collect()
}

#[test]
fn the_solution_is_feasible_and_the_point_inside_is_strictly_so() {
    for (seed, problem) in feasible_problems() {
        for x in [&problem.solution, &problem.inside] {
            assert!((0..problem.n()).all(|i| problem.lower[i] <= x[i] && x[i] <= problem.upper[i]), "{seed}");
            assert!(problem.row_miss(x) < 1e-12 && problem.violation(x) == 0.0 && problem.is_in_domain(x), "{seed}");
        }
        let depth = |j: usize| -problem.constraint(j, &problem.inside).level / problem.nonlinear[j].unit;
        assert!((0..problem.constraints()).all(|j| depth(j) > 1e-4), "{seed}");
    }
}

#[test]
fn the_lagrangian_is_least_at_the_solution_and_is_the_optimum_there() {
    for (seed, problem) in feasible_problems() {
        let excess = |x: &[f64]| (problem.objective(x).level - problem.optimum) / problem.unit;
        let charge = |x: &[f64]| problem.charge(&problem.prices, x) / problem.unit;
        assert!(excess(&problem.solution).abs() < 1e-10 && charge(&problem.solution).abs() < 1e-10, "{seed}");
        let has_domain = problem.traits.has_any(&[Trait::FeasibilityCuts, Trait::Planes]);
        let slack = 1e-10 + if has_domain { EDGE_TOLERANCE * problem.total_price } else { 0.0 };
        for x in samples(&problem, seed).iter().filter(|x| problem.is_in_domain(x)) {
            assert!(excess(x) + charge(x) > -slack, "{seed}");
        }
    }
}

#[test]
fn every_cut_is_valid() {
    for (seed, problem) in feasible_problems() {
        for pair in samples(&problem, seed).windows(2) {
            let (x, y) = (&pair[0], &pair[1]);
            let is_below = |cut: Cut, y: &[f64], value: f64| {
                let step: Vec<f64> = y.iter().zip(x).map(|(y, x)| y - x).collect();
                let size: f64 = (0..x.len()).map(|i| (cut.gradient[i] * problem.units[i]).abs()).sum();
                cut.level + dot(&cut.gradient, &step) <= value + 1e-10 * (size + cut.level.abs() + value.abs())
            };
            assert!(is_below(problem.objective(x), y, problem.objective(y).level), "{seed}");
            for j in 0..problem.constraints() {
                assert!(is_below(problem.constraint(j, x), y, problem.constraint(j, y).level), "{seed}");
            }
            for cut in (0..problem.components()).flat_map(|k| problem.feasibility_cuts(k, x)) {
                assert!(is_below(cut, &problem.solution, 0.0), "{seed}");
            }
        }
    }
}
