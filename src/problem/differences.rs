//! Where finite differences take their values. No probe leaves the bounds.

use crate::error::Result;
use crate::linalg::storage::reserved;
use crate::options::Options;
use crate::problem::region::Region;

/// Central differences could afford the cube root of the noise, but a wide one straddles kinks more often.
const CENTRAL_WIDENING: f64 = 8.0;

/// The probes around one point, in order: one or two for each variable that is free to move.
#[derive(Debug)]
pub struct Differences {
    free: Vec<usize>,
    central: bool,
    absolute_step: f64,
    relative_step: f64,
}

impl Differences {
    /// No probes at all if the oracle gives gradients.
    pub fn new(options: &Options, region: &Region) -> Result<Self> {
        let count = if options.uses_differences() { region.n } else { 0 };
        let mut free = reserved(count)?;
        free.extend((0..count).filter(|&i| region.interval(i).0 < region.interval(i).1));
        let central = options.gradients == "central";
        let relative_step = options.value_error.max(f64::EPSILON).sqrt() * if central { CENTRAL_WIDENING } else { 1.0 };
        Ok(Self { free, central, absolute_step: options.difference_step, relative_step })
    }

    pub fn probes(&self) -> usize {
        self.free.len() * (1 + usize::from(self.central))
    }

    /// The two values of variable `i` whose difference quotient is taken at `x`.
    fn ends(&self, region: &Region, i: usize, x: f64) -> (f64, f64) {
        let wanted = if self.absolute_step > 0.0 { self.absolute_step } else { self.relative_step * x.abs().max(1.0) };
        let (step, (low, high)) = (wanted.max(2.0 * f64::EPSILON * x.abs()), region.interval(i));
        let (down, up) = ((x - step).max(low).max(f64::MIN), (x + step).min(high).min(f64::MAX));
        match self.central {
            true => (down, up),
            false if up == x + step || up - x >= x - down => (x, up),
            false => (x, down),
        }
    }

    /// Probe number `probe` around `x`.
    pub fn probe(&self, region: &Region, x: &[f64], probe: usize) -> Probe {
        let variable = self.free[probe >> usize::from(self.central)];
        let (from, to) = self.ends(region, variable, x[variable]);
        let opens = self.central && probe.is_multiple_of(2);
        Probe { variable, position: if opens { from } else { to }, width: to - from, opens, central: self.central }
    }
}

/// One evaluation for a difference quotient.
#[derive(Clone, Copy)]
pub struct Probe {
    pub variable: usize,
    /// The value that the variable takes.
    pub position: f64,
    width: f64,
    /// This is the first of two probes.
    opens: bool,
    central: bool,
}

impl Probe {
    /// Works the `value` at this probe into a gradient's `entry`, where `base` is the value at the point itself.
    pub fn apply(&self, base: f64, value: f64, entry: &mut f64) {
        *entry = if self.opens { value } else { (value - if self.central { *entry } else { base }) / self.width };
    }
}
