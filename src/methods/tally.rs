//! The best point seen, and the counts.

use crate::error::Result;
use crate::linalg::storage::{copied, filled};

#[derive(Debug, Default)]
pub struct Tally {
    /// The best point, or the projected start until one has been evaluated.
    pub x: Vec<f64>,
    /// f there, or NaN.
    pub value: f64,
    pub evaluations: u64,
    pub gradient_evaluations: u64,
    pub rounds: u64,
    /// Points at which f was undefined or not finite.
    pub undefined: u64,
}

impl Tally {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            x: filled(n, 0.0)?,
            value: f64::NAN,
            evaluations: 0,
            gradient_evaluations: 0,
            rounds: 0,
            undefined: 0,
        })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { x: copied(&self.x)?, ..*self })
    }

    /// Counts an evaluation, and keeps the point if it is the best `eligible` one.
    pub fn record(&mut self, x: &[f64], value: f64, eligible: bool) {
        self.evaluations += 1;
        self.undefined += u64::from(!value.is_finite());
        if eligible && value.is_finite() && (self.value.is_nan() || value < self.value) {
            self.x.copy_from_slice(x);
            self.value = value;
        }
    }
}
