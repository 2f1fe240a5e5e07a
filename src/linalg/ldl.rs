//! LDLᵀ factorisations through faer: of a dense positive definite matrix, and of a sparse quasi-definite one.
//!
//! Neither fails on a singular matrix. A pivot that rounding has spoilt is replaced by a small one of the right sign.

use super::kernels::scale_rows;
use super::storage::{filled, grow};
use crate::error::{Error, ErrorKind, Result};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::factor::{LdltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place};
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, MatMut, MatRef, Par, Side};

/// In a matrix scaled to entries of about 1, a pivot below the first of these is replaced by the second.
const LEAST_PIVOT: (f64, f64) = (1e-14, 1e-10);

fn too_large<T>(_: T) -> Error {
    Error::new(ErrorKind::OutOfMemory, "cannot allocate the factors of the master problem")
}

fn regularisation(signs: &[i8], (least, replacement): (f64, f64)) -> LdltRegularization<'_, f64> {
    LdltRegularization {
        dynamic_regularization_signs: Some(signs),
        dynamic_regularization_delta: replacement,
        dynamic_regularization_epsilon: least,
    }
}

/// The lower triangle of a matrix by columns, and then its factors.
pub struct DenseLdl {
    pub order: usize,
    pub entries: Vec<f64>,
    scales: Vec<f64>,
    /// The reciprocals of the pivots' square roots.
    roots: Vec<f64>,
    signs: Vec<i8>,
    work: MemBuffer,
}

impl DenseLdl {
    pub fn new(order: usize) -> Result<Self> {
        let work = MemBuffer::try_new(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()))
            .map_err(too_large)?;
        let entries = filled(order.saturating_mul(order), 0.0)?;
        Ok(Self {
            order,
            entries,
            scales: filled(order, 0.0)?,
            roots: filled(order, 0.0)?,
            signs: filled(order, 1)?,
            work,
        })
    }

    /// Adds `scale` times leftᵀ · right, which must be symmetric.
    pub fn add_product(&mut self, scale: f64, left: MatRef<f64>, right: MatRef<f64>) {
        let (out, whole) = (
            MatMut::from_column_major_slice_mut(&mut self.entries, self.order, self.order),
            BlockStructure::Rectangular,
        );
        matmul(
            out,
            BlockStructure::TriangularLower,
            Accum::Add,
            left.transpose(),
            whole,
            right,
            whole,
            scale,
            Par::Seq,
        );
    }

    /// Returns false if the matrix is not finite.
    pub fn factorise(&mut self) -> bool {
        let n = self.order;
        (0..n).for_each(|i| self.scales[i] = self.entries[i * n + i].abs().max(f64::MIN_POSITIVE).sqrt().recip());
        for (j, column) in self.entries.chunks_exact_mut(n.max(1)).enumerate() {
            column[j..].iter_mut().zip(&self.scales[j..]).for_each(|(entry, scale)| *entry *= scale * self.scales[j]);
        }
        let (matrix, stack) =
            (MatMut::from_column_major_slice_mut(&mut self.entries, n, n), MemStack::new(&mut self.work));
        let outcome =
            cholesky_in_place(matrix, regularisation(&self.signs, LEAST_PIVOT), Par::Seq, stack, Default::default());
        (0..n).for_each(|i| self.roots[i] = self.entries[i * n + i].sqrt().recip());
        outcome.is_ok()
    }

    /// Pivot `i` of the factorised matrix.
    pub fn pivot(&self, i: usize) -> f64 {
        (self.roots[i] * self.scales[i]).powi(-2)
    }

    /// Replaces `x` by M⁻¹x.
    pub fn solve(&self, x: &mut [f64]) {
        self.forward(x);
        self.backward(x);
    }

    /// Multiplies each of the vectors that follow each other in `x` by W, where M⁻¹ = WᵀW.
    pub fn forward(&self, x: &mut [f64]) {
        scale_rows(x, &self.scales);
        let columns = MatMut::from_column_major_slice_mut(x, self.order, x.len() / self.order);
        solve_unit_lower_triangular_in_place(self.factors(), columns, Par::Seq);
        scale_rows(x, &self.roots);
    }

    /// Replaces `x` by Wᵀx.
    pub fn backward(&self, x: &mut [f64]) {
        scale_rows(x, &self.roots);
        let column = MatMut::from_column_major_slice_mut(x, self.order, 1);
        solve_unit_upper_triangular_in_place(self.factors().transpose(), column, Par::Seq);
        scale_rows(x, &self.scales);
    }

    fn factors(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.entries, self.order, self.order)
    }
}

