//! Runs that call the host back.

use super::arguments::{Output, array};
use super::barrier::outside;
use super::codes::*;
use super::handle::{Contents, Handle, enter, lend};
use super::types::bgs_solver;
use crate::error::Result;
use crate::{Solver, Status};
use libc::size_t;
use std::ffi::CString;
use std::ops::ControlFlow;

/// Minimises f from the n entries of x, with the callbacks. A start outside the feasible set is projected.
/// Unless the result is an error, x and *f receive the best point seen and its value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_minimize(solver: *mut bgs_solver, x: *mut f64, f: *mut f64) -> bgs_status {
    unsafe {
        enter(solver, |handle, contents| {
            let (Contents { solver, callbacks }, f) = (&mut *contents, Output::new(f, 1, "f")?);
            let best = Output::new(x, solver.n(), "x")?;
            solver.check_oracle(false, |components, primal| callbacks.check(components, primal))?;
            solver.start_for(
                array(x, solver.n(), "x")?,
                callbacks.has_gradients(),
                callbacks.differentiable.0.is_some(),
            )?;
            run(handle, contents, best, f)
        })
    }
}

/// Carries on, with the callbacks, a run that bgs_start began or bgs_resume reopened. x is output only;
/// otherwise as bgs_minimize. x and f may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_run(solver: *mut bgs_solver, x: *mut f64, f: *mut f64) -> bgs_status {
    unsafe {
        enter(solver, |handle, contents| {
            let (x, f) = (Output::optional(x, contents.solver.n(), "x")?, Output::optional(f, 1, "f")?);
            contents.solver.check_oracle(true, |components, primal| contents.callbacks.check(components, primal))?;
            run(handle, contents, x, f)
        })
    }
}

unsafe fn run(
    handle: &Handle,
    Contents { solver, callbacks }: &mut Contents,
    x: Output<f64>,
    f: Output<f64>,
) -> Result<bgs_status> {
    let log = |line: &str| match (callbacks.log, CString::new(line)) {
        ((Some(log), user), Ok(line)) => outside(|| unsafe { log(line.as_ptr(), user) }),
        _ => crate::solver::print_log(line),
    };
    let progress = |solver: &Solver| {
        let ((Some(progress), user), Ok(status), Ok(counts), Ok((_, value))) =
            (callbacks.progress, solver.status(), solver.counts(), solver.best())
        else {
            return ControlFlow::Continue(());
        };
        let code = lend(handle, solver, || unsafe {
            progress(handle.as_ptr(), status as bgs_status, counts.evaluations as i64, value, user)
        });
        if code == BGS_CONTINUE { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    solver.run_logged(callbacks, log, progress)?;
    unsafe { deliver(handle, solver, x, f) }
}

/// Hands over the best point and value, and returns the run's status.
pub(super) unsafe fn deliver(handle: &Handle, solver: &Solver, x: Output<f64>, f: Output<f64>) -> Result<bgs_status> {
    let ((best, value), status) = (solver.best()?, solver.status()?);
    unsafe { (x.write(best.iter().copied()), f.write([value])) };
    if status != Status::Running {
        handle.say(&solver.message()?);
    }
    Ok(status as bgs_status)
}

/// Checks the gradient callback against the values, at and near x, in about 4n evaluations a component.
/// Kinks do not fool it. Returns BGS_OK, or BGS_CONTRADICTED with the worst entry's index in *variable and
/// the details in the message. variable may be NULL. The latest run is not affected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_check_gradient(
    solver: *mut bgs_solver,
    x: *const f64,
    variable: *mut size_t,
) -> bgs_status {
    unsafe {
        enter(solver, |handle, Contents { solver, callbacks }| {
            let (x, variable) = (
                crate::linalg::storage::copied(array(x, solver.n(), "x")?)?,
                Output::optional(variable, 1, "variable")?,
            );
            solver.check_oracle(false, |components, primal| callbacks.check(components, primal))?;
            if !callbacks.has_gradients() {
                crate::error::refuse!(OutOfOrder, "there is no gradient callback to check");
            }
            let Some(wrong) = solver.check_gradient(&x, callbacks)? else {
                handle.say("the gradient agrees with the values");
                return Ok(BGS_OK);
            };
            variable.write([wrong.variable]);
            handle.say(&wrong.to_string());
            Ok(BGS_CONTRADICTED)
        })
    }
}
