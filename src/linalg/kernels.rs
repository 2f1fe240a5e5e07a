//! Vector and matrix-vector kernels, with the instruction set chosen at run time.
//!
//! A matrix is a flat slice whose rows begin `stride` apart.

use pulp::Simd;

/// Defines a function whose body is compiled once for each instruction set, as `$simd` of type `$S`.
macro_rules! kernel {
    ($(#[$doc:meta])* $vis:vis fn $name:ident<$a:lifetime, $S:ident>($simd:ident, $($arg:ident: $type:ty),* $(,)?)
        $(-> $out:ty)? $body:block) => {
        $(#[$doc])*
        #[allow(unused_parens, clippy::needless_lifetimes)]
        $vis fn $name<$a>($($arg: $type),*) $(-> $out)? {
            struct Arguments<$a> { $($arg: $type),* }
            impl<$a> pulp::WithSimd for Arguments<$a> {
                type Output = ($($out)?);
                #[inline(always)]
                fn with_simd<$S: pulp::Simd>(self, $simd: $S) -> Self::Output {
                    let Self { $($arg),* } = self;
                    $body
                }
            }
            pulp::Arch::new().dispatch(Arguments { $($arg),* })
        }
    };
}
pub(crate) use kernel;

/// An array of `$item` for `$k` from 0 to 3. `array::map` is not inlined into the kernels, and costs a call.
macro_rules! four {
    ($k:ident => $item:expr) => {
        four!(@ $k, $item, 0 1 2 3)
    };
    (@ $k:ident, $item:expr, $($index:literal)*) => {
        [$({ let $k: usize = $index; $item }),*]
    };
}
pub(crate) use four;

/// The same from 0 to 7.
macro_rules! eight {
    ($k:ident => $item:expr) => {
        $crate::linalg::kernels::four!(@ $k, $item, 0 1 2 3 4 5 6 7)
    };
}
pub(crate) use eight;

#[inline(always)]
pub fn dot_with<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_tail), (y, y_tail)) = (S::as_simd_f64s(x), S::as_simd_f64s(&y[..x.len()]));
    let ((x4, x1), (y4, y1)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sum = [simd.splat_f64s(0.0); 4];
    for (x, y) in x4.iter().zip(y4) {
        for k in 0..4 {
            sum[k] = simd.mul_add_e_f64s(x[k], y[k], sum[k]);
        }
    }
    for (x, y) in x1.iter().zip(y1) {
        sum[0] = simd.mul_add_e_f64s(*x, *y, sum[0]);
    }
    let total = simd.add_f64s(simd.add_f64s(sum[0], sum[1]), simd.add_f64s(sum[2], sum[3]));
    x_tail.iter().zip(y_tail).fold(simd.reduce_sum_f64s(total), |sum, (x, y)| sum + x * y)
}

#[inline(always)]
pub fn axpy_with<S: Simd>(simd: S, scale: f64, x: &[f64], y: &mut [f64]) {
    let (x, x_tail) = S::as_simd_f64s(&x[..y.len()]);
    let (y, y_tail) = S::as_mut_simd_f64s(y);
    let wide = simd.splat_f64s(scale);
    for (y, x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(wide, *x, *y);
    }
    for (y, x) in y_tail.iter_mut().zip(x_tail) {
        *y += scale * x;
    }
}

/// y += scale · x. Returns the product of `other` with the new y if `OF_Y`, or else with x, from the same pass.
#[inline(always)]
pub fn axpy_and_dot_with<S: Simd, const OF_Y: bool>(
    simd: S,
    scale: f64,
    x: &[f64],
    y: &mut [f64],
    other: &[f64],
) -> f64 {
    let ((x, x_tail), (other, other_tail)) = (S::as_simd_f64s(&x[..y.len()]), S::as_simd_f64s(&other[..y.len()]));
    let (y, y_tail) = S::as_mut_simd_f64s(y);
    let ((x4, x1), (y4, y1), (other4, other1)) = (x.as_chunks::<4>(), y.as_chunks_mut::<4>(), other.as_chunks::<4>());
    let (by, mut sum) = (simd.splat_f64s(scale), [simd.splat_f64s(0.0); 4]);
    for ((x, y), other) in x4.iter().zip(y4).zip(other4) {
        for k in 0..4 {
            y[k] = simd.mul_add_e_f64s(by, x[k], y[k]);
            sum[k] = simd.mul_add_e_f64s(if OF_Y { y[k] } else { x[k] }, other[k], sum[k]);
        }
    }
    for ((x, y), other) in x1.iter().zip(y1).zip(other1) {
        *y = simd.mul_add_e_f64s(by, *x, *y);
        sum[0] = simd.mul_add_e_f64s(if OF_Y { *y } else { *x }, *other, sum[0]);
    }
    let mut total = simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(sum[0], sum[1]), simd.add_f64s(sum[2], sum[3])));
    for ((x, y), other) in x_tail.iter().zip(y_tail).zip(other_tail) {
        *y += scale * x;
        total += if OF_Y { *y } else { *x } * other;
    }
    total
}

