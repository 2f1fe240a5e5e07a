//! Checkpoints. See `docs/checkpoints.md`.
//!
//! Every format is read into a [`Snapshot`], the lasting part. The current one also carries the method's
//! transient state, which counts only if this build wrote it.

mod envelope;
pub mod file;
mod version_1;
mod version_2;
mod version_3;

use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::methods::{self, tally::Tally};
use crate::metric;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::cuts::Cut;
use crate::records::{Reader, Writer, require};
use crate::status::Status;
use std::borrow::Cow;

/// Raise this with any change to a `persist!` line, or to the meaning of what one lists.
const TRANSIENT_REVISION: u32 = 8;

/// A problem with its options.
#[derive(Debug)]
pub struct Setup {
    pub options: Options,
    pub problem: Problem,
}

impl Setup {
    fn new(n: usize) -> Self {
        Self { options: Options::default(), problem: Problem::new(n) }
    }
}

/// What a run has done, in the problem's own terms.
#[derive(Debug)]
pub struct Progress<'a> {
    pub setup: Setup,
    pub status: Status,
    pub tally: Tally,
    pub metric: metric::Kind,
    /// Whether the master's engine is the sparse one.
    pub is_sparse: bool,
    pub state: methods::Stored<'a>,
}

impl Progress<'_> {
    fn new(n: usize) -> Self {
        let (status, tally, metric, state) = Default::default();
        Self { setup: Setup::new(n), status, tally, metric, is_sparse: false, state }
    }

    fn is_consistent(&self) -> bool {
        let (problem, state, groups) = (&self.setup.problem, &self.state, self.state.levels.len());
        problem.suits_a_run(groups)
            && [self.tally.x.len(), state.centre.len()] == [problem.region.n; 2]
            && all_finite(&state.centre)
            && state.history.is_consistent()
            && (!self.is_sparse || (self.metric == metric::Kind::Limited && state.master.counts().1 == 0))
            && state.master.is_consistent(&problem.region, groups, problem.widest_primal(groups))
    }
}

/// The lasting part of a checkpoint: the setup for the next start, the latest run, and the cuts that wait for one.
#[derive(Debug)]
pub struct Snapshot<'a> {
    pub setup: Setup,
    pub run: Option<Progress<'a>>,
    pub given: Cow<'a, [Cut]>,
}

fn transient_tag() -> String {
    format!("{}/{TRANSIENT_REVISION}", crate::VERSION)
}

/// A checkpoint in the current format. `transient` appends the method's own records.
pub fn write(mut snapshot: Snapshot, transient: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Vec<u8>> {
    let mut out = Writer(vec![0; envelope::HEADER]);
    version_3::write(&mut snapshot, &mut out)?;
    drop(snapshot);
    out.bytes("transient", transient_tag().as_bytes())?;
    transient(&mut out)?;
    envelope::seal(&mut out.0);
    Ok(out.0)
}

/// The lasting part of a checkpoint for `n` variables, and its transient records if this build wrote them.
pub fn read(bytes: &[u8], n: usize) -> Result<(Snapshot<'static>, Option<Reader<'_>>)> {
    let (version, payload) = envelope::open(bytes)?;
    let mut input = Reader(payload);
    let stored: usize = input.word("n")?;
    if stored != n {
        refuse!(BadCheckpoint, "the checkpoint is of a problem with n = {stored}, but this solver has n = {n}");
    }
    let mut snapshot = match version {
        1 => version_1::read(n, &mut input),
        2 => version_2::read(n, &mut input),
        _ => version_3::read(n, &mut input),
    }?;
    let problem = &snapshot.setup.problem;
    require(problem.is_consistent() && problem.region.owners.is_empty() && problem.rays.is_empty(), "problem")?;
    if let Some(run) = snapshot.run.as_mut().filter(|_| version == 1) {
        run.tally.proof_round = run.tally.rounds;
    }
    require(snapshot.run.as_ref().is_none_or(Progress::is_consistent), "run")?;
    let is_ours = version == envelope::VERSION && input.bytes("transient")? == transient_tag().as_bytes();
    Ok((snapshot, is_ours.then_some(input)))
}
