//! The baseline that many people try first: dense BFGS with a weak Wolfe search. It has no stopping test.

use super::{Meter, moved};
use bgs::parts::kernels::{combine, dot, dots};

const ARMIJO: f64 = 1e-4;
const WOLFE: f64 = 0.5;
const MOST_TRIALS: usize = 100;

pub fn minimize(meter: &mut Meter) {
    let (mut x, n) = (meter.problem.start.clone(), meter.problem.n());
    let mut inverse: Vec<f64> = (0..n * n).map(|k| f64::from(k % (n + 1) == 0)).collect();
    // H·g, and the two vectors of the rank-two update side by side.
    let ((mut f, mut g), mut both) = (meter.evaluate(&x), vec![0.0; 2 * n]);
    let mut ascent = g.clone();
    while meter.goes_on(f) {
        let Some((length, value, gradient)) = search(meter, &x, f, &ascent, -dot(&g, &ascent)) else { return };
        let (s, y) = (moved(&vec![0.0; n], -length, &ascent), moved(&gradient, -1.0, &g));
        dots(&inverse, n, &y, &mut both[n..]);
        both[..n].copy_from_slice(&s);
        let over = dot(&s, &y).recip();
        let along = over + over * over * dot(&y, &both[n..]);
        for (i, row) in inverse.chunks_exact_mut(n).enumerate() {
            combine(&both, n, &[along * s[i] - over * both[n + i], -over * s[i]], row);
            ascent[i] = dot(row, &gradient);
        }
        (x, f, g) = (moved(&x, 1.0, &s), value, gradient);
    }
}

/// A step length along −ascent that meets the weak Wolfe conditions, with f and the gradient there.
fn search(meter: &mut Meter, x: &[f64], f: f64, ascent: &[f64], slope: f64) -> Option<(f64, f64, Vec<f64>)> {
    let (mut short, mut long, mut length) = (0.0, None, 1.0);
    for _ in 0..if slope < 0.0 { MOST_TRIALS } else { 0 } {
        let (value, gradient) = meter.evaluate(&moved(x, -length, ascent));
        match (value < f + ARMIJO * length * slope, -dot(&gradient, ascent) >= WOLFE * slope) {
            (true, true) => return Some((length, value, gradient)),
            (true, false) => short = length,
            (false, _) => long = Some(length),
        }
        length = long.map_or(2.0 * short, |long| 0.5 * (short + long));
    }
    None
}