/// The products of `R` rows with `x`, in one pass over `x`. Eight sums keep the processor busy, and four do not.
#[inline(always)]
pub fn dots_with<S: Simd, const R: usize>(simd: S, rows: [&[f64]; R], x: &[f64]) -> [f64; R] {
    let n = x.len();
    let (x, tail) = S::as_simd_f64s(x);
    let (mut wide, mut sum, mut out) = ([x; R], [simd.splat_f64s(0.0); R], [0.0; R]);
    for k in 0..R {
        wide[k] = &S::as_simd_f64s(&rows[k][..n]).0[..x.len()];
    }
    for i in 0..x.len() {
        for k in 0..R {
            sum[k] = simd.mul_add_e_f64s(wide[k][i], x[i], sum[k]);
        }
    }
    for k in 0..R {
        let rest = rows[k][n - tail.len()..n].iter().zip(tail);
        out[k] = rest.fold(simd.reduce_sum_f64s(sum[k]), |sum, (a, x)| sum + a * x);
    }
    out
}

/// Adds four scaled rows to `y`, in one pass over `y`.
#[inline(always)]
pub fn four_axpys_with<S: Simd>(simd: S, scales: [f64; 4], rows: [&[f64]; 4], y: &mut [f64]) {
    let n = y.len();
    let (y, tail) = S::as_mut_simd_f64s(y);
    let wide = four!(k => &S::as_simd_f64s(&rows[k][..n]).0[..y.len()]);
    let by = four!(k => simd.splat_f64s(scales[k]));
    for (i, y) in y.iter_mut().enumerate() {
        for k in 0..4 {
            *y = simd.mul_add_e_f64s(by[k], wide[k][i], *y);
        }
    }
    let first = n - tail.len();
    for (i, y) in tail.iter_mut().enumerate() {
        for k in 0..4 {
            *y += scales[k] * rows[k][first + i];
        }
    }
}

kernel! {
    /// xᵀy.
    pub fn dot<'a, S>(simd, x: &'a [f64], y: &'a [f64]) -> f64 {
        dot_with(simd, x, y)
    }
}

kernel! {
    /// y += scale · x.
    pub fn axpy<'a, S>(simd, scale: f64, x: &'a [f64], y: &'a mut [f64]) {
        axpy_with(simd, scale, x, y);
    }
}

kernel! {
    /// outⱼ = rowⱼᵀx.
    pub fn dots<'a, S>(simd, matrix: &'a [f64], stride: usize, x: &'a [f64], out: &'a mut [f64]) {
        let (eights, rest) = out.as_chunks_mut::<8>();
        for (b, out) in eights.iter_mut().enumerate() {
            *out = dots_with(simd, eight!(k => &matrix[(8 * b + k) * stride..]), x);
        }
        let (first, (fours, rest)) = (8 * eights.len(), rest.as_chunks_mut::<4>());
        for out in &mut *fours {
            *out = dots_with(simd, four!(k => &matrix[(first + k) * stride..]), x);
        }
        for (k, out) in rest.iter_mut().enumerate() {
            *out = dot_with(simd, x, &matrix[(first + 4 * fours.len() + k) * stride..]);
        }
    }
}

/// out += Σₖ scaleₖ · rowₖ, over the `V` registers that begin at entry `first`. Returns the entry after them.
#[inline(always)]
fn add_strip<S: Simd, const V: usize>(simd: S, terms: &[(f64, &[f64])], first: usize, out: &mut [f64]) -> usize {
    let end = first + V * S::F64_LANES;
    let out = &mut S::as_mut_simd_f64s(&mut out[first..end]).0[..V];
    let mut sum = [simd.splat_f64s(0.0); V];
    sum.copy_from_slice(out);
    for (scale, row) in terms {
        let (scale, row) = (simd.splat_f64s(*scale), &S::as_simd_f64s(&row[first..end]).0[..V]);
        for v in 0..V {
            sum[v] = simd.mul_add_e_f64s(scale, row[v], sum[v]);
        }
    }
    out.copy_from_slice(&sum);
    end
}

