//! Bounds, constraints and components.

use super::arguments::{array, optional};
use super::codes::bgs_status;
use super::handle::{Contents, change};
use super::types::bgs_solver;
use libc::size_t;

/// Sets lower <= x <= upper, n entries each. NULL, or an entry of size 1e30 or more (INFINITY, Fortran's
/// huge), is no bound. Equal bounds fix a variable. f is never evaluated outside the bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_bounds(solver: *mut bgs_solver, lower: *const f64, upper: *const f64) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            let n = contents.solver.n();
            contents.solver.set_bounds(optional(lower, n, "lower")?, optional(upper, n, "upper")?).map(drop)
        })
    }
}

/// Sets lower <= Ax <= upper in place of any earlier constraints; rows = 0 removes them. Row r of A has the
/// values from starts[r] up to starts[r + 1], in the columns at the same places; starts has rows + 1 entries.
/// The limits have rows entries and follow the rules of bgs_set_bounds, so equal ones make an equality.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_constraints(
    solver: *mut bgs_solver,
    rows: size_t,
    starts: *const size_t,
    columns: *const size_t,
    values: *const f64,
    lower: *const f64,
    upper: *const f64,
) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            let starts = array(starts, if rows > 0 { rows.saturating_add(1) } else { 0 }, "starts")?;
            // Row starts that are out of order are refused below, before any entry is read on their word.
            let entries = starts.last().copied().filter(|_| starts[0] == 0 && starts.is_sorted()).unwrap_or(0);
            let (columns, values) = (array(columns, entries, "columns")?, array(values, entries, "values")?);
            let (lower, upper) = (optional(lower, rows, "lower")?, optional(upper, rows, "upper")?);
            contents.solver.set_constraints(starts, columns, values, lower, upper).map(drop)
        })
    }
}

/// Adds the known term c'x to f, in place of any earlier one. c has n entries; NULL removes the term. The oracle
/// leaves it out of its answers, and every result includes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_linear(solver: *mut bgs_solver, c: *const f64) -> bgs_status {
    unsafe { change(solver, |Contents { solver, .. }| solver.set_linear(optional(c, solver.n(), "c")?).map(drop)) }
}

/// Declares that f is a sum of count components, each evaluated in a task of its own. primal_sizes gives,
/// for each, the length of the primal vector on its cuts; NULL: no primal recovery.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_components(
    solver: *mut bgs_solver,
    count: size_t,
    primal_sizes: *const size_t,
) -> bgs_status {
    unsafe {
        change(solver, |contents| {
            contents.solver.set_components(count, optional(primal_sizes, count, "primal_sizes")?).map(drop)
        })
    }
}

/// Declares count convex constraints c_j(x) <= 0, smooth or not; 0 removes them. With K components, the oracle is
/// asked for c_j as component K + j. It has no primal vector, and is convex whatever the sense. The start need not
/// satisfy them, and f is evaluated at points that do not. See the option feasibility_tolerance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_nonlinear_constraints(solver: *mut bgs_solver, count: size_t) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.set_nonlinear_constraints(count).map(drop)) }
}
