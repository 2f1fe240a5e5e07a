//! Whether a step promises enough to be taken, and whether the run still gets anywhere.

use super::State;
use crate::options::Options;

/// A decrease below this share of the scale of f is lost in rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Nor is a gain below this share any progress.
pub const LEAST_GAIN: f64 = 10.0 * ROUNDING;
/// f makes progress when it falls by this share of the tolerance, and a step must promise that of the working one.
const PROGRESS: f64 = 0.1;
/// It must also promise this many times the noise in f, or it could not be seen to succeed.
const ABOVE_NOISE: f64 = 2.0;
/// The working tolerance falls tenfold in this many steps plus this share of the run, at most so many times.
const DECADES: (f64, f64, f64) = (20.0, 0.15, 3.0);
/// The steps allowed without progress, and before a run may be given up as too slow. Each variable up to the last number
/// adds three: a maximum of n tied terms takes n steps before f can fall at all.
const PATIENCE: (u64, u64, usize) = (100, 4000, 2000);
/// A run is too slow if the tolerance lies this many times its steps ahead, unless its latest half has gained that
/// share of f, which pays for itself.
const HOPELESS: (f64, f64) = (30.0, 1e-3);
/// A tolerance tighter than this buys a run as many times the patience, for as long as this one is within reach.
const USUAL_TOLERANCE: f64 = 1e-6;

/// What the solved master says about going on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Promise {
    /// The step promises a decrease that matters.
    Large,
    /// It promises less than the tolerance, but there is no certificate. A larger t may give one.
    Small,
    /// It promises so much less that the step itself should be longer.
    TooSmall,
    /// It promises nothing that could be measured.
    Futile,
    Certified,
}

/// A height of f, and the iteration at which it was reached.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub height: f64,
    pub iteration: u64,
}

crate::records::persist!(Mark: height, iteration);

impl Default for Mark {
    fn default() -> Self {
        Self { height: f64::INFINITY, iteration: 0 }
    }
}

impl Mark {
    pub fn of(state: &State) -> Self {
        Self { height: state.height(), iteration: state.iterations }
    }

    /// Whether f has fallen by no more than `tolerance` since.
    pub fn stands(self, state: &State, tolerance: f64) -> bool {
        self.height - state.height() <= tolerance
    }
}

#[derive(Debug, Default)]
pub struct Progress {
    /// The last time that f fell by an amount that matters, and the recoveries since.
    gained: Mark,
    recoveries: u64,
    /// When the model first promised less than the tolerance, since f last fell by more.
    near: Mark,
    /// The proposals since the run was started or resumed.
    proposals: u64,
}

crate::records::persist!(Progress: gained, recoveries, near, proposals);

impl Progress {
    /// Judges the latest forecast, whose trial point `moves` if it differs from the centre.
    pub fn judge(&mut self, state: &State, options: &Options, moves: bool) -> Promise {
        let (decrease, tolerance) = (state.forecast.decrease, state.tolerance(options));
        let least =
            (PROGRESS * self.working_tolerance(state, options)).max(ABOVE_NOISE * state.noise() * state.scale());
        if decrease <= tolerance && !self.near.stands(state, tolerance) {
            self.near = Mark::of(state);
        }
        match () {
            () if !moves || decrease <= ROUNDING * state.scale() => Promise::Futile,
            () if decrease <= least => Promise::TooSmall,
            () if decrease <= tolerance => Promise::Small,
            () => Promise::Large,
        }
    }

    /// The tolerance that the steps work to. It tightens for as long as f stays put without a certificate.
    ///
    /// With more kinks than cuts, a wide ellipsoid may never be certified. The run then converges further instead, and
    /// the ellipsoid follows it down. Differences would only grow coarser.
    pub fn working_tolerance(&self, state: &State, options: &Options) -> f64 {
        let tolerance = state.tolerance(options);
        if !self.near.stands(state, tolerance) || options.uses_differences() {
            return tolerance;
        }
        let decades =
            (state.iterations - self.near.iteration) as f64 / (DECADES.0 + DECADES.1 * self.near.iteration as f64);
        tolerance * 0.1f64.powf(decades.min(DECADES.2))
    }

    /// Whether too many steps have passed without progress. If so, the count begins again.
    pub fn is_stuck(&mut self, state: &State, options: &Options) -> bool {
        let margin = (PROGRESS * options.tolerance).max(LEAST_GAIN) * state.scale();
        // At a level that is not finite no mark stands, and recoveries would never run out.
        if !self.gained.stands(state, margin) && Mark::of(state).stands(state, margin) {
            (self.gained, self.recoveries) = (Mark::of(state), 0);
        }
        let is_stuck = state.iterations - self.gained.iteration > patience(PATIENCE.0, state);
        self.gained.iteration = if is_stuck { state.iterations } else { self.gained.iteration };
        is_stuck
    }

    /// Whether f falls so slowly that the tolerance is out of reach, if it goes on as a power of the steps.
    pub fn is_hopeless(&mut self, state: &State, options: &Options) -> bool {
        self.proposals += 1;
        let patience = patience(PATIENCE.1, state);
        if self.proposals <= patience {
            return false;
        }
        let [half, three_quarters] = [0.5, 0.75].map(|share| state.gain(share * state.iterations as f64));
        let is_patient = (self.proposals as f64) < HOPELESS.0 * patience as f64;
        let aim = state.tolerance(options).max(if is_patient { USUAL_TOLERANCE * state.scale() } else { 0.0 });
        half < HOPELESS.1 * state.scale() && remainder(half, three_quarters) > aim
    }

    /// Whether the metric has been reset less than twice since the last progress.
    pub fn can_recover(&self) -> bool {
        self.recoveries < 2
    }

    /// Counts a recovery. Returns how many there had been.
    pub fn count_recovery(&mut self) -> u64 {
        self.recoveries += 1;
        self.recoveries - 1
    }
}

fn patience(steps: u64, state: &State) -> u64 {
    steps + 3 * state.centre.len().min(PATIENCE.2) as u64
}

/// The gap that a hopeless number of steps would leave, by the gains of the run's latest half and three quarters. It is
/// 0 for a run that has yet to slow down.
fn remainder(half: f64, three_quarters: f64) -> f64 {
    let ratio = half / (three_quarters - half);
    // A ratio near 1 is a gap that falls like a logarithm.
    let rate = ratio.min(0.9);
    if ratio < 1.0 { half * rate / (1.0 - rate) * rate.powf(HOPELESS.0.log2()) } else { 0.0 }
}

#[test]
fn only_a_tolerance_far_out_of_reach_is_given_up() {
    // A gap that falls like 1/steps was twice as large half the run ago, and four times three quarters of it.
    assert_eq!([1e-5, 3e-4].map(|gap| remainder(gap, 3.0 * gap) > 1e-6), [false, true]);
}
