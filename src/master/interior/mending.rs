//! Moves a solution onto the linear constraints, which the interior-point method meets only in the limit.
//!
//! Newton's method minimises the sum of the squared distances to the constraints and bounds that are missed (Han's
//! method). So they may repeat, depend on each other, leave no interior, or cross by rounding.

use super::newton::{Newton, compliance};
use super::program::{Program, Source};
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::{copied, filled};
use crate::master::Subproblem;
use crate::problem::region::Side;

/// A constraint is met if it is missed by at most this share of its terms.
const ROUNDING: f64 = 4e-15;
/// The search ends after this many steps in a row that have not halved the worst miss.
const PATIENCE: usize = 8;
/// The solve's own factorisation serves while each step leaves at most this share of the miss.
const CONTRACTION: f64 = 0.05;
/// The finest relative accuracy of a step in the solve's own system, and that of a step among rigid limits.
const FINEST: (f64, f64) = (1e-6, 1e-9);
/// The stiffness of a limit that is missed or just met.
const RIGID: f64 = 1e11;
/// That of the cuts and other limits that were active in the solution, at first. It falls tenfold with each step.
const FIRM: f64 = 1e5;

/// How far an activity can fall and rise, in the program's variables. A negative room is a miss.
#[derive(Clone, Copy)]
struct Room {
    below: f64,
    above: f64,
    /// The reciprocal of its row's squared length.
    weight: f64,
    is_tight: bool,
}

impl Room {
    const ENDLESS: Self = Self { below: f64::INFINITY, above: f64::INFINITY, weight: 0.0, is_tight: false };

    /// The move that the activity still needs after this `change`.
    fn need(&self, change: f64) -> f64 {
        (-self.below - change).max(0.0) + (self.above - change).min(0.0)
    }
}

pub struct Mending<'a, 'b> {
    pub program: &'a Program,
    pub newton: &'a mut Newton<'b>,
    pub subproblem: Subproblem<'a>,
    /// Whether a constraint may be missed by as much as the centre misses it.
    pub is_lenient: bool,
}

impl Mending<'_, '_> {
    /// Mends `trial`, which is within the bounds and stays so.
    pub fn mend(&mut self, trial: &mut [f64]) -> Result<()> {
        let (program, count) = (self.program, self.program.lower.len());
        let mut rooms = filled(count, Room::ENDLESS)?;
        let mut least = self.measure(trial, &mut rooms);
        let (mut x, mut clamped, mut step) = (copied(trial)?, copied(trial)?, filled(count, 0.0)?);
        let solved = copied(self.newton.diagonal())?;
        let (mut reuses, mut firmness, mut waited) = (!solved.is_empty(), FIRM, 0);
        while least > ROUNDING && waited < PATIENCE && !self.subproblem.watch.has_expired() {
            // In the solve's own system only the equalities are rigid.
            reuses &= rooms.iter().zip(&solved).all(|(room, &softness)| softness == 0.0 || room.need(0.0) == 0.0);
            if !reuses {
                if !self.factorise(&rooms, firmness, &solved)? {
                    break;
                }
                firmness = (0.1 * firmness).max(1.0);
            }
            let accuracy = if reuses { (0.1 * ROUNDING / least).max(FINEST.0) } else { FINEST.1 };
            let Some(length) = self.find_step(&rooms, accuracy, &mut step)? else { break };
            (0..program.n).for_each(|i| x[i] += length * program.scales[i] * step[i]);
            clamped.copy_from_slice(&x);
            self.subproblem.region.clamp(&mut clamped);
            let miss = self.measure(&clamped, &mut rooms);
            if clamped != x {
                self.measure(&x, &mut rooms);
            }
            reuses &= miss <= CONTRACTION * least;
            waited = if miss <= 0.5 * least { 0 } else { waited + 1 };
            if miss < least {
                trial.copy_from_slice(&clamped);
                least = miss;
            }
        }
        Ok(())
    }

    /// Writes the `rooms` at `x`. Returns the worst miss of a constraint, as a share of its terms.
    fn measure(&self, x: &[f64], rooms: &mut [Room]) -> f64 {
        let (Self { program, subproblem: Subproblem { region, centre, .. }, .. }, mut worst) = (self, 0f64);
        for (i, &scale) in program.scales.iter().enumerate().filter(|(_, scale)| **scale > 0.0) {
            let (low, high) = region.interval(i);
            let (below, above) = ((x[i] - low) / scale, (high - x[i]) / scale);
            rooms[i] = Room { below, above, weight: 1.0, is_tight: below.min(above) <= 0.0 };
        }
        let excused = |side: Side| if self.is_lenient { region.slack(side, centre).0.min(0.0) } else { 0.0 };
        for (j, (row, room)) in program.rows.iter().zip(&mut rooms[program.variables()..]).enumerate() {
            let Source::Constraint(constraint) = row.source else { continue };
            let side = 2 * (region.n + constraint);
            let ((below, size), (above, _)) = (region.slack(side, x), region.slack(side + 1, x));
            let (below, above) = (below - excused(side), above - excused(side + 1));
            let is_tight = below.min(above) <= 0.25 * ROUNDING * size || program.is_equality(j);
            *room = Room { below, above, weight: compliance(program, j, |_| 1.0).recip(), is_tight };
            worst = worst.max(room.need(0.0).abs() / size);
        }
        worst
    }

    /// Factorises a system in which the tight limits are rigid, and the others as in the `solved` one but no stiffer
    /// than `firmness`.
    fn factorise(&mut self, rooms: &[Room], firmness: f64, solved: &[f64]) -> Result<bool> {
        let (program, variables) = (self.program, self.program.variables());
        self.newton.set_diagonal(|diagonal| {
            for (k, (entry, room)) in diagonal.iter_mut().zip(rooms).enumerate() {
                let solved = solved.get(k).copied().unwrap_or(1.0);
                *entry = match k.checked_sub(variables) {
                    None if room.is_tight => RIGID,
                    None if k < program.n => solved.min(firmness),
                    None => solved,
                    Some(_) if room.is_tight => (room.weight * RIGID).recip(),
                    Some(row) => solved.max(compliance(program, row, |_| 1.0) / firmness),
                };
            }
        })
    }

    /// Writes each activity's change in a Newton step. Returns the length at which the squared misses are least.
    fn find_step(&mut self, rooms: &[Room], accuracy: f64, step: &mut [f64]) -> Result<Option<f64>> {
        let (program, variables) = (self.program, self.program.variables());
        for (k, (step, room)) in step.iter_mut().zip(rooms).enumerate() {
            *step = room.need(0.0) * if k < variables { RIGID } else { 1.0 };
        }
        self.newton.solve(step, accuracy)?;
        let (moves, values) = step.split_at_mut(variables);
        program.multiply(moves, values);
        let falls = |length: f64| {
            let terms =
                rooms.iter().zip(&*step).map(|(room, change)| room.weight * change * room.need(length * change));
            terms.sum::<f64>() > 0.0
        };
        let halve = |(low, high): (f64, f64), _| {
            let middle = 0.5 * (low + high);
            if falls(middle) { (middle, high) } else { (low, middle) }
        };
        Ok(all_finite(step).then(|| if falls(0.999) { 1.0 } else { (0..20).fold((0.0, 1.0), halve).1 }))
    }
}
