//! The numbers of the C API. They are never reused or changed.

use crate::error::ErrorKind;
use crate::records::Word;
use crate::status::Status;
use libc::c_char;

/// 0: done as asked, which for a run means converged. Above 0: a run stopped early, and the best point seen
/// is available. Below 0: an error.
pub type bgs_status = i32;

/// Done as asked. From a run: converged.
pub const BGS_OK: bgs_status = 0;
/// f no longer falls, but the tolerance could not be certified.
pub const BGS_STALLED: bgs_status = 1;
/// max_evaluations was reached.
pub const BGS_EVALUATION_LIMIT: bgs_status = 2;
/// max_iterations was reached.
pub const BGS_ITERATION_LIMIT: bgs_status = 3;
/// max_seconds was reached.
pub const BGS_TIME_LIMIT: bgs_status = 4;
/// f is at or below target_value.
pub const BGS_TARGET_REACHED: bgs_status = 5;
/// A callback, a reply or bgs_stop asked to stop.
pub const BGS_STOPPED: bgs_status = 6;
/// The sampling radius of method=paper fell below min_radius.
pub const BGS_RADIUS_LIMIT: bgs_status = 7;
/// f seems to have no lower bound.
pub const BGS_UNBOUNDED: bgs_status = 8;
/// The cuts contradict the values: f is not convex, or its gradient is wrong. There is no certificate.
pub const BGS_CONTRADICTED: bgs_status = 9;
/// x, f or the gradients are too large or too small to compute with.
pub const BGS_NUMERICAL_FAILURE: bgs_status = 10;
/// The run has not ended yet.
pub const BGS_RUNNING: bgs_status = 11;

/// A required pointer is NULL.
pub const BGS_ERROR_NULL_POINTER: bgs_status = -1;
/// An argument has the wrong size or is not a usable number.
pub const BGS_ERROR_INVALID_ARGUMENT: bgs_status = -2;
/// No option or result has this name. The message offers the nearest one.
pub const BGS_ERROR_UNKNOWN_NAME: bgs_status = -3;
/// An option's value has the wrong type or is out of range.
pub const BGS_ERROR_INVALID_VALUE: bgs_status = -4;
/// The memory is not available, or exceeds memory_limit.
pub const BGS_ERROR_OUT_OF_MEMORY: bgs_status = -5;
/// The call does not fit the solver's state, such as a tell without an ask.
pub const BGS_ERROR_OUT_OF_ORDER: bgs_status = -6;
/// f or its gradient is undefined or not finite at the start.
pub const BGS_ERROR_BAD_START: bgs_status = -7;
/// The oracle left an output unwritten, returned an unknown code or gave a malformed reply.
pub const BGS_ERROR_BAD_ORACLE: bgs_status = -8;
/// No point satisfies the bounds and constraints. The message names a culprit.
pub const BGS_ERROR_INFEASIBLE: bgs_status = -9;
/// The chosen method or kind of oracle lacks a feature that the problem uses.
pub const BGS_ERROR_UNSUPPORTED: bgs_status = -10;
/// The solver is in the middle of another call. This error alone leaves the last message as it is.
pub const BGS_ERROR_BUSY: bgs_status = -11;
/// A checkpoint is truncated, corrupt, of another n, or from a newer release.
pub const BGS_ERROR_BAD_CHECKPOINT: bgs_status = -12;
/// A file could not be read or written.
pub const BGS_ERROR_IO: bgs_status = -13;
/// A defect in the library, which is worth reporting. The run is discarded; a new one can be started.
pub const BGS_ERROR_INTERNAL: bgs_status = -14;

/// From a callback, or as a task's code: go on.
pub const BGS_CONTINUE: i32 = 0;
/// From a callback, or as a task's code: use this result, then stop.
pub const BGS_STOP: i32 = 1;
/// From a callback, or as a task's code: f is undefined here. A NaN or an infinity says the same.
pub const BGS_UNDEFINED: i32 = 2;
/// From the differentiability callback, or as a task's code: go on, but f has a kink here.
pub const BGS_NOT_DIFFERENTIABLE: i32 = 3;

/// A bit of a task's needs: the value of f.
pub const BGS_NEED_VALUE: i32 = 1;
/// A bit of a task's needs: a subgradient.
pub const BGS_NEED_GRADIENT: i32 = 2;
/// A bit of a task's needs: whether f is differentiable. Set only with check_differentiability=1.
pub const BGS_NEED_DIFFERENTIABILITY: i32 = 4;

