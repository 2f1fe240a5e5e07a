//! Saves a solver and restores it.

use super::{Layout, Run, Solver};
use crate::checkpoint::{self, Progress, Setup, Snapshot};
use crate::error::Result;
use crate::methods::Stored;
use crate::options::Options;
use crate::problem::Problem;
use crate::records::{Persist, Reader, require};
use crate::watch::Interrupter;
use std::path::Path;

fn setup_of(options: &Options, problem: &Problem) -> Result<Setup> {
    Ok(Setup { options: options.clone(), problem: problem.try_clone()? })
}

pub(super) fn progress_of(run: &Run) -> Result<Progress<'_>> {
    let (mut setup, state, shape) = (setup_of(&run.options, &run.problem)?, run.method.state(), run.layout().shape);
    setup.problem.penalties.copy_from_slice(&state.penalties);
    let (status, tally) = (run.status, run.tally.try_clone()?);
    Ok(Progress { setup, status, tally, metric: shape.metric, is_sparse: shape.is_sparse, state: Stored::of(state)? })
}

/// The run that has made this `progress`: exactly, with its `transient` records, or else rebuilt.
pub(super) fn restored(
    progress: Progress,
    mut transient: Option<&mut Reader>,
    interrupter: Interrupter,
) -> Result<Run> {
    let mut layout = Layout::holding(&progress)?;
    if let Some(input) = &mut transient {
        layout.load("layout", input)?;
        require(layout.holds(&progress), "layout")?;
    }
    let mut run = Run::new(progress.setup.options, progress.setup.problem, layout, interrupter)?;
    (run.tally, run.status) = (progress.tally, progress.status);
    require(progress.state.fill(run.method.state_mut())?, "metric")?;
    match transient {
        Some(input) => run.load("run", input)?,
        None => run.rebuild(),
    }
    Ok(run)
}

impl Solver {
    /// The options, the problem and the run, as bytes. Replies that have not been told are left out.
    pub fn save(&self) -> Result<Vec<u8>> {
        let run = self.run.as_ref().map(progress_of).transpose()?;
        checkpoint::write(
            Snapshot { setup: setup_of(&self.options, &self.problem)?, run, given: self.given[..].into() },
            |out| {
                self.run.iter().try_for_each(|run| run.layout().save("layout", out).and_then(|()| run.save("run", out)))
            },
        )
    }

    /// Replaces this solver by a saved one with the same n. Call [`Self::resume`] to go on with its run.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let (Snapshot { setup: Setup { options, problem }, run, given }, mut transient) =
            checkpoint::read(bytes, self.n())?;
        let mut run =
            run.map(|progress| restored(progress, transient.as_mut(), self.interrupter.clone())).transpose()?;
        require(transient.is_none_or(|rest| rest.0.is_empty()), "run")?;
        if let (Some(new), Some(old)) = (&mut run, &self.run) {
            new.dispatch.issued = old.dispatch.issued;
        }
        (self.is_revised, self.given) = (false, given.into_owned());
        (self.options, self.problem, self.run, self.logged) = (options, problem, run, (None, false));
        Ok(())
    }

    /// Writes a checkpoint beside `path` and renames it into place, so `path` is always whole: old or new.
    /// An existing file keeps its permissions, and a symbolic link is written through.
    pub fn save_file(&self, path: impl AsRef<Path>) -> Result<()> {
        checkpoint::file::write(path.as_ref(), &self.save()?)
    }

    /// [`Self::restore`] from a file, which is checked in small pieces before it is read whole.
    pub fn restore_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.restore(&checkpoint::file::read(path.as_ref())?)
    }
}
