//! Tests through the Rust API. Those through the C API and the bindings are in `tests/c` and `tests/hosts`.

mod adaptive;
mod allocation;
mod benders;
mod checkpoints;
mod claims;
#[path = "../../benches/suite/src/cluster.rs"]
mod cluster;
mod cones;
mod constraints;
#[allow(dead_code)]
#[path = "../../benches/suite/src/crossed/mod.rs"]
mod crossed;
mod decomposition;
mod edges;
mod generated;
mod honesty;
mod large;
mod local;
mod masters;
mod mip;
mod options;
mod paper;
mod qp;
mod stored;
mod support;
mod tickets;
#[path = "../../benches/suite/src/trial.rs"]
mod trial;
mod valleys;
mod workers;
