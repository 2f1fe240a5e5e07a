//! The least value of the model over the feasible set: a linear program, whose multipliers prove a lower bound.

use super::state::State;
use super::{Context, certificate};
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::products::packing_fits;
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::master::{Master, Note, Shape, Subproblem};
use crate::metric::Form;
use crate::problem::region::Region;

/// The program is solved as this many proximal ones, each with a step size this much larger.
const SOLVES: usize = 4;
const LEAP: f64 = 1e4;
/// An entry of the aggregate below this share of its terms, each at the largest size in its column among the cuts
/// near f at the centre, is zero, as a reduced cost is in any LP.
const NEGLIGIBLE: f64 = 1e-11;
/// It is still charged over this many times the size of its variable.
const CHARGED_REACH: f64 = 100.0;
/// The search ends once the bound is within this share of the aggregate's error, which no larger step size lowers.
const TIGHT: f64 = 0.1;
/// A column is scaled as if it had at least this share of the largest entry, or of f over its variable: it may be
/// nothing but rounding.
const FAINT: f64 = 1e-2;
/// A limit this many times the size of x stands for infinity, and is left out.
const FAR: f64 = 1e9;
/// Each solve may leave a gap of this share of the tolerance.
const ENOUGH: f64 = 1e-2;
/// No program is solved whose cuts take more numbers than this.
const LARGEST_PROGRAM: f64 = 4e6;
/// Nor, unless the run is to stop on a proven gap, one whose dense cuts take more products in each iteration.
const MOST_PRODUCTS: f64 = 1e8;

pub struct Proof {
    /// The bound, or −∞.
    pub bound: f64,
    /// A point at which the model is least, or at least low, and by how much it is lower there than at the centre.
    pub minimiser: Vec<f64>,
    pub decrease: f64,
}

/// What the cuts prove of f*. None if the program is too costly, or its memory cannot be had.
pub fn of_objective(state: &State, context: Context) -> Option<Proof> {
    let proof = solve(state, context, 0)?;
    Some(Proof { bound: proof.bound - state.noise_margin(context.options), ..proof })
}

/// The same for the sum of the penalties alone. A bound above 0 proves that the nonlinear constraints cannot be met.
pub fn of_violation(state: &State, context: Context) -> Option<Proof> {
    solve(state, context, state.terms())
}

/// The program over the groups from `first` on.
fn solve(state: &State, context: Context, first: usize) -> Option<Proof> {
    let (Context { options, region, .. }, bundle, n) = (context, &state.master.bundle, state.centre.len());
    let load = bundle.gradients.occupancy();
    let products = load.dense as f64 * load.dense.min(n) as f64 * n as f64;
    let is_affordable =
        load.numbers(n) <= LARGEST_PROGRAM && (products <= MOST_PRODUCTS || options.gap_tolerance > 0.0);
    // In general it takes more than n cuts to close the whole space, but the terms of a sum have structure.
    let may_close = bundle.len() > n || !region.is_whole_space() || state.levels.len() > 1;
    let is_possible = state.has_begun() && state.has_valid_cuts() && options.method != "paper";
    (is_possible && is_affordable && may_close && packing_fits()).then(|| minimise(state, context, first).ok())??
}

