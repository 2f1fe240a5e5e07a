//! The sizes that fix the master problem's memory.

use super::Subspace;
use crate::linalg::products::packing_fits;
use crate::linalg::sum::SPARSITY;
use crate::metric;
use crate::problem::region::Region;

/// The most entries for each vector that are set aside in case it is sparse.
const SPARSE_ENTRIES: usize = 2000;
/// Numbers that the sparse engine holds for each cut, constraint and variable, besides their entries.
const INTERIOR_NUMBERS: f64 = 48.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shape {
    pub n: usize,
    pub groups: usize,
    pub cuts: usize,
    /// How many cuts the bundle may be enlarged to hold.
    pub most_cuts: usize,
    pub normals: usize,
    /// The length of the primal vector that each cut carries.
    pub primal: usize,
    /// The most points in a method's request.
    pub points: usize,
    pub metric: metric::Kind,
    /// The most directions that a limited-memory metric keeps.
    pub rank: usize,
    /// Whether there are bounds that are met by clipping.
    pub clips: bool,
    /// Whether the variables' drift is watched, to find valleys among more kinks than there are cuts.
    pub watches_drift: bool,
    /// Whether the engine is the sparse one. Its memory is taken as it is needed: cuts are dropped to keep their
    /// entries within `cut_room` numbers, and its factors may take `factor_room`.
    pub is_sparse: bool,
    pub cut_room: usize,
    pub factor_room: usize,
}

crate::records::persist!(Shape: n, groups, cuts, most_cuts, normals, primal, points, metric, rank, clips, watches_drift, is_sparse, cut_room, factor_room);

impl Shape {
    /// The shape of a master that solves one program with so many `cuts`. It is sparse if the address space allows, which
    /// a `region` with rows needs.
    pub fn of_program(region: &Region, groups: usize, cuts: usize, factor_room: usize) -> Self {
        let (is_sparse, metric) = (packing_fits(), metric::Kind::Limited);
        let clips = !is_sparse && region.has_bounds();
        Self { n: region.n, groups, cuts, points: 1, metric, clips, is_sparse, factor_room, ..Self::default() }
    }

    /// Cuts, normals, and a spare column for merging.
    pub fn columns(&self) -> usize {
        self.cuts.saturating_add(self.normals).saturating_add(1)
    }

    /// The columns that the metric tracks.
    pub fn tracked(&self) -> usize {
        if self.is_sparse { 0 } else { self.columns() }
    }

    /// The entries that are set aside for the sparse ones among `count` vectors. None if their store grows.
    pub fn sparse_room(&self, count: usize) -> Option<usize> {
        (!self.is_sparse).then(|| count.saturating_mul(1 + (self.n / SPARSITY / 2).min(SPARSE_ENTRIES)))
    }

    /// The numbers that are set aside for `count` cuts with their primal vectors.
    pub fn cut_numbers(&self, count: usize) -> f64 {
        self.sparse_room(count)
            .map_or(0.0, |room| 2.0 * room as f64 + count as f64 * (self.n as f64 + self.primal as f64))
    }

    /// The numbers that are set aside for the master problem, with so many linear `constraints`.
    pub fn numbers(&self, constraints: usize) -> f64 {
        let m = self.columns() as f64;
        let engine = if self.is_sparse {
            INTERIOR_NUMBERS * (m + self.n as f64 + constraints as f64)
        } else {
            m * (2.0 * m + 32.0)
        };
        let valleys = if self.watches_drift { 3.0 * self.n as f64 + Subspace::numbers(*self) } else { 0.0 };
        valleys + self.metric.numbers(self.n, self.rank, self.tracked()) + self.cut_numbers(self.columns())
            - self.normals as f64 * self.primal as f64
            + engine
            + self.rank as f64
    }

    /// Storage for the primal vectors of `count` cuts.
    pub fn primal_rows(&self, count: usize) -> crate::Result<crate::linalg::storage::Rows> {
        use crate::linalg::storage::Rows;
        if self.is_sparse { Ok(Rows::unbounded(self.primal)) } else { Rows::new(count, self.primal) }
    }
}
