//! Learns a scale for each coordinate.
//!
//! In a good metric, every coordinate has about the same share of the aggregate gradient (which is the
//! step) as of the change in gradient that the step provokes. A coordinate that moves much and reacts little
//! is too stiff, and one that reacts much and moves little is too loose.

use super::kernels::kernel;
use super::storage::filled;
use crate::error::Result;
use crate::knob;

#[derive(Debug)]
pub struct Balance {
    /// Each coordinate's share of the squared steps, summed over recent steps.
    motion: Vec<f64>,
    /// The same for the changes in gradient.
    reaction: Vec<f64>,
    steps: usize,
}

crate::persist::persist!(Balance: motion, reaction, steps);

impl Balance {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { motion: filled(n, 0.0)?, reaction: filled(n, 0.0)?, steps: 0 })
    }

    /// Records the images of an aggregate and an innovation, given with their lengths.
    pub fn observe(&mut self, (p, p_length): (&[f64], f64), (y, y_length): (&[f64], f64)) {
        add_squares(p, p_length.recip(), &mut self.motion);
        add_squares(y, y_length.recip(), &mut self.reaction);
        self.steps += 1;
    }

    /// When a verdict is due and some coordinate is out of balance, writes the factors that mend it.
    /// `alone` says that the scales are the whole metric.
    pub fn verdict(&mut self, alone: bool, factors: &mut [f64]) -> bool {
        let _ = alone;
        if (self.steps as f64) < knob!(EVERY, 10.) {
            return false;
        }
        self.steps = 0;
        let (stiff, loose) = (knob!(A1, 1.7).exp(), (-knob!(A2, 2.8)).exp());
        let (gain, largest, memory) = (knob!(ETA, 0.5), knob!(CLIP, 2.).exp(), knob!(FORGET, 0.5));
        let mut changed = false;
        for ((motion, reaction), factor) in self.motion.iter_mut().zip(&mut self.reaction).zip(factors) {
            let ratio = (*motion + NEGLIGIBLE) / (*reaction + NEGLIGIBLE);
            let excess = ratio / ratio.clamp(loose, stiff);
            *factor = if excess == 1.0 { 1.0 } else { excess.powf(gain).clamp(largest.recip(), largest) };
            changed |= excess != 1.0;
            *motion *= memory / (*factor * *factor);
            *reaction *= memory * *factor * *factor;
        }
        changed
    }
}

/// A share this small is rounding error.
const NEGLIGIBLE: f64 = 1e-30;

kernel! {
    /// sumsᵢ += (scale · xᵢ)².
    fn add_squares<'a, S>(_simd, x: &'a [f64], scale: f64, sums: &'a mut [f64]) {
        sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += (scale * x) * (scale * x));
    }
}
