//! The cuts, their Gram matrix in the metric, and the QP over them, kept in step with each other.
//!
//! A column is a cut f_g(x + d) ≥ f_g(x) − e + gᵀd on one group of components, or a constraint's normal.
//! With a dense metric the bundle stores each column's image. With a diagonal one it stores the diagonal.

use super::kernels::{add_square, axpy, combine, contract_rows, dots, multiply, scale_rows};
use super::metric::Metric;
use super::products::gram;
use super::qp::{NO_GROUP, Qp};
use super::storage::{Rows, filled, reserved};
use crate::error::Result;
use crate::persist::{Persist, Reader, Writer, persist, require};

/// A Gram row is recomputed once updates have cancelled all but this share of its diagonal entry.
const CANCELLATION: f64 = 1e-3;
/// Coordinates in one block of a Gram matrix with a diagonal metric: the scaled block fits in cache.
const BLOCK: usize = 512;

/// What is known of a column besides its vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct Note {
    /// The linearisation error e at the centre, or a constraint's slack there.
    pub error: f64,
    /// A bound on the distance from the centre to where the cut was taken.
    pub distance: f64,
    /// The gradient's Euclidean norm.
    pub slope: f64,
    /// The size of the values that `error` was computed from.
    pub magnitude: f64,
    /// Steps since the column last had weight.
    pub idle: usize,
    /// For a normal, the side that it belongs to. For a cut, a mark that the method may set.
    pub origin: usize,
    /// The largest diagonal entry since the Gram row was last computed.
    pub peak: f64,
    /// Added to the column's diagonal entry.
    pub ridge: f64,
}

persist!(Note: error, distance, slope, magnitude, idle, origin, peak, ridge);

/// The sizes that fix a bundle's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shape {
    pub n: usize,
    pub groups: usize,
    pub cuts: usize,
    pub normals: usize,
    /// The length of the primal vector that each cut carries.
    pub primal: usize,
    pub dense: bool,
}

persist!(Shape: n, groups, cuts, normals, primal, dense);

impl Shape {
    /// Cuts, normals, and a spare column for merging.
    pub fn columns(&self) -> usize {
        self.cuts.saturating_add(self.normals).saturating_add(1)
    }

    /// The numbers that a bundle and its metric hold when full.
    pub fn numbers(&self) -> f64 {
        let (n, m) = (self.n as f64, self.columns() as f64);
        let metric = if self.dense { n * (Metric::dense_vectors(self.n) + m) } else { m * n.min(BLOCK as f64) };
        metric + m * (n + self.primal as f64 + 2.0 * m + 32.0)
    }
}

#[derive(Debug)]
pub struct Bundle {
    pub shape: Shape,
    pub gradients: Rows,
    pub primal: Rows,
    pub notes: Vec<Note>,
    pub gram: Rows,
    pub qp: Qp,
    images: Rows,
    /// A diagonal metric as the Gram matrix sees it: zero where a bound holds the variable.
    pub visible: Vec<f64>,
    row: Vec<f64>,
    spare: Vec<f64>,
    block: Vec<f64>,
}

persist!(Bundle: gradients, primal, notes, gram, qp, images, visible; where is_consistent);

impl Persist for Vec<Note> {
    fn save(&self, name: &str, out: &mut Writer) -> Result<()> {
        self.len().save(name, out)?;
        self.iter().try_for_each(|note| note.save("note", out))
    }

    fn load(&mut self, name: &str, input: &mut Reader) -> Result<()> {
        let len: usize = input.word(name)?;
        require(len <= self.capacity() && len <= input.0.len(), name)?;
        self.resize(len, Note::default());
        self.iter_mut().try_for_each(|note| note.load("note", input))
    }
}

impl Bundle {
    pub fn new(shape: Shape) -> Result<Self> {
        let (n, m) = (shape.n, shape.columns());
        let diagonal = if shape.dense { 0 } else { n };
        Ok(Self {
            shape,
            gradients: Rows::new(m, n)?,
            primal: Rows::new(m, shape.primal)?,
            notes: reserved(m)?,
            gram: Rows::new(m, m)?,
            qp: Qp::new(m, shape.groups)?,
            images: Rows::new(if shape.dense { m } else { 0 }, n)?,
            visible: filled(diagonal, 1.0)?,
            row: filled(m, 0.0)?,
            spare: filled(diagonal, 0.0)?,
            block: reserved(m.saturating_mul(diagonal.min(BLOCK)))?,
        })
    }

