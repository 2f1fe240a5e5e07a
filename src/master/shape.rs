//! The sizes that fix the master problem's memory.

use crate::metric;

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
}

crate::records::persist!(Shape: n, groups, cuts, normals, primal, points, metric);

impl Shape {
    /// Cuts, normals, and a spare column for merging.
    pub fn columns(&self) -> usize {
        self.cuts.saturating_add(self.normals).saturating_add(1)
    }

    /// The numbers that a bundle and its metric hold when full.
    pub fn numbers(&self) -> f64 {
        let (n, m) = (self.n as f64, self.columns() as f64);
        self.metric.numbers(self.n, self.columns()) + m * (n + self.primal as f64 + 2.0 * m + 32.0)
    }
}
