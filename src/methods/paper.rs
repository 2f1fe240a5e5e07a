//! B-GS as Maleknia and Shamsi give it in their Algorithm 2, with the misprints mended (see `docs/method.md`).
//!
//! The outer loop is `sample` → `build_model`; the inner loop is `propose` → `judge` → `take_step`.

use super::Context;
use super::exchange::{Exchange, Need};
use super::ray::Ray;
use super::state::State;
use crate::error::Result;
use crate::options::Options;
use crate::parts::bundle::{Note, Shape};
use crate::parts::kernels::{all_finite, norm};
use crate::parts::storage::{filled, reserved};
use crate::persist::{persist, persist_enum};
use crate::status::Status;

/// Up to this n the paper's experiments take 2n samples, and n/10 beyond it.
const SMALL_PROBLEM: usize = 50;
/// Tries to find a differentiable point, after which the last one is taken as it is.
const MOST_TRIES: u64 = 30;
/// The improvement process may run for ever in theory, at a minimiser, and in rounding anywhere.
/// After this many steps for each cut that the bundle can hold, the radius shrinks instead. Without
/// convexity the process has no certificate to reach, and gets one step a cut.
const IMPROVEMENTS_PER_CUT: u64 = 100;
/// At the edge of the domain, new samples get this many iterations to find a way along it before the radius shrinks.
const BLOCKED_ITERATIONS: u64 = 16;
/// A last step this many first radii long shows that the gradients are beyond the method's range.
const OVERSHOOT: f64 = 1e3;
/// The `origin` that marks the aggregate among the cuts.
const AGGREGATE: usize = 1;

/// What the method is waiting for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Awaiting {
    #[default]
    Start = 0,
    /// Whether the samples are differentiable.
    SampleCheck = 1,
    Samples = 2,
    /// f at x + d.
    Trial = 3,
    /// f at a perturbed x + d: the loop of FDP1 and FDP2.
    Perturbed = 4,
    /// The gradient at the point that FDP1 or FDP2 returned.
    Gradient = 5,
    Ray = 6,
}

persist_enum!(Awaiting: Start, SampleCheck, Samples, Trial, Perturbed, Gradient, Ray);

#[derive(Debug)]
pub struct Paper {
    /// Its `step_size` is the sampling radius ε.
    pub state: State,
    awaiting: Awaiting,
    /// ∇f at the centre.
    gradient: Vec<f64>,
    /// x + d, and f there.
    trial: Vec<f64>,
    trial_value: f64,
    /// Steps of the current improvement process: i.
    improvements: u64,
    tries: u64,
    /// The largest gradient norm seen.
    steepest: f64,
    /// The lowest sample of this iteration, with its gradient and value.
    refuge: Vec<f64>,
    refuge_gradient: Vec<f64>,
    refuge_value: f64,
    /// Iterations in a row that ended at an undefined point.
    blocked: u64,
    ray: Ray,
    order: Vec<usize>,
    weights: Vec<f64>,
}

persist!(Paper: state, awaiting, gradient, trial, trial_value, improvements, tries, steepest, refuge, refuge_gradient, refuge_value, blocked, ray);

/// The sample size m.
pub fn sample_size(options: &Options, n: usize) -> usize {
    usize::try_from(options.sample_size).unwrap_or(if n <= SMALL_PROBLEM { 2 * n } else { n.div_ceil(10) })
}

