//! The QP beside a general solver, on subproblems recorded from real runs.

use crate::Arguments;
use crate::report::{Outcome, Table};
use bgs::parts::{qp::Qp, storage::Rows};
use bgs_problems::{by_name, dot};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use std::ops::ControlFlow;
use std::time::Instant;

const MOST_SUBPROBLEMS: usize = 60;

struct Subproblem {
    gram: Vec<Vec<f64>>,
    cost: Vec<f64>,
    /// The step size over the one before.
    growth: f64,
}

impl Subproblem {
    fn objective(&self, weights: &[f64]) -> f64 {
        self.gram
            .iter()
            .zip(&self.cost)
            .zip(weights)
            .map(|((row, cost), weight)| weight * (0.5 * dot(row, weights) + cost))
            .sum()
    }

    /// Our weights and seconds, warm from the solution without the newest cut and at the previous step size.
    fn warm_solve(&self) -> Outcome<(Vec<f64>, f64)> {
        let m = self.cost.len();
        let (mut gram, mut qp) = (Rows::new(m, m)?, Qp::new(m, 1)?);
        self.gram.iter().for_each(|row| gram.push(row));
        (1..m).for_each(|_| qp.push(0));
        qp.solve(&gram, &self.cost.iter().map(|cost| cost * self.growth).collect::<Vec<_>>(), 0.0);
        let began = Instant::now();
        qp.push(0);
        qp.solve(&gram, &self.cost, 0.0);
        Ok((qp.weights().to_vec(), began.elapsed().as_secs_f64()))
    }

    /// Clarabel's weights and seconds, without its set-up. The objective is divided by `scale` to suit its tolerances.
    fn general_solve(&self, scale: f64) -> Outcome<(Vec<f64>, f64)> {
        let m = self.cost.len();
        let scaled = |row: &Vec<f64>| row.iter().map(|entry| entry / scale).collect::<Vec<_>>();
        let gram = CscMatrix::from(&self.gram.iter().map(scaled).collect::<Vec<_>>()).to_triu();
        let (rows, entries) = ((0..m).flat_map(|j| [0, j + 1]).collect(), [1.0, -1.0].repeat(m));
        let simplex = CscMatrix::new(m + 1, m, (0..=m).map(|j| 2 * j).collect(), rows, entries);
        let limits: Vec<f64> = (0..=m).map(|row| f64::from(row == 0)).collect();
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let mut solver = DefaultSolver::new(
            &gram,
            &scaled(&self.cost),
            &simplex,
            &limits,
            &[ZeroConeT(1), NonnegativeConeT(m)],
            settings,
        )?;
        let began = Instant::now();
        solver.solve();
        Ok((solver.solution.x, began.elapsed().as_secs_f64()))
    }
}

/// Subproblems with exactly `cuts` cuts, spread over a run on `name`.
fn record(name: &str, cuts: usize) -> Outcome<Vec<Subproblem>> {
    let problem = by_name(name).ok_or("no such problem")?.jittered(1);
    let (mut solver, mut recorded, mut last_step_size) =
        (crate::solver(problem.n(), &format!("max_cuts={cuts}")), Vec::new(), 1.0);
    solver.start(&problem.start)?;
    solver.run_with(&bgs::from_fn(|x, g| problem.evaluate(x, g)), |solver| {
        if let (Ok((gram, cost)), Ok(t)) = (solver.subproblem(), solver.step_size()) {
            let growth = t / std::mem::replace(&mut last_step_size, t);
            recorded.extend((cost.len() == cuts).then_some(Subproblem { gram, cost, growth }));
        }
        ControlFlow::Continue(())
    })?;
    let spacing = recorded.len().div_ceil(MOST_SUBPROBLEMS).max(1);
    Ok(recorded.into_iter().step_by(spacing).collect())
}

pub fn beside_clarabel(arguments: &Arguments) -> Outcome {
    let heading =
        "run | cuts | subproblems | bgs µs | Clarabel µs | speed-up | bgs's optimum above Clarabel's by at most";
    let mut table = Table::new(&arguments.output, "qp", "A warm QP solve", heading)?;
    for (name, cuts) in [("chained-lq:100", 50), ("l1-fit:100", 50), ("polyhedral:200", 200), ("l1-fit:400", 200)] {
        let (subproblems, mut seconds, mut excess) = (record(name, cuts)?, [0.0; 2], f64::NEG_INFINITY);
        for subproblem in &subproblems {
            let ours = subproblem.warm_solve()?;
            let optimum = subproblem.objective(&ours.0);
            let theirs = subproblem.general_solve(optimum)?;
            // At a sharp minimum the optimum is zero but for rounding, and has no relative error.
            let size = optimum.max(1e-8 * subproblem.gram[0][0]);
            excess = excess.max((optimum - subproblem.objective(&theirs.0)) / size);
            seconds = [seconds[0] + ours.1, seconds[1] + theirs.1];
        }
        let [ours, theirs] = seconds.map(|total| 1e6 * total / subproblems.len() as f64);
        table.row(&format!(
            "{name} | {cuts} | {} | {ours:.1} | {theirs:.0} | {:.0} | {:.0e}",
            subproblems.len(),
            theirs / ours,
            excess.max(0.0)
        ))?;
    }
    Ok(())
}
