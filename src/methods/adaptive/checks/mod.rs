//! The checks that a certificate must pass before the run says "converged".
//!
//! Each has one reason and one file, and either passes or asks for points. They are taken in order, and from the top
//! again once the certificate holds after such points. A claim falls when f gains more than the tolerance. A run that
//! can take no further step goes through the same list, in case one of them finds it a way.

mod bound;
mod feasibility;
mod probes;
mod samples;
mod stride;
mod units;
mod upper_estimate;
mod valley;

use super::progress::{LEAST_GAIN, Mark};
use super::{Context, Criterion, Exchange, Obstacle, Scatter, Slopes, State};
use crate::error::Result;
use crate::master::{Forecast, Shape};
use crate::options::Options;
use stride::Stride;

pub use probes::are_awaited as awaits_probes;

/// What a check may look at, and where it puts its request.
pub struct Inquiry<'a> {
    pub state: &'a mut State,
    pub context: Context<'a>,
    pub exchange: &'a mut Exchange,
    pub slopes: &'a mut Slopes,
    pub criterion: &'a Criterion,
    pub scatter: &'a mut Scatter,
}

impl Inquiry<'_> {
    /// Whether the lower bound leaves nothing to look for.
    fn is_proven(&self) -> bool {
        self.state.is_proven(self.context.options) || self.state.meets_gap(self.context.options)
    }

    /// The gain that a check looks for. One that is lost in rounding could be sought for ever.
    fn tolerance(&self) -> f64 {
        self.state.tolerance(self.context.options).max(LEAST_GAIN * self.state.scale())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    Passed,
    /// The request holds points to evaluate.
    Asks,
    /// The master must be solved again before anything can be said.
    Open,
    /// There can be no claim. Without an obstacle, another metric may yet earn one.
    Failed(Obstacle),
}

/// What the method is to make of the points that a check has asked for.
pub enum Use {
    /// They are a step of the master, which the metric learns from.
    Step,
    /// They give cuts, and one may become the centre.
    Points { centre: Option<usize> },
    /// The run begins again there in a metric of equal slopes, with a step that has this promise.
    Restart { promise: f64 },
}

trait Check {
    /// Looks at the centre, which `is_claimed` to be a minimiser, or else merely has no step left.
    fn examine(&mut self, inquiry: &mut Inquiry, is_claimed: bool) -> Finding;
    /// Sees the answers to its request.
    fn observe(&mut self, state: &mut State, context: Context, exchange: &Exchange) -> Use;
    /// Whether it goes on at once, without waiting for the certificate to hold again.
    fn is_under_way(&self) -> bool {
        false
    }
    /// Gets ready for a new claim.
    fn reset(&mut self);
}

/// The length of the list, and the place of [`units::Units`] in it.
const CHECKS: usize = 7;
const UNITS: usize = 4;

#[derive(Debug)]
pub struct Claim {
    /// Where the run stood when the checks began, and whether a certificate has held there.
    opened: Mark,
    is_certified: bool,
    /// The check that has made the latest request.
    asker: usize,
    bound: bound::Bound,
    probes: probes::Probes,
    samples: samples::Samples,
    valley: valley::Valley,
    units: units::Units,
    upper_estimate: upper_estimate::UpperEstimate,
    feasibility: feasibility::Feasibility,
}

crate::records::persist!(Claim: opened, is_certified, asker, bound, probes, samples, valley, units, upper_estimate, feasibility; where is_consistent);

impl Claim {
    fn checks(&mut self) -> [&mut dyn Check; CHECKS] {
        let Self { bound, probes, samples, valley, units, upper_estimate, feasibility, .. } = self;
        [probes, bound, samples, valley, units, upper_estimate, feasibility]
    }

    pub fn new(shape: Shape) -> Result<Self> {
        let (opened, bound, probes, samples, units, upper_estimate, feasibility) = Default::default();
        let valley = valley::Valley::new(shape)?;
        Ok(Self {
            opened,
            is_certified: false,
            asker: 0,
            bound,
            probes,
            samples,
            valley,
            units,
            upper_estimate,
            feasibility,
        })
    }

