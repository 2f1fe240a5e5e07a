//! The sparse engine: an interior-point method whose time and memory follow the nonzeros of the cuts and rows.
//!
//! The last solve lends the next its multipliers, its scale and, if the pattern is the same, its ordering.

mod direction;
mod iterate;
mod mending;
mod newton;
mod path;
mod program;
mod trial;

use super::engine::Engine;
use super::subproblem::NO_DIRECTION;
use super::{Bundle, Forecast, Shape, Subproblem};
use crate::error::{Error, Result, refuse};
use crate::linalg::kernels::norm;
use crate::linalg::products::packing_fits;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::metric::{Innovation, Judge};
use crate::problem::region::{Region, Side};
use iterate::Quality;
use newton::{Legacy, Newton};
use path::{Path, Solution};
use program::{NONE, Program, STEEPEST_REFERENCE, Source};

/// The gap of a solve, relative to the decrease. A step's error is about the square root of this.
const ACCURACY: f64 = 1e-6;
/// A gap of this share of what the tolerance excuses is small enough too. Below it, multipliers feed on the rounding of rows.
const LEAST_GAP: f64 = 1e-6;
/// Every cut has some weight. One with less than this counts as idle.
const IDLE: f64 = 1e-5;
/// A solve is repeated with a better guess at the decrease if that was off by this factor and the gap shows it.
const MISJUDGED: f64 = 1e3;
const MOST_ATTEMPTS: usize = 3;
/// A cut is not idle, however light, if it makes up this share of its group's terms.
const TELLING: f64 = 1e-3;

/// A solve with values in one unit.
struct Attempt {
    unit: f64,
    program: Program,
    solution: Solution,
    trial: Vec<f64>,
}

pub struct Interior {
    weights: Vec<f64>,
    /// Each linear constraint's multiplier and each bound's: positive at an upper limit.
    rows: Vec<f64>,
    bounds: Vec<f64>,
    /// The latest predicted decrease, or 0.
    decrease: f64,
    legacy: Legacy,
    failure: Option<Error>,
    /// Space for a number for each column, and for a gradient.
    row: Vec<f64>,
    gradient: Vec<f64>,
}

crate::records::persist!(Interior: bounds, decrease, legacy);

impl std::fmt::Debug for Interior {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Interior").field("weights", &self.weights).field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl Interior {
    pub fn new(shape: Shape, region: &Region) -> Result<Self> {
        Ok(Self {
            weights: reserved(shape.columns())?,
            rows: filled(region.linear.len(), 0.0)?,
            bounds: filled(shape.n, 0.0)?,
            decrease: 0.0,
            legacy: Legacy::default(),
            failure: None,
            row: reserved(shape.columns())?,
            gradient: filled(shape.n, 0.0)?,
        })
    }

    /// A guess at the decrease: the last one, or else what the cuts or the missed constraints suggest.
    fn guess(&mut self, bundle: &mut Bundle, Subproblem { region, centre, t, .. }: Subproblem) -> f64 {
        if self.decrease > 0.0 {
            return self.decrease;
        }
        let scales = bundle.metric.form().scales;
        let length = |vector: Gradient| vector.scaled_square(&scales).sqrt();
        // The step soon leaves a very steep cut behind.
        let gentlest = &mut self.row;
        gentlest.clear();
        gentlest.resize(bundle.shape.groups, f64::INFINITY);
        let cuts = || bundle.notes.iter().zip(bundle.gradients.iter());
        cuts()
            .filter(|(note, _)| note.slope > 0.0)
            .for_each(|(note, _)| gentlest[note.group] = note.slope.min(gentlest[note.group]));
        let share = bundle.shape.groups as f64 / bundle.len() as f64;
        self.gradient.fill(0.0);
        for (_, cut) in cuts().filter(|(note, _)| note.slope <= STEEPEST_REFERENCE * gentlest[note.group]) {
            cut.add_to(share, &mut self.gradient);
        }
        let distance =
            |side: Side| region.slack(side, centre).0.min(0.0) / length(region.linear.row(side / 2 - region.n));
        let misses: f64 =
            region.linear_sides().map(|side| distance(side).powi(2)).filter(|square| square.is_finite()).sum();
        let guess = t * length(Gradient::Dense(&self.gradient)).powi(2) + misses / t;
        if guess.is_normal() { guess } else { 1.0 }
    }

