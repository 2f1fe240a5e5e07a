//! The Newton system of the interior-point method, [E Aᵀ; A −Δ], for diagonal E and Δ.
//!
//! Few variables make it quickest to eliminate the rows. Otherwise it is factorised as a sparse matrix or, while that
//! would take longer, solved by conjugate gradients.

mod by_rows;
mod by_variables;
mod equalities;
mod sparse;
mod squares;

use super::program::Program;
use crate::error::{Result, refuse};
use crate::linalg::ldl::SparseLdl;
use crate::linalg::storage::reserved;
use crate::watch::Watch;
use by_rows::ByRows;
use by_variables::ByVariables;
use sparse::Sparse;
use std::panic::AssertUnwindSafe;

/// Up to this many variables a dense factorisation costs less than the ordering of a sparse one.
const FEW_VARIABLES: usize = 250;
/// The time for a product in a dense factorisation, in products with a sparse entry.
const DENSE_WORK: f64 = 0.04;
/// An equality's Δ, as a share of what the variables add to its pivot. Refinement takes its effect out again.
const EQUALITY: f64 = 1e-10;
/// Conjugate gradients are tried if a factorisation costs as much as this many of their iterations.
const FEWEST_ITERATIONS: usize = 40;

/// A direct method.
trait Factors {
    /// `diagonal` holds E, then Δ. A Δ of zero is replaced by a small one. Returns false if the numbers are not finite.
    fn factorise(&mut self, program: &Program, diagonal: &[f64]) -> Result<bool>;
    /// Replaces a right-hand side by the solution.
    fn solve(&mut self, program: &Program, x: &mut [f64]);
    /// The ordering, which the next program may be able to use again.
    fn into_ordering(self: Box<Self>) -> Option<SparseLdl> {
        None
    }
}

/// What the systems of one program hand on to those of the next.
#[derive(Default)]
pub struct Legacy {
    ordering: AssertUnwindSafe<Option<SparseLdl>>,
    /// The work of a factorisation in the latest ordering, in products with a sparse entry.
    work: f64,
}

crate::records::persist!(Legacy: work);

enum Method {
    Direct(Box<dyn Factors>),
    Iterative(Box<ByRows>),
}

/// Solves the systems of one program in the quickest way.
pub struct Newton<'a> {
    program: &'a Program,
    legacy: &'a mut Legacy,
    watch: &'a Watch,
    /// The numbers that factors may take.
    room: f64,
    method: Method,
    /// E, then Δ, which is zero for an equality. It is empty until it is set.
    diagonal: Vec<f64>,
    /// The iterations that cost as much as a factorisation.
    budget: usize,
}

impl<'a> Newton<'a> {
    pub fn new(program: &'a Program, legacy: &'a mut Legacy, room: f64, watch: &'a Watch) -> Result<Self> {
        let method = if program.n <= FEW_VARIABLES {
            Method::Direct(Box::new(ByVariables::new(program)?))
        } else {
            // An ordering takes as long as many iterations, so the last one's cost stands until they exceed it.
            let is_cheap = |legacy: &Legacy| legacy.budget(program) < FEWEST_ITERATIONS;
            let sparse = is_cheap(legacy).then(|| legacy.analyse(program)).transpose()?;
            match sparse {
                Some(sparse) if is_cheap(legacy) => Method::Direct(direct(program, sparse, room)?),
                _ => Method::Iterative(Box::new(ByRows::new(program)?)),
            }
        };
        Ok(Self {
            program,
            diagonal: reserved(program.lower.len())?,
            budget: legacy.budget(program),
            legacy,
            watch,
            room,
            method,
        })
    }

    /// Whether solutions are as exact as rounding and regularisation allow, whatever the accuracy that is asked for.
    pub fn is_direct(&self) -> bool {
        matches!(self.method, Method::Direct(_))
    }

    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// Prepares solves with the diagonal that `write` leaves. Returns false if the numbers are not finite.
    pub fn set_diagonal(&mut self, write: impl FnOnce(&mut [f64])) -> Result<bool> {
        self.diagonal.resize(self.program.lower.len(), 0.0);
        write(&mut self.diagonal);
        match &mut self.method {
            Method::Direct(factors) => factors.factorise(self.program, &self.diagonal),
            Method::Iterative(rows) => {
                rows.set_diagonal(self.program, &self.diagonal);
                Ok(true)
            }
        }
    }

    /// Replaces a right-hand side by the solution, to this relative `accuracy` or better.
    pub fn solve(&mut self, x: &mut [f64], accuracy: f64) -> Result<()> {
        let program = self.program;
        let rows = match &mut self.method {
            Method::Direct(factors) => {
                factors.solve(program, x);
                return Ok(());
            }
            Method::Iterative(rows) => rows,
        };
        let mut iterate = |budget: usize| {
            let has_expired = || self.watch.has_expired();
            rows.solve(program, x, accuracy, |count| count < budget && !has_expired()) || has_expired()
        };
        if iterate(self.budget) {
            return Ok(());
        }
        let sparse = self.legacy.analyse(program)?;
        self.budget = self.legacy.budget(program);
        if iterate(self.budget) {
            *self.legacy.ordering = Box::new(sparse).into_ordering();
            return Ok(());
        }
        let mut factors = direct(program, sparse, self.room)?;
        if factors.factorise(program, &self.diagonal)? {
            factors.solve(program, x)
        } else {
            x.fill(f64::NAN)
        }
        self.method = Method::Direct(factors);
        Ok(())
    }

    /// Hands the ordering on.
    pub fn finish(self) {
        if let Method::Direct(factors) = self.method {
            *self.legacy.ordering = factors.into_ordering();
        }
    }
}

impl Legacy {
    fn analyse(&mut self, program: &Program) -> Result<Sparse> {
        let sparse = Sparse::analyse(program, self.ordering.take())?;
        self.work = sparse.work();
        Ok(sparse)
    }

    fn budget(&self, program: &Program) -> usize {
        let (setup, iteration) = by_rows::work(program);
        // Without rounding they would end after one iteration for each row.
        (((self.work - setup) / iteration) as usize).min(2 * program.rows.len() + FEWEST_ITERATIONS)
    }
}

/// The quicker direct method for `program`, within `room` numbers.
fn direct(program: &Program, sparse: Sparse, room: f64) -> Result<Box<dyn Factors>> {
    let square = (program.n as f64).powi(2);
    let dense_work = DENSE_WORK * square * (program.matrix.occupancy().dense + program.n / 3) as f64;
    // The dense method takes a square for each of its two passes, and two for equalities.
    let is_crowded = sparse.work() > dense_work && 4.0 * square <= room;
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
