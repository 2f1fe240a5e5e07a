//! Cuts out, cuts in, and changes of the variables.

use super::arguments::{Output, array, optional};
use super::codes::bgs_status;
use super::handle::{Contents, change, read};
use super::types::bgs_solver;
use crate::error::{Result, refuse};
use crate::linalg::storage::{collected, copied, filled};
use crate::problem::cuts::{Ragged, Table};
use libc::size_t;

fn sizes_of(table: &Table) -> [usize; 4] {
    [table.constants.len(), table.components.items.len(), table.entries.len(), table.primal.items.len()]
}

/// The `count` lists that `starts` marks out among `items`. The `names` are those of the two arguments.
unsafe fn ragged<T: Copy>(count: usize, starts: *const usize, items: *const T, names: [&str; 2]) -> Result<Ragged<T>> {
    let starts = unsafe { array(starts, count + 1, names[0]) }?;
    if starts[0] != 0 || !starts.is_sorted() {
        refuse!(InvalidArgument, "the argument \"{}\" must begin at 0 and never decrease", names[0]);
    }
    Ok(Ragged { starts: copied(starts)?, items: copied(unsafe { array(items, starts[count], names[1]) }?)? })
}

/// Writes the four sizes that bgs_get_cuts needs: the number of cuts, and the numbers of components, of gradient
/// entries and of primal entries in all of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_cut_sizes(solver: *const bgs_solver, sizes: *mut size_t) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            Output::new(sizes, 4, "sizes")?.write(sizes_of(&Table::of(&solver.cuts()?)?));
            Ok(())
        })
    }
}

/// Reads the cuts of the latest run, and those that have been given and still wait. Cut k is the function
/// constants[k] + g'z, where g has the entries from starts[k] up to starts[k + 1] at the positions in indices.
/// The sum of its components is at least that, or at most that when maximising; the known linear term is left out.
/// If is_feasibility[k] is 1, the function is instead at most 0 at every feasible z. Cuts on a nonlinear constraint
/// are of that kind. With a variable for each set of components, the cuts make the linear program of "lower_bound".
///
/// component_starts and primal_starts mark out the components and their primal vectors as starts does the entries;
/// each of the three has one entry more than there are cuts. weights are the multipliers in the latest master problem.
/// sizes is what bgs_get_cut_sizes has written since the last change. Any other pointer may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_cuts(
    solver: *const bgs_solver,
    sizes: *const size_t,
    constants: *mut f64,
    weights: *mut f64,
    is_feasibility: *mut i32,
    component_starts: *mut size_t,
    components: *mut size_t,
    starts: *mut size_t,
    indices: *mut size_t,
    entries: *mut f64,
    primal_starts: *mut size_t,
    primal: *mut f64,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let (given, table) = (array(sizes, 4, "sizes")?, Table::of(&solver.cuts()?)?);
            if given != sizes_of(&table) {
                refuse!(InvalidArgument, "the sizes are {given:?}, but those of the cuts are {:?}", sizes_of(&table));
            }
            let Table { components: owners, indices: positions, primal: vectors, .. } = &table;
            let reals = [
                (constants, &table.constants, "constants"),
                (weights, &table.weights, "weights"),
                (entries, &table.entries, "entries"),
                (primal, &vectors.items, "primal"),
            ];
            let counts = [
                (component_starts, &owners.starts, "component_starts"),
                (components, &owners.items, "components"),
                (starts, &positions.starts, "starts"),
                (indices, &positions.items, "indices"),
                (primal_starts, &vectors.starts, "primal_starts"),
            ];
            let kinds = Output::optional(is_feasibility, table.constants.len(), "is_feasibility")?;
            let (reals, counts) = (outputs(&reals)?, outputs(&counts)?);
            kinds.write(table.is_feasibility.iter().map(|&kind| kind.into()));
            reals.iter().for_each(|(output, values)| output.write(values.iter().copied()));
            counts.iter().for_each(|(output, values)| output.write(values.iter().copied()));
            Ok(())
        })
    }
}

/// Checks each pointer for its values, under its name.
fn outputs<'a, T: Copy>(places: &[(*mut T, &'a Vec<T>, &str)]) -> Result<Vec<(Output<T>, &'a Vec<T>)>> {
    places.iter().map(|&(pointer, values, name)| Ok((Output::optional(pointer, values.len(), name)?, values))).collect()
}

