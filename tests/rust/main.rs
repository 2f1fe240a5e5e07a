//! Tests through the Rust API. Those through the C API and the bindings are in `tests/c` and `tests/hosts`.

mod adaptive;
mod allocation;
mod benders;
mod checkpoints;
#[path = "../../benches/suite/src/cluster.rs"]
mod cluster;
mod cones;
mod constraints;
mod decomposition;
mod generated;
mod honesty;
mod large;
mod masters;
mod options;
mod paper;
mod qp;
mod stored;
mod support;
#[path = "../../benches/suite/src/trial.rs"]
mod trial;
mod valleys;
mod workers;