/// The upper triangle of a symmetric matrix by columns, each of which ends with its diagonal entry.
#[derive(Default, PartialEq)]
pub struct Pattern {
    pub starts: Vec<usize>,
    pub positions: Vec<usize>,
}

impl Pattern {
    fn view(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let order = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.positions)
    }
}

pub struct SparseLdl {
    pub pattern: Pattern,
    symbolic: SymbolicCholesky<usize>,
    factors: Vec<f64>,
    scaled: Vec<f64>,
    scales: Vec<f64>,
    signs: Vec<i8>,
    work: MemBuffer,
}

impl SparseLdl {
    /// Orders a matrix whose first `positive` diagonal entries are positive, and the others negative.
    pub fn analyse(pattern: Pattern, positive: usize) -> Result<Self> {
        let symbolic =
            factorize_symbolic_cholesky(pattern.view(), Side::Upper, SymmetricOrdering::Amd, Default::default())
                .map_err(too_large)?;
        let (mut signs, work) =
            (filled(symbolic.nrows(), -1)?, MemBuffer::try_new(StackReq::EMPTY).map_err(too_large)?);
        signs[..positive].fill(1);
        Ok(Self {
            pattern,
            symbolic,
            factors: Vec::new(),
            scaled: Vec::new(),
            scales: filled(signs.len(), 0.0)?,
            signs,
            work,
        })
    }

    /// How many numbers the factors take.
    pub fn size(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Makes room for the factors, and for solves with so many `columns`.
    pub fn reserve(&mut self, columns: usize) -> Result<()> {
        let (size, missing) = (self.size(), self.size() - self.factors.len());
        grow(&mut self.factors, missing)?;
        self.factors.resize(size, 0.0);
        self.scaled = filled(self.pattern.positions.len(), 0.0)?;
        let needs = self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        self.work = MemBuffer::try_new(needs.or(self.symbolic.solve_in_place_scratch::<f64>(columns, Par::Seq)))
            .map_err(too_large)?;
        Ok(())
    }

    /// Factorises the matrix with these `entries`, given the size that each pivot is likely to have.
    /// Returns false if it is not finite.
    pub fn factorise(&mut self, entries: &[f64], sizes: impl Iterator<Item = f64>) -> bool {
        self.scales.iter_mut().zip(sizes).for_each(|(scale, size)| *scale = size.max(f64::MIN_POSITIVE).sqrt().recip());
        for (range, scale) in self.pattern.starts.windows(2).zip(&self.scales) {
            (range[0]..range[1])
                .for_each(|k| self.scaled[k] = entries[k] * scale * self.scales[self.pattern.positions[k]]);
        }
        let (matrix, stack) = (SparseColMatRef::new(self.pattern.view(), &self.scaled), MemStack::new(&mut self.work));
        let pivots = regularisation(&self.signs, LEAST_PIVOT);
        self.symbolic
            .factorize_numeric_ldlt(&mut self.factors, matrix, Side::Upper, pivots, Par::Seq, stack, Default::default())
            .is_ok()
    }

    /// Solves for each of the right-hand sides that follow each other in `x`.
    pub fn solve(&mut self, x: &mut [f64]) {
        let (order, columns) = (self.scales.len(), x.len() / self.scales.len());
        scale_rows(x, &self.scales);
        let (sides, stack) = (MatMut::from_column_major_slice_mut(x, order, columns), MemStack::new(&mut self.work));
        LdltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(Conj::No, sides, Par::Seq, stack);
        scale_rows(x, &self.scales);
    }
}
