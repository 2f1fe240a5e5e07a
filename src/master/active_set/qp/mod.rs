//! The dual subproblem: minimise ½λᵀQλ + cᵀλ over λ ≥ 0, where the weights of each group sum to 1.
//!
//! Q is a Gram matrix. Columns outside every group (normals of constraints) are only kept nonnegative.
//! The method is a warm-started primal active-set method. Each group has one *reference* column, whose
//! weight is what the others leave; the other active columns form the *basis*. The factor is that of the
//! Gram matrix of the basis columns less their references, so it is regular exactly when the active set is
//! affinely independent, whatever the columns' norms. A dependent column enters with a tiny pivot: the
//! Newton step is then a long ray, and the ratio test drops a column that it depends on.
//! Steps correct the residual of Q itself, so an error in the factor costs iterations, not accuracy.

mod basis;
mod pricing;

use crate::error::Result;
use crate::linalg::factor::Factor;
use crate::linalg::kernels::{TERMS, add_terms_with, kernel};
use crate::linalg::storage::{Rows, filled, reserved};
use crate::watch::Watch;

pub use crate::master::NO_GROUP;

const NONE: usize = usize::MAX;
/// A reduced cost within this many rounding errors of zero is zero.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The active set counts as stationary with residuals this many times looser than the pricing.
const STATIONARY: f64 = 16.0;
/// A solve that keeps entering columns has far to go, and enters up to this many more at a time.
const MOST_COMPANIONS: usize = 16;
/// A correction that moves the aggregate by more than this share of its terms repairs no rounding error.
const LARGEST_CORRECTION: f64 = 1e-6;

/// The weights, active set and factor that one solve hands to the next.
#[derive(Debug)]
pub struct Qp {
    weights: Vec<f64>,
    groups: Vec<usize>,
    references: Vec<usize>,
    basis: Vec<usize>,
    factor: Factor,
    /// The factor does not match the basis, and is rebuilt before its next use.
    stale: bool,
    norms: Vec<f64>,
    gradient: Vec<f64>,
    barred: Vec<bool>,
    /// Space for the columns that may enter, and for those that may do so with gain.
    shortlist: Vec<usize>,
    candidates: Vec<(f64, usize)>,
    residual: Vec<f64>,
    step: Vec<f64>,
    reference_step: Vec<f64>,
}

crate::records::persist!(Qp: weights, groups, references, basis, factor, stale, norms; where is_consistent, clearing basis);

impl Qp {
    /// A problem without columns, with room for `capacity` of them.
    pub fn new(capacity: usize, groups: usize) -> Result<Self> {
        Ok(Self {
            weights: reserved(capacity)?,
            groups: reserved(capacity)?,
            references: filled(groups, NONE)?,
            basis: reserved(capacity)?,
            factor: Factor::new(capacity)?,
            stale: false,
            norms: filled(capacity, 0.0)?,
            gradient: filled(capacity, 0.0)?,
            barred: filled(capacity, false)?,
            shortlist: filled(capacity, 0)?,
            candidates: reserved(capacity)?,
            residual: filled(capacity, 0.0)?,
            step: filled(capacity, 0.0)?,
            reference_step: filled(groups, 0.0)?,
        })
    }

    /// λ, one entry a column.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each column's group, or [`NO_GROUP`].
    pub fn groups(&self) -> &[usize] {
        &self.groups
    }

    pub fn group_count(&self) -> usize {
        self.references.len()
    }

    /// Appends a column of weight zero.
    pub fn push(&mut self, group: usize) {
        self.weights.push(0.0);
        self.groups.push(group);
    }

    /// Removes every column.
    pub fn clear(&mut self) {
        self.weights.clear();
        self.groups.clear();
        self.restart();
    }

    /// Makes the next solve a cold one.
    pub fn restart(&mut self) {
        self.weights.fill(0.0);
        self.references.fill(NONE);
        self.basis.clear();
        self.factor.clear();
        self.stale = false;
    }

    /// Starts the next solve from the feasible point `weights`.
    pub fn set_weights(&mut self, weights: &[f64]) {
        self.restart();
        self.stale = true;
        for (j, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            self.weights[j] = weight;
            match self.references.get_mut(self.groups[j]) {
                Some(reference) if *reference == NONE => *reference = j,
                _ => self.basis.push(j),
            }
        }
    }

    /// Removes column `j` by moving the last column into its place.
    pub fn swap_remove(&mut self, j: usize) {
        if self.is_active(j) {
            self.leave(j);
        }
        self.weights.swap_remove(j);
        self.groups.swap_remove(j);
        let last = self.weights.len();
        for column in self.basis.iter_mut().chain(&mut self.references).filter(|column| **column == last) {
            *column = j;
        }
    }

    /// Makes the inactive column `j` active with `weight`, to stand in for columns about to be removed.
    pub fn adopt(&mut self, gram: &Rows, j: usize, weight: f64) {
        self.weights[j] = weight;
        match self.references.get_mut(self.groups[j]) {
            Some(reference) if *reference == NONE => *reference = j,
            _ => self.enter(gram, j),
        }
    }

