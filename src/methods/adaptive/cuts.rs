//! Puts the cuts of an answered request into the bundle.

use super::{Context, Exchange, State};
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::{Gradient, Load};
use crate::master::Note;

/// The metric sees a violated constraint with this share of its weight, and for the rest with its multiplier.
const VIOLATED: f64 = 0.25;

#[derive(Debug)]
pub struct Intake {
    /// The column of each nonlinear constraint's zero cut.
    zeros: Vec<usize>,
    /// The column of each group's highest cut at the latest point.
    fresh: Vec<usize>,
    /// The columns of the oracle's cuts there, each with its share in the gradient of the Lagrangian.
    lagrangian: Vec<(usize, f64)>,
    multipliers: Vec<f64>,
}

impl Intake {
    pub fn new(groups: usize, constraints: usize) -> Result<Self> {
        let (zeros, multipliers) = (reserved(constraints)?, filled(constraints, 0.0)?);
        Ok(Self { zeros, fresh: reserved(groups)?, lagrangian: reserved(groups)?, multipliers })
    }

    /// Comes first. It also renews the cut max(0, c) ≥ 0 of each nonlinear constraint c.
    pub fn make_room(&mut self, state: &mut State, exchange: &Exchange) {
        let constraints = state.terms()..exchange.groups;
        let count = exchange.defined().count() * exchange.groups + exchange.extras.len() + constraints.len();
        state.master.make_room(count, exchange.occupancy() + Load { dense: 0, entries: constraints.len() });
        self.zeros.clear();
        self.zeros.extend(constraints.filter_map(|group| {
            let note = Note { group, error: state.levels[group], ..Note::default() };
            // Its error is known exactly, whatever rounding has done to that of the old one.
            state
                .master
                .add_cut(Gradient::Sparse(&[], &[]), &[], note)
                .inspect(|&j| state.master.bundle.notes[j] = note)
        }));
    }

    /// Adds each group's cut at a point. Returns the columns that sum to the gradient there, if all were usable.
    pub fn add_point(&mut self, state: &mut State, exchange: &Exchange, point: usize) -> Option<&[usize]> {
        state.aim_at(&exchange.points[point]);
        self.fresh.clear();
        self.lagrangian.clear();
        state.nonlinear_multipliers(&mut self.multipliers);
        for group in 0..exchange.groups {
            let column = state.add_cut(&exchange.cuts, point * exchange.groups + group, group);
            let is_slack = exchange.is_slack(point, group);
            self.fresh.extend(if is_slack { self.zeros.get(group - exchange.terms).copied() } else { column });
            let share = group.checked_sub(exchange.terms).map_or(1.0, |j| {
                (1.0 - VIOLATED) * self.multipliers[j] / state.penalties[j] + VIOLATED * f64::from(!is_slack)
            });
            self.lagrangian.extend(column.map(|column| (column, share)));
        }
        (self.fresh.len() == exchange.groups).then_some(&self.fresh)
    }

    /// The gradient of the Lagrangian at the latest point, as columns and their shares. The model knows a penalty's own
    /// kink exactly, so the metric has mainly this function's curvature to learn.
    pub fn lagrangian(&self) -> &[(usize, f64)] {
        &self.lagrangian
    }

    /// Adds the further cuts that the oracle has offered, and holds all cuts against the centre.
    pub fn finish(&mut self, state: &mut State, context: Context, exchange: &Exchange) {
        for (k, owner) in exchange.extra_owners.iter().enumerate() {
            if exchange.is_defined(owner / exchange.groups) {
                state.aim_at(&exchange.points[owner / exchange.groups]);
                state.add_cut(&exchange.extras, k, owner % exchange.groups);
            }
        }
        state.audit(context.options);
    }
}
