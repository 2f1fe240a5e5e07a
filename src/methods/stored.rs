//! What a run has established, in the problem's own terms. Any method can go on from it.

use super::accuracy::Accuracy;
use super::ending::Obstacle;
use super::history::History;
use super::state::State;
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::sampler::Sampler;
use crate::linalg::storage::{collected, copied};
use crate::master::{self, Caution, Forecast, Revision};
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
    pub accuracy: Accuracy,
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

impl<'a> Stored<'a> {
    pub fn of(state: &'a State) -> Result<Self> {
        let State { value, first_value, first_range, first_slope, lower_bound, caution, forecast, step_size, .. } =
            *state;
        let State { iterations, serious_steps, null_steps, contradictions, .. } = *state;
        let [seed, drawn] = state.sampler.position();
        Ok(Self {
            master: state.master.stored()?,
            centre: state.centre[..].into(),
            levels: state.levels[..].into(),
            accuracy: state.accuracy,
            obstacle: state.obstacle,
            history: state.history.try_clone()?,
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

    /// Makes `point` the centre, though its answers are not known. The cuts stay what they are.
    pub fn move_blindly(&mut self, point: &[f64]) -> Result<()> {
        self.master.shift(&collected(point.iter().zip(&*self.centre).map(|(to, from)| to - from))?);
        self.centre = copied(point)?.into();
        self.value = if self.value.is_nan() { f64::NAN } else { f64::INFINITY };
        Ok(())
    }

    /// This state in other variables, if its primal vectors have this `width`.
    pub fn revised(self, revision: Revision, width: usize) -> Result<Stored<'static>> {
        let (centre, levels) = (revision.change.vectors(&self.centre, |_| 0.0)?.into(), copied(&self.levels)?.into());
        let mut state = Stored { master: self.master.revised(revision, width)?, centre, levels, ..self };
        if revision.change.added() > 0 {
            // What was known of the way ahead held only with the new variables at 0.
            (state.lower_bound, state.history) = (f64::NEG_INFINITY, History::default());
            (state.forecast.decrease, state.obstacle) = (f64::INFINITY, Obstacle::None);
            let steepest = revision.slopes.iter().flatten().map(|slopes| largest(slopes));
            state.first_slope = steepest.fold(state.first_slope, f64::max);
        }
        Ok(state)
    }

    /// Fills a new state that has room for this one. Returns false if its metric is of another kind.
    pub fn fill(&self, state: &mut State) -> Result<bool> {
        state.centre.copy_from_slice(&self.centre);
        state.levels.copy_from_slice(&self.levels);
        (state.value, state.lower_bound, state.step_size) = (self.value, self.lower_bound, self.step_size);
        (state.first_value, state.first_range) = (self.first_value, self.first_range);
        (state.first_slope, state.caution, state.forecast) = (self.first_slope, self.caution, self.forecast);
        (state.iterations, state.contradictions) = (self.iterations, self.contradictions);
        (state.serious_steps, state.null_steps) = (self.serious_steps, self.null_steps);
        state.history.copy_from(&self.history);
        (state.accuracy, state.obstacle) = (self.accuracy, self.obstacle);
        state.sampler = Sampler::at([self.seed, self.drawn]);
        state.master.fill(&self.master)
    }
}
