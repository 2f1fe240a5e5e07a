//! Runs that the host drives.

use super::answers::no_such_task;
use super::arguments::{Output, array, optional, write_text};
use super::codes::*;
use super::handle::{Contents, Handle, change, enter, inspect, read};
use super::reply::apply_code;
use super::types::bgs_solver;
use crate::error::{Result, refuse};
use crate::{Gradient, Need, Reply, Solver, Status};
use libc::{c_char, size_t};

/// Begins a run from the n entries of x, projected if need be, in place of any earlier run. Then:
///
/// ```c
/// while (bgs_ask(solver, &count) == BGS_OK && count > 0) {
///     bgs_get_tasks(solver, count, points, NULL, NULL);
///     ... f and g at each point ...
///     if (bgs_tell(solver, count, f, g, NULL) != BGS_OK) break;
/// }
/// status = bgs_result(solver, x, &best);
/// ```
///
/// This is the run that bgs_minimize makes, bit for bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_start(solver: *mut bgs_solver, x: *const f64) -> bgs_status {
    unsafe {
        change(solver, |Contents { solver, callbacks }| {
            solver.start_for(
                array(x, solver.n(), "x")?,
                callbacks.has_gradients(),
                callbacks.differentiable.0.is_some(),
            )
        })
    }
}

/// Puts out the next batch and writes how many tasks it has; 0 once the run is over. A task is one point and
/// one component. Tasks are independent: answer them in any order, or all at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_ask(solver: *mut bgs_solver, count: *mut size_t) -> bgs_status {
    unsafe {
        enter(solver, |handle, Contents { solver, .. }| {
            Output::new(count, 1, "count")?.write([solver.ask()?.0.len()]);
            note_ending(handle, solver)
        })
    }
}

pub(super) fn note_ending(handle: &Handle, solver: &Solver) -> Result<bgs_status> {
    if solver.status()? != Status::Running {
        handle.say(&solver.message()?);
    }
    Ok(BGS_OK)
}

fn check_count(solver: &Solver, count: usize) -> Result<()> {
    match solver.tasks().len() {
        0 => refuse!(OutOfOrder, "no tasks are out: ask must come first"),
        out if out != count => refuse!(InvalidArgument, "count is {count}, but {out} tasks are out"),
        _ => Ok(()),
    }
}

/// Copies out the batch: task i's point to points[i * n] onwards, its component to components[i], and its
/// BGS_NEED bits to needs[i]. Any of the three may be NULL. count must be what bgs_ask gave.
/// With K components, task i has component i % K, and each K tasks in a row share their point.
/// With evaluation=incremental, a batch may instead hold some of the components at one point, in any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_tasks(
    solver: *const bgs_solver,
    count: size_t,
    points: *mut f64,
    components: *mut size_t,
    needs: *mut i32,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            check_count(solver, count)?;
            let points = Output::optional(points, count.saturating_mul(solver.n()), "points")?;
            let (components, needs) =
                (Output::optional(components, count, "components")?, Output::optional(needs, count, "needs")?);
            points.write(solver.tasks().iter().flat_map(|task| task.x.iter().copied()));
            components.write(solver.tasks().iter().map(|task| task.component));
            needs.write(solver.tasks().iter().map(|task| super::codes::needs(task.need)));
            Ok(())
        })
    }
}

/// Copies out one task of the batch: its point (n entries), component and needs. Any of them may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_task(
    solver: *const bgs_solver,
    task: size_t,
    x: *mut f64,
    component: *mut size_t,
    needs: *mut i32,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let found = if solver.uses_tickets() { Some(solver.task(task)?.0) } else { solver.tasks().get(task) };
            let Some(task) = found else { return no_such_task(task, solver.tasks().len()) };
            let (x, component) = (Output::optional(x, solver.n(), "x")?, Output::optional(component, 1, "component")?);
            Output::optional(needs, 1, "needs")?.write([super::codes::needs(task.need)]);
            x.write(task.x.iter().copied());
            component.write([task.component]);
            Ok(())
        })
    }
}

