//! Matrix-matrix products: through faer where they are large enough to repay its packing.

use super::kernels::{combine, dots};
use super::storage::{Rows, reserved};
use faer::linalg::matmul::matmul;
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

fn suits_faer(sides: [usize; 3]) -> bool {
    sides.iter().all(|&side| side >= SHORTEST_SIDE)
        && sides.iter().product::<usize>() >= SMALLEST_PRODUCT
        && PACKING_FITS.with(|fits| *fits)
}

/// Sets `gram` to the products of the rows of `matrix`, or adds them to it. `work` has one entry a row.
pub fn gram(matrix: &[f64], width: usize, gram: &mut Rows, accumulate: bool, work: &mut [f64]) {
    let (m, stride) = (gram.len(), gram.width());
    if suits_faer([m, m, width]) {
        let rows = MatRef::from_row_major_slice(&matrix[..m * width], m, width);
        let out = MatMut::from_column_major_slice_with_stride_mut(gram.flat_mut(), m, m, stride);
        matmul(out, if accumulate { Accum::Add } else { Accum::Replace }, rows, rows.transpose(), 1.0, Par::Seq);
    } else {
        for i in 0..m {
            dots(matrix, width, &matrix[i * width..][..width], &mut work[..=i]);
            for (entry, product) in gram[i].iter_mut().zip(&work[..=i]) {
                *entry = if accumulate { *entry + product } else { *product };
            }
        }
    }
    for i in 0..m {
        for j in 0..i {
            gram[j][i] = gram[i][j];
        }
    }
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
