//! The limited-memory metric: H⁻¹ = D⁻² + Σₖ yₖyₖᵀ, with a scale for each variable and a bounded number of
//! directions. With none, it is the diagonal metric.
//!
//! A contraction along y adds one term, exactly. Any term can be dropped, and H stays positive definite. The image
//! of g is (D(g + Σₖ μₖyₖ), μ) for the μ that makes it shortest. So, given μ, each variable's step depends on that
//! variable alone, and bounds can be met by clipping.

mod bounds;
mod coupling;
mod memory;

use super::{Form, Innovation, Judge, Metric, Observation};
use crate::error::Result;
use crate::linalg::kernels::{dot, multiply, norm, scale_rows};
use crate::linalg::products::{add_products, clear_square, mirror};
use crate::linalg::singles::Singles;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::{Gradient, Vectors};
use coupling::Coupling;
use memory::Admission;

/// Coordinates in one block of a Gram matrix: the scaled block fits in cache.
const BLOCK: usize = 256;
/// No direction's term exceeds those of D by more than this, or the Gram matrix would be lost in rounding.
const STIFFEST: f64 = 1e11;

/// A new factorisation costs about as much as one step for every so many directions.
const DIRECTIONS_PER_STEP: usize = 8;

#[derive(Debug)]
pub struct Limited {
    /// D.
    pub scales: Vec<f64>,
    /// D as the images see it: zero where a bound holds the variable.
    pub visible: Vec<f64>,
    pub directions: Singles,
    capacity: usize,
    admission: Admission,
    coupling: Coupling,
    /// Space for three vectors of length n, a number for each direction, and one for each direction or column.
    vector: Vec<f64>,
    other: Vec<f64>,
    reaction: Vec<f64>,
    shares: Vec<f64>,
    row: Vec<f64>,
    block: Vec<f64>,
}

crate::records::persist!(Limited: visible, admission, coupling; where is_consistent);

impl Limited {
    pub fn new(n: usize, rank: usize, columns: usize) -> Result<Self> {
        Ok(Self {
            scales: filled(n, 1.0)?,
            visible: filled(n, 1.0)?,
            directions: Singles::new(rank, n)?,
            capacity: rank,
            admission: Admission::default(),
            coupling: Coupling::new(rank, columns)?,
            vector: filled(n, 0.0)?,
            other: filled(n, 0.0)?,
            reaction: filled(n, 0.0)?,
            shares: filled(rank, 0.0)?,
            row: filled(rank.max(columns), 0.0)?,
            block: reserved(columns.saturating_add(rank).saturating_mul(BLOCK.min(n.max(rank))))?,
        })
    }

    pub fn numbers(n: usize, rank: usize, columns: usize) -> f64 {
        let (block, n, rank, columns) = (BLOCK.min(n.max(rank)) as f64, n as f64, rank as f64, columns as f64);
        rank * (0.5 * n + rank + columns + 24.0) + (rank + columns) * block
    }

    fn is_consistent(&self) -> bool {
        self.coupling.rank() == self.directions.len()
    }

    /// Leaves D²g in `vector` and R⁻ᵀYD²g in `shares`, over the visible variables.
    fn cast_shadow(&mut self, gradient: Gradient) {
        let (rank, visible) = (self.directions.len(), &self.visible);
        match gradient {
            Gradient::Dense(entries) => {
                multiply(entries, visible, &mut self.vector);
                scale_rows(&mut self.vector, visible);
                self.directions.dots(&self.vector, &mut self.shares);
            }
            Gradient::Sparse(positions, _) => {
                self.vector.fill(0.0);
                gradient.for_each(|i, entry| self.vector[i] = entry * visible[i] * visible[i]);
                for (k, share) in self.shares[..rank].iter_mut().enumerate() {
                    let row = self.directions.row(k);
                    *share = self.directions.weights[k]
                        * positions.iter().map(|&i| f64::from(row[i]) * self.vector[i]).sum::<f64>();
                }
            }
        }
        self.coupling.factor.forward(&mut self.shares[..rank]);
    }

