//! What the limited-memory metric forgets when it is full.

use super::Limited;
use crate::linalg::kernels::dot;

/// One direction in this many is dropped at a time, because each time costs a new factorisation.
const DROPPED: usize = 4;
/// The share of a dropped direction's contraction, in logarithms, that the scales take over.
const KEPT: f64 = 0.7;

impl Limited {
    /// Drops the directions that matter least if fewer than `count` more would fit. Returns whether it did.
    pub(super) fn forget_if_full(&mut self, count: usize) -> bool {
        let rank = self.directions.len();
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
