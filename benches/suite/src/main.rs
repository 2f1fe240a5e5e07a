//! The benchmarks, the paper's experiments and the soak. Run them through `make`.

mod bench;
mod cluster;
mod crossed;
mod experiments;
mod local;
mod memory;
mod report;
mod rivals;
mod soak;
mod trial;

use bgs::Solver;
use std::path::PathBuf;
use std::process::ExitCode;

pub struct Arguments {
    /// Where tables and the data for figures go.
    output: PathBuf,
    /// A folder of data files, in place of `data`.
    data: PathBuf,
    /// Also run the rows that take long; in the soak, list every run that does not converge.
    slow: bool,
    /// The only parts to run, and the only half of the soak, if any are named.
    only: Vec<String>,
    half: Option<String>,
    /// The whole command line.
    words: Vec<String>,
}

const USAGE: &str = "\
usage: bgs-suite bench|experiments|soak [--output FOLDER] [--data FOLDER] [--slow] [--only PARTS]
The soak's parts are its kinds. It also takes:
  --half fitted|held-out   only that half
  --share S                that share of each kind's trials
  --first N                the seeds from N on, in place of those from 0
  --seed N                 only that trial, with its traits and its log
  --threads N              in place of one for each core
  --option NAME=VALUE      a solver option for every trial; may be repeated";

impl Arguments {
    /// The word after each `flag`.
    fn values(&self, flag: &str) -> impl Iterator<Item = &str> {
        let places = self.words.iter().enumerate().filter(move |(_, word)| *word == flag);
        places.map(|(place, _)| self.words.get(place + 1).map_or("", String::as_str))
    }

    fn wants(&self, part: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|only| only == part)
    }

    fn wants_half(&self, held_out: bool) -> bool {
        self.half.as_ref().is_none_or(|half| (half == "held-out") == held_out)
    }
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
    let value = |flag: &str| words.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1].clone());
    let path = |flag: &str, default: &str| value(flag).unwrap_or(default.into()).into();
    let arguments = Arguments {
        output: path("--output", "build"),
        data: path("--data", "data"),
        slow: words.contains(&"--slow".into()),
        only: value("--only").map_or(Vec::new(), |parts| parts.split(',').map(String::from).collect()),
        half: value("--half"),
        words: words.clone(),
    };
    let outcome = match words.first().map(String::as_str) {
        Some("bench") => bench::run(&arguments),
        Some("experiments") => experiments::run(&arguments),
        Some("soak") => soak::run(&arguments),
        _ => Err(USAGE.into()),
    };
    outcome.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
