//! With more kinks than the bundle can ever hold, a probe in all the variables fails on those that the model has not
//! seen, whether or not there is a valley. So the few variables that were still drifting are searched with the others
//! held. There the cuts settle the matter, often without an evaluation.

use super::{Check, Context, Exchange, Finding, Inquiry, State, Stride, Use};
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::master::{Shape, Subspace};

/// A step of the search promises at least this many tolerances.
const PROMISE: f64 = 2.0;
/// The search ends after this many failures in a row, and one more for every so many steps of the run.
const FAILURES: (u64, u64) = (8, 25);

#[derive(Debug)]
pub struct Valley {
    model: Subspace,
    /// How many serious steps there had been when the latest search began.
    searched_at: u64,
    stride: Stride,
    /// How many more steps may fail.
    patience: u64,
    /// Space for the variables that may take part, and for a gradient.
    candidates: Vec<usize>,
    gradient: Vec<f64>,
}

crate::records::persist!(Valley: model, searched_at, stride, patience);

impl Check for Valley {
    fn examine(&mut self, inquiry: &mut Inquiry, _: bool) -> Finding {
        let is_new = inquiry.state.master.drift.is_telling() && self.searched_at != inquiry.state.serious_steps;
        if self.patience == 0 && is_new && !inquiry.is_proven() {
            self.open(inquiry);
        }
        if self.patience > 0 && !self.model.is_full() {
            let (least, Inquiry { state, context, exchange, .. }) = (PROMISE * inquiry.tolerance(), inquiry);
            self.stride.promised = self.model.solve(self.stride.wanted.max(least));
            exchange.request_at(&state.centre);
            self.model.displace(context.region, &mut exchange.points[0]);
            if self.stride.promised >= least && context.admits(&exchange.points[0]) {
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
        let centre = self.stride.judge(state, exchange).inspect(|_| self.model.move_centre(rise));
        self.patience = if centre.is_some() { patience(state) } else { self.patience.saturating_sub(1) };
        Use::Points { centre }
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
        Ok(Self { model, searched_at: u64::MAX, stride: Stride::default(), patience: 0, candidates, gradient })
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
        (self.searched_at, self.stride.wanted, self.patience) = (state.serious_steps, 0.0, patience(state));
    }
}

fn patience(state: &State) -> u64 {
    FAILURES.0 + state.iterations / FAILURES.1
}
