//! Experiment 4: the paper's Table 2, and why some of its rows do not come back.

use super::{MOST_ITERATIONS, STARTS, b_gs, problem};
use crate::Arguments;
use crate::report::{Outcome, Table, rows};
use crate::rivals::{Meter, ags, gs};
use bgs_problems::academic::SCALABLE;
use bgs_problems::{Problem, dot};
use std::time::Instant;

/// Table 2 as printed: problem, n, then iterations, gradients, seconds and error, each for B-GS, AGS and GS.
const PRINTED: &str = include_str!("../../../table2.tsv");

/// The reading of B-GS under which most of the table comes back.
const REREAD: &str = "change_test=length selection=all";

/// Means over the starts.
#[derive(Default)]
struct Means {
    iterations: f64,
    gradients: f64,
    seconds: f64,
    error: f64,
    missed: u64,
    /// ε^α at the end, for B-GS.
    last_step_size: f64,
}

impl Means {
    fn of(build: impl Fn() -> Outcome<Problem>, mut method: impl FnMut(&mut Meter, u64) -> Outcome) -> Outcome<Self> {
        let (mut means, share) = (Self::default(), 1.0 / STARTS as f64);
        for seed in 1..=STARTS {
            let (problem, began) = (build()?.jittered(seed), Instant::now());
            let mut meter = Meter::new(&problem, if problem.n() <= 200 { 5e-4 } else { 5e-3 }, MOST_ITERATIONS);
            method(&mut meter, seed)?;
            means.seconds += share * began.elapsed().as_secs_f64();
            means.iterations += share * (meter.history.len() - 1) as f64;
            means.gradients += share * meter.gradients as f64;
            means.error += share * meter.error();
            means.missed += u64::from(meter.error() >= meter.target);
        }
        Ok(means)
    }

    fn of_rival(build: impl Fn() -> Outcome<Problem>, minimize: fn(&mut Meter, u64)) -> Outcome<Self> {
        Self::of(build, |meter, seed| {
            minimize(meter, seed);
            Ok(())
        })
    }

    fn of_b_gs(build: impl Fn() -> Outcome<Problem>, options: &str) -> Outcome<Self> {
        let mut last_step_size = 0.0;
        let means = Self::of(build, |meter, seed| {
            let solver = b_gs(meter, &format!("seed={seed} sample_size={} {options}", meter.problem.n() / 10), |_| {})?;
            last_step_size += solver.step_size()?.sqrt() / STARTS as f64;
            Ok(())
        })?;
        Ok(Self { last_step_size, ..means })
    }

    fn cell(&self) -> String {
        let Self { iterations, gradients, seconds, error, missed, .. } = self;
        let missed = if *missed > 0 { format!(" ({missed} missed)") } else { String::new() };
        format!("{iterations:.0} / {gradients:.0} / {seconds:.3} / {error:.0e}{missed}")
    }
}

/// The adaptive method, to the same error. It has no outer iterations to limit.
fn adaptive(meter: &mut Meter, seed: u64) -> Outcome {
    let problem = meter.problem;
    let target = problem.optimum + meter.target * (1.0 + problem.optimum.abs());
    let mut solver = crate::solver(problem.n(), &format!("seed={seed} target_value={target}"));
    solver.minimize(&mut problem.start.clone(), |x, g| problem.evaluate(x, g))?;
    let counts = solver.counts()?;
    (meter.gradients, meter.history) =
        (counts.gradient_evaluations, vec![solver.best()?.1; 1 + counts.iterations as usize]);
    Ok(())
}

