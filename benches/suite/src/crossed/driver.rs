//! Describes a problem to a solver, and carries the run to its end in the way that the traits ask for.

use super::oracle::{Oracle, PRIMAL_HEAD, sense};
use super::{Finding, Verdict, require};
use bgs::{Cut, Solver, Status};
use bgs_problems::Random;
use bgs_problems::crossed::{Crossed, DIFFERENCES, Trait};

/// The share of tickets whose answers are lost.
const LOST: f64 = 0.05;
/// The longest sums get a hundred points, each of which gives many cuts.
const MOST_TASKS: usize = 50_000;
/// A run hangs once it has had this many times the tasks that its evaluations take in full.
const PATIENCE: usize = 30;

pub struct Driver<'a> {
    problem: &'a Crossed,
    pub solver: Solver,
    pub oracle: Oracle<'a>,
    random: Random,
    /// The tickets that are out, and how many may be.
    tickets: Vec<usize>,
    workers: usize,
}

impl<'a> Driver<'a> {
    pub fn new(problem: &'a Crossed, seed: u64) -> Self {
        let (solver, mut random) = (Solver::new(problem.n()).expect("n is small and positive"), Random::new(seed));
        let workers = random.size(2, 3 * (problem.components() + problem.constraints()) + 2);
        Self { problem, solver, oracle: Oracle::new(problem, Random::new(!seed)), random, tickets: Vec::new(), workers }
    }

    pub fn solve(&mut self, options: &str) -> Result<(), Finding> {
        let problem = self.problem;
        self.describe()?;
        self.configure(options)?;
        if problem.traits.has_any(&[Trait::WarmMetric, Trait::WarmCuts, Trait::GivenCuts]) {
            self.warm_up()?;
        }
        self.solver.set_bounds(Some(&problem.lower), Some(&problem.upper))?;
        if problem.traits.has(Trait::GivenCuts) {
            self.solver.add_cuts(&self.solver.cuts()?)?;
        }
        if problem.traits.has(Trait::ChangedVariables) {
            self.start_in_other_variables()?;
        } else {
            self.solver.start(&problem.start)?;
        }
        if problem.traits.has(Trait::GivenCuts) {
            self.run_briefly()?;
            let own = self.solver.cuts()?;
            self.run_briefly()?;
            self.solver.add_cuts(&own)?;
        }
        if problem.traits.has(Trait::Checkpoint) {
            let points = self.random.size(1, 40);
            self.run(points)?;
            self.move_to_new_solver()?;
        }
        self.run(usize::MAX)
    }

    /// All but the bounds.
    fn describe(&mut self) -> bgs::Result<()> {
        let (problem, rows) = (self.problem, &self.problem.rows);
        let sizes = problem.traits.has(Trait::Primal).then(|| vec![PRIMAL_HEAD + problem.n(); problem.components()]);
        let linear: Vec<f64> = problem.linear.iter().map(|entry| sense(problem) * entry).collect();
        self.solver
            .set_constraints(&rows.starts, &rows.columns, &rows.values, Some(&rows.lower), Some(&rows.upper))?
            .set_components(problem.components(), sizes.as_deref())?
            .set_nonlinear_constraints(problem.constraints())?
            .set_linear(Some(&linear))?;
        Ok(())
    }

    fn configure(&mut self, options: &str) -> bgs::Result<()> {
        let traits = &self.problem.traits;
        let own: Vec<String> = traits.iter().filter_map(|feature| feature.option(&mut self.random)).collect();
        self.solver.set("max_evaluations", self.budget() as i64)?;
        if traits.has_any(DIFFERENCES) {
            self.solver.set("value_error", self.oracle.value_error())?;
        }
        let words = own.iter().map(String::as_str).chain(options.split_whitespace());
        for (name, value) in words.filter_map(|word| word.split_once('=')) {
            self.solver.set(name, value)?;
        }
        Ok(())
    }

    /// Several times the points that a good run takes, within the cap on tasks.
    fn budget(&self) -> usize {
        let (problem, n) = (self.problem, self.problem.n());
        let batch = if problem.traits.has(Trait::Batches) { 2 } else { 1 };
        let points = (300 + 30 * n) * batch * if problem.traits.has_any(DIFFERENCES) { 2 * n + 1 } else { 1 };
        points.min(MOST_TASKS / (problem.components() + problem.constraints()))
    }

    /// Leaves a run behind, on the same f within a small box about the point inside.
    fn warm_up(&mut self) -> Result<(), Finding> {
        let problem = self.problem;
        let corner = |side: f64| -> Vec<f64> {
            let entry = |i: usize| problem.inside[i] + side * problem.units[i];
            (0..problem.n()).map(|i| entry(i).clamp(problem.lower[i], problem.upper[i])).collect()
        };
        self.solver.set_bounds(Some(&corner(-0.5)), Some(&corner(0.5)))?.start(&problem.inside)?;
        let points = self.random.size(3, 100);
        self.run(points)?;
        self.release_tickets()
    }

    fn release_tickets(&mut self) -> Result<(), Finding> {
        Ok(self.tickets.drain(..).try_for_each(|ticket| self.solver.release_task(ticket))?)
    }

