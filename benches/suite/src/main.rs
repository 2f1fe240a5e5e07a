//! The benchmarks, the paper's experiments and the soak. Run them through `make`.

mod bench;
mod experiments;
mod report;
mod rivals;
mod soak;

use bgs::Solver;
use std::path::PathBuf;
use std::process::ExitCode;

pub struct Arguments {
    /// Where tables and the data for figures go.
    output: PathBuf,
    /// A folder of data files, in place of `data`.
    data: PathBuf,
    /// Also run the rows that take long.
    slow: bool,
}

/// A solver with options given as `name=value` words.
fn solver(n: usize, options: &str) -> Solver {
    let mut solver = Solver::new(n).expect("n is positive");
    for (name, value) in options.split_whitespace().filter_map(|word| word.split_once('=')) {
        solver.set(name, value).expect("the option is valid");
    }
    solver
}

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let path = |flag: &str, default: &str| {
        words.windows(2).find(|pair| pair[0] == flag).map_or(default, |pair| &pair[1]).into()
    };
    let arguments = Arguments {
        output: path("--output", "build"),
        data: path("--data", "data"),
        slow: words.contains(&"--slow".into()),
    };
    let outcome = match words.first().map(String::as_str) {
        Some("bench") => bench::run(&arguments),
        Some("experiments") => experiments::run(&arguments),
        Some("soak") => soak::run(),
        _ => Err("usage: bgs-suite bench|experiments|soak [--output FOLDER] [--data FOLDER] [--slow]".into()),
    };
    outcome.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
