//! Holds what a run says against the planted answer.

use super::Verdict::{self, *};
use super::oracle::{PRIMAL_HEAD, sense};
use super::{Finding, require};
use bgs::{Solver, Status, Value};
use bgs_problems::crossed::{Crossed, DIFFERENCES, EDGE_TOLERANCE, Prices, Trait};
use bgs_problems::{add, dot};

/// A claim is false beyond this many tolerances, as in the other kinds.
const CLAIM: f64 = 10.0;
/// A bound is a proof, so it may be off only by this share of the size of f, and by rounding.
const PROOF: f64 = 1e-8;
/// The relative rounding of the oracle's cuts.
const ROUNDING: f64 = 1e-14;
/// In natural units, where a multiplier is near 1, a claim leaves at most this much of the forces unbalanced.
const RESIDUAL: f64 = 0.05;

struct Judge<'a> {
    problem: &'a Crossed,
    solver: &'a Solver,
    /// The best point, and f there as the run gives it.
    x: &'a [f64],
    value: f64,
    gap: f64,
    /// What the tolerance is relative to: |f*| + 1, where f's range from the start or over a unit step replaces
    /// the 1 if it is less, and f's unit if that is more.
    size: f64,
    /// How far a cut from the start may be off at x*.
    rounding: f64,
    /// How far f may be from f* after a claim: the tolerances, the oracle's gap, and what its soft edges can buy.
    allowed: f64,
}

fn option(solver: &Solver, name: &str) -> bgs::Result<f64> {
    Ok(if let Value::Real(value) = solver.get(name)? { value } else { f64::NAN })
}

/// The verdict on a run that has ended, whose oracle left this `gap`.
pub fn verdict(problem: &Crossed, solver: &Solver, gap: f64) -> Result<Finding, Finding> {
    let (status, message) = (solver.status()?, solver.message()?.to_string());
    if problem.traits.has(Trait::Infeasible) {
        return Ok(Finding(if status == Status::Converged { FalseClaim } else { Unfinished }, message));
    }
    let is_wrong = matches!(status, Status::Unbounded | Status::NumericalFailure | Status::Contradicted);
    require(!is_wrong, WrongStatus, || message.clone())?;

    let judge = Judge::new(problem, solver, gap)?;
    judge.best_point()?;
    if status == Status::Converged {
        judge.claim()?;
    }
    judge.bound()?;
    if problem.traits.has(Trait::ReadCuts) {
        judge.cuts()?;
    }
    if status != Status::Converged {
        return Ok(Finding(Unfinished, format!("{message}; f - f* is {:.1e}", judge.value - problem.optimum)));
    }
    judge.multipliers()?;
    if problem.traits.has(Trait::Primal) {
        judge.primal()?;
    }
    Ok(Finding(Solved, message))
}

impl<'a> Judge<'a> {
    fn new(problem: &'a Crossed, solver: &'a Solver, gap: f64) -> bgs::Result<Self> {
        let ((x, value), first) = (solver.best()?, problem.objective(&problem.start));
        let near = problem.objective(&problem.point(&vec![1.0; problem.n()]));
        let range = (first.level - problem.optimum).abs().max((near.level - problem.optimum).abs());
        let size = problem.optimum.abs() + range.min(1.0).max(problem.unit);
        let term = |i: usize| first.gradient[i].abs() * (problem.start[i].abs() + problem.solution[i].abs());
        let rounding = ROUNDING * (0..problem.n()).map(term).sum::<f64>();
        let bought = EDGE_TOLERANCE * problem.total_price * problem.unit;
        let allowed = CLAIM * option(solver, "tolerance")? * size + 2.0 * gap + bought;
        Ok(Self { problem, solver, x, value: sense(problem) * value, gap, size, rounding, allowed })
    }

    /// After any ending that has a best point, f and the violation are those of that point.
    fn best_point(&self) -> Result<(), Finding> {
        if !self.value.is_finite() {
            return Ok(());
        }
        let (problem, value) = (self.problem, self.value);
        require(problem.is_in_domain(self.x), FalseClaim, || "f is infinite at the best point".into())?;
        let (f, violation, said) =
            (problem.objective(self.x).level, problem.violation(self.x), self.solver.violation()?);
        let slack = self.gap + PROOF * (self.size + f.abs());
        require((value - f).abs() <= slack, FalseClaim, || format!("f is {f:e}, but is given as {value:e}"))?;
        require((said - violation).abs() <= PROOF * violation, FalseClaim, || {
            format!("the violation is {violation:e}, but is given as {said:e}")
        })
    }

    /// The best point is feasible, and its f is neither above f* nor bought below it.
    fn claim(&self) -> Result<(), Finding> {
        let (violation, miss) = (self.problem.violation(self.x), self.problem.row_miss(self.x));
        let is_feasible = violation <= option(self.solver, "feasibility_tolerance")?;
        require(is_feasible && self.value.is_finite(), FalseClaim, || format!("the violation is {violation:.1e}"))?;
        require(miss <= EDGE_TOLERANCE, FalseClaim, || format!("a row is missed by {miss:.1e} of its unit"))?;
        let (error, allowed) = (self.problem.objective(self.x).level - self.problem.optimum, self.allowed);
        require(error.abs() <= allowed, FalseClaim, || format!("f - f* is {error:.1e}, where {allowed:.1e} is allowed"))
    }

