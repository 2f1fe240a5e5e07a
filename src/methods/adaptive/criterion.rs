//! The stopping test: whether the aggregate cut certifies the centre.
//!
//! It gives f(z) ≥ f(x) − ẽ − ‖p‖·‖B⁻¹(z − x)‖ for every feasible z. The test asks that this allows no fall beyond the
//! tolerance within an ellipsoid, whose radius is taken from the run itself: the distance back to the latest centre
//! whose f was far above the tolerance. That distance is measured in today's metric, so it grows as the metric
//! collapses, and a collapsed metric earns no claim.

use super::{Context, State};
use crate::error::Result;
use crate::linalg::kernels::{axpy, largest};
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::master::Units;
use crate::methods::{certificate, proof};
use crate::metric::Motion;

/// The ellipsoid reaches back to a centre whose f was this many tolerances higher.
const LOOK_BACK: f64 = 50.0;
/// A slope has eased once it has fallen to this share of its first value, or changed sign.
const EASED: f64 = 0.1;
/// With primal recovery, the aggregate's entries must be below this many tolerances, in units of the first gradient.
const PRIMAL_RESIDUAL: f64 = 10.0;
/// A lower bound is sought at most this often while the steps grow by a factor e.
const PROOF_SPACING: u64 = 16;
/// A run of this many steps has levelled off if f has fallen by at most so many tolerances over its latest quarter, and
/// by so many over its latest half.
const LEVELLED: (u64, f64, f64) = (600, 0.5, 10.0);

#[derive(Debug)]
pub struct Criterion {
    /// Two earlier centres, the anchors. The far one sets the radius, and the near one takes its place in time.
    near: Vec<f64>,
    near_height: f64,
    far: Vec<f64>,
    /// Each variable's first partial derivative, or 0 once it has eased.
    first_slopes: Vec<f64>,
    all_eased: bool,
    /// The iteration from which the next lower bound may be sought.
    next_proof: u64,
    /// The step size of the latest certificate.
    step_size: f64,
    /// Space for the aggregate gradient.
    residual: Vec<f64>,
}

crate::records::persist!(Criterion: near, near_height, far, first_slopes, all_eased, next_proof, step_size);

impl Criterion {
    pub fn new(n: usize) -> Result<Self> {
        let long = || filled(n, 0.0);
        let (near, far, first_slopes, residual) = (long()?, long()?, long()?, long()?);
        Ok(Self {
            near,
            near_height: f64::NAN,
            far,
            first_slopes,
            all_eased: false,
            next_proof: 0,
            step_size: 0.0,
            residual,
        })
    }

    /// Whether the solved master, whose minimiser is `trial`, certifies the centre. It raises the lower bound on the way.
    /// If the centre `is_vouched` for, the ellipsoid is left out.
    pub fn test(&mut self, state: &mut State, context: Context, trial: &[f64], is_vouched: bool) -> bool {
        let Context { options, region, .. } = context;
        if self.near_height.is_nan() {
            // Until the run has a history, the ellipsoid reaches its first trial point.
            self.near.copy_from_slice(&state.centre);
            self.far.copy_from_slice(trial);
            self.near_height = state.height();
            state.master.follow(Motion::Begins);
        }
        self.seek_bound(state, context);
        let (tolerance, is_proven) = (state.tolerance(options), state.is_proven(options));
        if state.meets_gap(options) || state.forecast.decrease > tolerance {
            return state.meets_gap(options);
        }
        let (radius, slope) = (state.master.distance(&state.centre, &self.far), state.forecast.possible_slope());
        let fall = state.forecast.error + if slope > 0.0 { slope * radius } else { 0.0 };
        if !(is_proven || is_vouched || fall <= tolerance || has_levelled_off(state, tolerance)) {
            return false;
        }
        certificate::aggregate(state, region, (&state.centre, state.value), &mut self.residual, |_, _| {});
        // However slight a slope that has lasted since the start, nothing says where it ends.
        let hides_a_slope = self.first_slopes.iter().zip(&self.residual).any(|(&first, &slope)| persists(first, slope));
        largest(&self.residual) <= largest_residual(state, context) && (is_proven || !hides_a_slope)
    }

