//! The C API: pointers, codes and the panic barrier. It holds no numerics, and all of the unsafe code.
//!
//! The doc comments here become `include/bgs.h`, whose preamble states the rules that make each call safe.

#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod barrier;
mod callbacks;
mod floating_point;

// The header declares things in the order of these modules, which the blank lines keep.
mod codes;
mod types;

mod handle;
mod options;

mod objective;

mod minimize;
mod problem;
mod reply;

mod answers;
mod ask_tell;
mod results;
mod tickets;

mod checkpoint;
mod cuts;
