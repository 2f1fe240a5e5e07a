//! How a run ends.

use std::fmt;

/// The state of a run. Each value is the C API's code for it. See `docs/statuses.md`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[repr(i32)]
pub enum Status {
    /// The stopping test holds.
    Converged = 0,
    /// Progress has ended without grounds to claim convergence.
    Stalled = 1,
    /// `max_evaluations` was reached.
    EvaluationLimit = 2,
    /// `max_iterations` was reached.
    IterationLimit = 3,
    /// `max_seconds` was reached.
    TimeLimit = 4,
    /// f is at or below `target_value`.
    TargetReached = 5,
    /// The caller asked to stop.
    Stopped = 6,
    /// The sampling radius of the paper's method fell below `min_radius`.
    RadiusLimit = 7,
    /// f seems to have no lower bound.
    Unbounded = 8,
    /// The run ended as a local method, because f is not convex or its gradient is wrong.
    Contradicted = 9,
    /// The numbers are too large or too small to compute with.
    NumericalFailure = 10,
    /// The run has not ended.
    #[default]
    Running = 11,
}

crate::records::persist_enum!(Status: Converged, Stalled, EvaluationLimit, IterationLimit, TimeLimit, TargetReached,
    Stopped, RadiusLimit, Unbounded, Contradicted, NumericalFailure, Running);

impl Status {
    /// The status in a few words.
    pub fn text(self) -> &'static str {
        self.c_text().to_str().unwrap_or_default()
    }

    pub(crate) fn c_text(self) -> &'static std::ffi::CStr {
        match self {
            Self::Converged => c"converged",
            Self::Stalled => c"stalled",
            Self::EvaluationLimit => c"evaluation limit reached",
            Self::IterationLimit => c"iteration limit reached",
            Self::TimeLimit => c"time limit reached",
            Self::TargetReached => c"target value reached",
            Self::Stopped => c"stopped by the caller",
            Self::RadiusLimit => c"sampling radius exhausted",
            Self::Unbounded => c"unbounded below",
            Self::Contradicted => c"the cuts contradict the values",
            Self::NumericalFailure => c"numerical failure",
            Self::Running => c"running",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.text())
    }
}
