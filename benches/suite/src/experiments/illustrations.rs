//! Experiments 1 to 3, which the paper shows as figures. All take m = 2n.

use super::{MOST_ITERATIONS, STARTS, b_gs, problem};
use crate::Arguments;
use crate::report::{Outcome, Table};
use crate::rivals::{Meter, bt};

/// Points along each side of a contour plot.
const GRID: usize = 120;
const DIFFERENCE_STEP: f64 = 1e-9;

pub fn paths(arguments: &Arguments) -> Outcome {
    let mut points = Table::unprinted(&arguments.output, "paths", "problem | kind | x | y | f")?;
    for (name, [left, right, bottom, top]) in [("ql", [-2.0, 4.0, 0.5, 5.5]), ("mifflin1", [0.5, 1.2, -0.2, 0.8])] {
        let (problem, mut path) = (problem(name)?, Vec::new());
        b_gs(&mut Meter::new(&problem, 1e-8, MOST_ITERATIONS), "", |solver| {
            path.extend(solver.centre().map(|(x, _)| [x[0], x[1]]))
        })?;
        path.dedup();
        let along = |low: f64, high: f64, k: usize| low + (high - low) * k as f64 / (GRID - 1) as f64;
        let grid = (0..GRID * GRID).map(|k| ("grid", [along(left, right, k % GRID), along(bottom, top, k / GRID)]));
        for (kind, x) in grid.chain(path.into_iter().map(|x| ("path", x))) {
            points.row(&format!("{name} | {kind} | {} | {} | {}", x[0], x[1], problem.value(&x) - problem.optimum))?;
        }
    }
    Ok(())
}

pub fn inner_and_outer(arguments: &Arguments) -> Outcome {
    let mut steps = Table::unprinted(&arguments.output, "steps", "run | iteration | error | radius")?;
    let heading = "run | outer iterations | inner steps | final error | largest fall in one step | final radius";
    let mut table = Table::new(&arguments.output, "runs", "Experiments 1 and 2", heading)?;
    let runs = [
        ("MAXQ, first radius 4", "maxq:20", "sampling_radius=4", 1e-8),
        ("MAXQ, first radius 1/8", "maxq:20", "sampling_radius=0.125", 1e-8),
        ("Goffin, theta rule", "goffin:50", "", 1e-12),
        ("Goffin, Remark 1", "goffin:50", "selection=positive", 1e-12),
    ];
    for (label, name, options, target) in runs {
        let (problem, mut rows) = (problem(name)?, Vec::new());
        let mut meter = Meter::new(&problem, target, MOST_ITERATIONS);
        let solver = b_gs(&mut meter, options, |solver| {
            if let (Ok(counts), Ok((_, f)), Ok(radius)) = (solver.counts(), solver.centre(), solver.step_size()) {
                rows.push(format!("{label} | {} | {:e} | {radius:e}", counts.iterations, f - problem.optimum));
            }
        })?;
        rows.iter().try_for_each(|row| steps.row(row))?;
        let (counts, radius) = (solver.counts()?, solver.step_size()?);
        let fall = meter.history.windows(2).map(|pair| pair[0] / pair[1].max(f64::EPSILON)).fold(1.0, f64::max);
        let inner = counts.serious_steps + counts.null_steps - counts.iterations;
        table.row(&format!(
            "{label} | {} | {inner} | {:.0e} | {fall:.0e}-fold | {radius:.1e}",
            counts.iterations,
            meter.error()
        ))?;
    }
    Ok(())
}

pub fn inexact_gradients(arguments: &Arguments) -> Outcome {
    let mut curves = Table::unprinted(&arguments.output, "rosen", "method | gradients | start | error")?;
    let mut table = Table::new(
        &arguments.output,
        "rosen-errors",
        "Experiment 3",
        "method | gradients | final f - f* from each start",
    )?;
    for method in ["B-GS", "BT"] {
        for (gradients, difference_step) in [("exact", None), ("differences", Some(DIFFERENCE_STEP))] {
            let mut finals = Vec::new();
            for seed in 1..=STARTS {
                let problem = problem("rosen")?.jittered(seed);
                let mut meter = Meter { difference_step, ..Meter::new(&problem, 1e-15, MOST_ITERATIONS) };
                if method == "BT" {
                    bt::minimize(&mut meter);
                } else {
                    b_gs(&mut meter, &format!("seed={seed}"), |_| {})?;
                }
                meter.history.iter().try_for_each(|f| {
                    curves.row(&format!("{method} | {gradients} | {seed} | {:e}", f - problem.optimum))
                })?;
                finals.push(format!("{:.0e}", meter.error() * (1.0 + problem.optimum.abs())));
            }
            table.row(&format!("{method} | {gradients} | {}", finals.join(", ")))?;
        }
    }
    Ok(())
}
