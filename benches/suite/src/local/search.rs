//! A local search that shares nothing with the solver: BFGS with a weak Wolfe search, in steps too short to leave a basin.

use bgs_problems::{Random, add, dot};

/// In variables of about unit size.
const LONGEST_STEP: f64 = 1e-3;
/// The search starts this far from its point, which may lie on a kink.
const NUDGES: [f64; 2] = [1e-8, 1e-5];
const MOST_TRIALS: usize = 40;

/// Descends on `function`, which returns its value and adds its gradient. It is for the function to note what it meets.
pub fn descend(point: &[f64], random: &mut Random, mut function: impl FnMut(&[f64], &mut [f64]) -> f64) {
    let n = point.len();
    let mut evaluate = |from: &[f64], length: f64, way: &[f64]| {
        let (mut x, mut gradient) = (from.to_vec(), vec![0.0; n]);
        add(length, way, &mut x);
        (function(&x, &mut gradient), x, gradient)
    };
    for nudge in NUDGES {
        let (mut f, mut x, mut g) = evaluate(point, nudge, &random.normals(n));
        let mut inverse: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
        for _ in 0..100 + 10 * n {
            let way: Vec<f64> = inverse.iter().map(|row| -dot(row, &g)).collect();
            let (slope, longest) = (dot(&g, &way), LONGEST_STEP / dot(&way, &way).sqrt());
            let (mut short, mut long, mut length) = (0.0, f64::INFINITY, longest.min(1.0));
            let step = (0..if slope < 0.0 { MOST_TRIALS } else { 0 }).find_map(|_| {
                let next = evaluate(&x, length, &way);
                match next.0 < f + 1e-4 * length * slope {
                    true if length == longest || dot(&next.2, &way) >= 0.5 * slope => return Some(next),
                    true => short = length,
                    false => long = length,
                }
                length = if long.is_finite() { 0.5 * (short + long) } else { longest.min(2.0 * short) };
                None
            });
            let Some(next) = step else { break };
            let less = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a - b).collect() };
            update(&mut inverse, &less(&next.1, &x), &less(&next.2, &g));
            (f, x, g) = next;
        }
    }
}

/// The update of the inverse Hessian for a step s and a change y of the gradient, unless they show no curvature.
fn update(inverse: &mut [Vec<f64>], s: &[f64], y: &[f64]) {
    let curvature = dot(s, y);
    if curvature > 1e-12 * (dot(s, s) * dot(y, y)).sqrt() {
        let mapped: Vec<f64> = inverse.iter().map(|row| dot(row, y)).collect();
        let along = 1.0 + dot(y, &mapped) / curvature;
        for (i, row) in inverse.iter_mut().enumerate() {
            add((along * s[i] - mapped[i]) / curvature, s, row);
            add(-s[i] / curvature, &mapped, row);
        }
    }
}
