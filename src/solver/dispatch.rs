//! Hands out tasks one by one while others are out, and goes on without stragglers.
//!
//! Once a worker is idle and most of a trial's answers are in, the model stands in for the rest and the method takes
//! its next step. The point stays open, and counts in full when its last answer arrives.

use super::{Reply, Run, Solver, Task};
use crate::error::{Error, ErrorKind, Result, refuse};
use crate::linalg::storage::{copied, reserved};
use crate::methods::exchange::{Need, Shortfall};
use crate::status::Status;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

/// The method goes on once this share of a trial's tasks is answered, while fewer than so many batches are open.
const QUORUM: f64 = 0.9;
const MOST_OPEN: usize = 24;

/// A batch whose answers are not all in.
#[derive(Debug)]
struct Round {
    points: Arc<Vec<f64>>,
    need: Need,
    replies: Vec<Reply>,
    missing: usize,
}

/// A task that is out: number `task` of round number `round`.
#[derive(Debug)]
struct Errand {
    round: usize,
    task: usize,
    points: Arc<Vec<f64>>,
    need: Need,
    reply: Reply,
}

#[derive(Debug, Default)]
pub struct Dispatch {
    /// Whether tasks go by ticket: from the first take until the next ask.
    pub is_on: bool,
    /// The latest ticket. Rounds are numbered from the same count.
    pub issued: usize,
    out: BTreeMap<usize, Errand>,
    rounds: BTreeMap<usize, Round>,
    /// The round that the method waits for.
    current: Option<usize>,
    /// The tasks to hand out, as rounds and places.
    queue: VecDeque<(usize, usize)>,
}

impl Dispatch {
    /// Forgets the open batches. Answers to their tasks are still accepted, and ignored.
    pub fn withdraw(&mut self) {
        self.rounds.clear();
        self.queue.clear();
        self.current = None;
    }

    pub fn is_busy(&self) -> bool {
        self.current.is_some()
    }

    fn errand(&mut self, ticket: usize) -> Result<&mut Errand> {
        let issued = self.issued;
        self.out.get_mut(&ticket).ok_or_else(|| no_such_ticket(ticket, issued))
    }
}

fn no_such_ticket(ticket: usize, issued: usize) -> Error {
    let why = if (1..=issued).contains(&ticket) {
        "it has been answered or released, or is of an earlier run"
    } else {
        "it was never handed out"
    };
    Error::new(ErrorKind::InvalidArgument, format!("task {ticket} is not out: {why}"))
}

impl Run {
    /// Fills the queue if it is empty and there is work to be had.
    fn find_work(&mut self) -> Result<()> {
        let Dispatch { queue, rounds, current, .. } = &self.dispatch;
        if let Some(round) = current.map(|round| &rounds[&round]).filter(|_| queue.is_empty()) {
            let has_quorum = round.missing as f64 <= (1.0 - QUORUM) * round.replies.len() as f64;
            let is_whole_request = self.batch.len == self.exchange.points.len();
            if has_quorum
                && is_whole_request
                && rounds.len() < MOST_OPEN
                && self.awaits_trial()
                && self.method.state().has_valid_cuts()
                && self.layout.shape.groups == self.problem.components
            {
                self.close_round()?;
            }
        }
        if self.dispatch.current.is_none() {
            self.ask_whole()?;
            let (tasks, number) = (
                if self.batch.len > 0 { self.batch.tasks(&self.problem, &self.exchange) } else { super::Tasks::NONE },
                self.dispatch.issued + 1,
            );
            let (mut replies, missing) = (reserved(tasks.len())?, tasks.len());
            let (points, need) = (Arc::new(copied(tasks.points)?), tasks.need);
            if missing > 0 {
                replies.extend(self.replies.drain(..missing));
                self.dispatch.rounds.insert(number, Round { points, need, replies, missing });
                self.dispatch.queue.extend((0..missing).map(|task| (number, task)));
                self.dispatch.current = Some(number);
            }
        }
        Ok(())
    }