impl Paper {
    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(Self {
            state: State { step_size: context.options.sampling_radius, ..State::new(context, shape)? },
            awaiting: Awaiting::Start,
            gradient: filled(shape.n, 0.0)?,
            trial: filled(shape.n, 0.0)?,
            trial_value: 0.0,
            improvements: 0,
            tries: 0,
            steepest: 0.0,
            refuge: filled(shape.n, 0.0)?,
            refuge_gradient: filled(shape.n, 0.0)?,
            refuge_value: f64::INFINITY,
            blocked: 0,
            ray: Ray::new(shape.n)?,
            order: reserved(shape.columns())?,
            weights: filled(shape.columns(), 0.0)?,
        })
    }

    pub fn advance(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        match self.awaiting {
            Awaiting::Start => {
                self.state.measure_start(exchange);
                self.move_to_trial(context, exchange);
                self.sample(context, exchange)
            }
            Awaiting::SampleCheck => self.redraw(exchange),
            Awaiting::Samples => self.build_model(context, exchange),
            Awaiting::Trial => {
                (self.trial_value, self.tries) = (exchange.values[0], 0);
                self.judge(context, exchange)
            }
            Awaiting::Perturbed => self.judge(context, exchange),
            Awaiting::Gradient => self.take_step(context, exchange),
            Awaiting::Ray if self.state.is_bottomless(exchange.values[0]) => Status::Unbounded,
            Awaiting::Ray if self.ray.follow(&self.state, exchange) => Status::Running,
            Awaiting::Ray => self.sample(context, exchange),
        }
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.sample(context, exchange)
    }

    fn wait(&mut self, awaiting: Awaiting) -> Status {
        self.awaiting = awaiting;
        Status::Running
    }

    /// Line 3: sample m points uniformly from the ball of radius ε.
    fn sample(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let (options, state) = (context.options, &mut self.state);
        if state.is_bottomless(state.value) {
            return Status::Unbounded;
        }
        if state.step_size < options.min_radius.max(f64::MIN_POSITIVE) {
            // With huge gradients even the smallest radius gives a step that leaves the first ball.
            let last_step = state.step_size.powf(options.step_exponent) * state.forecast.slope;
            let overshoots = state.serious_steps == 0 && last_step > OVERSHOOT * options.sampling_radius;
            return if overshoots { Status::NumericalFailure } else { state.verdict(Status::RadiusLimit) };
        }
        if self.ray.watch(state, exchange) {
            return self.wait(Awaiting::Ray);
        }
        exchange.request(sample_size(options, state.centre.len()), Need::BOTH);
        if exchange.points.is_empty() {
            return self.build_model(context, exchange);
        }
        exchange.differentiable.fill(false);
        self.tries = if options.check_differentiability == 1 { 0 } else { MOST_TRIES };
        self.redraw(exchange)
    }

    /// Line 4: where the paper stops at a sample that is not differentiable, draw that one again.
    fn redraw(&mut self, exchange: &mut Exchange) -> Status {
        let state = &mut self.state;
        let settled = self.tries >= MOST_TRIES || exchange.differentiable.iter().all(|&smooth| smooth);
        for j in (0..exchange.points.len()).filter(|&j| !exchange.differentiable[j]) {
            state.sampler.in_ball(&state.centre, state.step_size, &mut exchange.points[j]);
        }
        if !all_finite(exchange.points.flat()) {
            return Status::NumericalFailure;
        }
        self.tries += 1;
        exchange.need = if settled { Need::BOTH } else { Need { differentiability: true, ..Need::NOTHING } };
        self.wait(if settled { Awaiting::Samples } else { Awaiting::SampleCheck })
    }

    /// Line 7: a new model from the centre's cut and those of the samples, with their linearisation errors.
    fn build_model(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let state = &mut self.state;
        state.model.bundle.clear();
        let own = Note { slope: norm(&self.gradient), magnitude: state.value.abs(), ..Note::default() };
        state.model.bundle.push_unlinked(&mut state.model.metric, 0, &self.gradient, &[], own);
        for j in (0..exchange.points.len()).filter(|&j| exchange.is_defined(j)) {
            state.aim_at(&exchange.points[j]);
            let note = state.note(&exchange.cuts, j, 0);
            state.model.bundle.push_unlinked(&mut state.model.metric, 0, &exchange.cuts.gradients[j], &[], note);
        }
        state
            .model
            .bundle
            .remove_if(|bundle, j| j > 0 && !(bundle.notes[j].slope < 1e150 && bundle.notes[j].error.is_finite()));
        state.model.bundle.refresh();
        self.refuge_value = f64::INFINITY;
        let defined = (0..exchange.points.len()).filter(|&j| exchange.is_defined(j));
        if let Some(j) = defined.min_by(|&a, &b| exchange.values[a].total_cmp(&exchange.values[b])) {
            self.refuge.copy_from_slice(&exchange.points[j]);
            self.refuge_gradient.copy_from_slice(&exchange.cuts.gradients[j]);
            self.refuge_value = exchange.values[j];
        }
        self.steepest = state.model.bundle.notes.iter().fold(self.steepest, |top, note| top.max(note.slope));
        self.improvements = 0;
        self.propose(context, exchange)
    }

    /// Lines 7, 8 and 12 to 14, and 21 to 22: solve the dual, stop if v is small, and ask for f(x + d).
    fn propose(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let Context { options, region } = context;
        self.state.audit(context);
        let state = &mut self.state;
        let t = state.step_size.powf(options.step_exponent);
        state.forecast = state.model.solve(region, &state.centre, t, state.caution, 0.0, &mut self.trial);
        // If no gradient can make v exceed the tolerance, the test says nothing about the point.
        let vacuous = self.steepest > 0.0 && 0.5 * self.steepest * self.steepest <= options.tolerance;
        if !(state.forecast.decrease.is_finite() && all_finite(&self.trial)) || (vacuous && self.trial == state.centre)
        {
            return Status::NumericalFailure;
        }
        if !vacuous && self.stationarity() <= options.tolerance {
            return self.state.verdict(Status::Converged);
        }
        let checked = Need { differentiability: true, ..Need::VALUE };
        exchange.request(1, if options.check_differentiability == 1 { checked } else { Need::BOTH });
        exchange.points[0].copy_from_slice(&self.trial);
        self.wait(Awaiting::Trial)
    }

    /// v = ½‖g̃‖² + ẽ.
    fn stationarity(&self) -> f64 {
        0.5 * self.state.forecast.slope.powi(2) + self.state.forecast.error
    }

    /// Line 15: f − f(x) ≤ βz.
    fn decreases(&self, options: &Options, value: f64) -> bool {
        value < self.state.value
            && value - self.state.value <= -options.sufficient_decrease * self.state.forecast.decrease
    }

    /// FDP1 and FDP2: perturb x + d until it is differentiable and on the same side of the test as before.
    fn judge(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let options = context.options;
        if exchange.need.gradient || self.trial_value.is_nan() {
            return self.take_step(context, exchange);
        }
        let same_side = self.decreases(options, exchange.values[0]) == self.decreases(options, self.trial_value);
        if (exchange.differentiable[0] && exchange.is_defined(0) && same_side) || self.tries == MOST_TRIES {
            exchange.need = Need { gradient: true, ..Need::NOTHING };
            return self.wait(Awaiting::Gradient);
        }
        let reach = options.perturbation * 0.5f64.powi(self.tries as i32);
        self.state.sampler.in_ball(&self.trial, reach, &mut exchange.points[0]);
        self.tries += 1;
        if all_finite(&exchange.points[0]) { self.wait(Awaiting::Perturbed) } else { Status::NumericalFailure }
    }

    /// Lines 15 to 27: a serious step, a step of the improvement process, or a smaller radius.
    fn take_step(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let options = context.options;
        if !exchange.is_defined(0) && self.refuge_value < self.state.value {
            // Not in the paper, whose f is defined everywhere: a smaller radius alone would jam at the domain's edge.
            exchange.points[0].copy_from_slice(&self.refuge);
            exchange.cuts.gradients[0].copy_from_slice(&self.refuge_gradient);
            (exchange.values[0], exchange.cuts.levels[0]) = (self.refuge_value, self.refuge_value);
        }
        if self.decreases(options, exchange.values[0]) {
            // Not in the paper, whose f is convex: a bend passed long ago must not cap the steps for good.
            let state = &mut self.state;
            if state.is_contradicted() && state.value - exchange.values[0] > 0.5 * state.forecast.decrease {
                state.step_size = (state.step_size / options.radius_reduction).min(options.sampling_radius);
            }
            self.move_to_trial(context, exchange);
            (self.state.serious_steps, self.blocked) = (self.state.serious_steps + 1, 0);
        } else {
            self.state.null_steps += 1;
            if exchange.is_defined(0) && self.improve(options, exchange) {
                return self.propose(context, exchange);
            }
            self.blocked = if exchange.is_defined(0) { 0 } else { self.blocked + 1 };
            if self.blocked.is_multiple_of(BLOCKED_ITERATIONS) {
                self.state.step_size *= options.radius_reduction;
            }
        }
        self.state.iterations += 1;
        self.sample(context, exchange)
    }

    fn move_to_trial(&mut self, context: Context, exchange: &Exchange) {
        self.state.move_to(exchange, 0);
        self.state.audit(context);
        self.gradient.copy_from_slice(&exchange.cuts.gradients[0]);
    }

    /// Line 20: if the criterion holds, aggregate, select and add the new cut. Returns whether it did.
    fn improve(&mut self, options: &Options, exchange: &Exchange) -> bool {
        self.state.aim_at(&exchange.points[0]);
        let note = self.state.note(&exchange.cuts, 0, 0);
        let small_error = note.error.abs() <= options.error_ratio * self.state.forecast.error;
        let small_change = (self.trial_value - self.state.value).abs() <= self.stationarity();
        let per_cut = if self.state.is_contradicted() { 1 } else { IMPROVEMENTS_PER_CUT };
        let patient = self.improvements < per_cut * self.state.model.bundle.shape.cuts as u64;
        // A step lost in rounding, or a cut that caution lowers below the model, would not change the next direction.
        let lowered = self.state.caution.error(&note) - note.error;
        let bites = exchange.values[0] - lowered > self.state.value - self.state.forecast.decrease;
        let informative = note.distance > 0.0 && (bites || !self.state.is_contradicted());
        if !((small_error || small_change) && patient && informative) {
            return false;
        }
        self.improvements += 1;
        self.aggregate_and_select(options);
        self.state.model.add_cut(0, &exchange.cuts.gradients[0], &[], note)
    }

    /// Keeps the centre's cut, the aggregate of all cuts, and those that the selection rule picks.
    fn aggregate_and_select(&mut self, options: &Options) {
        let (m, bundle) = (self.state.model.bundle.len(), &mut self.state.model.bundle);
        let weights = &mut self.weights[..m];
        weights.copy_from_slice(bundle.qp.weights());
        bundle.push_combination(0, weights);
        bundle.notes[m].origin = AGGREGATE;

        self.order.clear();
        self.order.extend((0..m).filter(|&j| bundle.notes[j].origin != AGGREGATE));
        self.order.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(a.cmp(&b)));
        let total: f64 = self.order.iter().map(|&j| weights[j]).sum();
        let mut sum = 0.0;
        let selected = self.order.iter().take_while(|&&j| {
            sum += weights[j];
            match options.selection {
                "positive" => weights[j] > 0.0,
                _ => total > 0.0 && sum <= options.selection_weight * total,
            }
        });
        let kept = selected.count().min(bundle.shape.cuts - 3);
        weights.fill(0.0);
        self.order[..kept].iter().for_each(|&j| weights[j] = 1.0);
        bundle.remove_if(|_, j| j > 0 && j < m && weights[j] == 0.0);
        bundle.qp.normalise();
    }
}