    /// Writes the products in the metric of the columns with the gradient whose shadow has just been cast.
    fn products_with_shadow(&mut self, columns: &Vectors, out: &mut [f64]) {
        columns.dots(&self.vector, out);
        self.row.iter_mut().zip(&self.shares).for_each(|(negated, share)| *negated = -share);
        self.coupling.add_shadows(&self.row, out);
    }

    /// Takes out of `vector`, a gradient whose shadow is in `shares`, what the directions absorb. Leaves μ in `shares`.
    fn absorb(&mut self) {
        let shares = &mut self.shares[..self.directions.len()];
        self.coupling.factor.backward(shares);
        shares.iter_mut().for_each(|share| *share = -*share);
        self.directions.combine(shares, &mut self.vector);
    }

    /// Writes the image of a gradient that is no column.
    pub fn image_of(&mut self, gradient: &[f64], out: &mut [f64]) {
        self.cast_shadow(Gradient::Dense(gradient));
        self.vector.copy_from_slice(gradient);
        self.absorb();
        let ((plain, absorbed), rank) = (out.split_at_mut(gradient.len()), self.directions.len());
        multiply(&self.vector, &self.visible, plain);
        absorbed.fill(0.0);
        absorbed[..rank].copy_from_slice(&self.shares[..rank]);
    }

    /// Casts the shadow of the gradient in `other`, which it rounds. Returns its scale, and the rounded one's square
    /// length under D alone and under H.
    fn weigh(&mut self) -> (f64, f64, f64) {
        let mut y = std::mem::take(&mut self.other);
        let scale = Singles::round(&mut y);
        self.cast_shadow(Gradient::Dense(&y));
        let (plain, shadow) = (dot(&y, &self.vector), &self.shares[..self.directions.len()]);
        self.other = y;
        (scale, plain, (plain - dot(shadow, shadow)).max(0.0))
    }

    /// Contracts by the share `shrink` along the gradient that has just been weighed. Returns false if it cannot.
    fn add_direction(&mut self, columns: &Vectors, (plain, square): (f64, f64), shrink: f64, lost: &mut [f64]) -> bool {
        let weight = (((1.0 - shrink).powi(-2) - 1.0) / square).min(STIFFEST / plain).sqrt();
        if !(shrink > 0.0 && weight.is_finite() && self.directions.len() < self.capacity) {
            return false;
        }
        let pivot = (1.0 + weight * weight * square).sqrt();
        self.products_with_shadow(columns, lost);
        lost.iter_mut().for_each(|product| *product *= weight / pivot);
        self.shares.iter_mut().for_each(|share| *share *= weight);
        self.coupling.push(&self.shares, pivot, lost);
        self.directions.push(weight, &self.other);
        true
    }

    /// Recomputes R and Z, and writes the products under D alone to the upper triangle of `gram`.
    fn recouple(&mut self, columns: &Vectors, gram: &mut Rows) {
        let (rank, m, coupling) = (self.directions.len(), gram.len(), &mut self.coupling);
        [&mut coupling.factor.rows, &mut coupling.shadows].into_iter().for_each(|rows| rows.set_len(rank));
        [&mut coupling.factor.rows, &mut *gram].into_iter().for_each(clear_square);
        (0..rank).for_each(|k| coupling.shadows[k][..m].fill(0.0));
        for (first, visible) in (0..).step_by(BLOCK).zip(self.visible.chunks(BLOCK)) {
            let width = visible.len();
            self.block.resize((rank + m) * width, 0.0);
            let (directions, gradients) = self.block.split_at_mut(rank * width);
            self.directions.scaled_block(first, visible, directions);
            gradients
                .chunks_exact_mut(width)
                .zip(columns.iter())
                .for_each(|(out, column)| column.scaled_part(first, visible, out));
            add_products((directions, directions), width, &mut coupling.factor.rows, true);
            add_products((directions, gradients), width, &mut coupling.shadows, false);
            add_products((gradients, gradients), width, gram, true);
        }
        coupling.factorise(&mut self.row);
    }
}

