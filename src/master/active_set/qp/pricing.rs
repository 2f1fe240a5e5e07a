//! Chooses the columns that enter the basis.

use super::{NO_GROUP, NONE, Qp};
use crate::linalg::storage::Rows;

/// A column is well apart from the basis if its pivot is this share of its length.
const INDEPENDENT: f64 = 1e-3;

impl Qp {
    /// Lists the inactive columns whose reduced cost is negative, each with that cost's size for its length.
    pub(super) fn price(&mut self, cost: &[f64], spread: f64, slack: f64) {
        let m = self.weights.len();
        let highest = self.references.iter().fold(f64::NEG_INFINITY, |highest, &r| highest.max(self.gradient[r]));
        // Most columns are passed over by one test, without a branch whose pattern would defeat the predictor.
        let mut count = 0;
        let columns = self.gradient[..m].iter().zip(&self.weights).zip(&self.groups);
        for (j, ((&gradient, &weight), &group)) in columns.enumerate() {
            self.shortlist[count] = j;
            count += usize::from((weight == 0.0) & (gradient < if group == NO_GROUP { 0.0 } else { highest - slack }));
        }
        self.candidates.clear();
        for &j in &self.shortlist[..count] {
            let gain = -self.reduced(&self.gradient, j);
            if gain > self.leeway(j, slack) && !self.barred[j] && gain > self.noise(cost, spread, j) {
                self.candidates.push((gain / (self.norms[j] + self.reference_norm(j)), j));
            }
        }
    }

    /// Takes the steepest of the listed columns that is not in the basis.
    fn next_candidate(&mut self) -> Option<usize> {
        loop {
            let steeper = |best: (f64, usize), (k, &(slope, _)): (usize, &(f64, usize))| {
                if slope > best.0 { (slope, k) } else { best }
            };
            let (_, k) = self.candidates.iter().enumerate().fold((0.0, NONE), steeper);
            let j = (k != NONE).then(|| self.candidates.swap_remove(k).1)?;
            if !self.basis.contains(&j) {
                return Some(j);
            }
        }
    }

    /// Enters the steepest of the listed columns, and up to so many `companions` as long as all are well apart.
    /// Returns None if there is none, the column if it has entered alone, and otherwise `NONE`.
    pub(super) fn enter_listed(&mut self, gram: &Rows, companions: usize) -> Option<usize> {
        let (steepest, p) = (self.next_candidate()?, self.basis.len());
        let is_apart = self.enter_apart(gram, steepest);
        for _ in 0..if is_apart { companions } else { 0 } {
            let Some(j) = self.next_candidate().filter(|&j| !self.has_long_reference(j)) else { break };
            if !self.enter_apart(gram, j) {
                self.basis.pop();
                self.factor.rows.set_len(self.basis.len());
                break;
            }
        }
        Some(if self.basis.len() == p + 1 { steepest } else { NONE })
    }

    /// Enters column `j`. Returns whether the factor shows it to be well apart from the rest of the basis.
    fn enter_apart(&mut self, gram: &Rows, j: usize) -> bool {
        let p = self.basis.len();
        self.residual[p] = -self.reduced(&self.gradient, j);
        self.enter(gram, j);
        !self.stale && self.factor.rows[p][p] > INDEPENDENT * self.norms[j].max(self.reference_norm(j))
    }

    fn reference_norm(&self, j: usize) -> f64 {
        self.reference(j).map_or(0.0, |r| self.norms[r])
    }
}
