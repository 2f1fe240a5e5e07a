//! Tests through the Rust API. Those through the C API and the bindings are in `tests/c` and `tests/hosts`.

mod adaptive;
mod allocation;
mod checkpoints;
mod constraints;
mod decomposition;
mod generated;
mod honesty;
mod large;
mod options;
mod paper;
mod qp;
mod stored;
mod support;
#[path = "../../benches/suite/src/trial.rs"]
mod trial;