    fn is_consistent(&self) -> bool {
        let lengths = [self.gradients.len(), self.primal.len(), self.gram.len(), self.qp.weights().len()];
        lengths == [self.len(); 4] && self.images.len() == if self.shape.dense { self.len() } else { 0 }
    }

    pub fn len(&self) -> usize {
        self.notes.len()
    }

    pub fn is_cut(&self, j: usize) -> bool {
        self.qp.groups()[j] != NO_GROUP
    }

    pub fn cuts(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(|&j| self.is_cut(j))
    }

    pub fn normals(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(|&j| !self.is_cut(j))
    }

    pub fn weight(&self, j: usize) -> f64 {
        self.qp.weights()[j]
    }

    pub fn clear(&mut self) {
        for rows in [&mut self.gradients, &mut self.primal, &mut self.gram, &mut self.images] {
            rows.set_len(0);
        }
        self.notes.clear();
        self.qp.clear();
    }

    /// Appends a column without its Gram row: [`Self::link`] or [`Self::refresh`] must follow.
    pub fn push_unlinked(&mut self, metric: &mut Metric, group: usize, gradient: &[f64], primal: &[f64], note: Note) {
        self.gradients.push(gradient);
        let stored = self.primal.push_blank();
        stored.fill(0.0);
        stored[..primal.len()].copy_from_slice(primal);
        if self.shape.dense {
            metric.image(gradient, self.images.push_blank());
        }
        self.register(group, note);
    }

    fn register(&mut self, group: usize, note: Note) {
        self.notes.push(note);
        self.gram.push_blank();
        self.qp.push(group);
    }

    /// Computes row and column `j` of the Gram matrix, in one pass over the bundle.
    pub fn link(&mut self, j: usize) {
        let (n, m) = (self.shape.n, self.len());
        if self.shape.dense {
            dots(self.images.flat(), n, &self.images[j], &mut self.row[..m]);
        } else {
            multiply(&self.visible, &self.gradients[j], &mut self.spare);
            scale_rows(&mut self.spare, &self.visible);
            dots(self.gradients.flat(), n, &self.spare, &mut self.row[..m]);
        }
        self.row[j] += self.notes[j].ridge;
        self.notes[j].peak = self.row[j];
        self.gram[j][..m].copy_from_slice(&self.row[..m]);
        (0..m).for_each(|i| self.gram[i][j] = self.row[i]);
    }

    /// Recomputes the whole Gram matrix.
    pub fn refresh(&mut self) {
        let (n, m) = (self.shape.n, self.len());
        if self.shape.dense {
            gram(self.images.flat(), n, &mut self.gram, false, &mut self.row);
        }
        for (b, visible) in self.visible.chunks(BLOCK).enumerate() {
            self.block.resize(m * visible.len(), 0.0);
            for (j, scaled) in self.block.chunks_exact_mut(visible.len()).enumerate() {
                multiply(visible, &self.gradients[j][b * BLOCK..], scaled);
            }
            gram(&self.block, visible.len(), &mut self.gram, b > 0, &mut self.row);
        }
        for (j, note) in self.notes.iter_mut().enumerate() {
            self.gram[j][j] += note.ridge;
            note.peak = self.gram[j][j];
        }
        self.qp.invalidate();
    }

    /// Recomputes everything that depends on the metric.
    pub fn adopt_metric(&mut self, metric: &mut Metric) {
        for j in 0..self.images.len() {
            metric.image(&self.gradients[j], &mut self.images[j]);
        }
        if !self.shape.dense {
            self.visible.copy_from_slice(metric.diagonal());
        }
        self.refresh();
    }

    /// Follows B ← B · diag(factors).
    pub fn rescale(&mut self, factors: &[f64]) {
        scale_rows(if self.shape.dense { self.images.flat_mut() } else { &mut self.visible }, factors);
        self.refresh();
    }

