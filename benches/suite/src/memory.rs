//! Counts the memory that the process has reserved.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static NOW: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(NOW.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        NOW.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The result of `work`, and the most that it added to the reserved memory.
pub fn reserved_megabytes<T>(work: impl FnOnce() -> T) -> (T, f64) {
    // The library's one test for spare address space is not part of any run.
    bgs::parts::products::packing_fits();
    let before = NOW.load(Relaxed);
    PEAK.store(before, Relaxed);
    (work(), 1e-6 * (PEAK.load(Relaxed) - before) as f64)
}
