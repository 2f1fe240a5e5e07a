//! The opaque handle and the callbacks' types, as C sees them.

use super::codes::bgs_status;
use super::reply::bgs_reply;
use libc::{c_char, c_void, size_t};

/// A problem, its options and the latest run.
pub struct bgs_solver {
    /// A pointer to this type really points to a `handle::Handle`.
    _opaque: [u8; 0],
}

/// Writes f(x) to *f. Returns BGS_CONTINUE, BGS_STOP or BGS_UNDEFINED. x is a copy that lasts for the call.
pub type bgs_value_fn = Option<unsafe extern "C" fn(n: size_t, x: *const f64, f: *mut f64, user: *mut c_void) -> i32>;
/// Writes all n entries of a subgradient at x to g, which does not arrive zeroed. Returns as bgs_value_fn.
pub type bgs_gradient_fn =
    Option<unsafe extern "C" fn(n: size_t, x: *const f64, g: *mut f64, user: *mut c_void) -> i32>;
/// Writes both f(x) and all of a subgradient. Neither f nor g is ever NULL. Returns as bgs_value_fn.
pub type bgs_value_gradient_fn =
    Option<unsafe extern "C" fn(n: size_t, x: *const f64, f: *mut f64, g: *mut f64, user: *mut c_void) -> i32>;
/// Evaluates one component at x, and answers with bgs_reply_cut and bgs_reply_value. needs holds BGS_NEED
/// bits. Returns as bgs_value_fn, or BGS_NOT_DIFFERENTIABLE where that was asked.
pub type bgs_oracle_fn = Option<
    unsafe extern "C" fn(
        n: size_t,
        x: *const f64,
        component: size_t,
        needs: i32,
        reply: *mut bgs_reply,
        user: *mut c_void,
    ) -> i32,
>;
/// Returns BGS_CONTINUE if f is differentiable at x, BGS_NOT_DIFFERENTIABLE if not, or BGS_STOP.
pub type bgs_differentiable_fn = Option<unsafe extern "C" fn(n: size_t, x: *const f64, user: *mut c_void) -> i32>;
/// Called after the start and after each step, with status BGS_RUNNING, and once at the end with the final
/// status. f is the best value. It may read the solver or save it. Anything but 0 stops the run.
pub type bgs_progress_fn = Option<
    unsafe extern "C" fn(
        solver: *const bgs_solver,
        status: bgs_status,
        evaluations: i64,
        f: f64,
        user: *mut c_void,
    ) -> i32,
>;
/// Receives one line of the log, without a newline. The string lasts for the call.
pub type bgs_log_fn = Option<unsafe extern "C" fn(line: *const c_char, user: *mut c_void)>;
