//! Minimises nonsmooth convex functions from a black-box value and subgradient.
//!
//! ```
//! let mut solver = bgs::Solver::new(2)?;
//! let mut x = [5.0, -3.0];
//! let status = solver.minimize(&mut x, |x, g| {
//!     (g[0], g[1]) = ((x[0] - 1.0).signum(), 2.0 * x[1]);
//!     (x[0] - 1.0).abs() + x[1] * x[1]
//! })?;
//! assert_eq!(status, bgs::Status::Converged);
//! assert!((x[0] - 1.0).abs() < 1e-5);
//! # Ok::<(), bgs::Error>(())
//! ```
//!
//! [`Solver::minimize`] is a loop over a state machine that never calls the user. To drive it yourself:
//!
//! ```
//! use bgs::{Gradient, Solver, Status};
//!
//! let mut solver = Solver::new(1)?;
//! solver.set("tolerance", 1e-9)?.set_bounds(Some(&[2.0]), None)?;
//! solver.start(&[7.0])?;
//! while solver.status()? == Status::Running {
//!     let (tasks, replies) = solver.ask()?;
//!     for (task, reply) in tasks.iter().zip(replies) {
//!         reply.add_cut(task.x[0].abs(), Gradient::Dense(&[task.x[0].signum()]), &[])?;
//!     }
//!     solver.tell()?;
//! }
//! assert_eq!(solver.best()?, (&[2.0][..], 2.0));
//! # Ok::<(), bgs::Error>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

// Each layer knows only those after it. See `docs/code-map.md`.
mod ffi;

mod solver;

mod checkpoint;

mod methods;

#[allow(missing_docs)]
mod master;

mod metric;

mod problem;

mod options;
mod status;
mod watch;

mod records;

#[allow(missing_docs)]
mod linalg;

mod error;
mod names;

/// Internals that the tests and benchmarks measure on their own. They may change.
#[doc(hidden)]
pub mod parts {
    pub use crate::linalg::{kernels, products, sampler, storage};
    pub use crate::master::active_set::qp;
}

pub use error::{Error, ErrorKind, Result};
pub use linalg::vectors::Gradient;
pub use methods::exchange::Need;
pub use options::{OPTIONS, OptionInfo, OptionKind, Value};
pub use problem::cuts::Cut;
pub use solver::{
    Certificate, Counts, GradientCheck, Multipliers, Oracle, Reply, Solver, Stationarity, Task, Tasks, from_fn,
};
pub use status::Status;
pub use watch::Interrupter;

/// The library's version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
