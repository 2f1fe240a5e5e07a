//! What the adaptive method does about points where f is undefined.
//!
//! It first shortens the step. If the steps keep failing, the centre has come up against the edge of f's
//! domain, and shorter steps would only creep into it. Pairs of opposite samples then estimate the edge's
//! normal, and the metric contracts along that, so that steps slide along the edge.

use super::{Adaptive, Awaiting, Context, Exchange, Need, is_usable};
use crate::error::Result;
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::storage::filled;

/// A step to an undefined point is followed by one this much shorter.
pub const BACK_OFF: f64 = 0.4;
/// The edge is surveyed once undefined trial points outnumber defined ones by this many.
const HITS: u64 = 4;
/// A survey takes one pair for each variable, within these limits.
const PAIRS: (usize, usize) = (3, 30);
/// Its samples lie this many failed steps from the centre, so that most pairs straddle the edge.
const REACH: f64 = 8.0;
/// The share by which B contracts along the estimated normal.
const CONTRACTION: f64 = 0.8;

#[derive(Debug)]
pub struct Wall {
    /// The longest step that may be proposed. Finite only after an undefined point.
    pub longest_step: f64,
    hits: u64,
    /// The iteration of the latest undefined point, and how many there have been.
    last_hit: u64,
    all_hits: u64,
    pairs_left: usize,
    /// The length of the latest failed step, in the metric.
    failed_length: f64,
    /// The direction of the pair that is out, and the sum of those that led outside, both as co-images.
    direction: Vec<f64>,
    normal: Vec<f64>,
}

crate::records::persist!(Wall: longest_step, hits, last_hit, all_hits, pairs_left, failed_length, direction, normal);

impl Wall {
    pub fn new(n: usize) -> Result<Self> {
        let (direction, normal) = (filled(n, 0.0)?, filled(n, 0.0)?);
        Ok(Self {
            longest_step: f64::INFINITY,
            hits: 0,
            last_hit: 0,
            all_hits: 0,
            pairs_left: 0,
            failed_length: 0.0,
            direction,
            normal,
        })
    }

    /// Notes a request at none of whose points f is defined.
    pub fn touch(&mut self, iteration: u64) {
        (self.last_hit, self.all_hits) = (iteration, self.all_hits + 1);
    }

    pub fn hits_besides(&self, probes: u64) -> u64 {
        self.all_hits.saturating_sub(probes)
    }

    /// Whether undefined points have kept turning up into the last quarter of the run.
    pub fn is_near(&self, iteration: u64) -> bool {
        self.all_hits >= HITS && 4 * self.last_hit >= 3 * iteration
    }

    /// Notes a trial point at which f is defined.
    pub fn miss(&mut self) {
        (self.longest_step, self.hits) = (f64::INFINITY, self.hits.saturating_sub(1));
    }
}

impl Adaptive {
    /// Notes a trial point at which f is undefined.
    pub(super) fn hit_wall(&mut self, exchange: &Exchange) {
        let (state, wall) = (&mut self.state, &mut self.wall);
        state.aim_at(&exchange.points[0]);
        wall.longest_step = BACK_OFF * norm(&state.step);
        wall.hits += 1;
        if wall.hits >= HITS {
            wall.failed_length = state.step_size * state.forecast.slope;
            (wall.hits, wall.pairs_left) = (0, state.step.len().clamp(PAIRS.0, PAIRS.1));
            wall.normal.fill(0.0);
        }
    }

    /// Asks for the next pair of a survey, if one is under way.
    pub(super) fn survey(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        if self.wall.pairs_left == 0 {
            return false;
        }
        self.wall.pairs_left -= 1;
        exchange.request(2, Need::BOTH);
        self.state.sampler.normals(&mut self.wall.direction);
        for (point, sign) in [REACH, -REACH].into_iter().enumerate() {
            self.noise.copy_from_slice(&self.wall.direction);
            self.place(context, (sign * self.wall.failed_length, 0.0), exchange, point);
            if !is_usable(context, &exchange.points[point]) {
                self.wall.pairs_left = 0;
                return false;
            }
        }
        self.awaiting = Awaiting::Survey;
        true
    }

    /// Takes in a pair of the survey. After the last, contracts the metric along the estimated normal.
    pub(super) fn map_wall(&mut self, exchange: &Exchange) {
        let wall = &mut self.wall;
        axpy(f64::from(exchange.is_defined(1)) - f64::from(exchange.is_defined(0)), &wall.direction, &mut wall.normal);
        let length = norm(&wall.normal);
        if wall.pairs_left > 0 || length == 0.0 {
            return;
        }
        wall.normal.iter_mut().for_each(|entry| *entry /= length);
        self.state.master.contract(&wall.normal, CONTRACTION);
        wall.longest_step = f64::INFINITY;
    }
}
