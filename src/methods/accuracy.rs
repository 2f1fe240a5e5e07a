//! What the oracle has shown of its own accuracy. Holding the cuts against the values tells noise from a function that
//! is not convex.

use super::exchange::Exchange;
use crate::master::Note;
use crate::options::Options;
use crate::problem::digits::Digits;

/// A cut may lie above f by this share of the values involved before it counts as an offence.
const VALUE_ROUNDING: f64 = 1e-10;
/// The same for ‖g‖‖x‖, which bounds the terms that the oracle's own sums cancel.
const TERM_ROUNDING: f64 = 1e-13;
/// Noise in f below this share of the tolerance cannot spoil a claim. It is let pass up to that share of f.
const HARMLESS: (f64, f64) = (0.1, 1e-7);
/// Offences up to this share of f are noise whatever else they look like: single precision, or a tight MIP gap.
const SLIGHT_NOISE: f64 = 2e-5;
/// Larger ones, up to this share, are noise once f has been seen to jump: by `JUMP` times what its slopes allow
/// over the distance, and by `TELLING_JUMP` of the worst offence. A bend or a wrong gradient makes no jump.
const LOUDEST_NOISE: f64 = 0.05;
const JUMP: f64 = 30.0;
const TELLING_JUMP: f64 = 0.02;
/// The relative error charged to a gradient by differences.
pub const DIFFERENCE_ERROR: f64 = 1e-6;
/// Differences resolve f to about this many times its noise.
pub const DIFFERENCE_BLUR: f64 = 10.0;
/// Near the end every difference straddles a kink, so offences of fewer tolerances than this say nothing about f.
const DIFFERENCE_SLIGHT: f64 = 1e3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// The noise that has been seen in f, as `value_error` would declare it.
    pub noise: f64,
    /// The most by which a cut has passed above a value, and by which f has jumped, relative to f.
    pub worst_offence: f64,
    pub worst_jump: f64,
    /// The gap that the oracle was bound to leave, at each of the latest points.
    pub gaps: [f64; 5],
    pub digits: Digits,
}

/// The sizes that an offence is measured by.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// The size of f, and the length of x.
    pub scale: f64,
    pub length: f64,
    pub gradient_error: f64,
}

/// What cuts that pass above a value amount to.
#[derive(Clone, Copy)]
pub struct Offence {
    /// The curvature that would explain the worst of them.
    pub concavity: f64,
    /// Whether they are too small to be held against a function whose gradients are differences.
    pub is_slight: bool,
    /// The height above a value that noise and rounding excuse.
    pub excused: f64,
}

impl Accuracy {
    /// Notes the gaps and the digits of the replies, around a centre at this `level` and of this `scale`.
    pub fn observe(&mut self, options: &Options, exchange: &Exchange, level: f64, scale: f64) {
        for point in exchange.complete() {
            self.gaps.rotate_right(1);
            self.gaps[0] = exchange.lasting_gap;
            if exchange.groups == 1 && exchange.level(point) != level {
                self.digits.note(exchange.level(point));
            }
        }
        if options.uses_differences() {
            self.noise = (DIFFERENCE_BLUR * exchange.blur.noise / scale.max(f64::MIN_POSITIVE)).min(0.5);
        }
    }

    /// The gap that the oracle can always be relied on to leave. Loose replies do not change it.
    pub fn usual_gap(&self) -> f64 {
        self.gaps.into_iter().fold(f64::INFINITY, f64::min).max(0.0)
    }

    /// Notes a cut whose value is exactly the centre's. If its slope says that it should not be, f moves in jumps.
    pub fn note_tie(&mut self, note: &Note) {
        if -note.error > 1e3 * f64::EPSILON * note.magnitude {
            self.worst_jump = LOUDEST_NOISE;
        }
    }

    /// Holds cuts against the value that their errors are measured from.
    pub fn audit(&mut self, options: &Options, cuts: impl Iterator<Item = Note>, sizes: Sizes) -> Option<Offence> {
        let Sizes { scale, length, gradient_error } = sizes;
        let rounding = 2.0 * options.value_error.max(self.noise / 2.0).max(self.digits.rounding()) + VALUE_ROUNDING;
        let excused = (rounding + (HARMLESS.0 * options.tolerance).min(HARMLESS.1)) * scale;
        let slight = DIFFERENCE_SLIGHT * options.tolerance.max(DIFFERENCE_ERROR).max(self.noise) * scale;
        let mut found = None;
        for Note { error, distance, slope, magnitude, .. } in cuts {
            let by_slope = slope * ((gradient_error + VALUE_ROUNDING) * distance + TERM_ROUNDING * length);
            if -error <= excused + rounding * magnitude + by_slope || error.is_nan() {
                continue;
            }
            let worst = found.get_or_insert(Offence { concavity: 0.0, is_slight: true, excused });
            worst.concavity = worst.concavity.max(-error / (distance * distance).max(f64::MIN_POSITIVE));
            worst.is_slight &= -error <= slight;
            if !options.uses_differences() {
                let (share, jumps) = (-error / (scale + magnitude), slope > 0.0 && -error > JUMP * slope * distance);
                self.worst_offence = self.worst_offence.max(share);
                self.worst_jump = self.worst_jump.max(if jumps { share } else { 0.0 });
            }
        }
        found
    }

    /// The noise that explains every offence so far, if there is any. An offence is measured against two values.
    /// Only if f `is_convex` is a slight offence a sign of noise.
    pub fn explanation(&self, is_convex: bool) -> Option<f64> {
        let slight = (f64::from(is_convex) * SLIGHT_NOISE).max(2.0 * self.digits.rounding()).min(LOUDEST_NOISE);
        let limit = if self.has_jumped() { LOUDEST_NOISE } else { slight };
        (self.worst_offence <= limit).then_some(2.0 * self.worst_offence)
    }

    /// Whether there have been offences, and neither a jump nor the values' digits bear out that they are noise.
    pub fn is_unexplained(&self) -> bool {
        !self.has_jumped() && self.digits.rounding() == 0.0
    }

    fn has_jumped(&self) -> bool {
        self.worst_jump >= TELLING_JUMP * self.worst_offence
    }
}
