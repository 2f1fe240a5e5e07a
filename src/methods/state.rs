//! What both methods keep: a centre, a model around it, and a watch on whether the cuts can be believed.

use super::Context;
use super::accuracy::{Accuracy, DIFFERENCE_ERROR, Offence, Sizes};
use super::ending::Obstacle;
use super::exchange::{Cuts, Exchange, Need};
use super::history::History;
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::sampler::Sampler;
use crate::linalg::storage::{copied, filled};
use crate::master::{Caution, Forecast, Master, Note, Shape, Subproblem, Units};
use crate::options::Options;

/// No coordinate is sent beyond this, so that the oracle's squares stay finite.
pub const FURTHEST: f64 = 1e100;
/// The adaptive method's QP may leave out cuts that its solution misses by this share of the predicted decrease. In a sum
/// the misses add up, and the share is that.
const QP_SLACK: (f64, f64) = (1e-2, 1e-5);
/// f is unbounded once it has fallen by this many times its size and slope at the start.
const BOTTOMLESS: f64 = 1e20;
/// A start with x = 0 and f = 0 tells nothing of their sizes. f is taken to range over a step of this length.
const NO_LENGTH: f64 = 1e-6;
/// A certificate from differences, or a local one, is less sure, so it must reach this share of the tolerance.
const UNSURE_MARGIN: f64 = 0.25;
/// A constraint's cuts are charged this many times the concavity that they show. With less, the two sides of an
/// equality, each taken at another point, close in on the centre, and no step can be longer than the last.
const CONSTRAINT_CHARGE: f64 = 100.0;
/// An inexact oracle's gap cannot be closed, so the tolerance is at least this share of it.
const GAP_SHARE: f64 = 0.1;
/// Differences that straddle a kink give false cuts even for a convex f. Only contradictions at more than this many
/// steps, plus one step in that many, are held against f.
const DIFFERENCE_MISHAPS: (u64, u64) = (5, 8);

#[derive(Debug)]
pub struct State {
    pub master: Master,
    pub centre: Vec<f64>,
    /// Each group's value at the centre. For an inexact oracle, the best lower estimate known.
    pub levels: Vec<f64>,
    /// f at the centre with its penalties, or the oracle's upper estimate of that. NaN before the first evaluation, and
    /// ∞ while answers there are missing.
    pub value: f64,
    /// f alone and the largest violation of a nonlinear constraint, as the oracle gave them. NaN if they are not known.
    pub objective: f64,
    pub violation: f64,
    /// The weight ρⱼ of each nonlinear constraint. They are the last groups, each of which stands for ρⱼ·max(0, cⱼ).
    pub penalties: Vec<f64>,
    /// What changes of those weights have added to the level.
    drift: f64,
    /// f at the start, without penalties.
    pub first_value: f64,
    /// Σ|gᵢxᵢ| at the start: how much f might be expected to change.
    pub first_range: f64,
    /// The largest entry of the first gradient.
    pub first_slope: f64,
    /// The best proven lower bound on f*.
    pub lower_bound: f64,
    pub history: History,
    pub caution: Caution,
    pub accuracy: Accuracy,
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
    /// Whether the user has said that f is convex.
    assumes_convexity: bool,
    /// The group of a cut from the user that has been found above a value, and by how much. The cut has been dropped.
    pub refuted: Option<(usize, f64)>,
    /// The latest step, from the old centre to a point.
    pub step: Vec<f64>,
    /// Space for a number for each group.
    rises: Vec<f64>,
}

crate::records::persist!(State: master, objective, violation, drift);

