//! What both methods keep: a centre, a model around it, and a watch on whether the cuts can be believed.

use super::Context;
use super::audit::DIFFERENCE_ERROR;
use super::doubts::Doubts;
use super::ending::Obstacle;
use super::exchange::{Cuts, Exchange};
use super::history::History;
use crate::error::Result;
use crate::linalg::kernels::norm;
use crate::linalg::sampler::Sampler;
use crate::linalg::storage::filled;
use crate::master::{Caution, Forecast, Master, Note, Shape, Subproblem, Units};

/// No coordinate is sent beyond this, so that the oracle's squares stay finite.
pub const FURTHEST: f64 = 1e100;
/// f is unbounded once it has fallen by this many times its size and slope at the start.
const BOTTOMLESS: f64 = 1e20;

#[derive(Debug)]
pub struct State {
    pub master: Master,
    pub centre: Vec<f64>,
    /// Each group's value at the centre. For an inexact oracle, the best lower estimate known.
    pub levels: Vec<f64>,
    /// f at the centre, or the oracle's upper estimate of it. NaN before the first evaluation, and ∞ while answers
    /// there are missing.
    pub value: f64,
    pub first_value: f64,
    /// ‖g‖·max(1, ‖x‖) at the start: how much f might be expected to change.
    pub first_range: f64,
    /// The largest entry of the first gradient.
    pub first_slope: f64,
    /// The best proven lower bound on f*.
    pub lower_bound: f64,
    pub history: History,
    pub caution: Caution,
    pub doubts: Doubts,
    pub obstacle: Obstacle,
    pub forecast: Forecast,
    /// The step size t, or the paper's sampling radius ε.
    pub step_size: f64,
    pub sampler: Sampler,
    pub iterations: u64,
    pub serious_steps: u64,
    pub null_steps: u64,
    /// Steps at which a cut was found above a value.
    pub contradictions: u64,
    /// The latest step, from the old centre to a point.
    pub step: Vec<f64>,
    /// Space for a number for each group.
    pub(super) rises: Vec<f64>,
}

crate::records::persist!(State: master);

impl State {
    pub fn new(Context { options, region, .. }: Context, shape: Shape) -> Result<Self> {
        let gradient_error =
            options.gradient_error.max(if options.uses_differences() { DIFFERENCE_ERROR } else { 0.0 });
        Ok(Self {
            master: Master::new(shape, region)?,
            centre: filled(shape.n, 0.0)?,
            levels: filled(shape.groups, 0.0)?,
            value: f64::NAN,
            first_value: f64::NAN,
            first_range: 0.0,
            history: History::new()?,
            first_slope: 0.0,
            lower_bound: f64::NEG_INFINITY,
            caution: Caution { gradient_error, ..Caution::default() },
            doubts: Doubts::default(),
            obstacle: Obstacle::None,
            forecast: Forecast::default(),
            step_size: 0.0,
            sampler: Sampler::new(options.seed as u64),
            iterations: 0,
            serious_steps: 0,
            null_steps: 0,
            contradictions: 0,
            step: filled(shape.n, 0.0)?,
            rises: filled(shape.groups, 0.0)?,
        })
    }

    /// Whether the method has taken in the start.
    pub fn has_begun(&self) -> bool {
        !self.value.is_nan()
    }

    pub fn level(&self) -> f64 {
        self.levels.iter().sum()
    }

    pub fn units(&self) -> &Units {
        &self.master.bundle.units
    }

    pub fn record_progress(&mut self) {
        if self.value.is_finite() {
            self.history.record(self.iterations, self.level());
        }
    }

    /// Follows a change of f that raises each group at the centre by so much, and lowers it nowhere.
    pub fn raise(&mut self, rises: &[f64]) {
        let total: f64 = rises.iter().sum();
        self.step.fill(0.0);
        self.master.move_centre(&self.step, |group| rises[group]);
        self.levels.iter_mut().zip(rises).for_each(|(level, rise)| *level += rise);
        self.history
            .levels
            .iter_mut()
            .chain([&mut self.value, &mut self.first_value])
            .for_each(|level| *level += total);
    }

    pub fn is_contradicted(&self) -> bool {
        self.caution.concavity > 0.0
    }

    /// The size that tolerances are relative to: 1 + |f|, or less for an f whose whole range is below 1.
    pub fn scale(&self) -> f64 {
        let level = self.level();
        level.abs() + self.first_range.max(self.first_value - level).min(1.0)
    }

    /// Whether `value` is too far below the start for f to have a minimum.
    pub fn is_bottomless(&self, value: f64) -> bool {
        self.first_value - value > BOTTOMLESS * (self.first_value.abs() + self.first_range).max(1.0)
    }

    /// Notes the size of f and of its gradient at the start. Returns that gradient's norm.
    pub fn measure_start(&mut self, exchange: &Exchange) -> f64 {
        let slope = (0..exchange.groups).map(|group| exchange.cuts.gradients.get(group).norm()).sum::<f64>();
        (self.first_value, self.first_range) = (exchange.level(0), slope * norm(&exchange.points[0]).max(1.0));
        slope
    }

    /// Solves the master problem for the step size `t`, and writes x + d as point number `point` of the request.
    pub fn solve(&mut self, context: Context, t: f64, slack: f64, point: usize, trial: &mut [f64]) {
        (self.caution.noise, self.caution.excused) =
            (self.doubts.noise.max(self.doubts.digits.rounding()), 2.0 * self.tolerance(context.options));
        let (region, centre, caution) = (context.region, &self.centre[..], self.caution);
        let forecast = self.master.solve(
            Subproblem {
                region,
                centre,
                t,
                caution,
                slack,
                point,
                enough: 0.0,
                threads: context.options.threads as usize,
                watch: context.watch,
            },
            trial,
        );
        // A solve that was cut short predicts nothing.
        self.forecast = if context.watch.has_expired() { self.forecast } else { forecast };
    }

    /// Sets `step` to the way from the centre to `point`.
    pub fn aim_at(&mut self, point: &[f64]) {
        self.step.iter_mut().zip(point.iter().zip(&self.centre)).for_each(|(step, (to, from))| *step = to - from);
    }

    /// Makes a point the centre, and moves the cuts' errors there.
    pub fn move_to(&mut self, exchange: &Exchange, point: usize) {
        let levels = &exchange.cuts.levels[point * exchange.groups..][..exchange.groups];
        self.aim_at(&exchange.points[point]);
        self.master.move_centre(&self.step, |group| levels[group] - self.levels[group]);
        self.centre.copy_from_slice(&exchange.points[point]);
        self.levels.copy_from_slice(levels);
        self.value = exchange.values[point];
    }

    /// The note for cut `k`, on `group`, which was taken `step` away from the centre.
    pub fn note(&self, cuts: &Cuts, k: usize, group: usize) -> Note {
        let (level, rise) = (cuts.levels[k], cuts.gradients.get(k).dot(&self.step));
        let error = (self.levels[group] - level) + rise;
        let (distance, slope) = (self.units().length(&self.step), self.units().slope(cuts.gradients.get(k)));
        Note { group, error, distance, slope, magnitude: level.abs() + slope * distance, ..Note::default() }
    }

    /// Adds cut `k`, on `group`, which was taken `step` away from the centre. Returns its column, if it is usable.
    pub fn add_cut(&mut self, cuts: &Cuts, k: usize, group: usize) -> Option<usize> {
        let note = self.note(cuts, k, group);
        if cuts.levels[k] == self.levels[group] {
            self.doubts.note_tie(&note);
        }
        self.master.add_cut(cuts.gradients.get(k), &cuts.primal[k], note)
    }
}
