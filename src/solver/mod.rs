//! The safe API: describing a problem, and the ask/tell state machine.

mod checkpoint;
mod cuts;
mod drive;
mod gradient_check;
mod planning;
mod results;
mod run;
mod tasks;
mod tickets;
mod variables;

pub(crate) use drive::print_log;
pub use drive::{Oracle, from_fn};
pub use gradient_check::GradientCheck;
pub use results::{Certificate, Counts, Multipliers, Stationarity};
pub use tasks::{Reply, Task, Tasks};

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::linalg::storage::{copied, filled, reserved};
use crate::methods::Method;
use crate::options::{OptionInfo, Options, Value};
use crate::problem::Problem;
use crate::problem::cuts::Cut;
use crate::problem::region::{Limits, Linear};
use crate::status::Status;
use crate::watch::Interrupter;
use planning::Layout;
use run::Run;

/// Vectors of length n that the leanest run needs. If these cannot be reserved, n is too large.
const LEANEST_RUN: usize = 8;

/// A problem in n variables, its options, and the latest run.
///
/// Changes to the problem, and to options that are not [live](OptionInfo::live), take effect at the next
/// start. A call that is refused changes nothing.
#[derive(Debug)]
pub struct Solver {
    options: Options,
    problem: Problem,
    run: Option<Run>,
    /// The user's cuts that wait for a run to take them.
    given: Vec<Cut>,
    interrupter: Interrupter,
    /// What the log has shown: steps, and whether the end.
    logged: (Option<u64>, bool),
    /// Whether the problem has been set anew since the latest start.
    is_revised: bool,
}

impl Solver {
    /// A solver for `n` variables, with default options.
    pub fn new(n: usize) -> Result<Self> {
        if n == 0 {
            refuse!(InvalidArgument, "n is 0, but there must be at least one variable");
        }
        if std::hint::black_box(reserved::<f64>(n.saturating_mul(LEANEST_RUN))).is_err() {
            refuse!(OutOfMemory, "n = {n} is too large: its vectors cannot be allocated");
        }
        Ok(Self {
            options: Options::default(),
            problem: Problem::new(n),
            run: None,
            given: Vec::new(),
            interrupter: Interrupter::default(),
            logged: (None, false),
            is_revised: false,
        })
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.problem.region.n
    }

