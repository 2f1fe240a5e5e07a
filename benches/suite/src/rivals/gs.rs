//! Gradient sampling, after Burke, Lewis and Overton: 2n samples, the shortest vector in the hull of their
//! gradients, and an Armijo search along it.

use super::{Meter, SMALLEST_RADIUS, mix, moved, simplex_weights};
use bgs::parts::kernels::norm;
use bgs::parts::sampler::Sampler;

const FIRST_RADIUS: f64 = 0.1;
const RADIUS_REDUCTION: f64 = 0.1;
/// The radius shrinks when the shortest vector is this short, or after this many iterations, or when the search fails.
const STATIONARY: f64 = 1e-6;
const ITERATIONS_PER_RADIUS: usize = 100;
const ARMIJO: f64 = 1e-8;
const MOST_HALVINGS: i32 = 50;

pub fn minimize(meter: &mut Meter, seed: u64) {
    descend(meter, seed, true)
}

/// Kiwiel's form, whose search begins with the shortest vector itself and not a unit step along it.
pub fn minimize_unnormalised(meter: &mut Meter, seed: u64) {
    descend(meter, seed, false)
}

fn descend(meter: &mut Meter, seed: u64, normalises: bool) {
    let (mut x, mut sampler) = (meter.problem.start.clone(), Sampler::new(seed));
    let ((mut f, mut g), mut sample) = (meter.evaluate(&x), x.clone());
    let (mut radius, mut at_radius) = (FIRST_RADIUS, 0);
    while meter.goes_on(f) && radius >= SMALLEST_RADIUS {
        let mut gradients = vec![g.clone()];
        for _ in 0..2 * x.len() {
            sampler.in_ball(&x, radius, &mut sample);
            gradients.push(meter.evaluate(&sample).1);
        }
        let shortest = mix(&simplex_weights(&gradients, None, &vec![0.0; gradients.len()]), &gradients);
        let slope = norm(&shortest);
        let trial = |length: f64| moved(&x, -length / slope, &shortest);
        let mut lengths = (0..if slope > STATIONARY { MOST_HALVINGS } else { 0 })
            .map(|halvings| 0.5f64.powi(halvings) * if normalises { 1.0 } else { slope });
        let accepted = lengths.find(|&length| meter.problem.value(&trial(length)) < f - ARMIJO * length * slope);
        if let Some(length) = accepted {
            x = trial(length);
            (f, g) = meter.evaluate(&x);
        }
        at_radius += 1;
        if accepted.is_none() || at_radius == ITERATIONS_PER_RADIUS {
            (radius, at_radius) = (radius * RADIUS_REDUCTION, 0);
        }
    }
}
