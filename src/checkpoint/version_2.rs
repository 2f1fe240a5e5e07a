//! The lasting part of format 2. One list of records serves for writing and for reading.

use super::{Progress, Setup, Snapshot};
use crate::error::Result;
use crate::records::{Persist, Reader, Writer};

type Record<'a> = (&'static str, &'a mut dyn Persist);

fn setup_records(Setup { options, problem }: &mut Setup) -> Vec<Record<'_>> {
    let (bounds, rows) = (&mut problem.region.bounds, &mut problem.region.linear);
    vec![
        ("options", options),
        ("bounds.lower", &mut bounds.lower),
        ("bounds.upper", &mut bounds.upper),
        ("rows.starts", &mut rows.starts),
        ("rows.columns", &mut rows.columns),
        ("rows.values", &mut rows.values),
        ("rows.lower", &mut rows.limits.lower),
        ("rows.upper", &mut rows.limits.upper),
        ("components", &mut problem.components),
        ("primal_starts", &mut problem.primal_starts),
        ("order", &mut problem.order),
        ("linear", &mut problem.linear),
        ("penalties", &mut problem.penalties),
        ("fences.components", &mut problem.region.owners),
        ("fences.primal", &mut problem.rays),
    ]
}

fn run_records<'a>(Progress { setup, status, tally, metric, is_sparse, state }: &'a mut Progress) -> Vec<Record<'a>> {
    let (columns, forecast) = (&mut state.master, &mut state.forecast);
    let run: Vec<Record> = vec![
        ("status", status),
        ("best.x", &mut tally.x),
        ("best.value", &mut tally.value),
        ("best.violation", &mut tally.violation),
        ("lower_bound.round", &mut tally.proof_round),
        ("evaluations", &mut tally.evaluations),
        ("gradient_evaluations", &mut tally.gradient_evaluations),
        ("rounds", &mut tally.rounds),
        ("undefined_points", &mut tally.undefined),
        ("iterations", &mut state.iterations),
        ("serious_steps", &mut state.serious_steps),
        ("null_steps", &mut state.null_steps),
        ("contradictions", &mut state.contradictions),
        ("centre.x", &mut state.centre),
        ("centre.value", &mut state.value),
        ("centre.levels", &mut state.levels),
        ("start.value", &mut state.first_value),
        ("start.range", &mut state.first_range),
        ("start.slope", &mut state.first_slope),
        ("history.iterations", &mut state.history.iterations),
        ("history.levels", &mut state.history.levels),
        ("lower_bound", &mut state.lower_bound),
        ("gradient_error", &mut state.caution.gradient_error),
        ("concavity", &mut state.caution.concavity),
        ("oracle.noise", &mut state.accuracy.noise),
        ("oracle.offence", &mut state.accuracy.worst_offence),
        ("oracle.jump", &mut state.accuracy.worst_jump),
        ("oracle.digits", &mut state.accuracy.digits.most),
        ("oracle.values", &mut state.accuracy.digits.values),
        ("oracle.doubles", &mut state.accuracy.digits.has_doubles),
        ("step.noise", &mut state.caution.noise),
        ("step.excused", &mut state.caution.excused),
        ("oracle.gaps", &mut state.accuracy.gaps),
        ("obstacle", &mut state.obstacle),
        ("random.seed", &mut state.seed),
        ("random.drawn", &mut state.drawn),
        ("step.size", &mut state.step_size),
        ("step.decrease", &mut forecast.decrease),
        ("step.error", &mut forecast.error),
        ("step.slope", &mut forecast.slope),
        ("step.spread", &mut forecast.spread),
        ("step.kinks", &mut forecast.kinks),
        ("units", &mut columns.units),
        ("cuts.unit", &mut columns.unit),
        ("cuts.groups", &mut columns.groups),
        ("cuts.origins", &mut columns.origins),
        ("cuts.weights", &mut columns.weights),
        ("cuts.errors", &mut columns.errors),
        ("cuts.distances", &mut columns.distances),
        ("cuts.slopes", &mut columns.slopes),
        ("cuts.magnitudes", &mut columns.magnitudes),
        ("cuts.idle", &mut columns.idle),
        ("cuts.lengths", &mut columns.gradients.lengths),
        ("cuts.positions", &mut columns.gradients.positions),
        ("cuts.entries", &mut columns.gradients.entries),
        ("cuts.primal", &mut columns.primal),
        ("rows.multipliers", &mut columns.multipliers),
        ("sparse", is_sparse),
        ("metric.kind", metric),
        ("metric.scales", &mut columns.metric.scales),
        ("metric.matrix", &mut columns.metric.matrix),
        ("metric.left", &mut columns.metric.left),
        ("metric.right", &mut columns.metric.right),
        ("metric.weights", &mut columns.metric.weights),
        ("metric.directions", &mut columns.metric.directions),
    ];
    setup_records(setup).into_iter().chain(run).collect()
}

/// Records that follow those of a run, unless they are empty.
fn optional_records<'a>(Progress { state, .. }: &'a mut Progress) -> [Record<'a>; 2] {
    let metric = &mut state.master.metric;
    [("metric.shrinks", &mut metric.shrinks), ("metric.stages", &mut metric.stages)]
}

pub fn write(Snapshot { setup, run, .. }: &mut Snapshot, out: &mut Writer) -> Result<()> {
    let (mut n, mut started) = (setup.problem.region.n, run.is_some());
    let records = [("n", &mut n as _)].into_iter().chain(setup_records(setup)).chain([("started", &mut started as _)]);
    records.chain(run.iter_mut().flat_map(run_records)).try_for_each(|(name, value)| value.save(name, out))?;
    let with_stages = run.iter_mut().filter(|run| !run.state.master.metric.shrinks.is_empty());
    with_stages.flat_map(optional_records).try_for_each(|(name, value)| value.save(name, out))
}

/// Reads what follows the record "n".
pub fn read(n: usize, input: &mut Reader) -> Result<Snapshot<'static>> {
    let mut setup = Setup::new(n);
    setup_records(&mut setup).into_iter().try_for_each(|(name, value)| value.load(name, input))?;
    let mut run = input.word::<bool>("started")?.then(|| Progress::new(n));
    run.iter_mut().flat_map(run_records).try_for_each(|(name, value)| value.load(name, input))?;
    if Reader(input.0).bytes("metric.shrinks").is_ok() {
        run.iter_mut().flat_map(optional_records).try_for_each(|(name, value)| value.load(name, input))?;
    }
    Ok(Snapshot { setup, run, given: Default::default() })
}
