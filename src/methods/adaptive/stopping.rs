//! When the adaptive method may claim convergence, and when it gives up. It sees numbers only, never the model.

use crate::options::Options;

/// A decrease below this share of the scale of f is lost in rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// f makes progress when it falls by this share of the tolerance.
const PROGRESS: f64 = 0.1;
/// A step must promise this share of the working tolerance, or it is lengthened.
const SHORTEST_STEP: f64 = 0.1;
/// It must also promise this many times the noise in f, or it could not be seen to succeed.
const ABOVE_NOISE: f64 = 2.0;
/// The working tolerance falls tenfold in this many steps plus this share of the run, at most `MOST_DECADES` times.
const DECADE_STEPS: f64 = 20.0;
const DECADE_SHARE: f64 = 0.15;
const MOST_DECADES: f64 = 3.0;
/// The steps allowed without progress: this many, plus three for each variable up to `PATIENT_VARIABLES`.
/// A maximum of n tied terms takes n steps before f can fall at all.
const PATIENCE: u64 = 100;
const PATIENT_VARIABLES: usize = 2000;
/// A claim waits until f has fallen by at most so many tolerances over this share of the run. If the gap falls like
/// 1/√steps or faster, what is left is then below ten tolerances.
const QUIET: (f64, f64) = (0.2, 0.7);
/// The wait is shorter in runs with fewer steps than this, and fewer kinks than that.
const LONG_RUN: f64 = 300.0;
const MANY_KINKS: f64 = 60.0;
/// The same for a claim without a certificate, where f may also have fallen by at most `GRADUAL` tolerances over
/// half the run.
const LEVEL: (f64, f64) = (0.25, 0.5);
const GRADUAL: f64 = 10.0;
/// A run may be given up as too slow after this many steps plus three for each variable up to `PATIENT_VARIABLES`,
/// if the tolerance lies more than `HOPELESS` times as many ahead.
const SLOW_RUN: u64 = 4000;
const HOPELESS: f64 = 30.0;
/// That is, unless the latest half of the run has gained this share of f, which pays for itself.
const SLOW_GAIN: f64 = 1e-3;
/// A tolerance tighter than this buys a run `HOPELESS` times the patience, for as long as this one is within reach.
const USUAL_TOLERANCE: f64 = 1e-6;
/// A run that begins again has this many steps, and one for each of that many variables, to beat an earlier
/// certificate.
const RETRIAL: (u64, u64) = (10, 20);
/// A difference across a kink can give a cut that passes above the minimum. So such cuts are discarded, and the
/// certificate is earned again, this many times.
const DIFFERENCE_TRIALS: u64 = 3;
/// Noise shows only where a sample's cut happens to be higher than the centre's, so that may take this many pairs.
const SUSPECT_TRIALS: u64 = 3;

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
    /// The gap in f that a claim of convergence allows.
    pub tolerance: f64,
    /// The noise in f.
    pub noise: f64,
    pub lower_bound: f64,
    pub iterations: u64,
    pub n: usize,
}

/// How far f has fallen within each of the [`Self::windows`].
#[derive(Clone, Copy)]
pub struct Trend(pub [f64; 4]);

impl Trend {
    /// How many steps back each of the gains reaches, after so many `steps` in `n` variables with so many `kinks`.
    pub fn windows(steps: u64, n: usize, kinks: usize) -> [f64; 4] {
        let steps = steps as f64;
        // A short run with few kinks converges fast or not at all, and its probes are wait enough.
        let weight = (steps / LONG_RUN).max(kinks.min(n / 8) as f64 / MANY_KINKS).min(1.0);
        [weight * weight * QUIET.0 * steps, LEVEL.0 * steps, 0.5 * steps, 0.75 * steps]
    }

    /// Whether f has fallen by too little of late for much more to come.
    pub fn is_quiet(self, at: Standing) -> bool {
        self.0[0] <= QUIET.1 * at.tolerance
    }

