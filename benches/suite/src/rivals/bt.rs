//! The bundle trust method, after Schramm and Zowe: a proximal bundle method whose inner iteration bisects
//! the step size t until the trial point makes a good serious step or an informative null step.

use super::{Meter, mix, moved, simplex_weights};
use bgs::parts::kernels::{dot, norm};

/// Their m₁, m₂ and m₃: enough decrease, enough change of slope, and a small enough error of the new cut.
const DECREASE: f64 = 0.1;
const SLOPE_CHANGE: f64 = 0.2;
const SMALL_ERROR: f64 = 0.9;
const LARGEST_STEP_SIZE: f64 = 1e4;
/// Their ν: a step size this close to the largest cannot grow.
const NEARLY_LARGEST: f64 = 1e-3;
const MOST_BISECTIONS: usize = 40;
/// The method stops when both the aggregate gradient and its error are below this.
const STATIONARY: f64 = 1e-12;
const SPARE_CUTS: usize = 10;

pub fn minimize(meter: &mut Meter) {
    let mut x = meter.problem.start.clone();
    let (mut f, g) = meter.evaluate(&x);
    let (mut t, mut last_slope, mut last_error) = (norm(&g).recip().min(1.0), norm(&g), 0.0);
    let (mut gradients, mut errors) = (vec![g], vec![0.0]);
    while meter.goes_on(f) {
        let (mut low, mut high) = (0.0, LARGEST_STEP_SIZE);
        for bisections in 0.. {
            let weights = simplex_weights(&gradients, None, &errors.iter().map(|error| error / t).collect::<Vec<_>>());
            let (aggregate, error) = (mix(&weights, &gradients), dot(&weights, &errors));
            if norm(&aggregate) <= STATIONARY && error <= STATIONARY {
                return;
            }
            let (predicted, trial) = (-t * dot(&aggregate, &aggregate) - error, moved(&x, -t, &aggregate));
            let (value, g) = meter.evaluate(&trial);
            let slope = -t * dot(&g, &aggregate);
            let (serious, new_error) = (value - f < DECREASE * predicted, f - value + slope);
            let settled = match serious {
                true => slope >= SLOPE_CHANGE * predicted || t >= LARGEST_STEP_SIZE - NEARLY_LARGEST,
                false => new_error <= SMALL_ERROR * last_error || (f - value).abs() <= last_slope + last_error,
            };
            if !settled && bisections < MOST_BISECTIONS {
                *if serious { &mut low } else { &mut high } = t;
                t = 0.5 * (low + high);
                continue;
            }
            (last_slope, last_error) = (norm(&aggregate), error);
            if gradients.len() > x.len() + SPARE_CUTS {
                let active = (0..weights.len()).filter(|&j| weights[j] > 0.0);
                (gradients, errors) = active.map(|j| (gradients[j].clone(), errors[j])).unzip();
            }
            gradients.push(g);
            errors.push(new_error.max(0.0));
            if serious {
                errors
                    .iter_mut()
                    .zip(&gradients)
                    .for_each(|(e, g)| *e = (*e + value - f + t * dot(g, &aggregate)).max(0.0));
                (x, f) = (trial, value);
            }
            break;
        }
    }
}
