//! Gathers the evidence that [`super::stopping`] judges, and puts a claim of convergence to the test.

use super::stopping::{Proposal, Standing, Trend, Verdict};
use super::{Adaptive, Awaiting, Context, Exchange, GROWTH, Need, Status};
use crate::linalg::kernels::largest;
use crate::linalg::vectors::Gradient;
use crate::master::Forecast;
use crate::methods::ending::Obstacle;
use crate::methods::state::State;
use crate::metric::Journey;

/// With primal recovery, the aggregate's entries must be below this many tolerances, in units of the first gradient.
const PRIMAL_RESIDUAL: f64 = 10.0;
/// The samples that confirm convergence lie where f changes by this many tolerances: far enough for a wrong
/// slope to show, and, by `CONFIRM_REACH`, near enough for curvature not to hide it.
const CONFIRM_CHANGE: f64 = 1e4;
/// Further ones look for noise, and lie so near that their cuts would pass through the centre without it.
const NOISE_CHANGE: f64 = 1.0;
/// The factor between the step sizes that a probe tries.
const PROBE_GROWTH: f64 = 4.0;
/// The most that it grows at once.
const LONGEST_LEAP: f64 = 1e4;
/// A probe promises this many tolerances. Much longer ones overshoot a shallow valley's walls.
const PROBE_PROMISE: f64 = 2.0;
/// A claim is probed this often, once more for each of the first few variables (each probe may only find
/// one more wall), and once more for every `STEPS_PER_PROBE` steps of the run.
const FEWEST_PROBES: u64 = 2;
const PROBED_VARIABLES: usize = 6;
const STEPS_PER_PROBE: u64 = 12;
/// The latter come to at most this many, because a long run probes until f is quiet in any case.
const MOST_PROBES: u64 = 40;
/// Without probes, or with differences, a claim needs an aggregate below this share of the active
/// gradients, or that of the steepest: the metric may have collapsed.
const BALANCED: (f64, f64) = (1e-2, 2e-3);
/// The factor for t after a probe has found f undefined, as an overflow can make it.
const SHORTENED: f64 = 0.01;
/// An edge is in the way if this many shortened probes fail, or this many probes and as many ordinary steps.
const FAILED_PROBES: u64 = 4;
/// If the centre's upper estimate is loose, up to this many points are evaluated that lie this many tolerances from it.
const MOST_ESTIMATES: u64 = 6;
const ESTIMATE_CHANGE: f64 = 0.1;
/// A lower bound is sought at most this often while the steps grow by a factor e.
const PROOF_SPACING: u64 = 8;

/// The long steps that are still to test a claim, and the step size of the latest.
#[derive(Debug, Default)]
pub struct Probes {
    left: u64,
    pub step_size: f64,
    /// How many have led to a point where f is undefined, how many of those had been shortened, and whether the
    /// latest has failed and whether it was shortened.
    failed: u64,
    failed_short: u64,
    has_failed: bool,
    is_short: bool,
    /// How often a tighter upper estimate has been sought.
    estimates: u64,
    /// Rounding kept a probe from meeting the linear constraints.
    were_barred: bool,
    /// What the latest has promised, and whether one has promised just the same as the one before: rounding has then
    /// hidden that one's cut from the subproblem.
    promise: f64,
    pub were_blind: bool,
}

impl Probes {
    /// After a probe whose f is vast, those that found it undefined are put down to overflow.
    pub fn excuse_failures(&mut self) {
        (self.failed, self.failed_short) = (0, 0);
    }

    /// A probe that found f undefined has tested nothing, and a shorter one follows.
    pub fn fail(&mut self) {
        (self.left, self.failed, self.has_failed) = (self.left + 1, self.failed + 1, true);
        self.failed_short += u64::from(self.is_short);
    }
}

crate::records::persist!(Probes: left, step_size, failed, failed_short, has_failed, is_short, estimates, were_barred, promise, were_blind);

