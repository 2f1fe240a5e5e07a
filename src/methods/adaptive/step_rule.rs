//! The step size t: the inverse of the proximal weight.
//!
//! The constants were fitted together, to the geometric mean of the evaluations over academic, generated and real
//! problems with their rotated and stretched forms, and then rounded.

use super::{Context, Exchange, Outcome, State, sampling};
use crate::linalg::kernels::norm;
use crate::master::Forecast;

/// The metric and the step size stop changing after this many null steps in a row, plus n.
const SETTLING_RUN: u64 = 50;
/// The factor for t after a cut too steep to compute with.
const TOO_STEEP: f64 = 0.01;
/// A point beyond an edge leaves t as it is, if this share of its decrease would pay for staying inside.
const AFFORDABLE_OVERSHOOT: f64 = 0.5;
/// The power of ẽ over the predicted decrease that says how far the cuts, and not t, confined a step.
/// It is high because ẽ is most of the decrease in ordinary steps too.
const CONFINEMENT: i32 = 8;

// Each of these is a change of ln t.
/// After a null step: this, and that for each factor e by which the new cut's error exceeds the decrease.
const NULL: (f64, f64) = (-0.09, -0.075);
/// After a serious step that t limited, and after one that followed another.
const FREE: (f64, f64) = (0.1, 0.32);
/// After one that the cuts limited: a larger t would only make the next step wilder.
const CONFINED: f64 = -0.6;
/// For each unit of agreement above the usual one. It tempers the parabola, and lengthens steps that barely succeeded,
/// because the metric has just contracted.
const TEMPER: (f64, f64) = (-0.7, 0.3);

/// The most that the parabola lengthens a step.
const LONGEST_PARABOLA: f64 = 10.0;
/// The first step of a sum has this share of the start's length. Or it gains that share of f, within the first share of
/// the bounds' range.
const FIRST_STEP: (f64, f64) = (0.3, 0.02);

// A sum's model is good enough to set the step's length, as the lower bound does in a level method. ẽ over the predicted
// decrease tells how much of the model's whole fall a step takes, without that bound's linear program.
/// That share is to be this. It is higher by the second number for each unit of agreement, and lower by the third for
/// each factor e by which a step has overshot.
const LEVEL: (f64, f64, f64) = (0.55, 0.7, 0.25);
/// Half of what that first share lacks of 1 is made up once the steps, times the root of the terms, are this many: a rich
/// model has kinks at every scale, which look as if they confined the step.
const MATURE: f64 = 400.0;
/// ln t changes by this many times what the share lacks, and by that much more if the model has proved exact.
const LEVEL_GAIN: (f64, f64) = (1.5, 1.2);
/// It lacks at least this many times the agreement above that, so that good steps lengthen t as proximal ones do.
const GOOD_STEP: (f64, f64) = (1.3, 0.2);
/// That rule takes over as the number of terms grows to this.
const DETAILED: f64 = 5.0;

// With more kinks than the bundle and the metric can hold, most steps are null however short they are. t then falls
// geometrically, the steps add up to a finite way, and f stops at a floor. So a long run pushes t back up.
/// The push comes in with the fourth power of the steps, and is whole from this many. Beyond a thousand variables a
/// fast run takes longer, by that power of n.
const ONSET: (f64, f64) = (200.0, 0.2);
/// The recent gain is that of ten steps and this share of the run.
const WINDOW: (f64, f64) = (10.0, 0.22);
/// A step is timid if it promises less than this many recent gains. That push on ln t then all but cancels a null step.
const TIMID: (f64, f64) = (4.5, 0.088);
/// With fewer active cuts than this, the bundle resolves the kinks, and the push fades with the fourth power.
const CROWD: f64 = 35.0;
/// The push lifts ln t no further than this above its mean over the latest fifth of the run.
const HEADROOM: f64 = 0.7;
/// After a step that promises less than this share of the recent gain, ln t rises by at least `LIFT`. The second share
/// is added in a crowd, in a run twice as long as the onset, if the gain is below `CRAWL` of f.
const STAGNANT: (f64, f64) = (0.012, 0.6);
const CRAWL: f64 = 0.05;
const LIFT: f64 = 0.05;

