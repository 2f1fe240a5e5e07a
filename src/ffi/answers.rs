//! The answers to single tasks of a run that the host drives.

use super::arguments::{Output, array, optional};
use super::codes::bgs_status;
use super::handle::{Contents, change};
use super::reply::vectors;
use super::types::bgs_solver;
use crate::error::{Result, refuse};
use crate::{Gradient, Reply, Solver};
use libc::size_t;

pub(super) fn no_such_task<T>(task: usize, out: usize) -> Result<T> {
    match out {
        0 => refuse!(OutOfOrder, "no tasks are out: ask must come first"),
        _ => refuse!(InvalidArgument, "there is no task {task}: {out} are out, counted from 0"),
    }
}

/// The replies to `count` tasks of the batch from number `first` on, or to the one with that ticket.
fn replies(solver: &mut Solver, first: usize, count: usize) -> Result<&mut [Reply]> {
    if solver.uses_tickets() {
        if count != 1 {
            refuse!(InvalidArgument, "count is {count}, but tasks that were taken one by one are answered one by one");
        }
        return solver.reply_to(first).map(std::slice::from_mut);
    }
    let (tasks, replies) = solver.pending()?;
    replies
        .get_mut(first..first.saturating_add(count))
        .filter(|replies| replies.len() == count)
        .map_or_else(|| no_such_task(first.max(tasks.len()), tasks.len()), Ok)
}

unsafe fn answer(solver: *mut bgs_solver, task: usize, fill: impl FnOnce(&mut Reply) -> Result<()>) -> bgs_status {
    unsafe { change(solver, |contents| fill(&mut replies(&mut contents.solver, task, 1)?[0])) }
}

/// Gives a cut for one task, as bgs_reply_cut does. It takes effect with bgs_tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_tell_cut(
    solver: *mut bgs_solver,
    task: size_t,
    level: f64,
    count: size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_count: size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        answer(solver, task, |reply| {
            vectors(count, indices, entries, primal_count, primal)
                .and_then(|(g, primal)| reply.add_cut(level, g, primal))
        })
    }
}

/// Gives one cut for each of count tasks from number first on, as rows of a compressed sparse matrix: the i-th has
/// levels[i], and the entries from starts[i] up to starts[i + 1] at the positions in indices. starts has count + 1
/// entries. With NULL starts and indices, each gradient is dense, n entries after n. A level that is not finite
/// means undefined. primal holds the tasks' primal vectors one after another, primal_count entries in all; 0 and
/// NULL without them. It takes effect with bgs_tell. If it is refused, it gives no cut at all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_tell_cuts(
    solver: *mut bgs_solver,
    first: size_t,
    count: size_t,
    levels: *const f64,
    starts: *const size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_count: size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        change(solver, |Contents { solver, .. }| {
            let (n, levels, starts) =
                (solver.n(), array(levels, count, "levels")?, optional(starts, count.saturating_add(1), "starts")?);
            if starts.is_some_and(|starts| starts[0] != 0 || !starts.is_sorted()) {
                refuse!(InvalidArgument, "the cuts' starts must begin at 0 and never decrease");
            }
            let size = starts.map_or(count.saturating_mul(n), |starts| starts[count]);
            let (entries, indices) =
                (array(entries, size, "entries")?, array(indices, if starts.is_some() { size } else { 0 }, "indices")?);
            let gradient = |i: usize| match starts {
                Some(starts) => {
                    Gradient::Sparse(&indices[starts[i]..starts[i + 1]], &entries[starts[i]..starts[i + 1]])
                }
                None => Gradient::Dense(&entries[i * n..][..n]),
            };
            let replies = replies(solver, first, count)?;
            let (mut primal, wanted) =
                (array(primal, primal_count, "primal")?, replies.iter().map(|reply| reply.sizes().1).sum::<usize>());
            if primal_count != wanted {
                refuse!(
                    InvalidArgument,
                    "the cuts' primal vectors must have {wanted} entries in all, not {primal_count}"
                );
            }
            (0..count).try_for_each(|i| replies[i].make_room_for(gradient(i)).map(drop))?;
            replies.iter_mut().enumerate().try_for_each(|(i, reply)| {
                reply.add_cut(levels[i], gradient(i), primal.split_off(..reply.sizes().1).unwrap_or_default())
            })
        })
    }
}

/// Gives the value or upper estimate for one task, as bgs_reply_value does; NaN means undefined.
/// It takes effect with bgs_tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_tell_value(solver: *mut bgs_solver, task: size_t, value: f64) -> bgs_status {
    unsafe {
        answer(solver, task, |reply| {
            reply.set_value(value);
            Ok(())
        })
    }
}

/// Gives a feasibility cut for one task, as bgs_reply_feasibility_cut does. It takes effect with bgs_tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_tell_feasibility_cut(
    solver: *mut bgs_solver,
    task: size_t,
    level: f64,
    count: size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_count: size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        answer(solver, task, |reply| {
            vectors(count, indices, entries, primal_count, primal)
                .and_then(|(g, ray)| reply.add_feasibility_cut(level, g, ray))
        })
    }
}

/// Writes the cutoffs and the gaps of count tasks from number first on; see bgs_reply_limits. Either may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_task_limits(
    solver: *mut bgs_solver,
    first: size_t,
    count: size_t,
    cutoffs: *mut f64,
    gaps: *mut f64,
) -> bgs_status {
    unsafe {
        change(solver, |Contents { solver, .. }| {
            let (cutoffs, gaps) =
                (Output::optional(cutoffs, count, "cutoffs")?, Output::optional(gaps, count, "gaps")?);
            let replies = replies(solver, first, count)?;
            cutoffs.write(replies.iter().map(Reply::cutoff));
            gaps.write(replies.iter().map(Reply::gap));
            Ok(())
        })
    }
}