impl Adaptive {
    pub(super) fn standing<'a>(state: &State, Context { options, .. }: Context<'a>) -> Standing<'a> {
        Standing {
            options,
            value: state.value,
            level: state.level(),
            tolerance: state.tolerance(options),
            noise: state.noise() * state.scale(),
            scale: state.scale(),
            lower_bound: state.lower_bound,
            iterations: state.iterations,
            n: state.centre.len(),
        }
    }

    pub(super) fn trend(state: &State) -> Trend {
        let (level, steps) = (state.level(), state.iterations);
        let gain = |window: f64| state.history.gain(steps, window, level).unwrap_or(f64::INFINITY);
        Trend(Trend::windows(steps, state.centre.len(), state.forecast.kinks).map(gain))
    }

    /// Judges the model that has just been solved. Its minimiser is the first point of `exchange`.
    pub(super) fn verdict(&mut self, context: Context, exchange: &Exchange) -> Verdict {
        let state = &mut self.state;
        let bound = state.bound_of_aggregate(context.region, &mut self.residual) - state.noise_margin(context.options);
        state.lower_bound = if state.is_contradicted() { f64::NEG_INFINITY } else { state.lower_bound.max(bound) };
        self.seek_proof(context);
        let (at, decrease) = (Self::standing(&self.state, context), self.state.forecast.decrease);
        let certified = decrease <= at.tolerance && self.is_certified(context, at);
        let moves = exchange.points[0] != self.state.centre[..];
        self.stopping.verdict(at, Proposal { decrease, moves, certified })
    }

    /// Now and then, once a proof could end the run, solves for the best lower bound.
    fn seek_proof(&mut self, context: Context) {
        let at = Self::standing(&self.state, context);
        // Beside a step of the dense engine the program is costly, so that one solves it only if asked to.
        let is_cheap = self.state.master.bundle.shape.is_sparse && self.state.levels.len() > 1;
        let by_rows = if is_cheap || !context.region.owners.is_empty() { at.tolerance } else { 0.0 };
        let wanted = by_rows.max(context.options.gap_tolerance * (1.0 + at.value.abs()));
        if at.iterations >= self.next_proof
            && self.state.forecast.decrease < wanted
            && at.value - at.lower_bound > wanted
        {
            self.next_proof = at.iterations + 1 + at.iterations / PROOF_SPACING;
            self.state.lower_bound = at.lower_bound.max(self.state.prove(context));
        }
    }

    /// Whether no point within the horizon (or, with a proof, none at all) is lower by more than the tolerance.
    fn is_certified(
        &mut self,
        Context { options, region, recovers_primal, has_penalties, .. }: Context,
        at: Standing,
    ) -> bool {
        let (state, proven) = (&mut self.state, at.is_proven());
        let may_lack_cuts = state.master.bundle.shape.cuts <= at.n;
        let radius = state.master.distance(&state.centre, self.horizon.far_point());
        let fall = if state.forecast.slope > 0.0 { state.forecast.slope * radius } else { 0.0 };
        if !(proven
            || state.forecast.error + fall <= at.tolerance
            || (may_lack_cuts && Self::trend(state).has_levelled_off(at))
            || self.stopping.is_reprieved(at))
        {
            return false;
        }
        state.certificate(region, (&state.centre, state.value), &mut self.residual, |_, _| {});
        let largest_residual = match options.residual_tolerance {
            0.0 if recovers_primal => PRIMAL_RESIDUAL * options.tolerance * state.first_slope,
            // The multipliers of nonlinear constraints are as good as the residual, which a curved edge leaves at a root.
            0.0 if has_penalties => options.tolerance.sqrt() * state.first_slope,
            0.0 => f64::INFINITY,
            given => given,
        };
        largest(&self.residual) <= largest_residual && (proven || !self.horizon.hides_a_slope(&self.residual))
    }

    /// Puts a certificate to the test: first by probes, and when it holds again, by samples.
    /// Returns None if the claim is withdrawn.
    pub(super) fn confirm(&mut self, context: Context, exchange: &mut Exchange) -> Option<Status> {
        let at = Self::standing(&self.state, context);
        if !self.stopping.claim_stands(at) {
            self.stopping.open_claim(at);
            let left = match () {
                () if at.is_proven() || at.meets_gap() => 0,
                () if self.stopping.is_reprieved(at) => FEWEST_PROBES,
                () => Self::probe_count(at).max(self.probes_to_meet_kinks(context)),
            };
            (self.probes, self.wall.longest_step) = (Probes { left, ..Probes::default() }, f64::INFINITY);
            if self.probe(context, exchange) {
                return Some(Status::Running);
            }
            // The probe has left the model solved for another step size.
            self.solve_first(context, self.state.step_size, exchange);
        }
        if (self.probes.were_barred || context.options.uses_differences())
            && !at.is_proven()
            && !self.is_balanced(context)
        {
            self.stopping.withdraw_claim();
            return None;
        }
        if self.is_walled_in(at) {
            self.state.obstacle = Obstacle::Edge;
            return Some(self.state.verdict(context.options, Status::Stalled));
        }
        if self.doubt_estimate(context, exchange) {
            return Some(Status::Running);
        }
        Some(self.sample(context, exchange))
    }

    /// If the centre's upper estimate is looser than the oracle's latest ones, asks for a point next to it.
    pub(super) fn doubt_estimate(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let at = Self::standing(&self.state, context);
        if self.state.doubts.is_loose(at.value - at.level, at.tolerance) && self.probes.estimates < MOST_ESTIMATES {
            self.probes.estimates += 1;
            self.request_centre(exchange, Awaiting::Estimate);
            self.state.master.follow(Journey::Stays(0));
            self.state.sampler.normals(&mut self.noise);
            self.displace(context, ESTIMATE_CHANGE * at.tolerance, &mut exchange.points[0]);
            return true;
        }
        false
    }

    /// Whether values that pass for exact show signs of noise. The centre may then be a value that was low by luck.
    pub(super) fn suspects_noise(&self, Context { options, .. }: Context) -> bool {
        let state = &self.state;
        let passes_for_exact = state.value == state.level() && state.caution.gradient_error == 0.0;
        passes_for_exact
            && self.stopping.may_sample_again()
            && (state.doubts.noise > 0.0 || state.has_discordant_cuts(2.0 * state.tolerance(options)))
    }

    /// Whether the aggregate is small beside the gradients without any help from the metric.
    fn is_balanced(&mut self, context: Context) -> bool {
        let state = &self.state;
        state.certificate(context.region, (&state.centre, state.value), &mut self.residual, |_, _| {});
        state.units().slope(Gradient::Dense(&self.residual))
            <= (BALANCED.0 * self.typical_slope()).max(BALANCED.1 * self.scales.steepest(state.units()))
    }

    fn probe_count(at: Standing) -> u64 {
        FEWEST_PROBES + at.n.min(PROBED_VARIABLES) as u64 + (at.iterations / STEPS_PER_PROBE).min(MOST_PROBES)
    }

    fn is_walled_in(&self, at: Standing) -> bool {
        let Probes { failed, failed_short, .. } = self.probes;
        failed_short >= FAILED_PROBES
            || (failed >= FAILED_PROBES.max(Self::probe_count(at) / 3)
                && self.wall.hits_besides(failed) >= FAILED_PROBES)
    }

    /// If a claim is on trial, asks for a step long enough to promise much more than the tolerance.
    /// A shallow valley that the run has not entered yet shows up here.
    pub(super) fn probe(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let (at, mut t) =
            (Self::standing(&self.state, context), self.state.step_size.max(self.probes.step_size / PROBE_GROWTH));
        if self.probes.left > 0 && self.stopping.claim_stands(at) && !self.is_walled_in(at) {
            // The last probe is repeated until f has been quiet for long enough.
            self.probes.left -= u64::from(self.probes.left > 1 || Self::trend(&self.state).is_quiet(at));
            self.probes.is_short = std::mem::take(&mut self.probes.has_failed);
            if self.probes.is_short && self.solve_first(context, SHORTENED * self.probes.step_size, exchange) {
                (self.awaiting, self.probes.step_size) = (Awaiting::Probe, SHORTENED * self.probes.step_size);
                return true;
            }
            while self.solve_first(context, t, exchange) && self.state.master.shows_a_way(self.state.forecast) {
                if self.state.forecast.decrease > PROBE_PROMISE * at.tolerance {
                    let promise = self.state.forecast.decrease;
                    self.probes.were_blind |= std::mem::replace(&mut self.probes.promise, promise) == promise;
                    (self.awaiting, self.probes.step_size) = (Awaiting::Probe, t);
                    return true;
                }
                // The decrease grows with t at the rate slope² at most, so no shorter step can promise enough.
                let Forecast { decrease, slope, .. } = self.state.forecast;
                t = (PROBE_GROWTH * t)
                    .max((PROBE_PROMISE * at.tolerance - decrease) / (slope * slope))
                    .min(LONGEST_LEAP * t);
            }
            self.probes.were_barred =
                self.state.forecast.has_direction() && !context.region.admits(&exchange.points[0]);
        }
        self.probes.left = 0;
        false
    }

    /// Asks for two opposite points near the centre. If a gradient is wrong in some direction, one of their
    /// cuts passes above the centre. Cuts from differences then make way for these two, so that the claim has to be earned twice.
    pub(super) fn sample(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let seeks_noise = self.stopping.note_samples() > 1 && !context.options.uses_differences();
        let change = if seeks_noise { NOISE_CHANGE } else { CONFIRM_CHANGE } * self.state.tolerance(context.options);
        exchange.request(2, Need::BOTH);
        self.state.sampler.normals(&mut self.noise);
        for (point, sign) in [1.0, -1.0].into_iter().enumerate() {
            self.state.master.follow(Journey::Stays(point));
            exchange.points[point].copy_from_slice(&self.state.centre);
            self.displace(context, sign * change, &mut exchange.points[point]);
        }
        if exchange.points[0] == exchange.points[1] {
            return self.state.verdict(context.options, Status::Converged);
        }
        self.awaiting = Awaiting::Samples;
        Status::Running
    }

    /// Ends the run with the model solved for the largest step size that still certifies: the one whose
    /// aggregate gradient is shortest, so that the certificate, the multipliers and the primal are at their best.
    pub(super) fn conclude(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let mut t = self.state.step_size;
        while self.state.forecast.has_direction() && self.can_resolve(GROWTH * t) {
            if !(self.solve_first(context, GROWTH * t, exchange)
                && self.verdict(context, exchange) == Verdict::Converged)
            {
                self.solve_first(context, t, exchange);
                break;
            }
            t *= GROWTH;
        }
        self.state.verdict(context.options, Status::Converged)
    }
}
