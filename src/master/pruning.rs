//! Keeps the bundle small: drops idle cuts, merges light ones, and does not take the same cut twice.

use super::{Master, Note};
use crate::linalg::vectors::{Gradient, Load};

/// A cut is dropped after this many steps without weight. More saves few evaluations, and costs time.
const PATIENCE: usize = 50;
/// The sparse engine pays for idle cuts as for active ones.
const SPARSE_PATIENCE: usize = 10;

impl Master {
    /// Counts a step for each idle column, and drops those that have been idle for long. The user's stay while there is room.
    pub fn age(&mut self) {
        let patience = if self.bundle.shape.is_sparse { SPARSE_PATIENCE } else { PATIENCE };
        let idle = self.engine.idle_weight();
        for (note, &weight) in self.bundle.notes.iter_mut().zip(self.engine.weights()) {
            note.idle = if weight > idle { 0 } else { note.idle + 1 };
        }
        self.remove_if(|bundle, j| bundle.notes[j].idle > patience && !bundle.notes[j].is_given());
    }

    /// Drops every cut but the one of each group that was taken nearest to the centre.
    pub fn keep_nearest_cuts(&mut self) {
        self.engine.restart();
        let notes = &self.bundle.notes;
        self.order.clear();
        self.order.extend(self.bundle.cuts());
        self.order.sort_unstable_by_key(|&j| (notes[j].group, notes[j].distance.to_bits(), j));
        self.row.fill(0.0);
        self.order
            .windows(2)
            .filter(|pair| notes[pair[0]].group == notes[pair[1]].group)
            .for_each(|pair| self.row[pair[1]] = 1.0);
        self.remove_marked();
        self.engine.seed(&self.bundle);
    }

    fn remove_marked(&mut self) {
        for j in (0..self.bundle.len()).rev() {
            if self.row[j] > 0.0 {
                self.remove(j);
            }
        }
    }

    /// Frees room for `count` cuts with this `load`: drops the longest idle ones, or else merges the lightest.
    pub fn make_room(&mut self, count: usize, load: Load) {
        self.engine.normalise(&self.bundle);
        let (mut surplus, mut excess) = self.overflow(count, load);
        if surplus > 0 || excess > 0.0 {
            let (bundle, weights, idle) = (&self.bundle, self.engine.weights(), self.engine.idle_weight());
            self.order.clear();
            self.order.extend(bundle.cuts().filter(|&j| weights[j] <= idle));
            self.order.sort_unstable_by_key(|&j| (bundle.notes[j].idle, bundle.notes[j].error.max(0.0).to_bits(), j));
            self.row.fill(0.0);
            while let Some(j) = self.order.pop().filter(|_| surplus > 0 || excess > 0.0) {
                let numbers = bundle.gradients.get(j).entries().len() + bundle.shape.primal;
                (self.row[j], surplus, excess) = (1.0, surplus.saturating_sub(1), excess - numbers as f64);
            }
            self.remove_marked();
        }
        while self.overflow(count, load) > (0, 0.0) && self.merge_lightest() {}
        self.order.clear();
        if self.bundle.shape.groups > 1 {
            let notes = &self.bundle.notes;
            self.order.extend(self.bundle.cuts());
            self.order.sort_unstable_by_key(|&j| (notes[j].group, notes[j].slope.to_bits(), j));
        }
    }

    /// By how many cuts and by how many numbers the bundle would be too large with `count` more of this `load`.
    fn overflow(&self, count: usize, load: Load) -> (usize, f64) {
        let (shape, cuts) = (self.bundle.shape, self.bundle.cuts().count() + count);
        let numbers = (self.bundle.gradients.occupancy() + load).numbers(shape.n) + cuts as f64 * shape.primal as f64;
        (
            cuts.saturating_sub(shape.cuts),
            if shape.is_sparse { (numbers - shape.cut_room as f64).max(0.0) } else { 0.0 },
        )
    }

    /// Replaces two cuts of one group by their mean, which leaves the aggregate as it is. Returns false if no group
    /// has two.
    fn merge_lightest(&mut self) -> bool {
        let (bundle, weights, m) = (&self.bundle, self.engine.weights(), self.bundle.len());
        let (group, sizes) = (|j: usize| bundle.notes[j].group, &mut self.row[..bundle.shape.groups]);
        sizes.fill(0.0);
        bundle.cuts().for_each(|j| sizes[group(j)] += 1.0);
        let lighter = |a: &usize, b: &usize| weights[*a].total_cmp(&weights[*b]);
        let Some(a) = bundle.cuts().filter(|&j| sizes[group(j)] > 1.0).min_by(lighter) else { return false };
        let b = bundle.cuts().filter(|&j| j != a && group(j) == group(a)).min_by(lighter).expect("a has a peer");
        let (group, total, shares) = (group(a), weights[a] + weights[b], &mut self.row[..m]);
        shares.fill(0.0);
        (shares[a], shares[b]) = if total > 0.0 { (weights[a] / total, weights[b] / total) } else { (0.5, 0.5) };
        self.bundle.push_mean(group, shares);
        self.engine.push_mean(&mut self.bundle, shares);
        self.engine.transfer_weight(m, total);
        self.remove(a.max(b));
        self.remove(a.min(b));
        true
    }

    /// The cut with the same group and gradient, among those that were there when room was last made.
    /// The components of a sum give the same few cuts again and again.
    pub(super) fn twin_of(&self, gradient: Gradient, note: &Note) -> Option<usize> {
        let key = |note: &Note| (note.group, note.slope.to_bits());
        let first = self.order.partition_point(|&j| key(&self.bundle.notes[j]) < key(note));
        let alike = self.order[first..].iter().copied().take_while(|&j| key(&self.bundle.notes[j]) == key(note));
        // If one of two parallel cuts passes above f, the higher is not the better.
        let are_rivals = |old: &Note| {
            let rounding = 16.0 * f64::EPSILON * old.magnitude.max(note.magnitude);
            old.error.min(note.error) < -rounding && (old.error - note.error).abs() > rounding
        };
        let is_twin = |&j: &usize| self.bundle.gradients.get(j) == gradient && !are_rivals(&self.bundle.notes[j]);
        alike.into_iter().find(is_twin).filter(|_| note.error.is_finite())
    }

    /// Lets a new cut stand in for its twin `j`, unless that is higher by more than rounding.
    pub(super) fn renew(&mut self, j: usize, primal: &[f64], note: Note) {
        let old = &mut self.bundle.notes[j];
        let rounding = 16.0 * f64::EPSILON * old.magnitude;
        if note.error - old.error <= rounding {
            // A plane that touches f twice is as near as the nearer point.
            let is_same = old.error - note.error <= rounding.max(16.0 * f64::EPSILON * note.magnitude);
            *old = Note { distance: if is_same { old.distance.min(note.distance) } else { note.distance }, ..note };
            self.bundle.primal.set(j, primal);
        }
        old.idle = 0;
    }
}
