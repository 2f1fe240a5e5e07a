//! Constraints in the subproblem. A normal joins the bundle only once a solution has missed its constraint.

use super::ActiveSet;
use crate::linalg::vectors::Gradient;
use crate::master::engine::Engine;
use crate::master::{Bundle, Forecast, NO_GROUP, Note, Subproblem};
use crate::problem::region::{FEASIBILITY, Region, Side};

/// A constraint joins the QP once a trial point misses it by this share of its terms.
const VIOLATION: f64 = 1e-14;
/// A centre that misses a constraint by more than this share is steered back to it.
const TOLERATED_MISS: f64 = 1e-13;
/// Rounds of adding violated constraints in one solve. Each round adds all that it finds.
const MOST_ROUNDS: usize = 100;
/// The ridge on a normal whose variables bounds may all hold, as a share of its squared length.
const RIDGE: f64 = 1e-10;
/// Normals whose terms are this many times those of the cuts have run away.
const RUNAWAY: f64 = 1e13;

/// A subproblem, and the share by which its centre may miss a constraint without being steered back to it.
type Lenient<'a> = (Subproblem<'a>, f64);

impl ActiveSet {
    pub(super) fn solve_constrained(
        &mut self,
        bundle: &mut Bundle,
        subproblem: Subproblem,
        trial: &mut [f64],
    ) -> Forecast {
        let Subproblem { region, centre, .. } = subproblem;
        let forecast = self.solve_in_rounds(bundle, (subproblem, TOLERATED_MISS), trial);
        if region.linear.is_empty() {
            return forecast;
        }
        let admitted = region.admits(trial) && !self.has_run_away(bundle, forecast);
        if (admitted && forecast.error >= 0.0) || !region.admits(centre) {
            return forecast;
        }
        // Mending the centre's slight misses has failed, or costs more than the step gains: leave them.
        if !admitted {
            self.drop_normals(bundle, f64::INFINITY);
            self.restart();
        }
        let forecast = self.solve_in_rounds(bundle, (subproblem, FEASIBILITY), trial);
        if self.has_run_away(bundle, forecast) { Forecast { decrease: f64::NAN, ..forecast } } else { forecast }
    }

    /// Whether opposite normals have fed on each other's rounding, until the cuts are lost beside them.
    fn has_run_away(&self, bundle: &Bundle, Forecast { spread, .. }: Forecast) -> bool {
        let of_cuts: f64 = bundle.cuts().map(|j| self.dual.weight(j) * self.dual.gram[j][j].max(0.0).sqrt()).sum();
        of_cuts > 0.0 && spread > RUNAWAY * of_cuts
    }

    /// Removes the normals that have at most this weight.
    fn drop_normals(&mut self, bundle: &mut Bundle, heaviest: f64) {
        for j in (0..bundle.len()).rev() {
            if !bundle.notes[j].is_cut() && self.dual.weight(j).min(f64::MAX) <= heaviest {
                bundle.swap_remove(j);
                self.swap_remove(bundle, j);
            }
        }
    }

    /// Solves with the listed constraints, lists those that the solution misses, and so on.
    fn solve_in_rounds(&mut self, bundle: &mut Bundle, lenient: Lenient, trial: &mut [f64]) -> Forecast {
        let region = lenient.0.region;
        for note in bundle.notes.iter_mut().filter(|note| !note.is_cut()) {
            note.error = bundle.unit * slack_of(lenient, note.origin);
        }
        let mut rounds = 0;
        loop {
            let forecast = self.solve_listed(bundle, lenient.0, trial);
            rounds += 1;
            if bundle.shape.normals == 0
                || rounds == MOST_ROUNDS
                || lenient.0.watch.has_expired()
                || !self.list_violated(bundle, lenient, trial)
            {
                let active = bundle.normals().filter(|&j| self.dual.weight(j) > 0.0).map(|j| bundle.notes[j].origin);
                active
                    .filter(|&side| region.constraint(side).is_none())
                    .for_each(|side| trial[side / 2] = region.limit(side));
                region.clamp(trial);
                return forecast;
            }
        }
    }

    /// Adds the normals of the constraints that `trial` misses. Returns whether there were new ones.
    fn list_violated(&mut self, bundle: &mut Bundle, lenient: Lenient, trial: &[f64]) -> bool {
        let region = lenient.0.region;
        self.listed.clear();
        self.listed.resize(region.linear_sides().end, false);
        bundle.normals().for_each(|j| self.listed[bundle.notes[j].origin] = true);
        let (mut count, mut added) = (bundle.normals().count(), false);
        let bounds = if self.clipping.is_some() { 0..0 } else { region.bound_sides() };
        for side in region.linear_sides().chain(bounds) {
            if self.listed[side] || !region.violates(side, trial, VIOLATION) {
                continue;
            }
            if count == bundle.shape.normals && !added {
                self.drop_normals(bundle, 0.0);
                count = bundle.normals().count();
            }
            if count == bundle.shape.normals || lenient.0.watch.has_expired() {
                break;
            }
            let (scale, error) = (bundle.unit * Region::sign(side), bundle.unit * slack_of(lenient, side));
            match region.constraint(side) {
                Some(row) => self.normal.add(scale, region.linear.row(row)),
                None => self.normal.add(scale, Gradient::Sparse(&[side / 2], &[1.0])),
            }
            self.normal.finish(|normal| {
                let note = Note { group: NO_GROUP, error, slope: normal.norm(), origin: side, ..Note::default() };
                bundle.push(normal, &[], note);
            });
            self.push(bundle);
            self.link(bundle, bundle.len() - 1);
            (count, added) = (count + 1, true);
        }
        added
    }

    /// Gives column `j` its ridge, if it is a normal that clipping could hide.
    pub(super) fn set_ridge(&mut self, bundle: &Bundle, j: usize) {
        if self.clipping.is_some() && !bundle.notes[j].is_cut() {
            self.dual.ridges[j] = RIDGE * bundle.gradients.get(j).scaled_square(&bundle.metric.form().scales);
        }
    }
}

/// A side's slack. A miss within rounding counts as zero, since redundant equalities could not all mend theirs.
fn slack_of((Subproblem { region, centre, .. }, tolerated_miss): Lenient, side: Side) -> f64 {
    let (slack, size) = region.slack(side, centre);
    if slack < -tolerated_miss * size { slack } else { slack.max(0.0) }
}