/// An option that takes a number.
pub const BGS_TYPE_REAL: i32 = 1;
/// An option that takes a whole number.
pub const BGS_TYPE_INTEGER: i32 = 2;
/// An option that takes one of a few words.
pub const BGS_TYPE_CHOICE: i32 = 3;

/// The library's version, as "major.minor.patch". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn bgs_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A status or an error in a few words. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn bgs_status_text(status: bgs_status) -> *const c_char {
    let text = match status {
        BGS_ERROR_NULL_POINTER => c"null pointer",
        BGS_ERROR_INVALID_ARGUMENT => c"invalid argument",
        BGS_ERROR_UNKNOWN_NAME => c"unknown name",
        BGS_ERROR_INVALID_VALUE => c"invalid option value",
        BGS_ERROR_OUT_OF_MEMORY => c"out of memory",
        BGS_ERROR_OUT_OF_ORDER => c"call out of order",
        BGS_ERROR_BAD_START => c"undefined at the start",
        BGS_ERROR_BAD_ORACLE => c"the oracle broke its contract",
        BGS_ERROR_INFEASIBLE => c"infeasible",
        BGS_ERROR_UNSUPPORTED => c"unsupported",
        BGS_ERROR_BUSY => c"the solver is in the middle of another call",
        BGS_ERROR_BAD_CHECKPOINT => c"bad checkpoint",
        BGS_ERROR_IO => c"input or output failed",
        BGS_ERROR_INTERNAL => c"internal error",
        _ => Status::decode(status as u64).map_or(c"unknown status", Status::c_text),
    };
    text.as_ptr()
}

pub(super) fn needs(need: crate::Need) -> i32 {
    BGS_NEED_VALUE * i32::from(need.value)
        + BGS_NEED_GRADIENT * i32::from(need.gradient)
        + BGS_NEED_DIFFERENTIABILITY * i32::from(need.differentiability)
}

// Statuses and errors cross the border as plain casts.
const _: () = {
    assert!(BGS_OK == Status::Converged as i32);
    assert!(BGS_STALLED == Status::Stalled as i32);
    assert!(BGS_EVALUATION_LIMIT == Status::EvaluationLimit as i32);
    assert!(BGS_ITERATION_LIMIT == Status::IterationLimit as i32);
    assert!(BGS_TIME_LIMIT == Status::TimeLimit as i32);
    assert!(BGS_TARGET_REACHED == Status::TargetReached as i32);
    assert!(BGS_STOPPED == Status::Stopped as i32);
    assert!(BGS_RADIUS_LIMIT == Status::RadiusLimit as i32);
    assert!(BGS_UNBOUNDED == Status::Unbounded as i32);
    assert!(BGS_CONTRADICTED == Status::Contradicted as i32);
    assert!(BGS_NUMERICAL_FAILURE == Status::NumericalFailure as i32);
    assert!(BGS_RUNNING == Status::Running as i32);
    assert!(BGS_ERROR_NULL_POINTER == ErrorKind::NullPointer as i32);
    assert!(BGS_ERROR_INVALID_ARGUMENT == ErrorKind::InvalidArgument as i32);
    assert!(BGS_ERROR_UNKNOWN_NAME == ErrorKind::UnknownName as i32);
    assert!(BGS_ERROR_INVALID_VALUE == ErrorKind::InvalidValue as i32);
    assert!(BGS_ERROR_OUT_OF_MEMORY == ErrorKind::OutOfMemory as i32);
    assert!(BGS_ERROR_OUT_OF_ORDER == ErrorKind::OutOfOrder as i32);
    assert!(BGS_ERROR_BAD_START == ErrorKind::BadStart as i32);
    assert!(BGS_ERROR_BAD_ORACLE == ErrorKind::BadOracle as i32);
    assert!(BGS_ERROR_INFEASIBLE == ErrorKind::Infeasible as i32);
    assert!(BGS_ERROR_UNSUPPORTED == ErrorKind::Unsupported as i32);
    assert!(BGS_ERROR_BUSY == ErrorKind::Busy as i32);
    assert!(BGS_ERROR_BAD_CHECKPOINT == ErrorKind::BadCheckpoint as i32);
    assert!(BGS_ERROR_IO == ErrorKind::Io as i32);
    assert!(BGS_ERROR_INTERNAL == ErrorKind::Internal as i32);
};
