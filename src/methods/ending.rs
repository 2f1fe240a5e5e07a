//! How a run ends, and how far above the minimum it thinks it is.

use super::audit::DIFFERENCE_BLUR;
use super::state::State;
use crate::options::Options;
use crate::status::Status;

/// The estimate of the gap is this many predicted decreases, and this many times what f has lately gained.
const DECREASES: f64 = 4.0;
const GAINS: f64 = 2.0;
/// A long run converges like a power of its steps, which leaves more to come: up to this many gains, from so many steps.
const LONG_RUN: (f64, f64) = (25.0, 800.0);
/// Lately is this many steps and this share of the run, or as far back as the last gain.
const LATELY: (f64, f64) = (2.0, 0.12);

/// A certificate from differences is less sure, so it must reach this share of the tolerance.
const DIFFERENCE_MARGIN: f64 = 0.25;

/// Differences that are long enough for the noise straddle kinks, unless the tolerance is this many times larger
/// for each variable.
const MIXING: f64 = 30.0;
/// A run of many steps has had a narrow valley to follow, which straddling hides sooner. It needs this many times the
/// square of its steps.
const STRUGGLE: f64 = 1.5;

/// What stood in the way of a run that has stalled.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Obstacle {
    #[default]
    None = 0,
    /// The noise in f exceeds the tolerance.
    Noise = 1,
    /// The steps that promised a decrease led to points where f is undefined.
    Edge = 2,
    /// f still falls, but too slowly to reach the tolerance.
    Slowness = 3,
}

crate::records::persist_enum!(Obstacle: None, Noise, Edge, Slowness);

impl State {
    /// `status`, unless it would vouch for cuts that have been contradicted, or for more than the noise allows.
    pub fn verdict(&mut self, options: &Options, status: Status) -> Status {
        let (mixing, leniency) = if options.uses_differences() {
            (
                (MIXING * self.centre.len() as f64).max(STRUGGLE * (self.iterations as f64).powi(2)),
                2.0 * DIFFERENCE_BLUR,
            )
        } else {
            (1.0, 1.5)
        };
        let is_noisy = mixing * self.noise() > options.tolerance && self.noise() > leniency * options.value_error;
        if self.is_contradicted() && !matches!(status, Status::Unbounded | Status::Stopped) {
            return Status::Contradicted;
        }
        if is_noisy && self.obstacle == Obstacle::None && matches!(status, Status::Converged | Status::Stalled) {
            self.obstacle = Obstacle::Noise;
            return Status::Stalled;
        }
        status
    }

    /// The gap in f that a claim of convergence allows.
    pub fn tolerance(&self, options: &Options) -> f64 {
        /// An inexact oracle's gap cannot be closed, so the tolerance is at least this share of it.
        const GAP_SHARE: f64 = 0.1;
        let own = options.tolerance * if options.uses_differences() { DIFFERENCE_MARGIN } else { 1.0 };
        let share = own.max(options.value_error).max(self.noise());
        (share * self.scale()).max(GAP_SHARE * self.doubts.usual_gap())
    }

    /// An estimate of `best` − f*, for a run with this `status`. It is infinite until there is something to go on.
    pub fn estimated_gap(&self, options: &Options, status: Status, best: f64) -> f64 {
        if !self.has_begun() || matches!(status, Status::Unbounded | Status::NumericalFailure) {
            return f64::INFINITY;
        }
        let (level, lately) = (self.level(), LATELY.0 + LATELY.1 * self.iterations as f64);
        let gain = self.history.gain(self.iterations, lately, level).unwrap_or(f64::INFINITY);
        let gain = if gain > 0.0 { gain } else { self.history.last_gain(level).min(self.forecast.decrease * 100.0) };
        let guess = DECREASES * self.forecast.decrease.max(0.0)
            + (GAINS + LONG_RUN.0 * (self.iterations as f64 / LONG_RUN.1).powi(2).min(1.0)) * gain;
        let has_settled =
            options.method != "paper" && (status == Status::Converged || self.obstacle == Obstacle::Noise);
        let below_level = if has_settled { guess.min(self.tolerance(options)) } else { guess };
        let unseen = self.noise_margin(options);
        let estimate = (below_level + unseen + (best - level).max(0.0)).min(best - self.lower_bound);
        if estimate.is_nan() { f64::INFINITY } else { estimate.max(0.0) }
    }
}
