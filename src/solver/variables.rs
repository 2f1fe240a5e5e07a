//! Adds and removes variables. A run is carried over by way of its lasting part.

use super::checkpoint::{progress_of, restored};
use super::cuts::{self, require_convexity, require_support};
use super::{LEANEST_RUN, Layout, Run, Solver};
use crate::checkpoint::{Progress, Setup};
use crate::error::{Result, refuse};
use crate::linalg::kernels::axpy;
use crate::linalg::storage::{collected, copied, filled, reserved};
use crate::master::Revision;
use crate::metric::Kind;
use crate::problem::cuts::Cut;
use crate::problem::variables::{Change, Slopes};
use crate::status::Status;

const FEATURE: &str = "a change of variables";

impl Solver {
    /// Appends `count` variables, which start at 0, with optional bounds and entries of the `linear` term. f must be
    /// what it was wherever they are 0. They are in no linear constraint. No task may be out.
    ///
    /// `slopes` has an item for each of [`Self::cuts`], in order: the cut's entries for the new variables, or None to drop
    /// it. The run keeps its other cuts, its metric, its step size and its counts. If it has ended, it can be resumed.
    pub fn add_variables(
        &mut self,
        count: usize,
        slopes: &[Option<&[f64]>],
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
        linear: Option<&[f64]>,
    ) -> Result<&mut Self> {
        let cuts = self.cuts_to_change()?;
        if std::hint::black_box(reserved::<f64>(count.saturating_mul(LEANEST_RUN))).is_err() {
            refuse!(OutOfMemory, "{count} new variables are too many: their vectors cannot be allocated");
        }
        if slopes.len() != cuts {
            refuse!(InvalidArgument, "slopes were given for {} cuts, but there are {cuts}", slopes.len());
        }
        for (number, new) in slopes.iter().enumerate().filter_map(|(number, new)| Some((number, (*new)?))) {
            if new.len() != count {
                refuse!(InvalidArgument, "cut {number} has {} new slopes, but must have {count}", new.len());
            }
            if let Some(i) = new.iter().position(|entry| !entry.is_finite()) {
                refuse!(InvalidArgument, "slopes must be finite, but cut {number} has {} for new variable {i}", new[i]);
            }
        }
        self.change(&Change::adding(self.n(), count, [lower, upper, linear])?, slopes)
    }

    /// Fixes the variables with these `indices` at 0 and takes them out. The others keep their order. No task may be out.
    ///
    /// They must all be 0 at the centre, or else all at the best point. The run goes on from that one, and keeps its cuts,
    /// its metric, its step size and its counts.
    pub fn remove_variables(&mut self, indices: &[usize]) -> Result<&mut Self> {
        let slopes = filled(self.cuts_to_change()?, Some(&[][..]))?;
        self.change(&Change::removing(&self.problem.region, indices)?, &slopes)
    }

    /// The number of cuts, if the variables may be changed now.
    fn cuts_to_change(&self) -> Result<usize> {
        self.require_no_tasks("variables can be changed")?;
        let Some(run) = &self.run else { return require_support(&self.options, FEATURE).map(|()| self.given.len()) };
        require_support(&run.options, FEATURE)?;
        require_convexity(run, FEATURE)?;
        Ok(cuts::columns(run).count() + run.problem.region.owners.len() + self.given.len())
    }

    fn change(&mut self, change: &Change, slopes: &[Slopes]) -> Result<&mut Self> {
        if (change.kept, change.added()) == (self.n(), 0) && !slopes.contains(&None) {
            return Ok(self);
        }
        let (of_run, of_given) = slopes.split_at(slopes.len() - self.given.len());
        let mut given = reserved(self.given.len())?;
        for (cut, new) in self.given.iter().zip(of_given).filter_map(|(cut, new)| Some((cut, (*new)?))) {
            let (indices, gradient) = change.gradient(cut.slopes(), new)?;
            given.push(Cut { indices, gradient, ..cut.try_clone()? });
        }
        let problem = change.problem(&self.problem, &[])?.0;
        let run = self.run.as_ref().map(|run| changed(run, change, of_run)).transpose()?;
        (self.problem, self.run, self.given) = (problem, run, given);
        Ok(self)
    }
}

/// The `old` run after a `change`, with `slopes` for its cuts.
fn changed(old: &Run, change: &Change, slopes: &[Slopes]) -> Result<Run> {
    let Progress { setup: Setup { options, problem }, mut status, mut tally, mut metric, is_sparse, mut state } =
        progress_of(old)?;
    let (before, groups) = (old.method.state(), state.levels.len());
    let [objective, violation] =
        if problem.penalties.is_empty() { [before.value, 0.0] } else { [before.objective, before.violation] };
    let offender = |x: &[f64]| change.removed().find(|&i| x[i] != 0.0).map(|i| (i, x[i]));
    match (offender(&tally.x), offender(&state.centre)) {
        (None, None) => {}
        (None, Some(_)) => state.move_blindly(&tally.x)?,
        (Some(_), None) if objective.is_finite() => {
            (tally.x, tally.value, tally.violation) = (copied(&state.centre)?, objective, violation);
        }
        (Some((i, x)), _) => refuse!(InvalidArgument, "only a variable at 0 can be removed, but variable {i} is {x:e}"),
    }

    let (of_columns, of_rows) = slopes.split_at(slopes.len() - problem.region.owners.len());
    let (new_problem, rows) = change.problem(&problem, of_rows)?;
    if Layout::metric_for(&options, &new_problem, groups, is_sparse)? == Kind::Limited {
        metric = Kind::Limited;
    }
    let slopes = column_slopes(old, change, of_columns)?;
    let revision = Revision { change, slopes: &slopes, region: &new_problem.region, rows: &rows, metric };
    let state = state.revised(revision, before.master.bundle.shape.primal)?;
    (tally.x, tally.proof_round) = (change.vectors(&tally.x, |_| 0.0)?, 0);
    if change.added() > 0 && matches!(status, Status::Converged | Status::Stalled) {
        status = Status::Stopped;
    }

    let progress = Progress { setup: Setup { options, problem: new_problem }, status, tally, metric, is_sparse, state };
    let mut run = restored(progress, None, old.interrupter.clone())?;
    (run.clock, run.seconds, run.dispatch.issued) = (old.clock, old.seconds, old.dispatch.issued);
    let after = run.method.state_mut();
    after.master.normalise();
    if after.value.is_finite() {
        (after.objective, after.violation) = (objective, violation);
    }
    Ok(run)
}

/// The new entries of each column of a `run`, from the user's `slopes` for those that the user sees.
fn column_slopes(run: &Run, change: &Change, slopes: &[Slopes]) -> Result<Vec<Option<Vec<f64>>>> {
    let bundle = &run.method.state().master.bundle;
    let mut all = filled(bundle.len(), Some(Vec::new()))?;
    for (j, new) in cuts::columns(run).zip(slopes) {
        let factor = cuts::factor(run, j);
        all[j] = new.map(|new| collected(new.iter().map(|entry| factor * entry))).transpose()?;
        if let Some(entries) = all[j].as_mut().filter(|_| bundle.notes[j].group == 0) {
            axpy(factor, &change.linear, entries);
        }
    }
    Ok(all)
}
