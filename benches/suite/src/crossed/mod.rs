//! Runs one crossed trial through the public API, and judges it. The tests can share this folder.

mod driver;
mod judge;
mod oracle;

use bgs::ErrorKind;
use bgs_problems::crossed::{Crossed, Trait};
use driver::Driver;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Solved,
    /// An infeasible problem was called so.
    Refuted,
    /// The run stalled or spent its budget, and said nothing untrue.
    Unfinished,
    /// A panic, a refusal of good input, a hang, or a task outside the bounds.
    Error,
    WrongStatus,
    WrongBound,
    /// f or the violation is not what the run says, or is not within the tolerance after a claim.
    FalseClaim,
    WrongMultipliers,
    WrongPrimal,
}

impl Verdict {
    pub const ALL: [(Self, &str); 9] = [
        (Self::Solved, "solved"),
        (Self::Refuted, "proved infeasible"),
        (Self::Unfinished, "unfinished"),
        (Self::Error, "errors"),
        (Self::WrongStatus, "wrong status"),
        (Self::WrongBound, "wrong bound"),
        (Self::FalseClaim, "false claims"),
        (Self::WrongMultipliers, "wrong multipliers"),
        (Self::WrongPrimal, "wrong primal"),
    ];

    pub fn is_failure(self) -> bool {
        !matches!(self, Self::Solved | Self::Refuted | Self::Unfinished)
    }
}

pub struct Ending {
    pub verdict: Verdict,
    /// The points of the last run.
    pub calls: u64,
    pub reason: String,
}

/// A verdict with its reason. As an error, it cuts a trial short.
struct Finding(Verdict, String);

impl From<bgs::Error> for Finding {
    fn from(error: bgs::Error) -> Self {
        let verdict = if error.kind() == ErrorKind::Infeasible { Verdict::Refuted } else { Verdict::Error };
        Self(verdict, format!("{:?}: {error}", error.kind()))
    }
}

fn require(holds: bool, otherwise: Verdict, reason: impl FnOnce() -> String) -> Result<(), Finding> {
    if holds { Ok(()) } else { Err(Finding(otherwise, reason())) }
}

/// Solves a `problem`. The `options` are `name=value` words that overrule those of its traits.
pub fn attempt(problem: &Crossed, seed: u64, options: &str) -> Ending {
    let mut driver = Driver::new(problem, seed);
    let judged = driver.solve(options).and_then(|()| judge::verdict(problem, &driver.solver, driver.oracle.gap));
    let Finding(mut verdict, reason) = judged.unwrap_or_else(|finding| finding);
    if verdict == Verdict::Refuted && !problem.traits.has(Trait::Infeasible) {
        verdict = Verdict::WrongStatus;
    }
    Ending { verdict, calls: driver.solver.counts().map_or(0, |counts| counts.evaluations), reason }
}

/// The sizes and traits of a `problem`.
pub fn describe(problem: &Crossed) -> String {
    let (n, terms, rows, edges) = (problem.n(), problem.components(), problem.rows.lower.len(), problem.constraints());
    let (optimum, unit, traits) = (problem.optimum, problem.unit, &problem.traits);
    format!("n={n} components={terms} rows={rows} nonlinear={edges} f*={optimum:.8e} unit={unit:.0e} {traits}")
}
