//! Cuts as the user reads and gives them.

use super::Problem;
use super::region::NO_BOUND;
use crate::error::{Result, refuse};
use crate::linalg::kernels::{all_finite, largest};
use crate::linalg::storage::{collected, copied, grow, reserved};
use crate::linalg::vectors::Gradient;

/// The affine function `constant + Σₖ gradient[k] · z[indices[k]]`, in the user's sense and units.
///
/// The sum of the `components` is at least that for every z, or at most that when maximising. The known linear term is
/// no part of it. For a feasibility cut, the function is at most 0 at every feasible z.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cut {
    /// Counted from 0. A feasibility cut has one. If that is a nonlinear constraint, the function lies below it.
    pub components: Vec<usize>,
    /// The function's value at 0.
    pub constant: f64,
    /// The positions of the gradient's entries. Entries at the same position add up.
    pub indices: Vec<usize>,
    /// The entries.
    pub gradient: Vec<f64>,
    /// The components' primal vectors one after another, or a feasibility cut's ray.
    pub primal: Vec<f64>,
    /// The multiplier in the latest master problem. If given cuts do not all fit, those with weight come first.
    pub weight: f64,
    /// Whether it is a feasibility cut.
    pub is_feasibility: bool,
}

impl Cut {
    pub(crate) fn slopes(&self) -> Gradient<'_> {
        Gradient::Sparse(&self.indices, &self.gradient)
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            components: copied(&self.components)?,
            indices: copied(&self.indices)?,
            gradient: copied(&self.gradient)?,
            primal: copied(&self.primal)?,
            ..*self
        })
    }

    /// Whether a run on the `problem` keeps it as a linear constraint, and not in a model.
    pub(crate) fn is_row(&self, problem: &Problem) -> bool {
        self.is_feasibility && self.components.first().is_some_and(|&k| k < problem.terms())
    }

    /// Refuses it, as cut `number`, unless it suits the `problem` of a run.
    pub(crate) fn check(&self, number: usize, problem: &Problem) -> Result<()> {
        let (n, all, mut components) = (problem.region.n, problem.components, copied(&self.components)?);
        components.sort_unstable();
        let Some(&last) = components.last() else { refuse!(InvalidArgument, "cut {number} has no component") };
        if last >= all {
            refuse!(InvalidArgument, "cut {number} is on component {last}, but there are {all}, counted from 0");
        }
        if let Some(pair) = components.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(InvalidArgument, "cut {number} names component {} twice", pair[0]);
        }
        if components.len() > 1 && (self.is_feasibility || last >= problem.terms()) {
            refuse!(InvalidArgument, "cut {number} is on a constraint, so it must have exactly one component");
        }
        let (positions, entries) = (self.indices.len(), self.gradient.len());
        if positions != entries {
            refuse!(InvalidArgument, "the gradient of cut {number} has {positions} positions but {entries} entries");
        }
        if let Some(i) = self.indices.iter().find(|&&i| i >= n) {
            refuse!(InvalidArgument, "the gradient of cut {number} has the position {i}, which is not below n = {n}");
        }
        let (wanted, given) = (components.iter().map(|&k| problem.given_primal(k)).sum::<usize>(), self.primal.len());
        if given != wanted {
            refuse!(InvalidArgument, "the primal vector of cut {number} must have {wanted} entries, not {given}");
        }
        let parts = [
            ("weight", std::slice::from_ref(&self.weight)),
            ("constant", &[self.constant][..]),
            ("gradient", &self.gradient),
            ("primal", &self.primal),
        ];
        if let Some((name, _)) = parts.iter().find(|(_, numbers)| !all_finite(numbers)) {
            refuse!(InvalidArgument, "the {name} of cut {number} is not finite");
        }
        if self.is_row(problem) && self.constant.abs().max(largest(&self.gradient)) >= 0.5 * NO_BOUND {
            refuse!(InvalidArgument, "feasibility cut {number} has terms beyond {NO_BOUND:e}; scale it down");
        }
        Ok(())
    }
}

/// Lists of any lengths, one after another. List k runs from `starts[k]` up to `starts[k + 1]`.
#[derive(Debug, Default)]
pub struct Ragged<T> {
    pub starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy> Ragged<T> {
    fn of(cuts: &[Cut], list: impl Fn(&Cut) -> &[T]) -> Result<Self> {
        let (mut starts, mut items) = (reserved(cuts.len() + 1)?, Vec::new());
        starts.push(0);
        for cut in cuts {
            grow(&mut items, list(cut).len())?;
            items.extend_from_slice(list(cut));
            starts.push(items.len());
        }
        Ok(Self { starts, items })
    }

    fn holds(&self, count: usize) -> bool {
        let starts = &self.starts;
        starts.len() == count + 1 && starts[0] == 0 && starts.is_sorted() && starts[count] == self.items.len()
    }

    fn get(&self, k: usize) -> Result<Vec<T>> {
        copied(&self.items[self.starts[k]..self.starts[k + 1]])
    }
}

/// Cuts in a few flat arrays, as the C API and checkpoints pass them.
#[derive(Debug, Default)]
pub struct Table {
    pub constants: Vec<f64>,
    pub weights: Vec<f64>,
    pub is_feasibility: Vec<bool>,
    pub components: Ragged<usize>,
    pub indices: Ragged<usize>,
    /// One for each of the indices.
    pub entries: Vec<f64>,
    pub primal: Ragged<f64>,
}

impl Table {
    pub fn of(cuts: &[Cut]) -> Result<Self> {
        Ok(Self {
            constants: collected(cuts.iter().map(|cut| cut.constant))?,
            weights: collected(cuts.iter().map(|cut| cut.weight))?,
            is_feasibility: collected(cuts.iter().map(|cut| cut.is_feasibility))?,
            components: Ragged::of(cuts, |cut| &cut.components)?,
            indices: Ragged::of(cuts, |cut| &cut.indices)?,
            entries: Ragged::of(cuts, |cut| &cut.gradient)?.items,
            primal: Ragged::of(cuts, |cut| &cut.primal)?,
        })
    }

    pub fn is_consistent(&self) -> bool {
        let count = self.constants.len();
        [self.weights.len(), self.is_feasibility.len()] == [count; 2]
            && self.components.holds(count)
            && self.indices.holds(count)
            && self.primal.holds(count)
            && self.entries.len() == self.indices.items.len()
    }

    /// The cuts of a table that is consistent.
    pub fn cuts(&self) -> Result<Vec<Cut>> {
        let mut cuts = reserved(self.constants.len())?;
        for (k, ends) in self.indices.starts.windows(2).enumerate() {
            cuts.push(Cut {
                components: self.components.get(k)?,
                constant: self.constants[k],
                indices: self.indices.get(k)?,
                gradient: copied(&self.entries[ends[0]..ends[1]])?,
                primal: self.primal.get(k)?,
                weight: self.weights[k],
                is_feasibility: self.is_feasibility[k],
            });
        }
        Ok(cuts)
    }
}