impl Metric for Limited {
    fn track(&mut self, _: Gradient) {
        self.coupling.columns += 1;
    }

    fn untrack(&mut self, j: usize) {
        self.coupling.swap_remove(j);
    }

    fn untrack_all(&mut self) {
        self.coupling.columns = 0;
    }

    fn retrack(&mut self, columns: &Vectors) {
        self.visible.copy_from_slice(&self.scales);
        self.coupling.columns = columns.len();
    }

    fn products(&mut self, columns: &Vectors, j: usize, out: &mut [f64]) {
        self.cast_shadow(columns.get(j));
        (0..self.directions.len()).for_each(|k| self.coupling.shadows[k][j] = self.shares[k]);
        self.products_with_shadow(columns, out);
    }

    fn gram(&mut self, columns: &Vectors, out: &mut Rows) {
        self.recouple(columns, out);
        // out −= ZᵀZ, by way of −out += ZᵀZ.
        let (m, rank) = (out.len(), self.directions.len());
        let negate = |out: &mut Rows| (0..m).for_each(|i| out[i][i..m].iter_mut().for_each(|entry| *entry = -*entry));
        negate(out);
        for first in (0..rank).step_by(BLOCK) {
            let width = BLOCK.min(rank - first);
            self.block.resize(m * width, 0.0);
            for k in 0..width {
                self.coupling.shadows[first + k][..m]
                    .iter()
                    .enumerate()
                    .for_each(|(j, &z)| self.block[j * width + k] = z);
            }
            add_products((&self.block, &self.block), width, out, true);
        }
        negate(out);
        mirror(out);
    }

    fn add_images(&mut self, columns: &Vectors, weights: &[f64], out: &mut [f64]) {
        self.vector.fill(0.0);
        columns.combine(weights, &mut self.vector);
        self.coupling.shadow_of(weights, &mut self.shares);
        self.absorb();
        let (plain, absorbed) = out.split_at_mut(self.vector.len());
        plain.iter_mut().zip(self.vector.iter().zip(&self.visible)).for_each(|(out, (g, scale))| *out += g * scale);
        absorbed.iter_mut().zip(&self.shares[..self.directions.len()]).for_each(|(out, share)| *out += share);
    }

    fn image_products(&mut self, columns: &Vectors, p: &[f64], out: &mut [f64]) {
        multiply(&self.visible, p, &mut self.vector);
        columns.dots(&self.vector, out);
    }

    fn shape_noise(&mut self, noise: &mut [f64]) {
        if self.directions.len() > 0 {
            multiply(noise, &self.visible, &mut self.vector);
            self.directions.dots(&self.vector, &mut self.shares);
            self.coupling.factor.forward(&mut self.shares[..self.directions.len()]);
            self.vector.fill(0.0);
            self.absorb();
            for ((noise, absorbed), scale) in noise.iter_mut().zip(&self.vector).zip(&self.visible) {
                *noise = if *scale > 0.0 { *noise + scale * absorbed } else { 0.0 };
            }
        }
    }

    fn step(&mut self, scale: f64, s: &[f64], _: usize, out: &mut [f64]) {
        out.iter_mut().zip(self.scales.iter().zip(s)).for_each(|(out, (own, s))| *out = own * (scale * s));
    }

    fn step_length(&mut self, gradient: &[f64]) -> f64 {
        self.cast_shadow(Gradient::Dense(gradient));
        self.vector.copy_from_slice(gradient);
        self.absorb();
        (0..2).for_each(|_| scale_rows(&mut self.vector, &self.scales));
        norm(&self.vector)
    }

    fn distance(&mut self, centre: &[f64], far: &[f64]) -> f64 {
        self.vector.iter_mut().zip(centre.iter().zip(far)).for_each(|(way, (x, far))| *way = x - far);
        self.directions.dots(&self.vector, &mut self.shares);
        self.vector.iter_mut().zip(&self.scales).for_each(|(way, scale)| *way /= scale);
        norm(&self.vector).hypot(norm(&self.shares[..self.directions.len()]))
    }

