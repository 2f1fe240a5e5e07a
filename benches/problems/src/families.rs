//! Generated convex problems whose optimum is known by construction: each has 0 in its subdifferential
//! at a planted point.

use crate::{Problem, Random, add, dot, sign, top};

pub const FAMILIES: [&str; 9] =
    ["polyhedral", "quadratics", "l1-fit", "lasso", "norms", "distances", "quadratic", "log-sum-exp", "variation"];

/// A member of `family` in n variables.
pub fn by_family(family: &str, n: usize, seed: u64) -> Option<Problem> {
    let random = &mut Random::new(seed);
    let mut problem = match family {
        "polyhedral" => maximum(n, n + 1, 2 * n, 0.0, random),
        "quadratics" => maximum(n, (n / 4).clamp(2, 20), 10, 1.0, random),
        "l1-fit" => l1_fit(n, random),
        "lasso" => lasso(n, random),
        "norms" => norms(n, random),
        "distances" => distances(n, random),
        "quadratic" => quadratic(n),
        "log-sum-exp" => log_sum_exp(n, random),
        "variation" => variation(n, random),
        _ => return None,
    };
    problem.name = format!("{family}:{n}");
    Some(planted(problem, random.normals(n)))
}

/// Moves the minimiser of a problem from the origin to `solution`, and starts at the origin.
pub fn planted(problem: Problem, solution: Vec<f64>) -> Problem {
    let known = solution.clone();
    Problem::new(problem.name.clone(), vec![0.0; solution.len()], problem.optimum, move |x, g| {
        let moved: Vec<f64> = x.iter().zip(&solution).map(|(x, solution)| x - solution).collect();
        problem.evaluate(&moved, g)
    })
    .with_solution(known)
}

/// Random vectors of which a positive combination is zero.
fn balanced(count: usize, n: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut rows: Vec<_> = (0..count).map(|_| random.normals(n)).collect();
    let weights: Vec<f64> = (0..count).map(|_| random.between(0.2, 1.0)).collect();
    let (mut mean, total) = (vec![0.0; n], weights.iter().sum::<f64>());
    rows.iter().zip(&weights).for_each(|(row, weight)| add(weight / total, row, &mut mean));
    rows.iter_mut().for_each(|row| add(-1.0, &mean, row));
    rows
}

/// The largest of several separable quadratics, `active` of which meet at the origin, where f = 1.
pub fn maximum(n: usize, active: usize, idle: usize, curvature: f64, random: &mut Random) -> Problem {
    let mut slopes = balanced(active, n, random);
    slopes.extend((0..idle).map(|_| random.normals(n)));
    let levels: Vec<f64> =
        (0..active + idle).map(|k| if k < active { 1.0 } else { random.between(-1.0, 1.0) }).collect();
    let mut diagonal = || (0..n).map(|_| curvature * 10f64.powf(random.between(-1.5, 0.5))).collect::<Vec<_>>();
    let diagonals: Vec<_> = slopes.iter().map(|_| diagonal()).collect();
    Problem::new("maximum", vec![0.0; n], 1.0, move |x, g| {
        let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
        let bend = |k: usize| if curvature > 0.0 { dot(&diagonals[k], &squares) } else { 0.0 };
        let (k, f) = top((0..slopes.len()).map(|k| levels[k] + dot(&slopes[k], x) + bend(k)));
        (0..n).for_each(|i| g[i] = slopes[k][i] + 2.0 * diagonals[k][i] * x[i]);
        f
    })
}

/// ‖Ax − b‖₁ with 4n rows, n of them fitted exactly, tilted so that the origin is optimal.
fn l1_fit(n: usize, random: &mut Random) -> Problem {
    let rows: Vec<_> = (0..4 * n).map(|k| (random.normals(n), if k < n { 0.0 } else { random.normal() })).collect();
    let mut tilt = vec![0.0; n];
    for (row, target) in &rows {
        add(if *target == 0.0 { random.between(-0.9, 0.9) } else { sign(*target) }, row, &mut tilt);
    }
    Problem::new("", vec![0.0; n], rows.iter().map(|(_, target)| target.abs()).sum(), move |x, g| {
        g.copy_from_slice(&tilt);
        rows.iter().fold(dot(&tilt, x), |f, (row, target)| {
            let residual = dot(row, x) - target;
            add(sign(residual), row, g);
            f + residual.abs()
        })
    })
}

