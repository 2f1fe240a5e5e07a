//! A record of the gradients so far. It shows variables, or combinations of them, along which f slopes so gently that
//! no step has tried them, and gives a metric in which the gradients are about equally steep in every direction.

use super::{Context, State};
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, kernel, norm};
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::master::Units;
use crate::methods::certificate;
use crate::problem::region::Region;

/// A variable is faint if its steepest slope is below this share of the steepest of all.
const FAINT: f64 = 1e-3;
/// It is untried if that slope, over the whole way that it has moved, is below this share of what f has gained.
const UNTRIED: f64 = 1e-2;
/// Below this share, it is wild: the metric would take too long to learn it, tried or not.
const WILD: f64 = 1e-7;
/// The error of differences is charged by the length of a step, which means little unless the units are alike.
const WILD_FOR_DIFFERENCES: f64 = 3e-3;
/// An aggregate is small below this share of the active gradients, or that of the steepest.
const BALANCED: (f64, f64) = (1e-2, 2e-3);
/// A new unit is at most this many times the range of its variable.
const WIDEST: f64 = 100.0;
/// Up to this many variables, gradients are kept in order to find gentle combinations. That takes n³ operations.
const MOST_COMBINED: usize = 250;
/// A combination is gentle if the gradients' extent along it is within these shares of their largest.
/// Below them it is rounding error.
const GENTLE: (f64, f64) = (1e-11, 1e-4);
/// So is an extent within this factor of the gradients' own relative error.
const NOISE_MARGIN: f64 = 3.0;

#[derive(Debug)]
pub struct Slopes {
    /// Each variable's steepest slope, and the way that the centre has gone along it.
    peaks: Vec<f64>,
    ways: Vec<f64>,
    /// The run's first gradients, and its latest in the last quarter of the rows.
    gradients: Rows,
    seen: usize,
    /// Once `gradients` has been turned into orthonormal directions: the gradients' extent along each.
    extents: Vec<f64>,
    has_looked: bool,
}

crate::records::persist!(Slopes: peaks, ways, gradients, seen, extents, has_looked; where is_consistent);

impl Slopes {
    pub fn new(n: usize) -> Result<Self> {
        let (gradients, extents) = (Rows::new(Self::kept(n), n)?, reserved(n.min(MOST_COMBINED))?);
        Ok(Self { peaks: filled(n, 0.0)?, ways: filled(n, 0.0)?, gradients, seen: 0, extents, has_looked: false })
    }

    /// How many gradients are kept for n variables.
    pub fn kept(n: usize) -> usize {
        if n <= MOST_COMBINED { 2 * n + 8 } else { 0 }
    }

    fn is_consistent(&self) -> bool {
        self.extents.len() <= self.gradients.len()
    }

    pub fn observe(&mut self, gradient: &[f64]) {
        raise(gradient, &mut self.peaks);
        let capacity = self.gradients.capacity();
        if self.gradients.len() < capacity {
            self.gradients.push(gradient);
        } else if capacity > 0 {
            self.gradients[capacity - 1 - self.seen % (capacity / 4)].copy_from_slice(gradient);
        }
        self.seen += 1;
    }

    pub fn follow(&mut self, step: &[f64]) {
        self.ways.iter_mut().zip(step).for_each(|(way, step)| *way += step.abs());
    }

    /// The steepest slope that variable `i` has had.
    pub fn peak(&self, i: usize) -> f64 {
        self.peaks[i]
    }

    /// The length of a gradient with every variable at its steepest.
    pub fn steepest(&self, units: &Units) -> f64 {
        units.slope(Gradient::Dense(&self.peaks))
    }

    /// Whether the solved master's aggregate is small beside the gradients. `space` holds n numbers.
    pub fn dwarf_aggregate(&self, state: &State, region: &Region, space: &mut [f64]) -> bool {
        certificate::aggregate(state, region, (&state.centre, state.value), space, |_, _| {});
        state.units().slope(Gradient::Dense(space))
            <= (BALANCED.0 * state.master.typical_slope()).max(BALANCED.1 * self.steepest(state.units()))
    }

    /// The reciprocal of each variable's steepest slope.
    fn units(peaks: &[f64]) -> impl Iterator<Item = f64> + Clone {
        let top = peaks.iter().fold(f64::MIN_POSITIVE, |top, peak| peak.max(top));
        peaks.iter().map(move |&peak| if peak > 0.0 { peak } else { top }.recip())
    }

