//! The interface of a solver for the master problem.

use super::{Bundle, Forecast, Subproblem};
use crate::error::{Error, Result};
use crate::metric::Judge;
use crate::problem::region::Side;
use crate::records::{Persist, Reader, Writer};

/// An engine keeps the columns' weights and whatever makes the next solve quick, so it is told of every change.
pub trait Engine: Persist + std::fmt::Debug + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {
    /// Minimises model(x + d) + ‖d‖²/2t, in the metric, over the feasible set. Writes x + d to `trial`.
    fn solve(&mut self, bundle: &mut Bundle, subproblem: Subproblem, trial: &mut [f64]) -> Forecast;

    /// Why a solve has failed, if it was for lack of memory.
    fn failure(&mut self) -> &mut Option<Error>;

    /// λ, one entry a column.
    fn weights(&self) -> &[f64];
    /// A column with at most this weight is idle.
    fn idle_weight(&self) -> f64 {
        0.0
    }
    /// The multipliers of the linear constraints, if the engine does not make columns of them.
    fn row_multipliers(&self) -> &[f64] {
        &[]
    }
    /// Starts the next solve from these weights and [`Self::row_multipliers`].
    fn set_weights(&mut self, weights: &[f64], rows: &[f64]);
    /// Gives the inactive column `j` the weight of columns that are about to be removed.
    fn transfer_weight(&mut self, j: usize, weight: f64);
    /// Makes each group's weights sum to 1 again, after the removal of an active column.
    fn normalise(&mut self, bundle: &Bundle);
    /// Sets every weight to zero, so that the next solve is a cold one.
    fn restart(&mut self);
    /// Gives each group without weight to one of its cuts.
    fn seed(&mut self, bundle: &Bundle);

    /// Follows the appending of a column. [`Self::link`] or [`Self::refresh`] must come before the next solve.
    fn push(&mut self, bundle: &mut Bundle);
    /// Follows [`Bundle::push_mean`], and links the column.
    fn push_mean(&mut self, bundle: &mut Bundle, weights: &[f64]);
    /// Prepares column `j` for solves. Returns false if it is too steep to compute with.
    fn link(&mut self, bundle: &mut Bundle, j: usize) -> bool;
    /// Prepares every column, after the metric has been rescaled or columns were left unlinked.
    fn refresh(&mut self, bundle: &mut Bundle);
    /// Multiplies each variable's scale in the metric by its factor, and prepares every column again.
    fn rescale(&mut self, bundle: &mut Bundle, factors: &[f64]) {
        bundle.metric.rescale(factors);
        self.refresh(bundle);
    }
    /// [`Self::refresh`], after the metric has been replaced.
    fn retrack(&mut self, bundle: &mut Bundle);
    /// Follows [`Bundle::swap_remove`].
    fn swap_remove(&mut self, bundle: &mut Bundle, j: usize);
    /// Follows [`Bundle::clear`].
    fn clear(&mut self, bundle: &mut Bundle);

    /// Lets the metric learn from the change of gradient between the aggregate and the sum of the `fresh` cuts.
    fn learn(&mut self, bundle: &mut Bundle, fresh: &[(usize, f64)], judge: Judge);
    /// Contracts the metric by the share `shrink` along the unit image `w`.
    fn contract(&mut self, bundle: &mut Bundle, w: &[f64], shrink: f64);

    /// The Gram matrix's row `j`, if the engine keeps one.
    fn gram_row(&self, _j: usize) -> &[f64] {
        &[]
    }
    /// After a solve that found no feasible point: the side of a constraint that is most to blame.
    fn culprit(&self, bundle: &Bundle, subproblem: Subproblem) -> Option<Side>;
}

impl Persist for Box<dyn Engine> {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        (**self).save(name, out)
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        (**self).load(name, input)
    }
}
