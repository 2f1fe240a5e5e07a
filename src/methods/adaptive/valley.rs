//! Before a claim, searches among the variables that were still drifting, with the others held.
//!
//! A probe in all the variables fails on the kinks that the model has not seen, whether or not there is a valley.
//! In a few variables the cuts settle the matter, often without an evaluation.

use super::{Adaptive, Awaiting, Context, Exchange, is_usable};
use crate::error::Result;
use crate::linalg::storage::reserved;
use crate::linalg::vectors::Gradient;
use crate::master::{Shape, Subspace};

/// A step of the search promises this many tolerances at least. The promise grows by that factor after a good step,
/// and falls by it after a bad one.
const PROMISE: f64 = 2.0;
const GROWTH: f64 = 8.0;
/// A step that gains this share of its promise moves the centre.
const SERIOUS: f64 = 0.1;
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
    /// Space for the variables that may take part.
    candidates: Vec<usize>,
}

crate::records::persist!(Valley: model, searched_at, promised, wanted, patience);

impl Valley {
    pub fn new(shape: Shape) -> Result<Self> {
        let candidates = reserved(if shape.watches_drift { shape.n } else { 0 })?;
        let model = Subspace::new(shape)?;
        Ok(Self { model, searched_at: u64::MAX, promised: 0.0, wanted: 0.0, patience: 0, candidates })
    }

    /// Ends a search, and forgets that there was one.
    pub fn forget(&mut self) {
        (self.searched_at, self.patience) = (u64::MAX, 0);
    }
}

impl Adaptive {
    /// Begins a search, unless there has been one from this centre. Returns whether it asks for a point.
    pub(super) fn doubt_valleys(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let (state, valley, scales) = (&self.state, &mut self.valley, &self.scales);
        let at = Self::standing(state, context);
        let (drift, bundle) = (&state.master.drift, &state.master.bundle);
        if !drift.is_telling() || at.is_proven() || at.meets_gap() || valley.searched_at == state.serious_steps {
            return false;
        }
        // A variable of a linear constraint cannot move alone.
        self.gradient.fill(0.0);
        context.region.linear.columns.iter().for_each(|&i| self.gradient[i] = 1.0);
        valley.candidates.clear();
        valley
            .candidates
            .extend((0..at.n).filter(|&i| drift.excess(i) > 0.0 && self.gradient[i] == 0.0 && scales.peak(i) > 0.0));
        valley.candidates.sort_unstable_by(|&a, &b| drift.excess(b).total_cmp(&drift.excess(a)).then(a.cmp(&b)));
        let units = valley.candidates.iter().map(|&i| (i, scales.peak(i).recip()));
        valley.model.open(units, context.region, &state.centre);

        let error =
            state.master.aggregate_without_bounds(context.region, &state.centre, state.caution, &mut self.gradient);
        valley.model.add_cut(Gradient::Dense(&self.gradient), error);
        let whole_cuts = bundle.cuts().filter(|_| bundle.shape.groups == 1);
        for j in whole_cuts.take(Subspace::sizes(bundle.shape).1 - 1) {
            valley.model.add_cut(bundle.gradients.get(j), state.caution.error(&bundle.notes[j]));
        }
        (valley.searched_at, valley.wanted, valley.patience) = (state.serious_steps, 0.0, patience(at.iterations));
        self.search_valley(context, exchange)
    }

    /// Asks for the next point of the search, if one is under way and its model still promises enough.
    pub(super) fn search_valley(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let (state, valley) = (&self.state, &mut self.valley);
        if valley.patience > 0 && !valley.model.is_full() {
            let least = PROMISE * state.tolerance(context.options);
            valley.promised = valley.model.solve(valley.wanted.max(least));
            self.gradient.copy_from_slice(&state.centre);
            valley.model.displace(context.region, &mut self.gradient);
            if valley.promised >= least && is_usable(context, &self.gradient) {
                exchange.request_at(&self.gradient);
                self.awaiting = Awaiting::Valley;
                return true;
            }
        }
        valley.patience = 0;
        false
    }

    /// Takes in a point of the search. The run's own model hears of it only if it becomes the centre.
    pub(super) fn absorb_valley(&mut self, context: Context, exchange: &Exchange) {
        let (state, valley) = (&mut self.state, &mut self.valley);
        let (rise, is_defined) = (exchange.level(0) - state.level(), exchange.values[0].is_finite());
        state.iterations += 1;
        if is_defined {
            exchange.total_gradient(0, &mut self.gradient);
            valley.model.add_cut_at_step(Gradient::Dense(&self.gradient), rise);
        }
        if !(is_defined && -rise >= SERIOUS * valley.promised) {
            state.null_steps += 1;
            (valley.wanted, valley.patience) = (valley.promised / GROWTH, valley.patience.saturating_sub(1));
            return;
        }
        state.serious_steps += 1;
        (valley.wanted, valley.patience) = (valley.promised * GROWTH, patience(state.iterations));
        valley.model.move_centre(rise);
        state.move_to(exchange, 0);
        self.horizon.shift(&state.step, rise);
        self.scales.follow(&state.step);
        self.add_all_cuts(context, exchange);
    }
}

fn patience(iterations: u64) -> u64 {
    FAILURES.0 + iterations / FAILURES.1
}
