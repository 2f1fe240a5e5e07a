//! Matrix-matrix products: through faer where they are large enough to repay its packing.

use super::kernels::{axpy, combine, dots};
use super::storage::{Rows, reserved};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// Below this many multiplications, or with a side shorter than `SHORTEST_SIDE`, row kernels are as fast.
const SMALLEST_PRODUCT: usize = 1 << 20;
const SHORTEST_SIDE: usize = 12;
/// faer reserves twice the last-level cache on each thread, and aborts if that fails. This much free
/// address space covers any processor.
const PACKING_BYTES: usize = 1 << 30;
/// Rows that are multiplied at a time: few enough to stay in cache between two products.
pub const BLOCK_ROWS: usize = 96;

thread_local! {
    static PACKING_FITS: bool = std::hint::black_box(reserved::<u8>(PACKING_BYTES)).is_ok();
}

/// Whether faer's products can be used on this thread without the risk of an abort.
pub fn packing_fits() -> bool {
    PACKING_FITS.with(|fits| *fits)
}

fn suits_faer(sides: [usize; 3]) -> bool {
    sides.iter().all(|&side| side >= SHORTEST_SIDE)
        && sides.iter().product::<usize>() >= SMALLEST_PRODUCT
        && packing_fits()
}

/// outᵢⱼ += leftᵢᵀrightⱼ, for rows of this `width`. If `upper`, `out` is square, and j < i may be left out.
pub fn add_products((left, right): (&[f64], &[f64]), width: usize, out: &mut Rows, upper: bool, work: &mut [f64]) {
    let (rows, columns, stride) = (left.len() / width, right.len() / width, out.width());
    if suits_faer([rows, columns, width]) {
        let (left, right) =
            (MatRef::from_row_major_slice(left, rows, width), MatRef::from_row_major_slice(right, columns, width));
        let out = MatMut::from_column_major_slice_with_stride_mut(out.flat_mut(), columns, rows, stride);
        let (part, whole) = (
            if upper { BlockStructure::TriangularLower } else { BlockStructure::Rectangular },
            BlockStructure::Rectangular,
        );
        return triangular::matmul(out, part, Accum::Add, right, whole, left.transpose(), whole, 1.0, Par::Seq);
    }
    for (i, row) in left.chunks_exact(width).enumerate() {
        let first = if upper { i } else { 0 };
        dots(&right[first * width..], width, row, &mut work[first..columns]);
        axpy(1.0, &work[first..columns], &mut out[i][first..columns]);
    }
}

/// Sets the leading square of `gram` to zero.
pub fn clear_square(gram: &mut Rows) {
    let m = gram.len();
    (0..m).for_each(|i| gram[i][..m].fill(0.0));
}

/// Copies the upper triangle of `gram` to the lower.
pub fn mirror(gram: &mut Rows) {
    for i in 0..gram.len() {
        (0..i).for_each(|j| gram[i][j] = gram[j][i]);
    }
}

/// Sets `gram` to the products of the rows of `matrix`. `work` has one entry a row.
pub fn gram(matrix: &[f64], width: usize, gram: &mut Rows, work: &mut [f64]) {
    clear_square(gram);
    add_products((matrix, matrix), width, gram, true, work);
    mirror(gram);
}

/// square += square · Σₖ leftₖ rightₖᵀ. `work` has room for `BLOCK_ROWS` entries for each k.
pub fn multiply_by_low_rank(square: &mut Rows, left: &Rows, right: &Rows, work: &mut [f64]) {
    let (n, rank) = (square.width(), left.len());
    if suits_faer([n, n, rank]) {
        let [left, right] = [left, right].map(|rows| MatRef::from_column_major_slice(rows.flat(), n, rank));
        for block in square.flat_mut().chunks_mut(BLOCK_ROWS * n) {
            let rows = block.len() / n;
            let mut block = MatMut::from_column_major_slice_mut(block, n, rows);
            let mut middle = MatMut::from_column_major_slice_mut(&mut work[..rank * rows], rank, rows);
            matmul(&mut middle, Accum::Replace, left.transpose(), &block, 1.0, Par::Seq);
            matmul(&mut block, Accum::Add, right, &middle, 1.0, Par::Seq);
        }
        return;
    }
    for i in 0..n {
        dots(left.flat(), n, &square[i], &mut work[..rank]);
        combine(right.flat(), n, &work[..rank], &mut square[i]);
    }
}
