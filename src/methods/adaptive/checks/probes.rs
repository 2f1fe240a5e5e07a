//! The certificate reaches only as far as the run has come. Probes look beyond: steps long enough to promise more than
//! the tolerance. A shallow valley that the run has not entered yet shows up here.
//!
//! A sharp minimum can be reached in fewer steps than it has kinks. Each probe then fails on a kink that is new, and
//! says nothing of a valley that runs along them all. So the probes go on until the bundle has a cut for every one.

use super::{Check, Context, Exchange, Finding, Inquiry, Obstacle, State, Use};
use crate::linalg::vectors::Gradient;
use crate::master::{Forecast, Shape};

/// A probe promises this many tolerances. Much longer ones overshoot a shallow valley's sides.
const PROMISE: f64 = 2.0;
/// There are this many probes, one more for each of the first so many variables, and one more for every so many steps
/// of the run, up to the last number.
const COUNT: (u64, usize, u64, u64) = (2, 6, 12, 40);
/// They go on until f has fallen by at most so many tolerances over this share of the run. If the gap falls like
/// 1/√steps or faster, what is left is then below ten tolerances.
const QUIET: (f64, f64) = (0.2, 0.7);
/// The wait is shorter in runs with fewer steps than this, and fewer kinks than that.
const LONG_RUN: (f64, f64) = (300.0, 60.0);
/// From this many active kinks on, more are looked for until so many probes in a row, and one for every so many
/// kinks, have met none.
const KINKS: (usize, u64) = (8, 8);
/// Cuts that differ by less than this share of the steepest slopes are from one smooth piece.
const SLIGHTEST_KINK: f64 = 0.01;
/// Steps that promise less than this share of the whole fall so far say nothing of what a valley may still hold.
const DWINDLED: f64 = 2e-5;
/// The factor for t after a probe has found f undefined, as an overflow can make it.
const SHORTENED: f64 = 0.01;
/// An edge is in the way if this many shortened probes find f undefined.
const UNDEFINED: u64 = 4;

#[derive(Debug, Default)]
pub struct Probes {
    /// How many have been answered, and the step size of the latest.
    taken: u64,
    step_size: f64,
    is_under_way: bool,
    is_over: bool,
    is_brief: bool,
    /// Whether the model had a way down that rounding kept a probe from taking.
    is_barred: bool,
    /// The most active kinks so far, and the probes since there were more.
    kinks: usize,
    since_kink: u64,
    /// Whether the latest has found f undefined, and how many shortened ones have.
    was_undefined: bool,
    undefined: u64,
}

crate::records::persist!(Probes: taken, step_size, is_under_way, is_over, is_brief, is_barred, kinks, since_kink, was_undefined, undefined);

impl Check for Probes {
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        self.is_under_way = false;
        if !is_claimed || self.is_over || inquiry.is_proven() {
            return Finding::Passed;
        }
        if self.undefined >= UNDEFINED {
            return Finding::Failed(Obstacle::Edge);
        }
        let is_wanted = self.taken < self.count(inquiry.state) || !is_quiet(inquiry) || self.meets_kinks(inquiry);
        if is_wanted && self.aim(inquiry) {
            self.is_under_way = true;
            return Finding::Asks;
        }
        self.is_over = true;
        self.is_barred = is_wanted && inquiry.state.master.shows_a_way(inquiry.state.forecast);
        let is_in_doubt = self.is_barred || inquiry.context.options.uses_differences();
        if is_in_doubt && !is_balanced(inquiry) { Finding::Failed(Obstacle::None) } else { Finding::Open }
    }

    fn observe(&mut self, state: &mut State, _: Context, exchange: &Exchange) -> Use {
        if !exchange.is_defined(0) && !exchange.is_outside(0) {
            (self.undefined, self.was_undefined) = (self.undefined + u64::from(self.was_undefined), true);
            return Use::Step;
        }
        if super::super::Outcome::of(exchange, 0, state.level(), state.forecast).is_serious() {
            state.step_size = self.step_size;
        }
        self.since_kink = if state.forecast.kinks > self.kinks { 0 } else { self.since_kink + 1 };
        (self.taken, self.was_undefined, self.kinks) = (self.taken + 1, false, self.kinks.max(state.forecast.kinks));
        Use::Step
    }

    fn is_under_way(&self) -> bool {
        self.is_under_way
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}

impl Probes {
    /// Takes the fewest probes, if the centre has had its share under an earlier certificate.
    pub fn be_brief(&mut self, is_brief: bool) {
        self.is_brief = is_brief;
    }

