//! What a run has found: during it, or afterwards.

mod words;

use super::{Run, Solver};
use crate::error::{Result, refuse};
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::storage::filled;
use crate::methods::adaptive::Adaptive;
use crate::methods::state::State;
use crate::methods::{Context, Method, certificate, ending, proof};
use crate::status::Status;
use crate::watch::Watch;

/// The search for a lower bound on demand is given up after this long.
const PROOF_SECONDS: f64 = 5.0;

/// How much work a run has done.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// Points at which f was evaluated.
    pub evaluations: u64,
    /// Points at which a gradient was taken, by the oracle or by differences.
    pub gradient_evaluations: u64,
    /// Batches that were told.
    pub rounds: u64,
    /// Steps of the adaptive method, or outer iterations of the paper's.
    pub iterations: u64,
    /// Steps that moved the centre.
    pub serious_steps: u64,
    /// Steps that did not.
    pub null_steps: u64,
    /// Points at which f was undefined or not finite.
    pub undefined_points: u64,
    /// Steps at which a cut was found above a value.
    pub contradictions: u64,
    /// Cuts in the bundle.
    pub cuts: u64,
    /// Groups of components, each with its own cuts.
    pub groups: u64,
    /// Feasibility cuts that the run has kept.
    pub feasibility_cuts: u64,
}

/// For a convex f, the proof that f(z) ≥ f − error + gradientᵀ(z − x) for every feasible z, where x and f
/// are the best point and value. So nothing within distance R of x is lower by more than error + R‖gradient‖.
/// When maximising, f(z) ≤ f + error + gradientᵀ(z − x).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The aggregate gradient g̃, with the constraints' normals.
    pub gradient: Vec<f64>,
    /// The aggregate error ẽ.
    pub error: f64,
}

/// Multipliers such that 0 ≈ g + Aᵀ·constraints + bounds for a subgradient g: positive at an upper limit,
/// negative at a lower one. When maximising, the signs are the other way round.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Multipliers {
    /// One for each variable.
    pub bounds: Vec<f64>,
    /// One for each linear constraint.
    pub constraints: Vec<f64>,
    /// One for each nonlinear constraint, whose subgradient it multiplies in that sum.
    pub nonlinear: Vec<f64>,
}

/// How nearly the method's current point is stationary in Clarke's sense. This needs no convexity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stationarity {
    /// The distance from the point within which the gradients of the final model were taken.
    pub radius: f64,
    /// The norm of their shortest convex combination that was found, with the constraints' normals.
    pub norm: f64,
}

/// The gap of the best point, if a bound that is known by now proves that it is small enough.
fn proven_gap(run: &Run) -> Option<f64> {
    let (Run { options, tally, .. }, state) = (run, run.method.state());
    let sought = run.proof.lock().unwrap_or_else(std::sync::PoisonError::into_inner).1;
    let gap = tally.value - state.lower_bound.max(sought);
    // A value well below the bound has been bought with a violation.
    let is_small =
        gap.abs() <= state.tolerance(options) || gap.abs() < options.gap_tolerance * (1.0 + tally.value.abs());
    (state.has_begun() && !state.is_local() && is_small && tally.violation <= options.feasibility_tolerance)
        .then_some(gap.max(0.0))
}

impl Solver {
    /// The evidence that the current point is stationary. Both numbers are infinite until there are cuts.
    pub fn stationarity(&self) -> Result<Stationarity> {
        let (run, mut gradient) = (self.run()?, filled(self.n(), 0.0)?);
        let state = run.method.state();
        let distances = state
            .master
            .active()
            .filter(|(.., note)| note.is_cut() && note.slope > 0.0)
            .map(|(.., note)| note.distance);
        if !state.has_begun() || state.master.active().next().is_none() {
            return Ok(Stationarity { radius: f64::INFINITY, norm: f64::INFINITY });
        }
        certificate::aggregate(state, &run.problem.region, (&state.centre, state.value), &mut gradient, |_, _| {});
        let unit = (0..self.n()).map(|i| state.units().of(i)).fold(0.0, f64::max);
        Ok(Stationarity { radius: unit * distances.fold(0.0, f64::max), norm: norm(&gradient) })
    }

    /// How the latest run has ended, or [`Status::Running`].
    pub fn status(&self) -> Result<Status> {
        Ok(self.run()?.status)
    }

