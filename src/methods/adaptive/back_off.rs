//! Keeps trial points inside a curved edge that is known only from outside.
//!
//! The edge shows in feasibility cuts, or in the cuts of a penalty so steep that a point beyond it says nothing of f.
//! The model's minimiser lies on those cuts, and so outside the edge. They are therefore *backed off* for the trial
//! point: moved towards an inner *anchor*, by as much as costs a share of the predicted decrease. The set that remains
//! always holds the anchor, and cuts that leave only a plane do not move. Bounds and certificates use the true cuts.

use super::{Context, Exchange, Outcome, State};
use crate::error::Result;
use crate::linalg::kernels::axpy;
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::master::Forecast;
use crate::problem::region::Region;

/// A cut belongs to an edge if it is this many times steeper than the active ones are on average.
const STEEP: f64 = 100.0;
/// The back-off costs this many times the share of the decrease that the latest miss would have taken, and at most that.
const SHARE: (f64, f64) = (1.5, 0.5);
/// What is left of the share after a point inside, and the least share that is worth a second solve.
const RELEASE: (f64, f64) = (0.7, 1e-2);
/// A cut that its point misses by this many times the anchor's slack is flat between the two, and shows no curvature.
const FLAT: f64 = 1e3;

#[derive(Debug)]
pub struct BackOff {
    /// The mean of the centres since an edge was first met, and their number.
    anchor: Vec<f64>,
    centres: u64,
    /// The share of the predicted decrease that is given up.
    share: f64,
    /// Space for the way from the centre to the anchor, and for the change of the edge's normal.
    way: Vec<f64>,
    innovation: Vec<f64>,
}

crate::records::persist!(BackOff: anchor, centres, share);

impl BackOff {
    pub fn new(n: usize) -> Result<Self> {
        let long = || filled(n, 0.0);
        Ok(Self { anchor: long()?, centres: 0, share: 0.0, way: long()?, innovation: long()? })
    }

    /// Follows a move of the centre.
    pub fn follow(&mut self, centre: &[f64]) {
        if self.centres > 0 {
            self.centres += 1;
            self.anchor.iter_mut().zip(centre).for_each(|(mean, x)| *mean += (x - *mean) / self.centres as f64);
        }
    }

    /// The slack at the anchor of a cut with this `slack` at the centre.
    fn room(&self, gradient: Gradient, slack: f64) -> f64 {
        (slack - gradient.dot(&self.way)).max(0.0)
    }

    /// What it would cost the solved master to move the edge's cuts all the way to the anchor. Leaves the negative of
    /// their share in the aggregate as the innovation.
    fn price(&mut self, state: &State, region: &Region, steep: f64) -> f64 {
        self.way.copy_from_slice(&self.anchor);
        axpy(-1.0, &state.centre, &mut self.way);
        self.innovation.fill(0.0);
        let rows = state.master.multipliers(region).filter(|&(row, _)| row >= region.declared_rows());
        let rows =
            rows.map(|(row, y)| (y, region.linear.row(row), region.slack(2 * (region.n + row) + 1, &state.centre).0));
        let cuts = state.master.active().filter(|(.., note)| note.is_cut() && note.slope > steep);
        let cuts = cuts.map(|(j, weight, note)| (weight, state.master.bundle.gradients.get(j), note.error));
        rows.chain(cuts).fold(0.0, |price, (multiplier, gradient, slack)| {
            gradient.add_to(-multiplier, &mut self.innovation);
            price + multiplier * self.room(gradient, slack)
        })
    }

