//! What the limited-memory metric takes in, and what it forgets when it is full.

use super::Limited;
use crate::linalg::kernels::dot;

/// One direction in this many is dropped at a time, because each time costs a new factorisation.
const DROPPED: usize = 4;
/// The share of a dropped direction's contraction, in logarithms, that the scales take over.
const KEPT: f64 = 0.7;

/// The first directions are on trial for this many innovations. They fail if there is less than one for every so
/// many variables, and the metric leaves this share of the latest innovations' squares.
const TRIAL: u64 = 60;
const VARIABLES_PER_DIRECTION: usize = 16;
const NOVEL: f64 = 0.2;
/// The weight of the latest innovation in that share.
const NOVELTY_MEMORY: f64 = 0.15;
/// After a failed trial, no direction is kept up to this innovation.
const PAUSE: u64 = 500;
/// The scales are changed more rarely as directions gather, so for every so many of those one more innovation in a
/// row goes unseen by them.
const DIRECTIONS_PER_SAMPLE: usize = 160;

/// With far more kinks than directions each innovation is new. Contracting along it then only slows the fast first
/// part of a run, which the scales manage alone.
#[derive(Debug, Default)]
pub struct Admission {
    innovations: u64,
    novelty: f64,
    has_failed: bool,
}

crate::records::persist!(Admission: innovations, novelty, has_failed);

impl Admission {
    /// Whether to keep an innovation of which the metric leaves the share `novelty`.
    pub fn admits(&mut self, novelty: f64) -> bool {
        self.innovations += 1;
        self.novelty += NOVELTY_MEMORY * (novelty.min(1.0) - self.novelty);
        !self.has_failed || self.innovations > PAUSE
    }

    /// Whether this innovation's image is worth a pass over so many directions.
    pub fn is_sampled(&self, rank: usize) -> bool {
        self.innovations.is_multiple_of(1 + (rank / DIRECTIONS_PER_SAMPLE) as u64)
    }

    /// Whether the trial fails now, for a metric with this `capacity` in `n` variables.
    fn fails(&mut self, capacity: usize, n: usize) -> bool {
        let is_due = !self.has_failed && (TRIAL..2 * TRIAL).contains(&self.innovations);
        let fails = is_due && self.novelty > NOVEL && capacity * VARIABLES_PER_DIRECTION < n;
        self.has_failed |= fails;
        fails
    }
}

impl Limited {
    /// Drops the directions that matter least if fewer than `count` more would fit. Returns whether it did.
    pub(super) fn forget_if_full(&mut self, count: usize) -> bool {
        let rank = self.directions.len();
        if rank > 0 && self.admission.fails(self.capacity, self.scales.len()) {
            self.directions.retain(|_| false);
            return true;
        }
        if rank == 0 || rank + count <= self.capacity {
            return false;
        }
        // Without direction k, the determinant of H grows by the reciprocal of entry k of the diagonal of (RᵀR)⁻¹.
        let (redundancy, column) = (&mut self.row[..rank], &mut self.shares[..rank]);
        for (k, redundancy) in redundancy.iter_mut().enumerate() {
            column.fill(0.0);
            column[k] = 1.0;
            self.coupling.factor.forward(column);
            *redundancy = dot(column, column);
        }
        column.copy_from_slice(redundancy);
        let limit = *column.select_nth_unstable_by(rank - (rank / DROPPED).max(count).min(rank), f64::total_cmp).1;
        let is_kept = |k: usize| redundancy[k].total_cmp(&limit).is_lt();

        self.vector.fill(0.0);
        for k in (0..rank).filter(|&k| !is_kept(k)) {
            let (weight, entries) = (self.directions.weights[k], self.directions.row(k).iter().zip(&self.scales));
            self.other.iter_mut().zip(entries).for_each(|(image, (&y, scale))| *image = weight * scale * f64::from(y));
            let square = dot(&self.other, &self.other).max(f64::MIN_POSITIVE);
            let share = KEPT * square.ln_1p() / square;
            self.vector.iter_mut().zip(&self.other).for_each(|(stiffness, image)| *stiffness += share * image * image);
        }
        for scales in [&mut self.scales, &mut self.visible] {
            scales.iter_mut().zip(&self.vector).for_each(|(scale, stiffness)| *scale /= (1.0 + stiffness).sqrt());
        }
        self.directions.retain(is_kept);
        true
    }
}
