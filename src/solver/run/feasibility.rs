//! Takes feasibility cuts out of the replies, and keeps those of a run within its memory.

use crate::error::{Result, refuse};
use crate::linalg::storage::{collected, filled, grow};
use crate::methods::state::State;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::feasibility::{FeasibilityCut, deepest};
use crate::solver::{Reply, Task, Tasks};

/// Once the cuts outgrow their room, they are thinned to this share of it.
const THINNED: f64 = 0.7;

/// The feasibility cuts in a `reply`, or why the run cannot use them.
pub fn cuts_in<'a>(
    task: Task,
    reply: &'a Reply,
    options: &Options,
    state: &State,
) -> impl Iterator<Item = Result<FeasibilityCut<'a>>> {
    (0..reply.cut_count()).filter(|_| reply.is_infeasible()).map(move |k| {
        if options.method == "paper" || options.uses_differences() {
            refuse!(Unsupported, "feasibility cuts need method=adaptive and gradients=oracle");
        }
        FeasibilityCut::new(task.component, task.x, reply.cut(k), state.value.is_finite().then_some(&state.centre))
    })
}

/// Those of a whole batch that are worth keeping.
pub fn deepest_in<'a>(
    tasks: Tasks,
    replies: &'a [Reply],
    options: &Options,
    state: &State,
) -> Result<Vec<FeasibilityCut<'a>>> {
    let mut found = Vec::new();
    for (task, reply) in tasks.iter().zip(replies) {
        for cut in cuts_in(task, reply, options, state) {
            grow(&mut found, 1)?;
            found.push(cut.map(|cut| (cut.depth(task.x), cut))?);
        }
    }
    deepest(found, tasks.n)
}

/// If the problem's cuts take more than `room` numbers, drops those furthest from the `best` point. The n + 1 that bear
/// most on the master's solution always stay, or else it could come back to where it has been.
pub fn make_room(problem: &mut Problem, state: &mut State, best: &[f64], room: f64) -> Result<()> {
    if problem.feasibility_cuts().map(|cut| cut.numbers() as f64).sum::<f64>() <= room {
        return Ok(());
    }
    let (first, mut pulls) = (problem.region.declared_rows(), filled(problem.region.linear.len(), 0.0)?);
    state
        .master
        .multipliers(&problem.region)
        .for_each(|(row, y)| pulls[row] += y * problem.region.linear.row(row).norm());
    let (strongest, count) = (pulls.iter().copied().fold(0.0, f64::max), problem.region.owners.len());
    let cuts: Vec<_> = problem.feasibility_cuts().map(|cut| (cut.depth(best), cut.numbers() as f64)).collect();
    let (mut order, mut kept, mut left) = (collected(0..count)?, filled(count, false)?, THINNED * room);
    let pull = |k: usize| if pulls[first + k] > 1e-6 * strongest { pulls[first + k] } else { 0.0 };
    order.sort_by(|&a, &b| pull(b).total_cmp(&pull(a)).then(cuts[b].0.total_cmp(&cuts[a].0)));
    for (place, k) in order.into_iter().enumerate() {
        left -= cuts[k].1;
        kept[k] = left >= 0.0 || place <= best.len();
    }
    if kept.contains(&false) {
        state.master.forget_rows(&problem.region)?;
        problem.retain_feasibility_cuts(&kept);
    }
    Ok(())
}