    /// Declares that Q has changed in some way that the factor has not followed.
    pub fn invalidate(&mut self) {
        self.stale = true;
    }

    /// Follows the change Q −= vvᵀ.
    pub fn follow_downdate(&mut self, v: &[f64]) {
        if !self.stale {
            for (p, &j) in self.basis.iter().enumerate() {
                self.step[p] = self.reduced(v, j);
            }
            self.stale = !self.factor.downdate(&mut self.step[..self.basis.len()]);
        }
    }

    /// Replaces `values`, a gradient Qλ + c that is more exact than Q can give, by the change of λ that
    /// makes the active set stationary. Returns false if that change is not a small one.
    pub fn correct(&mut self, values: &mut [f64]) -> bool {
        if self.stale {
            return false;
        }
        for (p, &j) in self.basis.iter().enumerate() {
            self.step[p] = -self.reduced(values, j);
        }
        self.factor.solve(&mut self.step[..self.basis.len()]);
        values.fill(0.0);
        for (&j, &step) in self.basis.iter().zip(&self.step) {
            values[j] = step;
            if let Some(r) = self.reference(j) {
                values[r] -= step;
            }
        }
        let spread = crate::linalg::kernels::dot(&self.weights, &self.norms);
        values.iter().zip(&self.norms).all(|(change, norm)| change.abs() * norm <= LARGEST_CORRECTION * spread)
    }

    /// Solves the problem, from the last solution. Every group must have a column.
    ///
    /// A column of a group may be left out if its reduced cost is above `-slack` times λᵀQλ + cᵀλ.
    /// Returns false if the iterations ran out or the problem is unbounded; λ is feasible even then.
    pub fn solve(&mut self, gram: &Rows, cost: &[f64], slack: f64) -> bool {
        self.solve_within(gram, cost, slack, &Watch::endless())
    }

    /// [`Self::solve`], which gives up once the `watch` has expired.
    pub(crate) fn solve_within(&mut self, gram: &Rows, cost: &[f64], slack: f64, watch: &Watch) -> bool {
        let m = self.weights.len();
        for j in 0..m {
            (self.norms[j], self.barred[j]) = (gram[j][j].max(0.0).sqrt(), false);
        }
        self.seed_groups(gram, cost);
        let (mut corrections, mut entered, mut entries) = (0, NONE, 0);
        for _ in (0..100 + 10 * m).take_while(|pivots| pivots % 8 < 7 || !watch.has_expired()) {
            self.normalise();
            let (spread, size) = self.evaluate(gram, cost);
            let stationary = self.basis.iter().enumerate().all(|(p, &j)| {
                self.residual[p].abs() <= (STATIONARY * self.noise(cost, spread, j)).max(self.leeway(j, slack * size))
            });
            if stationary || corrections > 3 {
                self.price(cost, spread, slack * size);
                let Some(sole) = self.enter_listed(gram, (2 * entries).min(MOST_COMPANIONS)) else { return true };
                (corrections, entered, entries) = (0, sole, entries + 1);
            } else if corrections == 2 {
                self.stale = true;
            }
            if self.stale {
                self.refactor(gram);
                self.evaluate(gram, cost);
            }
            corrections += 1;
            if !self.descend(gram, cost, entered) {
                self.restart();
                self.seed_groups(gram, cost);
                return false;
            }
        }
        self.normalise();
        false
    }

    fn is_consistent(&self) -> bool {
        let m = self.weights.len();
        let grouped = |&group: &usize| group == NO_GROUP || group < self.references.len();
        (m == self.groups.len() && m <= self.norms.len() && self.groups.iter().all(grouped))
            && self.references.iter().enumerate().all(|(group, &j)| j == NONE || self.groups.get(j) == Some(&group))
            && self.basis.iter().all(|&j| j < m && self.reference(j) != Some(NONE))
            && self
                .basis
                .iter()
                .enumerate()
                .all(|(p, &j)| self.reference(j) != Some(j) && !self.basis[..p].contains(&j))
            && (self.stale || self.factor.order() == self.basis.len())
    }

    fn reference(&self, j: usize) -> Option<usize> {
        self.references.get(self.groups[j]).copied()
    }

    fn is_active(&self, j: usize) -> bool {
        self.weights[j] > 0.0 || self.reference(j) == Some(j) || self.basis.contains(&j)
    }

    /// Entry `j` of `values`, less that of j's reference.
    #[inline(always)]
    fn reduced(&self, values: &[f64], j: usize) -> f64 {
        values[j] - self.reference(j).map_or(0.0, |r| values[r])
    }

    /// The rounding error in the reduced cost of column `j`, where `spread` is Σλᵢ‖columnᵢ‖.
    #[inline(always)]
    fn noise(&self, cost: &[f64], spread: f64, j: usize) -> f64 {
        let of = |j: usize| self.norms[j] * spread + cost[j].abs();
        ROUNDING * (of(j) + self.reference(j).map_or(0.0, of))
    }

