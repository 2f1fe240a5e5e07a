//! The oracle's answer to one task.

use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::grow;
use crate::linalg::vectors::Gradient;
use crate::methods::exchange::Need;

/// One point and one component at which the solver wants f, its gradient or both.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Task<'a> {
    /// The point.
    pub x: &'a [f64],
    /// Which term of the sum, counted from 0.
    pub component: usize,
    /// What is wanted.
    pub need: Need,
}

/// Where a cut's entries lie in the reply's buffers.
#[derive(Clone, Debug)]
struct Stored {
    level: f64,
    entries: std::ops::Range<usize>,
    /// Where its positions begin, if it is sparse.
    positions: Option<usize>,
}

/// The answer to a [`Task`]. When maximising, read "lower" for "upper" and "lowest" for "highest" here.
///
/// Its buffers are reused, so a run stops allocating once they have grown.
#[derive(Debug, Default)]
pub struct Reply {
    n: usize,
    primal_len: usize,
    /// Store only the nonzeros of a dense gradient, because a sum may have very many components.
    compress: bool,
    /// The factor from the user's values and gradients to those that are stored.
    sign: f64,
    value: Option<f64>,
    undefined: bool,
    /// The cuts are feasibility cuts.
    infeasible: bool,
    /// The run has taken feasibility cuts, and has found a feasible point.
    pub(crate) is_near_edge: bool,
    cutoff: f64,
    gap: f64,
    pub(crate) kinked: bool,
    pub(crate) stop: bool,
    /// The task was carried out. A callback loop leaves those after a stop undone.
    pub(crate) touched: bool,
    cuts: Vec<Stored>,
    entries: Vec<f64>,
    positions: Vec<usize>,
    primal: Vec<f64>,
}

impl Reply {
    /// Forgets the previous answer.
    pub(crate) fn prepare(&mut self, n: usize, primal_len: usize, compress: bool, sign: f64) {
        (self.n, self.primal_len, self.compress, self.sign) = (n, primal_len, compress, sign);
        self.set_limits(f64::INFINITY, 0.0);
        self.is_near_edge = false;
        self.clear();
    }

    /// Forgets the previous answer, and takes the task of `other`.
    pub(crate) fn prepare_like(&mut self, other: &Self) {
        self.prepare(other.n, other.primal_len, other.compress, other.sign);
        self.set_limits(other.cutoff, other.gap);
        self.is_near_edge = other.is_near_edge;
    }

    pub(crate) fn set_limits(&mut self, cutoff: f64, gap: f64) {
        (self.cutoff, self.gap) = (if cutoff.is_nan() { f64::INFINITY } else { cutoff }, gap);
    }

    /// The value of this component above which the step has failed, or ∞. A cut whose level is above it is answer
    /// enough, without a value.
    pub fn cutoff(&self) -> f64 {
        self.sign * self.cutoff
    }

