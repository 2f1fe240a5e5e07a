//! The Newton system as a sparse matrix. The few dense rows stay out of it, in a Schur complement.

use super::{EQUALITY, Factors, Program, compliance};
use crate::error::Result;
use crate::linalg::kernels::combine;
use crate::linalg::ldl::{DenseLdl, Pattern, SparseLdl};
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::master::interior::program::NONE;
use faer::MatRef;

pub struct Sparse {
    ldl: SparseLdl,
    entries: Vec<f64>,
    /// The rows in the sparse matrix, and the dense ones.
    inner: Vec<usize>,
    border: Vec<usize>,
    variables: usize,
    /// The dense rows over the variables, and the sparse matrix's solution for each.
    dense: Vec<f64>,
    solved: Vec<f64>,
    complement: DenseLdl,
    vector: Vec<f64>,
    short: Vec<f64>,
}

impl Sparse {
    /// Lays out the matrix, and orders it unless `earlier` had the same pattern. [`Self::reserve`] must follow.
    pub fn analyse(program: &Program, earlier: Option<SparseLdl>) -> Result<Self> {
        let (variables, m) = (program.variables(), program.rows.len());
        let (mut inner, mut border, size) =
            (reserved(m)?, reserved(m)?, variables + program.matrix.occupancy().entries + m);
        let (mut pattern, mut entries) =
            (Pattern { starts: reserved(variables + m + 1)?, positions: reserved(size)? }, reserved(size)?);
        pattern.starts.extend(0..=variables);
        pattern.positions.extend(0..variables);
        entries.resize(variables, 0.0);
        for (k, (row, vector)) in program.rows.iter().zip(program.matrix.iter()).enumerate() {
            let Gradient::Sparse(positions, values) = vector else {
                border.push(k);
                continue;
            };
            let slack = (row.slack != NONE).then_some(row.slack);
            pattern.positions.extend(positions.iter().copied().chain(slack).chain([variables + inner.len()]));
            entries.extend(values.iter().copied().chain(slack.map(|_| -1.0)).chain([0.0]));
            pattern.starts.push(entries.len());
            inner.push(k);
        }
        let ldl = earlier
            .filter(|earlier| earlier.pattern == pattern)
            .map_or_else(|| SparseLdl::analyse(pattern, variables), Ok)?;
        let (vector, short, complement) =
            (filled(variables + inner.len(), 0.0)?, filled(border.len(), 0.0)?, DenseLdl::new(0)?);
        Ok(Self {
            ldl,
            entries,
            inner,
            border,
            variables,
            dense: Vec::new(),
            solved: Vec::new(),
            complement,
            vector,
            short,
        })
    }

    /// How many numbers a factorisation takes.
    pub fn numbers(&self) -> f64 {
        self.ldl.size() as f64 + self.border.len() as f64 * (3 * self.vector.len() + self.border.len()) as f64
    }

    /// About how many products with a sparse entry take as long as a factorisation and its solves.
    pub fn work(&self) -> f64 {
        let (size, order, border) = (self.ldl.size() as f64, self.vector.len() as f64, self.border.len() as f64);
        // Large factors have a dense core, whose work grows faster than its size.
        size * (size.sqrt() / 45.0).max(20.0) + 60.0 * order + border * (0.2 * size + (6.0 + 0.1 * border) * order)
    }

    pub fn reserve(mut self) -> Result<Self> {
        let count = self.border.len();
        self.ldl.reserve(count.max(1))?;
        (self.solved, self.complement) = (filled(count * self.vector.len(), 0.0)?, DenseLdl::new(count)?);
        self.dense = reserved(count * self.variables)?;
        Ok(self)
    }

    /// Factorises the Schur complement of the dense rows, whose Δ is in `softness`.
    fn factorise_border(&mut self, program: &Program, softness: &[f64]) -> bool {
        let (order, count, variables) = (self.vector.len(), self.border.len(), self.variables);
        if self.dense.is_empty() {
            self.dense.resize(count * variables, 0.0);
            for (&row, out) in self.border.iter().zip(self.dense.chunks_exact_mut(variables)) {
                program.matrix.get(row).write_to(&mut out[..program.n]);
                out.get_mut(program.rows[row].slack).into_iter().for_each(|entry| *entry = -1.0);
            }
        }
        for (solved, row) in self.solved.chunks_exact_mut(order).zip(self.dense.chunks_exact(variables)) {
            solved[..variables].copy_from_slice(row);
            solved[variables..].fill(0.0);
        }
        self.ldl.solve(&mut self.solved);
        let (dense, solved) = (
            MatRef::from_column_major_slice(&self.dense, variables, count),
            MatRef::from_column_major_slice(&self.solved, order, count),
        );
        self.complement.entries.fill(0.0);
        self.complement.add_product(1.0, dense, solved.subrows(0, variables));
        for (k, &row) in self.border.iter().enumerate() {
            let pivot = &mut self.complement.entries[k * count + k];
            *pivot += if softness[row] > 0.0 { softness[row] } else { EQUALITY * pivot.abs() };
        }
        self.complement.factorise()
    }
}

impl Factors for Sparse {
    fn factorise(&mut self, program: &Program, diagonal: &[f64]) -> Result<bool> {
        let (stiffness, softness) = diagonal.split_at(self.variables);
        self.entries[..self.variables].copy_from_slice(stiffness);
        self.vector[..self.variables].copy_from_slice(stiffness);
        for (&row, k) in self.inner.iter().zip(self.variables..) {
            let slack = stiffness.get(program.rows[row].slack).map_or(0.0, |stiffness| stiffness.recip());
            let added = compliance(program, row, |i| stiffness[i]) + slack;
            let own = softness[row].max(EQUALITY * added);
            (self.entries[self.ldl.pattern.starts[k + 1] - 1], self.vector[k]) = (-own, own + added);
        }
        Ok(self.ldl.factorise(&self.entries, self.vector.iter().copied())
            && (self.border.is_empty() || self.factorise_border(program, softness)))
    }

    fn solve(&mut self, _: &Program, x: &mut [f64]) {
        let (variables, order) = (self.variables, self.vector.len());
        self.vector[..variables].copy_from_slice(&x[..variables]);
        self.inner.iter().zip(variables..).for_each(|(row, k)| self.vector[k] = x[variables + row]);
        self.ldl.solve(&mut self.vector);
        if !self.border.is_empty() {
            crate::linalg::kernels::dots(&self.dense, variables, &self.vector[..variables], &mut self.short);
            self.short.iter_mut().zip(&self.border).for_each(|(miss, row)| *miss -= x[variables + row]);
            self.complement.solve(&mut self.short);
            self.short.iter_mut().zip(&self.border).for_each(|(y, row)| (x[variables + row], *y) = (*y, -*y));
            combine(&self.solved, order, &self.short, &mut self.vector);
        }
        x[..variables].copy_from_slice(&self.vector[..variables]);
        self.inner.iter().zip(variables..).for_each(|(row, k)| x[variables + row] = self.vector[k]);
    }

    fn into_ordering(self: Box<Self>) -> Option<SparseLdl> {
        Some(self.ldl)
    }
}