    /// Answers the tasks of a few points, and leaves none out.
    fn run_briefly(&mut self) -> Result<(), Finding> {
        let points = self.random.size(1, 60);
        self.run(points)?;
        self.release_tickets()
    }

    /// Runs for a while with a spare variable in place of the last few that are in no row, and then swaps them back.
    fn start_in_other_variables(&mut self) -> Result<(), Finding> {
        let (problem, n) = (self.problem, self.problem.n());
        let first = problem.rows.columns.iter().map(|i| i + 1).fold(self.random.size(1, n + 1).min(n), usize::max);
        self.solver.start(&[&problem.start[..first], &vec![0.0; n - first]].concat())?;
        // Feasibility cuts from an earlier run may have moved the start.
        let seen = self.solver.best()?.0.iter().rposition(|&x| x != 0.0).map_or(first, |last| first.max(last + 1));
        self.solver.remove_variables(&(seen..n).collect::<Vec<_>>())?;
        let (flat, price) = (vec![Some(&[0.0][..]); self.solver.cuts()?.len()], sense(problem) * problem.unit);
        self.solver.add_variables(1, &flat, Some(&[0.0]), Some(&[0.0]), Some(&[price]))?;
        self.oracle.seen = seen;
        self.run_briefly()?;

        // A primal vector holds its component's whole gradient. Cuts without one are dropped.
        let slopes = |cut: &Cut| -> Vec<f64> {
            let (parts, sign) =
                (cut.primal.chunks(PRIMAL_HEAD + n), if cut.is_feasibility { 1.0 } else { sense(problem) });
            (seen..n).map(|i| sign * parts.clone().map(|part| part[PRIMAL_HEAD + i]).sum::<f64>()).collect()
        };
        let cuts = self.solver.remove_variables(&[seen])?.cuts()?;
        let slopes: Vec<_> =
            cuts.iter().map(|cut| (!cut.primal.is_empty() || seen == n).then(|| slopes(cut))).collect();
        let slopes: Vec<_> = slopes.iter().map(Option::as_deref).collect();
        let linear: Vec<f64> = problem.linear[seen..].iter().map(|entry| sense(problem) * entry).collect();
        let (lower, upper) = (Some(&problem.lower[seen..]), Some(&problem.upper[seen..]));
        self.solver.add_variables(n - seen, &slopes, lower, upper, Some(&linear))?.resume()?;
        self.oracle.seen = n;
        Ok(())
    }

    /// Goes on from a checkpoint. The tickets that are out are lost with the old solver.
    fn move_to_new_solver(&mut self) -> bgs::Result<()> {
        let (bytes, was_running) = (self.solver.save()?, self.solver.status()? == Status::Running);
        self.solver = Solver::new(self.problem.n())?;
        self.tickets.clear();
        self.solver.restore(&bytes)?;
        if was_running { self.solver.resume() } else { Ok(()) }
    }

    /// Answers tasks until the run ends, or has had about those of so many `points`.
    fn run(&mut self, points: usize) -> Result<(), Finding> {
        let (width, mut tasks) = (self.problem.components() + self.problem.constraints(), 0);
        while self.solver.status()? == Status::Running && tasks / width < points {
            tasks += if self.problem.traits.has(Trait::Asynchronous) { self.ticket()? } else { self.batch()? }.max(1);
            while let Some(line) = self.solver.next_log_line() {
                println!("{line}");
            }
            let expected = (self.solver.counts()?.evaluations as usize + self.budget()) * width;
            require(tasks < PATIENCE * expected, Verdict::Error, || "the run goes on without evaluations".into())?;
        }
        Ok(())
    }

    /// Answers a batch, and returns the number of its tasks.
    fn batch(&mut self) -> Result<usize, Finding> {
        let (tasks, replies) = self.solver.ask()?;
        let count = tasks.len();
        tasks
            .iter()
            .zip(replies)
            .try_for_each(|(task, reply)| self.oracle.answer(task.x, task.component, task.need, reply))?;
        if count > 0 {
            self.solver.tell()?;
        }
        Ok(count)
    }

    /// Gives the idle workers tasks, and hears from any one. Returns the number of tasks that it has answered.
    fn ticket(&mut self) -> Result<usize, Finding> {
        while self.tickets.len() < self.workers
            && let Some(ticket) = self.solver.take_task()?
        {
            self.tickets.push(ticket);
        }
        if self.solver.status()? != Status::Running {
            return Ok(0);
        }
        require(!self.tickets.is_empty(), Verdict::Error, || "the run waits, but no task is out".into())?;
        let ticket = self.tickets.swap_remove(self.random.below(self.tickets.len()));
        if self.random.chance(LOST) {
            self.solver.release_task(ticket)?;
            return Ok(0);
        }
        let (task, _) = self.solver.task(ticket)?;
        let (x, component, need) = (task.x.to_vec(), task.component, task.need);
        self.oracle.answer(&x, component, need, self.solver.reply_to(ticket)?)?;
        self.solver.finish_task(ticket)?;
        Ok(1)
    }
}
