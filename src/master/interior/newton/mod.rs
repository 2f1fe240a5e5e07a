//! The Newton system of the interior-point method, [E Aᵀ; A −Δ], for diagonal E and Δ.
//!
//! Few variables make it quickest to eliminate the rows. Otherwise it is factorised as a sparse matrix.

mod by_variables;
mod equalities;
mod sparse;

use super::program::Program;
use crate::error::{Result, refuse};
use crate::linalg::ldl::SparseLdl;
use by_variables::ByVariables;
use sparse::Sparse;

/// Up to this many variables a dense factorisation costs less than the ordering of a sparse one.
const FEW_VARIABLES: usize = 250;
/// Beyond that, it is quicker if the sparse factors would take more than this share of its numbers.
const CROWDED: f64 = 0.25;
/// An equality's Δ, as a share of what the variables add to its pivot. Refinement takes its effect out again.
const EQUALITY: f64 = 1e-10;

pub trait Newton {
    /// `diagonal` holds E, then Δ. A Δ of zero is replaced by a small one. Returns false if the numbers are not finite.
    fn factorise(&mut self, program: &Program, diagonal: &[f64]) -> Result<bool>;
    /// Replaces a right-hand side by the solution.
    fn solve(&mut self, program: &Program, x: &mut [f64]);
    /// The ordering, which the next program may be able to use again.
    fn into_ordering(self: Box<Self>) -> Option<SparseLdl> {
        None
    }
}

/// The quicker way to solve the systems of `program`, within `room` numbers.
pub fn choose(program: &Program, ordering: Option<SparseLdl>, room: f64) -> Result<Box<dyn Newton>> {
    let square = (program.n as f64).powi(2);
    if program.n <= FEW_VARIABLES {
        return Ok(Box::new(ByVariables::new(program)?));
    }
    let sparse = Sparse::analyse(program, ordering)?;
    let is_crowded = sparse.numbers() > CROWDED * square && square <= room;
    if !is_crowded && sparse.numbers() > room {
        let [needed, left] = [sparse.numbers(), room].map(|numbers| 8e-6 * numbers);
        refuse!(
            OutOfMemory,
            "the factors of the master problem need {needed:.0} MB, but memory_limit leaves them {left:.0} MB"
        );
    }
    Ok(if is_crowded { Box::new(ByVariables::new(program)?) } else { Box::new(sparse.reserve()?) })
}

/// What variables with this `stiffness` add to the pivot of a `row`.
pub fn compliance(program: &Program, row: usize, stiffness: impl Fn(usize) -> f64) -> f64 {
    let mut sum = 0.0;
    program.matrix.get(row).for_each(|i, entry| sum += entry * entry / stiffness(i));
    sum
}
