//! What a trial point has shown, and what the metric learns from it.

use super::{Exchange, Shortfall};
use crate::master::Forecast;

/// A step is serious if it achieves this share of the predicted decrease.
const SERIOUS: f64 = 0.05;
/// The least that one step leaves of B along its innovation.
const STRONGEST_CONTRACTION: f64 = 0.2;
/// The weight of what a serious step, or a batch's further point, says about the metric. A null step's is 1.
const SERIOUS_EVIDENCE: f64 = 0.9;
const COMPANION_EVIDENCE: f64 = 0.4;
/// An update with less weight than this is not worth its cost.
const SLIGHTEST_EVIDENCE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// Actual over predicted decrease: ρ.
    pub agreement: f64,
    /// Which point of the request it is. The first is the model's minimiser.
    pub point: usize,
    pub forecast: Forecast,
}

impl Outcome {
    /// The outcome at a `point` of a step from this `level`.
    pub fn of(exchange: &Exchange, point: usize, level: f64, forecast: Forecast) -> Self {
        let seen = (level - exchange.level(point)) / forecast.decrease;
        Self { agreement: if exchange.shortfall == Shortfall::Failed { seen.min(0.0) } else { seen }, point, forecast }
    }

    pub fn is_serious(&self) -> bool {
        self.agreement >= SERIOUS
    }

    /// The share by which B contracts along the innovation, given its cosine with the step.
    ///
    /// An innovation across the step shows a ravine, and contracts most. One along it shows only that the
    /// step was too long, which is t's business.
    pub fn contraction(&self, cosine: f64) -> f64 {
        let evidence = if self.is_serious() { SERIOUS_EVIDENCE * (1.0 - self.agreement) } else { 1.0 };
        let source = if self.point == 0 { 1.0 } else { COMPANION_EVIDENCE };
        // While few cuts are active the bundle resolves the kinks alone, and the metric keeps out of it.
        let strength = evidence * source * self.forecast.kinks as f64 / (self.forecast.kinks + 1) as f64;
        if cosine <= 0.0 || strength < SLIGHTEST_EVIDENCE {
            return 0.0;
        }
        1.0 - cosine.clamp(STRONGEST_CONTRACTION, 1.0).powf(strength)
    }
}