#[derive(Debug, Default)]
pub struct StepRule {
    /// The null steps since the last serious one, and how many of them came before that one.
    null_run: u64,
    earlier_run: u64,
    /// The means of ln t and of the kinks that the steps have followed.
    usual: f64,
    kinks: f64,
    steps: u64,
}

crate::records::persist!(StepRule: null_run, earlier_run, usual, kinks, steps);

/// The length of the first step from the start in `exchange`, where the whole f has this `gradient`.
pub fn first_length(
    state: &State,
    Context { options, region, .. }: Context,
    exchange: &Exchange,
    gradient: &[f64],
) -> f64 {
    if options.initial_step > 0.0 {
        return options.initial_step;
    }
    let violated = (exchange.terms..exchange.groups).filter(|&group| !exchange.is_slack(0, group));
    let distances = violated.map(|group| exchange.cuts.levels[group] / exchange.cuts.gradients.get(group).norm());
    // A sum learns much from a step that is too long, and a single function does not.
    let range = (0..region.n).map(|i| (region.interval(i).1 - region.interval(i).0).powi(2)).sum::<f64>().sqrt();
    let by_value = (FIRST_STEP.1 * state.first_value.abs() / norm(gradient)).min(FIRST_STEP.0 * range);
    let guesses = [FIRST_STEP.0 * norm(&exchange.points[0]), by_value].into_iter().filter(|_| exchange.terms > 1);
    distances.chain(guesses).filter(|length| length.is_finite()).fold(1.0, f64::max)
}

impl StepRule {
    /// Whether t and the metric may still change. The proof of convergence needs them to settle among null steps.
    pub fn is_adapting(&self, state: &State) -> bool {
        self.null_run < SETTLING_RUN + state.centre.len() as u64
    }

    /// Ends a run of null steps.
    pub fn resume_adapting(&mut self) {
        self.earlier_run = std::mem::take(&mut self.null_run);
    }

    /// Updates t after a trial point, whose `fresh` cuts are in the bundle if they were usable.
    pub fn follow(&mut self, state: &mut State, context: Context, outcome: Outcome, fresh: Option<&[usize]>) {
        let (forecast, is_serious, adapts) = (outcome.forecast, outcome.is_serious(), self.is_adapting(state));
        self.null_run += u64::from(!is_serious);
        let Some(fresh) = fresh else {
            state.step_size *= TOO_STEEP;
            return;
        };
        let notes = || fresh.iter().map(|&j| &state.master.bundle.notes[j]);
        let error: f64 = notes().map(|note| note.error).sum();
        let charged: f64 = notes().map(|note| state.caution.error(note)).sum();
        let own = if is_serious { self.growth(outcome) } else { shrinkage(error / forecast.decrease) };
        let detail = ((state.terms() as f64).ln() / DETAILED.ln()).min(1.0);
        let own = own * (by_level(outcome, self.steps as f64 * (state.terms() as f64).sqrt()) / own).powf(detail);
        let factor = if adapts { self.pushed(own, state) * sampling::batch_factor(context, outcome) } else { 1.0 };
        // A cut that is charged for its distance may not cut off its own point, and rounding may blur the step.
        let recurs = !is_serious
            && state.value.is_finite()
            && charged - error > 0.5 * (1.0 - outcome.agreement) * forecast.decrease;
        let is_blurred = forecast.confinement() > 0.5 && !forecast.can_resolve(state.step_size);
        state.step_size *= if recurs || is_blurred { factor.min(0.5) } else { factor };
    }

