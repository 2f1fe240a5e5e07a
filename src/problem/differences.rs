//! Where finite differences take their values. No probe leaves the bounds.
//!
//! Each variable's step is meant to change f by the same amount: far above the noise, and far below the decrease
//! that the method is after. The slopes come from the gradients so far, and the noise from values along a short line.

use super::digits::Digits;
use super::region::Region;
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::{filled, reserved};
use crate::options::Options;

/// Central differences could afford the cube root of the noise, but a wide one straddles kinks more often.
const CENTRAL_WIDENING: f64 = 8.0;
/// A step changes f by at least this many times the noise, and if it can by at most this share of what matters.
const LEAST_CHANGE: f64 = 100.0;
const FINEST: f64 = 1e-3;
/// A gradient is taken again if a step proves this many times too long or too short, at most `MOST_PASSES` times.
const MISFIT: f64 = 300.0;
const MOST_PASSES: u64 = 7;
/// A step that changes nothing is lengthened by this factor, until it is `LONGEST` times its variable's size.
const SEARCH: f64 = 1e4;
const LONGEST: f64 = 1e7;
/// A variable's slope fades by this factor with each gradient, to no less than `FAINTEST` of its steepest.
const FADING: f64 = 0.7;
const FAINTEST: f64 = 1e-5;
/// Where the noise is measured, in steps. The spacing is uneven, so that rounding cannot keep time with it.
const LINE: [f64; 8] = [0.11, 0.26, 0.35, 0.52, 0.63, 0.71, 0.89, 1.0];
/// The whole line changes f by about this many times the noise.
const LINE_CHANGE: f64 = 100.0;
/// The noise is measured again once the gradients have grown in number, or f has changed, by this factor.
const REMEASURE: f64 = 3.0;

/// How exact gradients by differences are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Blur {
    /// The absolute noise in f.
    pub noise: f64,
    pub gradient_error: f64,
}

crate::records::persist!(Blur: noise, gradient_error);

/// One evaluation near a point.
#[derive(Clone, Copy)]
pub enum Probe {
    Quotient(Quotient),
    /// This value of those that measure the noise.
    Line(usize),
}

/// One evaluation for a difference quotient.
#[derive(Clone, Copy)]
pub struct Quotient {
    pub variable: usize,
    /// The value that the variable takes.
    position: f64,
    width: f64,
    /// This is the first of two probes.
    opens: bool,
    central: bool,
}

impl Quotient {
    /// Works the `value` at this probe into a gradient's `entry`, where `base` is the value at the point itself.
    pub fn apply(&self, base: f64, value: f64, entry: &mut f64) {
        *entry = if self.opens { value } else { (value - if self.central { *entry } else { base }) / self.width };
    }
}

/// The probes around one point, in order: one or two for each variable that is free to move, and at times a line.
#[derive(Debug)]
pub struct Differences {
    free: Vec<usize>,
    central: bool,
    given_step: f64,
    declared_noise: f64,
    /// Each variable's step, or 0 for the default one.
    steps: Vec<f64>,
    /// Its typical slope and its steepest, or 0 while none has been seen.
    slopes: Vec<f64>,
    peaks: Vec<f64>,
    /// The change in f that the steps aim at.
    change: f64,
    noise: f64,
    digits: Digits,
    has_measured: bool,
    measuring: bool,
    /// At the latest point: the values along the line, and the most that each variable's step has changed f.
    line: [f64; LINE.len()],
    changes: Vec<f64>,
    /// The gradients so far, and their number and f when the noise was last measured.
    gradients: u64,
    measured_at: [f64; 2],
    /// How often the current gradient has been taken.
    passes: u64,
}

crate::records::persist!(Differences: steps, slopes, peaks, change, noise, digits, has_measured, measuring, line, changes, gradients, measured_at, passes);

impl Differences {
    /// No probes at all if the oracle gives gradients.
    pub fn new(options: &Options, region: &Region) -> Result<Self> {
        let count = if options.uses_differences() { region.n } else { 0 };
        let mut free = reserved(count)?;
        free.extend((0..count).filter(|&i| region.interval(i).0 < region.interval(i).1));
        Ok(Self {
            measuring: !free.is_empty(),
            free,
            central: options.gradients == "central",
            given_step: options.difference_step,
            declared_noise: options.value_error,
            steps: filled(count, 0.0)?,
            slopes: filled(count, 0.0)?,
            peaks: filled(count, 0.0)?,
            changes: filled(count, 0.0)?,
            change: 0.0,
            noise: 0.0,
            digits: Digits::default(),
            has_measured: false,
            line: [0.0; LINE.len()],
            gradients: 0,
            measured_at: [0.0; 2],
            passes: 0,
        })
    }

