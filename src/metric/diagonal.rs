//! The diagonal metric: a scale for each variable.

use super::{Form, Innovation, Metric};
use crate::error::Result;
use crate::linalg::kernels::{multiply, norm, scale_rows};
use crate::linalg::products::gram;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::{Gradient, Vectors};

/// Coordinates in one block of a Gram matrix: the scaled block fits in cache.
const BLOCK: usize = 512;

#[derive(Debug)]
pub struct Diagonal {
    pub scales: Vec<f64>,
    /// The scales as the columns' images see them: zero where a bound holds the variable.
    pub visible: Vec<f64>,
    vector: Vec<f64>,
    image: Vec<f64>,
    row: Vec<f64>,
    block: Vec<f64>,
}

crate::records::persist!(Diagonal: visible);

impl Diagonal {
    pub fn new(n: usize, columns: usize) -> Result<Self> {
        Ok(Self {
            scales: filled(n, 1.0)?,
            visible: filled(n, 1.0)?,
            vector: filled(n, 0.0)?,
            image: filled(n, 0.0)?,
            row: filled(columns, 0.0)?,
            block: reserved(columns.saturating_mul(n.min(BLOCK)))?,
        })
    }

    pub fn numbers(n: usize, columns: usize) -> f64 {
        columns as f64 * n.min(BLOCK) as f64
    }
}

impl Metric for Diagonal {
    fn track(&mut self, _: Gradient) {}

    fn untrack(&mut self, _: usize) {}

    fn untrack_all(&mut self) {}

    fn retrack(&mut self, _: &Vectors) {
        self.visible.copy_from_slice(&self.scales);
    }

    fn products(&mut self, columns: &Vectors, j: usize, out: &mut [f64]) {
        columns.get(j).write_to(&mut self.vector);
        (0..2).for_each(|_| scale_rows(&mut self.vector, &self.visible));
        columns.dots(&self.vector, out);
    }

    fn gram(&mut self, columns: &Vectors, out: &mut Rows) {
        for (b, visible) in self.visible.chunks(BLOCK).enumerate() {
            self.block.resize(columns.len() * visible.len(), 0.0);
            for (scaled, column) in self.block.chunks_exact_mut(visible.len()).zip(columns.iter()) {
                multiply(visible, &column.entries()[b * BLOCK..], scaled);
            }
            gram(&self.block, visible.len(), out, b > 0, &mut self.row);
        }
    }

    fn add_images(&mut self, columns: &Vectors, weights: &[f64], out: &mut [f64]) {
        self.vector.fill(0.0);
        columns.combine(weights, &mut self.vector);
        out.iter_mut().zip(self.vector.iter().zip(&self.visible)).for_each(|(out, (g, scale))| *out += g * scale);
    }

    fn image_products(&mut self, columns: &Vectors, p: &[f64], out: &mut [f64]) {
        multiply(&self.visible, p, &mut self.vector);
        columns.dots(&self.vector, out);
    }

    fn step(&mut self, scale: f64, s: &[f64], _: usize, out: &mut [f64]) {
        out.iter_mut().zip(self.scales.iter().zip(s)).for_each(|(out, (own, s))| *out = own * (scale * s));
    }

    fn step_length(&mut self, gradient: &[f64]) -> f64 {
        multiply(&self.scales, gradient, &mut self.vector);
        scale_rows(&mut self.vector, &self.scales);
        norm(&self.vector)
    }

    fn distance(&self, centre: &[f64], far: &[f64]) -> f64 {
        (0..far.len()).fold(0.0, |length, i| ((centre[i] - far[i]) / self.scales[i]).hypot(length))
    }

    fn learn(
        &mut self,
        columns: &Vectors,
        Innovation { fresh, aggregate }: Innovation,
        judge: &mut dyn FnMut(&[f64], &[f64]) -> f64,
        _: &mut [f64],
    ) -> bool {
        let mut y = std::mem::take(&mut self.image);
        y.iter_mut().zip(&*aggregate).for_each(|(y, p)| *y = -p);
        self.add_images(columns, fresh, &mut y);
        judge(aggregate, &y);
        self.image = y;
        false
    }

    fn contract(&mut self, w: &[f64], shrink: f64, _: &mut [f64], _: &mut [f64]) -> bool {
        for scales in [&mut self.scales, &mut self.visible] {
            scales.iter_mut().zip(w).for_each(|(scale, w)| *scale *= 1.0 - shrink * w * w);
        }
        false
    }

    fn rescale(&mut self, factors: &[f64]) {
        scale_rows(&mut self.scales, factors);
        scale_rows(&mut self.visible, factors);
    }

    fn reset(&mut self, scale: f64) {
        self.scales.fill(scale);
    }

    fn keep_scales_only(&mut self) {}

    fn relax(&mut self) {}

    fn adopt(&mut self, form: &Form) -> bool {
        let fits = form.matrix.is_empty() && form.left.is_empty();
        if fits {
            self.scales.copy_from_slice(&form.scales);
        }
        fits
    }

    fn form(&self) -> Form<'_> {
        Form { scales: self.scales[..].into(), ..Form::default() }
    }

    fn clippable(&mut self) -> Option<&mut Diagonal> {
        Some(self)
    }
}
