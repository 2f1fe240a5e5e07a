//! Oracles on demand, and tasks that go out one by one.

use crate::cluster::{answer, by_tickets, in_rounds};
use crate::support::*;
use bgs::{ErrorKind, Gradient, Reply, Solver, Status, Task};
use bgs_problems::Random;
use bgs_problems::sums::Sum;

fn started(sum: &Sum, options: &str) -> Solver {
    let mut solver = solver(sum.n, options);
    solver.set_components(sum.components.len(), None).unwrap().start(&vec![0.0; sum.n]).unwrap();
    solver
}

#[track_caller]
fn assert_solves(solver: &Solver, sum: &Sum) {
    let mut reference = started(sum, "tolerance=1e-9");
    in_rounds(&mut reference, sum, 1, 1).unwrap();
    let ((x, f), optimum) = (solver.best().unwrap(), reference.best().unwrap().1);
    assert!(
        solver.status().unwrap() == Status::Converged && f - optimum < 1e-5 * optimum.abs(),
        "{}: {f} against {optimum}",
        solver.message().unwrap()
    );
    assert!(
        (sum.total(x, &mut vec![0.0; sum.n]) - f).abs() < 1e-9 * f.abs(),
        "the best point was not evaluated in full"
    );
    assert!(solver.centre().unwrap().1.is_finite());
}

fn sums() -> impl Iterator<Item = Sum> {
    (1..=4).flat_map(|seed| [Sum::shortages(100, 8, seed), Sum::scenarios(30, 12, seed), Sum::facilities(20, 25, seed)])
}

#[test]
fn incremental_evaluation_reaches_the_optimum_and_saves_solves_on_a_large_sum() {
    let solves = |sum: &Sum, options: &str| {
        let mut solver = started(sum, options);
        let solves = in_rounds(&mut solver, sum, 1, 1).unwrap()[1];
        assert_solves(&solver, sum);
        solves
    };
    sums().for_each(|sum| _ = solves(&sum, "evaluation=incremental"));
    let large = Sum::shortages(500, 12, 5);
    let (some, all) = (solves(&large, "evaluation=incremental"), solves(&large, ""));
    assert!(some < 0.9 * all, "{some} against {all}");
}

/// The oracle stops at the cutoff, or else leaves the whole gap that it is allowed.
#[test]
fn an_oracle_may_do_the_least_that_its_task_allows() {
    let cut_short = std::sync::atomic::AtomicBool::new(false);
    for sum in sums().chain([Sum::shortages(1, 3, 1)]) {
        let lazy = |task: Task, reply: &mut Reply| {
            let mut g = vec![0.0; sum.n];
            let f = sum.components[task.component](task.x, &mut g);
            if f > reply.cutoff() {
                cut_short.store(true, std::sync::atomic::Ordering::Relaxed);
                return reply.add_cut(0.5 * (f + reply.cutoff()), Gradient::Dense(&g), &[]);
            }
            reply.set_value(f);
            reply.add_cut(f - reply.gap(), Gradient::Dense(&g), &[])
        };
        let mut solver = started(&sum, "");
        solver.run_with(&lazy, go_on).unwrap();
        assert_solves(&solver, &sum);
    }
    assert!(cut_short.into_inner());
}

#[test]
fn tickets_reach_the_optimum_sooner_on_a_simulated_clock() {
    let mut times = [0.0; 2];
    for (sum, options) in sums().zip(["", "master=sparse", "batch_size=2", "max_groups=5", ""].iter().cycle()) {
        let mut solver = started(&sum, options);
        times[0] += in_rounds(&mut started(&sum, options), &sum, 64, 1).unwrap()[0];
        times[1] += by_tickets(&mut solver, &sum, 64, 1).unwrap()[0];
        assert_solves(&solver, &sum);
    }
    assert!(times[1] < 0.7 * times[0], "{times:?}");
}

