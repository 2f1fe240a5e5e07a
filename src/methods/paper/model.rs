//! The paper's model: how it is built from samples, solved, and improved after a null step.

use super::{Context, Exchange, Options, Paper};
use crate::linalg::kernels::norm;
use crate::linalg::vectors::Gradient;
use crate::master::{Forecast, Note};

/// The `origin` that marks the aggregate among the cuts.
const AGGREGATE: usize = 1;

impl Paper {
    /// Line 7: the centre's cut and those of the samples, with their linearisation errors.
    pub(super) fn build_model(&mut self, exchange: &Exchange) {
        let state = &mut self.state;
        state.master.clear();
        let own = Note { slope: norm(&self.gradient), magnitude: state.value.abs(), ..Note::default() };
        state.master.push_unlinked(Gradient::Dense(&self.gradient), &[], own);
        for j in exchange.defined() {
            state.aim_at(&exchange.points[j]);
            let note = state.note(&exchange.cuts, j, 0);
            state.master.push_unlinked(exchange.cuts.gradients.get(j), &[], note);
        }
        self.guard_model(exchange);
        self.state.master.link_all();
        self.improvements = 0;
    }

    /// Solves the dual for t = ε^α, which gives x + d.
    pub(super) fn solve_dual(&mut self, context: Context) {
        self.state.audit(context.options);
        let t = self.state.step_size.powf(context.options.step_exponent);
        self.state.solve(context, t, 0.0, 0, &mut self.trial);
    }

    /// Lines 19 and 20: if the criterion holds, aggregate, select and add the new cut. Returns whether it did.
    pub(super) fn improve(&mut self, options: &Options, exchange: &Exchange) -> bool {
        if !exchange.is_defined(0) {
            return false;
        }
        self.state.aim_at(&exchange.points[0]);
        let note = self.state.note(&exchange.cuts, 0, 0);
        let small_error = note.error.abs() <= options.error_ratio * self.state.forecast.error;
        let Forecast { slope, error, .. } = self.state.forecast;
        let allowed = if options.change_test == "length" { slope + error } else { self.stationarity() };
        let small_change = (self.trial_value - self.state.value).abs() <= allowed;
        if !((small_error || small_change) && self.can_improve(&note, exchange.values[0])) {
            return false;
        }
        self.improvements += 1;
        self.aggregate_and_select(options);
        self.state.master.add_cut(exchange.cuts.gradients.get(0), &[], note).is_some()
    }

    /// Keeps the centre's cut, the aggregate of all cuts, and those that the selection rule picks.
    fn aggregate_and_select(&mut self, options: &Options) {
        let (m, master) = (self.state.master.bundle.len(), &mut self.state.master);
        let weights = &mut self.weights[..m];
        weights.copy_from_slice(master.weights());
        master.push_mean(0, weights);
        master.bundle.notes[m].origin = AGGREGATE;

        self.order.clear();
        self.order.extend((0..m).filter(|&j| master.bundle.notes[j].origin != AGGREGATE));
        self.order.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(a.cmp(&b)));
        let total: f64 = self.order.iter().map(|&j| weights[j]).sum();
        let mut sum = 0.0;
        let selected = self.order.iter().take_while(|&&j| {
            sum += weights[j];
            match options.selection {
                "positive" => weights[j] > 0.0,
                "all" => true,
                _ => total > 0.0 && sum <= options.selection_weight * total,
            }
        });
        let kept = selected.count().min(master.bundle.shape.cuts - 3);
        weights.fill(0.0);
        self.order[..kept].iter().for_each(|&j| weights[j] = 1.0);
        master.remove_if(|_, j| j > 0 && j < m && weights[j] == 0.0);
        master.normalise();
    }
}
