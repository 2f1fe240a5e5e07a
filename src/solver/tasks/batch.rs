//! Turns a method's request into batches of tasks, and their replies back into values and cuts.
//!
//! A request is a sequence of *evaluations*: each of its points, followed by that point's probes if
//! gradients come from differences. A batch is the next few evaluations, each split into one task for each
//! component. Replies are summed in task order, so it does not matter who computed them or when.

use super::collector::{Answers, Collector};
use super::{Reply, Tasks};
use crate::error::{Result, refuse};
use crate::linalg::kernels::dot;
use crate::linalg::storage::Rows;
use crate::linalg::sum::SPARSITY;
use crate::linalg::vectors::Load;
use crate::master::Shape;
use crate::methods::estimates::Estimates;
use crate::methods::exchange::{Exchange, Need, Shortfall};
use crate::methods::gaps::Gaps;
use crate::methods::state::State;
use crate::methods::tally::Tally;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::differences::{Differences, Probe};

/// A batch of probes holds about this many numbers, and this many tasks, at most.
const BATCH_NUMBERS: usize = 1 << 18;
const BATCH_TASKS: usize = 1 << 14;
/// The tasks at a point may together leave a gap of this share of the predicted decrease.
const GAP_SHARE: f64 = 0.1;

#[derive(Debug)]
pub struct Batch {
    differences: Differences,
    uses_differences: bool,
    sign: f64,
    /// How many of the request's evaluations are done.
    pub done: usize,
    /// How many evaluations the batch that is out holds. Zero if none is out.
    pub len: usize,
    pub capacity: usize,
    /// The batch's points, if they are not the request's own.
    probes: Rows,
    collector: Collector,
    gaps: Gaps,
    /// With differences: f at the latest point.
    value: f64,
}

crate::records::persist!(Batch: done, collector, gaps, differences);

impl Batch {
    pub fn new(options: &Options, problem: &Problem, shape: Shape) -> Result<Self> {
        let points = shape.points;
        let (n, differences) = (problem.region.n, Differences::new(options, &problem.region)?);
        let uses_differences = options.uses_differences();
        let modest = (BATCH_NUMBERS / n).min(BATCH_TASKS / problem.components).max(options.batch_size as usize);
        let capacity =
            if uses_differences { modest.min(points.saturating_mul(1 + differences.probes())) } else { points };
        let probes = Rows::new(if uses_differences { capacity } else { 0 }, n)?;
        Ok(Self {
            differences,
            uses_differences,
            sign: options.sign(),
            done: 0,
            len: 0,
            capacity,
            probes,
            gaps: Gaps::new(problem.terms())?,
            value: 0.0,
            collector: Collector::new(shape, uses_differences)?,
        })
    }

    /// Looks over the differences of a request that is complete. Returns true if it must be evaluated again.
    pub fn review(&mut self, problem: &Problem, exchange: &mut Exchange) -> bool {
        let last = exchange.points.len() - 1;
        self.value = f64::NAN;
        if !(self.uses_differences
            && exchange.need.gradient
            && exchange.cuts.gradients.len() == exchange.cuts.len()
            && exchange.level(last).is_finite())
        {
            return false;
        }
        self.value = exchange.level(last);
        let again = self.differences.review(&problem.region, (&exchange.points[last], self.value), exchange.resolution);
        exchange.blur = self.differences.blur();
        again
    }

    /// Suits the differences to the method's new request.
    pub fn prepare(&mut self, exchange: &Exchange) {
        if !self.value.is_nan() {
            self.differences.prepare(self.value, exchange.resolution);
        }
    }

    /// The evaluations for each point of the request.
    fn stride(&self, exchange: &Exchange) -> usize {
        1 + if self.uses_differences && exchange.need.gradient { self.differences.probes() } else { 0 }
    }

    /// How many of the request's evaluations are still to do.
    pub fn remaining(&self, exchange: &Exchange) -> usize {
        (exchange.points.len() * self.stride(exchange)).saturating_sub(self.done)
    }

