//! The matrix C = [AE^−½, Δ^½], in dense blocks whose rows are made orthonormal.
//!
//! The cuts of one group share their slack and most of their nonzeros, so they form a block over the columns that they
//! touch. Making its rows orthonormal is the same as inverting that block of CCᵀ in a preconditioner.

use super::Program;
use crate::error::Result;
use crate::linalg::kernels::{combine, contract_rows, dots, norm};
use crate::linalg::storage::{filled, grow, reserved};
use crate::linalg::vectors::Gradient;
use crate::master::interior::program::NONE;
use std::ops::Range;

/// A block takes no row that would leave it more than this many numbers for each nonzero, beside a square of its rows.
const FILL: usize = 8;
/// Dense constraints form blocks of this many.
const DENSE_ROWS: usize = 16;
/// The time for a number of a block, in products with a sparse entry.
const DENSE_WORK: f64 = 0.2;

/// A block's stretches of the rows, the columns and the entries.
struct Block {
    rows: Range<usize>,
    columns: Range<usize>,
    entries: Range<usize>,
}

pub struct Blocks {
    blocks: Vec<Block>,
    columns: Vec<usize>,
    entries: Vec<f64>,
    /// Where each column stands in `columns`, if it is in the latest block.
    places: Vec<usize>,
    /// Space for a number for each column or row of a block.
    numbers: Vec<f64>,
}

impl Blocks {
    pub fn new(program: &Program) -> Result<Self> {
        let (blocks, count) = (reserved(program.rows.len())?, program.lower.len());
        let (places, numbers) = (filled(count, 0)?, filled(count, 0.0)?);
        Ok(Self { blocks, columns: Vec::new(), entries: Vec::new(), places, numbers })
    }

    /// The work of a product with CCᵀ, in products with a sparse entry.
    pub fn work(&self) -> f64 {
        2.0 * (self.columns.len() as f64 + DENSE_WORK * self.entries.len() as f64)
    }

    /// Fills the blocks. `scales` holds E^−½ and then Δ^½.
    pub fn set(&mut self, program: &Program, scales: &[f64]) -> Result<()> {
        self.blocks.clear();
        self.columns.clear();
        self.entries.clear();
        let mut top = 0;
        while top < program.rows.len() {
            let (first_column, first_entry) = (self.columns.len(), self.entries.len());
            let rows = top..top + self.gather_columns(program, top)?;
            let columns = first_column..self.columns.len();
            grow(&mut self.entries, rows.len() * columns.len())?;
            self.entries.resize(first_entry + rows.len() * columns.len(), 0.0);
            let entries = &mut self.entries[first_entry..];
            for (row, out) in rows.clone().zip(entries.chunks_exact_mut(columns.len())) {
                each_entry(program, row, |i, entry| out[self.places[i] - first_column] = entry * scales[i]);
            }
            orthonormalise(entries, columns.len(), &mut self.numbers);
            top = rows.end;
            self.blocks.push(Block { rows, columns, entries: first_entry..self.entries.len() });
        }
        Ok(())
    }

    /// Lists the columns of a block that begins with the row `top`. Returns how many rows it takes.
    fn gather_columns(&mut self, program: &Program, top: usize) -> Result<usize> {
        let (Self { columns, places, .. }, slack) = (self, program.rows[top].slack);
        let is_dense = |row: usize| matches!(program.matrix.get(row), Gradient::Dense(_));
        let (first, mut nonzeros) = (columns.len(), 0);
        for (k, row) in (top..program.rows.len()).enumerate() {
            let is_akin = slack != NONE || (k < DENSE_ROWS && is_dense(top) && is_dense(row));
            if k > 0 && !(is_akin && program.rows[row].slack == slack) {
                return Ok(k);
            }
            let (before, count) = (columns.len(), program.matrix.get(row).entries().len() + 2);
            grow(columns, count)?;
            each_entry(program, row, |i, _| {
                if places[i] < first || columns.get(places[i]) != Some(&i) {
                    places[i] = columns.len();
                    columns.push(i);
                }
            });
            nonzeros += count;
            if (k + 1) * (columns.len() - first) > FILL * nonzeros + 2 * k * k {
                columns.truncate(before);
                return Ok(k);
            }
        }
        Ok(program.rows.len() - top)
    }

    /// out = Cv, with the orthonormal rows.
    pub fn multiply(&mut self, v: &[f64], out: &mut [f64]) {
        for block in &self.blocks {
            let (columns, entries) = (&self.columns[block.columns.clone()], &self.entries[block.entries.clone()]);
            if let [only] = &mut out[block.rows.clone()] {
                *only = Gradient::Sparse(columns, entries).dot(v);
                continue;
            }
            self.numbers.iter_mut().zip(columns).for_each(|(number, &i)| *number = v[i]);
            dots(entries, columns.len(), &self.numbers[..columns.len()], &mut out[block.rows.clone()]);
        }
    }

    /// out = Cᵀy.
    pub fn transpose(&mut self, y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        // From the last block, which the product before has left in the cache.
        for block in self.blocks.iter().rev() {
            let (columns, entries) = (&self.columns[block.columns.clone()], &self.entries[block.entries.clone()]);
            if let [only] = y[block.rows.clone()] {
                Gradient::Sparse(columns, entries).add_to(only, out);
                continue;
            }
            let sums = &mut self.numbers[..columns.len()];
            sums.fill(0.0);
            combine(entries, columns.len(), &y[block.rows.clone()], sums);
            Gradient::Sparse(columns, sums).add_to(1.0, out);
        }
    }
}

/// Calls `visit` with each entry of a `row` of [A, I].
fn each_entry(program: &Program, row: usize, mut visit: impl FnMut(usize, f64)) {
    program.matrix.get(row).for_each(&mut visit);
    if program.rows[row].slack != NONE {
        visit(program.rows[row].slack, -1.0);
    }
    visit(program.variables() + row, 1.0);
}

/// Modified Gram–Schmidt on rows of this `width`. `space` holds a number for each.
fn orthonormalise(mut rows: &mut [f64], width: usize, space: &mut [f64]) {
    while let Some(unit) = rows.split_off_mut(..width) {
        let inverse = norm(unit).recip();
        unit.iter_mut().for_each(|entry| *entry *= inverse);
        contract_rows(rows, unit, 1.0, space);
    }
}
