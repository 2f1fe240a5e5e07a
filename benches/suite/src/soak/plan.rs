//! Which trials the command line asks for, and how they are to be run.

use super::{claims, features, nonconvex};
use crate::Arguments;
use crate::report::Outcome;
use std::ops::Range;
use std::str::FromStr;

pub struct Plan {
    share: f64,
    first: u64,
    seed: Option<u64>,
    pub threads: usize,
    /// `name=value` words, which overrule a trial's own options.
    pub options: String,
    /// The tolerance among them, by which claims are then judged.
    pub tolerance: Option<f64>,
    /// Whether trials that end without a claim are listed too.
    lists_unfinished: bool,
}

fn number<T: FromStr>(arguments: &Arguments, flag: &str) -> Outcome<Option<T>> {
    let parse = |word: &str| word.parse().map_err(|_| format!("{flag} cannot be \"{word}\"").into());
    arguments.values(flag).last().map(parse).transpose()
}

impl Plan {
    pub fn new(arguments: &Arguments) -> Outcome<Self> {
        let kinds: Vec<&str> =
            claims::KINDS.iter().map(|kind| kind.0).chain([features::KIND, nonconvex::KIND]).collect();
        if let Some(unknown) = arguments.only.iter().find(|only| !kinds.contains(&only.as_str())) {
            return Err(format!("there is no kind \"{unknown}\"; the kinds are {}", kinds.join(", ")).into());
        }
        let (seed, share) = (number(arguments, "--seed")?, number(arguments, "--share")?.unwrap_or(1.0f64));
        if !(share.is_finite() && share > 0.0) {
            return Err(format!("--share must be above 0, not {share}").into());
        }
        let (mut options, mut tolerance) = (String::from(if seed.is_some() { "log_level=2" } else { "" }), None);
        for word in arguments.values("--option") {
            let (name, value) = word.split_once('=').ok_or(format!("--option takes name=value, not \"{word}\""))?;
            if let bgs::Value::Real(real) = bgs::Solver::new(1)?.set(name, value)?.get(name)?
                && name.eq_ignore_ascii_case("tolerance")
            {
                tolerance = Some(real);
            }
            options += &format!(" {word}");
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let (first, threads) = (number(arguments, "--first")?, number(arguments, "--threads")?.unwrap_or(cores).max(1));
        Ok(Self {
            share,
            first: first.unwrap_or(0),
            seed,
            threads,
            options,
            tolerance,
            lists_unfinished: arguments.slow,
        })
    }

    /// The seeds of a kind that has `count` trials in full.
    pub fn seeds(&self, count: u64) -> Range<u64> {
        let (first, count) =
            self.seed.map_or((self.first, (self.share * count as f64).ceil() as u64), |seed| (seed, 1));
        first..first.saturating_add(count)
    }

    /// Whether a trial gets a line of its own.
    pub fn lists(&self, has_failed: bool, is_finished: bool) -> bool {
        has_failed || self.seed.is_some() || (self.lists_unfinished && !is_finished)
    }
}
