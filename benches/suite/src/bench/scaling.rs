//! How calls, time and memory grow with the variables, the components and the rows.

use crate::Arguments;
use crate::cluster::in_rounds;
use crate::memory::reserved_megabytes;
use crate::report::{Outcome, Table};
use bgs::{Solver, Status};
use bgs_problems::large::{FITTED, HELD_OUT, by_family};
use bgs_problems::sums::Sum;
use bgs_problems::{Random, sign};

/// Large runs go to this error, for at most this many seconds.
const LEVEL: f64 = 1e-4;
const SECONDS: f64 = 60.0;

/// The milliseconds for each round of `run`, and its peak megabytes.
fn measured(run: impl FnOnce() -> Outcome<Solver>) -> Outcome<(Solver, String)> {
    let (solver, megabytes) = reserved_megabytes(run);
    let solver = solver?;
    let cells = format!("{:.2} | {megabytes:.1}", 1e3 * solver.seconds()? / solver.counts()?.rounds as f64);
    Ok((solver, cells))
}

fn large(family: &str, n: usize) -> Outcome<(Solver, String)> {
    let case = by_family(family, n, 1).ok_or("no such family")?;
    let target = case.problem.optimum + LEVEL * (1.0 + case.problem.optimum.abs());
    measured(|| {
        let mut solver = crate::solver(n, &format!("tolerance=1e-12 target_value={target} max_seconds={SECONDS}"));
        solver.set_bounds(Some(&case.lower), Some(&case.upper))?;
        solver.minimize(&mut case.problem.start.clone(), |x, g| case.problem.evaluate(x, g))?;
        Ok(solver)
    })
}

pub fn variables(arguments: &Arguments) -> Outcome {
    let heading = "family | held out | n | calls | ms a round | MB reserved";
    let mut table = Table::new(&arguments.output, "variables", "Calls to 1e-4 as n grows", heading)?;
    for family in FITTED.iter().chain(&HELD_OUT) {
        for n in [100, 1000, 10_000]
            .into_iter()
            .chain((arguments.slow || ["oblique", "grid"].contains(family)).then_some(100_000))
        {
            let (solver, cells) = large(family, n)?;
            let calls = if solver.status()? == Status::TargetReached {
                solver.counts()?.evaluations.to_string()
            } else {
                "-".into()
            };
            table.row(&format!(
                "{family} | {} | {n} | {calls} | {cells}",
                if HELD_OUT.contains(family) { "yes" } else { "no" }
            ))?;
        }
    }
    Ok(())
}

pub fn structure(arguments: &Arguments) -> Outcome {
    let heading = "problem | size | ms a round | MB reserved";
    let mut table = Table::new(&arguments.output, "structure", "The sparse master's first ten rounds", heading)?;
    for count in [1000, 3000, 10_000] {
        let sum = Sum::shortages(count, 20, 1);
        let (_, cells) = measured(|| {
            let mut solver = crate::solver(sum.n, "max_evaluations=10");
            solver.set_components(count, None)?.start(&vec![0.0; sum.n])?;
            in_rounds(&mut solver, &sum, 1, 1)?;
            Ok(solver)
        })?;
        table.row(&format!("scenarios | {count} | {cells}"))?;
    }
    for rows in [2000, 6000, 20_000] {
        let data: Vec<f64> = Random::new(1)
            .normals(rows + 1)
            .iter()
            .enumerate()
            .map(|(i, noise)| noise + 5.0 * i as f64 / rows as f64)
            .collect();
        let (starts, columns): (Vec<_>, Vec<_>) =
            ((0..=rows).map(|r| 2 * r).collect(), (0..rows).flat_map(|r| [r, r + 1]).collect());
        let (_, cells) = measured(|| {
            let mut solver = crate::solver(rows + 1, "max_evaluations=10");
            solver.set_constraints(&starts, &columns, &[1.0, -1.0].repeat(rows), None, Some(&vec![0.0; rows]))?;
            solver.minimize(&mut vec![0.0; rows + 1], |x, g| {
                (0..=rows)
                    .map(|i| {
                        g[i] = sign(x[i] - data[i]);
                        (x[i] - data[i]).abs()
                    })
                    .sum()
            })?;
            Ok(solver)
        })?;
        table.row(&format!("ordering rows | {rows} | {cells}"))?;
    }
    Ok(())
}