    fn quotients(&self) -> usize {
        self.free.len() * (1 + usize::from(self.central))
    }

    pub fn probes(&self) -> usize {
        self.quotients() + if self.measuring { LINE.len() } else { 0 }
    }

    pub fn blur(&self) -> Blur {
        Blur { noise: self.noise, gradient_error: if self.change > 0.0 { self.noise / self.change } else { 0.0 } }
    }

    fn default_step(&self, x: f64) -> f64 {
        let relative = self.declared_noise.max(f64::EPSILON).sqrt() * if self.central { CENTRAL_WIDENING } else { 1.0 };
        if self.given_step > 0.0 { self.given_step } else { relative * x.abs().max(1.0) }
    }

    fn step(&self, i: usize, x: f64) -> f64 {
        if self.steps[i] > 0.0 { self.steps[i] } else { self.default_step(x) }.max(2.0 * f64::EPSILON * x.abs())
    }

    /// Where variable `i` goes from `x` by its step: the `preferred` way, if the bounds leave as much room there.
    fn end(&self, region: &Region, i: usize, x: f64, preferred: f64) -> f64 {
        let (step, (low, high)) = (preferred * self.step(i, x), region.interval(i));
        let [ahead, behind] = [x + step, x - step].map(|to| to.clamp(low.max(f64::MIN), high.min(f64::MAX)));
        if ahead == x + step || (ahead - x).abs() >= (behind - x).abs() { ahead } else { behind }
    }

    /// Probe number `probe` around `x`.
    pub fn probe(&self, region: &Region, x: &[f64], probe: usize) -> Probe {
        let Some(&variable) = self.free.get(probe >> usize::from(self.central)) else {
            return Probe::Line(probe - self.quotients());
        };
        let (x, (low, high)) = (x[variable], region.interval(variable));
        let (from, to) = match (self.central, self.step(variable, x)) {
            (true, step) => ((x - step).max(low).max(f64::MIN), (x + step).min(high).min(f64::MAX)),
            (false, _) => (x, self.end(region, variable, x, 1.0)),
        };
        let opens = self.central && probe.is_multiple_of(2);
        Probe::Quotient(Quotient {
            variable,
            position: if opens { from } else { to },
            width: to - from,
            opens,
            central: self.central,
        })
    }

    /// Moves the point `x` to a `probe` around it.
    pub fn displace(&self, region: &Region, probe: Probe, x: &mut [f64]) {
        match probe {
            Probe::Quotient(quotient) => x[quotient.variable] = quotient.position,
            Probe::Line(k) => {
                // Once there is an estimate of the noise, the line is too short for kinks and bends to exceed it.
                let is_first = !self.has_measured;
                let length = if is_first {
                    1.0
                } else {
                    (LINE_CHANGE * self.noise / self.change / (self.free.len() as f64).sqrt()).min(1.0)
                };
                for &i in self.free.iter().filter(|&&i| is_first || self.slopes[i] > 0.0) {
                    // A share of each step that looks random: the fractional parts of multiples of the golden ratio.
                    let share = ((i + 1) as f64 * 0.618_033_988_749_895).fract() - 0.5;
                    x[i] += length * LINE[k] * (self.end(region, i, x[i], share + 0.5f64.copysign(share)) - x[i]);
                }
                region.clamp(x);
            }
        }
    }

    /// Notes the `value` of the whole f at a probe, where `base` is that at the point itself.
    pub fn note(&mut self, probe: Probe, base: f64, value: f64) {
        if value != base {
            self.digits.note(value);
        }
        match probe {
            Probe::Line(k) => self.line[k] = value,
            Probe::Quotient(Quotient { variable, opens, central, .. }) => {
                let (change, other) =
                    ((value - base).abs(), if central && !opens { self.changes[variable] } else { 0.0 });
                self.changes[variable] = if other > change || other.is_nan() { other } else { change };
            }
        }
    }

