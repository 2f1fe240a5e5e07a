//! Ends a long computation early: when its time is up, or at the caller's wish.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A computation is left to finish for this long, so that a run of quick steps pauses only between them, and
/// resumes exactly.
const GRACE: Duration = Duration::from_millis(250);

/// Asks a solver to stop, from any thread or from a signal handler. See [`crate::Solver::interrupter`].
#[derive(Clone, Debug, Default)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    /// Ends the run with [`crate::Status::Stopped`] within about a second of the solver's own work, or after the
    /// evaluations that are under way. The next start or resumption withdraws the request.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn lower(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

/// Watches over one computation.
pub struct Watch {
    interrupter: Option<Interrupter>,
    began: Instant,
    /// The seconds that were left when it began.
    allowed: f64,
}

impl Watch {
    pub fn new(interrupter: &Interrupter, allowed: f64) -> Self {
        Self { interrupter: Some(interrupter.clone()), began: Instant::now(), allowed }
    }

    pub fn endless() -> Self {
        Self { interrupter: None, began: Instant::now(), allowed: f64::INFINITY }
    }

    /// Once this is true, it stays so.
    pub fn has_expired(&self) -> bool {
        let is_wanted = self.interrupter.as_ref().is_some_and(Interrupter::is_raised);
        (is_wanted || self.allowed.is_finite()) && {
            let elapsed = self.began.elapsed();
            elapsed > GRACE && (is_wanted || elapsed.as_secs_f64() > self.allowed)
        }
    }
}
