//! Holds the cuts against the values, and tells noise from a function that is not convex.

use super::Context;
use super::doubts::JUMP;
use super::exchange::Exchange;
use super::state::State;
use crate::master::Note;
use crate::options::Options;

/// A cut may lie above f by this share of the values involved before it counts as a contradiction.
const VALUE_ROUNDING: f64 = 1e-10;
/// The same for ‖g‖‖x‖, which bounds the terms that the oracle's own sums cancel.
const TERM_ROUNDING: f64 = 1e-13;
/// Noise in f below this share of the tolerance cannot spoil a claim, and is let pass up to `MOST_HARMLESS`.
const HARMLESS: f64 = 0.1;
const MOST_HARMLESS: f64 = 1e-7;
/// The relative error charged to a gradient by differences.
pub const DIFFERENCE_ERROR: f64 = 1e-6;
/// Differences that straddle a kink give false cuts even for a convex f. Only contradictions at more than
/// this many steps, plus one step in `DIFFERENCE_STEPS`, are held against f.
const DIFFERENCE_MISHAPS: u64 = 5;
const DIFFERENCE_STEPS: u64 = 8;
/// And only those of more than this many tolerances.
const DIFFERENCE_SLIGHT: f64 = 1e3;
/// An offence is measured against two values of f, so the noise in one is up to this many times its share.
const OFFENCE_TO_NOISE: f64 = 2.0;
/// Differences resolve f to about this many times its noise.
pub const DIFFERENCE_BLUR: f64 = 10.0;

impl State {
    /// Notes the accuracy of the replies in `exchange`.
    pub fn note_accuracy(&mut self, Context { options, .. }: Context, exchange: &Exchange) {
        for point in exchange.defined().filter(|&point| exchange.values[point].is_finite()) {
            self.doubts.gaps.rotate_right(1);
            self.doubts.gaps[0] = exchange.values[point] - exchange.level(point);
            if exchange.groups == 1 && exchange.level(point) != self.level() {
                self.doubts.digits.note(exchange.level(point));
            }
        }
        if self.is_contradicted() && self.doubts.worst_offence > 0.0 {
            self.excuse_noise(options);
        }
        if options.uses_differences() {
            self.caution.gradient_error =
                options.gradient_error.max(DIFFERENCE_ERROR).max(exchange.blur.gradient_error);
            let scale = if self.has_begun() { self.scale() } else { f64::INFINITY };
            self.doubts.noise = (DIFFERENCE_BLUR * exchange.blur.noise / scale.max(f64::MIN_POSITIVE)).min(0.5);
        }
    }

    /// The relative noise that has been seen in f at the centre, as `value_error` would declare it.
    pub fn noise(&self) -> f64 {
        self.doubts.noise.max(self.doubts.digits.rounding() * self.level().abs() / self.scale().max(f64::MIN_POSITIVE))
    }

    /// How far noise, declared or seen, may have moved f at the centre.
    pub fn noise_margin(&self, options: &Options) -> f64 {
        options.value_error.max(self.noise()) * self.scale()
    }