pub fn table_2(arguments: &Arguments) -> Outcome {
    let heading = "problem | n | B-GS | reread | printed | AGS | printed | GS | printed | adaptive";
    let mut table =
        Table::new(&arguments.output, "table2", "Experiment 4: iterations / gradients / seconds / error", heading)?;
    let (mut comparable, mut fewer) = (0, 0);
    for row in rows(PRINTED) {
        let (number, n): (usize, usize) = (row[0].parse()?, row[1].parse()?);
        if n > 200 && !arguments.slow {
            continue;
        }
        let name = format!("{}:{n}", SCALABLE[number - 1]);
        let printed = |method: usize| {
            if row[2 + method] == "-" { "-".into() } else { [2, 5, 8, 11].map(|k| row[k + method]).join(" / ") }
        };
        let build = || problem(&name);
        let (paper, ags, ours) = (
            Means::of_b_gs(build, "")?.cell(),
            Means::of_rival(build, ags::minimize)?.cell(),
            Means::of(build, adaptive)?,
        );
        let reread = Means::of_b_gs(build, REREAD)?.cell();
        let gs = if n <= 100 { Means::of_rival(build, gs::minimize)?.cell() } else { "-".into() };
        // The paper does not give the matrices of problems 1 and 8.
        if (2..=7).contains(&number) {
            (comparable, fewer) =
                (comparable + 1, fewer + usize::from(ours.missed == 0 && ours.gradients < row[5].parse()?));
        }
        table.row(&format!(
            "{number} {} | {n} | {paper} | {reread} | {} | {ags} | {} | {gs} | {} | {}",
            SCALABLE[number - 1],
            printed(0),
            printed(1),
            printed(2),
            ours.cell()
        ))?;
    }
    println!(
        "\nThe adaptive method needs fewer gradients than the printed B-GS figure on {fewer} of {comparable} comparable rows."
    );
    Ok(())
}

/// Tries other readings of the starts, the scalings and the step rule. None feeds back into the table.
pub fn reasons(arguments: &Arguments) -> Outcome {
    let title = "Other readings: iterations / gradients / seconds / error";
    let mut table = Table::new(&arguments.output, "reasons", title, "problem | method | reading | result")?;
    let near = |name: &str| -> Outcome<Problem> {
        let mut near = problem(name)?;
        near.start.iter_mut().for_each(|x| *x /= 50.0);
        Ok(near)
    };
    for name in ["mxhilb:50", "partly-smooth:50"] {
        let mut row = |reading: &str, means: Means| {
            table.row(&format!(
                "{name} | B-GS | {reading} | {}, last step size {:.2}",
                means.cell(),
                means.last_step_size
            ))
        };
        for options in [
            "sampling_radius=1e4",
            "step_exponent=0.1",
            "step_exponent=0.01",
            "step_exponent=1",
            "selection=positive",
            "selection=all",
            "change_test=length",
            REREAD,
        ] {
            row(options, Means::of_b_gs(|| problem(name), options)?)?;
        }
        row("start divided by n", Means::of_b_gs(|| near(name), "")?)?;
        row("f times n", Means::of_b_gs(|| Ok(problem(name)?.scaled(50.0)), "")?)?;
    }
    // The paper does not give problem 8's matrices.
    let round = || {
        Ok(Problem::new("", vec![1.0; 50], 0.0, |x, g| {
            let length = x.iter().step_by(2).map(|x| x * x).sum::<f64>().sqrt();
            (0..50).for_each(|i| g[i] = 2.0 * x[i] + if i % 2 == 0 && length > 0.0 { x[i] / length } else { 0.0 });
            length + dot(x, x)
        }))
    };
    table.row(&format!("partly-smooth:50 | B-GS | B = I | {}", Means::of_b_gs(round, "")?.cell()))?;
    table.row(&format!("partly-smooth:50 | AGS | B = I | {}", Means::of_rival(round, ags::minimize)?.cell()))?;
    let rows = [
        ("GS | start divided by n", Means::of_rival(|| near("maxq:50"), gs::minimize)?),
        ("GS | direction not normalised", Means::of_rival(|| problem("maxq:50"), gs::minimize_unnormalised)?),
        ("AGS | limits on pairs in ε", Means::of_rival(|| problem("maxq:50"), ags::minimize_with_linear_limits)?),
        ("B-GS | start divided by n", Means::of_b_gs(|| near("maxq:50"), "")?),
    ];
    rows.iter().try_for_each(|(reading, means)| table.row(&format!("maxq:50 | {reading} | {}", means.cell())))
}
