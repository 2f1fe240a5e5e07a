//! Turns a method's request into tasks for the host, and their replies into values and cuts.

pub mod batch;
mod collector;
pub mod dispatch;
pub mod portions;
mod reply;

pub use reply::{Reply, Task};

use crate::methods::exchange::Need;

/// The tasks of a batch: each point with each component in turn, or a portion of the components at one point.
#[derive(Clone, Copy, Debug)]
pub struct Tasks<'a> {
    pub(crate) points: &'a [f64],
    pub(crate) n: usize,
    pub(crate) components: usize,
    /// The components of a portion, or nothing.
    pub(crate) portion: &'a [usize],
    pub(crate) need: Need,
}

impl<'a> Tasks<'a> {
    pub(crate) const NONE: Self = Self { points: &[], n: 1, components: 1, portion: &[], need: Need::NOTHING };

    /// How many tasks there are.
    pub fn len(&self) -> usize {
        if self.portion.is_empty() { self.points.len() / self.n * self.components } else { self.portion.len() }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// The distinct points, one after another. Task i is at point i / K, for K components.
    pub fn points(&self) -> &'a [f64] {
        self.points
    }

    /// What every task asks for.
    pub fn need(&self) -> Need {
        self.need
    }

    /// Task number `index`, if there is one.
    pub fn get(&self, index: usize) -> Option<Task<'a>> {
        let x = self.points.chunks_exact(self.n).nth(index / self.components)?;
        Some(Task {
            x,
            component: if self.portion.is_empty() { index % self.components } else { *self.portion.get(index)? },
            need: self.need,
        })
    }

    /// The tasks in order.
    pub fn iter(&self) -> impl Iterator<Item = Task<'a>> + use<'a> {
        let tasks = *self;
        (0..self.len()).filter_map(move |index| tasks.get(index))
    }
}
