//! The certificate is for the centre's lower estimate. If its upper one is looser than the oracle can do, the oracle is
//! asked again: in turn at the same point, where each component keeps its best answer, and at one next to it.

use super::super::sampling::length_for;
use super::{Check, Context, Exchange, Finding, Inquiry, Obstacle, State, Use};

/// An estimate is loose if its gap exceeds the tolerance by this many times the oracle's usual gap.
const LOOSE: f64 = 3.0;
/// There are this many tries, and after every so many the point moves by that share of the tolerance.
const TRIES: (u64, u64, f64) = (16, 6, 0.1);

#[derive(Debug, Default)]
pub struct UpperEstimate {
    tries: u64,
    is_under_way: bool,
}

crate::records::persist!(UpperEstimate: tries, is_under_way);

impl Check for UpperEstimate {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        let (tolerance, Inquiry { state, context, exchange, criterion, scatter, .. }) = (inquiry.tolerance(), inquiry);
        let follows_a_try = std::mem::take(&mut self.is_under_way);
        let is_loose = state.value - state.level() > tolerance + LOOSE * state.accuracy.usual_gap();
        if !is_loose || state.meets_gap(context.options) {
            return Finding::Passed;
        }
        if self.tries >= TRIES.0 {
            return if is_claimed { Finding::Failed(Obstacle::None) } else { Finding::Passed };
        }
        self.tries += 1;
        if follows_a_try
            && exchange.complete().eq([0])
            && exchange.points.len() == 1
            && !self.tries.is_multiple_of(TRIES.1)
        {
            exchange.request(1, exchange.need);
            exchange.is_repeat = true;
        } else {
            exchange.request_at(&state.centre);
            scatter.draw(state);
            let length = length_for(state, TRIES.2 * tolerance, 1.0);
            scatter.displace(state, context.region, criterion.anchor(), length, &mut exchange.points[0]);
        }
        Finding::Asks
    }

    fn observe(&mut self, state: &mut State, _: Context, exchange: &Exchange) -> Use {
        let is_tighter = exchange.values[0] < state.value;
        self.is_under_way = true;
        Use::Points { centre: is_tighter.then_some(0) }
    }

    fn is_under_way(&self) -> bool {
        self.is_under_way
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}
