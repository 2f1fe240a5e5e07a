//! The point that a solution of the program stands for.

use super::mending::Mending;
use super::newton::Newton;
use super::path::Solution;
use super::program::{Program, Source};
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::{collected, copied};
use crate::master::Subproblem;

/// A bound holds its variable if their distance is below this share of its multiplier.
const HELD: f64 = 1e-3;
/// Putting the point exactly on bounds or constraints may cost this share of the decrease.
const AFFORDABLE: f64 = 0.05;

/// The solution's point, within the bounds and on the linear constraints.
pub fn point(
    subproblem: Subproblem,
    (program, solution): (&Program, &Solution),
    newton: &mut Newton,
) -> Result<Vec<f64>> {
    let Subproblem { region, centre, .. } = subproblem;
    let mut trial = collected((0..program.n).map(|i| centre[i] + program.scales[i] * solution.x[i]))?;
    region.clamp(&mut trial);
    if !all_finite(&solution.x) {
        return Ok(trial);
    }
    if region.linear.is_empty() {
        place_held(subproblem, (program, solution), &mut trial)?;
    } else {
        let is_lenient = program.is_lenient
            && price_of_misses(subproblem, (program, solution)) > AFFORDABLE * solution.quality.decrease;
        Mending { program, newton, subproblem, is_lenient }.mend(&mut trial)?;
    }
    Ok(trial)
}

/// Puts each variable that a bound holds exactly onto it, unless that would climb a steep cut.
fn place_held(
    Subproblem { region, .. }: Subproblem,
    (program, solution): (&Program, &Solution),
    trial: &mut [f64],
) -> Result<()> {
    let (z, mut placed) = (&solution.x[..program.n], copied(&solution.x[..program.n])?);
    for (i, (z, push)) in placed.iter_mut().zip(&solution.multipliers).enumerate() {
        let bound = if *push > 0.0 { program.upper[i] } else { program.lower[i] };
        let room = push.signum() * (bound - *z);
        *z = if room * room < solution.quality.gap && room < HELD * push.abs() { bound } else { *z };
    }
    if placed != z && program.objective(&placed)? - program.objective(z)? <= AFFORDABLE * solution.quality.size() {
        for i in (0..program.n).filter(|&i| placed[i] != z[i]) {
            let (low, high) = region.interval(i);
            trial[i] = if solution.multipliers[i] > 0.0 { high } else { low };
        }
    }
    Ok(())
}

/// What it would cost to mend the constraints that the centre misses.
fn price_of_misses(Subproblem { region, centre, .. }: Subproblem, (program, solution): (&Program, &Solution)) -> f64 {
    let price = |source: Source, multiplier: f64| {
        let Source::Constraint(constraint) = source else { return 0.0 };
        region.price_of_miss(constraint, multiplier, centre)
    };
    program.rows.iter().zip(&solution.multipliers[program.variables()..]).map(|(row, &y)| price(row.source, y)).sum()
}