    fn is_consistent(&self) -> bool {
        self.asker < CHECKS
    }

    /// Whether a certificate has held, and f has stayed within the tolerance of where it was then.
    pub fn stands(&self, state: &State, options: &Options) -> bool {
        self.is_certified && self.opened.stands(state, state.tolerance(options))
    }

    /// Whether a certificate from before the run began again still counts, because nothing has come of that.
    pub fn has_earlier_certificate(&self, state: &State, options: &Options) -> bool {
        self.units.vouches(state, options)
    }

    pub fn withdraw(&mut self) {
        (self.opened, self.is_certified) = (Mark::default(), false);
        self.units.forget_certificate();
        self.checks().into_iter().for_each(Check::reset);
    }

    /// Puts a certificate to the test.
    pub fn test(&mut self, inquiry: Inquiry) -> Finding {
        self.go_through(inquiry, true)
    }

    /// Looks for a way on from a centre that has neither a certificate nor a step.
    pub fn rescue(&mut self, inquiry: Inquiry) -> Finding {
        match self.go_through(inquiry, false) {
            Finding::Passed => Finding::Failed(Obstacle::None),
            finding => finding,
        }
    }

    /// Lets a check that is under way go on. Wild units cannot wait for a claim, and are looked for here too.
    pub fn resume(&mut self, mut inquiry: Inquiry) -> Finding {
        let (asker, is_claimed) = (self.asker, self.stands(inquiry.state, inquiry.context.options));
        let finding = if self.checks()[asker].is_under_way() {
            self.ask(asker, &mut inquiry, is_claimed)
        } else if self.units.is_overdue(&inquiry) {
            self.asker = UNITS;
            self.units.restart(&mut inquiry, false)
        } else {
            Finding::Open
        };
        if finding == Finding::Passed { Finding::Open } else { finding }
    }

    pub fn observe(&mut self, state: &mut State, context: Context, exchange: &Exchange) -> Use {
        let asker = self.asker;
        let usage = self.checks()[asker].observe(state, context, exchange);
        if let Use::Restart { .. } = usage {
            (self.opened, self.is_certified) = (Mark::default(), false);
        }
        usage
    }

    fn go_through(&mut self, mut inquiry: Inquiry, is_claimed: bool) -> Finding {
        if !self.opened.stands(inquiry.state, inquiry.tolerance()) {
            (self.opened, self.is_certified) = (Mark::of(inquiry.state), false);
            self.checks().into_iter().for_each(Check::reset);
            self.probes.be_brief(self.units.vouches(inquiry.state, inquiry.context.options));
        }
        self.is_certified |= is_claimed;
        let mut findings = (0..CHECKS).map(|check| self.ask(check, &mut inquiry, is_claimed));
        findings.find(|&finding| finding != Finding::Passed).unwrap_or(Finding::Passed)
    }

    fn ask(&mut self, check: usize, inquiry: &mut Inquiry, is_claimed: bool) -> Finding {
        self.asker = check;
        self.bound.stand_in(self.probes.is_barred());
        let finding = self.checks()[check].examine(inquiry, is_claimed);
        if let Finding::Failed(_) = finding {
            self.withdraw();
        }
        finding
    }
}

/// Requests the master's step for the least step size from `t` on whose decrease is `wanted`, within a factor of four.
/// Returns that size, or None if the model has no such step.
fn step_size_for(
    state: &mut State,
    context: Context,
    (wanted, mut t): (f64, f64),
    exchange: &mut Exchange,
) -> Option<f64> {
    while state.propose(context, t, exchange) {
        let Forecast { decrease, error, slope, .. } = state.forecast;
        // Where the aggregate is only rounding, the cuts may still fall to their least value.
        if !state.master.shows_a_way(state.forecast) {
            return (error > wanted).then_some(t);
        }
        if decrease > wanted {
            return Some(t);
        }
        // The decrease grows with t at the rate slope² at most, so no shorter step can promise enough.
        t = ((wanted - decrease) / (slope * slope)).max(4.0 * t).min(1e4 * t);
    }
    None
}
