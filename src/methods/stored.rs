//! What a run has established, in the problem's own terms. Any method can go on from it.

use super::doubts::Doubts;
use super::ending::Obstacle;
use super::history::History;
use super::state::State;
use crate::error::Result;
use crate::linalg::sampler::Sampler;
use crate::master::{self, Caution, Forecast};
use std::borrow::Cow;

/// See [`State`] for the meanings.
#[derive(Debug, Default)]
pub struct Stored<'a> {
    pub master: master::Stored<'a>,
    pub centre: Cow<'a, [f64]>,
    pub levels: Cow<'a, [f64]>,
    pub value: f64,
    pub first_value: f64,
    pub first_range: f64,
    pub first_slope: f64,
    pub lower_bound: f64,
    pub history: History,
    pub caution: Caution,
    pub doubts: Doubts,
    pub obstacle: Obstacle,
    pub forecast: Forecast,
    pub step_size: f64,
    pub seed: u64,
    pub drawn: u64,
    pub iterations: u64,
    pub serious_steps: u64,
    pub null_steps: u64,
    pub contradictions: u64,
}

impl State {
    pub fn stored(&self) -> Result<Stored<'_>> {
        let Self { value, first_value, first_range, first_slope, lower_bound, caution, forecast, step_size, .. } =
            *self;
        let Self { iterations, serious_steps, null_steps, contradictions, .. } = *self;
        let [seed, drawn] = self.sampler.position();
        Ok(Stored {
            master: self.master.stored()?,
            centre: self.centre[..].into(),
            levels: self.levels[..].into(),
            doubts: self.doubts,
            obstacle: self.obstacle,
            history: self.history.try_clone()?,
            value,
            first_value,
            first_range,
            first_slope,
            lower_bound,
            caution,
            forecast,
            step_size,
            seed,
            drawn,
            iterations,
            serious_steps,
            null_steps,
            contradictions,
        })
    }

    /// Fills a new state that has room for `stored`. Returns false if its metric is of another kind.
    pub fn fill(&mut self, stored: &Stored) -> Result<bool> {
        self.centre.copy_from_slice(&stored.centre);
        self.levels.copy_from_slice(&stored.levels);
        (self.value, self.lower_bound, self.step_size) = (stored.value, stored.lower_bound, stored.step_size);
        (self.first_value, self.first_range) = (stored.first_value, stored.first_range);
        (self.first_slope, self.caution, self.forecast) = (stored.first_slope, stored.caution, stored.forecast);
        (self.iterations, self.contradictions) = (stored.iterations, stored.contradictions);
        (self.serious_steps, self.null_steps) = (stored.serious_steps, stored.null_steps);
        self.history.copy_from(&stored.history);
        (self.doubts, self.obstacle) = (stored.doubts, stored.obstacle);
        self.sampler = Sampler::at([stored.seed, stored.drawn]);
        self.master.fill(&stored.master)
    }
}
