//! Nonconvex, locally Lipschitz functions that are bounded below, each a sum of terms in variables of about unit size.

use crate::{Oracle, Random, add, dot, sign, top};

pub struct Sum {
    pub start: Vec<f64>,
    pub terms: Vec<Oracle>,
}

/// Makes a sum in about so many variables.
type Family = fn(usize, &mut Random) -> Sum;

pub const FITTED: [(&str, Family); 5] = [
    ("phase retrieval", phase_retrieval),
    ("sphere", sphere),
    ("exponential fit", exponential_fit),
    ("crescents", crescents),
    ("rosenbrock", rosenbrock),
];
pub const HELD_OUT: [(&str, Family); 5] = [
    ("deconvolution", deconvolution),
    ("frames", frames),
    ("wave fit", wave_fit),
    ("eigenvalues", eigenvalues),
    ("sensors", sensors),
];

fn term(oracle: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static) -> Oracle {
    Box::new(oracle)
}

fn near(point: &[f64], spread: f64, random: &mut Random) -> Vec<f64> {
    point.iter().map(|x| x + spread * random.normal()).collect()
}

/// A vector of about unit length.
fn direction(n: usize, random: &mut Random) -> Vec<f64> {
    near(&vec![0.0; n], (n as f64).sqrt().recip(), random)
}

/// The error of a measurement, one in ten of which is wild.
fn outlier(random: &mut Random) -> f64 {
    if random.chance(0.1) { 3.0 * random.normal() } else { 0.0 }
}

/// Σ |(aᵀx)² − b|.
fn phase_retrieval(n: usize, random: &mut Random) -> Sum {
    let signal = random.normals(n);
    let start = near(&signal, 0.5, random);
    let measure = |_| {
        let a = direction(n, random);
        let b = dot(&a, &signal).powi(2) + outlier(random);
        term(move |x, g| {
            let z = dot(&a, x);
            add(2.0 * z * sign(z * z - b), &a, g);
            (z * z - b).abs()
        })
    };
    Sum { start, terms: (0..5 * n).map(measure).collect() }
}

/// Σ |aᵀu · bᵀv − c|, which stays the same along a curve.
fn deconvolution(n: usize, random: &mut Random) -> Sum {
    let half = n / 2;
    let signal = random.normals(2 * half);
    let start = near(&signal, 0.5, random);
    let measure = |_| {
        let (a, b) = (direction(half, random), direction(half, random));
        let c = dot(&a, &signal) * dot(&b, &signal[half..]) + outlier(random);
        term(move |x, g| {
            let (u, v) = (dot(&a, x), dot(&b, &x[half..]));
            add(sign(u * v - c) * v, &a, g);
            add(sign(u * v - c) * u, &b, &mut g[half..]);
            (u * v - c).abs()
        })
    };
    Sum { start, terms: (0..5 * n).map(measure).collect() }
}

/// Σ |aᵀxⱼ| over `count` vectors of this `length`, with an exact penalty that keeps them orthonormal.
fn orthonormal(count: usize, length: usize, random: &mut Random) -> Sum {
    let (mut terms, weight) = (Vec::new(), 3.0 * (length as f64).sqrt());
    for i in (0..count).map(|i| i * length) {
        for _ in 0..3 * length {
            let a = direction(length, random);
            terms.push(term(move |x, g| {
                let z = dot(&a, &x[i..]);
                add(sign(z), &a, &mut g[i..]);
                z.abs()
            }));
        }
        for j in (0..=i).step_by(length) {
            terms.push(term(move |x, g| {
                let (u, v) = (&x[i..i + length], &x[j..j + length]);
                let miss = dot(u, v) - f64::from(i == j);
                add(weight * sign(miss), v, &mut g[i..]);
                add(weight * sign(miss), u, &mut g[j..]);
                weight * miss.abs()
            }));
        }
    }
    Sum { start: (0..count).flat_map(|_| direction(length, random)).collect(), terms }
}

fn sphere(n: usize, random: &mut Random) -> Sum {
    orthonormal(1, n, random)
}