    /// The last solve's multipliers, for the activities of `program`.
    fn multipliers_for(&self, program: &Program, unit: f64) -> Result<Vec<f64>> {
        let mut guess = filled(program.lower.len(), 0.0)?;
        (0..program.n).for_each(|i| guess[i] = self.bounds[i] * program.scales[i] / unit);
        program
            .references
            .iter()
            .filter(|(_, slack)| *slack != NONE)
            .for_each(|&(j, slack)| guess[slack] = -self.weights[j]);
        for (row, guess) in program.rows.iter().zip(&mut guess[program.variables()..]) {
            *guess = match row.source {
                Source::Cut(j) => self.weights[j],
                Source::Constraint(row) => self.rows[row] / unit,
                Source::Direction => 0.0,
            };
        }
        Ok(guess)
    }

    /// Solves the subproblem with values in this `unit`.
    fn attempt(&mut self, bundle: &mut Bundle, subproblem: Subproblem, unit: f64) -> Result<Attempt> {
        let program = Program::new(bundle, subproblem, &self.weights, unit)?;
        let guess = self.multipliers_for(&program, unit)?;
        let mut newton = Newton::new(&program, &mut self.legacy, bundle.shape.factor_room as f64, subproblem.watch)?;
        let path = Path::new(&program, &mut newton, guess)?;
        let floor = LEAST_GAP * subproblem.caution.excused / unit;
        let solution = path.follow(ACCURACY, floor, subproblem.enough / unit, subproblem.watch)?;
        let trial = trial::point(subproblem, (&program, &solution), &mut newton)?;
        newton.finish();
        Ok(Attempt { unit, program, solution, trial })
    }

    /// Solves the subproblem, and again in better units while they were so far off that the gap shows it.
    fn best_attempt(&mut self, bundle: &mut Bundle, subproblem: Subproblem) -> Result<Attempt> {
        let least_unit = subproblem.enough / ACCURACY;
        let unit = self.guess(bundle, subproblem).max(least_unit);
        let mut best = self.attempt(bundle, subproblem, unit)?;
        for _ in 1..MOST_ATTEMPTS {
            let (unit, quality @ Quality { gap, miss, .. }) = (best.unit, best.solution.quality);
            let size = quality.size();
            let is_accurate = gap <= (0.01 * size).max(subproblem.enough / unit);
            if is_accurate || (MISJUDGED.recip()..MISJUDGED).contains(&size) || !(unit * size).is_normal() {
                break;
            }
            let again = self.attempt(bundle, subproblem, (unit * size).max(least_unit))?;
            // A decrease that is truly zero is no unit, and the earlier solve then stands.
            let is_better =
                again.unit * again.solution.quality.gap < unit * gap && again.solution.quality.miss <= miss.max(1.0);
            if !is_better {
                break;
            }
            best = again;
        }
        Ok(best)
    }

    fn try_solve(&mut self, bundle: &mut Bundle, subproblem: Subproblem, trial: &mut [f64]) -> Result<Forecast> {
        if !packing_fits() {
            refuse!(OutOfMemory, "master=sparse needs 1 GB of address space to spare, though it uses little of it");
        }
        // Feasibility cuts add rows as the run goes.
        self.rows.resize(subproblem.region.linear.len(), 0.0);
        let (Attempt { unit, program, solution, trial: point }, t) =
            (self.best_attempt(bundle, subproblem)?, subproblem.t);
        trial.copy_from_slice(&point);
        self.keep_multipliers(bundle, (&program, &solution), unit);
        self.spare_steep_cuts(bundle, &program);
        let forecast = self.forecast(bundle, subproblem);
        // The multipliers bound the decrease from above, and the step attains it.
        let decrease = (unit * solution.quality.decrease)
            .max(0.5 * t * forecast.slope.powi(2) + forecast.error)
            .min(forecast.decrease.max(unit * solution.quality.decrease));
        self.decrease = if decrease.is_normal() { decrease.abs() } else { 0.0 };
        Ok(Forecast { decrease: if solution.quality.decrease.is_nan() { f64::NAN } else { decrease }, ..forecast })
    }

