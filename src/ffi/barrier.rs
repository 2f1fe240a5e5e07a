//! The border between the host and the library: no panic, message or floating-point state crosses it.

use super::floating_point::Environment;
use crate::error::{Error, ErrorKind, Result};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// The host's floating-point environment while this thread is inside the library.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs `work` inside the library. A panic becomes an error, and prints nothing.
pub(super) fn inside<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    let outer = HOST.replace(Some(Environment::DEFAULT.install()));
    if !std::thread::panicking() {
        // A Rust host that shares our runtime keeps its own hook for its own panics.
        HOOK.call_once(|| {
            let hosts = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if HOST.get().is_none() {
                    hosts(info)
                }
            }));
        });
    }
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| apart(work)));
    HOST.replace(outer).map(Environment::install);
    outcome.unwrap_or_else(|cause| {
        let text = cause.downcast_ref::<&str>().copied().or(cause.downcast_ref::<String>().map(String::as_str));
        Err(Error::new(ErrorKind::Internal, format!("internal error: {}", text.unwrap_or("a panic"))))
    })
}

/// Runs a callback in the host's environment, and keeps whatever the callback does to that environment.
pub(super) fn outside<T>(callback: impl FnOnce() -> T) -> T {
    let Some(host) = HOST.take() else { return callback() };
    host.install();
    let result = apart(callback);
    HOST.set(Some(Environment::DEFAULT.install()));
    result
}

/// Whether this thread is inside the library. Worker threads begin outside.
pub(super) fn is_inside() -> bool {
    HOST.get().is_some()
}

/// Keeps the compiler from moving the arithmetic of `work` across a change of environment.
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    std::hint::black_box(std::hint::black_box(work)())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Panics inside the barrier. `a_panic_prints_nothing` runs it in a process of its own.
    #[test]
    fn a_panic_becomes_an_error() {
        let error = inside::<()>(|| panic!("index {} is amiss", 7)).unwrap_err();
        assert_eq!((error.kind(), error.message()), (ErrorKind::Internal, "internal error: index 7 is amiss"));
        assert!(!is_inside());
    }

    #[test]
    fn a_panic_prints_nothing() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.args(["a_panic_becomes_an_error", "--nocapture"]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    }
}