    fn bound(&self) -> Result<(), Finding> {
        let excess = sense(self.problem) * self.solver.lower_bound()? - self.problem.optimum;
        require(excess <= PROOF * self.size + self.rounding, WrongBound, || {
            format!("the bound is {excess:.1e} past f*")
        })
    }

    /// Each cut holds at x* and at the point inside.
    fn cuts(&self) -> Result<(), Finding> {
        let problem = self.problem;
        for (cut, x) in self.solver.cuts()?.iter().flat_map(|cut| [(cut, &problem.solution), (cut, &problem.inside)]) {
            let terms =
                cut.indices.iter().zip(&cut.gradient).map(|(&i, entry)| (entry * x[i], entry * problem.units[i]));
            let (level, size) = terms.fold((cut.constant, cut.constant.abs()), |(level, size), (term, unit)| {
                (level + term, size + term.abs() + unit.abs())
            });
            let (excess, allowed) = if cut.is_feasibility {
                (level, PROOF * size)
            } else {
                let value: f64 = cut.components.iter().map(|&k| problem.component(k, x).level).sum();
                (sense(problem) * level - value, PROOF * self.size + ROUNDING * size + self.rounding)
            };
            require(excess <= allowed, WrongBound, || {
                format!("a cut on {:?} is {excess:.1e} too high", cut.components)
            })?;
        }
        Ok(())
    }

    /// The multipliers need not be the planted ones. But any that are right make the Lagrangian least at x*, and f* there.
    fn multipliers(&self) -> Result<(), Finding> {
        let problem = self.problem;
        let slopes = self.residual()?.into_iter().zip(&problem.units).map(|(entry, unit)| (entry * unit).abs());
        let residual = slopes.fold(0.0, f64::max) / problem.unit;
        // Where f is smooth, an error e goes with a slope of about √e.
        let limit = RESIDUAL + 3.0 * (self.allowed / problem.unit).sqrt();
        // Beside a penalty's slope these forces are slight, and a true claim need not balance them.
        require(residual <= limit || problem.traits.has(Trait::SteepPenalties), WrongMultipliers, || {
            format!("forces of {residual:.1e} are left unbalanced")
        })?;
        let objective = |x: &[f64]| if problem.is_in_domain(x) { problem.objective(x).level } else { f64::INFINITY };
        self.lagrangian(objective, WrongMultipliers)
    }

    /// Each component's weights add up to 1, and its part lies below it. In the place of f and its domain, the parts
    /// make the Lagrangian f* at x*, and level: the primal has the optimal cost, and meets its coupling rows.
    fn primal(&self) -> Result<(), Finding> {
        let (problem, primal) = (self.problem, self.solver.primal()?);
        let (mut level, mut slope) = (dot(&problem.linear, &problem.solution), problem.linear.clone());
        for (k, part) in primal.chunks(PRIMAL_HEAD + problem.n()).enumerate() {
            let (weight, excess) = (part[0], part[1] - problem.component(k, &problem.solution).level);
            require((weight - 1.0).abs() <= 1e-6, WrongPrimal, || format!("component {k} has the weight {weight}"))?;
            require(excess <= self.allowed + self.rounding, WrongPrimal, || {
                format!("part {k} is {excess:.1e} too high")
            })?;
            level += part[1];
            add(1.0, &part[PRIMAL_HEAD..], &mut slope);
        }
        self.lagrangian(|x| level + rise(&slope, &problem.solution, x), WrongPrimal)
    }

    fn minimising(&self, vector: Vec<f64>) -> Vec<f64> {
        vector.into_iter().map(|entry| sense(self.problem) * entry).collect()
    }

    fn residual(&self) -> bgs::Result<Vec<f64>> {
        Ok(self.minimising(self.solver.certificate()?.gradient))
    }

    /// Checks that the Lagrangian of an `objective` falls below f* no faster than the run's residual admits. At x* that
    /// tests signs and complementary slackness, and along the axes stationarity.
    fn lagrangian(&self, objective: impl Fn(&[f64]) -> f64, otherwise: Verdict) -> Result<(), Finding> {
        let (problem, given, residual) = (self.problem, self.solver.multipliers()?, self.residual()?);
        let [bounds, rows, nonlinear] = [given.bounds, given.constraints, given.nonlinear].map(|v| self.minimising(v));
        let prices = Prices { bounds, rows, nonlinear };
        // Differences across a kink are no subgradients, so their cuts hold only nearby.
        let steps: &[f64] = if problem.traits.has_any(DIFFERENCES) { &[] } else { &[-0.3, -0.01, 0.01, 0.3] };
        let moves = (0..problem.n()).flat_map(|i| steps.iter().map(move |&step| (i, step)));
        for (i, step) in [(0, 0.0)].into_iter().chain(moves) {
            let mut x = problem.solution.clone();
            x[i] += step * problem.units[i];
            let fall = problem.optimum - objective(&x) - problem.charge(&prices, &x);
            let admitted = self.allowed + self.rounding + rise(&residual, self.x, &x).abs();
            require(fall <= admitted, otherwise, || {
                format!("the Lagrangian is {fall:.1e} below f*, not {admitted:.1e}, {step} units along variable {i}")
            })?;
        }
        Ok(())
    }
}

fn rise(slope: &[f64], from: &[f64], to: &[f64]) -> f64 {
    (0..slope.len()).map(|i| slope[i] * (to[i] - from[i])).sum()
}
