//! The master problem in the problem's own terms, as a checkpoint keeps it.

mod metric;
mod variables;

pub use variables::Revision;

use super::{Master, NO_GROUP, Note};
use crate::error::Result;
use crate::linalg::storage::collected;
use crate::linalg::vectors::Packed;
use crate::metric::Form;
use crate::problem::region::Region;
use std::borrow::Cow;

/// Each vector has an entry for each column. See [`Note`] for their meanings.
#[derive(Debug, Default)]
pub struct Stored<'a> {
    pub groups: Vec<usize>,
    pub origins: Vec<usize>,
    pub idle: Vec<usize>,
    pub errors: Vec<f64>,
    pub distances: Vec<f64>,
    pub slopes: Vec<f64>,
    pub magnitudes: Vec<f64>,
    pub weights: Cow<'a, [f64]>,
    /// The linear constraints' multipliers, with the sparse engine.
    pub multipliers: Cow<'a, [f64]>,
    pub gradients: Packed,
    pub primal: Cow<'a, [f64]>,
    pub unit: f64,
    pub units: Cow<'a, [f64]>,
    pub metric: Form<'a>,
}

impl Stored<'_> {
    /// How many columns are cuts, and how many are normals.
    pub fn counts(&self) -> (usize, usize) {
        let normals = self.groups.iter().filter(|&&group| group == NO_GROUP).count();
        (self.groups.len() - normals, normals)
    }

    /// Whether this could be a master over `region` with so many `groups`, and primal vectors of this `width`.
    pub fn is_consistent(&self, region: &Region, groups: usize, width: usize) -> bool {
        let m = self.groups.len();
        let is_side = |side: &usize| region.bound_sides().contains(side) || region.linear_sides().contains(side);
        let belongs = |(&group, origin)| if group == NO_GROUP { is_side(origin) } else { group < groups };
        [&self.errors[..], &self.distances, &self.slopes, &self.magnitudes, &self.weights].map(<[_]>::len) == [m; 5]
            && [&self.origins, &self.idle, &self.gradients.lengths].map(Vec::len) == [m; 3]
            && self.groups.iter().zip(&self.origins).all(belongs)
            && Some(self.primal.len()) == m.checked_mul(width)
            && [0, region.n].contains(&self.units.len())
            && self.multipliers.len() <= region.linear.len()
            && self.gradients.is_consistent(region.n)
            && self.metric.is_consistent(region.n)
    }
}

impl Master {
    pub fn stored(&self) -> Result<Stored<'_>> {
        let notes = || self.bundle.notes.iter();
        Ok(Stored {
            groups: collected(notes().map(|note| note.group))?,
            origins: collected(notes().map(|note| note.origin))?,
            idle: collected(notes().map(|note| note.idle))?,
            errors: collected(notes().map(|note| note.error))?,
            distances: collected(notes().map(|note| note.distance))?,
            slopes: collected(notes().map(|note| note.slope))?,
            magnitudes: collected(notes().map(|note| note.magnitude))?,
            weights: self.weights().into(),
            multipliers: self.engine.row_multipliers().into(),
            gradients: self.bundle.gradients.packed()?,
            primal: self.bundle.primal.packed()?.into(),
            unit: self.bundle.unit,
            units: self.bundle.units.0[..].into(),
            metric: self.bundle.metric.form(),
        })
    }

    /// Fills a new master that has room for `stored`. Returns false if its metric is of another kind.
    pub fn fill(&mut self, stored: &Stored) -> Result<bool> {
        self.reserve(stored.groups.len(), stored.gradients.occupancy(self.bundle.shape.n))?;
        let (n, width) = (self.bundle.shape.n, self.bundle.shape.primal);
        let fits = self.bundle.metric.adopt(&stored.metric);
        self.bundle.unit = stored.unit;
        self.bundle.units.0.extend_from_slice(&stored.units);
        self.engine.retrack(&mut self.bundle);
        for (j, gradient) in stored.gradients.iter(n).enumerate() {
            let note = Note {
                group: stored.groups[j],
                origin: stored.origins[j],
                idle: stored.idle[j],
                error: stored.errors[j],
                distance: stored.distances[j],
                slope: stored.slopes[j],
                magnitude: stored.magnitudes[j],
                ..Note::default()
            };
            self.push_unlinked(gradient, &stored.primal[j * width..][..width], note);
        }
        self.link_all();
        self.engine.set_weights(&stored.weights, &stored.multipliers);
        Ok(fits)
    }
}