    /// Follows B ← B(I − shrink · wwᵀ): the Gram matrix and the QP's factor lose one rank-one term.
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        let (along, stride) = (&mut self.row[..self.notes.len()], self.gram.width());
        contract_rows(self.images.flat_mut(), w, shrink, along);
        let lost = (shrink * (2.0 - shrink)).sqrt();
        along.iter_mut().for_each(|along| *along *= lost);
        add_square(self.gram.flat_mut(), stride, -1.0, along);
        self.qp.follow_downdate(along);
        self.repair();
    }

    /// Sets the visible scale of variable `i`, from zero or to zero. [`Self::repair`] must follow.
    pub fn set_visible(&mut self, i: usize, scale: f64) {
        let (m, stride) = (self.len(), self.gram.width());
        let before = std::mem::replace(&mut self.visible[i], scale);
        (0..m).for_each(|j| self.row[j] = self.gradients[j][i] * scale.max(before));
        add_square(self.gram.flat_mut(), stride, if scale > 0.0 { 1.0 } else { -1.0 }, &self.row[..m]);
        self.notes.iter_mut().enumerate().for_each(|(j, note)| note.peak = note.peak.max(self.gram[j][j]));
        self.qp.invalidate();
    }

    /// Recomputes the Gram rows that updates have worn out.
    pub fn repair(&mut self) {
        for j in 0..self.len() {
            if self.gram[j][j] < CANCELLATION * self.notes[j].peak {
                self.link(j);
            }
        }
    }

    /// out += Σⱼ weightⱼ · imageⱼ.
    pub fn add_images(&mut self, weights: &[f64], out: &mut [f64]) {
        if self.shape.dense {
            return combine(self.images.flat(), self.shape.n, weights, out);
        }
        self.spare.fill(0.0);
        combine(self.gradients.flat(), self.shape.n, weights, &mut self.spare);
        out.iter_mut().zip(self.spare.iter().zip(&self.visible)).for_each(|(out, (g, scale))| *out += g * scale);
    }

    /// outⱼ = imageⱼᵀp.
    pub fn image_products(&mut self, p: &[f64], out: &mut [f64]) {
        if self.shape.dense {
            return dots(self.images.flat(), self.shape.n, p, out);
        }
        multiply(&self.visible, p, &mut self.spare);
        dots(self.gradients.flat(), self.shape.n, &self.spare, out);
    }

    /// Removes column `j` by moving the last column into its place.
    pub fn swap_remove(&mut self, j: usize) {
        let last = self.len() - 1;
        self.qp.swap_remove(j);
        self.notes.swap_remove(j);
        for rows in [&mut self.gradients, &mut self.primal, &mut self.gram, &mut self.images] {
            if !rows.is_empty() {
                rows.swap_remove(j);
            }
        }
        (0..last).for_each(|i| self.gram[i][j] = self.gram[i][last]);
    }

    /// Removes the columns for which `unwanted` holds. It sees each once, at its index from before the call.
    pub fn remove_if(&mut self, unwanted: impl Fn(&Self, usize) -> bool) {
        for j in (0..self.len()).rev() {
            if unwanted(self, j) {
                self.swap_remove(j);
            }
        }
    }

    /// Appends the convex combination of the cuts of `group` that has these `weights`, as an inactive cut.
    pub fn push_combination(&mut self, group: usize, weights: &[f64]) {
        for rows in [&mut self.gradients, &mut self.primal, &mut self.images] {
            if !rows.is_empty() {
                let (earlier, new) = rows.push_beside();
                new.fill(0.0);
                combine(earlier, new.len(), weights, new);
            }
        }
        let mut mean = [0.0; 4];
        for (note, &weight) in self.notes.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            axpy(weight, &[note.error, note.distance.powi(2), note.slope, note.magnitude], &mut mean);
        }
        // The root mean square, because a bend in f shifts each error by its distance squared.
        let (error, distance, slope, magnitude) = (mean[0], mean[1].sqrt(), mean[2], mean[3]);
        self.register(group, Note { error, distance, slope, magnitude, ..Note::default() });
        self.link(self.len() - 1);
    }

    /// Replaces two active cuts of one group by their mean, which leaves the aggregate as it is.
    /// `weights` is scratch space with an entry for each column.
    pub fn merge(&mut self, a: usize, b: usize, weights: &mut [f64]) {
        let (m, total) = (self.len(), self.weight(a) + self.weight(b));
        weights[..m].fill(0.0);
        (weights[a], weights[b]) = (self.weight(a) / total, self.weight(b) / total);
        self.push_combination(self.qp.groups()[a], &weights[..m]);
        self.qp.adopt(&self.gram, m, total);
        self.swap_remove(a.max(b));
        self.swap_remove(a.min(b));
    }
}
