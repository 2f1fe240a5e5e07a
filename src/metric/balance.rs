//! Learns a scale for each coordinate.
//!
//! In a good metric, every coordinate has about the same share of the aggregate gradient (which is the
//! step) as of the change in gradient that the step provokes. A coordinate that moves much and reacts little
//! is too stiff, and one that reacts much and moves little is too loose.

use crate::error::Result;
use crate::linalg::kernels::{kernel, norm};
use crate::linalg::storage::filled;

/// Steps between verdicts. Each change of scales costs a new Gram matrix.
const STEPS: usize = 10;
/// Motion over reaction may lie between these by chance, or because the ravine is oblique; no change then.
const LOOSE: f64 = 0.05;
const STIFF: f64 = 4.5;
/// The largest change of a scale in one verdict.
const LARGEST_FACTOR: f64 = 7.4;
/// The share of the record that outlasts a verdict.
const MEMORY: f64 = 0.5;
/// A share this small is rounding error.
const NEGLIGIBLE: f64 = 1e-30;

#[derive(Debug)]
pub struct Balance {
    /// Each coordinate's share of the squared steps, summed over recent steps.
    motion: Vec<f64>,
    /// The same for the changes in gradient.
    reaction: Vec<f64>,
    steps: usize,
    factors: Vec<f64>,
}

crate::records::persist!(Balance: motion, reaction, steps);

impl Balance {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { motion: filled(n, 0.0)?, reaction: filled(n, 0.0)?, steps: 0, factors: filled(n, 0.0)? })
    }

    /// Records the images of an aggregate and an innovation.
    pub fn observe(&mut self, p: &[f64], y: &[f64]) {
        add_squares(p, norm(p).max(f64::MIN_POSITIVE).recip(), &mut self.motion);
        add_squares(y, norm(y).max(f64::MIN_POSITIVE).recip(), &mut self.reaction);
        self.steps += 1;
    }

    pub fn clear(&mut self) {
        (0..self.motion.len()).for_each(|i| self.forget(i));
    }

    /// Discards the record of a variable that a bound holds: it neither moves nor reacts.
    pub fn forget(&mut self, i: usize) {
        (self.motion[i], self.reaction[i]) = (0.0, 0.0);
    }

    /// Whether it is time for a verdict, if there are to be at least so many steps between them.
    pub fn is_due(&self, spacing: usize) -> bool {
        self.steps >= STEPS.max(spacing)
    }

    /// If some coordinate is out of balance or has one of these `stretches`, the factors that mend it.
    pub fn verdict(&mut self, stretches: Option<&[f64]>) -> Option<&[f64]> {
        self.steps = 0;
        let (mut changed, mut stretches) = (stretches.is_some(), stretches.unwrap_or_default().iter());
        for ((motion, reaction), factor) in self.motion.iter_mut().zip(&mut self.reaction).zip(&mut self.factors) {
            let ratio = (*motion + NEGLIGIBLE) / (*reaction + NEGLIGIBLE);
            let excess = ratio / ratio.clamp(LOOSE, STIFF);
            *factor = excess.sqrt().clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR) * stretches.next().unwrap_or(&1.0);
            changed |= excess != 1.0;
            *motion *= MEMORY / (*factor * *factor);
            *reaction *= MEMORY * *factor * *factor;
        }
        changed.then_some(&self.factors)
    }
}

kernel! {
    /// sumsᵢ += (scale · xᵢ)².
    fn add_squares<'a, S>(_simd, x: &'a [f64], scale: f64, sums: &'a mut [f64]) {
        sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += (scale * x) * (scale * x));
    }
}