    fn learn(&mut self, columns: &Vectors, innovation: Innovation, judge: Judge, lost: &mut [f64]) -> bool {
        let (n, aggregate) = (self.scales.len(), &*innovation.aggregate);
        self.other.fill(0.0);
        columns.combine(innovation.change, &mut self.other);
        let (scale, plain, square) = self.weigh();
        let (rank, motion, y_length) = (self.directions.len(), &aggregate[..n], scale * square.sqrt());
        // Unless bounds pull on it, the aggregate is orthogonal to what the directions absorb of the innovation.
        let is_watched = self.admission.is_sampled(rank) || self.visible.contains(&0.0);
        // The innovation's image, without disturbing what has been weighed.
        let (reaction, shares) = (&mut self.reaction, &mut self.row[..if is_watched { rank } else { 0 }]);
        reaction.copy_from_slice(&self.other);
        if is_watched {
            shares.iter_mut().zip(&self.shares).for_each(|(negated, share)| *negated = -share);
            self.coupling.factor.backward(shares);
            self.directions.combine(shares, reaction);
        }
        scale_rows(reaction, &self.visible);
        let product = scale * (dot(motion, reaction) + dot(shares, &aggregate[n..]));
        let (motion, reaction) = if is_watched { (motion, &reaction[..]) } else { (&[][..], &[][..]) };
        let shrink = judge(Observation { motion, reaction, p_length: norm(aggregate), y_length, product });

        self.admission.admits(square / plain) && self.add_direction(columns, (plain, square), shrink, lost)
    }

    fn contract(&mut self, columns: &Vectors, w: &[f64], shrink: f64, _: &mut [f64], lost: &mut [f64]) -> bool {
        self.other.iter_mut().zip(w.iter().zip(&self.scales)).for_each(|(y, (w, scale))| *y = w / scale);
        let (_, plain, square) = self.weigh();
        let added = self.add_direction(columns, (plain, square), shrink, lost);
        for scales in [&mut self.scales, &mut self.visible].into_iter().filter(|_| !added) {
            scales.iter_mut().zip(w).for_each(|(scale, w)| *scale *= 1.0 - shrink * w * w);
        }
        added
    }

    fn rescale(&mut self, factors: &[f64]) {
        scale_rows(&mut self.scales, factors);
        scale_rows(&mut self.visible, factors);
    }

    fn loosen(&mut self, factors: &[f64]) {
        for (i, factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 1.0) {
            self.directions.scale_column(i, factor.recip());
        }
    }

    fn magnify(&mut self, factor: f64) {
        self.scales.iter_mut().chain(&mut self.visible).for_each(|scale| *scale *= factor);
        self.directions.weights.iter_mut().for_each(|weight| *weight /= factor);
    }

    fn rescaling_cost(&self) -> usize {
        self.directions.len() / DIRECTIONS_PER_STEP
    }

    fn make_room(&mut self, count: usize) -> bool {
        self.forget_if_full(count)
    }

    fn reset(&mut self, scale: f64) {
        self.scales.fill(scale);
        self.keep_scales_only();
    }

    fn keep_scales_only(&mut self) {
        self.directions.retain(|_| false);
    }

    fn relax(&mut self) {
        self.keep_scales_only();
    }

    fn adopt(&mut self, form: &Form) -> bool {
        let fits = form.matrix.is_empty()
            && form.left.is_empty()
            && form.stages.is_empty()
            && form.weights.len() <= self.capacity;
        if fits {
            self.scales.copy_from_slice(&form.scales);
            self.keep_scales_only();
            self.directions.weights.extend_from_slice(&form.weights);
            self.directions.entries.extend_from_slice(&form.directions);
        }
        fits
    }

    fn form(&self) -> Form<'_> {
        let (weights, directions) = (self.directions.weights[..].into(), self.directions.entries[..].into());
        Form { scales: self.scales[..].into(), weights, directions, ..Form::default() }
    }

    fn clippable(&mut self) -> Option<&mut Limited> {
        Some(self)
    }
}