    /// The gap between the value and the highest level that is good enough for this task.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    pub(crate) fn clear(&mut self) {
        (self.value, self.undefined, self.kinked, self.stop, self.touched) = (None, false, false, false, false);
        self.infeasible = false;
        self.cuts.clear();
        self.entries.clear();
        self.positions.clear();
        self.primal.clear();
    }

    /// The number of variables, and the length of the primal vector that each cut carries.
    pub fn sizes(&self) -> (usize, usize) {
        (self.n, self.primal_len)
    }

    /// Gives f(x), or an inexact oracle's upper estimate of it. Without this call, f(x) is the highest level.
    pub fn set_value(&mut self, value: f64) {
        (self.value, self.touched) = (Some(self.sign * value), true);
    }

    /// Gives the cut f(z) ≥ level + gradientᵀ(z − x). An exact oracle gives f(x) as the level.
    ///
    /// `primal` is the vector to be recovered: empty, unless [`crate::Solver::set_components`] gave sizes.
    /// There may be several cuts. A highest cut that is not finite makes the point undefined.
    pub fn add_cut(&mut self, level: f64, gradient: Gradient, primal: &[f64]) -> Result<()> {
        if self.infeasible {
            refuse!(InvalidArgument, "a task that has a feasibility cut cannot have an ordinary cut too");
        }
        self.store(self.sign, level, gradient, primal)
    }

    /// Says that f is infinite here, and that every feasible z has level + gradientᵀ(z − x) ≤ 0, in either sense.
    ///
    /// `level` must be above 0, except that late in a run with such cuts, 0 makes the point undefined: on the edge, an
    /// LP solver may find a scenario infeasible by nothing. `ray` takes the place of the primal vector.
    pub fn add_feasibility_cut(&mut self, level: f64, gradient: Gradient, ray: &[f64]) -> Result<()> {
        if !(level.is_finite() && all_finite(gradient.entries()) && all_finite(ray)) {
            refuse!(InvalidArgument, "a feasibility cut must be finite");
        }
        if level == 0.0 && self.is_near_edge && self.cuts.is_empty() {
            self.set_undefined();
            return Ok(());
        }
        if level <= 0.0 {
            refuse!(
                InvalidArgument,
                "a feasibility cut must exclude its own point, but its level is {level}, which is not above 0"
            );
        }
        if !(self.infeasible || self.cuts.is_empty()) {
            refuse!(InvalidArgument, "a task that has an ordinary cut cannot have a feasibility cut too");
        }
        self.store(1.0, level, gradient, ray).map(|()| self.infeasible = true)
    }

    pub(crate) fn is_infeasible(&self) -> bool {
        self.infeasible && !self.undefined
    }

    fn store(&mut self, sign: f64, level: f64, gradient: Gradient, primal: &[f64]) -> Result<()> {
        let n = self.n;
        if primal.len() != self.primal_len {
            refuse!(
                InvalidArgument,
                "a cut's primal vector must have {} entries, not {}",
                self.primal_len,
                primal.len()
            );
        }
        let sparse = self.make_room_for(gradient)?;
        let (first, positions) = (self.entries.len(), sparse.then_some(self.positions.len()));
        match gradient {
            Gradient::Dense(entries) if sparse => {
                self.positions.extend((0..n).filter(|&i| entries[i] != 0.0));
                self.entries.extend(entries.iter().filter(|&&entry| entry != 0.0));
            }
            Gradient::Dense(entries) => self.entries.extend_from_slice(entries),
            Gradient::Sparse(positions, entries) => {
                self.positions.extend_from_slice(positions);
                self.entries.extend_from_slice(entries);
            }
        }
        if sign < 0.0 {
            self.entries[first..].iter_mut().for_each(|entry| *entry = -*entry);
        }
        self.primal.extend_from_slice(primal);
        self.cuts.push(Stored { level: sign * level, entries: first..self.entries.len(), positions });
        self.touched = true;
        Ok(())
    }

    /// Checks a gradient, and makes sure of the memory for a cut with it. Returns whether it is stored sparsely.
    pub(crate) fn make_room_for(&mut self, gradient: Gradient) -> Result<bool> {
        let n = self.n;
        let count = match gradient {
            Gradient::Dense(entries) if entries.len() != n => {
                refuse!(InvalidArgument, "a dense gradient must have n = {n} entries, not {}", entries.len())
            }
            Gradient::Sparse(positions, entries) if positions.len() != entries.len() => {
                refuse!(
                    InvalidArgument,
                    "a sparse gradient has {} positions but {} entries",
                    positions.len(),
                    entries.len()
                )
            }
            Gradient::Sparse(positions, _) => match positions.iter().find(|&&i| i >= n) {
                Some(i) => {
                    refuse!(InvalidArgument, "a sparse gradient has the position {i}, which is not below n = {n}")
                }
                None => positions.len(),
            },
            Gradient::Dense(entries) if self.compress => entries.iter().filter(|&&entry| entry != 0.0).count(),
            Gradient::Dense(_) => n,
        };
        let sparse = matches!(gradient, Gradient::Sparse(..)) || 2 * count < n;
        grow(&mut self.entries, if sparse { count } else { n })?;
        grow(&mut self.positions, if sparse { count } else { 0 })?;
        grow(&mut self.primal, self.primal_len)?;
        grow(&mut self.cuts, 1)?;
        Ok(sparse)
    }

    /// Says that f is undefined at this point. The solver backs off.
    pub fn set_undefined(&mut self) {
        (self.undefined, self.touched) = (true, true);
    }

    /// Answers a task that asks whether f is differentiable. Without this call, it is taken to be.
    pub fn set_differentiable(&mut self, differentiable: bool) {
        (self.kinked, self.touched) = (!differentiable, true);
    }

    /// Ends the run once this answer has been used. Later tasks of the batch may be left unanswered.
    pub fn request_stop(&mut self) {
        (self.stop, self.touched) = (true, true);
    }

    /// What `need` asks for and the reply lacks, if anything.
    pub(crate) fn missing(&self, need: Need) -> Option<&'static str> {
        match () {
            () if self.undefined => None,
            () if need.value && self.value.is_none() && self.cuts.is_empty() => Some("a value"),
            () if need.gradient && self.cuts.is_empty() && self.value.is_none_or(f64::is_finite) => Some("a gradient"),
            () => None,
        }
    }

    pub(crate) fn cut_count(&self) -> usize {
        self.cuts.len()
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.entries.len()
    }

    /// [`Self::upper`] in the user's sense.
    pub(crate) fn given_value(&self) -> f64 {
        self.sign * self.upper()
    }

    /// Whether the value is an upper estimate above every cut.
    pub(crate) fn is_inexact(&self) -> bool {
        self.value
            .zip(self.cuts.get(self.main_cut()))
            .is_some_and(|(value, cut)| value.is_finite() && value > cut.level)
    }

    /// The first of the highest cuts.
    pub(crate) fn main_cut(&self) -> usize {
        (1..self.cuts.len()).fold(0, |best, k| if self.cuts[k].level > self.cuts[best].level { k } else { best })
    }

    /// f or its upper estimate, which may be infinite. NaN if it is undefined.
    pub(crate) fn upper(&self) -> f64 {
        let level = self.cuts.get(self.main_cut()).map(|cut| cut.level);
        match (self.value, level) {
            _ if self.undefined => f64::NAN,
            _ if self.infeasible => f64::INFINITY,
            (Some(value), Some(level)) if level > value => level,
            _ => self.value.or(level).unwrap_or(f64::NAN),
        }
    }

    /// Cut `k`: its level, which is NaN if it is unusable, its gradient and its primal vector.
    pub(crate) fn cut(&self, k: usize) -> (f64, Gradient<'_>, &[f64]) {
        let Some(cut) = self.cuts.get(k).filter(|_| !self.undefined) else {
            return (f64::NAN, Gradient::Sparse(&[], &[]), &[]);
        };
        let (entries, primal) =
            (&self.entries[cut.entries.clone()], &self.primal[k * self.primal_len..][..self.primal_len]);
        let gradient = match cut.positions {
            None => Gradient::Dense(entries),
            Some(first) => Gradient::Sparse(&self.positions[first..][..entries.len()], entries),
        };
        (if all_finite(primal) { cut.level } else { f64::NAN }, gradient, primal)
    }
}
