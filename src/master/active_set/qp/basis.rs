//! Keeps the factor in step with the columns that enter and leave the basis.

use super::{NONE, Qp};
use crate::linalg::storage::Rows;

/// A reference may be this many times longer than another active column before differences lose digits.
const LONGEST_REFERENCE: f64 = 300.0;

impl Qp {
    /// Whether column `j` would lose digits to its reference, so that it cannot enter without a new factor.
    pub(super) fn has_long_reference(&self, j: usize) -> bool {
        self.reference(j).is_some_and(|r| self.norms[r] > LONGEST_REFERENCE * self.norms[j])
    }

    pub(super) fn enter(&mut self, gram: &Rows, j: usize) {
        self.basis.push(j);
        self.norms[j] = gram[j][j].max(0.0).sqrt();
        self.stale |= self.has_long_reference(j);
        if !self.stale {
            self.factor_column(gram, self.basis.len() - 1);
        }
    }

    /// Extends the factor by the basis column at position `p`.
    fn factor_column(&mut self, gram: &Rows, p: usize) {
        let j = self.basis[p];
        let reference = self.reference(j);
        for q in 0..=p {
            let i = self.basis[q];
            self.step[q] = self.reduced(&gram[j], i) - reference.map_or(0.0, |r| self.reduced(&gram[r], i));
        }
        let size = gram[j][j] + reference.map_or(0.0, |r| gram[r][r]);
        let corner = self.step[p];
        self.factor.append(&mut self.step[..p], corner, (f64::EPSILON * size).max(1e-200));
    }

    pub(super) fn leave(&mut self, j: usize) {
        self.weights[j] = 0.0;
        let group = self.groups[j];
        let is_reference = self.reference(j) == Some(j);
        let position = self.basis.iter().position(|&i| if is_reference { self.groups[i] == group } else { i == j });
        let Some(p) = position else {
            self.references[group] = NONE;
            return;
        };
        if is_reference {
            // The group's first basis column takes over, since subtracting it keeps R triangular.
            let heir = self.basis[p];
            self.references[group] = heir;
            for (mark, &i) in self.step.iter_mut().zip(&self.basis) {
                *mark = f64::from(self.groups[i] == group);
                self.stale |= self.groups[i] == group && self.norms[heir] > LONGEST_REFERENCE * self.norms[i];
            }
            if !self.stale {
                self.factor.subtract_column(p, &self.step);
            }
        }
        self.basis.remove(p);
        if !self.stale {
            self.factor.delete(p);
        }
    }

    /// Rebuilds the factor, with each group's shortest active column as its reference.
    pub(super) fn refactor(&mut self, gram: &Rows) {
        for j in &mut self.basis {
            if let Some(reference) = self.references.get_mut(self.groups[*j])
                && gram[*j][*j] < gram[*reference][*reference]
            {
                std::mem::swap(j, reference);
            }
        }
        self.factor.clear();
        self.stale = false;
        for p in 0..self.basis.len() {
            self.factor_column(gram, p);
        }
    }
}
