//! The solver handle: its life, its message, and the lock that refuses nested and concurrent calls.

use super::barrier;
use super::callbacks::Callbacks;
use super::codes::{BGS_ERROR_BUSY, BGS_ERROR_NULL_POINTER, BGS_OK, bgs_status};
use super::types::bgs_solver;
use crate::error::{Error, ErrorKind, Result};
use crate::solver::Solver;
use libc::{c_char, size_t};
use std::cell::{Cell, UnsafeCell};
use std::ffi::CString;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a `bgs_solver` pointer points to.
pub(super) struct Handle {
    busy: AtomicBool,
    /// Only the call that has set `busy` may touch this.
    contents: UnsafeCell<Contents>,
    message: Mutex<CString>,
    interrupter: crate::Interrupter,
}

pub(super) struct Contents {
    pub solver: Solver,
    pub callbacks: Callbacks,
}

/// The longest message about a null handle, with its NUL.
const ORPHAN_MESSAGE: usize = 128;

thread_local! {
    /// During a progress callback on this thread: its handle, and the solver that it may read.
    static LENT: Cell<(*const bgs_solver, *const Solver)> = const { Cell::new((ptr::null(), ptr::null())) };
    /// Why this thread's latest call without a solver failed.
    static ORPHAN: Cell<[u8; ORPHAN_MESSAGE]> = const { Cell::new([0; ORPHAN_MESSAGE]) };
}

fn set_orphan_message(text: &str) {
    let mut bytes = [0; ORPHAN_MESSAGE];
    bytes[..ORPHAN_MESSAGE - 1].iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
    ORPHAN.set(bytes);
}

/// The status of a call that has no solver to hold its message.
pub(super) fn without_solver(outcome: Result<()>) -> bgs_status {
    outcome
        .inspect_err(|error| set_orphan_message(error.message()))
        .map_or_else(|error| error.kind() as bgs_status, |()| BGS_OK)
}

impl Handle {
    /// The pointer that the host knows.
    pub(super) fn as_ptr(&self) -> *const bgs_solver {
        ptr::from_ref(self).cast()
    }

    pub(super) fn say(&self, text: &str) {
        if let Ok(mut message) = self.message.lock() {
            *message = CString::new(text.replace('\0', " ")).unwrap_or_default();
        }
    }

    fn report(&self, outcome: Result<bgs_status>) -> bgs_status {
        outcome.unwrap_or_else(|error: Error| {
            self.say(error.message());
            error.kind() as bgs_status
        })
    }
}

/// Runs `work` with sole use of the handle's contents.
pub(super) unsafe fn enter(
    handle: *const bgs_solver,
    work: impl FnOnce(&Handle, &mut Contents) -> Result<bgs_status>,
) -> bgs_status {
    let Some(handle) = (unsafe { handle.cast::<Handle>().as_ref() }) else {
        set_orphan_message("the argument \"solver\" is NULL");
        return BGS_ERROR_NULL_POINTER;
    };
    if handle.busy.swap(true, Ordering::Acquire) {
        return BGS_ERROR_BUSY;
    }
    // SAFETY: this call has set `busy`.
    let contents = unsafe { &mut *handle.contents.get() };
    let outcome = barrier::inside(|| work(handle, contents));
    if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Internal) {
        contents.solver.discard_run();
    }
    let status = handle.report(outcome);
    handle.busy.store(false, Ordering::Release);
    status
}

/// [`enter`], for work that only succeeds or fails.
pub(super) unsafe fn change(handle: *mut bgs_solver, work: impl FnOnce(&mut Contents) -> Result<()>) -> bgs_status {
    unsafe { enter(handle, |_, contents| work(contents).map(|()| BGS_OK)) }
}

/// Runs `work` on the solver for reading, which a progress callback may do as well.
pub(super) unsafe fn inspect(
    handle: *const bgs_solver,
    work: impl FnOnce(&Handle, &Solver) -> Result<bgs_status>,
) -> bgs_status {
    match LENT.get() {
        // SAFETY: `lend` keeps both alive and the solver unchanged for as long as they are in `LENT`.
        (lent, solver) if lent == handle && !lent.is_null() => unsafe {
            let handle = &*handle.cast::<Handle>();
            handle.report(barrier::inside(|| work(handle, &*solver)))
        },
        _ => unsafe { enter(handle, |handle, contents| work(handle, &contents.solver)) },
    }
}

/// [`inspect`], for work that only succeeds or fails.
pub(super) unsafe fn read(handle: *const bgs_solver, work: impl FnOnce(&Solver) -> Result<()>) -> bgs_status {
    unsafe { inspect(handle, |_, solver| work(solver).map(|()| BGS_OK)) }
}

/// Lets `callback` read `solver` through its busy `handle`.
pub(super) fn lend<T>(handle: &Handle, solver: &Solver, callback: impl FnOnce() -> T) -> T {
    let outer = LENT.replace((handle.as_ptr(), solver));
    let result = barrier::outside(callback);
    LENT.set(outer);
    result
}

/// A solver for n variables with default options, to be freed with bgs_destroy.
/// NULL if n is 0 or too large to allocate; bgs_last_message(NULL) then says which.
#[unsafe(no_mangle)]
pub extern "C" fn bgs_create(n: size_t) -> *mut bgs_solver {
    let created = barrier::inside(|| {
        let solver = Solver::new(n)?;
        let interrupter = solver.interrupter();
        let contents = UnsafeCell::new(Contents { solver, callbacks: Callbacks::default() });
        Ok(Box::into_raw(Box::new(Handle {
            busy: AtomicBool::new(false),
            contents,
            message: Mutex::default(),
            interrupter,
        }))
        .cast())
    });
    created.inspect_err(|error| set_orphan_message(error.message())).unwrap_or(ptr::null_mut())
}

/// Frees a solver. NULL is fine. From one of the solver's own callbacks it does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_destroy(solver: *mut bgs_solver) {
    if unsafe { solver.cast::<Handle>().as_ref() }.is_some_and(|handle| !handle.busy.swap(true, Ordering::Acquire)) {
        drop(unsafe { Box::from_raw(solver.cast::<Handle>()) });
    }
}

/// Asks the run to end with BGS_STOPPED: within about a second of the solver's own work, even in the middle of a
/// step, or after the evaluations that are under way. It may be called from any thread and from a signal handler,
/// while another call is in progress. The next start or resumption withdraws the request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_interrupt(solver: *mut bgs_solver) -> bgs_status {
    let Some(handle) = (unsafe { solver.cast::<Handle>().as_ref() }) else { return BGS_ERROR_NULL_POINTER };
    handle.interrupter.interrupt();
    BGS_OK
}

/// The cause of the solver's latest error, or how its latest run ended; empty before either. Never NULL.
/// The string belongs to the solver and lasts until the next call on it.
/// With NULL: why this thread's latest call without a solver, such as bgs_create, failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_last_message(solver: *const bgs_solver) -> *const c_char {
    match unsafe { solver.cast::<Handle>().as_ref() } {
        Some(handle) => handle.message.lock().map_or(c"".as_ptr(), |message| message.as_ptr()),
        None => ORPHAN.with(|message| message.as_ptr().cast_const().cast()),
    }
}
