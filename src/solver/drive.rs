//! The callback loop: ask, evaluate, tell.

use super::{Reply, Solver, Task, Tasks};
use crate::Gradient;
use crate::error::Result;
use crate::linalg::storage::grow;
use crate::status::Status;
use std::ops::ControlFlow;
use std::sync::Mutex;

/// Callbacks were written for a main thread, and Fortran ones keep arrays on the stack.
const WORKER_STACK: usize = 16 << 20;

/// Something that answers tasks. `scratch` is the calling thread's own, and is kept between calls.
pub trait Oracle {
    /// Fills in the reply to one task.
    fn answer(&self, task: Task, reply: &mut Reply, scratch: &mut Vec<f64>) -> Result<()>;
}

impl<F: Fn(Task, &mut Reply) -> Result<()>> Oracle for F {
    fn answer(&self, task: Task, reply: &mut Reply, _: &mut Vec<f64>) -> Result<()> {
        self(task, reply)
    }
}

/// The oracle of a function that returns f(x) and writes a subgradient into a zeroed vector.
pub fn from_fn(function: impl Fn(&[f64], &mut [f64]) -> f64 + Sync) -> impl Oracle + Sync {
    struct Plain<F>(F);
    impl<F: Fn(&[f64], &mut [f64]) -> f64> Oracle for Plain<F> {
        fn answer(&self, task: Task, reply: &mut Reply, scratch: &mut Vec<f64>) -> Result<()> {
            answer_with(&self.0, task, reply, scratch)
        }
    }
    Plain(function)
}

fn answer_with(
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    task: Task,
    reply: &mut Reply,
    gradient: &mut Vec<f64>,
) -> Result<()> {
    gradient.clear();
    grow(gradient, task.x.len())?;
    gradient.resize(task.x.len(), 0.0);
    let value = function(task.x, gradient);
    reply.set_value(value);
    if task.need.gradient { reply.add_cut(value, Gradient::Dense(gradient), &[]) } else { Ok(()) }
}

impl Solver {
    /// Minimises `function`, which returns f(x) and writes a subgradient into a zeroed vector. It returns
    /// NaN where f is undefined. `x` is the start, and afterwards the best point; an error leaves it untouched.
    pub fn minimize(&mut self, x: &mut [f64], mut function: impl FnMut(&[f64], &mut [f64]) -> f64) -> Result<Status> {
        self.start(x)?;
        let mut gradient = Vec::new();
        let mut answer = |task: Task, reply: &mut Reply| answer_with(&mut function, task, reply, &mut gradient);
        let status = self.drive(
            |tasks, replies, _| in_turn(tasks, replies, &mut answer),
            print_log,
            |_| ControlFlow::Continue(()),
        )?;
        x.copy_from_slice(self.best()?.0);
        Ok(status)
    }

    /// Carries the run that has been started or resumed to its end, on as many threads as the option
    /// `threads` allows. `progress` is called after each step and at the end, and may stop the run.
    pub fn run_with(
        &mut self,
        oracle: &(impl Oracle + Sync),
        progress: impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<Status> {
        self.run_logged(oracle, print_log, progress)
    }

    /// [`Self::run_with`], with the log's lines going to `log`.
    pub fn run_logged(
        &mut self,
        oracle: &(impl Oracle + Sync),
        log: impl FnMut(&str),
        progress: impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<Status> {
        let mut scratch = Vec::new();
        self.drive(|tasks, replies, threads| answer_batch(oracle, tasks, replies, threads, &mut scratch), log, progress)
    }

    fn drive(
        &mut self,
        mut answer: impl FnMut(Tasks, &mut [Reply], usize) -> Result<()>,
        mut log: impl FnMut(&str),
        mut progress: impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<Status> {
        let mut reported = self.steps();
        loop {
            self.put_out()?;
            let run = self.run_mut()?;
            if run.status == Status::Running {
                let threads = run.options.threads as usize;
                let (tasks, replies) = run.tasks_and_replies();
                if let Err(error) = answer(tasks, replies, threads).and_then(|()| run.tell()) {
                    run.salvage();
                    return Err(error);
                }
                self.pass_given_cuts()?;
            }
            let status = self.status()?;
            while let Some(line) = self.next_log_line() {
                log(&line);
            }
            if status != Status::Running {
                let _ = progress(self);
                return Ok(status);
            }
            if std::mem::replace(&mut reported, self.steps()) != reported && progress(self).is_break() {
                self.stop()?;
            }
        }
    }
}

/// Prints to standard output. A closed pipe is the host's business, not an error of the run.
pub(crate) fn print_log(line: &str) {
    use std::io::Write;
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// Answers the tasks in order, up to the first that fails or asks to stop.
fn in_turn(tasks: Tasks, replies: &mut [Reply], mut answer: impl FnMut(Task, &mut Reply) -> Result<()>) -> Result<()> {
    for (task, reply) in tasks.iter().zip(replies) {
        answer(task, reply).inspect_err(|_| reply.clear())?;
        if reply.stop {
            break;
        }
    }
    Ok(())
}

/// Answers a batch on up to `threads` threads, the caller's among them. The outcome is that of one thread:
/// tasks are taken in order, and whatever follows the first stop or failure is ignored.
pub(super) fn answer_batch(
    oracle: &(impl Oracle + Sync),
    tasks: Tasks,
    replies: &mut [Reply],
    threads: usize,
    scratch: &mut Vec<f64>,
) -> Result<()> {
    if threads.min(tasks.len()) <= 1 {
        return in_turn(tasks, replies, |task, reply| oracle.answer(task, reply, scratch));
    }
    let shared = Mutex::new((tasks.iter().zip(replies).enumerate(), None::<(usize, Result<()>)>));
    let lock = || shared.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let next = || {
        let (queue, ending) = &mut *lock();
        if ending.is_none() { queue.next() } else { None }
    };
    let work = |scratch: &mut Vec<f64>| {
        while let Some((index, (task, reply))) = next() {
            let outcome = oracle.answer(task, reply, scratch).inspect_err(|_| reply.clear());
            if outcome.is_err() || reply.stop {
                let (_, ending) = &mut *lock();
                if ending.as_ref().is_none_or(|(first, _)| index < *first) {
                    *ending = Some((index, outcome));
                }
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(tasks.len()) {
            // If no thread can be had, the others do its share.
            let _ = std::thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, || work(&mut Vec::new()));
        }
        work(scratch);
    });
    let ending = lock().1.take();
    ending.map_or(Ok(()), |(_, outcome)| outcome)
}
