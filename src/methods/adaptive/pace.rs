//! Keeps a long run from freezing short of the minimum.
//!
//! Null steps shrink t. With more kinks than the bundle and the metric can hold, most steps are null however short
//! they are, so t falls geometrically, the steps add up to a finite way, and f stops at a floor. A run that is fast
//! gains from that shrinking and is over early. In a longer one, t is therefore pushed back up while its steps
//! promise little beside what the run has lately gained.

use crate::master::Forecast;
use crate::methods::state::State;

/// The push comes in with the fourth power of the steps, and is whole from this many.
const ONSET: f64 = 200.0;
/// Beyond this many variables, a fast run takes longer, by this power of n.
const ONSET_VARIABLES: (f64, f64) = (1000.0, 0.2);
/// The recent gain is that of ten steps and this share of the run.
const WINDOW: (f64, f64) = (10.0, 0.22);
/// A step is timid if it promises less than this many recent gains. The push on ln t then all but cancels a null step.
const TIMID: f64 = 4.5;
const PUSH: f64 = 0.088;
/// With fewer active cuts than this, the bundle resolves the kinks, and the push fades with the fourth power.
const CROWD: f64 = 35.0;
/// The push lifts ln t no further than this above its mean over the latest fifth of the run.
const HEADROOM: f64 = 0.7;
const MEMORY: f64 = 0.2;
/// A step that promises less than this share of the recent gain has frozen, and ln t rises by at least `THAW`.
/// The second share is added in a crowd, in a run twice as long as the onset, if the gain is below `CRAWL` of f.
const FROZEN: (f64, f64) = (0.012, 0.6);
const CRAWL: f64 = 0.05;
const THAW: f64 = 0.05;
/// Where ẽ over the predicted decrease, to this power, is near 1, the cuts confine the step and t changes nothing.
const SATURATION: i32 = 64;
/// The weight of the latest step in the mean number of kinks.
const KINK_MEMORY: f64 = 0.05;

#[derive(Debug, Default)]
pub struct Pace {
    /// The means of ln t and of the kinks that the steps have followed.
    usual: f64,
    kinks: f64,
    steps: u64,
}

crate::records::persist!(Pace: usual, kinks, steps);

impl Pace {
    /// How many steps back the recent gain reaches.
    pub fn window(&self) -> f64 {
        WINDOW.0 + WINDOW.1 * self.steps as f64
    }

    /// Notes a step of size `t`.
    pub fn observe(&mut self, t: f64, forecast: &Forecast) {
        self.usual += (t.ln() - self.usual) / (1.0 + MEMORY * self.steps as f64);
        self.kinks += KINK_MEMORY * (forecast.kinks as f64 - self.kinks);
        self.steps += 1;
    }

    /// Follows a change of the metric's scale, which has multiplied t by `factor`.
    pub fn follow(&mut self, factor: f64) {
        self.usual += factor.ln();
    }

    /// What becomes of the `factor` for the step size, after this recent `gain`.
    pub fn temper(&self, factor: f64, state: &State, gain: f64) -> f64 {
        let (t, forecast, n) = (state.step_size, &state.forecast, state.centre.len());
        let onset = ONSET * (n as f64 / ONSET_VARIABLES.0).max(1.0).powf(ONSET_VARIABLES.1);
        let ramp = |share: f64| share.powi(4).min(1.0);
        let due = ramp(self.steps as f64 / onset) * gain.max(0.0) / forecast.decrease;
        let room = 1.0 - (forecast.error / forecast.decrease).clamp(0.0, 1.0).powi(SATURATION);
        let timidity =
            if t.ln() < self.usual + HEADROOM && TIMID * due > 1.0 { (TIMID * due).ln().min(1.0) } else { 0.0 };
        let pushed = factor * (PUSH * timidity * room * ramp(self.kinks / CROWD)).exp();
        let is_crawling = gain < CRAWL * state.level().abs();
        let frozen = FROZEN.0
            + f64::from(is_crawling) * FROZEN.1 * ramp(self.kinks / CROWD) * ramp(0.5 * self.steps as f64 / onset);
        if frozen * due > 1.0 { pushed.max((THAW * room).exp()) } else { pushed }
    }
}
