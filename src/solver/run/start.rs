//! The start of a run: where it lies, the groups that its cuts suggest, and what is done if it is unusable.

use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::copied;
use crate::methods::exchange::{Exchange, Need, Shortfall};
use crate::methods::state::State;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::region::Region;
use crate::solver::Reply;
use crate::solver::planning::{Layout, grouping};
use crate::watch::Watch;

/// How far a start whose gradient is not finite is moved at random, try by try, relative to the size of x.
const DETOURS: [f64; 3] = [1e-8, 1e-5, 1e-2];
/// The share of its step by which any other such point retreats.
const RETREAT: f64 = 1e-3;
/// Projections approach a curved edge from outside for ever. From this round on they go that many times as far.
const OVER_RELAXATION: (u64, f64) = (3, 1.8);

/// The point whose projection is tried next, when `x` has been found infeasible in the latest of so many `rounds`.
pub fn inside(region: &Region, x: &[f64], rounds: u64) -> Result<Vec<f64>> {
    let mut target = copied(x)?;
    let misses =
        region.feasibility_sides().map(|(side, gradient)| (-region.slack(side, x).0 / gradient.norm(), gradient));
    if let Some((depth, gradient)) = misses.max_by(|a, b| a.0.total_cmp(&b.0))
        && rounds >= OVER_RELAXATION.0
        && (f64::MIN_POSITIVE..f64::MAX).contains(&depth)
    {
        gradient.add_to(-OVER_RELAXATION.1 * depth / gradient.norm(), &mut target);
    }
    Ok(target)
}

/// If components must share models: the problem with like ones as neighbours, by their first `replies`, and its layout.
pub fn regrouped(
    options: &Options,
    problem: &Problem,
    Layout { shape, .. }: Layout,
    replies: &[Reply],
) -> Result<Option<(Problem, Layout)>> {
    let components = problem.components;
    let are_telling =
        replies.len() == components && !options.uses_differences() && !replies.iter().any(Reply::is_infeasible);
    let may_share = shape.groups > 1 && (shape.groups < components || shape.is_sparse);
    if !(are_telling && may_share && problem.order.is_empty()) {
        return Ok(None);
    }
    let numbers =
        replies.iter().map(|reply| (2 * reply.entry_count()).min(shape.n)).sum::<usize>() as f64 / components as f64;
    let groups = Layout::new(options, problem, numbers)?.shape.groups;
    if groups == components {
        return Ok(None);
    }
    let mut problem = problem.try_clone()?;
    problem.order = grouping::by_likeness(&replies[..problem.terms()], groups - problem.penalties.len())?;
    problem.order.extend(problem.terms()..components);
    let layout = Layout::new(&Options { max_groups: groups as i64, ..options.clone() }, &problem, numbers)?;
    Ok(Some((problem, layout)))
}

/// If the one point of the request has a finite f but no finite gradient, as automatic differentiation gives on a kink,
/// moves it a little, unless it has been moved too often. Returns whether it did.
pub fn avoid_bad_gradient(
    (options, region): (&Options, &Region),
    state: &mut State,
    start: &[f64],
    moves: usize,
    exchange: &mut Exchange,
) -> bool {
    let has_value = exchange.points.len() == 1
        && exchange.shortfall == Shortfall::None
        && exchange.need == Need::BOTH
        && exchange.level(0).is_finite();
    let is_finite = || exchange.cuts.gradients.iter().all(|gradient| all_finite(gradient.entries()));
    if !has_value || exchange.is_defined(0) || is_finite() || options.uses_differences() {
        return false;
    }
    let Some(&reach) = DETOURS.get(moves).filter(|_| !state.has_begun() || moves == 0) else { return false };
    exchange.is_repeat = false;
    let point = &mut exchange.points[0];
    if state.has_begun() {
        point.iter_mut().zip(&state.centre).for_each(|(x, centre)| *x += RETREAT * (centre - *x));
        return options.method != "paper";
    }
    state.sampler.normals(&mut state.centre);
    for (i, (moved, x)) in state.centre.iter_mut().zip(start).enumerate() {
        let (step, (low, high)) = (reach * x.abs().max(1.0) * *moved, region.interval(i));
        *moved = if (low..=high).contains(&(x + step)) { x + step } else { x - step };
    }
    let is_placed = state.master.project(region, &state.centre, &Watch::endless(), point).unwrap_or(false);
    if !is_placed {
        point.copy_from_slice(start);
    }
    is_placed
}

/// The error for a start that is unusable, from its `replies` and the `value` that they gave.
pub fn explain(options: &Options, problem: &Problem, replies: &[Reply], value: f64, exchange: &Exchange) -> Result<()> {
    if value.is_nan() {
        let (terms, constraints) = replies[..problem.components].split_at(problem.terms());
        if let Some(j) = constraints.iter().position(|reply| !reply.upper().is_finite()) {
            refuse!(BadStart, "nonlinear constraint {j} is not finite at the start");
        }
        match terms.iter().map(Reply::given_value).sum::<f64>() {
            value if value.is_nan() => refuse!(BadStart, "f is NaN or undefined at the start"),
            value => refuse!(BadStart, "f is {value} at the start"),
        }
    }
    let mut culprit = None;
    for gradient in exchange.cuts.gradients.iter() {
        gradient.for_each(|i, entry| culprit = culprit.or((!entry.is_finite()).then_some((i, entry))));
    }
    let (how, nearby) = if options.uses_differences() { (", by differences,", "") } else { ("", ", and near it") };
    match culprit {
        Some((i, entry)) => refuse!(BadStart, "entry {i} of the gradient{how} is {entry} at the start{nearby}"),
        None => refuse!(BadStart, "the cut at the start has a level or a primal entry that is not finite"),
    }
}
