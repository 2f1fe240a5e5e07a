//! A run's cuts in the user's terms: without the linear term, the weights of nonlinear constraints and the change of sense.

use super::Run;
use crate::error::Result;
use crate::linalg::storage::{copied, filled, grow, reserved};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::problem::cuts::Cut;

/// What is left of an entry once the linear term is taken out is 0, if it is within this share of that term.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// What the user's cut has been multiplied by to give column `j`. It is 0 for a nonlinear constraint's zero cut.
pub fn factor(run: &Run, j: usize) -> f64 {
    let state = run.method.state();
    if state.master.bundle.notes[j].group < state.terms() {
        run.options.sign()
    } else {
        state.master.bundle.primal[j][0]
    }
}

/// The columns that the user sees.
pub fn columns(run: &Run) -> impl Iterator<Item = usize> {
    run.method.state().master.bundle.cuts().filter(|&j| factor(run, j) != 0.0)
}

/// The cuts in those columns, and then the feasibility cuts.
pub fn cuts_of(run: &Run) -> Result<Vec<Cut>> {
    let (problem, master) = (&run.problem, &run.method.state().master);
    let (mut cuts, mut sum) =
        (reserved(master.bundle.len() + problem.region.owners.len())?, Sum::new(problem.region.n)?);
    for j in columns(run) {
        cuts.push(from_column(run, j, &mut sum)?);
    }
    let mut multipliers = filled(problem.region.linear.len(), 0.0)?;
    master.multipliers(&problem.region).for_each(|(row, multiplier)| multipliers[row] += multiplier);
    for (cut, &weight) in problem.feasibility_cuts().zip(&multipliers[problem.region.declared_rows()..]) {
        sum.add(1.0, cut.gradient);
        let (indices, gradient) = sum.finish(|gradient| nonzeros(gradient, |_| 0.0))?;
        let (components, primal) = (vec![cut.component], copied(cut.ray)?);
        let constant = -cut.safe_limit(&run.method.state().centre);
        cuts.push(Cut { components, constant, indices, gradient, primal, weight, is_feasibility: true });
    }
    Ok(cuts)
}

fn from_column(run: &Run, j: usize, sum: &mut Sum) -> Result<Cut> {
    let (problem, state, factor) = (&run.problem, run.method.state(), factor(run, j));
    let (bundle, mut components) = (&state.master.bundle, Vec::new());
    let (note, stored) = (bundle.notes[j], bundle.gradients.get(j));
    for component in problem.members(note.group, state.levels.len()) {
        grow(&mut components, 1)?;
        components.push(component);
    }
    let linear = if note.group == 0 { &problem.linear[..] } else { &[] };
    sum.add(factor.recip(), stored);
    if !linear.is_empty() {
        sum.add(-1.0, Gradient::Dense(linear));
    }
    let (indices, gradient) =
        sum.finish(|gradient| nonzeros(gradient, |i| CANCELLED * linear.get(i).unwrap_or(&0.0).abs()))?;
    // The rounding in a cut from afar is taken off, because nothing will tell of it later.
    let at_zero = (state.levels[note.group] - note.error) - stored.dot(&state.centre) - f64::EPSILON * note.magnitude;
    let (is_feasibility, width) =
        (note.group >= state.terms(), components.iter().map(|&k| problem.given_primal(k)).sum());
    let (primal, weight) = (copied(&bundle.primal[j][..width])?, state.master.weights()[j] * factor.abs());
    Ok(Cut { components, constant: at_zero / factor, indices, gradient, primal, weight, is_feasibility })
}

/// The positions and the entries that are more than `negligible` there.
pub fn nonzeros(gradient: Gradient, negligible: impl Fn(usize) -> f64) -> Result<(Vec<usize>, Vec<f64>)> {
    let most = gradient.entries().len();
    let mut found = (reserved(most)?, reserved(most)?);
    gradient.for_each(|i, entry| found.extend((entry.abs() > negligible(i)).then_some((i, entry))));
    Ok(found)
}