impl State {
    pub fn new(Context { options, region, penalties, .. }: Context, shape: Shape) -> Result<Self> {
        let gradient_error =
            options.gradient_error.max(if options.uses_differences() { DIFFERENCE_ERROR } else { 0.0 });
        Ok(Self {
            master: Master::new(shape, region)?,
            centre: filled(shape.n, 0.0)?,
            levels: filled(shape.groups, 0.0)?,
            value: f64::NAN,
            objective: f64::NAN,
            violation: f64::NAN,
            penalties: copied(penalties)?,
            drift: 0.0,
            first_value: f64::NAN,
            first_range: 0.0,
            history: History::new()?,
            first_slope: 0.0,
            lower_bound: f64::NEG_INFINITY,
            caution: Caution {
                gradient_error,
                concavity: if options.convex == 1 { 0.0 } else { f64::MIN_POSITIVE },
                ..Caution::default()
            },
            accuracy: Accuracy::default(),
            obstacle: Obstacle::None,
            forecast: Forecast::default(),
            step_size: 0.0,
            sampler: Sampler::new(options.seed as u64),
            iterations: 0,
            serious_steps: 0,
            null_steps: 0,
            contradictions: 0,
            assumes_convexity: options.convex == 1,
            refuted: None,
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

    /// The level as only steps have changed it. Progress is measured by this.
    pub fn height(&self) -> f64 {
        self.level() - self.drift
    }

    /// How many of the groups are terms of f.
    pub fn terms(&self) -> usize {
        self.levels.len() - self.penalties.len()
    }

    /// The sum of the nonlinear constraints' penalties at the centre.
    pub fn charge(&self) -> f64 {
        self.levels[self.terms()..].iter().sum()
    }

    pub fn units(&self) -> &Units {
        &self.master.bundle.units
    }

    /// Whether the cuts are trusted only near where they were taken.
    pub fn is_local(&self) -> bool {
        self.caution.concavity > 0.0
    }

    pub fn is_contradicted(&self) -> bool {
        self.is_local() && self.assumes_convexity
    }

    /// Whether the cuts are believed to lie below f, however far from where they were taken.
    pub fn has_valid_cuts(&self) -> bool {
        self.caution.gradient_error == 0.0 && !self.is_local()
    }

    /// The size that tolerances are relative to: 1 + |f|, or less for an f whose whole range is below 1.
    pub fn scale(&self) -> f64 {
        let level = self.level();
        level.abs() + self.first_range.max((self.first_value - level).abs()).min(1.0)
    }

    /// The relative noise that has been seen in f at the centre, as `value_error` would declare it.
    pub fn noise(&self) -> f64 {
        let by_digits = self.accuracy.digits.rounding() * self.level().abs() / self.scale().max(f64::MIN_POSITIVE);
        self.accuracy.noise.max(by_digits)
    }

    /// How far noise, declared or seen, may have moved f at the centre.
    pub fn noise_margin(&self, options: &Options) -> f64 {
        options.value_error.max(self.noise()) * self.scale()
    }

    /// The gap in f that a claim of convergence allows.
    pub fn tolerance(&self, options: &Options) -> f64 {
        let own =
            options.tolerance * if options.uses_differences() || options.convex == 0 { UNSURE_MARGIN } else { 1.0 };
        (own * self.scale()).max(self.noise_margin(options)).max(GAP_SHARE * self.accuracy.usual_gap())
    }

    /// Whether the lower bound proves the tolerance.
    pub fn is_proven(&self, options: &Options) -> bool {
        self.value - self.lower_bound <= self.tolerance(options)
    }

    /// Whether it proves `gap_tolerance`, which is enough whatever else holds.
    pub fn meets_gap(&self, options: &Options) -> bool {
        options.gap_tolerance > 0.0 && self.value - self.lower_bound < self.accepted_gap(options)
    }

    /// `gap_tolerance` in the units of f.
    pub fn accepted_gap(&self, options: &Options) -> f64 {
        options.gap_tolerance * (1.0 + self.value.abs())
    }

    /// How far f has fallen in the latest so many `steps`, or ∞ if the run is shorter.
    pub fn gain(&self, steps: f64) -> f64 {
        self.history.gain(self.iterations, steps, self.level()).unwrap_or(f64::INFINITY)
    }

    /// Whether `value` is too far below the start for f to have a minimum.
    pub fn is_bottomless(&self, value: f64) -> bool {
        self.first_value - value > BOTTOMLESS * (self.first_value.abs() + self.first_range + self.first_slope).max(1.0)
    }

    pub fn record_progress(&mut self) {
        if self.value.is_finite() {
            self.history.record(self.iterations, self.level());
        }
    }

    pub fn count_step(&mut self, is_serious: bool) {
        self.iterations += 1;
        *(if is_serious { &mut self.serious_steps } else { &mut self.null_steps }) += 1;
    }

    /// Notes the size of f and of its gradient at the start. Returns that gradient's norm.
    pub fn measure_start(&mut self, exchange: &Exchange) -> f64 {
        let counted = (0..exchange.groups).filter(|&group| !exchange.is_slack(0, group));
        let slope = counted.map(|group| exchange.cuts.gradients.get(group).norm()).sum::<f64>();
        let (x, terms) = (&exchange.points[0], || (0..exchange.terms).map(|group| exchange.cuts.gradients.get(group)));
        (self.first_value, self.first_range) = (exchange.cuts.levels[..exchange.terms].iter().sum(), 0.0);
        terms().for_each(|gradient| gradient.for_each(|i, entry| self.first_range += (entry * x[i]).abs()));
        if self.first_value == 0.0 && self.first_range == 0.0 {
            self.first_range = if slope > 0.0 { NO_LENGTH * slope } else { 1.0 };
        }
        exchange.total_gradient(0, &mut self.step);
        self.first_slope = largest(&self.step);
        slope
    }

    /// Solves the master problem for the step size `t`, and writes x + d as point number `point` of the request.
    pub fn solve(&mut self, context: Context, t: f64, slack: f64, point: usize, trial: &mut [f64]) {
        let Context { options, region, watch, .. } = context;
        self.caution.noise = self.accuracy.noise.max(self.accuracy.digits.rounding());
        self.caution.excused = 2.0 * self.tolerance(options);
        self.measure_concavities(options);
        let (centre, caution) = (&self.centre[..], self.caution);
        let subproblem = Subproblem { region, centre, t, caution, slack, point, enough: 0.0, watch };
        let forecast = self.master.solve(subproblem, trial);
        // A solve that was cut short predicts nothing.
        self.forecast = if watch.has_expired() { self.forecast } else { forecast };
    }

    /// How many groups share `caution.concavity`. With `convex=0` each constraint has its own, which follows its weight.
    fn sharing_groups(&self) -> usize {
        if self.assumes_convexity { self.levels.len() } else { self.terms() }
    }

    /// Gives the other groups' cuts the concavity that they show, however slight it is beside the tolerance.
    fn measure_concavities(&mut self, options: &Options) {
        let first = self.sharing_groups();
        if first == self.levels.len() {
            return;
        }
        let (sizes, is_own) =
            (Sizes { scale: 0.0, ..self.sizes() }, |note: &Note| note.is_cut() && note.group >= first);
        self.rises.fill(0.0);
        for note in self.master.bundle.notes.iter().filter(|note| is_own(note) && note.error < 0.0) {
            let offence = { self.accuracy }.audit(options, [*note].into_iter(), sizes);
            self.rises[note.group] = self.rises[note.group].max(offence.map_or(0.0, |offence| offence.concavity));
        }
        for note in self.master.bundle.notes.iter_mut().filter(|note| is_own(note)) {
            note.concavity = CONSTRAINT_CHARGE * self.rises[note.group].min(1e200);
        }
    }

    pub fn qp_slack(&self) -> f64 {
        if self.terms() > 1 { QP_SLACK.1 } else { QP_SLACK.0 }
    }

    /// Begins a request with the model's minimiser for the step size `t`. Returns whether it can be evaluated.
    pub fn propose(&mut self, context: Context, t: f64, exchange: &mut Exchange) -> bool {
        exchange.request(1, Need::BOTH);
        self.solve(context, t, self.qp_slack(), 0, &mut exchange.points[0]);
        let Forecast { decrease, slope, spread, .. } = self.forecast;
        // Far beyond the step sizes that the run has come to, rounding can give a step along which the model rises.
        let is_suspect = t > self.step_size || slope > 2.0 * spread;
        let is_solved = !context.watch.has_expired() && decrease.is_finite() && context.admits(&exchange.points[0]);
        is_solved
            && !(is_suspect
                && self.predict(&exchange.points[0]).iter().sum::<f64>()
                    > decrease.max(0.0) + 0.01 * self.caution.excused)
    }

    /// By how much the model of each group is higher at `point` than the group is at the centre.
    pub fn predict(&mut self, point: &[f64]) -> &[f64] {
        self.aim_at(point);
        self.master.predict(&self.step, self.caution, &mut self.rises);
        &self.rises
    }

    /// Sets `step` to the way from the centre to `point`.
    pub fn aim_at(&mut self, point: &[f64]) {
        self.step.iter_mut().zip(point.iter().zip(&self.centre)).for_each(|(step, (to, from))| *step = to - from);
    }

    /// Makes a point the centre, and moves the cuts' errors there.
    pub fn move_to(&mut self, exchange: &Exchange, point: usize) {
        self.aim_at(&exchange.points[point]);
        self.master.move_centre(&self.step, |group| exchange.level_of(point, group) - self.levels[group]);
        self.centre.copy_from_slice(&exchange.points[point]);
        self.levels.iter_mut().enumerate().for_each(|(group, level)| *level = exchange.level_of(point, group));
        (self.value, self.objective, self.violation) =
            (exchange.values[point], exchange.objectives[point], exchange.violations[point]);
    }

    /// Multiplies each nonlinear constraint's weight by its factor. Its cuts follow, and so stay valid.
    pub fn reweigh(&mut self, factors: &[f64]) {
        let (terms, before) = (self.terms(), self.level());
        self.master.scale_groups(terms, factors);
        for ((level, weight), factor) in self.levels[terms..].iter_mut().zip(&mut self.penalties).zip(factors) {
            (*level, *weight) = (*level * factor, *weight * factor);
        }
        let rise = self.level() - before;
        self.history.levels.iter_mut().chain([&mut self.value, &mut self.drift]).for_each(|level| *level += rise);
    }

    /// The multiplier of each nonlinear constraint. Each of its cuts carries its weight as the primal vector.
    pub fn nonlinear_multipliers(&self, out: &mut [f64]) {
        out.fill(0.0);
        if out.is_empty() {
            return;
        }
        for (j, weight, note) in self.master.active().filter(|(.., note)| note.is_cut()) {
            if let Some(constraint) = note.group.checked_sub(self.terms()) {
                out[constraint] += weight * self.master.bundle.primal[j][0];
            }
        }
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
        if cuts.levels[k] == self.levels[group] && group < self.sharing_groups() {
            self.accuracy.note_tie(&note);
        }
        self.master.add_cut(cuts.gradients.get(k), &cuts.primal[k], note)
    }

    /// Whether every group has a cut. One has none if all since the last clearing were unusable.
    pub fn covers_groups(&mut self) -> bool {
        self.master.bundle.covers_groups(&mut self.rises)
    }

    /// Notes the accuracy of the replies in `exchange`.
    pub fn note_accuracy(&mut self, options: &Options, exchange: &Exchange) {
        let scale = if self.has_begun() { self.scale() } else { f64::INFINITY };
        self.accuracy.observe(options, exchange, self.level(), scale);
        if options.uses_differences() {
            self.caution.gradient_error =
                options.gradient_error.max(DIFFERENCE_ERROR).max(exchange.blur.gradient_error);
        } else if self.is_contradicted() && self.accuracy.worst_offence > 0.0 {
            self.excuse_noise(options);
        }
    }

    /// Holds every cut against the value at the centre. A cut above an inexact value raises that value.
    pub fn audit(&mut self, options: &Options) {
        if self.master.bundle.notes.iter().any(|note| note.is_cut() && note.error < 0.0) {
            self.audit_given_cuts(options);
            self.raise_levels();
            let (sizes, sharing) = (self.sizes(), self.sharing_groups());
            let cuts = self.master.bundle.notes.iter().copied().filter(|note| note.is_cut() && note.group < sharing);
            let offence = self.accuracy.audit(options, cuts, sizes);
            self.heed(options, offence);
        }
    }

    /// Holds every cut against the value at a point, if that is exact.
    pub fn audit_at(&mut self, options: &Options, exchange: &Exchange, point: usize) {
        if exchange.values[point] - exchange.level(point) <= f64::EPSILON * self.scale() {
            self.aim_at(&exchange.points[point]);
            let (sizes, bundle, length) = (self.sizes(), &self.master.bundle, self.units().length(&self.step));
            let moved = bundle.cuts().filter(|&j| !bundle.notes[j].is_given()).map(|j| {
                let group = bundle.notes[j].group;
                let rise = exchange.level_of(point, group) - self.levels[group];
                bundle.notes[j].moved(rise - bundle.gradients.get(j).dot(&self.step), length)
            });
            let sharing = self.sharing_groups();
            let offence = self.accuracy.audit(options, moved.filter(|note| note.group < sharing), sizes);
            self.heed(options, offence);
        }
    }

    /// Drops the user's cuts that pass above the centre's upper estimate. They say nothing against f.
    fn audit_given_cuts(&mut self, options: &Options) {
        let (sizes, gap, accuracy) = (self.sizes(), self.value - self.level(), self.accuracy);
        let is_false = |note: &Note| {
            note.is_given() && { accuracy }.audit(options, [note.moved(gap, 0.0)].into_iter(), sizes).is_some()
        };
        if let Some(note) = self.master.bundle.notes.iter().find(|note| is_false(note)) {
            (self.refuted, self.lower_bound) = (Some((note.group, -note.error - gap)), f64::NEG_INFINITY);
            self.master.remove_if(|bundle, j| is_false(&bundle.notes[j]));
            self.master.normalise();
        }
    }

    fn sizes(&self) -> Sizes {
        let length = self.units().length(&self.centre);
        Sizes { scale: self.scale(), length, gradient_error: self.caution.gradient_error }
    }

    /// An offence shows noise, or else that f is not convex or its gradient wrong. Cuts then lose credit with distance.
    fn heed(&mut self, options: &Options, offence: Option<Offence>) {
        let Some(Offence { concavity, is_slight, excused }) = offence else { return };
        if options.uses_differences() {
            self.contradictions += u64::from(!is_slight);
            let steps = self.serious_steps + self.null_steps;
            if self.contradictions <= DIFFERENCE_MISHAPS.0 + steps / DIFFERENCE_MISHAPS.1 {
                return self.master.lower_false_cuts(excused, self.caution.gradient_error);
            }
        } else if self.excuse_noise(options) {
            return;
        } else {
            self.contradictions += 1;
        }
        self.caution.concavity = self.caution.concavity.max(concavity).clamp(f64::MIN_POSITIVE, 1e200);
        self.lower_bound = f64::NEG_INFINITY;
    }

    /// If the offences so far can be put down to noise, does so and returns true.
    fn excuse_noise(&mut self, options: &Options) -> bool {
        let noise = self.accuracy.explanation(self.assumes_convexity).filter(|_| options.method != "paper");
        let before = std::mem::replace(&mut self.accuracy.noise, noise.unwrap_or(0.0));
        self.lower_bound -= (self.accuracy.noise - before).max(0.0) * self.scale();
        self.caution.concavity = if noise.is_some() && self.assumes_convexity { 0.0 } else { self.caution.concavity };
        noise.is_some()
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
