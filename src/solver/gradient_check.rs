//! Checks an oracle's gradient against its values, without being fooled by kinks.
//!
//! For a convex f, entry i of any subgradient lies between the backward and the forward difference quotient,
//! whatever the step and however many kinks lie within it. An entry outside that bracket is wrong. On a kink
//! the bracket is wide and may hide a wrong entry, so a nearby random point is checked as well.

use super::{Oracle, Reply, Solver, Task};
use crate::error::{Result, refuse};
use crate::linalg::kernels::{all_finite, norm};
use crate::linalg::sampler::Sampler;
use crate::linalg::storage::{copied, filled};
use crate::methods::exchange::Need;

/// The step of the quotients, and the distance to the second point, relative to max(1, |xᵢ|).
const STEP: f64 = 1e-6;
const SECOND_POINT: f64 = 1e-3;
/// The relative error that an entry may have even if none is declared.
const LENIENCE: f64 = 1e-6;
/// The rounding error in f, relative to its size and that of its terms.
const VALUE_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The gradient entry that is furthest from what the values allow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GradientCheck {
    /// The component of the sum.
    pub component: usize,
    /// The variable.
    pub variable: usize,
    /// The oracle's entry.
    pub given: f64,
    /// The nearest entry that the values allow.
    pub expected: f64,
}

impl std::fmt::Display for GradientCheck {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { component, variable, given, expected } = self;
        write!(
            out,
            "gradient entry {variable} (of component {component}) is {given:.7e}, but the values imply {expected:.7e}"
        )
    }
}

impl Solver {
    /// Looks for a wrong gradient entry at and near `x`, within the bounds, in about 4n evaluations for each
    /// component. Returns the worst one, if any. The latest run is not affected.
    pub fn check_gradient(&self, x: &[f64], oracle: &impl Oracle) -> Result<Option<GradientCheck>> {
        self.check_point(x)?;
        let (region, n) = (&self.problem.region, self.n());
        let (mut point, mut gradient, mut sampler) =
            (copied(x)?, filled(n, 0.0)?, Sampler::new(self.options.seed as u64));
        let (mut reply, mut scratch, mut worst) = (Reply::default(), Vec::new(), None::<GradientCheck>);
        for first in [true, false] {
            region.clamp(&mut point);
            for component in 0..self.problem.components + self.problem.penalties.len() {
                let (primal, sign) = if component < self.problem.components {
                    (self.problem.primal_range(component), self.options.sign())
                } else {
                    (0..0, 1.0)
                };
                let mut evaluate = |x: &[f64], need: Need, gradient: &mut [f64]| {
                    reply.prepare(n, primal.len(), false, sign);
                    oracle.answer(Task { x, component, need }, &mut reply, &mut scratch)?;
                    if let Some(what) = reply.missing(need) {
                        refuse!(BadOracle, "the gradient cannot be checked: the oracle answered without {what}");
                    }
                    if need.gradient {
                        reply.cut(reply.main_cut()).1.write_to(gradient);
                    }
                    Ok(reply.upper())
                };
                let value = evaluate(&point, Need::BOTH, &mut gradient)?;
                if !(value.is_finite() && all_finite(&gradient)) {
                    if first {
                        refuse!(BadStart, "f or its gradient is undefined or not finite at the point to be checked");
                    }
                    continue;
                }
                let terms: f64 = gradient.iter().zip(&point).map(|(g, x)| (g * x).abs()).sum();
                let noise =
                    VALUE_ROUNDING * (value.abs() + terms) + 2.0 * self.options.value_error * (1.0 + value.abs());
                let declared = self.options.gradient_error * norm(&gradient);
                for (variable, &given) in gradient.iter().enumerate() {
                    let (at, (low, high)) = (point[variable], region.interval(variable));
                    let step = STEP.max(self.options.value_error.sqrt()) * at.abs().max(1.0);
                    let mut ends = [f64::NEG_INFINITY, f64::INFINITY];
                    for (end, to) in ends.iter_mut().zip([(at - step).max(low), (at + step).min(high)]) {
                        point[variable] = to;
                        if (to - at).abs() > 0.5 * step && to.is_finite() {
                            let quotient = (evaluate(&point, Need::VALUE, &mut [])? - value) / (to - at);
                            *end = if quotient.is_finite() { quotient } else { *end };
                        }
                    }
                    point[variable] = at;
                    // Where f is concave the ends change places.
                    let expected = given.clamp(ends[0].min(ends[1]), ends[0].max(ends[1]));
                    let miss = (given - expected).abs();
                    let wrong = miss > noise / step + declared + LENIENCE * given.abs().max(expected.abs());
                    if wrong && worst.is_none_or(|worst| miss > (worst.given - worst.expected).abs()) {
                        worst =
                            Some(GradientCheck { component, variable, given: sign * given, expected: sign * expected });
                    }
                }
            }
            point.iter_mut().for_each(|x| {
                *x = (*x + SECOND_POINT * x.abs().max(1.0) * (2.0 * sampler.uniform() - 1.0)).clamp(f64::MIN, f64::MAX)
            });
        }
        Ok(worst)
    }
}
