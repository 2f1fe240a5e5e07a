//! Fits the user's cuts to a run: its groups, its sense, its linear term and the weights of its nonlinear constraints.

use super::{Run, check, require_convexity};
use crate::error::{Result, refuse};
use crate::linalg::storage::{collected, copied, filled, grow, reserved};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::problem::Problem;
use crate::problem::cuts::Cut;
use crate::problem::feasibility::FeasibilityCut;
use crate::solver::run::GroupCut;

/// The feasibility cuts among `cuts`, and the cuts on whole groups that the others make. Refuses what cannot be used.
pub fn for_run(run: &Run, cuts: &[Cut]) -> Result<(Vec<Cut>, Vec<GroupCut>)> {
    let (problem, state) = (&run.problem, run.method.state());
    check(&run.options, problem, cuts)?;
    require_convexity(run, "given cuts")?;
    let (groups, mut homes, mut placed) = (state.levels.len(), filled(problem.components, 0)?, reserved(cuts.len())?);
    (0..groups).for_each(|group| problem.members(group, groups).for_each(|k| homes[k] = group));
    for (number, cut) in cuts.iter().enumerate().filter(|(_, cut)| !cut.is_row(problem)) {
        let first = cut.components[0];
        if let Some(other) = cut.components.iter().find(|&&k| homes[k] != homes[first]) {
            refuse!(
                Unsupported,
                "cut {number} is on components {first} and {other}, which have separate models in this run; give a cut for each, or give this one before a start"
            );
        }
        placed.push((homes[first], cut));
    }
    placed.sort_by_key(|&(group, _)| group);

    let (mut models, mut sum) = (reserved(placed.len())?, Sum::new(problem.region.n)?);
    for on_group in placed.chunk_by(|a, b| a.0 == b.0) {
        let (group, parts) = (on_group[0].0, collected(on_group.iter().map(|&(_, cut)| cut))?);
        for cover in covers(&parts, problem.members(group, groups).count())? {
            models.push(joined(run, group, &cover, &mut sum)?);
        }
    }
    let feasible = [(&state.centre, state.value), (&run.tally.x, run.tally.value)];
    let known = feasible.iter().filter(|(_, value)| value.is_finite()).map(|(x, _)| &x[..]);
    Ok((rows(problem, cuts, known)?, models))
}

/// Adds the feasibility cuts among `cuts` to the `problem` of a run that is about to start.
pub fn add_rows(problem: &mut Problem, cuts: &[Cut]) -> Result<()> {
    rows(problem, cuts, [].into_iter())?.iter().try_for_each(|cut| problem.add_feasibility_cut(cut.into()))
}

/// The feasibility cuts that say something, with their entries in order. None may exclude a `feasible` point.
fn rows<'a>(problem: &Problem, cuts: &[Cut], feasible: impl Iterator<Item = &'a [f64]> + Clone) -> Result<Vec<Cut>> {
    let (mut rows, mut sum) = (reserved(cuts.len())?, Sum::new(problem.region.n)?);
    for (number, cut) in cuts.iter().enumerate().filter(|(_, cut)| cut.is_row(problem)) {
        if let Some(miss) = feasible.clone().find_map(|x| FeasibilityCut::from(cut).excludes(x, 0.0)) {
            refuse!(
                InvalidArgument,
                "the given feasibility cut {number} is {miss:.1e} above 0 at a point where f was finite"
            );
        }
        sum.add(1.0, cut.slopes());
        let (indices, gradient) = sum.finish(|gradient| super::reading::nonzeros(gradient, |_| 0.0))?;
        match gradient.is_empty() {
            true if cut.constant > 0.0 => {
                refuse!(Infeasible, "infeasible: the given feasibility cut {number} is above 0 everywhere")
            }
            true => {}
            false => rows.push(Cut { indices, gradient, ..cut.try_clone()? }),
        }
    }
    Ok(rows)
}