    /// Updates t after a trial point beyond an edge, which it would take this share of the decrease to get back to.
    pub fn follow_overshoot(&mut self, state: &mut State, overshoot: f64) {
        if self.is_adapting(state) && overshoot > AFFORDABLE_OVERSHOOT {
            state.step_size *= shrinkage(overshoot);
        }
        self.null_run += 1;
    }

    /// Notes the step, after which a change of the metric's scale multiplies t by `factor`.
    pub fn record(&mut self, state: &mut State, factor: f64) {
        self.usual += (state.step_size.ln() - self.usual) / (1.0 + 0.2 * self.steps as f64) + factor.ln();
        self.kinks += 0.05 * (state.forecast.kinks as f64 - self.kinks);
        self.steps += 1;
        state.step_size *= factor;
    }

    /// The factor after a serious step.
    fn growth(&self, Outcome { agreement, forecast, .. }: Outcome) -> f64 {
        let confined = forecast.confinement().powi(CONFINEMENT);
        let free = if self.earlier_run == 0 { FREE.1 } else { FREE.0 };
        // The minimiser of the parabola through both values and the predicted slope.
        let parabola = (0.5 / (1.0 - agreement).max(0.5 / LONGEST_PARABOLA)).max(1.0);
        let temper = TEMPER.0 * (agreement.min(1.0) - TEMPER.1);
        parabola * (free * (1.0 - confined) + CONFINED * confined + temper).exp()
    }

    /// What the push of a long run makes of a `factor`.
    fn pushed(&self, factor: f64, state: &State) -> f64 {
        let (forecast, n): (&Forecast, _) = (&state.forecast, state.centre.len() as f64);
        let gain =
            Some(state.gain(WINDOW.0 + WINDOW.1 * self.steps as f64)).filter(|gain| gain.is_finite()).unwrap_or(0.0);
        let ramp = |share: f64| share.powi(4).min(1.0);
        let (age, crowd) = (self.steps as f64 / ONSET.0 / (n / 1e3).max(1.0).powf(ONSET.1), ramp(self.kinks / CROWD));
        let due = ramp(age) * gain.max(0.0) / forecast.decrease;
        // Where the cuts all but confine the step, t changes nothing.
        let room = 1.0 - forecast.confinement().powi(64);
        let is_timid = state.step_size.ln() < self.usual + HEADROOM && TIMID.0 * due > 1.0;
        let pushed =
            factor * if is_timid { (TIMID.1 * (TIMID.0 * due).ln().min(1.0) * room * crowd).exp() } else { 1.0 };
        let is_crawling = gain < CRAWL * state.level().abs();
        let stagnant = STAGNANT.0 + f64::from(is_crawling) * STAGNANT.1 * crowd * ramp(0.5 * age);
        if stagnant * due > 1.0 { pushed.max((LIFT * room).exp()) } else { pushed }
    }
}

/// The factor after a null step whose cut has this error, in units of the predicted decrease.
fn shrinkage(overshoot: f64) -> f64 {
    (NULL.0 + NULL.1 * overshoot.clamp(1.0, 1e100).ln()).exp()
}

/// The factor that brings a sum's next step nearer to its level, in a model of this `detail`. A step that gains
/// nothing, or is given up, never lengthens the next.
fn by_level(Outcome { agreement, forecast, .. }: Outcome, detail: f64) -> f64 {
    let level = 1.0 - (1.0 - LEVEL.0) / (1.0 + (detail / MATURE).powi(2));
    let (agreement, share) = (agreement.min(1.0), forecast.confinement());
    if agreement <= 0.0 {
        return (LEVEL_GAIN.0 * (level - LEVEL.2 * (1.0 - agreement).ln() - share)).clamp(-1.0, 0.0).exp();
    }
    let lack = (level + LEVEL.1 * agreement - share).max(GOOD_STEP.0 * (agreement - GOOD_STEP.1));
    (LEVEL_GAIN.0 * lack + LEVEL_GAIN.1 * agreement.powi(8) * (1.0 - share)).exp()
}
