//! How many more probes it takes to meet every kink at the centre.
//!
//! A sharp minimum can be reached in fewer steps than it has kinks. Each probe then fails on a kink that is new, and
//! says nothing of a valley that runs along them all, until the bundle has a cut for every one.

use super::{Adaptive, Context};
use crate::linalg::vectors::Gradient;

/// With fewer active kinks than this, the run has met them all. Otherwise there may be that many times as many.
const FEWEST_KINKS: usize = 8;
const UNSEEN: usize = 6;
/// Cuts that differ by less than this share of the steepest slopes are from one smooth piece.
const SLIGHTEST_KINK: f64 = 0.01;
/// The cuts balance after this many steps, and so many for each kink.
const STEPS: (f64, f64) = (10.0, 1.5);

impl Adaptive {
    /// The probes that a claim still needs, or none if the bundle could not hold a cut for every kink.
    pub(super) fn probes_to_meet_kinks(&mut self, context: Context) -> u64 {
        let (state, seen) = (&self.state, self.state.forecast.kinks);
        let is_free = |&(i, x): &(usize, &f64)| {
            let (low, high) = context.region.interval(i);
            low < *x && *x < high
        };
        let free = state.centre.iter().enumerate().filter(is_free).count();
        // Each group of a sum brings a cut in every step.
        let steps = (STEPS.0 + STEPS.1 * free.min(UNSEEN * seen) as f64) as u64 / state.levels.len() as u64;
        let missing = steps.saturating_sub(state.iterations);
        let is_within_reach = missing > 0 && seen >= FEWEST_KINKS && free <= state.master.bundle.shape.cuts;
        if is_within_reach && self.has_many_pieces() { missing } else { 0 }
    }

    /// Whether no other active cut is from the same piece of f as the heaviest. Around a few kinks, curvature keeps
    /// many cuts of each piece active.
    fn has_many_pieces(&mut self) -> bool {
        let (master, units) = (&self.state.master, self.state.units());
        let cuts = || master.active().filter(|(.., note)| note.is_cut());
        let Some((heaviest, ..)) = cuts().max_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
        let least = SLIGHTEST_KINK * self.scales.steepest(units) / self.state.levels.len() as f64;
        cuts().filter(|&(j, ..)| j != heaviest).all(|(j, ..)| {
            master.bundle.gradients.get(heaviest).write_to(&mut self.gradient);
            master.bundle.gradients.get(j).add_to(-1.0, &mut self.gradient);
            units.slope(Gradient::Dense(&self.gradient)) > least
        })
    }
}
