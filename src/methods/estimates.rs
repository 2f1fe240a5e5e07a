//! What the model knows of each group at a point.

use super::state::State;
use crate::error::Result;
use crate::linalg::storage::filled;

#[derive(Debug)]
pub struct Estimates {
    /// Each group's highest cut, and that cut's value. Both are empty for a single group.
    pub columns: Vec<usize>,
    pub levels: Vec<f64>,
    step: Vec<f64>,
}

impl Estimates {
    pub fn new(n: usize, groups: usize) -> Result<Self> {
        let (n, groups) = if groups > 1 { (n, groups) } else { (0, 0) };
        Ok(Self { columns: filled(groups, 0)?, levels: filled(groups, 0.0)?, step: filled(n, 0.0)? })
    }

    /// A group without cuts gets the level −∞.
    pub fn make(&mut self, state: &State, x: &[f64]) {
        let bundle = &state.master.bundle;
        self.step.iter_mut().zip(x.iter().zip(&state.centre)).for_each(|(step, (to, from))| *step = to - from);
        self.levels.fill(f64::NEG_INFINITY);
        for j in bundle.cuts().filter(|_| !self.step.is_empty()) {
            let note = &bundle.notes[j];
            let level = state.levels[note.group] - note.error.max(0.0) + bundle.gradients.get(j).dot(&self.step);
            if level > self.levels[note.group] {
                (self.columns[note.group], self.levels[note.group]) = (j, level);
            }
        }
    }
}
