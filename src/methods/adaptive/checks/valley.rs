//! With more kinks than the bundle can ever hold, a probe in all the variables fails on those that the model has not
//! seen, whether or not there is a valley. So the few variables that were still drifting are searched with the others
//! held. There the cuts settle the matter, often without an evaluation.

use super::{Check, Context, Exchange, Finding, Inquiry, State, Use};
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::master::{Shape, Subspace};

/// A step of the search promises this many tolerances at least. The promise grows by that factor after a step that has
/// gained a tenth of it, and falls by it after any other.
const PROMISE: (f64, f64) = (2.0, 8.0);
/// The search ends after this many failures in a row, and one more for every so many steps of the run.
const FAILURES: (u64, u64) = (8, 25);

#[derive(Debug)]
pub struct Valley {
    model: Subspace,
    /// How many serious steps there had been when the latest search began.
    searched_at: u64,
    /// What the latest step has promised, what the next is to promise, and how many more may fail.
    promised: f64,
    wanted: f64,
    patience: u64,
    /// Space for the variables that may take part, and for a gradient.
    candidates: Vec<usize>,
    gradient: Vec<f64>,
}

crate::records::persist!(Valley: model, searched_at, promised, wanted, patience);

impl Check for Valley {
    fn examine(&mut self, inquiry: &mut Inquiry, _: bool) -> Finding {
        let is_new = inquiry.state.master.drift.is_telling() && self.searched_at != inquiry.state.serious_steps;
        if self.patience == 0 && is_new && !inquiry.is_proven() && !crate::methods::off("valley") {
            self.open(inquiry);
        }
        if self.patience > 0 && !self.model.is_full() {
            let (least, Inquiry { state, context, exchange, .. }) = (PROMISE.0 * inquiry.tolerance(), inquiry);
            self.promised = self.model.solve(self.wanted.max(least));
            exchange.request_at(&state.centre);
            self.model.displace(context.region, &mut exchange.points[0]);
            if self.promised >= least && context.admits(&exchange.points[0]) {
                return Finding::Asks;
            }
        }
        self.patience = 0;
        Finding::Passed
    }

    fn observe(&mut self, state: &mut State, _: Context, exchange: &Exchange) -> Use {
        let (rise, is_defined) = (exchange.level(0) - state.level(), exchange.values[0].is_finite());
        if is_defined {
            exchange.total_gradient(0, &mut self.gradient);
            self.model.add_cut_at_step(Gradient::Dense(&self.gradient), rise);
        }
        if !(is_defined && -rise >= 0.1 * self.promised) {
            (self.wanted, self.patience) = (self.promised / PROMISE.1, self.patience.saturating_sub(1));
            return Use::Points { centre: None };
        }
        (self.wanted, self.patience) = (self.promised * PROMISE.1, patience(state));
        self.model.move_centre(rise);
        Use::Points { centre: Some(0) }
    }

    fn is_under_way(&self) -> bool {
        self.patience > 0
    }

    fn reset(&mut self) {
        (self.searched_at, self.patience) = (u64::MAX, 0);
    }
}

impl Valley {
    pub fn new(shape: Shape) -> Result<Self> {
        let n = if shape.watches_drift { shape.n } else { 0 };
        let (model, candidates, gradient) = (Subspace::new(shape)?, reserved(n)?, filled(n, 0.0)?);
        Ok(Self { model, searched_at: u64::MAX, promised: 0.0, wanted: 0.0, patience: 0, candidates, gradient })
    }

    /// Begins a search among the variables that drift most.
    fn open(&mut self, Inquiry { state, context, slopes, .. }: &Inquiry) {
        let (drift, bundle, region) = (&state.master.drift, &state.master.bundle, context.region);
        // A variable of a linear constraint cannot move alone.
        self.gradient.fill(0.0);
        region.linear.columns.iter().for_each(|&i| self.gradient[i] = 1.0);
        self.candidates.clear();
        self.candidates.extend(
            (0..region.n).filter(|&i| drift.excess(i) > 0.0 && self.gradient[i] == 0.0 && slopes.peak(i) > 0.0),
        );
        self.candidates.sort_unstable_by(|&a, &b| drift.excess(b).total_cmp(&drift.excess(a)).then(a.cmp(&b)));
        self.model.open(self.candidates.iter().map(|&i| (i, slopes.peak(i).recip())), region, &state.centre);

        let error = state.master.aggregate_without_bounds(region, &state.centre, state.caution, &mut self.gradient);
        self.model.add_cut(Gradient::Dense(&self.gradient), error);
        for j in bundle.cuts().filter(|_| bundle.shape.groups == 1).take(Subspace::sizes(bundle.shape).1 - 1) {
            self.model.add_cut(bundle.gradients.get(j), state.caution.error(&bundle.notes[j]));
        }
        (self.searched_at, self.wanted, self.patience) = (state.serious_steps, 0.0, patience(state));
    }
}

fn patience(state: &State) -> u64 {
    FAILURES.0 + state.iterations / FAILURES.1
}