    /// Whether a long run has slowed down gradually to nothing. With far more kinks than cuts, that is all the
    /// certificate there will be. A plateau, where many terms tie for a maximum, begins abruptly.
    pub fn has_levelled_off(self, at: Standing) -> bool {
        let [_, late, half, _] = self.0;
        at.iterations as f64 > 2.0 * LONG_RUN
            && 0.0 < late
            && late <= LEVEL.1 * at.tolerance
            && half <= GRADUAL * at.tolerance
    }
}

impl Standing<'_> {
    /// Whether the lower bound proves the tolerance.
    pub fn is_proven(&self) -> bool {
        self.value - self.lower_bound <= self.tolerance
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
    /// The iteration at which the run was last started or resumed.
    began: u64,
    /// f and the iteration when the model first promised less than the tolerance, since f last fell by more.
    near_value: f64,
    near_iteration: u64,
    /// f when the certificate first held. Its trial counts only while f stays within the tolerance of this.
    certified_at: f64,
    /// f and the iteration when a certificate held, after which the run began again in other units.
    retried_at: f64,
    retried_iteration: u64,
    /// How often samples have tested the cuts.
    sampled: u64,
}

crate::records::persist!(Stopping: value, iteration, recoveries, began, near_value, near_iteration, certified_at, retried_at, retried_iteration, sampled);

impl Default for Stopping {
    fn default() -> Self {
        let (value, near_value, certified_at) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        Self {
            value,
            iteration: 0,
            recoveries: 0,
            began: u64::MAX,
            near_value,
            near_iteration: 0,
            certified_at,
            retried_at: f64::INFINITY,
            retried_iteration: 0,
            sampled: 0,
        }
    }
}

