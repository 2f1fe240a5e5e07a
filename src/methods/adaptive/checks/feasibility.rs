//! The certificate is for the penalised f. The centre must also meet the nonlinear constraints: within
//! `feasibility_tolerance`, and so nearly that its violation buys no more than the tolerance in f. Nor may f gain
//! much from the slight misses that the linear constraints allow.
//!
//! A slight violation is mended by *restoration*, a projection onto the constraints' cuts. One that lasts shows weights
//! that are too low, unless the cuts prove that no point meets them.

use super::{Check, Context, Exchange, Finding, Inquiry, Obstacle, State, Use};
use crate::linalg::storage::filled;
use crate::methods::proof;
use crate::problem::region::Region;

/// The penalties may come to this share of the tolerance. Up to that many tolerances, restoration is tried.
const CHARGE: (f64, f64) = (0.5, 10.0);
/// Misses of the linear constraints may buy this many tolerances. Restoration does not reach them.
const ROW_CHARGE: f64 = 5.0;
/// For a projection the weights are this many times heavier, so that f has no say.
const HEAVY: f64 = 1024.0;
/// Projections that fail to halve the violation go further by these factors: rounding may leave their ends outside.
const OVER_RELAXATION: [f64; 6] = [1.001, 1.001, 1.1, 2.0, 1.0, 8.0];
/// The factor for weights that have proved too low, and how often it is applied at one height of f.
const RAISE: (f64, u64) = (16.0, 10);

#[derive(Debug, Default)]
pub struct Feasibility {
    /// The restorations since the violation was last halved.
    failures: usize,
    raises: u64,
    /// How many points that meet the constraints' cuts have been tried.
    witnesses: u64,
    is_under_way: bool,
}

crate::records::persist!(Feasibility: failures, raises, witnesses, is_under_way);

impl Check for Feasibility {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        let (tolerance, Inquiry { state, context, exchange, .. }) = (inquiry.tolerance(), inquiry);
        let charge = state.charge();
        self.is_under_way = false;
        let accuracy = tolerance.max(state.accepted_gap(context.options));
        if is_claimed && bought_from_rows(state, context.region) > ROW_CHARGE * accuracy {
            return Finding::Failed(Obstacle::Rows);
        }
        if state.penalties.is_empty()
            || (state.violation <= context.options.feasibility_tolerance && charge <= CHARGE.0 * tolerance)
        {
            return Finding::Passed;
        }
        if state.violation.is_nan() {
            exchange.request_at(&state.centre);
            return Finding::Asks;
        }
        if let Some(&factor) =
            OVER_RELAXATION.get(self.failures).filter(|_| charge <= CHARGE.1 * tolerance && charge > 0.0)
            && restore(state, *context, factor, exchange)
        {
            self.is_under_way = true;
            return Finding::Asks;
        }
        let proof = proof::of_violation(state, *context);
        if proof.as_ref().is_some_and(|proof| proof.bound > 1e-6 * charge + 1e-6 * tolerance) {
            return Finding::Failed(Obstacle::Infeasibility);
        }
        if self.raises < RAISE.1 && charge < 1e12 * (state.objective.abs() + state.first_range + 1.0) {
            let Ok(factors) = filled(state.penalties.len(), RAISE.0) else { return Finding::Failed(Obstacle::None) };
            (self.raises, self.failures) = (self.raises + 1, 0);
            state.reweigh(&factors);
            return Finding::Open;
        }
        // Each point that meets the cuts is feasible, or gives another cut for the proof.
        let may_try = self.witnesses < 30 + 3 * state.centre.len() as u64;
        match proof.filter(|proof| may_try && context.admits(&proof.minimiser)) {
            Some(proof) => {
                (self.witnesses, self.is_under_way) = (self.witnesses + 1, true);
                exchange.request_at(&proof.minimiser);
                Finding::Asks
            }
            // Only a certificate makes this a local minimum of the violation.
            None if context.options.convex == 0 && !is_claimed => Finding::Failed(Obstacle::None),
            None => Finding::Failed(Obstacle::Violation),
        }
    }

    fn observe(&mut self, state: &mut State, context: Context, exchange: &Exchange) -> Use {
        let is_low = exchange.level(0) <= state.level() + CHARGE.0 * state.tolerance(context.options);
        let is_nearer = exchange.violations[0] < state.violation || state.violation.is_nan();
        let is_better = exchange.values[0].is_finite() && is_low && is_nearer;
        self.failures = if is_better && exchange.violations[0] < 0.5 * state.violation { 0 } else { self.failures + 1 };
        Use::Points { centre: is_better.then_some(0) }
    }

    fn is_under_way(&self) -> bool {
        self.is_under_way
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}

/// What f gains from the centre's misses of the declared rows, at the master's multipliers.
fn bought_from_rows(state: &State, region: &Region) -> f64 {
    let declared = state.master.multipliers(region).filter(|&(row, _)| row < region.declared_rows());
    declared.map(|(row, multiplier)| region.price_of_miss(row, multiplier, &state.centre)).sum()
}

/// Requests the shortest step that meets the constraints' cuts, lengthened by `factor`. Returns false if there is none.
fn restore(state: &mut State, context: Context, factor: f64, exchange: &mut Exchange) -> bool {
    let Ok(mut factors) = filled(state.penalties.len(), HEAVY) else { return false };
    let (terms, forecast) = (state.terms(), state.forecast);
    state.reweigh(&factors);
    let charge = state.charge();
    let shortest = 1e-2 * charge / (HEAVY * forecast.spread).powi(2);
    let mut sizes = (0..16).map(|power| shortest * 10f64.powi(power));
    let is_found = sizes.any(|t| {
        state.propose(context, t, exchange)
            && charge + state.predict(&exchange.points[0])[terms..].iter().sum::<f64>() < 0.1 * charge
            && state.propose(context, 4.0 * t, exchange)
    });
    factors.fill(HEAVY.recip());
    state.reweigh(&factors);
    state.forecast = forecast;
    let point = &mut exchange.points[0];
    point.iter_mut().zip(&state.centre).for_each(|(x, centre)| *x += (factor - 1.0) * (*x - centre));
    context.region.clamp(point);
    is_found && context.admits(point)
}