    /// Holds every cut against the value at the centre.
    ///
    /// A cut above an inexact value raises that value. One above what the oracle's accuracy allows shows noise, or
    /// else that f is not convex or that the gradient is wrong; from then on, cuts lose credit with distance.
    pub fn audit(&mut self, Context { options, .. }: Context) {
        if !self.master.bundle.notes.iter().any(|note| note.is_cut() && note.error < 0.0) {
            return;
        }
        self.raise_levels();
        let (size, scale, relative) = (self.units().length(&self.centre), self.scale(), self.caution.gradient_error);
        let rounding =
            2.0 * options.value_error.max(self.doubts.noise / 2.0).max(self.doubts.digits.rounding()) + VALUE_ROUNDING;
        let noise = (rounding + (HARMLESS * options.tolerance).min(MOST_HARMLESS)) * scale;
        let offends = |note: &&Note| {
            let by_slope = note.slope * ((relative + VALUE_ROUNDING) * note.distance + TERM_ROUNDING * size);
            note.is_cut() && -note.error > noise + rounding * note.magnitude + by_slope
        };
        let notes = &self.master.bundle.notes;
        let bends = notes
            .iter()
            .filter(offends)
            .map(|note| -note.error / (note.distance * note.distance).max(f64::MIN_POSITIVE));
        let Some(bend) = bends.max_by(f64::total_cmp) else { return };
        if options.uses_differences() {
            // Near the end every quotient straddles a kink, so small offences by differences say nothing about f.
            let slight = DIFFERENCE_SLIGHT * options.tolerance.max(DIFFERENCE_ERROR).max(self.doubts.noise) * scale;
            self.contradictions += u64::from(notes.iter().filter(offends).any(|note| -note.error > slight));
            if self.contradictions <= DIFFERENCE_MISHAPS + (self.serious_steps + self.null_steps) / DIFFERENCE_STEPS {
                return self.lower_false_cuts(noise);
            }
        } else {
            let doubts = &mut self.doubts;
            for note in notes.iter().filter(offends) {
                let offence = -note.error / (scale + note.magnitude);
                let jumps = note.slope > 0.0 && -note.error > JUMP * note.slope * note.distance;
                doubts.worst_offence = doubts.worst_offence.max(offence);
                doubts.worst_jump = doubts.worst_jump.max(if jumps { offence } else { 0.0 });
            }
            if self.excuse_noise(options) {
                return;
            }
            self.contradictions += 1;
        }
        self.caution.concavity = self.caution.concavity.max(bend).clamp(f64::MIN_POSITIVE, 1e200);
    }

    /// Whether two cuts have the same gradient and differ by more than `gap`. Those of an exact convex f never do.
    pub fn has_discordant_cuts(&self, gap: f64) -> bool {
        let bundle = &self.master.bundle;
        let are_discordant = |i: usize, j: usize| {
            let (a, b) = (&bundle.notes[i], &bundle.notes[j]);
            a.slope == b.slope
                && (a.error - b.error).abs() > gap + VALUE_ROUNDING * (a.magnitude + b.magnitude)
                && bundle.gradients.get(i) == bundle.gradients.get(j)
        };
        bundle.shape.groups == 1
            && bundle.cuts().any(|i| bundle.cuts().take_while(|&j| j < i).any(|j| are_discordant(i, j)))
    }

    /// If the offences so far can be put down to noise, does so and returns true.
    fn excuse_noise(&mut self, options: &Options) -> bool {
        let is_noise = self.doubts.is_noise() && options.method != "paper";
        let noise = if is_noise { OFFENCE_TO_NOISE * self.doubts.worst_offence } else { 0.0 };
        self.lower_bound -= (noise - std::mem::replace(&mut self.doubts.noise, noise)).max(0.0) * self.scale();
        if is_noise {
            self.caution.concavity = 0.0;
        }
        is_noise
    }

    /// Lowers each false cut from differences as far below f as it was above, with room to spare.
    fn lower_false_cuts(&mut self, noise: f64) {
        for note in &mut self.master.bundle.notes {
            if note.is_cut() && -note.error > noise + note.slope * self.caution.gradient_error * note.distance {
                note.error = -note.error + note.slope * note.distance;
            }
        }
    }

    /// Raises each group's level to its highest cut, as far as the oracle's gap allows.
    fn raise_levels(&mut self) {
        let (mut gap, notes) = (self.value - self.level(), &mut self.master.bundle.notes);
        if gap <= f64::EPSILON * self.levels.len() as f64 * self.value.abs() && gap.is_finite() {
            return;
        }
        self.rises.fill(0.0);
        notes
            .iter()
            .filter(|note| note.is_cut())
            .for_each(|note| self.rises[note.group] = self.rises[note.group].max(-note.error));
        for (level, rise) in self.levels.iter_mut().zip(&mut self.rises) {
            *rise = rise.min(gap);
            (*level, gap) = (*level + *rise, gap - *rise);
        }
        notes.iter_mut().filter(|note| note.is_cut()).for_each(|note| note.error += self.rises[note.group]);
    }
}