/// ½‖Ax‖² + cᵀx + ‖x + s‖₁ with a sparse s: a lasso, centred on its solution.
fn lasso(n: usize, random: &mut Random) -> Problem {
    let rows: Vec<_> = (0..n.div_ceil(2)).map(|_| random.normals(n)).collect();
    let sparse: Vec<f64> = (0..n).map(|i| if i % 5 == 0 { random.normal() } else { 0.0 }).collect();
    let tilt: Vec<f64> = sparse.iter().map(|&s| if s == 0.0 { random.between(-0.9, 0.9) } else { -sign(s) }).collect();
    Problem::new("", vec![0.0; n], sparse.iter().map(|s| s.abs()).sum(), move |x, g| {
        let mut f = dot(&tilt, x);
        for i in 0..n {
            f += (x[i] + sparse[i]).abs();
            g[i] = tilt[i] + sign(x[i] + sparse[i]);
        }
        rows.iter().fold(f, |f, row| {
            let product = dot(row, x);
            add(product, row, g);
            f + 0.5 * product * product
        })
    })
}

/// Weighted norms of overlapping groups of five variables.
fn norms(n: usize, random: &mut Random) -> Problem {
    let weights: Vec<f64> = (0..n).step_by(3).map(|_| random.between(0.2, 2.0)).collect();
    Problem::new("", vec![0.0; n], 0.0, move |x, g| {
        weights.iter().enumerate().fold(0.0, |f, (k, weight)| {
            let group = 3 * k..(3 * k + 5).min(n);
            let length = dot(&x[group.clone()], &x[group.clone()]).sqrt();
            if length > 0.0 {
                add(weight / length, &x[group.clone()], &mut g[group]);
            }
            f + weight * length
        })
    })
}

/// The smallest enclosing ball: the largest distance to points on and inside a sphere of radius 3.
fn distances(n: usize, random: &mut Random) -> Problem {
    let mut points = balanced((n / 2).max(2), n, random);
    let outer = points.len();
    points.extend((0..n).map(|_| random.normals(n)));
    for (k, point) in points.iter_mut().enumerate() {
        let scale = if k < outer { 3.0 } else { random.between(2.0, 2.9) } / dot(point, point).sqrt();
        point.iter_mut().for_each(|p| *p *= scale);
    }
    Problem::new("", vec![0.0; n], 3.0, move |x, g| {
        let (k, square) = top(points.iter().map(|p| p.iter().zip(x).map(|(p, x)| (x - p).powi(2)).sum()));
        (0..n).for_each(|i| g[i] = (x[i] - points[k][i]) / square.sqrt());
        square.sqrt()
    })
}

/// A smooth quadratic with condition number 1e4.
fn quadratic(n: usize) -> Problem {
    let diagonal: Vec<f64> = (0..n).map(|i| 1e4f64.powf(i as f64 / (n - 1).max(1) as f64 - 0.5)).collect();
    Problem::new("", vec![0.0; n], 0.0, move |x, g| {
        (0..n).for_each(|i| g[i] = diagonal[i] * x[i]);
        0.5 * dot(g, x)
    })
    .rotated(n as u64)
}

/// A smooth maximum of 4n linear functions whose slopes sum to zero.
fn log_sum_exp(n: usize, random: &mut Random) -> Problem {
    let mut rows: Vec<_> = (0..4 * n).map(|_| random.normals(n)).collect();
    let mut mean = vec![0.0; n];
    rows.iter().for_each(|row| add(0.25 / n as f64, row, &mut mean));
    rows.iter_mut().for_each(|row| add(-1.0, &mean, row));
    Problem::new("", vec![0.0; n], (4.0 * n as f64).ln(), move |x, g| {
        let values: Vec<f64> = rows.iter().map(|row| dot(row, x)).collect();
        let (_, highest) = top(values.iter().copied());
        let total: f64 = values.iter().map(|value| (value - highest).exp()).sum();
        rows.iter().zip(&values).for_each(|(row, value)| add((value - highest).exp() / total, row, g));
        highest + total.ln()
    })
}

/// Total-variation denoising of a signal whose solution jumps at every tenth sample.
fn variation(n: usize, random: &mut Random) -> Problem {
    let jumps: Vec<f64> = (1..n).map(|i| if i % 10 == 0 { random.normal() } else { 0.0 }).collect();
    let duals: Vec<f64> = jumps.iter().map(|&j| if j == 0.0 { random.between(-0.9, 0.9) } else { sign(j) }).collect();
    Problem::new("", vec![0.0; n], jumps.iter().map(|jump| jump.abs()).sum(), move |x, g| {
        g.copy_from_slice(x);
        (1..n).fold(0.5 * dot(x, x), |f, i| {
            let (change, jump, dual) = (x[i] - x[i - 1], jumps[i - 1], duals[i - 1]);
            g[i] += sign(change + jump) - dual;
            g[i - 1] -= sign(change + jump) - dual;
            f + (change + jump).abs() - dual * change
        })
    })
}