impl Stopping {
    /// Judges a proposal.
    pub fn verdict(&mut self, at: Standing, Proposal { decrease, moves, certified }: Proposal) -> Verdict {
        let (tolerance, small) =
            (at.tolerance, (SHORTEST_STEP * self.working_tolerance(at)).max(ABOVE_NOISE * at.noise));
        if decrease <= tolerance && self.near_value - at.level > tolerance {
            (self.near_value, self.near_iteration) = (at.level, at.iterations);
        }
        let trials = if at.options.uses_differences() { DIFFERENCE_TRIALS } else { 1 };
        let confirmed = self.sampled >= trials && (self.claim_stands(at) || at.meets_gap());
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
    /// instead, and the horizon follows it down. Differences would only grow coarser.
    pub fn working_tolerance(&self, at: Standing) -> f64 {
        if self.near_value - at.level > at.tolerance || at.options.uses_differences() {
            return at.tolerance;
        }
        let waited = (at.iterations - self.near_iteration) as f64;
        let decades = waited / (DECADE_STEPS + DECADE_SHARE * self.near_iteration as f64);
        at.tolerance * 0.1f64.powf(decades.min(MOST_DECADES))
    }

    /// The state of a run that begins again in other units, after a certificate if `was_certified`.
    pub fn retrying(at: Standing, was_certified: bool) -> Self {
        Self {
            retried_at: if was_certified { at.level } else { f64::INFINITY },
            retried_iteration: at.iterations,
            ..Self::default()
        }
    }

    pub fn is_retrying(&self) -> bool {
        self.retried_at.is_finite()
    }

    /// Whether the certificate from before the run began again still counts, because nothing has come of that.
    pub fn is_reprieved(&self, at: Standing) -> bool {
        self.retried_at - at.level <= at.tolerance
            && at.iterations >= self.retried_iteration + RETRIAL.0 + RETRIAL.1.min(at.n as u64)
    }

    /// Puts a new claim on trial.
    pub fn open_claim(&mut self, at: Standing) {
        (self.certified_at, self.sampled) = (at.level, 0);
    }

    /// Withdraws a claim that could not be tested.
    pub fn withdraw_claim(&mut self) {
        (self.certified_at, self.retried_at) = (f64::INFINITY, f64::INFINITY);
    }

    /// Whether the claim has had fewer pairs of samples than an oracle under suspicion is given.
    pub fn may_sample_again(&self) -> bool {
        self.sampled < SUSPECT_TRIALS
    }

    /// Notes that samples are testing the claim's cuts. Returns how often they have.
    pub fn note_samples(&mut self) -> u64 {
        self.sampled += 1;
        self.sampled
    }

    /// Whether f is still within the tolerance of where it was when the certificate first held.
    pub fn claim_stands(&self, at: Standing) -> bool {
        self.certified_at - at.level <= at.tolerance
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

    /// Whether f falls so slowly that the tolerance is out of reach, if it goes on as a power of the steps.
    pub fn is_hopeless(&mut self, at: Standing, trend: impl FnOnce() -> Trend) -> bool {
        self.began = self.began.min(at.iterations);
        let (patience, waited) = (SLOW_RUN + 3 * at.n.min(PATIENT_VARIABLES) as u64, at.iterations - self.began);
        if waited <= patience {
            return false;
        }
        let [_, _, half, three_quarters] = trend().0;
        let ratio = half / (three_quarters - half);
        // A ratio near 1 is a run that has yet to slow down, or a gap that falls like a logarithm.
        let remainder = half * ratio.min(0.9) / (1.0 - ratio.min(0.9)) * ratio.min(0.9).powf(HOPELESS.log2());
        let is_patient = (waited as f64) < HOPELESS * patience as f64;
        let aim = at.tolerance.max(if is_patient { USUAL_TOLERANCE * at.scale } else { 0.0 });
        three_quarters.is_finite() && ratio < 1.0 && half < SLOW_GAIN * at.scale && remainder > aim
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The trend of a run whose gap falls like steps⁻ᵖ, and is `gap` now.
    fn falling(iterations: u64, gap: f64, power: f64) -> Trend {
        let gain = |window: f64| gap * ((1.0 - window / iterations as f64).powf(-power) - 1.0);
        Trend(Trend::windows(iterations, 1000, 100).map(gain))
    }

    /// A run at f = 1.
    fn standing(options: &Options, iterations: u64) -> Standing<'_> {
        Standing {
            options,
            value: 1.0,
            level: 1.0,
            scale: 1.0,
            tolerance: 1e-6,
            noise: 0.0,
            lower_bound: f64::NEG_INFINITY,
            iterations,
            n: 1000,
        }
    }

    #[test]
    fn a_certificate_counts_only_after_samples_and_while_f_stays_put() {
        let (options, mut stopping) = (Options::default(), Stopping::default());
        let (at, certified) = (standing(&options, 50), Proposal { decrease: 1e-7, moves: true, certified: true });
        assert_eq!(stopping.verdict(at, certified), Verdict::Unconfirmed);
        stopping.open_claim(at);
        assert_eq!(stopping.verdict(at, certified), Verdict::Unconfirmed);
        stopping.note_samples();
        assert_eq!(stopping.verdict(at, certified), Verdict::Converged);
        assert_eq!(stopping.verdict(Standing { level: 1.0 - 2e-6, ..at }, certified), Verdict::Unconfirmed);
    }

    #[test]
    fn steps_are_judged_by_what_they_promise() {
        let options = Options::default();
        let judge = |decrease| {
            Stopping::default().verdict(standing(&options, 50), Proposal { decrease, moves: true, certified: false })
        };
        assert_eq!(
            [1e-3, 5e-7, 1e-9, 1e-17].map(judge),
            [Verdict::Promising, Verdict::Near, Verdict::TooShort, Verdict::Futile]
        );
    }

    #[test]
    fn a_run_is_not_quiet_while_ten_tolerances_remain() {
        let options = Options::default();
        let at = standing(&options, 2000);
        for power in [0.5, 1.0, 3.0] {
            let (far, near) = (falling(2000, 1e-5, power), falling(2000, 1e-7, power));
            assert!(
                !far.is_quiet(at) && !far.has_levelled_off(at) && near.is_quiet(at) && near.has_levelled_off(at),
                "{power}"
            );
        }
    }

    #[test]
    fn only_a_tolerance_far_out_of_reach_is_given_up() {
        let options = Options::default();
        let gives_up = |gap| {
            let mut stopping = Stopping::default();
            assert!(!stopping.is_hopeless(standing(&options, 1), || falling(1, gap, 1.0)));
            stopping.is_hopeless(standing(&options, 20_000), || falling(20_000, gap, 1.0))
        };
        assert_eq!([1e-5, 3e-4].map(gives_up), [false, true]);
    }
}
