//! Keeps trial points a little inside the bounds, once those on them have drawn poor cuts.
//!
//! A subproblem in which a capacity is exactly 0 has duals of any size, and x·ln x has no finite slope there. Such cuts
//! are valid, but so steep that they say next to nothing. Close to the end the points return to the bounds.

use super::{Context, Exchange, State};
use crate::error::Result;
use crate::linalg::storage::filled;

/// A slope at a bound is poor if it is this many times the steepest that any variable has had off its bounds: in a
/// sum, whose terms are alike, and otherwise.
const POOR: (f64, f64) = (1.1, 20.0);
/// A variable is on a bound within this share of the mean's distance. An interior-point master never quite gets there.
const ON_BOUND: f64 = 1e-5;
/// A point moves at most this share of the way to the mean of the trial points, at a cost of that share of its promise.
const SHARE: (f64, f64) = (1e-4, 0.01);
/// It stays where it is if it promises fewer tolerances than this.
const NEAR_THE_END: f64 = 10.0;

#[derive(Debug)]
pub struct Inset {
    /// The mean of the start and the trial points, that of their levels, and their number.
    mean: Vec<f64>,
    mean_level: f64,
    points: u64,
    /// The steepest slope of a variable off its bounds.
    steepest: f64,
    is_needed: bool,
    /// Whether the latest trial point was moved.
    pub was_applied: bool,
}

crate::records::persist!(Inset: mean, mean_level, points, steepest, is_needed, was_applied);

impl Inset {
    pub fn new(context: Context) -> Result<Self> {
        let n = if context.region.has_bounds() { context.region.n } else { 0 };
        Ok(Self {
            mean: filled(n, 0.0)?,
            mean_level: 0.0,
            points: 0,
            steepest: 0.0,
            is_needed: false,
            was_applied: false,
        })
    }

    /// Looks at the first point of a request.
    pub fn observe(&mut self, state: &State, Context { region, .. }: Context, exchange: &Exchange) {
        if self.mean.len() != region.n || !exchange.values[0].is_finite() {
            return;
        }
        let x = &exchange.points[0];
        self.points += 1;
        self.mean.iter_mut().zip(x).for_each(|(mean, x)| *mean += (x - *mean) / self.points as f64);
        self.mean_level += (exchange.level(0) - self.mean_level) / self.points as f64;
        let is_at =
            |i: usize, bound: f64| (x[i] - bound).abs() <= ON_BOUND * (self.mean[i] - bound).abs().min(f64::MAX);
        let is_on_bound = |i: usize| is_at(i, region.interval(i).0) || is_at(i, region.interval(i).1);
        let mut on_bounds = 0f64;
        // The first group of a sum carries the linear term.
        let (groups, poor) =
            if exchange.terms > 1 { (1..exchange.terms, POOR.0) } else { (0..exchange.groups, POOR.1) };
        for group in groups {
            exchange.cuts.gradients.get(group).for_each(|i, entry| {
                let steepest = if is_on_bound(i) { &mut on_bounds } else { &mut self.steepest };
                *steepest = steepest.max(entry.abs() * state.units().of(i));
            });
        }
        self.is_needed |= self.steepest > 0.0 && on_bounds > poor * self.steepest;
    }

    /// Moves a `trial` point inwards, if that is called for.
    pub fn apply(&mut self, state: &State, Context { options, region, .. }: Context, trial: &mut [f64]) {
        let decrease = state.forecast.decrease;
        self.was_applied = self.is_needed && decrease > NEAR_THE_END * state.tolerance(options);
        if self.was_applied {
            // f is convex, so it is no higher at the mean than the mean of the levels.
            let share = SHARE.0.min(SHARE.1 * decrease / ((self.mean_level - state.level()).abs() + decrease));
            trial.iter_mut().zip(&self.mean).for_each(|(x, mean)| *x += share * (mean - *x));
            region.clamp(trial);
        }
    }
}
