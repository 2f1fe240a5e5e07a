//! What the oracle has shown of its own accuracy.

use crate::master::Note;
use crate::problem::digits::Digits;

/// Offences up to this share of f are noise whatever else they look like: single precision, or a tight MIP gap.
const SLIGHT_NOISE: f64 = 2e-5;
/// Larger ones, up to this share, are noise once f has been seen to jump: by `JUMP` times what its slopes allow
/// over the distance, and by `TELLING_JUMP` of the worst offence. A bend or a wrong gradient makes no jump.
const LOUDEST_NOISE: f64 = 0.05;
pub const JUMP: f64 = 30.0;
const TELLING_JUMP: f64 = 0.02;
#[derive(Clone, Copy, Debug, Default)]
pub struct Doubts {
    /// The noise that has been seen in f, as `value_error` would declare it.
    pub noise: f64,
    /// The most by which a cut has passed above a value, and by which f has jumped, relative to f.
    pub worst_offence: f64,
    pub worst_jump: f64,
    /// The gaps between the upper estimate and the highest cut, in the latest replies.
    pub gaps: [f64; 5],
    pub digits: Digits,
}

impl Doubts {
    /// The gap that the oracle can always be relied on to leave. Loose replies do not change it.
    pub fn usual_gap(&self) -> f64 {
        self.gaps.into_iter().fold(f64::INFINITY, f64::min).max(0.0)
    }

    /// Whether a `gap` is well above the usual ones, and above the `tolerance`.
    pub fn is_loose(&self, gap: f64, tolerance: f64) -> bool {
        let mut gaps = self.gaps;
        gap > tolerance + 3.0 * *gaps.select_nth_unstable_by(1, f64::total_cmp).1
    }

    /// Notes a cut whose value is exactly the centre's. If its slope says that it should not be, f moves in jumps.
    pub fn note_tie(&mut self, note: &Note) {
        if -note.error > 1e3 * f64::EPSILON * note.magnitude {
            self.worst_jump = LOUDEST_NOISE;
        }
    }

    /// Whether the offences are slight, but neither a jump nor the values' digits bear out that they are noise.
    pub fn is_unexplained(&self) -> bool {
        !self.has_jumped() && self.digits.rounding() == 0.0
    }

    fn has_jumped(&self) -> bool {
        self.worst_jump >= TELLING_JUMP * self.worst_offence
    }

    pub fn is_noise(&self) -> bool {
        self.worst_offence
            <= if self.has_jumped() {
                LOUDEST_NOISE
            } else {
                SLIGHT_NOISE.max(2.0 * self.digits.rounding()).min(LOUDEST_NOISE)
            }
    }
}
