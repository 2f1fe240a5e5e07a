//! How the step size and the metric respond to a step.
//!
//! The constants were fitted together, to the geometric mean of the evaluations over academic, generated and
//! real problems with their rotated and stretched forms, and then rounded.

use crate::master::Forecast;

/// A step is serious if it achieves this share of the predicted decrease.
const SERIOUS: f64 = 0.05;
/// The power of ẽ over the predicted decrease that says how far the cuts, and not t, confined a step.
/// It is high because ẽ is most of the decrease in ordinary steps too.
const CONFINEMENT: i32 = 8;

// Each of these is a change of ln t.
/// After a null step: this, and `OVERSHOOT` for each factor e by which the new cut's error exceeds the decrease.
const NULL: f64 = -0.09;
const OVERSHOOT: f64 = -0.075;
/// After a serious step that t limited, and more if the step before was serious too.
const FREE: f64 = 0.1;
const STREAK: f64 = 0.22;
/// After one that the cuts limited: a larger t would only make the next step wilder.
const CONFINED: f64 = -0.6;
/// For each unit of agreement above `USUAL_AGREEMENT`. It tempers the parabola, and lengthens steps that
/// barely succeeded, because the metric has just contracted.
const TEMPER: f64 = -0.7;
const USUAL_AGREEMENT: f64 = 0.3;
/// The most that the parabola lengthens a step.
const LONGEST_PARABOLA: f64 = 10.0;
/// With this many groups, t grows by up to this many times itself in a step.
const DETAILED: f64 = 50.0;
const STRIDE: f64 = 6.0;

/// The least that one step leaves of B along its innovation.
const STRONGEST_CONTRACTION: f64 = 0.2;
/// The weight of what a serious step, or a batch's further point, says about the metric. A null step's is 1.
const SERIOUS_EVIDENCE: f64 = 0.9;
const COMPANION_EVIDENCE: f64 = 0.4;
/// An update with less weight than this is not worth its cost.
const SLIGHTEST_EVIDENCE: f64 = 0.05;

/// What a trial point showed.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// Actual over predicted decrease: ρ.
    pub agreement: f64,
    /// Whether the step before was serious.
    pub after_serious: bool,
}

impl Outcome {
    pub fn is_serious(&self) -> bool {
        self.agreement >= SERIOUS
    }

    /// The factor by which the step size t changes. `overshoot` is the new cut's error over the predicted decrease.
    pub fn step_factor(&self, forecast: &Forecast, overshoot: f64, groups: usize) -> f64 {
        let single = self.single_step_factor(forecast, overshoot);
        if !self.is_serious() {
            return single;
        }
        // A model with many groups is accurate far from the centre, so a step that t limited was too short.
        let detail = ((groups as f64).ln() / DETAILED.ln()).min(1.0);
        let limited = 1.0 - (forecast.error / forecast.decrease).clamp(0.0, 1.0);
        let by_sum = single.max(1.0 + STRIDE * limited * limited * (2.0 * self.agreement).min(1.0));
        single * (by_sum / single).powf(detail)
    }

    fn single_step_factor(&self, forecast: &Forecast, overshoot: f64) -> f64 {
        if !self.is_serious() {
            return (NULL + OVERSHOOT * overshoot.clamp(1.0, 1e100).ln()).exp();
        }
        let confined = (forecast.error / forecast.decrease).clamp(0.0, 1.0).powi(CONFINEMENT);
        let free = if self.after_serious { FREE + STREAK } else { FREE };
        // The minimiser of the parabola through both values and the predicted slope.
        let parabola = (0.5 / (1.0 - self.agreement).max(0.5 / LONGEST_PARABOLA)).max(1.0);
        let temper = TEMPER * (self.agreement.min(1.0) - USUAL_AGREEMENT);
        parabola * (free * (1.0 - confined) + CONFINED * confined + temper).exp()
    }

    /// The share by which B contracts along the innovation, given its cosine with the step.
    ///
    /// An innovation across the step shows a ravine, and contracts most. One along it shows only that the
    /// step was too long, which is t's business.
    pub fn contraction(&self, forecast: &Forecast, cosine: f64, is_minimiser: bool) -> f64 {
        let evidence = if self.is_serious() { SERIOUS_EVIDENCE * (1.0 - self.agreement) } else { 1.0 };
        let source = if is_minimiser { 1.0 } else { COMPANION_EVIDENCE };
        // While few cuts are active the bundle resolves the kinks alone, and the metric keeps out of it.
        let strength = evidence * source * forecast.kinks as f64 / (forecast.kinks + 1) as f64;
        if cosine <= 0.0 || strength < SLIGHTEST_EVIDENCE {
            return 0.0;
        }
        1.0 - cosine.clamp(STRONGEST_CONTRACTION, 1.0).powf(strength)
    }
}
