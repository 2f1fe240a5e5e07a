//! Adaptive gradient sampling with an L-BFGS metric, after Curtis and Que. Samples that are still within the
//! radius are kept, n/10 new ones join them each step, and the metric is built afresh from all of them.

use super::{Meter, SMALLEST_RADIUS, mix, moved, simplex_weights};
use bgs::parts::kernels::{axpy, dot, norm};
use bgs::parts::sampler::Sampler;

const FIRST_RADIUS: f64 = 0.1;
const RADIUS_REDUCTION: f64 = 0.1;
/// The radius ε shrinks when the step's square in the metric is below this times ε².
const STATIONARY: f64 = 10.0;
const ARMIJO: f64 = 1e-8;
/// Until 2n samples are held, the search gives up early and more samples are gathered instead.
const FEW_HALVINGS: i32 = 7;
const MOST_HALVINGS: i32 = 50;
/// The initial Hessian is μI. μ doubles after a shortened step and halves after a full one, within these limits.
const CURVATURE: (f64, f64) = (1e-2, 1e3);
/// A pair updates the metric only if sᵀy and yᵀy, over ε², are above the first and below the second of these.
const PAIR_LIMITS: (f64, f64) = (0.1, 100.0);

/// The inverse Hessian times `g`, by the two-loop recursion.
fn inverse_hessian(pairs: &[(Vec<f64>, Vec<f64>, f64)], curvature: f64, g: &[f64]) -> Vec<f64> {
    let (mut q, mut shares) = (g.to_vec(), Vec::new());
    for (s, y, product) in pairs.iter().rev() {
        shares.push(dot(s, &q) / product);
        axpy(-shares[shares.len() - 1], y, &mut q);
    }
    q.iter_mut().for_each(|q| *q /= curvature);
    for ((s, y, product), share) in pairs.iter().zip(shares.iter().rev()) {
        axpy(share - dot(y, &q) / product, s, &mut q);
    }
    q
}

pub fn minimize(meter: &mut Meter, seed: u64) {
    descend(meter, seed, 2)
}

/// The reading in which a pair's limits go with ε, not ε².
pub fn minimize_with_linear_limits(meter: &mut Meter, seed: u64) {
    descend(meter, seed, 1)
}

fn descend(meter: &mut Meter, seed: u64, power: i32) {
    let (mut x, mut sampler, n) = (meter.problem.start.clone(), Sampler::new(seed), meter.problem.n());
    let ((mut f, mut g), mut radius, mut curvature) = (meter.evaluate(&x), FIRST_RADIUS, 1.0);
    let mut samples: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    while meter.goes_on(f) && radius >= SMALLEST_RADIUS {
        samples.retain(|(point, _)| norm(&moved(point, -1.0, &x)) <= radius);
        for _ in 0..n.div_ceil(10) {
            let mut point = x.clone();
            sampler.in_ball(&x, radius, &mut point);
            let gradient = meter.evaluate(&point).1;
            samples.push((point, gradient));
        }
        samples.drain(..samples.len().saturating_sub(2 * n));

        let pairs = samples.iter().filter_map(|(point, gradient)| {
            let (s, y, unit) = (moved(point, -1.0, &x), moved(gradient, -1.0, &g), radius.powi(power));
            let product = dot(&s, &y);
            (product >= PAIR_LIMITS.0 * unit && dot(&y, &y) <= PAIR_LIMITS.1 * unit).then_some((s, y, product))
        });
        let pairs: Vec<_> = pairs.collect();
        let gradients: Vec<_> = samples.iter().map(|(_, gradient)| gradient).chain([&g]).cloned().collect();
        let mapped: Vec<_> = gradients.iter().map(|g| inverse_hessian(&pairs, curvature, g)).collect();
        let weights = simplex_weights(&gradients, Some(&mapped), &vec![0.0; gradients.len()]);
        let ascent = mix(&weights, &mapped);
        let square = dot(&ascent, &mix(&weights, &gradients));
        if square <= STATIONARY * radius * radius {
            radius *= RADIUS_REDUCTION;
            continue;
        }

        let halvings = if samples.len() < 2 * n { FEW_HALVINGS } else { MOST_HALVINGS };
        let falls = |length: &f64| meter.problem.value(&moved(&x, -length, &ascent)) <= f - ARMIJO * length * square;
        let accepted = (0..=halvings).map(|halvings| 0.5f64.powi(halvings)).find(falls);
        curvature = (curvature * if accepted == Some(1.0) { 0.5 } else { 2.0 }).clamp(CURVATURE.0, CURVATURE.1);
        if let Some(length) = accepted {
            samples.push((x.clone(), g));
            x = moved(&x, -length, &ascent);
            (f, g) = meter.evaluate(&x);
        }
    }
}
