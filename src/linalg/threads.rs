//! Shares a pass over a large matrix among threads. Each entry of the result comes from one thread, by the same
//! operations, so it does not depend on their number.

use std::sync::{Mutex, PoisonError};

/// A thread repays its start with this many multiplications.
const LEAST_WORK: usize = 1 << 20;
/// Parts begin at multiples of this, as the kernels' blocks do.
const GRAIN: usize = 8;

/// Calls `job` on parts of `out`, with the place at which each begins. An entry takes this much `work`.
pub fn in_parts(threads: usize, work: usize, out: &mut [f64], job: impl Fn(usize, &mut [f64]) + Sync) {
    let threads = threads.min(work * out.len() / LEAST_WORK);
    if threads <= 1 {
        return job(0, out);
    }
    let length = out.len().div_ceil(threads).next_multiple_of(GRAIN);
    let parts = Mutex::new(out.chunks_mut(length).enumerate());
    let next = || parts.lock().unwrap_or_else(PoisonError::into_inner).next();
    let serve = || std::iter::from_fn(next).for_each(|(k, part)| job(k * length, part));
    std::thread::scope(|scope| {
        // The others take the part of a thread that cannot be started.
        (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, serve));
        serve();
    });
}

#[test]
fn every_entry_is_served_once_at_its_own_place() {
    for threads in [1, 2, 7] {
        let mut out = vec![0.0; 101];
        in_parts(threads, LEAST_WORK, &mut out, |start, part| {
            part.iter_mut().zip(start..).for_each(|(entry, place)| *entry += place as f64);
        });
        assert!(out.iter().enumerate().all(|(place, &entry)| entry == place as f64), "{threads}");
    }
}