/// Answers the batch and advances the run. count must be what bgs_ask gave. values[i] is task i's value,
/// gradients[i * n] onwards its subgradient, and codes[i] what a callback would return; tasks after the first
/// BGS_STOP are ignored. NULL codes are all BGS_CONTINUE. values and gradients may be NULL if they are not
/// needed, or were given by bgs_tell_cut and bgs_tell_value. They are ignored for a task with a feasibility cut.
///
/// After an error the batch is still out, except that BGS_ERROR_BAD_START stops the run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_tell(
    solver: *mut bgs_solver,
    count: size_t,
    values: *const f64,
    gradients: *const f64,
    codes: *const i32,
) -> bgs_status {
    unsafe {
        enter(solver, |handle, Contents { solver, .. }| {
            check_count(solver, count)?;
            let (n, need) = (solver.n(), solver.tasks().need());
            let (values, codes) =
                (optional(values, count, "values")?.filter(|_| need.value), optional(codes, count, "codes")?);
            let gradients = optional(gradients, count.saturating_mul(n), "gradients")?.filter(|_| need.gradient);
            let (_, replies) = solver.pending()?;
            let code = |task: usize| codes.map_or(BGS_CONTINUE, |codes| codes[task]);
            let used = (0..count).find(|&task| code(task) == BGS_STOP).map_or(count, |task| task + 1);
            // Everything is checked first, so that a refused call leaves no half-told batch.
            for (task, reply) in replies[..used].iter().enumerate() {
                let still_needed = Need {
                    value: need.value && values.is_none(),
                    gradient: need.gradient && gradients.is_none(),
                    ..need
                };
                check_answer(task, code(task), still_needed, gradients.is_some(), reply)?;
            }
            for (task, reply) in replies[..used]
                .iter_mut()
                .enumerate()
                .filter(|(task, reply)| !reply.is_infeasible() || code(*task) != BGS_CONTINUE)
            {
                apply_code(code(task), need, "a task", reply)?;
                if let Some(values) = values {
                    reply.set_value(values[task]);
                }
                if let Some(gradients) = gradients.filter(|_| code(task) != BGS_UNDEFINED && !reply.is_infeasible()) {
                    let level = if need.value { reply.given_value() } else { 0.0 };
                    reply.add_cut(level, Gradient::Dense(&gradients[task * n..][..n]), &[])?;
                }
            }
            solver.tell()?;
            note_ending(handle, solver)
        })
    }
}

fn check_answer(task: usize, code: i32, still_needed: Need, dense: bool, reply: &Reply) -> Result<()> {
    apply_code(code, still_needed, "a task", &mut Reply::default())?;
    if dense && !reply.is_infeasible() && (reply.cut_count() > 0 || reply.sizes().1 > 0) {
        refuse!(InvalidArgument, "task {task} takes its cuts from bgs_tell_cut, so gradients must be NULL");
    }
    match reply.missing(still_needed) {
        Some(what) if code != BGS_STOP && code != BGS_UNDEFINED => {
            refuse!(BadOracle, "task {task} has been answered without {what}")
        }
        _ => Ok(()),
    }
}

/// The status of the latest run, which is BGS_RUNNING until it ends. x (n entries) and *f receive the best
/// point seen and its value, which is NaN before the first evaluation. Either may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_result(solver: *const bgs_solver, x: *mut f64, f: *mut f64) -> bgs_status {
    unsafe {
        inspect(solver, |handle, solver| {
            super::minimize::deliver(
                handle,
                solver,
                Output::optional(x, solver.n(), "x")?,
                Output::optional(f, 1, "f")?,
            )
        })
    }
}

/// Ends the run with BGS_STOPPED, unless it has ended already. A batch that is out is withdrawn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_stop(solver: *mut bgs_solver) -> bgs_status {
    unsafe {
        enter(solver, |handle, contents| contents.solver.stop().and_then(|()| note_ending(handle, &contents.solver)))
    }
}

/// Reopens the run, for bgs_run or bgs_ask: after a stop, an error of the oracle, a limit that has since been
/// raised, or bgs_restore. It then goes on bit for bit as if it had never paused. A run that converged or
/// stalled goes on too, for instance with a tighter tolerance. A batch that is out is withdrawn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_resume(solver: *mut bgs_solver) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.resume()) }
}

/// Writes the next line of the log into a buffer of size bytes, or an empty string if there is none.
/// size must be at least 512. With log_level above 0, call it after each bgs_tell until the line is empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_next_log_line(solver: *mut bgs_solver, buffer: *mut c_char, size: size_t) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            if size < 512 {
                refuse!(InvalidArgument, "the buffer holds {size} bytes, but 512 are needed");
            }
            write_text("", buffer, size)?;
            write_text(&contents.solver.next_log_line().unwrap_or_default(), buffer, size)
        })
    }
}
