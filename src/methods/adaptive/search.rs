//! The search among step sizes for one whose step is usable, and either certifies the centre or is worth an evaluation.

use super::{Promise, State};
use crate::master::Forecast;

/// The factor by which t grows when a step would be too short to matter, and shrinks when it is unusable.
pub const GROWTH: f64 = 10.0;
/// Trying larger step sizes only for their certificates is costly, so it is done about this often in a run.
const LOOK_AHEADS: u64 = 50;
/// They end at this many times the run's own. Where the active cut is flat, rounding would never end them.
const FURTHEST_AHEAD: f64 = 1e20;

pub struct Search {
    t: f64,
    /// While larger step sizes are tried only for their certificates: the one to return to.
    own: Option<f64>,
    may_grow: bool,
    may_look_ahead: bool,
    /// The factor for t after an unusable step.
    back_off: f64,
}

impl Search {
    /// A search from the present step size. It always looks ahead if a claim `is_on_trial`.
    pub fn new(state: &State, is_on_trial: bool, back_off: Option<f64>) -> Self {
        let may_look_ahead = is_on_trial || state.iterations.is_multiple_of(1 + state.iterations / LOOK_AHEADS);
        Self {
            t: state.step_size,
            own: None,
            may_grow: true,
            may_look_ahead,
            back_off: back_off.unwrap_or(GROWTH.recip()),
        }
    }

    pub fn step_size(&self) -> f64 {
        self.t
    }

    /// The step size that the run goes on with.
    pub fn own_step_size(&self) -> f64 {
        self.own.unwrap_or(self.t)
    }

    /// Takes what the step promises, if it is usable. Returns that if the search is over, and otherwise changes t.
    pub fn settle(&mut self, promise: Option<Promise>, forecast: &Forecast) -> Option<Promise> {
        let can_grow = self.may_grow && forecast.can_resolve(GROWTH * self.t);
        let may_look_ahead = self.may_look_ahead && self.t < FURTHEST_AHEAD * self.own_step_size();
        match (promise, self.own) {
            (Some(Promise::Certified), _) => return promise,
            (Some(Promise::TooSmall | Promise::Futile), _) if can_grow => self.t *= GROWTH,
            (Some(Promise::Small), _) if can_grow && may_look_ahead => {
                (self.own, self.t) = (self.own.or(Some(self.t)), self.t * GROWTH);
            }
            (_, Some(own)) => (self.own, self.t, self.may_grow) = (None, own, false),
            (None, _) => (self.t, self.may_grow) = (self.t * self.back_off, false),
            (Some(_), _) => return promise,
        }
        None
    }
}
