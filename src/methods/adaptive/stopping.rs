//! When the adaptive method may claim convergence, and when it gives up. It sees numbers only, never the model.

use crate::options::Options;

/// A decrease below this share of the scale of f is lost in rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// An inexact oracle's gap cannot be closed, so the tolerance is at least this share of it.
const GAP_SHARE: f64 = 0.1;
/// f makes progress when it falls by this share of the tolerance.
const PROGRESS: f64 = 0.1;
/// A step must promise this share of the working tolerance, or it is lengthened.
const SHORTEST_STEP: f64 = 0.1;
/// The working tolerance falls tenfold in this many steps plus this share of the run, at most `MOST_DECADES` times.
const DECADE_STEPS: f64 = 20.0;
const DECADE_SHARE: f64 = 0.15;
const MOST_DECADES: f64 = 3.0;
/// The steps allowed without progress: this many, plus three for each variable up to `PATIENT_VARIABLES`.
/// A maximum of n tied terms takes n steps before f can fall at all.
const PATIENCE: u64 = 100;
const PATIENT_VARIABLES: usize = 2000;

/// What the solved model says about going on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// The step promises a decrease that matters.
    Promising,
    /// It promises less than the tolerance, but the certificate fails. A larger t may give one that holds.
    Near,
    /// It promises so much less that the step itself should be longer.
    TooShort,
    /// It promises nothing that could be measured.
    Futile,
    /// The certificate holds, but has yet to be put to the test.
    Unconfirmed,
    Converged,
}

/// Where a run stands.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub options: &'a Options,
    /// f at the centre or its upper estimate, and the best lower estimate.
    pub value: f64,
    pub level: f64,
    /// The size that tolerances are relative to.
    pub scale: f64,
    pub lower_bound: f64,
    pub iterations: u64,
    pub n: usize,
}

impl Standing<'_> {
    /// The gap in f that a claim of convergence allows.
    pub fn tolerance(&self) -> f64 {
        (self.options.tolerance.max(self.options.value_error) * self.scale).max(GAP_SHARE * (self.value - self.level))
    }

    /// Whether the lower bound proves the tolerance.
    pub fn is_proven(&self) -> bool {
        self.value - self.lower_bound <= self.tolerance()
    }

    /// Whether it proves the gap that is enough whatever else holds.
    pub fn meets_gap(&self) -> bool {
        let share = self.options.gap_tolerance;
        share > 0.0 && self.value - self.lower_bound < share * (1.0 + self.value.abs())
    }
}

/// What the model has just proposed.
#[derive(Clone, Copy)]
pub struct Proposal {
    pub decrease: f64,
    /// Whether the trial point differs from the centre.
    pub moves: bool,
    /// Whether the certificate holds. It can only if the decrease is within the tolerance.
    pub certified: bool,
}

/// The last time that f fell by an amount that matters, and what has been tried since.
#[derive(Debug)]
pub struct Stopping {
    value: f64,
    iteration: u64,
    recoveries: u64,
    /// f and the iteration when the model first promised less than the tolerance, since f last fell by more.
    near_value: f64,
    near_iteration: u64,
    /// f when the certificate first held. Its trial counts only while f stays within the tolerance of this.
    certified_at: f64,
    /// Whether samples have tested the cuts.
    sampled: bool,
}

crate::records::persist!(Stopping: value, iteration, recoveries, near_value, near_iteration, certified_at, sampled);

impl Default for Stopping {
    fn default() -> Self {
        let (value, near_value, certified_at) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        Self { value, iteration: 0, recoveries: 0, near_value, near_iteration: 0, certified_at, sampled: false }
    }
}

impl Stopping {
    /// Judges a proposal.
    pub fn verdict(&mut self, at: Standing, Proposal { decrease, moves, certified }: Proposal) -> Verdict {
        let (tolerance, small) = (at.tolerance(), SHORTEST_STEP * self.working_tolerance(at));
        if decrease <= tolerance && self.near_value - at.level > tolerance {
            (self.near_value, self.near_iteration) = (at.level, at.iterations);
        }
        let confirmed = self.sampled && (self.claim_stands(at) || at.meets_gap());
        match () {
            () if (certified || at.meets_gap()) && confirmed => Verdict::Converged,
            () if certified || at.meets_gap() => Verdict::Unconfirmed,
            () if !moves || decrease <= ROUNDING * at.scale => Verdict::Futile,
            () if decrease <= small => Verdict::TooShort,
            () if decrease <= tolerance => Verdict::Near,
            () => Verdict::Promising,
        }
    }

    /// The tolerance that the steps work to. It tightens for as long as f stays put without a certificate.
    ///
    /// With more kinks than cuts, a wide horizon may never be certified. The run then converges further
    /// instead, and the horizon follows it down.
    pub fn working_tolerance(&self, at: Standing) -> f64 {
        if self.near_value - at.level > at.tolerance() {
            return at.tolerance();
        }
        let waited = (at.iterations - self.near_iteration) as f64;
        let decades = waited / (DECADE_STEPS + DECADE_SHARE * self.near_iteration as f64);
        at.tolerance() * 0.1f64.powf(decades.min(MOST_DECADES))
    }

    /// Puts a new claim on trial.
    pub fn open_claim(&mut self, at: Standing) {
        (self.certified_at, self.sampled) = (at.level, false);
    }

    /// Notes that samples are testing the claim's cuts.
    pub fn note_samples(&mut self) {
        self.sampled = true;
    }

    /// Whether f is still within the tolerance of where it was when the certificate first held.
    pub fn claim_stands(&self, at: Standing) -> bool {
        self.certified_at - at.level <= at.tolerance()
    }

    /// Whether too many steps have passed without progress. If so, the count begins again.
    pub fn is_stuck(&mut self, at: Standing) -> bool {
        if self.value - at.level > (PROGRESS * at.options.tolerance).max(10.0 * ROUNDING) * at.scale {
            (self.value, self.iteration, self.recoveries) = (at.level, at.iterations, 0);
        }
        let stuck = at.iterations - self.iteration > PATIENCE + 3 * at.n.min(PATIENT_VARIABLES) as u64;
        if stuck {
            self.iteration = at.iterations;
        }
        stuck
    }

    /// Steps that rounding keeps too short are no sign that f has stopped falling.
    pub fn discount_wait(&mut self) {
        self.near_value = f64::INFINITY;
    }

    /// Counts a recovery. Returns how many there have been since the last progress.
    pub fn next_recovery(&mut self) -> u64 {
        self.recoveries += 1;
        self.recoveries - 1
    }
}
