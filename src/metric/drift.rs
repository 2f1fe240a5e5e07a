//! Finds the variables that keep moving one way while the rest only jitter.
//!
//! Among more kinks than the model can hold, the steps shrink until the variables on those kinks are at rest. A few
//! others may still have far to go, along a valley whose slope is too slight to show in f. It shows in their steps.

use crate::error::Result;
use crate::linalg::storage::filled;

/// The record reaches back about this many moves.
const MEMORY: f64 = 40.0;
/// It ranks the variables after this many moves, and changes their scales after that many.
const TELLING_MOVES: u64 = 20;
const STRETCHING_MOVES: u64 = 60;
/// It also needs this many variables that move, whose mean coherence is below that. Otherwise all are under way.
pub const CROWD: usize = 100;
const UNDER_WAY: f64 = 0.5;
/// Scales are stretched only while it is below this. In a run that crawls, most variables lag for a while.
const JITTER: f64 = 0.25;
/// A variable drifts if its coherence exceeds the mean by this.
const MARGIN: f64 = 0.15;
/// The logarithm of its scale then grows by this in each move, for each unit of excess, and by at most that at once.
const STRETCH: (f64, f64) = (0.2, 3.0);
/// The size of a move is the median of this many of its entries.
const SAMPLE: usize = 127;

#[derive(Debug)]
pub struct Drift {
    /// The sum of each variable's recent moves, and of their sizes. The ratio is its *coherence*.
    net: Vec<f64>,
    way: Vec<f64>,
    /// The mean coherence in the latest move, or 1 if too few variables took part.
    usual: f64,
    /// The moves in all, and since the last stretch.
    moves: u64,
    fresh_moves: u64,
    stretches: Vec<f64>,
}

crate::records::persist!(Drift: net, way, usual, moves, fresh_moves);

impl Drift {
    /// A record for `n` variables. One for none sees nothing.
    pub fn new(n: usize) -> Result<Self> {
        let (net, way, stretches) = (filled(n, 0.0)?, filled(n, 0.0)?, filled(n, 1.0)?);
        Ok(Self { net, way, usual: 1.0, moves: 0, fresh_moves: 0, stretches })
    }

    /// Records a move of the centre.
    pub fn follow(&mut self, step: &[f64]) {
        let Some(size) = typical_entry(&step[..self.net.len()]) else { return };
        let (kept, inverse, mut total, mut moving) = (1.0 - MEMORY.recip(), size.recip(), 0.0, 0);
        for ((net, way), &step) in self.net.iter_mut().zip(&mut self.way).zip(step) {
            // A variable that a bound has come to hold loses its coherence.
            *net = kept * *net + inverse * step;
            *way = if step == 0.0 { *way } else { kept * *way + inverse * step.abs() };
            total += if step == 0.0 { 0.0 } else { coherence(*net, *way) };
            moving += usize::from(step != 0.0);
        }
        self.usual = if moving >= CROWD { total / moving as f64 } else { 1.0 };
        (self.moves, self.fresh_moves) = (self.moves + 1, self.fresh_moves + 1);
    }

    /// By how much variable `i` is more coherent than jitter explains.
    pub fn excess(&self, i: usize) -> f64 {
        coherence(self.net[i], self.way[i]) - self.usual - MARGIN
    }

    /// Whether enough variables jitter for the others to stand out.
    pub fn is_telling(&self) -> bool {
        self.moves >= TELLING_MOVES && self.usual < UNDER_WAY
    }

    /// The factors that the moves since the last call have earned each variable's scale, if there are any.
    pub fn stretches(&mut self) -> Option<&[f64]> {
        let rate = STRETCH.0 * std::mem::take(&mut self.fresh_moves) as f64;
        if self.moves < STRETCHING_MOVES || self.usual > JITTER {
            return None;
        }
        for i in 0..self.stretches.len() {
            let excess = self.excess(i);
            self.stretches[i] = if excess > 0.0 { (rate * excess).min(STRETCH.1).exp() } else { 1.0 };
        }
        self.stretches.iter().any(|&stretch| stretch > 1.0).then_some(&self.stretches)
    }
}

fn coherence(net: f64, way: f64) -> f64 {
    net.abs() / (way + f64::MIN_POSITIVE)
}

/// The median size of some entries that are not zero. Unlike a mean, it ignores a few that have been stretched.
fn typical_entry(step: &[f64]) -> Option<f64> {
    let (mut sample, mut count) = ([0.0; SAMPLE], 0);
    let parts = step.chunks(step.len().div_ceil(SAMPLE).max(1));
    for entry in parts.filter_map(|part| part.iter().find(|entry| entry.abs() > 1e-200)) {
        (sample[count], count) = (entry.abs(), count + 1);
    }
    (count > 0).then(|| *sample[..count].select_nth_unstable_by(count / 2, f64::total_cmp).1)
}
