//! Reads format 1, which mirrors the private fields of release 1.0.0.
//!
//! Its records come in a fixed order, and a matrix is its number of rows followed by the record "entries". This
//! picks out the lasting ones, and passes over the rest.

use super::{Progress, Setup, Snapshot};
use crate::error::Result;
use crate::linalg::storage::{filled, grow};
use crate::master::Stored;
use crate::metric::Kind;
use crate::records::{Persist, Reader, require};

/// Loads each of the next records with these names.
fn pick(input: &mut Reader, records: &mut [(&str, &mut dyn Persist)]) -> Result<()> {
    records.iter_mut().try_for_each(|(name, value)| value.load(name, input.seek(name)?))
}

fn matrix(input: &mut Reader, name: &str) -> Result<Vec<f64>> {
    input.seek(name)?.word::<usize>(name)?;
    input.vector("entries")
}

fn read_setup(name: &str, Setup { options, problem }: &mut Setup, input: &mut Reader) -> Result<()> {
    let (bounds, rows) = (&mut problem.region.bounds, &mut problem.region.linear);
    pick(
        input,
        &mut [
            (name, options),
            ("lower", &mut bounds.lower),
            ("upper", &mut bounds.upper),
            ("starts", &mut rows.starts),
            ("columns", &mut rows.columns),
            ("values", &mut rows.values),
            ("lower", &mut rows.limits.lower),
            ("upper", &mut rows.limits.upper),
            ("components", &mut problem.components),
            ("primal_starts", &mut problem.primal_starts),
        ],
    )
}

fn read_master(n: usize, stored: &mut Stored, input: &mut Reader) -> Result<()> {
    stored.gradients.entries = matrix(input.seek("bundle")?, "gradients")?;
    stored.primal = matrix(input, "primal")?.into();
    let count: usize = input.word("notes")?;
    require(count <= stored.gradients.entries.len(), "notes")?;
    stored.gradients.lengths = filled(count, n)?;
    let mut reals = [
        ("error", &mut stored.errors),
        ("distance", &mut stored.distances),
        ("slope", &mut stored.slopes),
        ("magnitude", &mut stored.magnitudes),
    ];
    let mut wholes = [("idle", &mut stored.idle), ("origin", &mut stored.origins)];
    for _ in 0..count {
        for (name, values) in &mut reals {
            grow(values, 1)?;
            values.push(input.seek(name)?.word(name)?);
        }
        for (name, values) in &mut wholes {
            grow(values, 1)?;
            values.push(input.word(name)?);
        }
    }
    let metric = &mut stored.metric;
    pick(
        input,
        &mut [("weights", &mut stored.weights), ("groups", &mut stored.groups), ("diagonal", &mut metric.scales)],
    )?;
    for (name, part) in [("matrix", &mut metric.matrix), ("left", &mut metric.left), ("right", &mut metric.right)] {
        *part = matrix(input, name)?.into();
    }
    stored.unit.load("unit", input)
}

fn read_run(n: usize, input: &mut Reader) -> Result<Progress<'static>> {
    let mut run = Progress::new(n);
    let Progress { setup, status, tally, metric, state, .. } = &mut run;
    read_setup("run_options", setup, input)?;
    *metric = if input.seek("dense")?.word("dense")? { Kind::Dense } else { Kind::Limited };
    read_master(n, &mut state.master, input)?;
    pick(
        input,
        &mut [
            ("centre", &mut state.centre),
            ("levels", &mut state.levels),
            ("value", &mut state.value),
            ("first_value", &mut state.first_value),
            ("first_range", &mut state.first_range),
            ("gradient_error", &mut state.caution.gradient_error),
            ("concavity", &mut state.caution.concavity),
            ("decrease", &mut state.forecast.decrease),
            ("error", &mut state.forecast.error),
            ("slope", &mut state.forecast.slope),
            ("spread", &mut state.forecast.spread),
            ("kinks", &mut state.forecast.kinks),
            ("step_size", &mut state.step_size),
        ],
    )?;
    let mut sampler = [0; 2];
    input.words("sampler", &mut sampler)?;
    [state.seed, state.drawn] = sampler;
    pick(
        input,
        &mut [
            ("iterations", &mut state.iterations),
            ("serious_steps", &mut state.serious_steps),
            ("null_steps", &mut state.null_steps),
            ("contradictions", &mut state.contradictions),
        ],
    )?;
    state.lower_bound = f64::NEG_INFINITY;
    if setup.options.method == "adaptive" {
        pick(input, &mut [("lower_bound", &mut state.lower_bound), ("first_slope", &mut state.first_slope)])?;
    }
    pick(
        input.seek("tally")?,
        &mut [
            ("x", &mut tally.x),
            ("value", &mut tally.value),
            ("evaluations", &mut tally.evaluations),
            ("gradient_evaluations", &mut tally.gradient_evaluations),
            ("rounds", &mut tally.rounds),
            ("undefined", &mut tally.undefined),
            ("status", status),
            // The last record, which shows that all those before it are well formed.
            ("done", &mut 0usize),
        ],
    )?;
    Ok(run)
}

/// Reads what follows the record "n".
pub fn read(n: usize, input: &mut Reader) -> Result<Snapshot<'static>> {
    let mut setup = Setup::new(n);
    read_setup("options", &mut setup, input)?;
    let run = input.word::<bool>("started")?.then(|| read_run(n, input)).transpose()?;
    require(input.0.is_empty(), "run")?;
    Ok(Snapshot { setup, run, given: Default::default() })
}
