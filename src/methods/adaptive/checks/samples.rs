//! Every certificate rests on the cuts, so points around the centre hold them against the values.
//!
//! If f is not convex, cuts from afar can close a way down that the nearby ones leave open. So one point lies where
//! those rise, and would pass above f. A wrong slope shows on one side only, so the other points come in opposite pairs.
//! Noise stays as it is with distance and the fault of a wrong slope grows, so later pairs tell them apart.

use super::super::sampling::length_for;
use super::{Check, Context, Exchange, Finding, Inquiry, Scatter, State, Use};
use crate::master::Master;
use crate::methods::exchange::Need;
use crate::problem::region::Region;

/// The changes of f, in tolerances, that the points of the first pair aim at, and those so near that only noise could part their
/// values from the centre's.
const CHANGES: [f64; 3] = [1e4, 100.0, 0.3];
/// Noise shows only by chance, so once it has, there are this many pairs. A difference across a kink can give a cut
/// that passes above the minimum, so such cuts make way for a pair, and the certificate is earned again, as often.
const PAIRS: u64 = 3;
/// Slopes are borne out by a change of f of this share of its size. Until then, each far point is this many times
/// further than the last, up to so many.
const TELLING: (f64, f64, u64) = (1e-3, 100.0, 3);

#[derive(Debug, Default)]
pub struct Samples {
    has_aimed: bool,
    pairs: u64,
    further: u64,
    /// The largest change of f that a sample has met.
    change: f64,
}

crate::records::persist!(Samples: has_aimed, pairs, further, change);

impl Check for Samples {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        let tolerance = inquiry.tolerance();
        let Inquiry { state, context, exchange, criterion, scatter, .. } = &mut *inquiry;
        let (by_differences, telling) = (context.options.uses_differences(), TELLING.0 * state.scale());
        let seems_noisy = (state.accuracy.noise > 0.0 || state.is_contradicted())
            && state.value == state.level()
            && state.caution.gradient_error == 0.0;
        let has_travelled = (state.first_value - state.level()).abs() >= telling
            || state.master.bundle.notes.iter().any(|note| note.is_cut() && note.error >= telling);
        let is_unproved = state.accuracy.is_unexplained() || !has_travelled;
        let [far, middle, near] = CHANGES.map(|change| length_for(state, change * tolerance, 1.0));
        // A sum's points are costly, and its many cuts show a bend by themselves.
        let aims = !(self.has_aimed || by_differences) && state.terms() == 1;
        let lengths: &[f64] = match () {
            () if !(is_claimed || state.accuracy.is_unexplained()) => return Finding::Passed,
            () if aims => &[far],
            () if by_differences && self.pairs < PAIRS => &[far, -far],
            () if self.pairs == 0 => &[far, -middle],
            () if seems_noisy && self.pairs < PAIRS => &[near, -near],
            () if is_unproved && self.change < telling && self.further < TELLING.2 && !by_differences => {
                self.further += 1;
                &[length_for(state, 10.0 * telling, TELLING.1.powi(self.further as i32))]
            }
            () => return Finding::Passed,
        };
        (self.has_aimed, self.pairs) = (true, self.pairs + u64::from(!aims));
        exchange.request(lengths.len(), Need::BOTH);
        if aims {
            scatter.aim_at_far_cuts(state)
        } else {
            scatter.draw(state)
        }
        for (point, &length) in lengths.iter().enumerate() {
            exchange.points[point].copy_from_slice(&state.centre);
            scatter.displace(state, context.region, criterion.anchor(), length, &mut exchange.points[point]);
        }
        if exchange.points[0] == state.centre[..] && is_unproved {
            leave_vertex(state, *context, scatter, lengths[0], &mut exchange.points[0]);
        }
        match exchange.points[0] == state.centre[..] {
            true if aims => self.examine(inquiry, is_claimed),
            true => Finding::Passed,
            false => Finding::Asks,
        }
    }

    fn observe(&mut self, state: &mut State, Context { options, .. }: Context, exchange: &Exchange) -> Use {
        for point in exchange.complete() {
            self.change = self.change.max((exchange.level(point) - state.level()).abs());
            if !options.uses_differences() {
                state.audit_at(options, exchange, point);
            }
        }
        if options.uses_differences() && exchange.complete().next().is_some() {
            // Far cuts say little of a function that is not convex, so it keeps the centre's.
            if state.is_local() { state.master.keep_nearest_cuts() } else { state.master.clear() }
        }
        // With wrong gradients, samples alone could lead downhill for ever.
        let least = if state.is_contradicted() { f64::INFINITY } else { 0.05 * state.forecast.decrease };
        let gains = |&point: &usize| exchange.level(point) < state.level() - least;
        Use::Points { centre: exchange.lowest().filter(|&point| exchange.values[point].is_finite()).filter(gains) }
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}

/// Moves a `point` that is the centre by this `length`, and projects it. A run that has not left a vertex knows no other
/// feasible point to go towards.
fn leave_vertex(state: &mut State, context: Context, scatter: &mut Scatter, length: f64, point: &mut [f64]) {
    scatter.displace(state, &Region::new(point.len()), &[], length, point);
    state.step.copy_from_slice(point);
    let project = |mut master: Master| master.project(context.region, &state.step, context.watch, point);
    if !Master::new(state.master.bundle.shape, context.region).and_then(project).is_ok_and(|found| found) {
        point.copy_from_slice(&state.centre);
    }
}
