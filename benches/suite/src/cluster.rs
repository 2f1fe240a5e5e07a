//! Runs a sum on simulated workers whose subproblems take heavy-tailed times.

use bgs::{Gradient, Reply, Solver, Status, Task};
use bgs_problems::Random;
use bgs_problems::sums::Sum;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Times follow Pareto's law from 1, with this index, up to this longest time.
const TAIL: f64 = 1.2;
const LONGEST: f64 = 1000.0;

pub fn answer(sum: &Sum, task: Task, reply: &mut Reply) -> bgs::Result<()> {
    let mut g = vec![0.0; sum.n];
    reply.add_cut(sum.components[task.component](task.x, &mut g), Gradient::Dense(&g), &[])
}

/// In thousandths of the shortest time.
fn duration(random: &mut Random) -> u64 {
    (1e3 * (1.0 - random.uniform()).powf(-1.0 / TAIL).min(LONGEST)) as u64
}

/// Finishes a run in rounds, each task going to the first free worker. Returns the time and the number of tasks.
pub fn in_rounds(solver: &mut Solver, sum: &Sum, workers: usize, seed: u64) -> bgs::Result<[f64; 2]> {
    let (mut random, mut now, mut count) = (Random::new(seed), 0, 0);
    while let (tasks, replies) = solver.ask()?
        && !tasks.is_empty()
    {
        let mut free = BinaryHeap::from(vec![Reverse(now); workers]);
        for (task, reply) in tasks.iter().zip(replies) {
            answer(sum, task, reply)?;
            let end = free.pop().map_or(now, |Reverse(time)| time) + duration(&mut random);
            free.push(Reverse(end));
            (now, count) = (now.max(end), count + 1);
        }
        solver.tell()?;
    }
    Ok([1e-3 * now as f64, f64::from(count)])
}

/// The same task by task.
pub fn by_tickets(solver: &mut Solver, sum: &Sum, workers: usize, seed: u64) -> bgs::Result<[f64; 2]> {
    let (mut random, mut busy, mut now, mut count) = (Random::new(seed), BinaryHeap::new(), 0, 0);
    loop {
        while busy.len() < workers
            && let Some(ticket) = solver.take_task()?
        {
            busy.push(Reverse((now + duration(&mut random), ticket)));
            count += 1;
        }
        if solver.status()? != Status::Running {
            return Ok([1e-3 * now as f64, f64::from(count)]);
        }
        let Reverse((end, ticket)) = busy.pop().expect("a run that goes on has work out");
        let (task, mut g) = (solver.task(ticket)?.0, vec![0.0; sum.n]);
        let f = sum.components[task.component](task.x, &mut g);
        solver.reply_to(ticket)?.add_cut(f, Gradient::Dense(&g), &[])?;
        solver.finish_task(ticket)?;
        now = end;
    }
}