/// Sets of `parts` that each have all `size` members of their group once. Cuts on the same components take turns.
fn covers<'a>(parts: &[&'a Cut], size: usize) -> Result<Vec<Vec<&'a Cut>>> {
    let (mut covers, mut smaller) = (reserved(parts.len())?, reserved(parts.len())?);
    for &cut in parts {
        if cut.components.len() == size { covers.push(vec![cut]) } else { smaller.push(cut) }
    }
    smaller.sort_by(|a, b| a.components.cmp(&b.components).then(b.weight.total_cmp(&a.weight)));
    let kinds: Vec<_> = smaller.chunk_by(|a, b| a.components == b.components).collect();
    let mut members: Vec<_> = kinds.iter().flat_map(|kind| &kind[0].components).collect();
    members.sort_unstable();
    if members.len() == size && members.is_sorted_by(|a, b| a < b) {
        for turn in 0..kinds.iter().map(|kind| kind.len()).max().unwrap_or(0) {
            covers.push(collected(kinds.iter().map(|kind| kind[turn % kind.len()]))?);
        }
    }
    Ok(covers)
}

/// The sum of a `cover` of a `group`, as the method sees it.
fn joined(run: &Run, group: usize, cover: &[&Cut], sum: &mut Sum) -> Result<GroupCut> {
    let (problem, state) = (&run.problem, run.method.state());
    let penalty = group.checked_sub(state.terms()).map(|j| state.penalties[j]);
    let (factor, mut pieces) = (penalty.unwrap_or(run.options.sign()), Vec::new());
    for cut in cover {
        sum.add(factor, cut.slopes());
        let mut primal = &cut.primal[..];
        grow(&mut pieces, cut.components.len())?;
        pieces.extend(
            cut.components.iter().map(|&k| (k, primal.split_off(..problem.given_primal(k)).unwrap_or_default())),
        );
    }
    if group == 0 && !problem.linear.is_empty() {
        sum.add(factor, Gradient::Dense(&problem.linear));
    }
    pieces.sort_unstable_by_key(|piece| piece.0);
    let mut primal = reserved(state.master.bundle.shape.primal)?;
    primal.extend(penalty);
    for k in problem.members(group, state.levels.len()) {
        primal.extend_from_slice(pieces[pieces.partition_point(|piece| piece.0 < k)].1);
    }
    let (positions, entries) = sum.finish(|gradient| match gradient {
        Gradient::Dense(entries) => Ok((None, copied(entries)?)),
        Gradient::Sparse(positions, entries) => Ok((Some(copied(positions)?), copied(entries)?)),
    })?;
    let constant = factor * cover.iter().map(|cut| cut.constant).sum::<f64>();
    Ok(GroupCut { group, constant, positions, entries, primal, has_weight: cover.iter().any(|cut| cut.weight > 0.0) })
}

/// If some of the `cuts` are on several components: an order of the components, and a number of groups, in which those
/// share a model.
pub fn grouping(problem: &Problem, cuts: &[Cut]) -> Result<Option<(Vec<usize>, usize)>> {
    if cuts.iter().all(|cut| cut.components.len() == 1) {
        return Ok(None);
    }
    // Each component points to a lower one of its set, and the lowest to itself.
    let (terms, mut links) = (problem.terms(), collected(0..problem.components)?);
    let lowest =
        |links: &[usize], k: usize| std::iter::successors(Some(k), |&k| (links[k] < k).then_some(links[k])).last();
    for cut in cuts {
        let roots = collected(cut.components.iter().map(|&k| lowest(&links, k).unwrap_or(k)))?;
        let root = roots.iter().copied().min().unwrap_or(0);
        roots.iter().chain(&cut.components).for_each(|&k| links[k] = root);
    }
    (0..terms).for_each(|k| links[k] = links[links[k]]);
    let mut members = collected(0..terms)?;
    members.sort_by_key(|&k| links[k]);
    let mut sets: Vec<_> = members.chunk_by(|&a, &b| links[a] == links[b]).collect();
    sets.sort_by_key(|set| set.len());

    let (groups, mut order) = (sets.len() + problem.penalties.len(), reserved(problem.components)?);
    let (smallest, largest, mut left) = (sets[0].len(), sets[sets.len() - 1].len(), &sets[..]);
    if largest > smallest + 1 {
        refuse!(
            Unsupported,
            "components that share a cut share a model, and models must be of equal sizes, not of {smallest} and {largest} components"
        );
    }
    for group in 0..sets.len() {
        let is_small = problem.members(group, groups).count() == smallest;
        order.extend_from_slice(
            if is_small { left.split_off_first() } else { left.split_off_last() }.unwrap_or(&&[][..]),
        );
    }
    order.extend(terms..problem.components);
    Ok(Some((order, groups)))
}
