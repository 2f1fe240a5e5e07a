//! Hands the cuts to the user, and takes the user's own.

mod fitting;
mod reading;

pub(super) use reading::{columns, factor};

use super::{Run, Solver};
use crate::error::{Error, Result, refuse};
use crate::linalg::storage::{grow, reserved};
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::cuts::Cut;
use crate::status::Status;

impl Solver {
    /// The cuts of the latest run, then its feasibility cuts, and then those that have been given and still wait.
    ///
    /// With a variable for each set of components, they make a linear program whose value is [`Self::lower_bound`].
    /// Cuts from differences or from inexact gradients are only as good as those.
    pub fn cuts(&self) -> Result<Vec<Cut>> {
        let mut cuts = Vec::new();
        if let Some(run) = &self.run {
            require_convexity(run, "reading cuts")?;
            cuts = reading::cuts_of(run)?;
        }
        grow(&mut cuts, self.given.len())?;
        for cut in &self.given {
            cuts.push(cut.try_clone()?);
        }
        Ok(cuts)
    }

    /// Gives cuts that are known to hold: those of an earlier run on the same f, or a floor. No task may be out.
    ///
    /// They wait for the next round, resumption or start, and go to that run alone. If one is ever found above a value,
    /// it is dropped and the run stops with an error, after which it can be resumed.
    ///
    /// Components that share a cut must share a model. A start arranges that if their sets are of equal sizes, give or
    /// take one. A cut on a part of a model is used only together with cuts on the rest.
    pub fn add_cuts(&mut self, cuts: &[Cut]) -> Result<&mut Self> {
        self.require_no_tasks("cuts can be given")?;
        match self.run.as_ref().filter(|run| run.status == Status::Running && !self.is_revised) {
            Some(run) => fitting::for_run(run, cuts).map(drop)?,
            None => check(&self.options, &self.problem.for_run()?, cuts)?,
        }
        let mut copies = reserved(cuts.len())?;
        for cut in cuts {
            copies.push(cut.try_clone()?);
        }
        grow(&mut self.given, cuts.len())?;
        self.given.append(&mut copies);
        Ok(self)
    }

    pub(super) fn require_no_tasks(&self, purpose: &str) -> Result<()> {
        match self.run.as_ref().map_or(0, Run::tasks_out) {
            0 => Ok(()),
            out => refuse!(OutOfOrder, "{purpose} only between rounds, but {out} tasks are out"),
        }
    }

    /// Adds the feasibility cuts that wait to the `problem` of a new run. Returns the order of the components and the
    /// number of groups, if the other cuts call for them.
    pub(super) fn prepare_for_given_cuts(
        &mut self,
        options: &Options,
        problem: &mut Problem,
    ) -> Result<Option<(Vec<usize>, usize)>> {
        let prepared = check(options, problem, &self.given)
            .and_then(|()| fitting::add_rows(problem, &self.given))
            .and_then(|()| fitting::grouping(problem, &self.given));
        prepared.inspect_err(|_| self.given.clear()).map_err(dropped)
    }

    /// Passes the cuts that wait to the run. Those for its models wait on until the start has been evaluated.
    pub(super) fn pass_given_cuts(&mut self) -> Result<()> {
        let Some(run) = self.run.as_mut().filter(|_| !self.given.is_empty()) else { return Ok(()) };
        let has_begun = run.method.state().has_begun();
        let is_due = |cut: &Cut| has_begun || cut.is_row(&run.problem);
        let due: Vec<_> = self.given.extract_if(.., |cut| is_due(cut)).collect();
        if due.is_empty() {
            return Ok(());
        }
        let (rows, models) = fitting::for_run(run, &due).map_err(dropped)?;
        run.take_cuts(&rows, &models)
    }
}

/// The `error` for cuts that have waited, and do not suit the run that they have come to.
fn dropped(error: Error) -> Error {
    Error::new(error.kind(), format!("the cuts that were given have been dropped: {error}"))
}

/// Refuses `cuts` that a run with these `options` on this `problem` could not use.
fn check(options: &Options, problem: &Problem, cuts: &[Cut]) -> Result<()> {
    if !cuts.is_empty() {
        require_support(options, "given cuts")?;
    }
    for (number, cut) in cuts.iter().enumerate() {
        cut.check(number, problem)?;
        if cut.is_row(problem) && options.uses_differences() {
            refuse!(Unsupported, "feasibility cuts need gradients=oracle");
        }
    }
    Ok(())
}

/// Refuses a `feature` that needs the adaptive method on a convex f.
pub(super) fn require_support(options: &Options, feature: &str) -> Result<()> {
    match () {
        () if options.method == "paper" => {
            refuse!(Unsupported, "method=paper does not support {feature}; use method=adaptive")
        }
        () if options.convex == 0 => refuse!(Unsupported, "convex=0 does not support {feature}{LOCAL}"),
        () => Ok(()),
    }
}

const LOCAL: &str = ", because cuts hold only where they were taken";

/// Refuses a `feature` that needs the cuts of a `run` to hold everywhere.
pub(super) fn require_convexity(run: &Run, feature: &str) -> Result<()> {
    match run.method.state().is_local() {
        true if run.options.convex == 0 => refuse!(Unsupported, "convex=0 does not support {feature}{LOCAL}"),
        true => refuse!(Unsupported, "a run whose cuts have contradicted its values does not support {feature}"),
        false => Ok(()),
    }
}
