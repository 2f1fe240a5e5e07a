//! The description of a problem, apart from its oracle.

pub mod cuts;
pub mod differences;
pub mod digits;
pub mod feasibility;
pub mod region;
pub mod variables;

use crate::error::{Result, refuse};
use crate::linalg::storage::{copied, grow, reserved};
use crate::problem::region::Region;
use std::ops::Range;

#[derive(Debug, Default)]
pub struct Problem {
    pub region: Region,
    /// K, where f = f₁ + … + f_K. In a run, the nonlinear constraints count as further components.
    pub components: usize,
    /// Where each component's primal vector begins in the whole one, and where the last ends. Empty if none.
    pub primal_starts: Vec<usize>,
    /// In a run: the components in the order in which they are grouped. Empty for their own order.
    pub order: Vec<usize>,
    /// c, where cᵀx is a known term of f. Empty if there is none.
    pub linear: Vec<f64>,
    /// A weight for each nonlinear constraint, with which a run begins or goes on from a checkpoint.
    pub penalties: Vec<f64>,
    /// In a run: the primal vectors of the feasibility cuts, one after another.
    pub rays: Vec<f64>,
}

impl Problem {
    pub fn new(n: usize) -> Self {
        Self { region: Region::new(n), components: 1, ..Self::default() }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            region: self.region.try_clone()?,
            components: self.components,
            primal_starts: copied(&self.primal_starts)?,
            order: copied(&self.order)?,
            linear: copied(&self.linear)?,
            penalties: copied(&self.penalties)?,
            rays: copied(&self.rays)?,
        })
    }

    pub fn is_consistent(&self) -> bool {
        let starts = &self.primal_starts;
        let is_permutation = |mut order: Vec<usize>| {
            order.sort_unstable();
            order.into_iter().eq(0..self.components)
        };
        (self.order.is_empty() || copied(&self.order).is_ok_and(is_permutation))
            && [0, self.region.n].contains(&self.linear.len())
            && self.region.is_consistent()
            && self.components > 0
            && (starts.is_empty() || (starts.len() - 1 == self.components && starts.is_sorted()))
            && self.penalties.iter().all(|&weight| weight > 0.0)
    }

    /// Whether this could be the problem of a run with so many `groups`.
    pub fn suits_a_run(&self, groups: usize) -> bool {
        self.is_consistent()
            && (self.penalties.len() + 1..=self.components).contains(&groups)
            && (self.terms()..self.components)
                .all(|k| self.primal_range(k).len() == 1 && self.order.get(k).is_none_or(|&place| place == k))
            && self.has_consistent_feasibility_cuts()
    }

    /// The problem as a run sees it. A cut on a nonlinear constraint has a primal vector of one entry.
    pub fn for_run(&self) -> Result<Self> {
        let (mut problem, count) = (self.try_clone()?, self.penalties.len());
        if count > 0 {
            grow(&mut problem.primal_starts, self.components + count + 1)?;
            problem.primal_starts.resize(self.components + 1, 0);
            problem.primal_starts.extend((1..=count).map(|k| self.primal_len() + k));
            problem.components += count;
        }
        Ok(problem)
    }

    /// In a run: how many components are terms of f, and how long the primal vector is that one's oracle gives.
    pub fn terms(&self) -> usize {
        self.components - self.penalties.len()
    }

    pub fn given_primal(&self, component: usize) -> usize {
        if component < self.terms() { self.primal_range(component).len() } else { 0 }
    }

    /// In a run: the length of the primal vector to be recovered.
    pub fn recovered(&self) -> usize {
        self.primal_len() - self.penalties.len()
    }

    pub fn set_components(&mut self, count: usize, primal_sizes: Option<&[usize]>) -> Result<()> {
        if count == 0 || count > u32::MAX as usize {
            refuse!(InvalidArgument, "the number of components must be from 1 to {}, not {count}", u32::MAX);
        }
        let mut starts = Vec::new();
        if let Some(sizes) = primal_sizes {
            if sizes.len() != count {
                refuse!(InvalidArgument, "{} primal sizes were given for {count} components", sizes.len());
            }
            starts = reserved(count + 1)?;
            starts.push(0usize);
            sizes.iter().enumerate().for_each(|(k, size)| starts.push(starts[k].saturating_add(*size)));
            if starts[count] > isize::MAX as usize / 8 {
                refuse!(OutOfMemory, "the primal sizes add up to more than can be allocated");
            }
        }
        (self.components, self.primal_starts) = (count, starts);
        self.order.clear();
        Ok(())
    }

    pub fn set_linear(&mut self, linear: Option<&[f64]>) -> Result<()> {
        let (linear, n) = (linear.unwrap_or_default(), self.region.n);
        if !(linear.is_empty() || linear.len() == n) {
            refuse!(InvalidArgument, "the linear term has {} entries, but n is {n}", linear.len());
        }
        if let Some(i) = linear.iter().position(|entry| !entry.is_finite()) {
            refuse!(InvalidArgument, "the linear term must be finite, but its entry {i} is {}", linear[i]);
        }
        self.linear = copied(if linear.iter().all(|&entry| entry == 0.0) { &[] } else { linear })?;
        Ok(())
    }

    /// The components of one of `groups` groups: neighbours in `order`. Each nonlinear constraint is a group.
    pub fn members(&self, group: usize, groups: usize) -> impl Iterator<Item = usize> + Clone {
        let (terms, shared) = (self.terms(), groups - self.penalties.len());
        let first = |group: usize| {
            (group.min(shared) as u128 * terms as u128 / shared as u128) as usize + group.saturating_sub(shared)
        };
        (first(group)..first(group + 1)).map(|place| self.order.get(place).copied().unwrap_or(place))
    }

    /// Where a component's primal vector lies in the whole one.
    pub fn primal_range(&self, component: usize) -> Range<usize> {
        if self.primal_starts.is_empty() {
            0..0
        } else {
            self.primal_starts[component]..self.primal_starts[component + 1]
        }
    }

    pub fn primal_len(&self) -> usize {
        self.primal_starts.last().copied().unwrap_or(0)
    }

    /// The most that the primal vectors of one of `groups` groups take, one after another.
    pub fn widest_primal(&self, groups: usize) -> usize {
        let width =
            |group: usize| self.members(group, groups).map(|component| self.primal_range(component).len()).sum();
        (0..if self.primal_starts.is_empty() { 0 } else { groups }).map(width).max().unwrap_or(0)
    }
}
