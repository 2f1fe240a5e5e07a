//! Runs one of the soak's trials. The tests share this file.

use bgs::{Gradient, Solver, Status};
use bgs_problems::Random;
use bgs_problems::trials::Trial;

pub struct Ending {
    pub status: Status,
    pub calls: u64,
    /// The true error to either side, in tolerances, and whether it belies a claim of convergence.
    pub tolerances: f64,
    pub is_false: bool,
    /// The estimated gap over the true one, after a round that was drawn at random.
    pub overestimate: Option<f64>,
    pub summary: String,
}

pub fn attempt(trial: &Trial, seed: u64) -> bgs::Result<Ending> {
    let (problem, rows) = (&trial.case.problem, &trial.case.rows);
    let (mut solver, mut g) = (Solver::new(problem.n())?, vec![0.0; problem.n()]);
    for (name, value) in trial.options.split_whitespace().filter_map(|word| word.split_once('=')) {
        solver.set(name, value)?;
    }
    solver.set("tolerance", trial.tolerance)?.set_bounds(Some(&trial.case.lower), Some(&trial.case.upper))?;
    solver.set_constraints(&rows.starts, &rows.columns, &rows.values, Some(&rows.lower), Some(&rows.upper))?;
    solver.set_components(trial.components.len().max(1), None)?.start(&problem.start)?;
    let (mut random, mut rounds, mut overestimate) = (Random::new(seed), 0, None);
    while solver.status()? == Status::Running {
        let (tasks, replies) = solver.ask()?;
        for (task, reply) in tasks.iter().zip(replies) {
            let (level, upper) = trial.answer(task.component, task.x, &mut g, &mut random);
            reply.set_value(upper);
            reply.add_cut(level, Gradient::Dense(&g), &[])?;
        }
        solver.tell()?;
        while let Some(line) = solver.next_log_line() {
            println!("{line}");
        }
        rounds += 1;
        // Each round so far is as likely as any other to be the one that is kept.
        if random.below(rounds) == 0 {
            let gap = problem.value(solver.best()?.0) - problem.optimum;
            overestimate =
                (gap > 1e-13 * (trial.unit + problem.optimum.abs())).then_some(solver.estimated_gap()? / gap);
        }
    }
    let (status, calls) = (solver.status()?, solver.counts()?.evaluations);
    let (error, limit) = (trial.error(solver.best()?.0), trial.false_above());
    let setting =
        format!("{}, {} rows, tolerance {:.0e}, {:?}", problem.name, rows.lower.len(), trial.tolerance, trial.flaw);
    let summary = format!("error {error:.1e} after {calls} calls on {setting}: {}", solver.message()?);
    let is_false = status == Status::Converged && error.abs() > limit;
    Ok(Ending { status, calls, tolerances: 10.0 * error.abs() / limit, is_false, overestimate, summary })
}
