//! Runs trials on several threads. A panic ends only its own trial.

use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

thread_local! {
    /// The place and the message of this thread's latest panic.
    static PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// Each seed in order, with what its `trial` returned or else how it panicked.
pub fn each<T: Send>(
    seeds: Range<u64>,
    threads: usize,
    trial: impl Fn(u64) -> T + Sync,
) -> Vec<(u64, Result<T, String>)> {
    let (seeds, usual_hook) = (Mutex::new(seeds), panic::take_hook());
    panic::set_hook(Box::new(|info| PANIC.set(info.to_string().replace('\n', " "))));
    let next = || seeds.lock().ok()?.next();
    let guarded = |seed| (seed, panic::catch_unwind(AssertUnwindSafe(|| trial(seed))).map_err(|_| PANIC.take()));
    let mut all: Vec<_> = std::thread::scope(|scope| {
        let work = || std::iter::from_fn(next).map(guarded).collect::<Vec<_>>();
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("panics are caught")).collect()
    });
    panic::set_hook(usual_hook);
    all.sort_by_key(|(seed, _)| *seed);
    all
}

#[test]
fn a_panic_is_the_result_of_its_own_trial() {
    let results = each(0..4, 2, |seed| [7, 8, 9][seed as usize]);
    assert_eq!(results[..3], [(0, Ok(7)), (1, Ok(8)), (2, Ok(9))]);
    assert!(results[3].1.as_ref().is_err_and(|message| message.contains("out of bounds")));
}
