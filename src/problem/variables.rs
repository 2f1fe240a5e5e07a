//! A change of the variables. Those that go are fixed at 0, and those that come begin there.

use super::Problem;
use super::feasibility::FeasibilityCut;
use super::region::{Limits, Linear, Region};
use crate::error::{Result, refuse};
use crate::linalg::storage::{collected, copied, filled, grow, reserved};
use crate::linalg::vectors::Gradient;

/// A cut's entries for the new variables, or None if it is to be dropped.
pub type Slopes<'a> = Option<&'a [f64]>;

#[derive(Debug)]
pub struct Change {
    /// The new place of each old variable, if it stays.
    pub places: Vec<Option<usize>>,
    /// How many stay. The new ones follow them.
    pub kept: usize,
    bounds: Limits,
    /// The new variables' part of the linear term.
    pub linear: Vec<f64>,
}

impl Change {
    /// Appends `count` variables to `n`.
    pub fn adding(n: usize, count: usize, [lower, upper, linear]: [Option<&[f64]>; 3]) -> Result<Self> {
        let bounds = Limits::new("new variable", count, lower, upper)?;
        if let Some(i) = (0..count).find(|&i| bounds.lower[i] > 0.0 || bounds.upper[i] < 0.0) {
            refuse!(InvalidArgument, "new variable {i} starts at 0, which is outside its bounds");
        }
        let linear = linear.map_or_else(|| filled(count, 0.0), copied)?;
        if linear.len() != count {
            refuse!(InvalidArgument, "the linear term has {} entries for {count} new variables", linear.len());
        }
        if let Some(i) = linear.iter().position(|entry| !entry.is_finite()) {
            refuse!(InvalidArgument, "the linear term must be finite, but is {} for new variable {i}", linear[i]);
        }
        Ok(Self { places: collected((0..n).map(Some))?, kept: n, bounds, linear })
    }

    /// Takes the variables with these `indices` out of a `region`.
    pub fn removing(region: &Region, indices: &[usize]) -> Result<Self> {
        let (n, mut places) = (region.n, filled(region.n, Some(0))?);
        for &i in indices {
            match places.get_mut(i).map(Option::take) {
                None => refuse!(InvalidArgument, "there is no variable {i}: n is {n}, and they count from 0"),
                Some(None) => refuse!(InvalidArgument, "variable {i} is named twice"),
                Some(_) if region.interval(i).0 > 0.0 || region.interval(i).1 < 0.0 => {
                    refuse!(InvalidArgument, "variable {i} cannot be removed: 0 is outside its bounds")
                }
                Some(_) => {}
            }
        }
        if indices.len() == n {
            refuse!(InvalidArgument, "there must be at least one variable left");
        }
        places.iter_mut().flatten().enumerate().for_each(|(new, place)| *place = new);
        Ok(Self { places, kept: n - indices.len(), bounds: Limits::default(), linear: Vec::new() })
    }

    pub fn added(&self) -> usize {
        self.linear.len()
    }

    /// The number of variables afterwards.
    pub fn n(&self) -> usize {
        self.kept + self.added()
    }

    pub fn removed(&self) -> impl Iterator<Item = usize> {
        (0..self.places.len()).filter(|&i| self.places[i].is_none())
    }

    /// Each of the vectors that follow one another in `old`, with the `new` entries.
    pub fn vectors<T: Copy>(&self, old: &[T], new: impl Fn(usize) -> T) -> Result<Vec<T>> {
        let mut vectors = reserved((old.len() / self.places.len()).saturating_mul(self.n()))?;
        for vector in old.chunks(self.places.len()) {
            vectors.extend(vector.iter().zip(&self.places).filter_map(|(&entry, place)| place.and(Some(entry))));
            vectors.extend((0..self.added()).map(&new));
        }
        Ok(vectors)
    }

    /// The positions and the nonzeros of an `old` gradient with the `new` entries, which may be left out if they are 0.
    pub fn gradient(&self, old: Gradient, new: &[f64]) -> Result<(Vec<usize>, Vec<f64>)> {
        let most = old.entries().len() + new.iter().filter(|&&entry| entry != 0.0).count();
        let mut gradient = (reserved(most)?, reserved(most)?);
        old.for_each(|i, entry| gradient.extend(self.places[i].filter(|_| entry != 0.0).map(|place| (place, entry))));
        gradient.extend((self.kept..).zip(new.iter().copied()).filter(|&(_, entry)| entry != 0.0));
        Ok(gradient)
    }

    /// The `old` problem in the new variables, with `slopes` for each of its feasibility cuts. Also returns the new
    /// place of each row.
    pub fn problem(&self, old: &Problem, slopes: &[Slopes]) -> Result<(Problem, Vec<Option<usize>>)> {
        let mut problem = Problem { region: self.region(&old.region)?, rays: Vec::new(), ..old.try_clone()? };
        let linear = if old.linear.is_empty() { &filled(old.region.n, 0.0)? } else { &old.linear };
        problem.set_linear(Some(&self.vectors(linear, |i| self.linear[i])?))?;
        let mut rows = collected((0..old.region.linear.len()).map(Some))?;
        for ((cut, new), row) in old.feasibility_cuts().zip(slopes).zip(&mut rows[old.region.declared_rows()..]) {
            let (positions, entries) = self.gradient(cut.gradient, new.unwrap_or_default())?;
            *row = (new.is_some() && !entries.is_empty()).then_some(problem.region.linear.len());
            if row.is_some() {
                problem
                    .add_feasibility_cut(FeasibilityCut { gradient: Gradient::Sparse(&positions, &entries), ..cut })?;
            }
        }
        Ok((problem, rows))
    }

    /// The bounds and the declared rows.
    fn region(&self, old: &Region) -> Result<Region> {
        let side = |of: fn((f64, f64)) -> f64, new: &[f64]| {
            self.vectors(&collected((0..old.n).map(|i| of(old.interval(i))))?, |i| new[i])
        };
        let bounds =
            Limits { lower: side(|ends| ends.0, &self.bounds.lower)?, upper: side(|ends| ends.1, &self.bounds.upper)? };
        let (rows, limits) = (old.declared_rows(), &old.linear.limits);
        let limits = Limits { lower: copied(&limits.lower[..rows])?, upper: copied(&limits.upper[..rows])? };
        let mut linear = Linear { starts: reserved(rows + 1)?, limits, ..Linear::default() };
        linear.starts.push(0);
        for row in 0..rows {
            let (columns, values) = self.gradient(old.linear.row(row), &[])?;
            grow(&mut linear.columns, columns.len())?;
            grow(&mut linear.values, values.len())?;
            linear.columns.extend(columns);
            linear.values.extend(values);
            linear.starts.push(linear.values.len());
        }
        let bounds = if bounds.sides() > 0 { bounds } else { Limits::default() };
        Ok(Region { n: self.n(), bounds, linear, owners: Vec::new() })
    }
}