fn frames(n: usize, random: &mut Random) -> Sum {
    let count = 2 + n / 15;
    orthonormal(count, (n / count).max(count), random)
}

/// The largest misfit of Σ aₖ·φₖ(bₖ, t) to noisy data on [0, 1]. `shape` gives φₖ and its derivative in b.
fn minimax_fit(n: usize, random: &mut Random, shape: fn(f64, f64, f64) -> (f64, f64)) -> Sum {
    let model = move |x: &[f64], t: f64| -> f64 {
        x.chunks(2).enumerate().map(|(k, pair)| pair[0] * shape(k as f64, pair[1], t).0).sum()
    };
    let truth: Vec<f64> = (0..n.min(8) / 2).flat_map(|_| [random.between(0.5, 2.0), 0.3 * random.normal()]).collect();
    let times = (0..=30).map(|i| f64::from(i) / 30.0);
    let data: Vec<(f64, f64)> = times.map(|t| (t, model(&truth, t) + 0.02 * random.normal())).collect();
    let misfit = term(move |x, g| {
        let (worst, size) = top(data.iter().map(|&(t, y)| (model(x, t) - y).abs()));
        let (t, y) = data[worst];
        let side = sign(model(x, t) - y);
        for (k, pair) in x.chunks(2).enumerate() {
            let (value, slope) = shape(k as f64, pair[1], t);
            add(side, &[value, pair[0] * slope], &mut g[2 * k..]);
        }
        size
    });
    // Without a price on size, two modes may merge and grow without end.
    let price = term(|x, g| {
        add(2e-3, x, g);
        1e-3 * dot(x, x)
    });
    Sum { start: near(&truth, 0.3, random), terms: vec![misfit, price] }
}

fn exponential_fit(n: usize, random: &mut Random) -> Sum {
    minimax_fit(n, random, |k, b, t| {
        let value = ((b - 4.0 * k) * t).min(300.0).exp();
        (value, t * value)
    })
}

fn wave_fit(n: usize, random: &mut Random) -> Sum {
    minimax_fit(n, random, |k, b, t| {
        let angle = (b + 3.0 + 5.0 * k) * t;
        (angle.cos(), -t * angle.sin())
    })
}

/// Σ |xᵢ² + (xᵢ₊₁ − 1)² − 1| + xᵢ₊₁.
fn crescents(n: usize, random: &mut Random) -> Sum {
    let link = |i: usize| {
        term(move |x, g| {
            let circle = x[i] * x[i] + (x[i + 1] - 1.0).powi(2) - 1.0;
            add(1.0, &[2.0 * sign(circle) * x[i], 2.0 * sign(circle) * (x[i + 1] - 1.0) + 1.0], &mut g[i..]);
            circle.abs() + x[i + 1]
        })
    };
    Sum { start: near(&vec![0.5; n], 1.5, random), terms: (0..n - 1).map(link).collect() }
}

/// Σ w·|a² − b| + (1 − a)² over pairs.
fn rosenbrock(n: usize, random: &mut Random) -> Sum {
    let weight = random.decades(0.0, 1.3);
    let pair = |i: usize| {
        term(move |x, g| {
            let (a, miss) = (x[2 * i], x[2 * i] * x[2 * i] - x[2 * i + 1]);
            add(1.0, &[2.0 * a * weight * sign(miss) - 2.0 * (1.0 - a), -weight * sign(miss)], &mut g[2 * i..]);
            weight * miss.abs() + (1.0 - a).powi(2)
        })
    };
    Sum { start: random.normals(n / 2 * 2), terms: (0..n / 2).map(pair).collect() }
}

