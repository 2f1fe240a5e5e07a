//! Hands out tasks one by one while others are out, and goes on without stragglers.
//!
//! Once a worker is idle and most of a trial's answers are in, the model stands in for the rest and the method takes
//! its next step. The point stays open, and counts in full when its last answer arrives.

use super::{Reply, Task, Tasks};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::storage::{copied, reserved};
use crate::methods::exchange::Need;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

/// The method goes on once this share of a trial's tasks is answered, while fewer than so many batches are open.
const QUORUM: f64 = 0.9;
const MOST_OPEN: usize = 24;

/// A batch, or a portion of one, whose answers are not all in.
#[derive(Debug)]
pub struct Round {
    pub points: Arc<Vec<f64>>,
    pub replies: Vec<Reply>,
    pub missing: usize,
    need: Need,
    components: usize,
    /// The components of a portion, or nothing.
    portion: Vec<usize>,
}

/// A task that is out: number `place` of round number `round`.
#[derive(Debug)]
struct Errand {
    round: usize,
    place: usize,
    points: Arc<Vec<f64>>,
    point: usize,
    component: usize,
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

    /// How many tasks are out whose answers would count.
    pub fn awaited(&self) -> usize {
        self.out.values().filter(|errand| self.rounds.contains_key(&errand.round)).count()
    }

    /// Whether the method may go on without the answers that are still out.
    pub fn has_quorum(&self) -> bool {
        let is_mostly_in = |round: &Round| round.missing as f64 <= (1.0 - QUORUM) * round.replies.len() as f64;
        self.queue.is_empty()
            && self.rounds.len() < MOST_OPEN
            && self.current.is_some_and(|round| is_mostly_in(&self.rounds[&round]))
    }

    /// Opens a round of `tasks`, and takes their blank replies from the front of `blanks`.
    pub fn open(&mut self, tasks: Tasks, blanks: &mut Vec<Reply>) -> Result<()> {
        let (number, missing, Tasks { need, components, .. }) = (self.issued + 1, tasks.len(), tasks);
        let (mut replies, points, portion) =
            (reserved(missing)?, Arc::new(copied(tasks.points)?), copied(tasks.portion)?);
        replies.extend(blanks.drain(..missing));
        self.rounds.insert(number, Round { points, replies, missing, need, components, portion });
        self.queue.extend((0..missing).map(|place| (number, place)));
        self.current = Some(number);
        Ok(())
    }

    /// Takes out the current round with its number.
    pub fn close(&mut self) -> Option<(usize, Round)> {
        self.current.take().and_then(|number| self.rounds.remove_entry(&number))
    }

    /// Takes out the earlier rounds that are complete by now.
    pub fn completed(&mut self) -> Vec<Round> {
        let (complete, open) = std::mem::take(&mut self.rounds).into_iter().partition(|(_, round)| round.missing == 0);
        self.rounds = open;
        complete.into_values().collect()
    }

    /// Keeps a closed round open for its stragglers.
    pub fn keep(&mut self, number: usize, round: Round) {
        self.rounds.insert(number, round);
    }

    /// Hands out the next task, and returns its ticket.
    pub fn take(&mut self) -> Option<usize> {
        let (round, place) = self.queue.pop_front()?;
        let (Round { points, need, replies, components, portion, .. }, mut reply) =
            (&self.rounds[&round], Reply::default());
        let (point, component) = portion.get(place).map_or((place / components, place % components), |&own| (0, own));
        reply.prepare_like(&replies[place]);
        self.issued += 1;
        self.out
            .insert(self.issued, Errand { round, place, points: points.clone(), point, component, need: *need, reply });
        Some(self.issued)
    }

    /// The task that is out under `ticket`, in `n` variables, and its reply so far.
    pub fn task(&self, ticket: usize, n: usize) -> Result<(Task<'_>, &Reply)> {
        let Errand { points, point, component, need, reply, .. } =
            self.out.get(&ticket).ok_or_else(|| no_such_ticket(ticket, self.issued))?;
        Ok((Task { x: &points[point * n..][..n], component: *component, need: *need }, reply))
    }

    pub fn reply_to(&mut self, ticket: usize) -> Result<&mut Reply> {
        self.out.get_mut(&ticket).map(|errand| &mut errand.reply).ok_or_else(|| no_such_ticket(ticket, self.issued))
    }

    /// Ends a task, and files its reply if that `counts`. Returns whether the current round is then complete.
    pub fn finish(&mut self, ticket: usize, counts: bool) -> bool {
        let Some(Errand { round: number, place, need, reply, .. }) = self.out.remove(&ticket) else { return false };
        let Some(round) = self.rounds.get_mut(&number).filter(|_| counts && reply.missing(need).is_none()) else {
            return false;
        };
        (round.replies[place], round.missing) = (reply, round.missing - 1);
        round.missing == 0 && self.current == Some(number)
    }

    /// Takes back a task, which is handed out again first.
    pub fn release(&mut self, ticket: usize) -> Result<()> {
        let Errand { round, place, .. } =
            self.out.remove(&ticket).ok_or_else(|| no_such_ticket(ticket, self.issued))?;
        if self.rounds.contains_key(&round) {
            self.queue.push_front((round, place));
        }
        Ok(())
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
