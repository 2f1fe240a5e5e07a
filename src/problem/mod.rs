//! The description of a problem, apart from its oracle.

pub mod differences;
pub mod digits;
pub mod region;

use crate::error::{Result, refuse};
use crate::linalg::storage::{copied, reserved};
use crate::problem::region::Region;
use std::ops::Range;

#[derive(Debug)]
pub struct Problem {
    pub region: Region,
    /// K, where f = f₁ + … + f_K.
    pub components: usize,
    /// Where each component's primal vector begins in the whole one, and where the last ends. Empty if none.
    pub primal_starts: Vec<usize>,
    /// In a run: the components in the order in which they are grouped. Empty for their own order.
    pub order: Vec<usize>,
    /// c, where cᵀx is a known term of f. Empty if there is none.
    pub linear: Vec<f64>,
}

impl Problem {
    pub fn new(n: usize) -> Self {
        Self { region: Region::new(n), components: 1, primal_starts: Vec::new(), order: Vec::new(), linear: Vec::new() }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            region: self.region.try_clone()?,
            components: self.components,
            primal_starts: copied(&self.primal_starts)?,
            order: copied(&self.order)?,
            linear: copied(&self.linear)?,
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

    /// The components of one of `groups` groups: neighbours in `order`.
    pub fn members(&self, group: usize, groups: usize) -> impl Iterator<Item = usize> + Clone {
        let first = |group: usize| (group as u128 * self.components as u128 / groups as u128) as usize;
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