/// Points in the plane from their distances to each other and to three beacons, in the l1 norm.
fn sensors(n: usize, random: &mut Random) -> Sum {
    let (n, beacons) = (n / 2 * 2, [3.0, 0.0, -2.0, 2.5, -2.0, -2.5]);
    let truth = [&random.normals(n)[..], &beacons].concat();
    let mut terms = Vec::new();
    for (i, j) in (0..n).step_by(2).flat_map(|i| (i + 2..n + 6).step_by(2).map(move |j| (i, j))) {
        let measured = ((truth[i] - truth[j]).hypot(truth[i + 1] - truth[j + 1]) + outlier(random)).abs();
        terms.push(term(move |x, g| {
            let other = if j < n { &x[j..] } else { &beacons[j - n..] };
            let way = [x[i] - other[0], x[i + 1] - other[1]];
            let distance = way[0].hypot(way[1]).max(1e-100);
            add(sign(distance - measured) / distance, &way, &mut g[i..]);
            add(-sign(distance - measured) / distance, &way, &mut g[j.min(n)..]);
            (distance - measured).abs()
        }));
    }
    Sum { start: near(&truth[..n], 0.5, random), terms }
}

/// The product of the larger half of the eigenvalues of A∘X, where X has a unit diagonal and is kept semidefinite by a
/// penalty. It is Anstreicher and Lee's bound for entropy.
fn eigenvalues(n: usize, random: &mut Random) -> Sum {
    let order = (3 + n / 6).min(6);
    let places: Vec<(usize, usize)> = (0..order).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
    let factor: Vec<Vec<f64>> = (0..order).map(|_| direction(2 * order, random)).collect();
    let covariance = factor.iter().map(|a| factor.iter().map(|b| dot(a, b)).collect()).collect();
    // `outer` takes the eigenvalues in falling order, and writes its derivatives in them.
    let spectral = |mask: Vec<Vec<f64>>, outer: fn(&[f64], &mut [f64]) -> f64| {
        let places = places.clone();
        term(move |x, g| {
            let (mut matrix, mut slopes) = (mask.clone(), vec![0.0; order]);
            for (&(i, j), x) in places.iter().zip(x) {
                (matrix[i][j], matrix[j][i]) = (mask[i][j] * x, mask[i][j] * x);
            }
            let (values, vectors) = eigenpairs(matrix);
            let value = outer(&values, &mut slopes);
            for (&(i, j), g) in places.iter().zip(g) {
                *g += 2.0 * mask[i][j] * vectors.iter().zip(&slopes).map(|(v, slope)| slope * v[i] * v[j]).sum::<f64>();
            }
            value
        })
    };
    let product = spectral(covariance, |values, slopes| {
        let larger = &values[..values.len().div_ceil(2)];
        let product: f64 = larger.iter().map(|value| value.max(0.0)).product();
        slopes.iter_mut().zip(larger).for_each(|(slope, value)| *slope = product / value.max(1e-100));
        product
    });
    let penalty = spectral(vec![vec![1.0; order]; order], |values, slopes| {
        let last = values.len() - 1;
        slopes[last] = if values[last] < 0.0 { -10.0 } else { 0.0 };
        slopes[last] * values[last]
    });
    Sum { start: near(&vec![0.0; places.len()], 0.3, random), terms: vec![product, penalty] }
}

/// The eigenvalues of a small symmetric matrix in falling order, and their vectors, by Jacobi's rotations.
fn eigenpairs(mut matrix: Vec<Vec<f64>>) -> (Vec<f64>, Vec<Vec<f64>>) {
    let order = matrix.len();
    let mut vectors: Vec<Vec<f64>> = (0..order).map(|i| (0..order).map(|j| f64::from(i == j)).collect()).collect();
    for (p, q) in (0..10).flat_map(|_| (0..order).flat_map(|p| (0..p).map(move |q| (p, q)))) {
        if matrix[p][q].abs() < 1e-17 {
            continue;
        }
        let (sine, cosine) = (0.5 * (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan()).sin_cos();
        let turn = |a: f64, b: f64| (cosine * a + sine * b, cosine * b - sine * a);
        matrix.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
        for rows in [&mut matrix, &mut vectors] {
            (0..order).for_each(|k| (rows[p][k], rows[q][k]) = turn(rows[p][k], rows[q][k]));
        }
    }
    let mut pairs: Vec<_> = vectors.into_iter().enumerate().map(|(i, vector)| (matrix[i][i], vector)).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs.into_iter().unzip()
}
