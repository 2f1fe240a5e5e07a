//! The region over which a claim of convergence is proven.
//!
//! The aggregate cut gives f(z) ≥ f(x) − ẽ − ‖p‖·‖B⁻¹(z − x)‖ for every feasible z. The horizon is a radius
//! in that norm, taken from the run itself: the distance back to the latest centre whose f was
//! far above the tolerance. That distance is measured in today's metric, so it grows as the metric
//! collapses, and a collapsed metric earns no claim.

use crate::error::Result;
use crate::linalg::kernels::axpy;
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::master::{Master, Units};
use crate::metric::Journey;

/// The horizon reaches back to a centre whose f was this many tolerances higher.
const LOOK_BACK: f64 = 50.0;
/// A slope has eased once it has fallen to this share of its first value, or changed sign.
const EASED: f64 = 0.1;

#[derive(Debug)]
pub struct Horizon {
    /// Two earlier centres, the anchors. The far one sets the radius, and the near one takes its place in time.
    near: Vec<f64>,
    near_value: f64,
    far: Vec<f64>,
    /// Each variable's first partial derivative, or 0 once it has eased.
    unexplored: Vec<f64>,
    all_eased: bool,
}

crate::records::persist!(Horizon: near, near_value, far, unexplored, all_eased);

impl Horizon {
    pub fn new(n: usize) -> Result<Self> {
        let (near, far, unexplored) = (filled(n, 0.0)?, filled(n, 0.0)?, filled(n, 0.0)?);
        Ok(Self { near, near_value: f64::NAN, far, unexplored, all_eased: false })
    }

    /// Whether [`Self::open`] has been called.
    pub fn is_open(&self) -> bool {
        !self.near_value.is_nan()
    }

    /// Forgets the way so far.
    pub fn close(&mut self) {
        (self.near_value, self.all_eased) = (f64::NAN, false);
    }

    /// Until the run has a history, the horizon is its first trial point.
    pub fn open(&mut self, (centre, value): (&[f64], f64), trial: &[f64], master: &mut Master) {
        self.near.copy_from_slice(centre);
        self.near_value = value;
        self.far.copy_from_slice(trial);
        master.follow(Journey::Begins);
    }

    /// Follows a serious step to a `point` of the request.
    pub fn advance(&mut self, (centre, value): (&[f64], f64), point: usize, tolerance: f64, master: &mut Master) {
        master.follow(Journey::MovesTo(point));
        if self.near_value - value > LOOK_BACK * tolerance {
            std::mem::swap(&mut self.near, &mut self.far);
            self.near.copy_from_slice(centre);
            self.near_value = value;
            master.follow(Journey::DropsAnchor);
        }
    }

    /// Follows a `step` aside that raises f by `rise`, and leaves the way back as it was.
    pub fn shift(&mut self, step: &[f64], rise: f64) {
        [&mut self.near, &mut self.far].into_iter().for_each(|anchor| axpy(1.0, step, anchor));
        self.near_value += rise;
    }

    /// Tells a metric that has been reset where the anchors are.
    pub fn restate(&self, centre: &[f64], master: &mut Master) {
        master.follow(Journey::StandsAt { centre, anchors: [&self.near, &self.far] });
    }

    /// The earlier point that sets the radius.
    pub fn far_point(&self) -> &[f64] {
        &self.far
    }

    pub fn set_first_gradient(&mut self, gradient: &[f64], units: &Units) {
        let noise = 16.0 * f64::EPSILON * units.slope(Gradient::Dense(gradient));
        for (i, (first, &g)) in self.unexplored.iter_mut().zip(gradient).enumerate() {
            *first = if g.abs() * units.of(i) > noise { g } else { 0.0 };
        }
    }

    /// Notes which partial derivatives have eased.
    pub fn observe(&mut self, gradient: &[f64]) {
        if std::mem::replace(&mut self.all_eased, true) {
            return;
        }
        for (first, &slope) in self.unexplored.iter_mut().zip(gradient) {
            *first = if persists(*first, slope) { *first } else { 0.0 };
            self.all_eased &= *first == 0.0;
        }
    }

    /// Whether some variable has sloped the same way all along, and still does in the aggregate `residual`.
    /// However slight that slope, nothing says where it ends: the variable may merely have large units.
    pub fn hides_a_slope(&self, residual: &[f64]) -> bool {
        self.unexplored.iter().zip(residual).any(|(&first, &slope)| persists(first, slope))
    }
}

fn persists(first: f64, slope: f64) -> bool {
    (first != 0.0) & (slope * first.signum() > EASED * first.abs())
}
