//! Matrix-matrix products: through faer where they are large enough to repay its packing.

use super::kernels::{TERMS, add_terms_with, four, kernel, scale_rows};
use super::storage::{Rows, reserved};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

/// Below this many multiplications, or with a side shorter than `SHORTEST_SIDE`, our own tiles are as fast.
const SMALLEST_PRODUCT: usize = 1 << 23;
const SHORTEST_SIDE: usize = 12;
/// faer reserves twice the last-level cache on each thread, and aborts if that fails. This much free
/// address space covers any processor.
const PACKING_BYTES: usize = 1 << 30;
/// Rows that are multiplied at a time: few enough to stay in cache between two products.
pub const BLOCK_ROWS: usize = 96;
const SMALL_BLOCK_ROWS: usize = 12;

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
pub fn add_products((left, right): (&[f64], &[f64]), width: usize, out: &mut Rows, upper: bool) {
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
    add_tiles(left, right, width, out.flat_mut(), stride, upper);
}

/// The products of three rows with four others. Twelve sums and the rows' entries just fit in the registers.
#[inline(always)]
fn tile_with<S: Simd>(simd: S, left: [&[f64]; 3], right: [&[f64]; 4], width: usize) -> [[f64; 4]; 3] {
    let (registers, mut sums, mut tile) = (width / S::F64_LANES, [[simd.splat_f64s(0.0); 4]; 3], [[0.0; 4]; 3]);
    let wide_left = four!(i => &S::as_simd_f64s(left[i.min(2)]).0[..registers]);
    let wide_right = four!(j => &S::as_simd_f64s(right[j]).0[..registers]);
    for v in 0..registers {
        for j in 0..4 {
            for i in 0..3 {
                sums[i][j] = simd.mul_add_e_f64s(wide_left[i][v], wide_right[j][v], sums[i][j]);
            }
        }
    }
    for i in 0..3 {
        tile[i] = four!(j => simd.reduce_sum_f64s(sums[i][j]));
    }
    for k in registers * S::F64_LANES..width {
        for i in 0..3 {
            tile[i] = four!(j => tile[i][j] + left[i][k] * right[j][k]);
        }
    }
    tile
}

kernel! {
    /// [`add_products`], a tile at a time. The rows of `out` begin `stride` apart.
    fn add_tiles<'a, S>(simd, left: &'a [f64], right: &'a [f64], width: usize, out: &'a mut [f64], stride: usize, upper: bool) {
        let (rows, columns) = (left.len() / width, right.len() / width);
        for i in (0..rows).step_by(3) {
            let [a, b, c, _] = four!(k => &left[(i + k).min(rows - 1) * width..][..width]);
            for j in (if upper { i } else { 0 }..columns).step_by(4) {
                let tile = tile_with(simd, [a, b, c], four!(k => &right[(j + k).min(columns - 1) * width..][..width]), width);
                for (k, products) in tile.iter().enumerate().take(rows - i) {
                    let out = &mut out[(i + k) * stride..][j..columns];
                    match out.first_chunk_mut::<4>() {
                        Some(out) => *out = four!(k => out[k] + products[k]),
                        None => out.iter_mut().zip(products).for_each(|(out, product)| *out += product),
                    }
                }
            }
        }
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

/// Sets `gram` to the products of the rows of `matrix`.
pub fn gram(matrix: &[f64], width: usize, gram: &mut Rows) {
    clear_square(gram);
    add_products((matrix, matrix), width, gram, true);
    mirror(gram);
}

/// A step of a Cholesky factorisation of `factor` in so many columns, with `right` as its right-hand sides: takes
/// the finished rows above the `panel` out of the panel's rows. Returns false, and does nothing, if that is little work.
pub fn eliminate_panel(factor: (&mut Rows, usize), right: (&mut Rows, usize), panel: std::ops::Range<usize>) -> bool {
    fn split((rows, columns): (&mut Rows, usize), at: usize) -> (MatMut<'_, f64>, MatMut<'_, f64>) {
        let (count, stride) = (rows.len(), rows.width());
        MatMut::from_column_major_slice_with_stride_mut(rows.flat_mut(), columns, count, stride).split_at_col_mut(at)
    }
    let (first, count) = (panel.start, panel.len());
    if !(first >= SHORTEST_SIDE && suits_faer([factor.1; 3])) {
        return false;
    }
    let ((done, rest), (done_right, rest_right)) = (split(factor, first), split(right, first));
    let shares = done.as_ref().subrows(first, count).transpose();
    let (own, earlier) = (rest.get_mut(first.., ..count), done.as_ref().get(first.., ..));
    matmul(own, Accum::Add, earlier, shares, -1.0, Par::Seq);
    matmul(rest_right.get_mut(.., ..count), Accum::Add, done_right.as_ref(), shares, -1.0, Par::Seq);
    true
}

/// square ← square · diag(scales) · (I + Σₖ leftₖ rightₖᵀ). Empty `scales` are ones. `work` has an entry for each k,
/// and is best `BLOCK_ROWS` times as long.
pub fn multiply_by_low_rank(square: &mut Rows, scales: &[f64], (left, right): (&[f64], &[f64]), work: &mut [f64]) {
    let n = square.width();
    let (rank, by_faer) = (left.len() / n, suits_faer([n, n, left.len() / n]));
    let block_rows = if by_faer { BLOCK_ROWS } else { SMALL_BLOCK_ROWS }.min(work.len() / rank.max(1));
    for block in square.flat_mut().chunks_mut(block_rows * n) {
        let rows = block.len() / n;
        let middle = &mut work[..rank * rows];
        if !scales.is_empty() {
            scale_rows(block, scales);
        }
        if by_faer {
            let [left, right] = [left, right].map(|rows| MatRef::from_column_major_slice(rows, n, rank));
            let mut block = MatMut::from_column_major_slice_mut(block, n, rows);
            let mut middle = MatMut::from_column_major_slice_mut(middle, rank, rows);
            matmul(&mut middle, Accum::Replace, left.transpose(), &block, 1.0, Par::Seq);
            matmul(&mut block, Accum::Add, right, &middle, 1.0, Par::Seq);
        } else {
            middle.fill(0.0);
            add_tiles(block, left, n, middle, rank, false);
            add_combinations(middle, right, n, block);
        }
    }
}

kernel! {
    /// Each row of `out` gains the combination of `rows` that its row of `weights` gives.
    fn add_combinations<'a, S>(simd, weights: &'a [f64], rows: &'a [f64], width: usize, out: &'a mut [f64]) {
        let rank = rows.len() / width;
        for first in (0..rank).step_by(TERMS) {
            let (count, mut terms) = (TERMS.min(rank - first), [(0.0, weights); TERMS]);
            (0..count).for_each(|k| terms[k].1 = &rows[(first + k) * width..]);
            for (out, weights) in out.chunks_exact_mut(width).zip(weights.chunks_exact(rank)) {
                terms.iter_mut().zip(&weights[first..]).for_each(|(term, weight)| term.0 = *weight);
                add_terms_with(simd, &terms[..count], out);
            }
        }
    }
}
