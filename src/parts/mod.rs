//! The parts that both methods are built from. They are public for the benchmarks only, and may change.

pub(crate) mod balance;
pub(crate) mod bundle;
pub(crate) mod clipping;
pub(crate) mod differences;
pub(crate) mod factor;
pub mod kernels;
pub(crate) mod metric;
pub(crate) mod model;
pub mod products;
pub mod qp;
pub(crate) mod region;
pub mod sampler;
pub mod storage;
