//! Random convex problems over sizes, scales and degeneracy, with and without constraints.
//!
//! Constraints are made active at the planted minimiser, and f is tilted by their normals so that the
//! minimiser and the minimum stay what they were.

use crate::families::{FAMILIES, by_family, maximum, planted};
use crate::{Problem, Random, add, dot};

/// lower ≤ Ax ≤ upper, with A in compressed sparse rows.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Rows {
    pub fn push(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) {
        self.starts.resize(self.starts.len().max(1), 0);
        self.columns.extend(entries.iter().map(|entry| entry.0));
        self.values.extend(entries.iter().map(|entry| entry.1));
        self.starts.push(self.columns.len());
        self.lower.push(lower);
        self.upper.push(upper);
    }

    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[row]..self.starts[row + 1]).map(|k| (self.columns[k], self.values[k]))
    }

    /// The largest violation at `x`, relative to the size of its row's terms.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let of = |row: usize| {
            let value: f64 = self.entries(row).map(|(i, a)| a * x[i]).sum();
            let size: f64 = self.entries(row).map(|(i, a)| a.abs() * x[i].abs().max(1.0)).sum();
            (self.lower[row] - value).max(value - self.upper[row]) / size
        };
        (0..self.lower.len()).map(of).fold(0.0, f64::max)
    }
}

pub struct Case {
    pub problem: Problem,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub rows: Rows,
}

/// Limits around `value`, and a multiplier that suits them: positive at the upper one.
fn limits(value: f64, unit: f64, random: &mut Random) -> (f64, f64, f64) {
    // One active limit in five is degenerate.
    let pull = if random.below(5) == 0 { 0.0 } else { random.between(0.1, 2.0) };
    let room = unit * random.between(0.01, 3.0);
    match random.below(8) {
        0 | 1 => (value, f64::INFINITY, -pull),
        2 => (value - room, value, pull),
        3 => (value, value, pull * random.normal()),
        4 | 5 => (value - room, value + 2.0 * room, 0.0),
        6 => (f64::NEG_INFINITY, value + room, 0.0),
        _ => (f64::NEG_INFINITY, f64::INFINITY, 0.0),
    }
}

impl Case {
    /// Adds bounds, if asked, and `rows` constraints to a problem whose solution is known.
    pub fn new(problem: Problem, bounds: bool, rows: usize, random: &mut Random) -> Self {
        let (n, solution) = (problem.n(), problem.solution.clone());
        let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
        let (mut tilt, mut linear, mut entries) = (vec![0.0; n], Rows::default(), Vec::new());
        for i in 0..if bounds { n } else { 0 } {
            (lower[i], upper[i], tilt[i]) = limits(solution[i], 1.0, random);
        }
        for row in 0..rows {
            // One row in eight repeats the one before.
            if row == 0 || random.below(8) > 0 {
                entries = (0..=random.below(n.min(6))).map(|_| (random.below(n), random.normal())).collect();
            }
            let (low, high, multiplier) = limits(entries.iter().map(|&(i, a)| a * solution[i]).sum(), 1.0, random);
            entries.iter().for_each(|&(i, a)| tilt[i] += multiplier * a);
            linear.push(&entries, low, high);
        }
        let known = solution.clone();
        let tilted = Problem::new(problem.name.clone(), problem.start.clone(), problem.optimum, move |x, g| {
            let away: Vec<f64> = x.iter().zip(&solution).map(|(x, solution)| x - solution).collect();
            let f = problem.evaluate(x, g);
            add(-1.0, &tilt, g);
            f - dot(&tilt, &away)
        });
        Self { problem: tilted.with_solution(known), lower, upper, rows: linear }
    }

    /// Case number `seed`, with at most `largest` variables.
    pub fn random(seed: u64, largest: usize) -> Self {
        let random = &mut Random::new(seed ^ 0x5EED_0000);
        let n = (largest as f64 + 1.0).powf(random.uniform()) as usize;
        let mut problem = match FAMILIES.get(random.below(FAMILIES.len() + 2)) {
            Some(family) => by_family(family, n, seed).expect("the family is listed"),
            // From a flat valley of minimisers to three times as many active pieces as variables.
            None => planted(maximum(n, 2 + random.below(3 * n), n, 0.0, random), random.normals(n)),
        };
        let distance = 10f64.powf(random.between(-3.0, 2.0));
        problem.start = problem.solution.iter().map(|x| x + distance * random.normal()).collect();
        if random.below(3) == 0 {
            problem = problem.rotated(seed);
        }
        let (bounds, rows) = [(false, 0), (false, 0), (true, 0), (false, 1), (true, 1)][random.below(5)];
        let mut case = Self::new(problem, bounds, rows * (1 + random.below(n)), random);
        if random.below(4) == 0 {
            case.problem = case.problem.scaled(10f64.powi(random.below(13) as i32 - 6));
        }
        match random.below(8) {
            0 | 1 => case.change_units(10f64.powi(1 + random.below(6) as i32), 0.0, seed),
            2 => case.change_units(1.0, 10f64.powi(random.below(5) as i32), seed),
            _ => case,
        }
    }

    /// In variables whose units differ by up to `ratio`, and whose origin lies `offset` away.
    fn change_units(mut self, ratio: f64, offset: f64, seed: u64) -> Self {
        let ones = vec![1.0; self.problem.n()];
        let inverse_units = Problem::new("", ones, 0.0, |_, _| 0.0).stretched(ratio, seed).start;
        self.problem = self.problem.stretched(ratio, seed).shifted(offset);
        for bounds in [&mut self.lower, &mut self.upper] {
            bounds.iter_mut().zip(&inverse_units).for_each(|(bound, inverse)| *bound = *bound * inverse + offset);
        }
        self.rows.values.iter_mut().zip(&self.rows.columns).for_each(|(a, &i)| *a /= inverse_units[i]);
        for row in 0..self.rows.lower.len() {
            let shift: f64 = self.rows.entries(row).map(|(_, a)| a * offset).sum();
            self.rows.lower[row] += shift;
            self.rows.upper[row] += shift;
        }
        self
    }
}
