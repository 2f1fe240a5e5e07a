//! The region over which a claim of convergence is proven.
//!
//! The aggregate cut gives f(z) ≥ f(x) − ẽ − ‖p‖·‖B⁻¹(z − x)‖ for every feasible z. The horizon is a radius
//! in that norm, taken from the run itself: the distance back to the latest centre whose f was
//! far above the tolerance. That distance is measured in today's metric, so it grows as the metric
//! collapses, and a collapsed metric earns no claim.

use crate::error::Result;
use crate::parts::kernels::{axpy, dot, largest, norm, scale_rows};
use crate::parts::metric::Metric;
use crate::parts::storage::filled;

/// The horizon reaches back to a centre whose f was this many tolerances higher.
const LOOK_BACK: f64 = 50.0;
/// A slope has eased once it has fallen to this share of its first value, or changed sign.
const EASED: f64 = 0.1;

/// An earlier centre.
#[derive(Debug)]
struct Anchor {
    point: Vec<f64>,
    /// B⁻¹(x − point), kept up to date for a dense metric.
    co_image: Vec<f64>,
}

#[derive(Debug)]
pub struct Horizon {
    near: Anchor,
    near_value: f64,
    far: Anchor,
    /// Each variable's first partial derivative, or 0 once it has eased.
    unexplored: Vec<f64>,
    all_eased: bool,
}

crate::persist::persist!(Anchor: point, co_image);
crate::persist::persist!(Horizon: near, near_value, far, unexplored, all_eased);

impl Horizon {
    pub fn new(n: usize, dense: bool) -> Result<Self> {
        let anchor = || Ok(Anchor { point: filled(n, 0.0)?, co_image: filled(if dense { n } else { 0 }, 0.0)? });
        Ok(Self {
            near: anchor()?,
            near_value: f64::NAN,
            far: anchor()?,
            unexplored: filled(n, 0.0)?,
            all_eased: false,
        })
    }

    /// Whether [`Self::open`] has been called.
    pub fn is_open(&self) -> bool {
        !self.near_value.is_nan()
    }

    /// Until the run has a history, the horizon is its first trial point.
    pub fn open(&mut self, (centre, value): (&[f64], f64), trial: &[f64], co_step: &[f64]) {
        self.near.point.copy_from_slice(centre);
        self.near_value = value;
        self.far.point.copy_from_slice(trial);
        self.far.co_image.iter_mut().zip(co_step).for_each(|(z, s)| *z = -s);
    }

    /// Follows a serious step.
    pub fn advance(&mut self, (centre, value): (&[f64], f64), co_step: &[f64], tolerance: f64) {
        for anchor in [&mut self.near, &mut self.far] {
            axpy(1.0, co_step, &mut anchor.co_image);
        }
        if self.near_value - value > LOOK_BACK * tolerance {
            std::mem::swap(&mut self.near, &mut self.far);
            self.near.point.copy_from_slice(centre);
            self.near.co_image.fill(0.0);
            self.near_value = value;
        }
    }

    /// Follows B ← B(I − shrink · wwᵀ).
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        for anchor in [&mut self.near, &mut self.far] {
            axpy(shrink / (1.0 - shrink) * dot(w, &anchor.co_image), w, &mut anchor.co_image);
        }
    }

    /// Follows B ← B · diag(factors). Leaves the reciprocals in `factors`.
    pub fn rescale(&mut self, factors: &mut [f64]) {
        if !self.far.co_image.is_empty() {
            factors.iter_mut().for_each(|factor| *factor = factor.recip());
            scale_rows(&mut self.near.co_image, factors);
            scale_rows(&mut self.far.co_image, factors);
        }
    }

    /// Follows a change to the diagonal metric `scales`.
    pub fn adopt_scales(&mut self, centre: &[f64], scales: &[f64]) {
        for Anchor { point, co_image } in [&mut self.near, &mut self.far] {
            co_image.iter_mut().enumerate().for_each(|(i, z)| *z = (centre[i] - point[i]) / scales[i]);
        }
    }

    /// The earlier point that sets the radius.
    pub fn far_point(&self) -> &[f64] {
        &self.far.point
    }

    /// The radius, in the metric.
    pub fn radius(&self, centre: &[f64], metric: &Metric, spare: &mut [f64]) -> f64 {
        if !metric.is_dense() {
            spare.iter_mut().enumerate().for_each(|(i, z)| *z = (centre[i] - self.far.point[i]) / metric.diagonal()[i]);
        }
        norm(if metric.is_dense() { &self.far.co_image } else { spare })
    }

    pub fn set_first_gradient(&mut self, gradient: &[f64]) {
        let noise = 16.0 * f64::EPSILON * largest(gradient);
        self.unexplored.iter_mut().zip(gradient).for_each(|(first, &g)| *first = if g.abs() > noise { g } else { 0.0 });
    }

    pub fn wants_gradients(&self) -> bool {
        !self.all_eased
    }

    /// Notes which partial derivatives have eased.
    pub fn observe(&mut self, gradient: &[f64]) {
        self.all_eased = true;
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