    /// Raises the lower bound by the aggregate cut, and now and then, once that could end the run, by all cuts.
    fn seek_bound(&mut self, state: &mut State, context: Context) {
        let Context { options, region, .. } = context;
        let bound = certificate::bound_within_bounds(state, region, &mut self.residual) - state.noise_margin(options);
        state.lower_bound = state.lower_bound.max(bound);
        // In a decomposition a round costs more than the program does. Otherwise it waits for a claim, or a wish.
        let is_cheap = state.terms() > 1 || !region.owners.is_empty();
        let wanted = state.accepted_gap(options).max(f64::from(is_cheap) * state.tolerance(options));
        if state.iterations >= self.next_proof
            && state.forecast.decrease < wanted
            && state.value - state.lower_bound > wanted
        {
            self.next_proof = state.iterations + 1 + state.iterations / PROOF_SPACING;
            state.lower_bound = proof::of_objective(state, context)
                .map_or(state.lower_bound, |proof| proof.bound.max(state.lower_bound));
        }
    }

    /// Forgets the way so far, for a run that begins with this `gradient`.
    pub fn begin(&mut self, gradient: &[f64], units: &Units) {
        let noise = 16.0 * f64::EPSILON * units.slope(Gradient::Dense(gradient));
        for (i, (first, &g)) in self.first_slopes.iter_mut().zip(gradient).enumerate() {
            *first = if g.abs() * units.of(i) > noise { g } else { 0.0 };
        }
        (self.near_height, self.all_eased) = (f64::NAN, false);
    }

    /// Notes which partial derivatives have eased.
    pub fn observe(&mut self, gradient: &[f64]) {
        if std::mem::replace(&mut self.all_eased, true) {
            return;
        }
        for (first, &slope) in self.first_slopes.iter_mut().zip(gradient) {
            *first = if persists(*first, slope) { *first } else { 0.0 };
            self.all_eased &= *first == 0.0;
        }
    }

    /// Follows a serious step to a `point` of the request.
    pub fn advance(&mut self, state: &mut State, point: usize, tolerance: f64) {
        state.master.follow(Motion::MovesTo(point));
        if self.near_height - state.height() > LOOK_BACK * tolerance {
            std::mem::swap(&mut self.near, &mut self.far);
            self.near.copy_from_slice(&state.centre);
            self.near_height = state.height();
            state.master.follow(Motion::DropsAnchor);
        }
    }

    /// Follows a `step` aside, which leaves the way back as it was.
    pub fn shift(&mut self, step: &[f64]) {
        [&mut self.near, &mut self.far].into_iter().for_each(|anchor| axpy(1.0, step, anchor));
    }

    /// Tells a metric that has been reset where the anchors are.
    pub fn restate(&self, state: &mut State) {
        state.master.follow(Motion::StandsAt { centre: &state.centre, anchors: [&self.near, &self.far] });
    }

    /// Notes the step size at which the test has held.
    pub fn holds_at(&mut self, step_size: f64) {
        self.step_size = step_size;
    }

    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// The earlier point that sets the radius.
    pub fn anchor(&self) -> &[f64] {
        &self.far
    }
}

fn persists(first: f64, slope: f64) -> bool {
    (first != 0.0) & (slope * first.signum() > EASED * first.abs())
}

/// Whether a long run has slowed down gradually to nothing. With far more kinks than cuts, that is all the certificate
/// there will be. A plateau, where many terms tie for a maximum, begins abruptly.
fn has_levelled_off(state: &State, tolerance: f64) -> bool {
    let [late, half] = [0.25, 0.5].map(|share| state.gain(share * state.iterations as f64) / tolerance);
    let may_lack_cuts = state.master.bundle.shape.cuts <= state.centre.len();
    may_lack_cuts && state.iterations > LEVELLED.0 && 0.0 < late && late <= LEVELLED.1 && half <= LEVELLED.2
}

/// The largest entry that the aggregate gradient of a certificate may have.
fn largest_residual(state: &State, Context { options, recovers_primal, penalties, .. }: Context) -> f64 {
    match options.residual_tolerance {
        0.0 if recovers_primal => PRIMAL_RESIDUAL * options.tolerance * state.first_slope,
        // The multipliers of nonlinear constraints are as good as the residual, which a curved edge leaves at a root.
        // A local claim is one of a short aggregate, which a collapsed metric would not ask for.
        0.0 if !penalties.is_empty() || options.convex == 0 => {
            options.tolerance.sqrt()
                * state.first_slope.max(0.25 * state.master.typical_slope() / (state.centre.len() as f64).sqrt())
        }
        0.0 => f64::INFINITY,
        given => given,
    }
}
