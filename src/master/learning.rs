//! What a method may do with the metric, whichever kind it is.

use super::{Forecast, Master, Note};
use crate::linalg::kernels::norm;
use crate::linalg::vectors::Gradient;
use crate::metric::{Kind, Motion, Observation};

/// B is rescaled as a whole when images drift this far from unit length.
const DRIFT: f64 = 1e30;

impl Master {
    /// Makes the metric Euclidean in the bundle's units, with images of length 1 for gradients of length `unit`.
    pub fn reset_metric(&mut self) {
        self.bundle.metric.reset(self.bundle.unit.recip());
        if !self.bundle.units.0.is_empty() {
            self.bundle.metric.rescale(&self.bundle.units.0);
        }
        self.engine.retrack(&mut self.bundle);
    }

    /// Begins afresh, without cuts, in variables of these `units`.
    pub fn adopt_units(&mut self, units: impl Iterator<Item = f64>) {
        self.clear();
        self.bundle.units.0.clear();
        self.bundle.units.0.extend(units);
        self.balance.clear();
    }

    /// Drops what the metric knows of directions.
    pub fn keep_scales_only(&mut self) {
        self.bundle.metric.keep_scales_only();
        self.engine.retrack(&mut self.bundle);
    }

    /// Takes over the metric of `earlier`, or else its scales. `earlier` is left in no particular state.
    pub fn inherit_metric(&mut self, earlier: &mut Self) {
        let (new, old) = (&mut self.bundle, &mut earlier.bundle);
        if !new.metric.adopt(&old.metric.form()) {
            old.metric.keep_scales_only();
            new.metric.adopt(&old.metric.form());
        }
        new.unit = old.unit;
        new.units.0.clone_from(&old.units.0);
        new.metric.relax();
        self.engine.retrack(new);
    }

    /// The step size t at which `gradient` alone gives a step of Euclidean length `length`.
    pub fn step_size_for(&mut self, gradient: &[f64], length: f64) -> f64 {
        let t = length / self.bundle.metric.step_length(gradient);
        if t.is_finite() && t > 0.0 { t } else { length * self.bundle.unit }
    }

    /// Writes the step to point number `point`: `across` times `noise`, as a co-image, and `along` times the
    /// latest step for t = 1. `noise` is used up.
    pub fn scatter(&mut self, (across, noise): (f64, &mut [f64]), along: f64, point: usize, step: &mut [f64]) {
        self.bundle.metric.shape_noise(noise);
        noise.iter_mut().zip(&self.bundle.aggregate).for_each(|(s, p)| *s = across * *s - along * p);
        self.bundle.metric.step(1.0, noise, point, step);
    }

    /// Tells the metric of the run's way.
    pub fn follow(&mut self, motion: Motion) {
        self.bundle.metric.follow(motion);
    }

    /// The distance from the `far` anchor to the `centre`, in the metric.
    pub fn distance(&mut self, centre: &[f64], far: &[f64]) -> f64 {
        self.bundle.metric.distance(centre, far)
    }

    /// Learns from y = g(x + d) − g̃, where the `fresh` cuts, each times its share, sum to g(x + d). `shrink` says by what share the metric
    /// contracts along y, given the cosine between y and the step.
    pub fn learn(&mut self, fresh: &[(usize, f64)], forecast: &Forecast, shrink: impl Fn(f64) -> f64) {
        let (balance, mut observed) = (&mut self.balance, false);
        self.engine.learn(&mut self.bundle, fresh, &mut |Observation {
                                                             motion,
                                                             reaction,
                                                             p_length,
                                                             y_length,
                                                             product,
                                                         }| {
            // Below this, y is the rounding error of the aggregate.
            if p_length < f64::MIN_POSITIVE || y_length <= (1e-12 * forecast.spread).max(f64::MIN_POSITIVE) {
                return 0.0;
            }
            balance.observe(motion, reaction);
            observed = true;
            shrink(-product / p_length / y_length)
        });
        let (bundle, weights) = (&self.bundle, self.engine.weights());
        let held = bundle.normals().filter(|&j| observed && weights[j] > 0.0).map(|j| bundle.notes[j].origin / 2);
        held.filter(|&i| i < bundle.shape.n).for_each(|i| balance.forget(i));
    }

    /// [`Self::learn`] from a `y` that is given as a vector. It is used up.
    pub fn learn_from(&mut self, y: &mut [f64], forecast: &Forecast, shrink: impl Fn(f64) -> f64) {
        self.bundle.gradients.combine(self.engine.weights(), y);
        let (j, note) = (self.bundle.len(), Note { slope: norm(y), ..Note::default() });
        self.push_unlinked(Gradient::Dense(y), &[], note);
        if self.engine.link(&mut self.bundle, j) {
            self.learn(&[(j, 1.0)], forecast, shrink);
        }
        self.remove(j);
    }

    /// Contracts the metric by the share `shrink` along the unit vector `w`, a sum of noises given to `scatter`.
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        self.engine.contract(&mut self.bundle, w, shrink);
    }

    /// Rescales coordinates that are out of balance, or all of them if the images have drifted.
    /// Returns the factor by which the step size must follow.
    pub fn rebalance(&mut self, Forecast { spread, .. }: Forecast) -> f64 {
        let drifted = spread > 1e-140 && !(DRIFT.recip()..DRIFT).contains(&spread);
        let metric = &mut self.bundle.metric;
        let forgot = metric.make_room(self.bundle.shape.points);
        let is_due = self.balance.is_due(if forgot { 0 } else { metric.rescaling_cost() });
        // A dense metric comes to span every kink, and opens the valleys by itself.
        let stretches = if is_due && self.bundle.shape.metric == Kind::Limited { self.drift.stretches() } else { None };
        stretches.inspect(|stretches| metric.loosen(stretches));
        let factors = if is_due { self.balance.verdict(stretches) } else { None };
        if drifted {
            metric.magnify(spread.recip());
        }
        match factors {
            Some(factors) if !(forgot || drifted) => self.engine.rescale(&mut self.bundle, factors),
            _ if forgot || drifted => {
                factors.inspect(|factors| metric.rescale(factors));
                self.engine.refresh(&mut self.bundle);
            }
            _ => {}
        }
        if drifted { spread * spread } else { 1.0 }
    }
}
