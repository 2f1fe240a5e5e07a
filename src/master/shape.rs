//! The sizes that fix the master problem's memory.

use crate::linalg::sum::SPARSITY;
use crate::metric;

/// The most entries for each vector that are set aside in case it is sparse.
const SPARSE_ENTRIES: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shape {
    pub n: usize,
    pub groups: usize,
    pub cuts: usize,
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
}

crate::records::persist!(Shape: n, groups, cuts, normals, primal, points, metric, rank, clips);

impl Shape {
    /// Cuts, normals, and a spare column for merging.
    pub fn columns(&self) -> usize {
        self.cuts.saturating_add(self.normals).saturating_add(1)
    }

    /// The entries that are set aside for the sparse ones among `count` vectors.
    pub fn sparse_room(&self, count: usize) -> usize {
        count.saturating_mul(1 + (self.n / SPARSITY / 2).min(SPARSE_ENTRIES))
    }

    /// The numbers that a bundle and its metric hold when full.
    pub fn numbers(&self) -> f64 {
        let (n, m) = (self.n as f64, self.columns() as f64);
        self.metric.numbers(self.n, self.rank, self.columns())
            + 2.0 * self.sparse_room(self.columns()) as f64
            + m * (n + self.primal as f64 + 2.0 * m + 32.0)
    }
}
