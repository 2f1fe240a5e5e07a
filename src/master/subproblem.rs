//! What a solve of the master problem is asked, and what it answers.

use super::Note;
use crate::problem::region::Region;
use crate::watch::Watch;

/// An engine may give an aggregate below this share of its terms as 0.
pub const NO_DIRECTION: f64 = 1e-11;

/// The step from `centre` within `region`, for the step size `t`.
#[derive(Clone, Copy)]
pub struct Subproblem<'a> {
    pub region: &'a Region,
    pub centre: &'a [f64],
    pub t: f64,
    pub caution: Caution,
    /// The relative accuracy that is enough.
    pub slack: f64,
    /// Which point of the request the step leads to.
    pub point: usize,
    /// A gap in the objective that is small enough, whatever the decrease.
    pub enough: f64,
    /// Once it has expired, the solve may return anything.
    pub watch: &'a Watch,
}

/// How far the cuts are to be distrusted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Caution {
    /// The relative error of a gradient.
    pub gradient_error: f64,
    /// How strongly f has been seen to bend below its cuts. Zero for a convex f.
    pub concavity: f64,
    /// The relative noise in values, and how much noise the tolerance excuses. A cut from where f was much
    /// larger carries more.
    pub noise: f64,
    pub excused: f64,
}

impl Caution {
    /// The error that the subproblem charges a cut.
    pub fn error(&self, note: &Note) -> f64 {
        let Note { error, distance, slope, .. } = *note;
        let concavity = self.concavity.max(note.concavity);
        let base = if concavity > 0.0 { error.abs().max(concavity * distance * distance) } else { error.max(0.0) };
        base + self.gradient_error * slope * distance
            + f64::EPSILON * note.magnitude
            + (self.noise * note.magnitude - self.excused).max(0.0)
            - note.margin
    }
}

/// What the model predicts for its step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    /// The predicted decrease: −z in the paper.
    pub decrease: f64,
    /// The aggregate error ẽ, with the constraints' share.
    pub error: f64,
    /// The length of the aggregate gradient's image.
    pub slope: f64,
    /// Σλⱼ‖imageⱼ‖: the length that the aggregate would have without cancellation.
    pub spread: f64,
    /// How many more cuts are active than there are groups: the kinks that the step follows.
    pub kinks: usize,
}

impl Forecast {
    /// Whether the aggregate is more than the rounding error of its terms.
    pub fn has_direction(&self) -> bool {
        self.slope > 1e-12 * self.spread
    }

    /// The slope, or if that is given as 0, what rounding may have hidden of it.
    pub fn possible_slope(&self) -> f64 {
        if self.slope > 0.0 { self.slope } else { NO_DIRECTION * self.spread }
    }

    /// Whether a solve for the step size `t` could tell its decrease from rounding, which is t·spread² times the machine
    /// epsilon. That may be about 2% of the decrease.
    pub fn can_resolve(&self, t: f64) -> bool {
        t * self.spread * self.spread < 1e14 * self.decrease.max(t * self.slope * self.slope)
    }

    /// The share of the decrease that is the aggregate's error: near 1 if the cuts confine the step, and not t.
    pub fn confinement(&self) -> f64 {
        (self.error / self.decrease).clamp(0.0, 1.0)
    }
}
