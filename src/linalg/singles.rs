//! Rows that are kept in single precision, each with a weight, and multiplied in double precision.

use super::kernels::{eight, kernel, largest};
use super::storage::reserved;
use crate::error::Result;
use pulp::Simd;

/// Entries that one step of a kernel's loop takes from each row.
const LANES: usize = 4;
/// Rows that a kernel reads side by side. So many streams come from memory faster than fewer do.
const ROWS: usize = 8;

/// Row k is weightₖ times its entries, which lie between −1 and 1.
#[derive(Debug)]
pub struct Singles {
    pub weights: Vec<f64>,
    pub entries: Vec<f32>,
    width: usize,
}

impl Singles {
    pub fn new(capacity: usize, width: usize) -> Result<Self> {
        Ok(Self { weights: reserved(capacity)?, entries: reserved(capacity.saturating_mul(width))?, width })
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn row(&self, k: usize) -> &[f32] {
        &self.entries[k * self.width..][..self.width]
    }

    /// Scales `x` to a largest entry of 1, and rounds it to what a row can hold. Returns the scale that it had.
    pub fn round(x: &mut [f64]) -> f64 {
        let top = largest(x);
        let inverse = if top >= f64::MIN_POSITIVE { top.recip() } else { 0.0 };
        x.iter_mut().for_each(|x| *x = f64::from((*x * inverse) as f32));
        top
    }

    /// Appends `weight` times a vector from [`Self::round`].
    pub fn push(&mut self, weight: f64, rounded: &[f64]) {
        self.weights.push(weight);
        self.entries.extend(rounded.iter().map(|&x| x as f32));
    }

    /// Keeps the rows for which `wanted` holds, in order.
    pub fn retain(&mut self, wanted: impl Fn(usize) -> bool) {
        let mut kept = 0;
        for k in (0..self.len()).filter(|&k| wanted(k)) {
            self.weights[kept] = self.weights[k];
            self.entries.copy_within(k * self.width..(k + 1) * self.width, kept * self.width);
            kept += 1;
        }
        self.weights.truncate(kept);
        self.entries.truncate(kept * self.width);
    }

    /// Multiplies entry `i` of each row by a `factor` below 1.
    pub fn scale_column(&mut self, i: usize, factor: f64) {
        for row in self.entries.chunks_exact_mut(self.width) {
            // Arithmetic on subnormal numbers is slow.
            row[i] = Some(row[i] * factor as f32).filter(|entry| entry.is_normal()).unwrap_or(0.0);
        }
    }

    /// outₖ = rowₖᵀx.
    pub fn dots(&self, x: &[f64], out: &mut [f64]) {
        dots(self, x, &mut out[..self.len()]);
    }

    /// out += Σₖ shareₖ · rowₖ.
    pub fn combine(&self, shares: &[f64], out: &mut [f64]) {
        combine(self, &shares[..self.len()], out);
    }

    /// Writes the entries of each row from `first` on, times `scales`, one row after another.
    pub fn scaled_block(&self, first: usize, scales: &[f64], out: &mut [f64]) {
        scaled_block(self, first, scales, out);
    }
}

/// sum + single · x, fused where the instruction set `S` has that.
#[inline(always)]
fn add_product<S: Simd>(sum: f64, single: f32, x: f64) -> f64 {
    if S::F64_LANES > 1 { f64::from(single).mul_add(x, sum) } else { f64::from(single) * x + sum }
}

kernel! {
    fn dots<'a, S>(_simd, rows: &'a Singles, x: &'a [f64], out: &'a mut [f64]) {
        let ((wide, tail), last) = (x.as_chunks::<LANES>(), out.len().saturating_sub(1));
        for first in (0..out.len()).step_by(ROWS) {
            let block = eight!(k => rows.row((first + k).min(last)).as_chunks::<LANES>());
            let (lanes, mut sums) = (eight!(k => &block[k].0[..wide.len()]), [[0.0; LANES]; ROWS]);
            for i in 0..wide.len() {
                for k in 0..ROWS {
                    for lane in 0..LANES {
                        sums[k][lane] = add_product::<S>(sums[k][lane], lanes[k][i][lane], wide[i][lane]);
                    }
                }
            }
            for k in 0..ROWS.min(out.len() - first) {
                let rest: f64 = block[k].1.iter().zip(tail).map(|(&a, x)| f64::from(a) * x).sum();
                out[first + k] = rows.weights[first + k] * (sums[k].iter().sum::<f64>() + rest);
            }
        }
    }
}

kernel! {
    fn combine<'a, S>(_simd, rows: &'a Singles, shares: &'a [f64], out: &'a mut [f64]) {
        let (n, last) = (out.len(), shares.len().saturating_sub(1));
        // From the last row, which the pass for the shares has just left in the cache.
        for first in (0..shares.len()).step_by(ROWS).rev() {
            let block = eight!(k => &rows.row((first + k).min(last))[..n]);
            let by = eight!(k => if first + k <= last { shares[first + k] * rows.weights[first + k] } else { 0.0 });
            for i in 0..n {
                let mut sum = out[i];
                for k in 0..ROWS {
                    sum = add_product::<S>(sum, block[k][i], by[k]);
                }
                out[i] = sum;
            }
        }
    }
}

kernel! {
    fn scaled_block<'a, S>(_simd, rows: &'a Singles, first: usize, scales: &'a [f64], out: &'a mut [f64]) {
        for (k, (out, weight)) in out.chunks_exact_mut(scales.len()).zip(&rows.weights).enumerate() {
            let entries = rows.row(k)[first..].iter().zip(scales);
            out.iter_mut().zip(entries).for_each(|(out, (&entry, scale))| *out = weight * scale * f64::from(entry));
        }
    }
}
