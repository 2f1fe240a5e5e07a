//! `evaluation=incremental`: a trial point is asked for in portions, and given up once its step has failed.

use super::Reply;
use super::collector::Answers;
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::methods::estimates::Estimates;
use crate::methods::exchange::Shortfall;
use crate::methods::state::State;
use crate::problem::Problem;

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

crate::records::persist!(Portions: visits, reference; where is_consistent);

impl Portions {
    pub fn new(groups: usize, is_wanted: bool) -> Result<Self> {
        let groups = if is_wanted && groups > 1 { groups } else { 0 };
        Ok(Self { order: reserved(groups)?, visits: filled(groups, 0)?, reference: f64::INFINITY, ..Self::default() })
    }

    /// Only a run that wants portions has made room for their order.
    fn is_consistent(&self) -> bool {
        self.visits.len() <= self.order.capacity()
    }

    /// Whether a point has been begun, and is neither complete nor given up.
    pub fn is_under_way(&self) -> bool {
        !self.order.is_empty()
    }

    /// Gives up the point that has been begun, with the answers so far.
    pub fn abandon(&mut self) {
        self.order.clear();
        self.components.clear();
    }

    pub fn are_wanted(&self) -> bool {
        !self.visits.is_empty()
    }

    /// Begins a point at which the model has these `estimates`.
    pub fn begin(&mut self, state: &State, estimates: &Estimates) {
        let (groups, decrease) = (self.visits.len(), state.forecast.decrease);
        self.order.extend(0..groups);
        self.order
            .sort_unstable_by_key(|&group| (self.visits[group], (group as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)));
        self.reference = if self.reference.is_finite() { self.reference.max(decrease) } else { decrease };
        let is_due = decrease < DUE * self.reference;
        self.enough = if is_due { groups } else { ((SHARE * groups as f64) as usize).max(FEWEST).min(groups) };
        (self.told, self.allowance) = (0, state.level() - WORTHWHILE * decrease - estimates.levels.iter().sum::<f64>());
    }

    /// Puts out the next portion, for at least so many `threads`. `whole` holds a blank reply for every component.
    pub fn serve(&mut self, problem: &Problem, threads: usize, whole: &[Reply]) {
        let groups = self.order.len();
        self.out = (groups / PORTIONS).max(threads).min(groups - self.told);
        self.components.clear();
        self.components
            .extend(self.order[self.told..][..self.out].iter().flat_map(|&group| problem.members(group, groups)));
        self.replies.resize_with(self.components.len(), Reply::default);
        self.replies
            .iter_mut()
            .zip(&self.components)
            .for_each(|(reply, &component)| reply.prepare_like(&whole[component]));
    }

    /// Moves the portion's replies to their places among those of the `whole` point.
    pub fn file(&mut self, whole: &mut [Reply]) {
        self.replies
            .iter_mut()
            .zip(self.components.drain(..))
            .for_each(|(reply, k)| std::mem::swap(reply, &mut whole[k]));
    }

    /// Judges the point by its `answers` so far. Returns what it lacks, if no more of it is to be asked.
    pub fn judge(&mut self, answers: Answers, state: &State, estimates: &Estimates) -> Option<Shortfall> {
        let groups = self.order.len();
        for &group in &self.order[self.told..][..self.out] {
            let surprise = (answers.level(group, groups) - estimates.levels[group]).max(0.0);
            self.visits[group] = state.iterations + 1;
            self.allowance -= if answers.value(group, groups).is_finite() { surprise } else { f64::INFINITY };
        }
        self.told += self.out;
        let shortfall = match () {
            () if self.told == groups => Shortfall::None,
            () if self.allowance < 0.0 => Shortfall::Failed,
            () if self.told >= self.enough => Shortfall::Pending,
            () => return None,
        };
        self.reference = if shortfall == Shortfall::None { state.forecast.decrease } else { self.reference };
        self.order.clear();
        Some(shortfall)
    }
}