    /// The point that evaluation `slot` of the batch belongs to, and the probe if it is one.
    fn locate(&self, problem: &Problem, exchange: &Exchange, slot: usize) -> (usize, Option<Probe>) {
        let (point, probe) = ((self.done + slot) / self.stride(exchange), (self.done + slot) % self.stride(exchange));
        (
            point,
            probe.checked_sub(1).map(|probe| self.differences.probe(&problem.region, &exchange.points[point], probe)),
        )
    }

    pub fn need(&self, exchange: &Exchange) -> Need {
        if self.uses_differences && exchange.need.gradient { Need::VALUE } else { exchange.need }
    }

    /// Puts out the next batch, of at most `budget` evaluations.
    pub fn fill(&mut self, problem: &Problem, exchange: &Exchange, budget: usize, replies: &mut Vec<Reply>) {
        self.len = self.remaining(exchange).min(self.capacity).min(budget);
        self.probes.set_len(if self.uses_differences { self.len } else { 0 });
        for slot in 0..self.probes.len() {
            let (point, probe) = self.locate(problem, exchange, slot);
            self.probes[slot].copy_from_slice(&exchange.points[point]);
            probe.inspect(|&probe| self.differences.displace(&problem.region, probe, &mut self.probes[slot]));
        }
        let (components, tasks) = (problem.components, self.len * problem.components);
        replies.resize_with(replies.len().max(tasks), Reply::default);
        for (task, reply) in replies[..tasks].iter_mut().enumerate() {
            let component = task % components;
            let sign = if component < problem.terms() { self.sign } else { 1.0 };
            reply.prepare(problem.region.n, problem.given_primal(component), components > 1, sign);
        }
    }

    pub fn tasks<'a>(&'a self, problem: &Problem, exchange: &'a Exchange) -> Tasks<'a> {
        let n = problem.region.n;
        let points = if self.uses_differences { self.probes.flat() } else { &exchange.points.flat()[self.done * n..] };
        Tasks {
            points: &points[..self.len * n],
            n,
            components: problem.components,
            portion: &[],
            need: self.need(exchange),
        }
    }

    pub fn answers<'a>(&self, problem: &'a Problem, state: &'a State, x: &[f64], replies: &'a [Reply]) -> Answers<'a> {
        Answers {
            problem,
            replies,
            weights: &state.penalties,
            known: self.sign * dot(&problem.linear, x),
            sign: self.sign,
        }
    }

    /// The most that the cuts from these `replies` can take up.
    pub fn load_of(&self, exchange: &Exchange, replies: &[Reply]) -> Load {
        let (n, cuts) = (exchange.points.width(), exchange.cuts.len() + exchange.extras.gradients.capacity());
        // A group's further cuts repeat the highest cuts of its members that have no more.
        let most = replies.iter().map(Reply::cut_count).max().unwrap_or(0);
        let given =
            most.saturating_mul(replies.iter().map(Reply::entry_count).sum::<usize>() + exchange.points.len() * n);
        let entries = if self.uses_differences { exchange.cuts.len() * n } else { given };
        Load {
            dense: (entries.saturating_mul(SPARSITY) / n).min(cuts),
            entries: entries.min(cuts.saturating_mul(n / SPARSITY)) + cuts,
        }
    }

    /// Works the `replies` to the first tasks into `exchange` and `tally`, and closes the batch.
    pub fn collect(
        &mut self,
        (options, problem): (&Options, &Problem),
        (state, estimates): (&State, &mut Estimates),
        exchange: &mut Exchange,
        tally: &mut Tally,
        replies: &[Reply],
    ) {
        let (components, need) = (problem.components, self.need(exchange));
        let mut complete = 0;
        tally.rounds += 1;
        for (slot, replies) in replies.chunks(components).enumerate() {
            let (point, probe) = self.locate(problem, exchange, slot);
            let x = if self.uses_differences { &self.probes[slot] } else { &exchange.points[point] };
            let answers = self.answers(problem, state, x, replies);
            let is_partial = |reply: &Reply| reply.is_infeasible() || reply.missing(need).is_some();
            if exchange.shortfall != Shortfall::None
                && replies.len() == components
                && replies.iter().any(is_partial)
                && !replies[components - 1].stop
            {
                (tally.evaluations, tally.gradient_evaluations, complete) =
                    (tally.evaluations + 1, tally.gradient_evaluations + 1, complete + 1);
                estimates.make(state, x);
                self.collector.store_partial(answers, exchange, point, state, estimates);
                continue;
            }
            let [mut own, violation, penalty] =
                if replies.len() == components { answers.summary() } else { [f64::NAN; 3] };
            if need.gradient && need.value && own.is_finite() && !replies.iter().any(is_partial) {
                let estimates =
                    replies[..problem.terms()].iter().map(|reply| (reply.cut(reply.main_cut()).0, reply.upper()));
                own -=
                    estimates.enumerate().map(|(k, both)| self.gaps.observe(k, both, exchange.is_repeat)).sum::<f64>();
                exchange.lasting_gap = self.gaps.lasting();
            }
            tally.gradient_evaluations += u64::from(exchange.need.gradient && probe.is_none());
            if need.value {
                // A probe keeps to the bounds, but may miss a linear constraint by its step.
                tally.record(
                    x,
                    [own, violation, options.feasibility_tolerance],
                    probe.is_none() || problem.region.linear.is_empty(),
                );
            }
            if replies.len() < components || replies.iter().any(is_partial) {
                break;
            }
            if let Some(probe) = probe {
                // A nonlinear constraint counts as it does at the point, so that no difference straddles its penalty's kink.
                let counted = (0..exchange.groups).filter(|&group| !exchange.is_slack(point, group));
                self.differences.note(
                    probe,
                    exchange.level(point),
                    counted.map(|group| answers.value(group, exchange.groups)).sum(),
                );
            }
            match probe {
                Some(Probe::Quotient(probe)) => self.collector.store_probe(answers, exchange, point, probe),
                Some(Probe::Line(_)) => {}
                None => self.collector.store_point(answers, exchange, point, need, [own, violation, penalty]),
            }
            if exchange.need.gradient && (self.done + slot + 1).is_multiple_of(self.stride(exchange)) {
                self.collector.finish_gradients(exchange, point);
            }
            complete += 1;
        }
        (self.done, self.len) = (self.done + complete, 0);
    }
}

