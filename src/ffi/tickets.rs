//! Runs whose tasks go out one by one.

use super::arguments::Output;
use super::ask_tell::note_ending;
use super::codes::bgs_status;
use super::handle::{Contents, change, enter};
use super::reply::apply_code;
use super::types::bgs_solver;
use libc::size_t;

/// Hands out one task while others may be out, in place of bgs_ask, and writes its ticket. A ticket of 0 means that
/// there is no work until more answers are in, or that the run is over, which bgs_result tells.
///
/// The ticket is the task's number for bgs_get_task, bgs_get_task_limits, bgs_tell_cut, bgs_tell_value and
/// bgs_tell_feasibility_cut. Then comes bgs_finish_task, in place of bgs_tell. Answers may come in any order, and the
/// run goes on without stragglers, so its path depends on that order. A checkpoint leaves out the points that are open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_take_task(solver: *mut bgs_solver, ticket: *mut size_t) -> bgs_status {
    unsafe {
        enter(solver, |handle, Contents { solver, .. }| {
            Output::new(ticket, 1, "ticket")?.write([solver.take_task()?.unwrap_or(0)]);
            note_ending(handle, solver)
        })
    }
}

/// Completes the answer to a task, with what a callback would return. If the answer is refused, the task stays out
/// and can be answered anew. One that comes after the run has ended or been resumed is accepted, and ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_finish_task(solver: *mut bgs_solver, ticket: size_t, code: i32) -> bgs_status {
    unsafe {
        enter(solver, |handle, Contents { solver, .. }| {
            apply_code(code, solver.task(ticket)?.0.need, "a task", solver.reply_to(ticket)?)?;
            solver.finish_task(ticket)?;
            note_ending(handle, solver)
        })
    }
}

/// Takes back a task that is lost. bgs_take_task hands it out again, under a new ticket.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_release_task(solver: *mut bgs_solver, ticket: size_t) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.release_task(ticket)) }
}
