//! Tasks one by one, each under a ticket.

use super::tasks::batch::answered;
use super::{Reply, Solver, Task};
use crate::error::{Result, refuse};
use crate::status::Status;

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
            self.pass_given_cuts()?;
            self.run_mut()?.find_work()?;
        }
        let run = self.run_mut()?;
        Ok(if run.status == Status::Running { run.dispatch.take() } else { None })
    }

    /// Whether tasks are known by their tickets.
    pub(crate) fn uses_tickets(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.dispatch.is_on)
    }

    /// The task that is out under `ticket`, and its reply so far.
    pub fn task(&self, ticket: usize) -> Result<(Task<'_>, &Reply)> {
        self.run()?.dispatch.task(ticket, self.n())
    }

    /// The reply to the task that is out under `ticket`.
    pub fn reply_to(&mut self, ticket: usize) -> Result<&mut Reply> {
        self.run_mut()?.dispatch.reply_to(ticket)
    }

    /// Takes the reply to a task. If it is refused, the task stays out with a blank reply.
    pub fn finish_task(&mut self, ticket: usize) -> Result<Status> {
        let ((task, reply), run) = (self.task(ticket)?, self.run()?);
        let checked =
            answered(std::slice::from_ref(reply), task.need).and_then(|_| run.check_feasibility_cuts(task, reply));
        let run = self.run_mut()?;
        let reply = run.dispatch.reply_to(ticket)?;
        checked.inspect_err(|_| reply.clear())?;
        let stop = std::mem::take(&mut reply.stop);
        if run.dispatch.finish(ticket, run.status == Status::Running) {
            run.close_round()?;
            self.pass_given_cuts()?;
        }
        let run = self.run_mut()?;
        if stop {
            run.stop();
        }
        Ok(run.status)
    }

    /// Takes back a task whose answer will not come. It is handed out again first, under a new ticket.
    pub fn release_task(&mut self, ticket: usize) -> Result<()> {
        self.run_mut()?.dispatch.release(ticket)
    }
}