    fn keep_multipliers(&mut self, bundle: &Bundle, (program, solution): (&Program, &Solution), unit: f64) {
        let of = |k: usize| if solution.multipliers[k].is_finite() { solution.multipliers[k] } else { 0.0 };
        (0..program.n).for_each(|i| {
            self.bounds[i] = if program.scales[i] > 0.0 { unit * of(i) / program.scales[i] } else { 0.0 }
        });
        self.weights.fill(0.0);
        self.rows.fill(0.0);
        let references = || program.references.iter().map(|&(j, _)| j).filter(|&j| j != NONE);
        references().for_each(|j| self.weights[j] = 1.0);
        for (row, k) in program.rows.iter().zip(program.variables()..) {
            match row.source {
                Source::Cut(j) => {
                    self.weights[j] = of(k);
                    self.weights[program.references[bundle.notes[j].group].0] -= of(k);
                }
                Source::Constraint(row) => self.rows[row] = unit * of(k),
                Source::Direction => {}
            }
        }
        references().for_each(|j| self.weights[j] = self.weights[j].max(0.0));
        self.normalise(bundle);
    }

    /// A very steep cut holds the step with a weight that would count as idle. This keeps it from ageing.
    fn spare_steep_cuts(&mut self, bundle: &mut Bundle, program: &Program) {
        let (terms, term) = (&mut self.row, |j: usize| self.weights[j] * program.lengths[j]);
        terms.clear();
        terms.resize(bundle.shape.groups, 1.0);
        bundle.notes.iter().enumerate().for_each(|(j, note)| terms[note.group] += term(j));
        let telling = bundle.notes.iter_mut().enumerate().filter(|(j, note)| term(*j) > TELLING * terms[note.group]);
        telling.for_each(|(_, note)| note.idle = 0);
    }

    /// What the multipliers prove, whatever the accuracy of the solve. Leaves the aggregate's image in the bundle.
    fn forecast(&mut self, bundle: &mut Bundle, Subproblem { region, centre, t, caution, .. }: Subproblem) -> Forecast {
        let (aggregate, scales) = (&mut self.gradient, bundle.metric.form().scales);
        let (mut error, mut spread, mut active) = (0.0, 0.0, 0usize);
        aggregate.fill(0.0);
        for ((note, &weight), cut) in bundle.notes.iter().zip(&self.weights).zip(bundle.gradients.iter()) {
            (error, spread, active) = (
                error + weight * caution.error(note),
                spread + weight * cut.scaled_square(&scales).sqrt(),
                active + usize::from(weight > IDLE),
            );
        }
        bundle.gradients.combine(&self.weights, aggregate);
        let of_rows = region.add_rows(&self.rows, centre, aggregate);
        error += if of_rows < 0.0 && region.admits(centre) { 0.0 } else { of_rows };
        for (i, (entry, push)) in aggregate.iter_mut().zip(&self.bounds).enumerate() {
            let (low, high) = region.interval(i);
            *entry = if low < high { *entry + push } else { 0.0 };
            error += if *push == 0.0 { 0.0 } else { push * (if *push > 0.0 { high } else { low } - centre[i]) };
        }
        drop(scales);
        bundle
            .metric
            .clippable()
            .expect("the sparse engine has a limited metric")
            .image_of(aggregate, &mut bundle.aggregate);
        let slope = Some(norm(&bundle.aggregate)).filter(|&slope| slope > NO_DIRECTION * spread).unwrap_or(0.0);
        Forecast {
            decrease: t * slope * slope + error,
            error,
            slope,
            spread,
            kinks: active.saturating_sub(bundle.shape.groups),
        }
    }
}

impl Engine for Interior {
    fn solve(&mut self, bundle: &mut Bundle, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        self.try_solve(bundle, subproblem, trial).unwrap_or_else(|failure| {
            self.failure = Some(failure);
            trial.fill(f64::NAN);
            Forecast { decrease: f64::NAN, ..Forecast::default() }
        })
    }

