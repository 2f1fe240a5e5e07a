//! The columns of the master problem, and the metric that tracks them.
//!
//! A column is a cut f_g(x + d) ≥ f_g(x) − e + gᵀd on one group of components, or a constraint's normal.

use super::primals::Primals;
use super::{Shape, Units};
use crate::error::Result;
use crate::linalg::kernels::axpy;
use crate::linalg::storage::{filled, reserved};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::{Gradient, Vectors};
use crate::metric::Metric;

/// The group of a column that is no cut.
pub const NO_GROUP: usize = usize::MAX;

/// The `origin` of a cut that the user has given, or that is partly made of one.
pub const GIVEN: usize = 2;

/// What is known of a column besides its vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct Note {
    pub group: usize,
    /// The linearisation error e at the centre, or a constraint's slack there.
    pub error: f64,
    /// A bound on the distance from the centre to where the cut was taken.
    pub distance: f64,
    /// The gradient's norm. It and the distance are in the bundle's units.
    pub slope: f64,
    /// The size of the values that `error` was computed from.
    pub magnitude: f64,
    /// Steps since the column last had weight.
    pub idle: usize,
    /// For a normal, the side that it belongs to. For a cut, a mark that the method may set.
    pub origin: usize,
    /// How far the method has raised the cut for the present solve.
    pub margin: f64,
    /// How strongly the cut's own group bends below its cuts, for the present solve.
    pub concavity: f64,
}

impl Note {
    pub fn is_cut(&self) -> bool {
        self.group != NO_GROUP
    }

    pub fn is_given(&self) -> bool {
        self.is_cut() && self.origin == GIVEN
    }

    /// The note of this cut at a centre that lies `length` away, and where its error is larger by `change`.
    pub fn moved(self, change: f64, length: f64) -> Self {
        let magnitude = self.magnitude + self.slope * length;
        Self { error: self.error + change, distance: self.distance + length, magnitude, ..self }
    }
}

#[derive(Debug)]
pub struct Bundle {
    pub shape: Shape,
    pub gradients: Vectors,
    pub primal: Primals,
    pub notes: Vec<Note>,
    pub metric: Box<dyn Metric>,
    /// A typical gradient norm. Normals are scaled by it, so that all columns are of one size.
    pub unit: f64,
    pub units: Units,
    /// The image p of the aggregate gradient.
    pub aggregate: Vec<f64>,
    mean: Sum,
}

crate::records::persist!(Bundle: metric, aggregate);

impl Bundle {
    pub fn new(shape: Shape) -> Result<Self> {
        let (n, m) = (shape.n, shape.columns());
        let mut primal = Primals::new(shape.primal);
        primal.reserve(m, if shape.is_sparse { 0 } else { shape.cuts + 1 })?;
        Ok(Self {
            shape,
            gradients: Vectors::new(m, n, shape.sparse_room(m))?,
            primal,
            notes: reserved(m)?,
            metric: shape.metric.build(n, shape.rank, shape.tracked(), shape.points)?,
            unit: 1.0,
            units: Units::new(n)?,
            aggregate: filled(n + shape.rank, 0.0)?,
            mean: Sum::new(n)?,
        })
    }

    pub fn len(&self) -> usize {
        self.notes.len()
    }

    pub fn cuts(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(|&j| self.notes[j].is_cut())
    }

    pub fn normals(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(|&j| !self.notes[j].is_cut())
    }

    /// Whether every group has a cut. It has none if all since the last clearing were unusable. `marks` is space.
    pub fn covers_groups(&self, marks: &mut [f64]) -> bool {
        marks.fill(0.0);
        self.cuts().for_each(|j| marks[self.notes[j].group] = 1.0);
        !marks.contains(&0.0)
    }

    pub fn clear(&mut self) {
        self.gradients.truncate(0);
        self.primal.clear();
        self.notes.clear();
    }

    pub fn push(&mut self, gradient: Gradient, primal: &[f64], note: Note) {
        self.gradients.push(gradient);
        if note.is_cut() {
            self.primal.push_zero();
            self.primal[self.notes.len()][..primal.len()].copy_from_slice(primal);
        } else {
            self.primal.push_none();
        }
        self.notes.push(note);
    }

    /// Appends the convex combination of the cuts of `group` that has these `weights`.
    pub fn push_mean(&mut self, group: usize, weights: &[f64]) {
        let terms = weights.iter().zip(self.gradients.iter()).filter(|(weight, _)| **weight != 0.0);
        terms.for_each(|(&weight, gradient)| self.mean.add(weight, gradient));
        self.mean.finish(|mean| self.gradients.push(mean));
        self.primal.push_mean(weights);
        let (mut mean, mut origin) = ([0.0; 4], 0);
        for (note, &weight) in self.notes.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            axpy(weight, &[note.error, note.distance.powi(2), note.slope, note.magnitude], &mut mean);
            origin = if note.is_given() { GIVEN } else { origin };
        }
        // The root mean square, because a bend in f shifts each error by its distance squared.
        let (error, distance, slope, magnitude) = (mean[0], mean[1].sqrt(), mean[2], mean[3]);
        self.notes.push(Note { group, error, distance, slope, magnitude, origin, ..Note::default() });
    }

    /// Removes column `j` by moving the last column into its place.
    pub fn swap_remove(&mut self, j: usize) {
        self.gradients.swap_remove(j);
        self.primal.swap_remove(j);
        self.notes.swap_remove(j);
    }
}
