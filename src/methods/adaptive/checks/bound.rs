//! A proof comes first. If the cuts bound f, but far below the centre, the way to the bound's minimiser is tried.
//!
//! The linear program has a scaling and a solver of its own. So it also sees what steep cuts or a collapsed metric have
//! hidden from the master.

use super::{Check, Context, Exchange, Finding, Inquiry, State, Stride, Use};
use crate::methods::proof;

/// A step along that way promises at least this many tolerances.
const PROMISE: f64 = 10.0;
/// The program is solved anew once this many steps have added their cuts.
const STALE: u64 = 3;
/// A sum is likely to be polyhedral, so that a few more cuts prove it. It has this many tries, and one more for every
/// so many steps of the run. Otherwise there is one.
const TRIES: (u64, u64) = (2, 4);
/// Or there are this many, in place of probes that rounding has barred.
const STAND_IN_TRIES: u64 = 4;

#[derive(Debug, Default)]
pub struct Bound {
    /// The iteration from which the program is worth solving again.
    due: u64,
    stride: Stride,
    failures: u64,
    /// Whether it stands in for probes that rounding has barred.
    stands_in: bool,
    is_under_way: bool,
}

crate::records::persist!(Bound: due, stride, failures, stands_in, is_under_way);

impl Check for Bound {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        let is_due = std::mem::take(&mut self.is_under_way) || inquiry.state.iterations >= self.due;
        if inquiry.is_proven() || !is_due {
            return Finding::Passed;
        }
        self.due = inquiry.state.iterations + STALE;
        let Some(proof) = proof::of_objective(inquiry.state, inquiry.context) else { return Finding::Passed };
        inquiry.state.lower_bound = inquiry.state.lower_bound.max(proof.bound);
        let (tolerance, is_proven, state) = (inquiry.tolerance(), inquiry.is_proven(), &*inquiry.state);
        if is_proven {
            return if is_claimed { Finding::Passed } else { Finding::Open };
        }
        let tries = match (state.terms() > 1, self.stands_in) {
            (true, _) => TRIES.0 + state.iterations / TRIES.1,
            (false, true) => STAND_IN_TRIES,
            (false, false) => 1,
        };
        let is_promising = proof.decrease >= 0.5 * tolerance && (state.terms() > 1 || proof.bound > f64::NEG_INFINITY);
        if !is_promising || self.failures >= tries {
            return Finding::Passed;
        }
        // The model is convex, so a share of the way promises at least that share of the decrease.
        self.stride.promised = self.stride.wanted.max(PROMISE * tolerance).min(proof.decrease);
        inquiry.exchange.request_at(&state.centre);
        let (point, share) = (&mut inquiry.exchange.points[0], self.stride.promised / proof.decrease);
        point.iter_mut().zip(&proof.minimiser).for_each(|(x, to)| *x += share * (to - *x));
        inquiry.context.region.clamp(point);
        if inquiry.context.admits(point) { Finding::Asks } else { Finding::Passed }
    }

    fn observe(&mut self, state: &mut State, _: Context, exchange: &Exchange) -> Use {
        let centre = self.stride.judge(state, exchange);
        self.failures += u64::from(centre.is_none());
        self.is_under_way = centre.is_some() || state.terms() > 1 || self.stands_in;
        Use::Points { centre }
    }

    fn is_under_way(&self) -> bool {
        self.is_under_way
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}

impl Bound {
    pub fn stand_in(&mut self, stands_in: bool) {
        self.stands_in = stands_in;
    }
}