    /// Looks at a trial point. If it lies beyond an edge, returns the share of the predicted decrease that it would have
    /// cost to stay inside.
    pub fn observe(&mut self, state: &mut State, region: &Region, exchange: &Exchange) -> Option<f64> {
        let (steep, is_infeasible) = (STEEP * state.master.typical_slope(), exchange.is_outside(0));
        let slope = |group: usize| state.units().slope(exchange.cuts.gradients.get(group));
        let has_failed = exchange.level(0) > state.level();
        let is_steep = has_failed
            && exchange.is_defined(0)
            && state.has_valid_cuts()
            && (0..exchange.terms).any(|group| slope(group) > steep);
        if !(is_infeasible || is_steep) {
            self.share *= RELEASE.0;
            return None;
        }
        if self.centres == 0 {
            self.anchor.copy_from_slice(&state.centre);
            self.centres = 1;
        }
        state.aim_at(&exchange.points[0]);
        let price = self.price(state, region, steep);
        let rows = region.feasibility_sides().map(|(side, gradient)| (gradient, region.slack(side, &state.centre).0));
        let notes = (0..exchange.terms).filter(|_| is_steep).map(|group| state.note(&exchange.cuts, group, group));
        let cuts =
            notes.filter(|note| note.slope > steep).map(|note| (exchange.cuts.gradients.get(note.group), note.error));
        // How far beyond each cut the point lies, in units of the anchor's slack.
        let misses = rows.chain(cuts).map(|(gradient, slack)| {
            let room = self.room(gradient, slack);
            ((gradient.dot(&state.step) - slack) / room, gradient, room)
        });
        let worst = misses.filter(|(miss, ..)| (0.0..FLAT).contains(miss)).max_by(|a, b| a.0.total_cmp(&b.0));
        let (miss, gradient, room) = worst.filter(|_| price > 0.0)?;
        gradient.add_to(price / room, &mut self.innovation);
        let overshoot = self.share + miss * price / state.forecast.decrease;
        self.share = (SHARE.0 * overshoot).min(SHARE.1);
        Some(overshoot)
    }

    /// Lets the metric learn the curvature of the edge that the latest point has crossed with this `overshoot`.
    pub fn learn(&mut self, state: &mut State, overshoot: f64) {
        let forecast = Forecast { kinks: state.forecast.kinks + 1, ..state.forecast };
        let outcome = Outcome { agreement: 1.0 - overshoot, point: 0, forecast };
        state.master.learn_from(&mut self.innovation, &forecast, |cosine| outcome.contraction(cosine));
    }

    /// Replaces the minimiser of the solved master by that with the edge backed off. The forecast stays as it is.
    pub fn apply(&mut self, state: &mut State, context: Context, trial: &mut [f64]) {
        if self.share < RELEASE.1 {
            self.share = 0.0;
            return;
        }
        let (forecast, steep) = (state.forecast, STEEP * state.master.typical_slope());
        let price = self.price(state, context.region, steep);
        let Some(mut inner) = (price > 1e-3 * forecast.decrease).then(|| context.region.try_clone().ok()).flatten()
        else {
            return;
        };
        let way = (self.share * forecast.decrease / price).min(1.0);
        // The price holds for short ways only, so a way that costs too much is shortened, and at last given up.
        for way in [way, 0.25 * way, 0.0] {
            for (side, gradient) in context.region.feasibility_sides() {
                let margin = way * self.room(gradient, context.region.slack(side, &state.centre).0);
                inner.linear.limits.upper[side / 2 - inner.n] = context.region.limit(side) - margin;
            }
            let bundle = &mut state.master.bundle;
            for (j, note) in bundle.notes.iter_mut().enumerate().filter(|(_, note)| note.is_cut() && note.slope > steep)
            {
                note.margin = way * self.room(bundle.gradients.get(j), note.error);
            }
            state.solve(Context { region: &inner, ..context }, state.step_size, state.qp_slack(), 0, trial);
            state.master.bundle.notes.iter_mut().for_each(|note| note.margin = 0.0);
            let is_usable = state.forecast.decrease.is_finite() && context.admits(trial);
            if is_usable && -state.predict(trial).iter().sum::<f64>() > 0.5 * (1.0 - self.share) * forecast.decrease {
                break;
            }
        }
        state.forecast = forecast;
    }
}
