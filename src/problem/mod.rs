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
}

impl Problem {
    pub fn new(n: usize) -> Self {
        Self { region: Region::new(n), components: 1, primal_starts: Vec::new() }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            region: self.region.try_clone()?,
            components: self.components,
            primal_starts: copied(&self.primal_starts)?,
        })
    }

    pub fn is_consistent(&self) -> bool {
        let starts = &self.primal_starts;
        self.region.is_consistent()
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
        Ok(())
    }

    /// The components of one of `groups` groups of neighbours.
    pub fn members(&self, group: usize, groups: usize) -> Range<usize> {
        let first = |group: usize| (group as u128 * self.components as u128 / groups as u128) as usize;
        first(group)..first(group + 1)
    }

    /// Where the primal vectors of these components lie in the whole one.
    pub fn primal_range(&self, components: Range<usize>) -> Range<usize> {
        if self.primal_starts.is_empty() {
            0..0
        } else {
            self.primal_starts[components.start]..self.primal_starts[components.end]
        }
    }

    pub fn primal_len(&self) -> usize {
        self.primal_range(0..self.components).len()
    }

    pub fn widest_primal(&self, groups: usize) -> usize {
        let groups_with_primal = if self.primal_starts.is_empty() { 0 } else { groups };
        (0..groups_with_primal).map(|group| self.primal_range(self.members(group, groups)).len()).max().unwrap_or(0)
    }
}