/// Answers come in random order, some are lost, f has a domain, and the run is restored now and then.
#[test]
fn lost_tasks_domains_and_checkpoints_do_not_derail_tickets() {
    for seed in 0..12 {
        let (sum, mut random, mut out) = (Sum::scenarios(24, 4, seed), Random::new(seed), Vec::new());
        let (mut solver, mut reference) = (started(&sum, ""), solver(4, ""));
        while solver.status().unwrap() == Status::Running {
            while out.len() < 40
                && let Some(ticket) = solver.take_task().unwrap()
            {
                out.push(ticket);
            }
            if out.is_empty() {
                break;
            }
            let ticket = out.swap_remove(random.below(out.len()));
            let task = solver.task(ticket).unwrap().0;
            let (x, k, mut g) = (task.x.to_vec(), task.component, [0.0; 4]);
            match random.below(400) {
                0 => {
                    solver.restore(&solver.save().unwrap()).unwrap();
                    out.clear();
                    continue;
                }
                1..30 => {
                    solver.release_task(ticket).unwrap();
                    continue;
                }
                _ if k < 4 && x[k] > 0.1 + 1e-9 => solver.reply_to(ticket).unwrap().add_feasibility_cut(
                    x[k] - 0.1,
                    Gradient::Sparse(&[k], &[1.0]),
                    &[],
                ),
                _ => solver.reply_to(ticket).unwrap().add_cut(sum.components[k](&x, &mut g), Gradient::Dense(&g), &[]),
            }
            .unwrap();
            solver.finish_task(ticket).unwrap();
        }
        reference.set_bounds(None, Some(&[0.1; 4])).unwrap().minimize(&mut [0.0; 4], |x, g| sum.total(x, g)).unwrap();
        let error = solver.best().unwrap().1 / reference.best().unwrap().1 - 1.0;
        assert!(
            solver.status().unwrap() == Status::Converged && error.abs() < 1e-5,
            "seed {seed}: {error}, {}",
            solver.message().unwrap()
        );
    }
}

/// The replies are loose for the first rounds, or up to the samples that end the run. Later steps come with late points.
#[test]
fn a_gap_that_the_oracle_has_closed_is_forgotten_when_answers_are_late() {
    (2..=5).for_each(solve_after_loose_rounds);
}

fn solve_after_loose_rounds(rounds: usize) {
    let sum = Sum::scenarios(30, 4, 1);
    let (mut solver, mut held) = (started(&sum, ""), std::collections::VecDeque::new());
    let answer = |solver: &mut Solver, ticket: usize| {
        let (task, mut g) = (solver.task(ticket).unwrap().0, [0.0; 4]);
        let f = sum.components[task.component](task.x, &mut g);
        let reply = solver.reply_to(ticket).unwrap();
        reply.set_value(if ticket <= rounds * 30 { f + 1.0 } else { f });
        reply.add_cut(f, Gradient::Dense(&g), &[]).unwrap();
        solver.finish_task(ticket).unwrap();
    };
    while solver.status().unwrap() == Status::Running {
        match solver.take_task().unwrap() {
            Some(ticket) if ticket > rounds * 30 && solver.task(ticket).unwrap().0.component == 0 => {
                held.drain(..).for_each(|late| answer(&mut solver, late));
                held.push_back(ticket);
            }
            Some(ticket) => answer(&mut solver, ticket),
            None => held.drain(..).for_each(|late| answer(&mut solver, late)),
        }
    }
    assert_solves(&solver, &sum);
    assert!(!solver.message().unwrap().contains("oracle's gap"));
}

#[test]
fn unknown_answered_and_blank_tasks_are_refused_and_nothing_is_lost() {
    let sum = Sum::scenarios(3, 2, 1);
    let mut solver = started(&sum, "");
    let ticket = solver.take_task().unwrap().unwrap();
    assert!(solver.finish_task(ticket + 1).unwrap_err().message().contains("never handed out"));
    assert_eq!(solver.finish_task(ticket).unwrap_err().kind(), ErrorKind::BadOracle);
    assert_eq!(solver.ask().unwrap_err().kind(), ErrorKind::OutOfOrder);
    solver.release_task(ticket).unwrap();
    assert!(solver.finish_task(ticket).unwrap_err().message().contains("answered or released"));
    solver.resume().unwrap();
    solver.run_with(&|task: Task, reply: &mut Reply| answer(&sum, task, reply), go_on).unwrap();
    assert_solves(&solver, &sum);
}