    /// The best point seen, and f there. With nonlinear constraints, the best feasible one, or else the one with the
    /// least violation. Before the first evaluation, the projected start and NaN.
    pub fn best(&self) -> Result<(&[f64], f64)> {
        self.run().map(|run| (&run.tally.x[..], run.options.sign() * run.tally.value))
    }

    /// The method's current point, and f there.
    pub fn centre(&self) -> Result<(&[f64], f64)> {
        let sign = self.run()?.options.sign();
        self.begun().map(|state| (&state.centre[..], sign * state.value))
    }

    /// The work done so far.
    pub fn counts(&self) -> Result<Counts> {
        let (tally, state) = self.run().map(|run| (&run.tally, run.method.state()))?;
        Ok(Counts {
            evaluations: tally.evaluations,
            gradient_evaluations: tally.gradient_evaluations,
            rounds: tally.rounds,
            iterations: state.iterations,
            serious_steps: state.serious_steps,
            null_steps: state.null_steps,
            undefined_points: tally.undefined,
            contradictions: state.contradictions,
            cuts: state.master.bundle.cuts().count() as u64,
            groups: state.levels.len() as u64,
            feasibility_cuts: self.run()?.problem.region.owners.len() as u64,
        })
    }

    /// The time from the latest start or resumption to the latest tell.
    pub fn seconds(&self) -> Result<f64> {
        Ok(self.run()?.seconds)
    }

    /// The paper's sampling radius, or the adaptive method's step size t.
    pub fn step_size(&self) -> Result<f64> {
        Ok(self.run()?.method.state().step_size)
    }

    /// The decrease that the model predicts for its latest step.
    pub fn predicted_decrease(&self) -> Result<f64> {
        Ok(self.run()?.method.state().forecast.decrease)
    }

    /// A proven lower bound on f*, or −∞ if there is none. When maximising, a proven upper bound, or ∞.
    ///
    /// The first call after a round solves a linear program over the cuts, which can cost as much as several steps. It
    /// gives up when `max_seconds` have passed or the solver is interrupted, and after five seconds.
    pub fn lower_bound(&self) -> Result<f64> {
        let run = self.run()?;
        let left = if run.status == Status::Running {
            run.options.max_seconds - run.clock.elapsed().as_secs_f64()
        } else {
            run.options.max_seconds - run.seconds
        };
        if run.status != Status::Running {
            // An interrupt that has ended the run is spent.
            run.interrupter.lower();
        }
        let (state, watch) = (run.method.state(), Watch::new(&run.interrupter, left.min(PROOF_SECONDS)));
        let mut sought = run.proof.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if sought.0 != run.tally.rounds && run.tally.proof_round != run.tally.rounds {
            let proof = proof::of_objective(state, Context::new(&run.options, &run.problem, &watch));
            let round = if run.interrupter.is_raised() { sought.0 } else { run.tally.rounds };
            *sought = (round, proof.map_or(f64::NEG_INFINITY, |proof| proof.bound));
        }
        Ok(run.options.sign() * if state.is_local() { f64::NEG_INFINITY } else { state.lower_bound.max(sought.1) })
    }

    /// Whether the run has proven that the best point is within the tolerance, or within `gap_tolerance`, of the optimum.
    /// [`Self::lower_bound`] is then that near. Otherwise a claim of convergence is evidence, and the gap an estimate.
    /// This reads that bound, at its cost.
    pub fn is_proven(&self) -> Result<bool> {
        self.lower_bound()?;
        Ok(proven_gap(self.run()?).is_some())
    }

    /// The most by which a nonlinear constraint exceeds 0 at the best point.
    pub fn violation(&self) -> Result<f64> {
        Ok(self.run()?.tally.violation)
    }

    /// The run's own estimate of f − f* at the best point, after any ending or during the run. It is meant to err on
    /// the high side, and is infinite until the run has something to go on.
    pub fn estimated_gap(&self) -> Result<f64> {
        let run = self.run()?;
        let (state, watch, proven) = (run.method.state(), Watch::endless(), proven_gap(run));
        let is_blind = |method: &Adaptive| !method.can_estimate(Context::new(&run.options, &run.problem, &watch));
        Ok(match &run.method {
            _ if run.tally.violation > run.options.feasibility_tolerance || !state.has_begun() => f64::INFINITY,
            _ if proven.is_some() => proven.unwrap_or_default(),
            Method::Adaptive(method) if run.status != Status::Converged && is_blind(method) => {
                (run.tally.value - state.lower_bound).max(0.0)
            }
            _ => ending::estimated_gap(state, &run.options, run.status, run.tally.value),
        })
    }

