//! What the method does about points where f is undefined, without a feasibility cut to say why.
//!
//! It first shortens the step. If the steps keep failing, the centre has come up against the edge of f's
//! domain, and shorter steps would only creep into it. Pairs of opposite samples then estimate the edge's
//! normal, and the metric contracts along that, so that steps slide along the edge.

use super::{Context, Exchange, State, sampling};
use crate::error::Result;
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::storage::filled;
use crate::master::Master;
use crate::methods::exchange::Need;

/// A step to an undefined point is followed by one this much shorter.
const BACK_OFF: f64 = 0.4;
/// The edge is surveyed once undefined trial points outnumber defined ones by this many.
const HITS: u64 = 4;
/// A survey takes one pair for each variable, within these limits.
const PAIRS: (usize, usize) = (3, 30);
/// Its samples lie this many failed steps from the centre, so that most pairs straddle the edge.
const REACH: f64 = 8.0;
/// The share by which B contracts along the estimated normal.
const CONTRACTION: f64 = 0.8;

#[derive(Debug)]
pub struct DomainEdge {
    /// The longest step that may be proposed. Finite only after an undefined point.
    longest_step: f64,
    /// By how many the undefined trial points lead, how many there have been, and the iteration of the latest.
    lead: u64,
    hits: u64,
    last_hit: u64,
    pairs_left: usize,
    /// The length of the latest failed step, in the metric.
    failed_length: f64,
    /// The direction of the pair that is out, and the sum of those that led outside, both as co-images.
    direction: Vec<f64>,
    normal: Vec<f64>,
    noise: Vec<f64>,
}

crate::records::persist!(DomainEdge: longest_step, lead, hits, last_hit, pairs_left, failed_length, direction, normal);

impl DomainEdge {
    pub fn new(n: usize) -> Result<Self> {
        let (direction, normal, noise) = (filled(n, 0.0)?, filled(n, 0.0)?, filled(n, 0.0)?);
        let longest_step = f64::INFINITY;
        Ok(Self {
            longest_step,
            lead: 0,
            hits: 0,
            last_hit: 0,
            pairs_left: 0,
            failed_length: 0.0,
            direction,
            normal,
            noise,
        })
    }

    /// Notes a `trial` point at which f is undefined.
    pub fn hit(&mut self, state: &mut State, trial: &[f64]) {
        state.aim_at(trial);
        self.longest_step = BACK_OFF * norm(&state.step);
        (self.lead, self.hits, self.last_hit) = (self.lead + 1, self.hits + 1, state.iterations);
        if self.lead >= HITS {
            self.failed_length = state.step_size * state.forecast.slope;
            (self.lead, self.pairs_left) = (0, state.step.len().clamp(PAIRS.0, PAIRS.1));
            self.normal.fill(0.0);
        }
    }

    /// Notes a trial point at which f is defined.
    pub fn miss(&mut self) {
        (self.longest_step, self.lead) = (f64::INFINITY, self.lead.saturating_sub(1));
    }

    /// Whether undefined points have kept turning up into the last quarter of the run.
    pub fn is_near(&self, iteration: u64) -> bool {
        self.hits >= HITS && 4 * self.last_hit >= 3 * iteration
    }

    /// The factor for t that shortens a step enough, if steps are limited.
    pub fn back_off(&self) -> Option<f64> {
        self.longest_step.is_finite().then_some(BACK_OFF)
    }

    /// Whether the step to `trial` is short enough.
    pub fn allows(&self, state: &mut State, trial: &[f64]) -> bool {
        self.longest_step.is_infinite() || {
            state.aim_at(trial);
            norm(&state.step) <= self.longest_step
        }
    }

    pub fn is_surveying(&self) -> bool {
        self.pairs_left > 0
    }

    /// Asks for the next pair of the survey. Returns false, and ends the survey, if the constraints bar it.
    pub fn ask_pair(&mut self, state: &mut State, context: Context, exchange: &mut Exchange) -> bool {
        exchange.request(2, Need::BOTH);
        state.sampler.normals(&mut self.direction);
        for (point, sign) in [REACH, -REACH].into_iter().enumerate() {
            self.noise.copy_from_slice(&self.direction);
            sampling::place(state, context.region, (sign * self.failed_length, &mut self.noise), 0.0, exchange, point);
        }
        let is_usable = context.admits(&exchange.points[0]) && context.admits(&exchange.points[1]);
        self.pairs_left = if is_usable { self.pairs_left - 1 } else { 0 };
        is_usable
    }

    /// Takes in a pair of the survey. After the last, contracts the metric along the estimated normal.
    pub fn map(&mut self, master: &mut Master, exchange: &Exchange) {
        axpy(f64::from(exchange.is_defined(1)) - f64::from(exchange.is_defined(0)), &self.direction, &mut self.normal);
        let length = norm(&self.normal);
        if self.pairs_left == 0 && length > 0.0 {
            self.normal.iter_mut().for_each(|entry| *entry /= length);
            master.contract(&self.normal, CONTRACTION);
            self.longest_step = f64::INFINITY;
        }
    }
}
