//! Evaluations and time on the standard cases, in disguise, and as n grows.

use super::{SOLVED, race, timed};
use crate::Arguments;
use crate::report::{Outcome, Table, geometric_mean, rows};
use crate::rivals::{Meter, bfgs};
use bgs_problems::academic::{SCALABLE, SMALL};
use bgs_problems::families::FAMILIES;
use bgs_problems::{Problem, by_name, data};
use std::time::Instant;

/// Each case's group, name and optimum, then the calls that ConicBundle, NonOpt, LMBM and BFGS were recorded to need.
const CASES: &str = include_str!("../../../cases.tsv");
/// BFGS has failed after this many iterations.
const BFGS_ITERATIONS: usize = 20_000;

/// The cases whose data is at hand, each with its row of `CASES`.
pub fn available(arguments: &Arguments) -> impl Iterator<Item = (Problem, Vec<&'static str>)> {
    rows(CASES).filter_map(|row| {
        let mut problem = by_name(row[1]).or_else(|| data::open(row[1], &arguments.data))?;
        problem.optimum = row[2].parse().ok()?;
        Some((problem.jittered(1), row))
    })
}

pub fn calls_and_time(arguments: &Arguments) -> Outcome {
    let heading =
        "case | bgs | to stop | ConicBundle | NonOpt | LMBM | BFGS | bgs / best | ms | time / BFGS | outside oracle";
    let mut table = Table::new(&arguments.output, "cases", "Calls to 1e-6, and time", heading)?;
    let (mut calls, mut times, mut stops) = (Vec::new(), Vec::new(), Vec::new());
    for (problem, row) in available(arguments) {
        let (ours, stopped) = (race(&problem, "")?, timed(&problem, "")?.solver);
        let (began, mut meter) = (Instant::now(), Meter::new(&problem, SOLVED, BFGS_ITERATIONS));
        bfgs::minimize(&mut meter);
        let time = (meter.error() < SOLVED).then(|| ours.seconds / began.elapsed().as_secs_f64());
        let (own, to_stop) = (ours.solver.counts()?.evaluations as f64, stopped.counts()?.evaluations as f64);
        let ratio =
            row[3..].iter().filter_map(|calls| calls.parse::<f64>().ok()).map(|peer| own / peer).reduce(f64::max);
        calls.extend(ratio);
        times.extend(time);
        stops.push(to_stop / own);
        let shown =
            |ratio: Option<f64>| ratio.map_or("-".into(), |ratio| format!("{ratio:.*}", 2 + usize::from(ratio < 0.01)));
        let ending = if stopped.status()? == bgs::Status::Converged { "" } else { " (stalled)" };
        let (peers, milliseconds, outside) =
            (row[3..].join(" | "), 1e3 * ours.seconds, 100.0 * (1.0 - ours.oracle_seconds / ours.seconds));
        table.row(&format!(
            "{} | {own} | {to_stop}{ending} | {peers} | {} | {milliseconds:.1} | {} | {outside:.0}%",
            problem.name,
            shown(ratio),
            shown(time)
        ))?;
    }
    let [calls, times, stops] = [calls, times, stops].map(|ratios| geometric_mean(&ratios));
    println!(
        "\nGeometric means: calls over the best peer's {calls:.2}, time over BFGS's {times:.2}, calls to stop over calls to 1e-6 {stops:.2}."
    );
    Ok(())
}

pub fn disguises(arguments: &Arguments) -> Outcome {
    type Disguise = fn(Problem) -> Problem;
    let disguises: [(&str, Disguise); 7] = [
        ("as given", |p| p),
        ("rotated", |p| p.rotated(1)),
        ("permuted", |p| p.permuted(1)),
        ("shifted by 1e6", |p| p.shifted(1e6)),
        ("f times 1e6", |p| p.scaled(1e6)),
        ("f times 1e-6", |p| p.scaled(1e-6)),
        ("units 1e6 apart", |p| p.stretched(1e6, 1)),
    ];
    let sized = SCALABLE.iter().chain(&FAMILIES).map(|family| format!("{family}:100"));
    let names: Vec<String> = SMALL.iter().map(|name| name.to_string()).chain(sized).collect();
    let mut table = Table::new(
        &arguments.output,
        "disguises",
        "Default options, in disguise",
        "form | converged | worst error | mean calls",
    )?;
    for (label, disguise) in disguises {
        let (mut converged, mut worst, mut calls) = (0, 0f64, Vec::new());
        for problem in names.iter().filter_map(|name| by_name(name)).map(|problem| disguise(problem.jittered(1))) {
            let solver = timed(&problem, "")?.solver;
            converged += usize::from(solver.status()? == bgs::Status::Converged);
            worst = worst.max(problem.error(solver.best()?.1));
            calls.push(solver.counts()?.evaluations as f64);
        }
        table.row(&format!(
            "{label} | {converged} of {} | {worst:.0e} | {:.0}",
            names.len(),
            geometric_mean(&calls)
        ))?;
    }
    Ok(())
}

/// The most memory that this process has held since the last call, in megabytes. Linux only.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    std::fs::write("/proc/self/clear_refs", "5").ok()?;
    Some(status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? * 1.024e-3)
}

pub fn growth(arguments: &Arguments) -> Outcome {
    let heading = "case | calls | cuts | ms a step | ns a step and variable | peak MB";
    let mut table = Table::new(&arguments.output, "growth", "Growth with n, without the oracle's time", heading)?;
    for n in [10_000, 100_000, 1_000_000] {
        for family in ["tilted", "cb3-1"] {
            let problem = by_name(&format!("{family}:{n}")).ok_or("no such family")?.jittered(1);
            peak_megabytes();
            let run = race(&problem, "")?;
            let (counts, memory) =
                (run.solver.counts()?, peak_megabytes().map_or("-".into(), |peak| format!("{peak:.0}")));
            let step = (run.seconds - run.oracle_seconds) / counts.evaluations as f64;
            table.row(&format!(
                "{} | {} | {} | {:.2} | {:.0} | {memory}",
                problem.name,
                counts.evaluations,
                counts.cuts,
                1e3 * step,
                1e9 * step / n as f64
            ))?;
        }
    }
    Ok(())
}