    /// Learns from the gradient at `x`. Returns true if it must be taken again, with the steps that are now set.
    pub fn review(&mut self, region: &Region, (x, value): (&[f64], f64), resolution: f64) -> bool {
        self.passes += 1;
        if !all_finite(&self.changes) {
            return self.shorten(x);
        }
        self.estimate_noise(x, value);
        self.aim(value, resolution);
        let mut misfit = false;
        for k in 0..self.free.len() {
            let i = self.free[k];
            let (low, high) = region.interval(i);
            let used = self.step(i, x[i]).min(high - low);
            let slope = self.changes[i].max(self.noise) / used;
            if self.changes[i] > 0.0 {
                self.slopes[i] = slope.max(FADING * self.slopes[i]).max(FAINTEST * self.peaks[i]);
                self.peaks[i] = self.peaks[i].max(if self.changes[i] > self.noise { slope } else { 0.0 });
            }
            // Until a variable has shown a slope, a zero may be a change that rounding has swallowed.
            let can_search = self.measuring && used < (LONGEST * x[i].abs().max(1.0)).min(high - low);
            let wanted = match self.slopes[i] {
                0.0 if can_search => SEARCH * used,
                0.0 => used,
                _ if !self.has_measured && can_search => SEARCH * used,
                _ => self.wanted_step(i),
            };
            self.steps[i] = wanted;
            misfit |= !(MISFIT.recip()..MISFIT).contains(&(self.step(i, x[i]).min(high - low) / used));
        }
        misfit && self.passes < MOST_PASSES
    }

    /// Shortens the steps that have led to where f is undefined. Returns true if the gradient is worth another try.
    fn shorten(&mut self, x: &[f64]) -> bool {
        let mut shortened = false;
        for (i, &x) in x.iter().enumerate() {
            if self.changes[i].is_finite() {
                continue;
            }
            let (used, default) = (self.step(i, x), self.default_step(x));
            shortened |= used > default;
            self.steps[i] = (used / SEARCH).max(default);
            self.slopes[i] = self.slopes[i].max(self.change / self.steps[i]);
        }
        shortened && self.passes <= MOST_PASSES
    }

    /// Sets the steps for the next gradient, after one whose point has this `value`.
    pub fn prepare(&mut self, value: f64, resolution: f64) {
        self.aim(value, resolution);
        for k in 0..self.free.len() {
            let i = self.free[k];
            self.steps[i] = if self.slopes[i] > 0.0 { self.wanted_step(i) } else { 0.0 };
        }
        if self.measuring {
            self.measured_at = [self.gradients as f64, value.abs()];
        }
        (self.gradients, self.passes) = (self.gradients + 1, 0);
        let [count, size] = self.measured_at;
        let has_changed = !(REMEASURE.powi(-2)..=REMEASURE.powi(2)).contains(&((1.0 + value.abs()) / (1.0 + size)));
        self.measuring = !self.free.is_empty() && (self.gradients as f64 > REMEASURE * (count + 1.0) || has_changed);
    }

    fn wanted_step(&self, i: usize) -> f64 {
        // A step that the user gave is lengthened only where it would be lost in the noise.
        let step = if self.given_step > 0.0 {
            self.given_step.max(10.0 * self.noise / self.slopes[i])
        } else {
            self.change / self.slopes[i]
        };
        step.min(1e100)
    }

    fn aim(&mut self, value: f64, resolution: f64) {
        let balanced = (self.noise * value.abs().max(self.noise / f64::EPSILON.sqrt())).sqrt();
        let widened = balanced * if self.central { CENTRAL_WIDENING } else { 1.0 };
        self.change = widened.min(FINEST * resolution).max(LEAST_CHANGE * self.noise);
    }

    fn estimate_noise(&mut self, x: &[f64], value: f64) {
        let terms: f64 = self.free.iter().map(|&i| (self.changes[i] / self.step(i, x[i]) * x[i]).powi(2)).sum();
        let precision = if self.digits.rounding() > 0.0 && !self.digits.has_doubles {
            f64::from(f32::EPSILON)
        } else {
            f64::EPSILON
        };
        let known = (self.digits.rounding().max(f64::EPSILON) * value.abs() + precision * terms.sqrt())
            .max(self.declared_noise * (1.0 + value.abs()));
        if self.measuring && all_finite(&self.line) && self.line.iter().any(|&value| value != self.line[0]) {
            self.has_measured = true;
            self.noise = scatter(&self.line).max(if self.passes > 1 { 0.0 } else { self.noise / REMEASURE.powi(2) });
        }
        self.noise = self.noise.max(known).max(1e-300);
    }
}

/// How far values along the line lie from the chords of their neighbours. A kink or two do not count.
fn scatter(values: &[f64; LINE.len()]) -> f64 {
    let mut misses: [f64; LINE.len() - 2] = std::array::from_fn(|k| {
        let share = (LINE[k + 1] - LINE[k]) / (LINE[k + 2] - LINE[k]);
        ((values[k + 1] - values[k]) - share * (values[k + 2] - values[k])).abs()
    });
    misses.sort_by(f64::total_cmp);
    // Where most steps along the line change nothing, f moves in jumps, and a jump is the noise.
    let is_stepped = values.windows(2).filter(|pair| pair[0] == pair[1]).count() >= 3;
    2.0 * misses[if is_stepped { misses.len() - 1 } else { 2 }]
}