    /// Turns the gradients, in [`Self::units`], into orthonormal directions, by Gram–Schmidt with the longest first.
    /// Keeps them and returns true if a combination is gentle. This is done once, when there are enough to tell.
    pub fn finds_gentle_combination(&mut self, state: &State) -> bool {
        let blur = NOISE_MARGIN * state.caution.gradient_error.max(state.caution.noise.min(f64::from(f32::EPSILON)));
        let (rows, n, units) = (&mut self.gradients, self.peaks.len(), Self::units(&self.peaks));
        if rows.len() < n + 2 || self.has_looked {
            return false;
        }
        self.has_looked = true;
        (0..rows.len()).for_each(|j| rows[j].iter_mut().zip(units.clone()).for_each(|(entry, unit)| *entry *= unit));
        for k in 0..n {
            let lengths = (k..rows.len()).map(|j| (norm(&rows[j]), j));
            let (extent, longest) = lengths.fold((0.0, k), |best, next| if next.0 > best.0 { next } else { best });
            if extent <= GENTLE.0.max(blur) * self.extents.first().unwrap_or(&0.0) {
                break;
            }
            (0..n).for_each(|i| rows.flat_mut().swap(k * n + i, longest * n + i));
            let (done, rest) = rows.flat_mut().split_at_mut((k + 1) * n);
            let (earlier, direction) = done.split_at_mut(k * n);
            // A second pass restores the orthogonality that cancellation has cost.
            earlier.chunks_exact(n).for_each(|other| axpy(-dot(other, direction), other, direction));
            let length = norm(direction);
            direction.iter_mut().for_each(|entry| *entry /= length);
            rest.chunks_exact_mut(n).for_each(|row| axpy(-dot(direction, row), direction, row));
            self.extents.push(extent);
        }
        let is_gentle = self.extents.iter().any(|&extent| extent < GENTLE.1 * self.extents[0]);
        self.extents.truncate(if is_gentle { n } else { 0 });
        is_gentle
    }

    /// Whether some variable is wild. Before an `ending`, one that is faint and untried counts too.
    pub fn has_doubtful_variable(&self, state: &State, Context { options, region, .. }: Context, ending: bool) -> bool {
        // A variable matters once it could change f by more than the steps still promise.
        let (peaks, tolerance) = (&self.peaks, state.tolerance(options));
        let least = if ending { tolerance } else { tolerance.max(state.forecast.decrease) };
        let slope = |i: usize| peaks[i] * state.units().of(i);
        let top = (0..peaks.len()).map(slope).fold(0.0, f64::max);
        let gained = (state.first_value - state.level()).abs().min(state.scale()) + tolerance / UNTRIED;
        let wild = if options.uses_differences() { WILD_FOR_DIFFERENCES } else { WILD };
        (0..peaks.len()).any(|i| {
            let (low, high) = region.interval(i);
            let is_untried = ending && slope(i) < FAINT * top && peaks[i] * self.ways[i] < UNTRIED * gained;
            peaks[i] * (high - low) > least && (is_untried || (slope(i) < wild * top))
        })
    }

    /// Whether a variable or a combination would be doubted if the run were to end now.
    pub fn may_hide_a_valley(&self, state: &State, context: Context) -> bool {
        let copy = || -> Result<Self> {
            let mut copy = Self::new(self.peaks.len())?;
            copy.peaks.copy_from_slice(&self.peaks);
            (0..self.gradients.len()).for_each(|j| copy.gradients.push(&self.gradients[j]));
            Ok(copy)
        };
        self.has_doubtful_variable(state, context, true)
            || (!self.has_looked
                && self.gradients.len() > self.peaks.len()
                && copy().is_ok_and(|mut copy| copy.finds_gentle_combination(state)))
    }

    /// Empties the master and gives it the metric of equal slopes, with a step size whose step has this `promise`.
    pub fn equalise(&mut self, state: &mut State, region: &Region, promise: f64) {
        let (scale, master) = (state.scale(), &mut state.master);
        // No unit is much longer than its variable's range: a slope that small may be nothing but the oracle's rounding.
        let longest = |i: usize| {
            Some(WIDEST * (region.interval(i).1 - region.interval(i).0))
                .filter(|&range| range > 0.0)
                .unwrap_or(f64::INFINITY)
        };
        master.adopt_units(
            Self::units(&self.peaks).enumerate().map(|(i, unit)| (scale * unit).min(longest(i)).clamp(1e-100, 1e100)),
        );
        master.bundle.unit = scale;
        master.reset_metric();
        let least = self.extents.iter().copied().reduce(f64::min).unwrap_or(1.0);
        for (k, extent) in self.extents.drain(..).enumerate() {
            master.contract(&self.gradients[k], 1.0 - least / extent);
        }
        state.step_size = promise / (least * least);
    }
}

kernel! {
    fn raise<'a, S>(_simd, gradient: &'a [f64], peaks: &'a mut [f64]) {
        peaks.iter_mut().zip(gradient).for_each(|(peak, g)| *peak = if g.abs() > *peak { g.abs() } else { *peak });
    }
}
