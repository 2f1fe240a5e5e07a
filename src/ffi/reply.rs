//! The reply that a general oracle callback fills in.

use super::arguments::{Output, array, optional};
use super::barrier::inside;
use super::codes::*;
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::{Gradient, Need, Reply};
use libc::size_t;

/// The answer to one call of a bgs_oracle_fn. It lasts for that call.
pub struct bgs_reply {
    reply: *mut Reply,
    /// The first call that was refused. It ends the run, so that a cut is never dropped in silence.
    error: Option<Error>,
}

impl bgs_reply {
    pub(super) fn new(reply: &mut Reply) -> Self {
        Self { reply, error: None }
    }

    pub(super) fn finish(self) -> Result<()> {
        self.error.map_or(Ok(()), |error| match error.kind() {
            ErrorKind::OutOfMemory | ErrorKind::Internal => Err(error),
            _ => refuse!(BadOracle, "the oracle callback gave a bad reply: {error}"),
        })
    }
}

/// Records what the `code` from `who` says about a task.
pub(super) fn apply_code(code: i32, need: Need, who: &str, reply: &mut Reply) -> Result<()> {
    match code {
        BGS_CONTINUE => reply.touched = true,
        BGS_STOP => reply.request_stop(),
        BGS_UNDEFINED => reply.set_undefined(),
        BGS_NOT_DIFFERENTIABLE if need.differentiability => reply.set_differentiable(false),
        _ => refuse!(BadOracle, "{who} returned the unknown code {code}: 0 goes on, 1 stops, 2 means undefined"),
    }
    Ok(())
}

/// A gradient and a primal vector that are given as in `bgs_reply_cut`.
pub(super) unsafe fn vectors<'a>(
    count: usize,
    indices: *const usize,
    entries: *const f64,
    primal_count: usize,
    primal: *const f64,
) -> Result<(Gradient<'a>, &'a [f64])> {
    let entries = unsafe { array(entries, count, "entries") }?;
    let gradient = match unsafe { optional(indices, count, "indices") }? {
        None if count > 0 => Gradient::Dense(entries),
        indices => Gradient::Sparse(indices.unwrap_or_default(), entries),
    };
    Ok((gradient, unsafe { array(primal, primal_count, "primal") }?))
}

unsafe fn fill(handle: *mut bgs_reply, work: impl FnOnce(&mut Reply) -> Result<()>) -> bgs_status {
    let Some(handle) = (unsafe { handle.as_mut() }) else { return BGS_ERROR_NULL_POINTER };
    // SAFETY: the reply outlives the callback, and nothing else uses it meanwhile.
    let Err(error) = inside(|| work(unsafe { &mut *handle.reply })) else { return BGS_OK };
    let status = error.kind() as bgs_status;
    handle.error.get_or_insert(error);
    status
}

/// Gives the cut f_k(z) >= level + g'(z - x) of the component that was asked for. An exact oracle gives
/// f_k(x) as the level. Call it again for further cuts.
///
/// g has count entries: at the positions in indices (repeats add up), or all n of them if indices is NULL.
/// count = 0 is the zero gradient. primal is the vector to be recovered, whose primal_count must be the size
/// that bgs_set_components gave; 0 and NULL without one. An error here also ends the run, with BGS_ERROR_BAD_ORACLE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_reply_cut(
    reply: *mut bgs_reply,
    level: f64,
    count: size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_count: size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        fill(reply, |reply| {
            vectors(count, indices, entries, primal_count, primal)
                .and_then(|(g, primal)| reply.add_cut(level, g, primal))
        })
    }
}

/// Gives f_k(x) where no gradient is needed, or an inexact oracle's upper estimate: the level plus its gap.
/// Without this call, f_k(x) is the highest level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_reply_value(reply: *mut bgs_reply, value: f64) -> bgs_status {
    unsafe {
        fill(reply, |reply| {
            reply.set_value(value);
            Ok(())
        })
    }
}

/// Says that f is infinite at x, and that every feasible z has level + g'(z - x) <= 0, whatever the sense. level must
/// be above 0. The arguments are those of bgs_reply_cut; for a Lagrangian dual, primal is the unbounded ray.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_reply_feasibility_cut(
    reply: *mut bgs_reply,
    level: f64,
    count: size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_count: size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        fill(reply, |reply| {
            vectors(count, indices, entries, primal_count, primal)
                .and_then(|(g, ray)| reply.add_feasibility_cut(level, g, ray))
        })
    }
}

/// Writes what the task may leave undone; either may be NULL. Once the component is known to be above *cutoff
/// (below, when maximising), the step has failed, and a cut with such a level is answer enough. And a value within
/// *gap of the highest level is exact enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_reply_limits(reply: *mut bgs_reply, cutoff: *mut f64, gap: *mut f64) -> bgs_status {
    unsafe {
        fill(reply, |reply| {
            Output::optional(cutoff, 1, "cutoff")?.write([reply.cutoff()]);
            Output::optional(gap, 1, "gap").map(|gap| gap.write([reply.gap()]))
        })
    }
}
