//! The methods that bgs is compared with, on the library's own QP, sampler and kernels.

pub mod ags;
pub mod bfgs;
pub mod bt;
pub mod gs;

use bgs::parts::kernels::{axpy, dots};
use bgs::parts::products::gram;
use bgs::parts::qp::Qp;
use bgs::parts::storage::Rows;
use bgs_problems::Problem;

/// Counts what a method asks of a problem, and says when it must stop.
pub struct Meter<'a> {
    pub problem: &'a Problem,
    /// Stop at this relative error, or after this many iterations.
    pub target: f64,
    pub most_iterations: usize,
    /// Take gradients by forward differences with this step.
    pub difference_step: Option<f64>,
    pub gradients: u64,
    /// f at the start and after each iteration.
    pub history: Vec<f64>,
}

impl<'a> Meter<'a> {
    pub fn new(problem: &'a Problem, target: f64, most_iterations: usize) -> Self {
        Self { problem, target, most_iterations, difference_step: None, gradients: 0, history: Vec::new() }
    }

    pub fn evaluate(&mut self, x: &[f64]) -> (f64, Vec<f64>) {
        let mut g = vec![0.0; x.len()];
        let f = self.problem.evaluate(x, &mut g);
        if let Some(step) = self.difference_step {
            for (i, g) in g.iter_mut().enumerate() {
                let mut probe = x.to_vec();
                probe[i] += step;
                *g = (self.problem.value(&probe) - f) / (probe[i] - x[i]);
            }
        }
        self.gradients += 1;
        (f, g)
    }

    /// Records the current f. Returns whether to go on.
    pub fn goes_on(&mut self, f: f64) -> bool {
        self.history.push(f);
        self.error() >= self.target && self.history.len() <= self.most_iterations
    }

    pub fn error(&self) -> f64 {
        self.history.last().map_or(f64::INFINITY, |&f| self.problem.error(f))
    }
}

/// The methods stop when their sampling radius falls below this, as in the paper.
const SMALLEST_RADIUS: f64 = 1e-12;

/// x + length · d.
fn moved(x: &[f64], length: f64, d: &[f64]) -> Vec<f64> {
    let mut point = x.to_vec();
    axpy(length, d, &mut point);
    point
}

fn mix(weights: &[f64], columns: &[Vec<f64>]) -> Vec<f64> {
    weights.iter().zip(columns).fold(vec![0.0; columns[0].len()], |sum, (weight, column)| moved(&sum, *weight, column))
}

/// The λ on the simplex that minimises ½λᵀQλ + costᵀλ, where Qᵢⱼ = columnᵢᵀ·mappedⱼ. None is the identity map.
fn simplex_weights(columns: &[Vec<f64>], mapped: Option<&[Vec<f64>]>, cost: &[f64]) -> Vec<f64> {
    let (m, n, flat) = (columns.len(), columns[0].len(), columns.concat());
    let (mut products, mut qp) = (Rows::new(m, m).expect("Q fits"), Qp::new(m, 1).expect("its factor fits"));
    products.set_len(m);
    match mapped {
        Some(mapped) => mapped.iter().enumerate().for_each(|(j, mapped)| dots(&flat, n, mapped, &mut products[j])),
        None => gram(&flat, n, &mut products),
    }
    (0..m).for_each(|_| qp.push(0));
    qp.solve(&products, cost, 0.0);
    qp.weights().to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rival_reaches_known_optima() {
        type Rival = fn(&mut Meter, u64);
        let rivals: [(&str, Rival); 4] = [
            ("GS", gs::minimize),
            ("AGS", ags::minimize),
            ("BT", |meter, _| bt::minimize(meter)),
            ("BFGS", |meter, _| bfgs::minimize(meter)),
        ];
        for (rival, minimize) in rivals {
            for name in ["ql", "mifflin1", "rosen", "maxquad", "maxq:20", "chained-lq:10", "cb3-2:10", "maxl:10"] {
                let problem = bgs_problems::by_name(name).unwrap().jittered(1);
                let mut meter = Meter::new(&problem, 1e-5, 5000);
                minimize(&mut meter, 1);
                assert!((-1e-12..1e-5).contains(&meter.error()), "{rival} on {name}: {:e}", meter.error());
                assert!(meter.history.is_sorted_by(|a, b| a >= b), "{rival} is a descent method");
            }
        }
    }
}