/// Gives count cuts that are known to hold, in the arrays of bgs_get_cuts: those of an earlier run on the same f, or a
/// floor. No task may be out. They wait for the next round, resumption or start, and go to that run alone. If one is
/// ever found above a value, it is dropped and the run stops with BGS_ERROR_INVALID_ARGUMENT; it can be resumed.
///
/// weights may be NULL; if not all cuts fit, those with weight come first. NULL is_feasibility: none is.
/// NULL component_starts: each cut has one component, which is 0 if components is NULL too. NULL primal_starts: there
/// are no primal vectors. Components that share a cut must share a model, which only a start can arrange.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_add_cuts(
    solver: *mut bgs_solver,
    count: size_t,
    constants: *const f64,
    weights: *const f64,
    is_feasibility: *const i32,
    component_starts: *const size_t,
    components: *const size_t,
    starts: *const size_t,
    indices: *const size_t,
    entries: *const f64,
    primal_starts: *const size_t,
    primal: *const f64,
) -> bgs_status {
    unsafe {
        change(solver, |Contents { solver, .. }| {
            if count == 0 {
                return solver.add_cuts(&[]).map(drop);
            }
            let constants = copied(array(constants, count, "constants")?)?;
            let (kinds, indices) = (
                optional(is_feasibility, count, "is_feasibility")?,
                ragged(count, starts, indices, ["starts", "indices"])?,
            );
            let components = if component_starts.is_null() {
                let items = optional(components, count, "components")?.map_or_else(|| filled(count, 0), copied)?;
                Ragged { starts: collected(0..count + 1)?, items }
            } else {
                ragged(count, component_starts, components, ["component_starts", "components"])?
            };
            let primal = if primal_starts.is_null() {
                Ragged { starts: filled(count + 1, 0)?, items: Vec::new() }
            } else {
                ragged(count, primal_starts, primal, ["primal_starts", "primal"])?
            };
            let table = Table {
                constants,
                weights: optional(weights, count, "weights")?.map_or_else(|| filled(count, 0.0), copied)?,
                is_feasibility: collected((0..count).map(|k| kinds.is_some_and(|kinds| kinds[k] != 0)))?,
                components,
                entries: copied(array(entries, indices.items.len(), "entries")?)?,
                indices,
                primal,
            };
            solver.add_cuts(&table.cuts()?).map(drop)
        })
    }
}

/// Appends count variables, which start at 0. f must be what it was wherever they are 0. lower, upper and linear have
/// count entries or are NULL, as in bgs_set_bounds and bgs_set_linear. No task may be out.
///
/// cuts is the number of cuts in bgs_get_cuts. slopes holds the count new entries of each, cut after cut; a merged cut's
/// follow from its primal vector like any other's. Cut k is dropped instead if dropped[k] is not 0; dropped may be NULL.
/// The run keeps its metric, its step size and its counts. If it had ended, bgs_resume goes on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_add_variables(
    solver: *mut bgs_solver,
    count: size_t,
    lower: *const f64,
    upper: *const f64,
    linear: *const f64,
    cuts: size_t,
    slopes: *const f64,
    dropped: *const i32,
) -> bgs_status {
    unsafe {
        change(solver, |Contents { solver, .. }| {
            let (slopes, dropped) =
                (array(slopes, cuts.saturating_mul(count), "slopes")?, optional(dropped, cuts, "dropped")?);
            let is_kept = |k: usize| dropped.is_none_or(|dropped| dropped[k] == 0);
            let slopes = collected((0..cuts).map(|k| is_kept(k).then(|| &slopes[k * count..][..count])))?;
            let (lower, upper) = (optional(lower, count, "lower")?, optional(upper, count, "upper")?);
            solver.add_variables(count, &slopes, lower, upper, optional(linear, count, "linear")?).map(drop)
        })
    }
}

/// Fixes count variables at 0 and takes them out. The others keep their order. They must all be 0 in "centre", or else
/// all in "x". The run keeps its cuts, its metric, its step size and its counts. No task may be out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_remove_variables(
    solver: *mut bgs_solver,
    count: size_t,
    indices: *const size_t,
) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.remove_variables(array(indices, count, "indices")?).map(drop)) }
}