    /// Tells the method what there is of the current round, and of the earlier ones that are complete by now.
    fn close_round(&mut self) -> Result<()> {
        let Some((number, round)) =
            self.dispatch.current.take().and_then(|number| self.dispatch.rounds.remove_entry(&number))
        else {
            return Ok(());
        };
        let (complete, open) = std::mem::take(&mut self.dispatch.rounds)
            .into_iter()
            .partition::<BTreeMap<_, _>, _>(|(_, round)| round.missing == 0);
        self.dispatch.rounds = open;
        let late: Vec<_> = complete.values().map(|round| (&round.points[..], &round.replies[..])).collect();
        let shortfall = if round.missing > 0 { Shortfall::Pending } else { Shortfall::None };
        let outcome = self.take_replies(&round.replies, shortfall, &late);
        if round.missing > 0 && self.status == Status::Running {
            self.dispatch.rounds.insert(number, round);
        }
        outcome
    }
}

impl Solver {
    /// Hands out one task, while others may be out, and returns its ticket. None means that there is no work until
    /// more answers are in, or that the run is over.
    ///
    /// Fill in [`Self::reply_to`] and call [`Self::finish_task`], in any order of tasks. The path of such a run
    /// depends on that order.
    pub fn take_task(&mut self) -> Result<Option<usize>> {
        let run = self.run_mut()?;
        if !run.dispatch.is_on && !run.tasks().is_empty() {
            refuse!(OutOfOrder, "a batch from ask is out: it must be told before tasks are taken one by one");
        }
        run.dispatch.is_on = true;
        run.check_clock();
        if run.status == Status::Running {
            run.find_work()?;
        }
        let Dispatch { issued, out, rounds, queue, .. } = &mut run.dispatch;
        let Some((round, task)) = queue.pop_front().filter(|_| run.status == Status::Running) else { return Ok(None) };
        let (Round { points, need, replies, .. }, mut reply) = (&rounds[&round], Reply::default());
        reply.prepare_like(&replies[task]);
        *issued += 1;
        out.insert(*issued, Errand { round, task, points: points.clone(), need: *need, reply });
        Ok(Some(*issued))
    }

    /// Whether tasks are known by their tickets.
    pub(crate) fn uses_tickets(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.dispatch.is_on)
    }

    /// The task that is out under `ticket`, and its reply so far.
    pub fn task(&self, ticket: usize) -> Result<(Task<'_>, &Reply)> {
        let (run, n) = (self.run()?, self.n());
        let errand = run.dispatch.out.get(&ticket).ok_or_else(|| no_such_ticket(ticket, run.dispatch.issued))?;
        let (point, component) = (errand.task / run.problem.components, errand.task % run.problem.components);
        Ok((Task { x: &errand.points[point * n..][..n], component, need: errand.need }, &errand.reply))
    }

    /// The reply to the task that is out under `ticket`.
    pub fn reply_to(&mut self, ticket: usize) -> Result<&mut Reply> {
        Ok(&mut self.run_mut()?.dispatch.errand(ticket)?.reply)
    }

    /// Takes the reply to a task. If it is refused, the task stays out with a blank reply.
    pub fn finish_task(&mut self, ticket: usize) -> Result<Status> {
        let ((task, reply), run) = (self.task(ticket)?, self.run()?);
        let checked =
            super::batch::answered(std::slice::from_ref(reply), task.need).and_then(|_| run.check_fences(task, reply));
        let run = self.run_mut()?;
        checked.inspect_err(|_| run.dispatch.errand(ticket).into_iter().for_each(|errand| errand.reply.clear()))?;
        let Some(Errand { round: number, task, need, mut reply, .. }) = run.dispatch.out.remove(&ticket) else {
            return Ok(run.status);
        };
        let stop = std::mem::take(&mut reply.stop);
        if let Some(round) = run
            .dispatch
            .rounds
            .get_mut(&number)
            .filter(|_| reply.missing(need).is_none() && run.status == Status::Running)
        {
            (round.replies[task], round.missing) = (reply, round.missing - 1);
            if round.missing == 0 && run.dispatch.current == Some(number) {
                run.close_round()?;
            }
        }
        if stop {
            run.stop();
        }
        Ok(run.status)
    }

    /// Takes back a task whose answer will not come. It is handed out again first, under a new ticket.
    pub fn release_task(&mut self, ticket: usize) -> Result<()> {
        let dispatch = &mut self.run_mut()?.dispatch;
        let Errand { round, task, .. } = *dispatch.errand(ticket)?;
        dispatch.out.remove(&ticket);
        if dispatch.rounds.contains_key(&round) {
            dispatch.queue.push_front((round, task));
        }
        Ok(())
    }
}
