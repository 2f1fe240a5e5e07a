//! An iteration allocates nothing, and memory follows the limit.

use crate::support::*;
use bgs::{ErrorKind, Gradient};
use bgs_problems::Random;
use bgs_problems::constrained::Case;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// The largest request of this thread, and the sum of them all.
    static REQUESTED: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

struct Watcher;

#[global_allocator]
static WATCHER: Watcher = Watcher;

unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (largest, total) = REQUESTED.get();
        REQUESTED.set((largest.max(layout.size()), total.saturating_add(layout.size())));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub fn largest_during<T>(work: impl FnOnce() -> T) -> (T, usize) {
    REQUESTED.set((0, 0));
    (work(), REQUESTED.get().0)
}

/// The linear program of the checks does, which look at a run once its steps promise next to nothing.
#[test]
fn iterations_allocate_nothing() {
    let runs = [
        (false, "method=paper"),
        (false, ""),
        (false, "max_cuts=8"),
        (true, "batch_size=4"),
        (true, "metric=diagonal"),
        (true, "metric=limited"),
    ];
    for (held, options) in runs {
        let case = Case::new(problem("lasso:150"), held, 5 * usize::from(held), &mut Random::new(1));
        let (mut solver, mut g) =
            (constrained(&case, &format!("{options} tolerance=1e-10 max_evaluations=600")), [0.0; 150]);
        solver.start(&case.problem.start).unwrap();
        // faer sets up its packing space, once for each thread, at the first large product.
        let mut warm_up = bgs::parts::storage::Rows::new(256, 256).unwrap();
        warm_up.set_len(256);
        bgs::parts::products::gram(&vec![0.0; 256 * 256], 256, &mut warm_up);
        for round in 0.. {
            let ((tasks, replies), mut largest) = largest_during(|| solver.ask().unwrap());
            if tasks.is_empty() {
                assert!(round > 30, "{options}");
                break;
            }
            for (task, reply) in tasks.iter().zip(replies) {
                let f = case.problem.evaluate(task.x, &mut g);
                // A reply's buffers grow when it is first used.
                reply.add_cut(f, Gradient::Dense(&g), &[]).unwrap();
            }
            largest += largest_during(|| solver.tell().unwrap()).1;
            let is_checked = solver.predicted_decrease().unwrap() < 1e-8 * case.problem.optimum.abs();
            assert!(largest == 0 || is_checked, "round {round} with {options}");
        }
    }
}

#[test]
fn a_run_reserves_no_more_than_its_memory_limit() {
    for (n, limit) in [(300, 1), (300, 8), (5000, 3), (50_000, 40)] {
        let (mut solver, start) = (solver(n, &format!("memory_limit={limit}")), vec![0.0; n]);
        largest_during(|| solver.start(&start).unwrap());
        // The largest request only asks whether the whole run would fit, and is given back at once.
        let held = REQUESTED.get().1 - REQUESTED.get().0;
        assert!(held <= limit * 1_000_000, "n = {n} took {held} bytes");
    }
    let error = solver(50_000, "memory_limit=2").start(&[0.0; 50_000]).unwrap_err();
    assert!(error.kind() == ErrorKind::OutOfMemory && error.message().contains("memory_limit is 2 MB"), "{error}");
}
