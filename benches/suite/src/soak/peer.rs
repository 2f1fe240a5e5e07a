//! An independent solver finds the planted answers of crossed problems: Kelley's method, over Clarabel.

use bgs_problems::crossed::{Crossed, Cut, Trait};
use bgs_problems::dot;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

/// Minimises t over the natural coordinates z and t, where t ≥ (f − f*) / unit.
struct Program<'a> {
    problem: &'a Crossed,
    rows: Vec<Vec<f64>>,
    limits: Vec<f64>,
}

impl Program<'_> {
    /// Adds level + gradientᵀ(y − x) ≤ unit · t, for the point y.
    fn add(&mut self, Cut { level, gradient }: Cut, x: &[f64], unit: f64) {
        let mut row: Vec<f64> = gradient.iter().zip(&self.problem.units).map(|(entry, unit)| entry * unit).collect();
        let limit = dot(&row, &self.problem.natural(x)) - level;
        row.push(-unit);
        let length = dot(&row, &row).sqrt().max(f64::MIN_POSITIVE);
        if limit.is_finite() {
            self.rows.push(row.iter().map(|entry| entry / length).collect());
            self.limits.push(limit / length);
        }
    }

    fn add_limits(&mut self, row: Vec<f64>, lower: f64, upper: f64) {
        let (origin, opposite) = (vec![0.0; row.len()], row.iter().map(|entry| -entry).collect());
        self.add(Cut { level: -upper, gradient: row }, &origin, 0.0);
        self.add(Cut { level: lower, gradient: opposite }, &origin, 0.0);
    }

    fn add_cuts(&mut self, x: &[f64]) {
        let (problem, mut objective) = (self.problem, self.problem.objective(x));
        objective.level -= problem.optimum;
        self.add(objective, x, problem.unit);
        let missed = (0..problem.constraints()).map(|j| problem.constraint(j, x)).filter(|cut| cut.level > 0.0);
        let exclusions = (0..problem.components()).flat_map(|k| problem.feasibility_cuts(k, x));
        missed.chain(exclusions).for_each(|cut| self.add(cut, x, 0.0));
    }

    /// z and t, or nothing if the program is infeasible.
    fn solve(&self) -> Option<Vec<f64>> {
        let n = self.problem.n() + 1;
        let cost: Vec<f64> = (1..=n).map(|i| f64::from(i == n)).collect();
        let (square, rows, cones) =
            (CscMatrix::zeros((n, n)), CscMatrix::from(&self.rows), [NonnegativeConeT(self.rows.len())]);
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let mut solver = DefaultSolver::new(&square, &cost, &rows, &self.limits, &cones, settings).unwrap();
        solver.solve();
        (solver.solution.status != SolverStatus::PrimalInfeasible).then_some(solver.solution.x)
    }
}

/// The relaxation's least t within 20 units of x*, once it is near 0 or has had many cuts. None if it is infeasible.
fn kelley(problem: &Crossed) -> Option<f64> {
    let (n, rows, mut program) =
        (problem.n(), &problem.rows, Program { problem, rows: Vec::new(), limits: Vec::new() });
    let (low, high) = (problem.point(&vec![-20.0; n]), problem.point(&vec![20.0; n]));
    for i in 0..n {
        let axis = (0..n).map(|j| f64::from(i == j)).collect();
        program.add_limits(axis, problem.lower[i].max(low[i]), problem.upper[i].min(high[i]));
    }
    for r in 0..rows.lower.len() {
        let mut row = vec![0.0; n];
        rows.entries(r).for_each(|(i, entry)| row[i] += entry);
        program.add_limits(row, rows.lower[r], rows.upper[r]);
    }
    let (mut x, mut least) = (problem.inside.clone(), f64::NEG_INFINITY);
    for _ in 0..200 {
        program.add_cuts(&x);
        let found = program.solve()?;
        (x, least) = (problem.point(&found), found[n]);
        if least > -1e-6 && !problem.traits.has(Trait::Infeasible) {
            break;
        }
    }
    Some(least)
}

#[test]
fn kelleys_method_finds_the_planted_optimum_or_the_conflict() {
    let problems = (0..400).map(|seed| (seed, Crossed::new(seed % 2 == 1, seed / 2)));
    // Steep penalties are beyond the accuracy of its programs.
    let small = problems.filter(|(_, problem)| problem.n() <= 4 && !problem.traits.has(Trait::SteepPenalties));
    let mut counts = [0, 0];
    for (seed, problem) in small {
        let (least, is_infeasible) = (kelley(&problem), problem.traits.has(Trait::Infeasible));
        assert!(least.map_or(is_infeasible, |least| !is_infeasible && least.abs() < 1e-5), "{seed}: {least:?}");
        counts[usize::from(is_infeasible)] += 1;
    }
    assert!(counts[0] > 50 && counts[1] > 0, "{counts:?}");
}
