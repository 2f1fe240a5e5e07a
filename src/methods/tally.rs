//! The best point seen, and the counts.

use crate::error::Result;
use crate::linalg::storage::{copied, filled};

#[derive(Debug, Default)]
pub struct Tally {
    /// The best point, or the projected start until one has been evaluated.
    pub x: Vec<f64>,
    /// f there, or NaN.
    pub value: f64,
    /// The most by which a nonlinear constraint exceeds 0 there.
    pub violation: f64,
    /// After this many rounds, the method's lower bound is to be reported as it is.
    pub proof_round: u64,
    pub evaluations: u64,
    pub gradient_evaluations: u64,
    pub rounds: u64,
    /// Points at which f was undefined or not finite.
    pub undefined: u64,
}

impl Tally {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { x: filled(n, 0.0)?, value: f64::NAN, ..Self::default() })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { x: copied(&self.x)?, ..*self })
    }

    /// Takes the method's last point `x` as the best, if it is feasible and the best one may owe its value to a violation.
    pub fn prefer(&mut self, x: &[f64], [value, violation, tolerance]: [f64; 3]) {
        if violation <= tolerance && violation < self.violation {
            self.x.copy_from_slice(x);
            (self.value, self.violation) = (value, violation);
        }
    }

    /// Counts an evaluation, and keeps the point if it is the best `eligible` one: the lowest whose `violation` is
    /// within the `tolerance`, or else the one with the least violation.
    pub fn record(&mut self, x: &[f64], [value, violation, tolerance]: [f64; 3], eligible: bool) {
        let (is_defined, rank) =
            ((value + violation).is_finite(), |value: f64, violation: f64| (violation.max(tolerance), value));
        self.evaluations += 1;
        self.undefined += u64::from(!is_defined);
        if eligible && is_defined && (self.value.is_nan() || rank(value, violation) < rank(self.value, self.violation))
        {
            self.x.copy_from_slice(x);
            (self.value, self.violation) = (value, violation);
        }
    }
}
