//! Puts the user's cuts into the master, and reports those that prove false.

use crate::error::{Result, refuse};
use crate::linalg::storage::{collected, filled};
use crate::linalg::vectors::{Gradient, Load};
use crate::master::{GIVEN, Note, Shape};
use crate::methods::state::State;
use crate::options::Options;
use crate::problem::Problem;
use crate::solver::planning::Layout;

/// The dense engine is not enlarged beyond this many cuts for the user's sake: its work grows with their square.
const MOST_DENSE_CUTS: usize = 1000;
/// A run that begins with more than a floor for each group can trust its model for a first step this many times longer.
const INFORMED_STEP: f64 = 10.0;

/// A cut from the user on a whole group, as the method sees it.
#[derive(Debug)]
pub struct GroupCut {
    pub group: usize,
    /// Its level at 0.
    pub constant: f64,
    /// None if it is dense.
    pub positions: Option<Vec<usize>>,
    pub entries: Vec<f64>,
    pub primal: Vec<f64>,
    /// Whether it had weight where it comes from.
    pub has_weight: bool,
}

impl GroupCut {
    fn gradient(&self) -> Gradient<'_> {
        self.positions.as_ref().map_or(Gradient::Dense(&self.entries), |at| Gradient::Sparse(at, &self.entries))
    }

    fn load(&self) -> Load {
        self.positions.as_ref().map_or(Load { dense: 1, entries: 0 }, |at| Load { dense: 0, entries: at.len() + 1 })
    }

    /// It counts as taken at 0, where its level is known.
    fn note(&self, state: &State) -> Note {
        let (group, gradient) = (self.group, self.gradient());
        let (distance, slope) = (state.units().length(&state.centre), state.units().slope(gradient));
        let (error, magnitude) =
            (state.levels[group] - self.constant - gradient.dot(&state.centre), self.constant.abs());
        Note {
            group,
            error,
            distance,
            slope,
            magnitude: magnitude + slope * distance,
            origin: GIVEN,
            ..Note::default()
        }
    }
}

/// The columns that a round and the model itself need.
fn needed(shape: Shape) -> usize {
    (shape.points + 1) * shape.groups
}

/// The `layout` with room for `count` cuts besides those that a run needs, as far as the options and the memory allow.
pub fn with_room(options: &Options, layout: Layout, count: usize) -> Layout {
    let most = if layout.shape.is_sparse { usize::MAX } else { MOST_DENSE_CUTS };
    let cuts = (count + needed(layout.shape)).min(most).max(layout.shape.cuts);
    let larger = Layout { shape: Shape { cuts, ..layout.shape }, ..layout };
    if options.max_cuts == 0 && larger.fits_beside(&layout, options) { larger } else { layout }
}

/// Adds as many of the `cuts` as fit. Each group gets its turn, first with those that had weight, then with its highest.
pub fn insert(state: &mut State, cuts: &[GroupCut]) -> Result<()> {
    let (shape, notes) = (state.master.bundle.shape, collected(cuts.iter().map(|cut| cut.note(state)))?);
    let (mut order, mut ranks, mut counts) =
        (collected(0..cuts.len())?, filled(cuts.len(), 0)?, filled(shape.groups, 0)?);
    order.sort_by(|&a, &b| cuts[b].has_weight.cmp(&cuts[a].has_weight).then(notes[a].error.total_cmp(&notes[b].error)));
    for &k in &order {
        counts[cuts[k].group] += 1;
        ranks[k] = counts[cuts[k].group];
    }
    order.sort_by_key(|&k| (!cuts[k].has_weight, ranks[k]));
    order.truncate(shape.cuts - shape.groups);
    let mut room = if shape.is_sparse { 0.5 * shape.cut_room as f64 } else { f64::INFINITY };
    order.retain(|&k| {
        room -= cuts[k].load().numbers(shape.n) + shape.primal as f64;
        room >= 0.0
    });

    let load = order.iter().fold(Load::default(), |load, &k| load + cuts[k].load());
    state.master.reserve(order.len(), load)?;
    state.master.make_room(order.len(), load);
    order.iter().for_each(|&k| _ = state.master.add_cut(cuts[k].gradient(), &cuts[k].primal, notes[k]));
    if state.iterations == 0 && order.len() > shape.groups {
        state.step_size *= INFORMED_STEP;
    }
    Ok(())
}

/// The error for a cut from the user that has been found above a value, if there is one.
pub fn refutation(options: &Options, problem: &Problem, state: &mut State) -> Result<()> {
    let Some((group, height)) = state.refuted.take() else { return Ok(()) };
    let mut members = problem.members(group, state.levels.len());
    let (first, others) = (members.next().unwrap_or(0), members.count());
    let rest = if others > 0 { format!(" and {others} more") } else { String::new() };
    let (height, side) = match group.checked_sub(state.terms()) {
        Some(j) => (height / state.penalties[j], "above"),
        None => (height, if options.sign() > 0.0 { "above" } else { "below" }),
    };
    refuse!(
        InvalidArgument,
        "a cut that was given for component {first}{rest} lies {height:.1e} {side} a value, and has been dropped; resume goes on without it"
    )
}