    fn failure(&mut self) -> &mut Option<Error> {
        &mut self.failure
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn idle_weight(&self) -> f64 {
        IDLE
    }

    fn row_multipliers(&self) -> &[f64] {
        &self.rows
    }

    fn set_weights(&mut self, weights: &[f64], rows: &[f64]) {
        self.weights.copy_from_slice(weights);
        self.rows.iter_mut().zip(rows).for_each(|(own, given)| *own = *given);
    }

    fn transfer_weight(&mut self, j: usize, weight: f64) {
        self.weights[j] = weight;
    }

    fn normalise(&mut self, bundle: &Bundle) {
        let sums = &mut self.row;
        sums.clear();
        sums.resize(bundle.shape.groups, 0.0);
        bundle.notes.iter().zip(&self.weights).for_each(|(note, weight)| sums[note.group] += weight);
        for (note, weight) in bundle.notes.iter().zip(&mut self.weights) {
            // A group without weight gives it all to its first cut.
            *weight = if sums[note.group] > 0.0 { *weight / sums[note.group] } else { 1.0 };
            sums[note.group] = if sums[note.group] > 0.0 { sums[note.group] } else { 1.0 };
        }
    }

    fn restart(&mut self) {
        [&mut self.weights, &mut self.rows, &mut self.bounds].into_iter().for_each(|multipliers| multipliers.fill(0.0));
        self.decrease = 0.0;
    }

    fn seed(&mut self, bundle: &Bundle) {
        self.normalise(bundle);
    }

    fn push(&mut self, _: &mut Bundle) {
        self.weights.push(0.0);
    }

    fn push_mean(&mut self, bundle: &mut Bundle, _: &[f64]) {
        self.push(bundle);
    }

    fn link(&mut self, bundle: &mut Bundle, j: usize) -> bool {
        bundle.notes[j].slope < 1e100 * bundle.unit
    }

    fn refresh(&mut self, bundle: &mut Bundle) {
        bundle.metric.gram(&bundle.gradients, &mut Rows::default());
    }

    fn retrack(&mut self, bundle: &mut Bundle) {
        bundle.metric.retrack(&bundle.gradients);
        // Without a Gram matrix, the metric has no room to track columns.
        bundle.metric.untrack_all();
        self.refresh(bundle);
    }

    fn swap_remove(&mut self, _: &mut Bundle, j: usize) {
        self.weights.swap_remove(j);
    }

    fn clear(&mut self, _: &mut Bundle) {
        self.weights.clear();
        self.restart();
    }

    fn learn(&mut self, bundle: &mut Bundle, fresh: &[(usize, f64)], judge: Judge) {
        // Scales alone save no rounds here, and they spoil the conditioning of the rows.
        if bundle.shape.rank == 0 {
            return;
        }
        self.row.clear();
        self.row.extend(self.weights.iter().map(|weight| -weight));
        fresh.iter().for_each(|&(j, share)| self.row[j] += share);

        let innovation = Innovation { fresh: &[], aggregate: &mut bundle.aggregate, change: &self.row };
        bundle.metric.learn(&bundle.gradients, innovation, judge, &mut []);
    }

    fn contract(&mut self, bundle: &mut Bundle, w: &[f64], shrink: f64) {
        if !bundle.metric.contract(&bundle.gradients, w, shrink, &mut bundle.aggregate, &mut []) {
            self.refresh(bundle);
        }
    }

    fn culprit(&self, _: &Bundle, Subproblem { region, .. }: Subproblem) -> Option<Side> {
        // Multipliers grow without limit along a proof of infeasibility, so the heaviest rows are in it.
        let heft = |row: &usize| self.rows[*row].abs() * region.linear.row(*row).norm();
        let heaviest = (0..self.rows.len()).filter(|row| heft(row) > 0.0).max_by(|a, b| heft(a).total_cmp(&heft(b)))?;
        Some(region.pressed_side(heaviest, self.rows[heaviest]))
    }
}