    pub fn is_barred(&self) -> bool {
        self.is_barred
    }

    fn count(&self, state: &State) -> u64 {
        let more = state.centre.len().min(COUNT.1) as u64 + (state.iterations / COUNT.2).min(COUNT.3);
        COUNT.0 + if self.is_brief { 0 } else { more }
    }

    /// Requests a step that promises enough. Returns false if the model has none.
    fn aim(&mut self, inquiry: &mut Inquiry) -> bool {
        let (wanted, Inquiry { state, context, exchange, criterion, .. }) = (PROMISE * inquiry.tolerance(), inquiry);
        if self.was_undefined && state.propose(*context, SHORTENED * self.step_size, exchange) {
            self.step_size *= SHORTENED;
            return true;
        }
        let least = criterion.step_size().max(self.step_size / 4.0);
        let t = super::step_size_for(state, *context, (wanted, least), exchange);
        t.inspect(|&t| self.step_size = t).is_some()
    }

    /// Whether the probes still meet new kinks, all of which the bundle can hold. It is enlarged for them.
    fn meets_kinks(&self, inquiry: &mut Inquiry) -> bool {
        let (shape, region) = (inquiry.state.master.bundle.shape, inquiry.context.region);
        let is_free = |&(i, x): &(usize, &f64)| region.interval(i).0 < *x && *x < region.interval(i).1;
        let free = inquiry.state.centre.iter().enumerate().filter(is_free).count();
        let are_new = self.kinks >= KINKS.0
            && self.since_kink < KINKS.1 + self.kinks as u64 / KINKS.1
            && !self.is_brief
            && !inquiry.state.is_local();
        if !(are_new && free <= shape.cuts.max(shape.most_cuts * 2 / 3) && has_many_pieces(inquiry)) {
            return false;
        }
        let cuts = (free + free / 2).min(shape.most_cuts);
        if cuts > shape.cuts && inquiry.state.master.bundle.cuts().count() + 2 * shape.groups > shape.cuts {
            if inquiry.state.master.enlarge(Shape { cuts, ..shape }, region).is_err() {
                return false;
            }
            inquiry.criterion.restate(inquiry.state);
        }
        true
    }
}

/// Whether a run that has not been probed to the end could be on the floor of such a valley: most steps have met a kink
/// that is still active, there may be more, and what they promise has dwindled.
pub fn are_awaited(state: &State) -> bool {
    let Forecast { kinks, decrease, .. } = state.forecast;
    state.levels.len() == 1
        && (KINKS.0.max(state.iterations as usize / 2)..state.centre.len()).contains(&kinks)
        && decrease < DWINDLED * (state.first_value - state.level())
}

/// Whether f has fallen by too little of late for much more to come.
fn is_quiet(inquiry: &Inquiry) -> bool {
    let (state, steps) = (&*inquiry.state, inquiry.state.iterations as f64);
    // A short run with few kinks converges fast or not at all, and its probes are wait enough.
    let kinks = state.forecast.kinks.min(state.centre.len() / 8) as f64;
    let weight = (steps / LONG_RUN.0).max(kinks / LONG_RUN.1).min(1.0);
    state.gain(weight * weight * QUIET.0 * steps) <= QUIET.1 * inquiry.tolerance()
}

/// Whether no other active cut is from the same piece of f as the heaviest. Around a few kinks, curvature keeps many
/// cuts of each piece active.
fn has_many_pieces(Inquiry { state, slopes, .. }: &mut Inquiry) -> bool {
    let State { master, step: difference, levels, .. } = &mut **state;
    let (units, gradients) = (&master.bundle.units, &master.bundle.gradients);
    let cuts = || master.active().filter(|(.., note)| note.is_cut());
    let Some((heaviest, ..)) = cuts().max_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
    let least = SLIGHTEST_KINK * slopes.steepest(units) / levels.len() as f64;
    cuts().filter(|&(j, ..)| j != heaviest).all(|(j, ..)| {
        gradients.get(heaviest).write_to(difference);
        gradients.get(j).add_to(-1.0, difference);
        units.slope(Gradient::Dense(difference)) > least
    })
}

/// Whether the certificate's aggregate is small without any help from the metric, which may have collapsed. A claim needs
/// that if probes are barred, or rest on differences.
fn is_balanced(Inquiry { state, context, slopes, exchange, criterion, .. }: &mut Inquiry) -> bool {
    state.propose(*context, criterion.step_size(), exchange);
    slopes.dwarf_aggregate(state, context.region, &mut exchange.points[0])
}