/// out += Σₖ scaleₖ · rowₖ, a strip at a time, whose sums stay in registers.
#[inline(always)]
pub fn add_terms_with<S: Simd>(simd: S, terms: &[(f64, &[f64])], out: &mut [f64]) {
    if terms.is_empty() {
        return;
    }
    let (registers, mut first) = (out.len() / S::F64_LANES, 0);
    for _ in 0..registers / 8 {
        first = add_strip::<S, 8>(simd, terms, first, out);
    }
    first = match registers % 8 {
        0 => first,
        1 => add_strip::<S, 1>(simd, terms, first, out),
        2 => add_strip::<S, 2>(simd, terms, first, out),
        3 => add_strip::<S, 3>(simd, terms, first, out),
        4 => add_strip::<S, 4>(simd, terms, first, out),
        5 => add_strip::<S, 5>(simd, terms, first, out),
        6 => add_strip::<S, 6>(simd, terms, first, out),
        _ => add_strip::<S, 7>(simd, terms, first, out),
    };
    for (i, out) in out.iter_mut().enumerate().skip(first) {
        *out = terms.iter().fold(*out, |sum, (scale, row)| sum + scale * row[i]);
    }
}

/// The rows that [`add_terms_with`] is given at a time. More streams than this defeat the prefetcher.
pub const TERMS: usize = 16;

kernel! {
    /// out += Σⱼ weightⱼ · rowⱼ. Rows of weight zero are not read.
    pub fn combine<'a, S>(simd, matrix: &'a [f64], stride: usize, weights: &'a [f64], out: &'a mut [f64]) {
        let (mut terms, mut held) = ([(0.0, matrix); TERMS], 0);
        for (j, &weight) in weights.iter().enumerate() {
            // Without a branch on the weight, whose pattern is unpredictable.
            terms[held] = (weight, &matrix[j * stride..]);
            held += usize::from(weight != 0.0);
            if held == TERMS {
                add_terms_with(simd, &terms, out);
                held = 0;
            }
        }
        add_terms_with(simd, &terms[..held], out);
    }
}

kernel! {
    /// rowⱼ −= shrink · (rowⱼᵀw) · w, in one pass. `along` receives the products rowⱼᵀw.
    pub fn contract_rows<'a, S>(simd, matrix: &'a mut [f64], w: &'a [f64], shrink: f64, along: &'a mut [f64]) {
        // Each row is read from memory in the pass that writes the one before it.
        let mut earlier: Option<(f64, &mut [f64])> = None;
        for (row, along) in matrix.chunks_exact_mut(w.len()).zip(along) {
            *along = match earlier {
                Some((scale, earlier)) => axpy_and_dot_with::<S, false>(simd, scale, w, earlier, row),
                None => dot_with(simd, w, row),
            };
            earlier = Some((-shrink * *along, row));
        }
        if let Some((scale, last)) = earlier {
            axpy_with(simd, scale, w, last);
        }
    }
}

kernel! {
    /// Adds sign · aaᵀ to a square matrix, which stays exactly symmetric if `sign` is 1 or −1.
    pub fn add_square<'a, S>(simd, matrix: &'a mut [f64], stride: usize, sign: f64, a: &'a [f64]) {
        for (row, &aj) in matrix.chunks_exact_mut(stride).zip(a) {
            axpy_with(simd, sign * aj, a, &mut row[..a.len()]);
        }
    }
}

kernel! {
    /// Multiplies every row by `factors`, entry by entry.
    pub fn scale_rows<'a, S>(_simd, matrix: &'a mut [f64], factors: &'a [f64]) {
        for row in matrix.chunks_exact_mut(factors.len()) {
            row.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
    }
}

kernel! {
    /// outᵢ = xᵢ · yᵢ.
    pub fn multiply<'a, S>(_simd, x: &'a [f64], y: &'a [f64], out: &'a mut [f64]) {
        out.iter_mut().zip(x.iter().zip(y)).for_each(|(out, (x, y))| *out = x * y);
    }
}

kernel! {
    /// Whether every entry is finite.
    pub fn all_finite<'a, S>(_simd, x: &'a [f64]) -> bool {
        x.iter().fold(true, |finite, x| finite & x.is_finite())
    }
}

kernel! {
    /// The largest absolute entry that is not NaN.
    pub fn largest<'a, S>(_simd, x: &'a [f64]) -> f64 {
        let ((wide, tail), mut tops) = (x.as_chunks::<8>(), [0.0; 8]);
        for entries in wide {
            for k in 0..8 {
                tops[k] = if entries[k].abs() > tops[k] { entries[k].abs() } else { tops[k] };
            }
        }
        tops.iter().chain(tail).fold(0.0, |top, x| x.abs().max(top))
    }
}

/// The Euclidean norm, free of overflow and underflow in the squares.
pub fn norm(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    let top = largest(x);
    if top == 0.0 || top.is_infinite() { top } else { top * x.iter().map(|x| (x / top).powi(2)).sum::<f64>().sqrt() }
}