/// Tells the `replies` at the point `x` their cutoffs and their gap. It leaves the model's `estimates` at that point, if
/// the cutoffs need them or they `are_wanted`.
pub fn set_limits(
    (options, problem, best): (&Options, &Problem, f64),
    (state, estimates): (&State, &mut Estimates),
    (is_trial, are_wanted): (bool, bool),
    x: &[f64],
    replies: &mut [Reply],
) {
    let (groups, tolerance) = (state.levels.len(), state.tolerance(options));
    let gap =
        GAP_SHARE * if is_trial { state.forecast.decrease.max(tolerance) } else { tolerance } / replies.len() as f64;
    let is_trusted = is_trial && state.has_valid_cuts();
    // A component that shares its model has no estimate of its own.
    let is_known = is_trusted && groups == problem.components && problem.penalties.is_empty();
    if groups > 1 && (is_known || (is_trusted && are_wanted)) {
        estimates.make(state, x);
    }
    let (slack, known) =
        (state.value.max(best) - estimates.levels.iter().sum::<f64>(), options.sign() * dot(&problem.linear, x));
    for (component, reply) in replies[..problem.terms()].iter_mut().enumerate() {
        let cutoff = slack + estimates.levels.get(component).unwrap_or(&0.0) - if component == 0 { known } else { 0.0 };
        reply.is_near_edge = !problem.region.owners.is_empty();
        reply.set_limits(if is_known { cutoff } else { f64::INFINITY }, gap);
    }
}

/// How many `replies` count: all, or those up to the first that asks to stop. Refuses an unanswered one.
pub fn answered(replies: &[Reply], need: Need) -> Result<usize> {
    let stop = replies.iter().position(|reply| reply.stop);
    for (task, reply) in replies[..stop.unwrap_or(replies.len())].iter().enumerate() {
        if let Some(what) = reply.missing(need) {
            refuse!(BadOracle, "task {task} of {} has been answered without {what}", replies.len());
        }
    }
    Ok(stop.map_or(replies.len(), |stop| stop + 1))
}