    /// Sets the option `name` from a number or from text. See [`crate::OPTIONS`].
    pub fn set<'a>(&mut self, name: &str, value: impl Into<Value<'a>>) -> Result<&mut Self> {
        let info = self.options.set(name, value.into())?;
        if let Some(run) = self.run.as_mut().filter(|_| info.live) {
            run.options.write(info, self.options.read(info));
        }
        Ok(self)
    }

    /// The value of the option `name`.
    pub fn get(&self, name: &str) -> Result<Value<'static>> {
        Ok(self.options.read(OptionInfo::find(name)?))
    }

    /// Sets lower ≤ x ≤ upper. `None`, or an entry of size 1e30 or more, is no bound. Equal bounds fix a variable.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<&mut Self> {
        let bounds = Limits::new("variable", self.n(), lower, upper)?;
        self.problem.region.bounds = if bounds.sides() > 0 { bounds } else { Limits::default() };
        self.revised()
    }

    /// Sets lower ≤ Ax ≤ upper, in place of any earlier constraints.
    ///
    /// Row r of A has the `values` from `starts[r]` up to `starts[r + 1]`, in the `columns` at the same places.
    pub fn set_constraints(
        &mut self,
        starts: &[usize],
        columns: &[usize],
        values: &[f64],
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<&mut Self> {
        let limits = Limits::new("constraint", starts.len().saturating_sub(1), lower, upper)?;
        self.problem.region.linear = Linear::new(self.n(), starts, columns, values, limits)?;
        self.revised()
    }

    /// Declares that f is a sum of `count` components, and how long the primal vector on each one's cuts is.
    pub fn set_components(&mut self, count: usize, primal_sizes: Option<&[usize]>) -> Result<&mut Self> {
        self.problem.set_components(count, primal_sizes)?;
        self.revised()
    }

    /// Adds the known term cᵀx to f, in place of any earlier one. The oracle is never asked for it.
    pub fn set_linear(&mut self, c: Option<&[f64]>) -> Result<&mut Self> {
        self.problem.set_linear(c)?;
        self.revised()
    }

    /// Declares `count` constraints cⱼ(x) ≤ 0, which are convex unless `convex` is 0. With K components, the oracle is asked for cⱼ as component K + j,
    /// which has no primal vector and is the same in either sense. The start need not satisfy them.
    pub fn set_nonlinear_constraints(&mut self, count: usize) -> Result<&mut Self> {
        if count > u32::MAX as usize {
            refuse!(InvalidArgument, "there can be at most {} nonlinear constraints, not {count}", u32::MAX);
        }
        self.problem.penalties = filled(count, 1.0)?;
        self.revised()
    }

    fn revised(&mut self) -> Result<&mut Self> {
        self.is_revised = true;
        Ok(self)
    }

    /// A handle with which another thread can stop this solver's runs, even in the middle of a long step.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    /// Begins a run from the feasible point nearest to `x`, in place of any earlier run.
    pub fn start(&mut self, x: &[f64]) -> Result<()> {
        self.start_with(x, self.options.clone())
    }

    /// Begins a run for an oracle that may lack gradients, or be able to tell where f is differentiable.
    pub(crate) fn start_for(&mut self, x: &[f64], has_gradients: bool, checks_differentiability: bool) -> Result<()> {
        let mut options = self.options.clone();
        if !has_gradients && !options.uses_differences() {
            options.gradients = "forward";
        }
        options.check_differentiability |= i64::from(checks_differentiability);
        self.start_with(x, options)
    }

    fn start_with(&mut self, x: &[f64], options: Options) -> Result<()> {
        self.check_point(x)?;
        self.check_features(&options)?;
        self.interrupter.lower();
        let mut problem = self.problem.for_run()?;
        // Cuts can be kept only on the same groups of the same f.
        let earlier =
            self.run.as_ref().filter(|old| options.warm_start == "cuts" && old.options.sense == options.sense);
        let earlier = earlier
            .filter(|old| (old.problem.components, &old.problem.linear) == (problem.components, &problem.linear));
        // Cuts on nonlinear constraints hold for their weights only.
        let earlier = earlier.filter(|old| old.problem.penalties.is_empty() && problem.penalties.is_empty());
        let mut grouped = options.clone();
        if let Some(old) = earlier {
            (problem.order, grouped.max_groups) =
                (copied(&old.problem.order)?, options.max_groups.min(old.layout().shape.groups as i64));
            let has_same_rays = old.problem.primal_starts == problem.primal_starts;
            old.problem
                .feasibility_cuts()
                .filter(|_| has_same_rays)
                .try_for_each(|cut| problem.add_feasibility_cut(cut))?;
        }
        let (mut keeps_cuts, numbers) =
            (earlier.is_some(), if options.uses_differences() { self.n() as f64 } else { 0.0 });
        if let Some((order, groups)) = self.prepare_for_given_cuts(&options, &mut problem)? {
            keeps_cuts &= order == problem.order;
            (problem.order, grouped.max_groups) = (order, grouped.max_groups.min(groups as i64));
        }
        let layout = Layout::new(&grouped, &problem, numbers)?;
        let mut run = Run::new(options, problem, layout, self.interrupter())?;
        run.begin_at(x)?;
        run.dispatch.issued = self.run.as_ref().map_or(0, |old| old.dispatch.issued);
        if let (Method::Adaptive(new), Some(Run { method: Method::Adaptive(old), .. })) =
            (&mut run.method, &mut self.run)
            && run.options.warm_start != "none"
        {
            new.inherit(old, keeps_cuts);
        }
        self.given.retain(|cut| !cut.is_row(&run.problem));
        (self.run, self.logged, self.is_revised) = (Some(run), (None, false), false);
        Ok(())
    }

    fn check_point(&self, x: &[f64]) -> Result<()> {
        if x.len() != self.n() {
            refuse!(InvalidArgument, "x has {} entries, but n is {}", x.len(), self.n());
        }
        match x.iter().position(|entry| !entry.is_finite()) {
            Some(i) => refuse!(InvalidArgument, "x must be finite, but x[{i}] is {}", x[i]),
            None => Ok(()),
        }
    }

    fn check_features(&self, options: &Options) -> Result<()> {
        let problem = &self.problem;
        let beyond_paper = [
            (!problem.region.is_whole_space(), "bounds or constraints"),
            (problem.components > 1, "sums of components"),
            (problem.primal_len() > 0, "primal recovery"),
            (options.warm_start != "none", "warm starts"),
            (!problem.penalties.is_empty(), "nonlinear constraints"),
            (options.evaluation != "full", "incremental evaluation"),
            (options.gap_tolerance > 0.0, "stopping on a proven gap"),
            (options.convex == 0, "convex=0"),
        ];
        if let Some((_, feature)) = beyond_paper.iter().find(|(used, _)| *used && options.method == "paper") {
            refuse!(Unsupported, "method=paper does not support {feature}; use method=adaptive");
        }
        let beyond_local = [
            (problem.primal_len() > 0, "primal recovery, which combines cuts from afar"),
            (options.warm_start == "cuts", "warm_start=cuts, because cuts hold only where they were taken"),
            (options.evaluation != "full", "incremental evaluation, which lets cuts stand in for values"),
            (options.gap_tolerance > 0.0, "gap_tolerance, because there is no lower bound"),
        ];
        if let Some((_, feature)) = beyond_local.iter().find(|(used, _)| *used && options.convex == 0) {
            refuse!(Unsupported, "convex=0 does not support {feature}");
        }
        if options.evaluation != "full" && (options.batch_size > 1 || options.uses_differences()) {
            refuse!(Unsupported, "evaluation=incremental needs batch_size=1 and gradients=oracle");
        }
        if problem.primal_len() > 0 && options.uses_differences() {
            refuse!(Unsupported, "primal recovery needs cuts from the oracle, and cannot work with differences");
        }
        Ok(())
    }

    /// Lets `check` see the number of components, and whether there are primal vectors, in the latest run
    /// if `running`, or else in the next.
    pub(crate) fn check_oracle(&self, running: bool, check: impl FnOnce(usize, bool) -> Result<()>) -> Result<()> {
        let problem = if running { &self.run()?.problem } else { &self.problem };
        check(problem.components + if running { 0 } else { problem.penalties.len() }, problem.primal_len() > 0)
    }

    /// Forgets a run whose state a panic may have left half changed.
    pub(crate) fn discard_run(&mut self) {
        self.run = None;
    }

    fn run(&self) -> Result<&Run> {
        self.run.as_ref().ok_or_else(not_started)
    }

    fn run_mut(&mut self) -> Result<&mut Run> {
        self.run.as_mut().ok_or_else(not_started)
    }

    /// Hands out the next batch of tasks, each with a blank reply. The batch is empty once the run is over.
    ///
    /// Fill in every reply, in any order, and call [`Self::tell`].
    pub fn ask(&mut self) -> Result<(Tasks<'_>, &mut [Reply])> {
        let run = self.run_mut()?;
        if !run.tasks().is_empty() {
            refuse!(
                OutOfOrder,
                "ask was called twice: the {} tasks that are out must be told first",
                run.tasks().len()
            );
        }
        if run.dispatch.is_busy() {
            refuse!(OutOfOrder, "tasks that were taken one by one are out: resume withdraws them");
        }
        self.put_out()?;
        self.run_mut().map(Run::tasks_and_replies)
    }

    fn put_out(&mut self) -> Result<()> {
        if self.run()?.status == Status::Running {
            self.pass_given_cuts()?;
        }
        self.run_mut()?.ask()
    }

    /// The batch that is out, which is empty if there is none.
    pub fn tasks(&self) -> Tasks<'_> {
        self.run.as_ref().map_or(Tasks::NONE, Run::tasks)
    }

    /// The batch that is out, with its replies so far.
    pub fn pending(&mut self) -> Result<(Tasks<'_>, &mut [Reply])> {
        let run = self.run_mut()?;
        if run.tasks().is_empty() {
            refuse!(OutOfOrder, "no tasks are out: ask must come first");
        }
        Ok(run.tasks_and_replies())
    }

    /// Takes the replies and advances the method. If a reply is incomplete, the batch stays out.
    pub fn tell(&mut self) -> Result<Status> {
        self.pending()?;
        self.run_mut()?.tell()?;
        self.pass_given_cuts()?;
        self.status()
    }

    /// Ends the run with [`Status::Stopped`], unless it has ended already.
    pub fn stop(&mut self) -> Result<()> {
        self.run_mut().map(Run::stop)
    }

    /// Lets the run go on after a stop, a limit or a checkpoint, or with a tighter tolerance.
    ///
    /// Unless the method itself had ended the run, it continues exactly as if it had never paused.
    /// A batch that is out is withdrawn, and comes again with the next ask.
    pub fn resume(&mut self) -> Result<()> {
        self.logged.1 = false;
        self.interrupter.lower();
        self.pass_given_cuts()?;
        self.run_mut()?.resume()
    }
}

fn not_started() -> Error {
    Error::new(ErrorKind::OutOfOrder, "no run has been started")
}
