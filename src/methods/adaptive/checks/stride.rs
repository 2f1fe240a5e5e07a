//! The length of the steps with which a check follows a way down, in terms of what they promise.

use super::{Exchange, State};

/// A step that gains this share of its promise moves the centre.
const SERIOUS: f64 = 0.1;
/// The next one promises this many times more, and after any other as many times less.
const GROWTH: f64 = 8.0;

#[derive(Debug, Default)]
pub struct Stride {
    /// What the latest step has promised, and what the next is to promise.
    pub promised: f64,
    pub wanted: f64,
}

crate::records::persist!(Stride: promised, wanted);

impl Stride {
    /// Judges the request's one point. Returns it if it is to become the centre.
    pub fn judge(&mut self, state: &State, exchange: &Exchange) -> Option<usize> {
        let gains = exchange.values[0].is_finite() && state.level() - exchange.level(0) > SERIOUS * self.promised;
        self.wanted = if gains { self.promised * GROWTH } else { self.promised / GROWTH };
        gains.then_some(0)
    }
}