    /// Constraints get no slack: they must hold to rounding.
    #[inline(always)]
    fn leeway(&self, j: usize, slack: f64) -> f64 {
        if self.groups[j] == NO_GROUP { 0.0 } else { slack }
    }

    /// Gives each group that has no active column its best single one.
    pub fn seed_groups(&mut self, gram: &Rows, cost: &[f64]) {
        for group in 0..self.references.len() {
            if self.references[group] == NONE {
                let alone = |j: usize| 0.5 * gram[j][j] + cost[j];
                let members = (0..self.groups.len()).filter(|&j| self.groups[j] == group);
                let best = members.min_by(|&a, &b| alone(a).total_cmp(&alone(b))).expect("every group has a column");
                (self.references[group], self.weights[best]) = (best, 1.0);
            }
        }
    }

    /// Makes each group's weights sum to 1 again, after drift or the removal of an active column.
    pub fn normalise(&mut self) {
        let sums = &mut self.reference_step;
        sums.fill(0.0);
        for &j in self.basis.iter().chain(self.references.iter().filter(|&&j| j != NONE)) {
            if let Some(sum) = sums.get_mut(self.groups[j]) {
                *sum += self.weights[j];
            }
        }
        for &j in self.basis.iter().chain(self.references.iter().filter(|&&j| j != NONE)) {
            match sums.get(self.groups[j]) {
                Some(&sum) if sum > 0.0 => self.weights[j] /= sum,
                Some(_) if self.references[self.groups[j]] == j => self.weights[j] = 1.0,
                _ => {}
            }
        }
    }

    /// Computes the gradient and the basis's residuals. Returns Σλᵢ‖columnᵢ‖ and λᵀQλ + cᵀλ.
    fn evaluate(&mut self, gram: &Rows, cost: &[f64]) -> (f64, f64) {
        let m = self.weights.len();
        self.gradient[..m].copy_from_slice(&cost[..m]);
        add_rows(gram, [&self.references, &self.basis], &self.weights, &mut self.gradient[..m]);
        let (mut spread, mut size) = (0.0, 0.0);
        for (p, &j) in self.basis.iter().enumerate() {
            self.residual[p] = -self.reduced(&self.gradient, j);
        }
        for &j in self.references.iter().chain(&self.basis) {
            (spread, size) = (spread + self.weights[j] * self.norms[j], size + self.weights[j] * self.gradient[j]);
        }
        (spread, size.abs())
    }

    /// Takes Newton steps, dropping each column that blocks one, until a full step fits.
    /// Returns false if a step is not finite.
    fn descend(&mut self, gram: &Rows, cost: &[f64], entered: usize) -> bool {
        loop {
            let k = self.basis.len();
            self.step[..k].copy_from_slice(&self.residual[..k]);
            self.factor.solve(&mut self.step[..k]);
            if !crate::linalg::kernels::all_finite(&self.step[..k]) {
                return false;
            }
            let (length, blocker) = self.ratio_test();
            for (&j, step) in self.basis.iter().zip(&self.step).chain(self.references.iter().zip(&self.reference_step))
            {
                self.weights[j] = (self.weights[j] + length * step).max(0.0);
            }
            if blocker == NONE {
                return true;
            }
            // A column that leaves as soon as it enters was priced in by rounding, and would cycle.
            self.barred[blocker] |= blocker == entered && length == 0.0;
            let position = self.basis.iter().position(|&j| j == blocker);
            self.leave(blocker);
            match position {
                Some(p) if !self.stale => {
                    self.residual.copy_within(p + 1..k, p);
                    self.residual[..k - 1].iter_mut().for_each(|r| *r *= 1.0 - length);
                }
                _ => {
                    if self.stale {
                        self.refactor(gram);
                    }
                    self.evaluate(gram, cost);
                }
            }
        }
    }

    /// The longest feasible fraction of the step, and the column that stops it there.
    fn ratio_test(&mut self) -> (f64, usize) {
        self.reference_step.fill(0.0);
        for (&j, step) in self.basis.iter().zip(&self.step) {
            if let Some(change) = self.reference_step.get_mut(self.groups[j]) {
                *change -= step;
            }
        }
        let (mut length, mut blocker) = (1.0, NONE);
        for (&j, &step) in self.basis.iter().zip(&self.step).chain(self.references.iter().zip(&self.reference_step)) {
            if step < 0.0 && self.weights[j] <= -length * step {
                (length, blocker) = (self.weights[j] / -step, j);
            }
        }
        (length, blocker)
    }
}

kernel! {
    /// out += Σⱼ weightⱼ · rowⱼ, over the rows in the `lists`.
    fn add_rows<'a, S>(simd, rows: &'a Rows, lists: [&'a [usize]; 2], weights: &'a [f64], out: &'a mut [f64]) {
        let (mut terms, mut held) = ([(0.0, weights); TERMS], 0);
        for list in lists {
            for &j in list {
                (terms[held], held) = ((weights[j], &rows[j]), held + 1);
                if held == TERMS {
                    add_terms_with(simd, &terms, out);
                    held = 0;
                }
            }
        }
        add_terms_with(simd, &terms[..held], out);
    }
}
