//! The co-images of the ways from two earlier centres, the *anchors*, for a metric that cannot invert B.

use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, norm, scale_rows};
use crate::linalg::storage::{Rows, filled};

/// What a run does with its centre and its anchors.
#[derive(Clone, Copy)]
pub enum Motion<'a> {
    /// The near anchor is the centre, and the far one is the request's first point.
    Begins,
    /// The centre moves to this point of the request.
    MovesTo(usize),
    /// The near anchor becomes the far one, and the centre becomes the near one.
    DropsAnchor,
    /// This point of the request is a copy of the first.
    Repeats(usize),
    /// The metric has become diagonal, with the centre and the anchors here.
    StandsAt { centre: &'a [f64], anchors: [&'a [f64]; 2] },
}

#[derive(Debug)]
pub struct Trail {
    /// B⁻¹(point − centre) for each point of the request.
    steps: Rows,
    /// B⁻¹(centre − anchor).
    near: Vec<f64>,
    far: Vec<f64>,
}

crate::records::persist!(Trail: steps, near, far);

impl Trail {
    pub fn new(n: usize, points: usize) -> Result<Self> {
        Ok(Self { steps: Rows::new(points, n)?, near: filled(n, 0.0)?, far: filled(n, 0.0)? })
    }

    /// Where the co-image of the step to `point` is kept.
    pub fn step(&mut self, point: usize) -> &mut [f64] {
        self.steps.set_len(self.steps.len().max(point + 1));
        &mut self.steps[point]
    }

    pub fn follow(&mut self, motion: Motion, scales: &[f64]) {
        match motion {
            Motion::Begins => {
                self.near.fill(0.0);
                self.far.iter_mut().zip(&self.steps[0]).for_each(|(z, s)| *z = -s);
            }
            Motion::MovesTo(point) => {
                [&mut self.near, &mut self.far].into_iter().for_each(|way| axpy(1.0, &self.steps[point], way));
            }
            Motion::DropsAnchor => {
                std::mem::swap(&mut self.near, &mut self.far);
                self.near.fill(0.0);
            }
            Motion::Repeats(point) => self.steps.flat_mut().copy_within(..scales.len(), point * scales.len()),
            Motion::StandsAt { centre, anchors } => {
                for (way, anchor) in [&mut self.near, &mut self.far].into_iter().zip(anchors) {
                    way.iter_mut().enumerate().for_each(|(i, z)| *z = (centre[i] - anchor[i]) / scales[i]);
                }
            }
        }
    }

    /// Follows B ← B(I − shrink · wwᵀ).
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        for way in [&mut self.near, &mut self.far] {
            axpy(shrink / (1.0 - shrink) * dot(w, way), w, way);
        }
    }

    /// Follows B ← B · diag(inverses)⁻¹.
    pub fn rescale(&mut self, inverses: &[f64]) {
        scale_rows(&mut self.near, inverses);
        scale_rows(&mut self.far, inverses);
    }

    /// Follows the division of column `i` of B by `inverse`.
    pub fn rescale_one(&mut self, i: usize, inverse: f64) {
        self.near[i] *= inverse;
        self.far[i] *= inverse;
    }

    pub fn distance(&self) -> f64 {
        norm(&self.far)
    }
}
