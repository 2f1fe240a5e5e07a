//! The same problem in other coordinates or units. Each change keeps the optimum known.

use crate::{Problem, Random, add, dot};

impl Problem {
    /// `unit` · f(x / `length`).
    pub fn in_units(self, length: f64, unit: f64) -> Self {
        let start = self.start.iter().map(|x| length * x).collect();
        Self::new(self.name.clone(), start, unit * self.optimum, move |x, g| {
            let f = self.evaluate(&x.iter().map(|x| x / length).collect::<Vec<_>>(), g);
            g.iter_mut().for_each(|g| *g *= unit / length);
            unit * f
        })
    }

    /// f(Px) for a map P that `forward` applies; `transpose` applies Pᵀ and `inverse` undoes `forward`.
    fn composed(
        self,
        label: &str,
        forward: impl Fn(&mut Vec<f64>) + Send + Sync + 'static,
        transpose: impl Fn(&mut Vec<f64>) + Send + Sync + 'static,
        inverse: impl Fn(&mut Vec<f64>),
    ) -> Self {
        let (mut start, mut solution) = (self.start.clone(), self.solution.clone());
        [&mut start, &mut solution].into_iter().filter(|x| !x.is_empty()).for_each(inverse);
        Problem::new(format!("{} {label}", self.name), start, self.optimum, move |x, g| {
            let (mut inner, mut gradient) = (x.to_vec(), vec![0.0; x.len()]);
            forward(&mut inner);
            let f = self.evaluate(&inner, &mut gradient);
            transpose(&mut gradient);
            g.copy_from_slice(&gradient);
            f
        })
        .with_solution(solution)
    }

    /// Turned by a random orthogonal map: layers of plane rotations between random pairs of variables,
    /// enough of them to mix every variable with every other at a cost of O(n log n).
    pub fn rotated(self, seed: u64) -> Self {
        let (mut random, n) = (Random::new(seed), self.n());
        let mut turns = Vec::new();
        for _ in 0..2 * n.ilog2() + 2 {
            for pair in random.permutation(n).chunks_exact(2) {
                turns.push((pair[0], pair[1], random.between(0.0, std::f64::consts::TAU).sin_cos()));
            }
        }
        let undo: Vec<_> = turns.iter().rev().map(|&(i, j, (sin, cos))| (i, j, (-sin, cos))).collect();
        let apply = |turns: Vec<(usize, usize, (f64, f64))>| {
            move |x: &mut Vec<f64>| {
                for &(i, j, (sin, cos)) in &turns {
                    (x[i], x[j]) = (cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]);
                }
            }
        };
        self.composed("rotated", apply(turns), apply(undo.clone()), apply(undo))
    }

    /// With its variables in a random order.
    pub fn permuted(self, seed: u64) -> Self {
        let order = Random::new(seed).permutation(self.n());
        let mut back = order.clone();
        order.iter().enumerate().for_each(|(i, &j)| back[j] = i);
        let apply = |order: Vec<usize>| move |x: &mut Vec<f64>| *x = order.iter().map(|&j| x[j]).collect();
        self.composed("permuted", apply(order), apply(back.clone()), apply(back))
    }

    /// With `offset` added to every variable.
    pub fn shifted(self, offset: f64) -> Self {
        let by = |offset: f64| move |x: &mut Vec<f64>| x.iter_mut().for_each(|x| *x += offset);
        self.composed("shifted", by(-offset), |_| {}, by(offset))
    }

    /// With variables whose units differ by up to `ratio`, in a random order.
    pub fn stretched(self, ratio: f64, seed: u64) -> Self {
        let last = (self.n() - 1).max(1) as f64;
        let order = Random::new(seed).permutation(self.n());
        let units = |power: f64| {
            let units: Vec<f64> = order.iter().map(|&i| ratio.powf(power * (i as f64 / last - 0.5))).collect();
            move |x: &mut Vec<f64>| x.iter_mut().zip(&units).for_each(|(x, unit)| *x *= unit)
        };
        self.composed("stretched", units(1.0), units(1.0), units(-1.0))
    }

    /// With the first variable standing for an intercept, and up to three others for regressors that lie about
    /// `offset` from zero: their columns are then nearly parallel to the first.
    pub fn uncentred(self, offset: f64) -> Self {
        let regressors = |x: &[f64]| 1..x.len().min(4);
        let shear = |by: f64| move |x: &mut Vec<f64>| x[0] += by * regressors(x).map(|i| x[i] / i as f64).sum::<f64>();
        let transpose = move |g: &mut Vec<f64>| regressors(g).for_each(|i| g[i] += offset * g[0] / i as f64);
        self.composed("uncentred", shear(offset), transpose, shear(-offset))
    }

    /// With f multiplied by `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        let solution = self.solution.clone();
        Problem::new(format!("{} x{factor:e}", self.name), self.start.clone(), factor * self.optimum, move |x, g| {
            let f = self.evaluate(x, g);
            g.iter_mut().for_each(|g| *g *= factor);
            factor * f
        })
        .with_solution(solution)
    }

    /// With an error of `level` times its norm added to each gradient. The error depends on x alone.
    pub fn noisy(self, level: f64) -> Self {
        Problem::new(format!("{} noisy", self.name), self.start.clone(), self.optimum, move |x, g| {
            let f = self.evaluate(x, g);
            let noise = Random::new(x.iter().fold(0, |hash, x| hash.rotate_left(7) ^ x.to_bits())).normals(x.len());
            add(level * (dot(g, g) / dot(&noise, &noise)).sqrt(), &noise, g);
            f
        })
    }
}
