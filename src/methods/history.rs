//! How f has fallen over the later part of a run, in constant memory.

use crate::error::Result;
use crate::linalg::storage::{copied, reserved};

/// An entry is made once the run has grown by one part in this many.
const SPACING: u64 = 64;
/// The entries reach back to the first twentieth of the run.
const ENTRIES: usize = 200;

#[derive(Debug, Default)]
pub struct History {
    pub iterations: Vec<u64>,
    pub levels: Vec<f64>,
}

impl History {
    pub fn new() -> Result<Self> {
        Ok(Self { iterations: reserved(ENTRIES)?, levels: reserved(ENTRIES)? })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { iterations: copied(&self.iterations)?, levels: copied(&self.levels)? })
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.iterations.clone_from(&other.iterations);
        self.levels.clone_from(&other.levels);
    }

    pub fn is_consistent(&self) -> bool {
        self.iterations.len() == self.levels.len()
    }

    pub fn record(&mut self, iteration: u64, level: f64) {
        if self.iterations.last().is_some_and(|&last| iteration <= last + last / SPACING) {
            return;
        }
        if self.levels.len() >= ENTRIES {
            self.iterations.remove(0);
            self.levels.remove(0);
        }
        self.iterations.push(iteration);
        self.levels.push(level);
    }

    /// How far f has fallen to `level` since the latest entry that was higher.
    pub fn last_gain(&self, level: f64) -> f64 {
        self.levels.iter().rfind(|&&then| then > level).map_or(f64::INFINITY, |then| then - level)
    }

    /// How far f has fallen to `level` since the latest entry that is at least `steps` before `iteration`.
    pub fn gain(&self, iteration: u64, steps: f64, level: f64) -> Option<f64> {
        let latest = iteration.checked_sub(steps.ceil() as u64)?;
        let older = self.iterations.partition_point(|&then| then <= latest);
        older.checked_sub(1).map(|k| self.levels[k] - level)
    }
}
