//! The variables' units, in which the lengths of steps and of gradients are measured.

use crate::error::Result;
use crate::linalg::kernels::{largest, norm};
use crate::linalg::storage::reserved;
use crate::linalg::vectors::Gradient;

/// One size for each variable, or none while the user's own units serve.
#[derive(Debug)]
pub struct Units(pub Vec<f64>);

impl Units {
    pub fn new(n: usize) -> Result<Self> {
        reserved(n).map(Self)
    }

    pub fn of(&self, i: usize) -> f64 {
        self.0.get(i).copied().unwrap_or(1.0)
    }

    /// The Euclidean length of a step or a point.
    pub fn length(&self, step: &[f64]) -> f64 {
        if self.0.is_empty() {
            norm(step)
        } else {
            step.iter().zip(&self.0).map(|(x, unit)| (x / unit).powi(2)).sum::<f64>().sqrt()
        }
    }

    /// The largest entry of a step or a point.
    pub fn largest(&self, step: &[f64]) -> f64 {
        if self.0.is_empty() {
            largest(step)
        } else {
            step.iter().zip(&self.0).fold(0.0, |top, (x, unit)| (x / unit).abs().max(top))
        }
    }

    /// The Euclidean length of a gradient.
    pub fn slope(&self, gradient: Gradient) -> f64 {
        if self.0.is_empty() { gradient.norm() } else { gradient.scaled_square(&self.0).sqrt() }
    }
}
