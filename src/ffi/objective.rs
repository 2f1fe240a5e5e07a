//! Registers the host's callbacks.

use super::callbacks::{Callbacks, Objective};
use super::codes::bgs_status;
use super::handle::change;
use super::types::*;
use crate::error::refuse;
use libc::c_void;

unsafe fn set_objective(solver: *mut bgs_solver, given: bool, objective: Objective, user: *mut c_void) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            if !given {
                refuse!(NullPointer, "the objective callback is NULL");
            }
            contents.callbacks.objective = (objective, user);
            Ok(())
        })
    }
}

/// Sets f and its gradient as two callbacks, which receive user. With a NULL gradient, differences are used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_objective(
    solver: *mut bgs_solver,
    value: bgs_value_fn,
    gradient: bgs_gradient_fn,
    user: *mut c_void,
) -> bgs_status {
    unsafe { set_objective(solver, value.is_some(), Objective::Separate(value, gradient), user) }
}

/// Sets f and its gradient as one callback, which receives user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_objective_combined(
    solver: *mut bgs_solver,
    objective: bgs_value_gradient_fn,
    user: *mut c_void,
) -> bgs_status {
    unsafe { set_objective(solver, objective.is_some(), Objective::Combined(objective), user) }
}

/// Sets f as the general callback: for sums, sparse subgradients, several cuts, primal vectors and inexact values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_oracle(
    solver: *mut bgs_solver,
    oracle: bgs_oracle_fn,
    user: *mut c_void,
) -> bgs_status {
    unsafe { set_objective(solver, oracle.is_some(), Objective::Components(oracle), user) }
}

unsafe fn set_observer(solver: *mut bgs_solver, set: impl FnOnce(&mut Callbacks)) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            set(&mut contents.callbacks);
            Ok(())
        })
    }
}

/// Sets the test that method=paper uses to stay at differentiable points. NULL: assume that they all are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_differentiable(
    solver: *mut bgs_solver,
    differentiable: bgs_differentiable_fn,
    user: *mut c_void,
) -> bgs_status {
    unsafe { set_observer(solver, |callbacks| callbacks.differentiable = (differentiable, user)) }
}

/// Sets the progress callback of bgs_minimize and bgs_run. NULL: none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_progress(
    solver: *mut bgs_solver,
    progress: bgs_progress_fn,
    user: *mut c_void,
) -> bgs_status {
    unsafe { set_observer(solver, |callbacks| callbacks.progress = (progress, user)) }
}

/// Sends the log of bgs_minimize and bgs_run to a callback. NULL: to standard output.
/// There is no log until the option log_level is above 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_log(solver: *mut bgs_solver, log: bgs_log_fn, user: *mut c_void) -> bgs_status {
    unsafe { set_observer(solver, |callbacks| callbacks.log = (log, user)) }
}
