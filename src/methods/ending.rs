//! How a run ends, and how far above the minimum it thinks it is.

use super::accuracy::DIFFERENCE_BLUR;
use super::state::State;
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::status::Status;

/// The estimate of the gap is this many predicted decreases, and this many times what f has lately gained.
const DECREASES: f64 = 4.0;
const GAINS: f64 = 2.0;
/// A long run converges like a power of its steps, which leaves more to come: up to this many gains, from so many steps.
const LONG_RUN: (f64, f64) = (25.0, 800.0);
/// Lately is this many steps and this share of the run, or as far back as the last gain.
const LATELY: (f64, f64) = (2.0, 0.12);

/// Differences that are long enough for the noise straddle kinks, unless the tolerance is this many times larger
/// for each variable.
const MIXING: f64 = 30.0;
/// A run of many steps has had a narrow valley to follow, which straddling hides sooner. It needs this many times the
/// square of its steps.
const STRUGGLE: f64 = 6.0;
/// Nor is there a claim from differences whose aggregate error is this many times the declared noise.
const DECLARED_REACH: f64 = 3.0;

/// What stood in the way of a run that has stalled.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Obstacle {
    #[default]
    None = 0,
    /// The noise in f exceeds the tolerance.
    Noise = 1,
    /// The steps that promised a decrease led to points where f is undefined.
    Edge = 2,
    /// f still falls, but too slowly to reach the tolerance.
    Slowness = 3,
    /// The cuts prove that the nonlinear constraints cannot be met.
    Infeasibility = 4,
    /// No point was found that meets the constraints, and no proof that there is none.
    Violation = 5,
    /// The slight misses that the linear constraints allow have lowered f by more than the tolerance.
    Rows = 6,
}

crate::records::persist_enum!(Obstacle: None, Noise, Edge, Slowness, Infeasibility, Violation, Rows);

/// `status`, unless it would vouch for cuts that have been contradicted, or for more than the noise allows.
pub fn qualified(state: &mut State, options: &Options, status: Status) -> Status {
    let (mixing, leniency) = if options.uses_differences() {
        ((MIXING * state.centre.len() as f64).max(STRUGGLE * (state.iterations as f64).powi(2)), 2.0 * DIFFERENCE_BLUR)
    } else {
        (1.0, 1.5)
    };
    let is_noisy = mixing * state.noise() > options.tolerance && state.noise() > leniency * options.value_error;
    let declared = (DECLARED_REACH * options.value_error + options.tolerance) * state.scale();
    let is_noisy =
        is_noisy || (options.uses_differences() && status == Status::Converged && state.forecast.error > declared);
    if state.is_contradicted() && !matches!(status, Status::Unbounded | Status::Stopped) {
        return Status::Contradicted;
    }
    if is_noisy && state.obstacle == Obstacle::None && matches!(status, Status::Converged | Status::Stalled) {
        state.obstacle = Obstacle::Noise;
        return Status::Stalled;
    }
    status
}

/// What the nonlinear constraints make of a run's `status`, and the error that goes with it. A feasible point may or may
/// not have been seen.
pub fn of_constraints(state: &State, options: &Options, status: Status, is_feasible: bool) -> (Status, Result<()>) {
    let terms = state.terms();
    let above = state.master.bundle.notes.iter().filter(|note| note.is_cut() && note.error < 0.0);
    let worst = (state.is_contradicted() && !state.penalties.is_empty())
        .then(|| above.min_by(|a, b| a.error.total_cmp(&b.error)));
    if let Some(j) = worst.flatten().and_then(|note| note.group.checked_sub(terms)) {
        let message = format!(
            "nonlinear constraint {j} is not convex (set convex=0), or its gradient is wrong: one of its cuts passes above it"
        );
        return (Status::Contradicted, Err(Error::new(ErrorKind::BadOracle, message)));
    }
    let is_local = state.obstacle == Obstacle::Violation && options.convex == 0 && !state.penalties.is_empty();
    if (state.obstacle == Obstacle::Infeasibility || is_local) && !is_feasible {
        let j =
            (terms..state.levels.len()).max_by(|&a, &b| state.levels[a].total_cmp(&state.levels[b])).unwrap_or(terms)
                - terms;
        let miss = state.levels[terms + j] / state.penalties[j];
        let message = if is_local {
            format!(
                "locally infeasible: nonlinear constraint {j} stays {miss:.1e} above 0 at a local minimum of the violation; another start may do better"
            )
        } else {
            format!(
                "infeasible: the cuts prove that no point meets nonlinear constraint {j} and the others; it stays {miss:.1e} above 0"
            )
        };
        return (Status::Stalled, Err(Error::new(ErrorKind::Infeasible, message)));
    }
    (status, Ok(()))
}

/// An estimate of `best` − f*, for a run with this `status`. It is infinite until there is something to go on.
pub fn estimated_gap(state: &State, options: &Options, status: Status, best: f64) -> f64 {
    if !state.has_begun() || matches!(status, Status::Unbounded | Status::NumericalFailure) {
        return f64::INFINITY;
    }
    let (level, steps, decrease) = (state.level(), state.iterations as f64, state.forecast.decrease);
    let gain = state.gain(LATELY.0 + LATELY.1 * steps);
    let gain = if gain > 0.0 { gain } else { state.history.last_gain(level).min(decrease * 100.0) };
    let guess = DECREASES * decrease.max(0.0) + (GAINS + LONG_RUN.0 * (steps / LONG_RUN.1).powi(2).min(1.0)) * gain;
    let has_settled = options.method != "paper" && (status == Status::Converged || state.obstacle == Obstacle::Noise);
    let below_level = if has_settled { guess.min(state.tolerance(options)) } else { guess };
    let estimate = (below_level + state.noise_margin(options) + (best - level).max(0.0)).min(best - state.lower_bound);
    if estimate.is_nan() { f64::INFINITY } else { estimate.max(0.0) }
}
