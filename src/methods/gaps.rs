//! The gaps of an inexact oracle, component by component. In a long sum some component is nearly always loose, although
//! each is mostly exact.

use crate::error::Result;
use crate::linalg::storage::filled;

/// A component's least gap is forgotten after this many larger ones in a row.
const MEMORY: u64 = 10;

#[derive(Debug)]
pub struct Gaps {
    /// Each component's least recent gap, and the replies since then.
    least: Vec<f64>,
    ages: Vec<u64>,
    /// Each component's least upper estimate at the latest point.
    uppers: Vec<f64>,
}

crate::records::persist!(Gaps: least, ages, uppers);

impl Gaps {
    pub fn new(components: usize) -> Result<Self> {
        let unknown = || filled(components, f64::INFINITY);
        Ok(Self { least: unknown()?, ages: filled(components, 0)?, uppers: unknown()? })
    }

    /// Notes a component's `level` and `upper` estimate. Returns by how much an earlier estimate was lower, if the point
    /// is a `repeat` of the one before.
    pub fn observe(&mut self, component: usize, (level, upper): (f64, f64), is_repeat: bool) -> f64 {
        let (least, age) = (&mut self.least[component], &mut self.ages[component]);
        (*least, *age) =
            if upper - level <= *least || *age >= MEMORY { (upper - level, 0) } else { (*least, *age + 1) };
        let kept = &mut self.uppers[component];
        *kept = if is_repeat { upper.min(kept.max(level)) } else { upper };
        upper - *kept
    }

    /// The gap that the whole sum is bound to have.
    pub fn lasting(&self) -> f64 {
        self.least.iter().filter(|gap| gap.is_finite()).sum()
    }
}
