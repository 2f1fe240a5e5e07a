//! A stored master problem in other variables.

use super::metric::Plain;
use super::{NO_GROUP, Stored};
use crate::error::Result;
use crate::linalg::storage::{collected, filled, grow, reserved};
use crate::linalg::vectors::{Gradient, Packed};
use crate::metric::Kind;
use crate::problem::region::{Region, Side};
use crate::problem::variables::Change;

/// A new variable's scale is within this factor of the usual one, whatever its slopes: they may be mere rounding.
const ODDEST_SCALE: f64 = 1e4;

/// What a change of variables means for the master problem.
#[derive(Clone, Copy)]
pub struct Revision<'a> {
    pub change: &'a Change,
    /// The new entries of each column, or None for a cut that is dropped. They may be left out if they are 0.
    pub slopes: &'a [Option<Vec<f64>>],
    /// The feasible set afterwards, and the new place of each row.
    pub region: &'a Region,
    pub rows: &'a [Option<usize>],
    pub metric: Kind,
}

impl Revision<'_> {
    /// The new number of a `side`, if it keeps its column.
    fn side(&self, side: Side) -> Option<Side> {
        let place = match (side / 2).checked_sub(self.change.places.len()) {
            Some(row) => self.region.n + self.rows[row]?,
            None if self.metric.clips_bounds() => return None,
            None => self.change.places[side / 2]?,
        };
        Some(2 * place + side % 2)
    }
}

impl Stored<'_> {
    /// Moves the cuts' errors to a centre `step` away, with the groups' levels as they are.
    pub fn shift(&mut self, step: &[f64]) {
        for (error, gradient) in self.errors.iter_mut().zip(self.gradients.iter(step.len())) {
            *error -= gradient.dot(step);
        }
    }

    /// This master after a `revision`, if its primal vectors have this `width`.
    pub fn revised(&self, revision: Revision, width: usize) -> Result<Stored<'static>> {
        let Revision { change, slopes, region, rows, metric: kind } = revision;
        let plain = Plain::of(&self.metric)?;
        let (scale, shares) = (median(plain.scales.iter().copied())?, self.shares(revision, &plain.scales)?);
        let unit = median(self.units.iter().copied())?;
        let units = change.vectors(&self.units, |i| unit * shares[i])?;

        let (mut kept, mut origins) = (reserved(self.groups.len())?, reserved(self.groups.len())?);
        let (mut gradients, mut norms) = (Packed::default(), reserved(self.groups.len())?);
        let mut normal = filled(region.n, 0.0)?;
        for (j, old) in self.gradients.iter(change.places.len()).enumerate() {
            let (origin, new) = (self.origins[j], slopes[j].as_deref());
            match (self.groups[j] == NO_GROUP, new) {
                (true, _) => {
                    let Some(side) = revision.side(origin) else { continue };
                    region.normal(side, self.unit, &mut normal);
                    let (positions, entries) = nonzeros(&normal)?;
                    append(&mut gradients, region.n, &positions, &entries)?;
                    origins.push(side);
                }
                (false, Some(new)) => {
                    let (positions, entries) = change.gradient(old, new)?;
                    append(&mut gradients, region.n, &positions, &entries)?;
                    origins.push(origin);
                }
                (false, None) => continue,
            }
            let in_units = |(i, entry): (usize, &f64)| entry * units.get(change.kept + i).unwrap_or(&1.0);
            norms.push(new.unwrap_or_default().iter().enumerate().map(in_units).fold(self.slopes[j], f64::hypot));
            kept.push(j);
        }

        let mut primal = reserved(kept.len() * width)?;
        kept.iter().for_each(|&j| primal.extend_from_slice(&self.primal[j * width..][..width]));
        let mut multipliers = reserved(self.multipliers.len())?;
        multipliers.extend(self.multipliers.iter().zip(rows).filter_map(|(&y, row)| row.and(Some(y))));
        let of_kept = |all: &[f64]| collected(kept.iter().map(|&j| all[j]));
        Ok(Stored {
            groups: collected(kept.iter().map(|&j| self.groups[j]))?,
            origins,
            idle: collected(kept.iter().map(|&j| self.idle[j]))?,
            errors: of_kept(&self.errors)?,
            distances: of_kept(&self.distances)?,
            slopes: norms,
            magnitudes: of_kept(&self.magnitudes)?,
            weights: of_kept(&self.weights)?.into(),
            multipliers: multipliers.into(),
            gradients,
            primal: primal.into(),
            unit: self.unit,
            units: units.into(),
            metric: plain.changed(change, &collected(shares.iter().map(|share| scale * share))?, kind)?,
        })
    }

    /// Each new variable's scale as a share of the usual one among these `scales`. Its slopes then count for as much
    /// in the images as those of a usual variable do.
    fn shares(&self, Revision { change, slopes, .. }: Revision, scales: &[f64]) -> Result<Vec<f64>> {
        let (mut old, mut new) = (filled(scales.len(), 0f64)?, filled(change.added(), 0f64)?);
        for (j, gradient) in self.gradients.iter(scales.len()).enumerate().filter(|(j, _)| self.groups[*j] != NO_GROUP)
        {
            gradient.for_each(|i, entry| old[i] = old[i].max(entry.abs()));
            Gradient::Dense(slopes[j].as_deref().unwrap_or_default())
                .for_each(|i, entry| new[i] = new[i].max(entry.abs()));
        }
        let usual = median(old.iter().zip(scales).map(|(size, scale)| size * scale))? / median(scales.iter().copied())?;
        let is_telling = |size: f64| size > 0.0 && old.iter().any(|&size| size > 0.0);
        let share =
            |&size: &f64| if is_telling(size) { (usual / size).clamp(ODDEST_SCALE.recip(), ODDEST_SCALE) } else { 1.0 };
        collected(new.iter().map(share))
    }
}

/// The median of the `sizes` that are above 0, or 1.
fn median(sizes: impl ExactSizeIterator<Item = f64>) -> Result<f64> {
    let mut sizes = collected(sizes)?;
    sizes.retain(|&size| size > 0.0);
    sizes.sort_unstable_by(f64::total_cmp);
    Ok(sizes.get(sizes.len() / 2).copied().unwrap_or(1.0))
}

fn nonzeros(vector: &[f64]) -> Result<(Vec<usize>, Vec<f64>)> {
    let mut found = (reserved(vector.len())?, reserved(vector.len())?);
    found.extend(vector.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0));
    Ok(found)
}

/// Appends a vector of length `n`, which is stored densely unless it is sparse.
fn append(vectors: &mut Packed, n: usize, positions: &[usize], entries: &[f64]) -> Result<()> {
    let (first, is_sparse) = (vectors.entries.len(), entries.len() <= n / crate::linalg::sum::SPARSITY);
    let length = if is_sparse { entries.len() } else { n };
    grow(&mut vectors.lengths, 1)?;
    grow(&mut vectors.entries, length)?;
    vectors.lengths.push(length);
    if is_sparse {
        grow(&mut vectors.positions, length)?;
        vectors.positions.extend_from_slice(positions);
        vectors.entries.extend_from_slice(entries);
    } else {
        vectors.entries.resize(first + n, 0.0);
        Gradient::Sparse(positions, entries).add_to(1.0, &mut vectors.entries[first..]);
    }
    Ok(())
}