    /// The certificate at the best point. Its error is infinite if there are no cuts yet, if they have
    /// contradicted the values, or with `convex=0`.
    pub fn certificate(&self) -> Result<Certificate> {
        self.certify(|_, _| {})
    }

    fn certify(&self, on_bound: impl FnMut(usize, f64)) -> Result<Certificate> {
        let (run, mut gradient) = (self.run()?, filled(self.n(), 0.0)?);
        let state = run.method.state();
        let mut error = f64::INFINITY;
        if state.has_begun() && state.master.active().next().is_some() {
            error = certificate::aggregate(
                state,
                &run.problem.region,
                (&run.tally.x, run.tally.value),
                &mut gradient,
                on_bound,
            );
            gradient.iter_mut().for_each(|entry| *entry *= run.options.sign());
        }
        Ok(Certificate { gradient, error: if state.is_local() { f64::INFINITY } else { error } })
    }

    /// The multipliers of the bounds and the linear constraints.
    pub fn multipliers(&self) -> Result<Multipliers> {
        let (region, master) = self.run().map(|run| (&run.problem.region, &run.method.state().master))?;
        let (mut bounds, mut constraints) = (filled(region.n, 0.0)?, filled(region.linear.len(), 0.0)?);
        self.certify(|i, slope| bounds[i] = -slope)?;
        master.multipliers(region).for_each(|(row, multiplier)| constraints[row] += multiplier);
        let sign = self.run()?.options.sign();
        let mut nonlinear = filled(self.run()?.problem.penalties.len(), 0.0)?;
        self.run()?.method.state().nonlinear_multipliers(&mut nonlinear);
        constraints.truncate(region.declared_rows());
        bounds.iter_mut().chain(&mut constraints).chain(&mut nonlinear).for_each(|multiplier| *multiplier *= sign);
        Ok(Multipliers { bounds, constraints, nonlinear })
    }

    /// The convex combination of the cuts' primal vectors that matches the certificate, component after component,
    /// plus the feasibility cuts' rays times their multipliers.
    pub fn primal(&self) -> Result<Vec<f64>> {
        let (problem, master) = (&self.run()?.problem, &self.begun()?.master);
        let mut primal = filled(problem.primal_len(), 0.0)?;
        for (j, weight, note) in master.active().filter(|(_, _, note)| note.is_cut()) {
            let mut stored = &master.bundle.primal[j];
            for range in
                problem.members(note.group, master.bundle.shape.groups).map(|component| problem.primal_range(component))
            {
                axpy(weight, stored.split_off(..range.len()).unwrap_or_default(), &mut primal[range]);
            }
        }
        let mut multipliers = filled(problem.region.linear.len(), 0.0)?;
        master.multipliers(&problem.region).for_each(|(row, multiplier)| multipliers[row] += multiplier);
        for (cut, &multiplier) in problem.feasibility_cuts().zip(&multipliers[problem.region.declared_rows()..]) {
            axpy(multiplier, cut.ray, &mut primal[problem.primal_range(cut.component)][..cut.ray.len()]);
        }
        primal.truncate(problem.recovered());
        Ok(primal)
    }

    /// The Gram matrix and the cuts' errors over the step size, for the QP benchmark.
    #[doc(hidden)]
    pub fn subproblem(&self) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let state = self.begun()?;
        let (bundle, m) = (&state.master.bundle, state.master.bundle.len());
        let cost = bundle.notes.iter().map(|note| state.caution.error(note) / state.step_size);
        Ok(((0..m).map(|j| state.master.gram_row(j).to_vec()).collect(), cost.collect()))
    }

    fn begun(&self) -> Result<&State> {
        let state = self.run()?.method.state();
        if !state.has_begun() {
            refuse!(OutOfOrder, "the start has not been evaluated yet");
        }
        Ok(state)
    }

    /// Serious and null steps together, or None until the start has been evaluated.
    pub(crate) fn steps(&self) -> Option<u64> {
        self.begun().ok().map(|state| state.serious_steps + state.null_steps)
    }
}
