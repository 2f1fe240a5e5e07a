//! Oracles on demand: what a task may leave undone, and `evaluation=incremental`.

use super::{Reply, Run};
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::methods::Method;
use crate::methods::estimates::Estimates;
use crate::methods::exchange::Shortfall;

/// The tasks at a point may together leave a gap of this share of the predicted decrease.
const GAP_SHARE: f64 = 0.1;
/// A point is asked for in about this many portions.
const PORTIONS: usize = 10;
/// It is given up once it cannot achieve this share of the predicted decrease.
const WORTHWHILE: f64 = 0.5;

/// The method goes on with this share of the groups, and at least so many, unless the predicted decrease has fallen
/// by this factor since a point was last complete.
const SHARE: f64 = 0.3;
const FEWEST: usize = 30;
const DUE: f64 = 1e-6;

/// The progress through the components of a single trial point.
#[derive(Debug, Default)]
pub struct Portions {
    /// The groups in the order in which they are asked for, and how many are told and out.
    order: Vec<usize>,
    told: usize,
    out: usize,
    /// The components that are out, and their replies.
    pub components: Vec<usize>,
    pub replies: Vec<Reply>,
    /// The step at which each group was last asked for.
    visits: Vec<u64>,
    /// The predicted decrease at the latest point that was complete.
    reference: f64,
    /// So many groups are enough to go on with.
    enough: usize,
    /// How much more the point may exceed the model before it is given up.
    allowance: f64,
}

crate::records::persist!(Portions: visits, reference);

impl Portions {
    pub fn new(groups: usize, is_wanted: bool) -> Result<Self> {
        let groups = if is_wanted && groups > 1 { groups } else { 0 };
        Ok(Self { order: reserved(groups)?, visits: filled(groups, 0)?, reference: f64::INFINITY, ..Self::default() })
    }

    /// Whether a point has been begun, and is neither complete nor given up.
    pub fn is_under_way(&self) -> bool {
        !self.order.is_empty()
    }

    pub fn abandon(&mut self) {
        self.order.clear();
        self.components.clear();
    }
}

impl Run {
    /// Whether the request consists of the model's steps, with nothing but cuts in reply.
    pub(super) fn awaits_trial(&self) -> bool {
        matches!(&self.method, Method::Adaptive(method) if method.awaits_trial()) && !self.options.uses_differences()
    }

    /// Tells each task of a new batch its cutoff and its gap. For portions, the estimates are left at the first point.
    pub(super) fn set_limits(&mut self) {
        let (state, problem, is_trial) = (self.method.state(), &self.problem, self.awaits_trial());
        if !state.has_begun() || self.options.method == "paper" || self.options.uses_differences() {
            return;
        }
        let (count, groups, tolerance) = (problem.components, self.layout.shape.groups, state.tolerance(&self.options));
        let gap = GAP_SHARE * if is_trial { state.forecast.decrease.max(tolerance) } else { tolerance } / count as f64;
        let trusted = is_trial && state.has_valid_cuts();
        // A component that shares its model has no estimate of its own.
        let is_known = trusted && groups == count && problem.penalties.is_empty();
        let needs_estimates = is_known || (trusted && self.portions.visits.len() == groups);
        for (point, replies) in self.replies[..self.batch.len * count].chunks_mut(count).enumerate().rev() {
            let x = &self.exchange.points[self.batch.done + point];
            if needs_estimates && groups > 1 {
                self.estimates.make(state, x);
            }
            let Estimates { levels, .. } = &self.estimates;
            let (slack, known) = (
                state.value.max(self.tally.value) - levels.iter().sum::<f64>(),
                self.options.sign() * crate::linalg::kernels::dot(&problem.linear, x),
            );
            for (component, reply) in replies[..problem.terms()].iter_mut().enumerate() {
                let cutoff = slack + levels.get(component).unwrap_or(&0.0) - if component == 0 { known } else { 0.0 };
                reply.is_near_fences = !problem.region.owners.is_empty();
                reply.set_limits(if is_known { cutoff } else { f64::INFINITY }, gap);
            }
        }
    }

    /// Begins to ask for a new batch in portions, if it is a single trial point.
    pub(super) fn divide(&mut self) {
        let (state, groups) = (self.method.state(), self.layout.shape.groups);
        if self.portions.visits.len() == groups
            && self.exchange.points.len() == 1
            && self.awaits_trial()
            && state.has_valid_cuts()
        {
            let Portions { order, visits, told, allowance, enough, reference, .. } = &mut self.portions;
            order.extend(0..groups);
            order.sort_unstable_by_key(|&group| (visits[group], (group as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)));
            *reference =
                if reference.is_finite() { reference.max(state.forecast.decrease) } else { state.forecast.decrease };
            let is_due = state.forecast.decrease < DUE * *reference;
            *enough = if is_due { groups } else { ((SHARE * groups as f64) as usize).max(FEWEST).min(groups) };
            let highest = state.level() - WORTHWHILE * state.forecast.decrease;
            (*told, *allowance) = (0, highest - self.estimates.levels.iter().sum::<f64>());
        }
    }

    /// Puts out the next portion.
    pub(super) fn serve(&mut self) {
        let (Portions { order, told, out, components, replies, .. }, groups) =
            (&mut self.portions, self.layout.shape.groups);
        *out = (groups / PORTIONS).max(self.options.threads as usize).min(groups - *told);
        components.clear();
        components.extend(order[*told..][..*out].iter().flat_map(|&group| self.problem.members(group, groups)));
        replies.resize_with(components.len(), Reply::default);
        replies
            .iter_mut()
            .zip(&*components)
            .for_each(|(reply, &component)| reply.prepare_like(&self.replies[component]));
        self.batch.len = 1;
    }

    /// Takes the replies to a portion. Returns what the point lacks, if no more of it is to be asked.
    pub(super) fn take_portion(&mut self) -> Result<Option<Shortfall>> {
        let replies = &self.portions.replies;
        let count = super::batch::answered(replies, self.exchange.need)?;
        self.tasks().iter().zip(&replies[..count]).try_for_each(|(task, reply)| self.check_fences(task, reply))?;
        if replies[count - 1].stop {
            self.stop();
            return Ok(None);
        }
        let Portions { order, told, out, components, replies, visits, allowance, enough, reference } =
            &mut self.portions;
        replies
            .iter_mut()
            .zip(&*components)
            .for_each(|(reply, &component)| std::mem::swap(reply, &mut self.replies[component]));
        let answers = self.batch.answers(&self.problem, &self.exchange.points[0], &self.replies);
        for &group in &order[*told..][..*out] {
            let surprise = (answers.level(group, order.len()) - self.estimates.levels[group]).max(0.0);
            visits[group] = self.method.state().iterations + 1;
            *allowance -= if answers.value(group, order.len()).is_finite() { surprise } else { f64::INFINITY };
        }
        *told += *out;
        components.clear();
        let shortfall = match () {
            () if *told == order.len() => Shortfall::None,
            () if *allowance < 0.0 => Shortfall::Failed,
            () if *told >= *enough => Shortfall::Pending,
            () => {
                (self.batch.len, self.tally.rounds) = (0, self.tally.rounds + 1);
                return Ok(None);
            }
        };
        if shortfall == Shortfall::None {
            *reference = self.method.state().forecast.decrease;
        }
        order.clear();
        Ok(Some(shortfall))
    }
}
