//! The host's callbacks: how they are called, and the checks on what they give back.

use super::barrier::{inside, is_inside, outside};
use super::codes::*;
use super::reply::{apply_code, bgs_reply};
use super::types::*;
use crate::error::{Result, refuse};
use crate::linalg::storage::grow;
use crate::{Gradient, Oracle, Reply, Task};
use libc::c_void;

/// A quiet NaN with a payload that no arithmetic gives. An output that still holds it was never written.
const UNWRITTEN: f64 = f64::from_bits(0x7FF8_0B65_0B65_0B65);

#[derive(Clone, Copy, Default)]
pub(super) enum Objective {
    #[default]
    Missing,
    Separate(bgs_value_fn, bgs_gradient_fn),
    Combined(bgs_value_gradient_fn),
    Components(bgs_oracle_fn),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Callbacks {
    pub objective: (Objective, *mut c_void),
    pub differentiable: (bgs_differentiable_fn, *mut c_void),
    pub progress: (bgs_progress_fn, *mut c_void),
    pub log: (bgs_log_fn, *mut c_void),
}

// SAFETY: other threads see the callbacks only if the user has declared them thread-safe, by the option `threads`.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    pub(super) fn has_gradients(&self) -> bool {
        !matches!(self.objective.0, Objective::Separate(_, None))
    }

    /// Refuses an objective that cannot answer for a problem of this form.
    pub(super) fn check(&self, components: usize, primal: bool) -> Result<()> {
        match self.objective.0 {
            Objective::Missing => refuse!(
                OutOfOrder,
                "there is no objective: call bgs_set_objective, bgs_set_objective_combined or bgs_set_oracle first"
            ),
            Objective::Separate(..) | Objective::Combined(_) if components > 1 || primal => {
                refuse!(
                    Unsupported,
                    "components, nonlinear constraints and primal vectors need an oracle from bgs_set_oracle"
                )
            }
            _ => Ok(()),
        }
    }
}

impl Oracle for Callbacks {
    fn answer(&self, task: Task, reply: &mut Reply, scratch: &mut Vec<f64>) -> Result<()> {
        if !is_inside() {
            return inside(|| self.answer(task, reply, scratch));
        }
        let (n, need, (objective, user)) = (task.x.len(), task.need, self.objective);
        grow(scratch, (2 * n).saturating_sub(scratch.len()))?;
        scratch.resize(2 * n, 0.0);
        let (x, g) = scratch.split_at_mut(n);
        // Each callback gets a fresh copy, so scribbling on it harms nothing.
        let mut fresh = || {
            x.copy_from_slice(task.x);
            x.as_mut_ptr().cast_const()
        };
        let mut f = UNWRITTEN;
        // SAFETY, for each call below: the pointers are to live buffers of the sizes that the header states.
        match objective {
            _ if !(need.value || need.gradient) && self.differentiable.0.is_some() => {}
            Objective::Components(Some(oracle)) => {
                let (x, mut handle) = (fresh(), bgs_reply::new(reply));
                let code = outside(|| unsafe { oracle(n, x, task.component, needs(need), &mut handle, user) });
                handle.finish()?;
                apply_code(code, need, "the oracle callback", reply)?;
                if let Some(what) = reply.missing(need).filter(|_| code != BGS_STOP) {
                    refuse!(
                        BadOracle,
                        "the oracle callback returned {code} without giving {what} for component {}",
                        task.component
                    );
                }
            }
            Objective::Combined(Some(both)) => {
                g.fill(UNWRITTEN);
                let x = fresh();
                let code = outside(|| unsafe { both(n, x, &mut f, g.as_mut_ptr(), user) });
                take_outputs(code, task, "the objective callback", Some(f), need.gradient.then_some(g), reply)?;
            }
            Objective::Separate(Some(value), gradient) => {
                let mut code = BGS_CONTINUE;
                if need.value {
                    let x = fresh();
                    code = outside(|| unsafe { value(n, x, &mut f, user) });
                    take_outputs(code, task, "the value callback", Some(f), None, reply)?;
                }
                if need.gradient && code != BGS_STOP && (!need.value || reply.upper().is_finite()) {
                    let Some(gradient) = gradient else {
                        refuse!(OutOfOrder, "this run was started with gradients, but there is no gradient callback")
                    };
                    g.fill(UNWRITTEN);
                    let x = fresh();
                    let code = outside(|| unsafe { gradient(n, x, g.as_mut_ptr(), user) });
                    take_outputs(code, task, "the gradient callback", None, Some(g), reply)?;
                }
            }
            _ => self.check(1, false)?,
        }
        if let (Some(differentiable), user) = self.differentiable
            && need.differentiability
            && !reply.stop
        {
            let x = fresh();
            let code = outside(|| unsafe { differentiable(n, x, user) });
            apply_code(code, need, "the differentiability callback", reply)?;
        }
        Ok(())
    }
}

/// Moves what a plain callback has written into `reply`. One that asks to stop may have written nothing.
fn take_outputs(code: i32, task: Task, who: &str, f: Option<f64>, g: Option<&[f64]>, reply: &mut Reply) -> Result<()> {
    apply_code(code, task.need, who, reply)?;
    let is_unwritten = |entry: &f64| entry.to_bits() == UNWRITTEN.to_bits();
    match f {
        _ if code == BGS_UNDEFINED => return Ok(()),
        Some(f) if is_unwritten(&f) && code == BGS_STOP => return Ok(()),
        Some(f) if is_unwritten(&f) => refuse!(BadOracle, "{who} returned {code} without writing f"),
        Some(f) => reply.set_value(f),
        None => {}
    }
    let Some(g) = g.filter(|_| f.is_none_or(f64::is_finite)) else { return Ok(()) };
    let gap = if crate::linalg::kernels::all_finite(g) { None } else { g.iter().position(is_unwritten) };
    match gap {
        Some(_) if code == BGS_STOP => Ok(()),
        Some(i) => refuse!(
            BadOracle,
            "{who} returned {code} without writing g[{i}]: it must assign every entry, and not add to it"
        ),
        None => reply.add_cut(if task.need.value { reply.given_value() } else { 0.0 }, Gradient::Dense(g), &[]),
    }
}