fn minimise(state: &State, Context { options, region, watch, .. }: Context, first: usize) -> Result<Option<Proof>> {
    let (centre, caution, scale) = (&state.centre[..], state.caution, state.scale());
    let relaxed = without_far_limits(region, FAR * largest(centre).max(1.0))?;
    let region = relaxed.as_ref().unwrap_or(region);
    let Some((mut master, sizes)) = program(state, region, first)? else { return Ok(None) };
    let (level, implied) = (state.levels[first..].iter().sum::<f64>(), region.implied_bounds()?);
    let enough = ENOUGH * state.tolerance(options).max(1e-10 * scale).min(1e-6 * scale);
    let mut proof = Proof { bound: f64::NEG_INFINITY, minimiser: filled(centre.len(), 0.0)?, decrease: 0.0 };
    let (mut t, mut space) = (scale / LEAP.sqrt(), filled(centre.len(), 0.0)?);
    let (mut step, mut rises, mut last_decrease) = (filled(centre.len(), 0.0)?, filled(state.levels.len(), 0.0)?, 0f64);
    for solve in 0..SOLVES {
        t *= LEAP;
        let subproblem = Subproblem { region, centre, t, caution, slack: 0.0, point: 0, enough, watch };
        let forecast = master.solve(subproblem, &mut space);
        if !forecast.decrease.is_finite() || watch.has_expired() {
            break;
        }
        // A decrease that grows with t shows a model without a least value.
        let is_bottomless = solve > 0 && forecast.decrease > 0.5 * LEAP * last_decrease.max(enough);
        last_decrease = forecast.decrease;
        step.iter_mut().zip(space.iter().zip(centre)).for_each(|(step, (to, from))| *step = to - from);
        master.predict(&step, caution, &mut rises);
        // For a large t the forecast is mostly rounding, so the cuts themselves say how low the point is.
        let decrease = -rises.iter().sum::<f64>();
        if solve == 0 || decrease > proof.decrease {
            proof.minimiser.copy_from_slice(&space);
            proof.decrease = decrease;
        }
        let room = |i: usize, entry: f64| {
            let reach = if entry.abs() <= NEGLIGIBLE * forecast.spread.max(1.0) * sizes[i] {
                CHARGED_REACH * centre[i].abs().max(1.0)
            } else {
                f64::INFINITY
            };
            implied.room_downhill(i, centre[i], entry).clamp(0.0, reach)
        };
        let error = master.aggregate_without_bounds(region, centre, caution, &mut space);
        proof.bound = proof.bound.max(level - error - certificate::fall(state, &master, region, &mut space, room));
        if level - proof.bound <= (1.0 + TIGHT) * forecast.error + 10.0 * enough || is_bottomless {
            break;
        }
    }
    Ok(Some(proof))
}

/// A sparse master on the cuts of the groups from `first` on, and the size of the entries in each variable's column.
fn program(state: &State, region: &Region, first: usize) -> Result<Option<(Master, Vec<f64>)>> {
    let (bundle, n, groups) = (&state.master.bundle, state.centre.len(), state.levels.len());
    if !bundle.covers_groups(&mut filled(groups, 0.0)?) {
        return Ok(None);
    }
    let shape = Shape::of_program(region, groups, bundle.len(), (4.0 * LARGEST_PROGRAM) as usize);
    let (mut master, mut sizes, scale) = (Master::new(shape, region)?, filled(n, 0f64)?, state.scale());
    master.reserve(bundle.len(), bundle.gradients.occupancy())?;
    (0..first)
        .for_each(|group| master.push_unlinked(Gradient::Sparse(&[], &[]), &[], Note { group, ..Note::default() }));
    for j in bundle.cuts().filter(|&j| bundle.notes[j].group >= first) {
        if bundle.notes[j].error <= scale {
            bundle.gradients.get(j).for_each(|i, entry| sizes[i] = sizes[i].max(entry.abs()));
        }
        master.push_unlinked(bundle.gradients.get(j), &[], bundle.notes[j]);
    }
    // In these units every column has entries of size 1, and a step's length is a change of f.
    let faint = FAINT * largest(&sizes).max(f64::MIN_POSITIVE);
    let least = |i: usize| faint.min(FAINT * scale / state.centre[i].abs()).max(f64::MIN_POSITIVE);
    let scales: Vec<f64> = (0..n).map(|i| sizes[i].max(least(i)).recip()).collect();
    master.bundle.metric.adopt(&Form { scales: scales.into(), ..Form::default() });
    master.link_all();
    region.linear.columns.iter().for_each(|&i| sizes[i] = sizes[i].max(least(i)));
    Ok(Some((master, sizes)))
}

/// The region without the limits that are `far` or further, if it has any. A bound over it holds all the more.
fn without_far_limits(region: &Region, far: f64) -> Result<Option<Region>> {
    let is_far = |side: usize| {
        let length = region.constraint(side).map_or(1.0, |row| region.linear.row(row).norm());
        (far * length..f64::INFINITY).contains(&(Region::sign(side) * region.limit(side)))
    };
    let mut sides = region.bound_sides().chain(region.linear_sides()).filter(|&side| is_far(side)).peekable();
    if sides.peek().is_none() {
        return Ok(None);
    }
    let mut relaxed = region.try_clone()?;
    for side in sides {
        let (limits, i) = match region.constraint(side) {
            Some(row) => (&mut relaxed.linear.limits, row),
            None => (&mut relaxed.bounds, side / 2),
        };
        (if Region::sign(side) < 0.0 { &mut limits.lower } else { &mut limits.upper })[i] =
            Region::sign(side) * f64::INFINITY;
    }
    Ok(Some(relaxed))
}
