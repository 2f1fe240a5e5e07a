//! A guard for the paper's method, whose step cannot grow: it would walk down an unbounded f for ever.
//!
//! When f falls as much in one block of iterations as in the one before, the guard follows the block's
//! direction in steps that grow tenfold, for as long as f keeps falling. The method's own state is untouched.

use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::storage::filled;
use crate::methods::exchange::{Exchange, Need};
use crate::methods::state::{FURTHEST, State};

/// Iterations in a block. The first probe comes after two, which is where the paper's experiments stop.
const BLOCK: u64 = 500;
/// A block has not slowed down if it gains this share of what the one before gained.
const UNDIMINISHED: f64 = 0.9;

#[derive(Debug)]
pub struct Ray {
    /// The centre when the block began.
    origin: Vec<f64>,
    origin_value: f64,
    origin_iteration: u64,
    last_gain: f64,
    /// The length of the last probe, in blocks, and f there.
    reach: f64,
    reach_value: f64,
}

crate::records::persist!(Ray: origin, origin_value, origin_iteration, last_gain, reach, reach_value);

impl Ray {
    pub fn new(n: usize) -> Result<Self> {
        let origin = filled(n, 0.0)?;
        Ok(Self {
            origin,
            origin_value: f64::NAN,
            origin_iteration: 0,
            last_gain: f64::NAN,
            reach: 0.0,
            reach_value: 0.0,
        })
    }

    /// Call between iterations. Returns true if it has put a probe in `exchange`.
    pub fn watch(&mut self, state: &State, exchange: &mut Exchange) -> bool {
        if self.origin_value.is_nan() {
            self.begin_block(state);
        }
        if state.iterations < self.origin_iteration + BLOCK {
            return false;
        }
        let gain = self.origin_value - state.value;
        let suspect = gain > 0.0 && gain >= UNDIMINISHED * self.last_gain;
        (self.last_gain, self.reach, self.reach_value) = (gain, 1.0, state.value);
        self.probe_if(suspect, state, exchange)
    }

    /// Takes the value at the probe. Returns true if it has put a further one in `exchange`.
    pub fn follow(&mut self, state: &State, exchange: &mut Exchange) -> bool {
        let falling = exchange.values[0] < std::mem::replace(&mut self.reach_value, exchange.values[0]);
        self.probe_if(falling, state, exchange)
    }

    fn probe_if(&mut self, wanted: bool, state: &State, exchange: &mut Exchange) -> bool {
        if wanted {
            self.reach *= 10.0;
            exchange.request(1, Need::VALUE);
            for (probe, (x, origin)) in exchange.points[0].iter_mut().zip(state.centre.iter().zip(&self.origin)) {
                *probe = x + self.reach * (x - origin);
            }
            if largest(&exchange.points[0]) < FURTHEST {
                return true;
            }
        }
        self.begin_block(state);
        false
    }

    fn begin_block(&mut self, state: &State) {
        self.origin.copy_from_slice(&state.centre);
        (self.origin_value, self.origin_iteration) = (state.value, state.iterations);
    }
}
