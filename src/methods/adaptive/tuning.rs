//! How the step size and the metric respond to a step.
//!
//! The constants were fitted together, by the geometric mean of evaluations over academic, generated and
//! real problems with their rotated and stretched forms. The optimum is flat: a third more or less of any
//! one constant changes that mean by a few percent.

use crate::knob;
use crate::parts::model::Forecast;

/// What a trial point showed.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// Actual over predicted decrease: ρ.
    pub agreement: f64,
    /// The new cut's error at the old centre, over the predicted decrease.
    pub overshoot: f64,
    /// Null steps in a row before this step.
    pub null_run: u64,
}

impl Outcome {
    pub fn is_serious(&self) -> bool {
        self.agreement >= knob!(M1, 0.05)
    }

    /// The factor by which the step size t changes.
    pub fn step_factor(&self, forecast: &Forecast) -> f64 {
        // Near 1, the cuts and not t limited the step, so a larger t would only make the next one wilder.
        let confined = (forecast.error / forecast.decrease).clamp(0.0, 1.0).powi(6);
        let free = 1.0 - confined;
        if !self.is_serious() {
            let far = self.overshoot.clamp(1.0, 1e100).ln();
            return (knob!(TN0, -0.17) * free + knob!(TN1, -0.24) * confined + knob!(TN2, -0.04) * far).exp();
        }
        // The minimiser of the parabola through both values and the predicted slope.
        let parabola = (0.5 / (1.0 - self.agreement).max(0.05)).max(1.0);
        let streak = if self.null_run == 0 { knob!(TS2, 0.25) } else { 0.0 };
        let bend = knob!(TS3, -0.9) * (self.agreement.min(knob!(TS4, 1.0)) - 0.3);
        parabola * ((knob!(TS0, 0.23) + streak) * free + knob!(TS1, -0.17) * confined + bend).exp()
    }

    /// The share by which B contracts along the innovation, given its cosine with the step.
    pub fn contraction(&self, forecast: &Forecast, cosine: f64) -> f64 {
        let evidence = if self.is_serious() {
            knob!(SERS, 0.6) * (1.0 - self.agreement / knob!(SERR, 0.8))
        } else {
            1.0 + knob!(RUN1, 0.14) * self.null_run.min(3) as f64
        };
        // While few cuts are active the bundle resolves the kinks alone, and the metric keeps out of it.
        let strength = evidence * (1.0 - knob!(KK, 1.0) / (forecast.kinks + 1) as f64);
        if cosine <= 0.0 || strength < 0.05 {
            return 0.0;
        }
        1.0 - cosine.powf(knob!(CP, 1.0)).clamp(knob!(ACAP, 32.).sqrt().recip(), 1.0).powf(strength)
    }
}
