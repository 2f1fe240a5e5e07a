//! The thirteen problems of Maleknia and Shamsi's Table 1, MAXQUAD, and two nonconvex classics.

use crate::{Problem, add, dot, sign, top};

/// Problems 1 to 8 of the paper, which take any n.
pub const SCALABLE: [&str; 8] = ["tilted", "mxhilb", "chained-lq", "cb3-1", "cb3-2", "maxq", "maxl", "partly-smooth"];
/// Problems 9 to 13 of the paper, and MAXQUAD.
pub const SMALL: [&str; 6] = ["ql", "mifflin1", "maxq:20", "goffin:50", "rosen", "maxquad"];

pub(crate) fn by_family(family: &str, n: usize) -> Option<Problem> {
    let size = n as f64;
    let ramp = |unit: f64| (1..=n).map(|i| if i <= n / 2 { i as f64 * unit } else { i as f64 * -unit }).collect();
    Some(match family {
        "tilted" => tilted(n),
        "mxhilb" => mxhilb(n),
        "chained-lq" => Problem::new(family, vec![-0.5; n], (1.0 - size) * 2f64.sqrt(), chained_lq),
        "cb3-1" => Problem::new(family, vec![2.0; n], 2.0 * (size - 1.0), cb3_sum_of_maxima),
        "cb3-2" => Problem::new(family, vec![2.0; n], 2.0 * (size - 1.0), cb3_maximum_of_sums),
        "maxq" => Problem::new(family, ramp(1.0), 0.0, |x, g| {
            let (i, f) = top(x.iter().map(|x| x * x));
            g[i] = 2.0 * x[i];
            f
        }),
        "maxl" => Problem::new(family, ramp(1.0 / size), 0.0, |x, g| {
            let (i, f) = top(x.iter().map(|x| x.abs()));
            g[i] = sign(x[i]);
            f
        }),
        "partly-smooth" => Problem::new(family, vec![1.0; n], 0.0, partly_smooth),
        "goffin" => Problem::new(family, (0..n).map(|i| i as f64 - (size - 1.0) / 2.0).collect(), 0.0, move |x, g| {
            let (i, highest) = top(x.iter().copied());
            g.fill(-1.0);
            g[i] += size;
            x.iter().map(|x| highest - x).sum()
        }),
        "ql" => separable_quadratics(
            &[-1.0, 5.0],
            7.2,
            &[&[1., 1., 0., 0., 0.], &[1., 1., -40., -10., 40.], &[1., 1., -10., -20., 60.]],
        ),
        "mifflin1" => separable_quadratics(&[0.8, 0.6], -1.0, &[&[0., 0., -1., 0., 0.], &[20., 20., -1., 0., -20.]]),
        "rosen" => separable_quadratics(
            &[0.0; 4],
            -44.0,
            &[
                &[1., 1., 2., 1., -5., -5., -21., 7., 0.],
                &[11., 11., 12., 11., 5., -15., -11., -3., -80.],
                &[11., 21., 12., 21., -15., -5., -21., -3., -100.],
                &[11., 11., 12., 1., 15., -15., -21., -3., -50.],
            ],
        ),
        "maxquad" => maxquad(),
        "rosenbrock" => Problem::new(family, vec![-1.2, 1.0], 0.0, |x, g| {
            let off = x[1] - x[0] * x[0];
            (g[0], g[1]) = (-16.0 * sign(off) * x[0] - 2.0 * (1.0 - x[0]), 8.0 * sign(off));
            8.0 * off.abs() + (1.0 - x[0]).powi(2)
        }),
        "crescent" => Problem::new(family, (0..n).map(|i| [-1.5, 2.0][i % 2]).collect(), 0.0, chained_crescent),
        _ => return None,
    })
}

/// 4‖Ax‖ + 3(Ax)₁, where A is diagonal and rises geometrically from 1 to 10.
fn tilted(n: usize) -> Problem {
    let squares: Vec<f64> = (0..n).map(|i| 100f64.powf(i as f64 / (n - 1) as f64)).collect();
    Problem::new("tilted", vec![1.0; n], 0.0, move |x, g| {
        let length = x.iter().zip(&squares).map(|(x, a)| a * x * x).sum::<f64>().sqrt();
        if length > 0.0 {
            g.iter_mut().zip(x.iter().zip(&squares)).for_each(|(g, (x, a))| *g = 4.0 * a * x / length);
        }
        g[0] += 3.0;
        4.0 * length + 3.0 * x[0]
    })
}

/// The largest absolute entry of the Hilbert matrix times x.
fn mxhilb(n: usize) -> Problem {
    let reciprocals: Vec<f64> = (1..2 * n).map(|i| 1.0 / i as f64).collect();
    Problem::new("mxhilb", vec![1.0; n], 0.0, move |x, g| {
        let (i, f) = top(reciprocals.windows(n).map(|row| dot(row, x).abs()));
        add(sign(dot(&reciprocals[i..], x)), &reciprocals[i..], g);
        f
    })
}

/// A term in two neighbouring variables: its value and both partial derivatives.
type Link = [f64; 3];

/// Sums a term over every pair of neighbours.
fn chain(x: &[f64], g: &mut [f64], link: impl Fn(f64, f64) -> Link) -> f64 {
    let mut f = 0.0;
    for i in 1..x.len() {
        let [value, left, right] = link(x[i - 1], x[i]);
        f += value;
        g[i - 1] += left;
        g[i] += right;
    }
    f
}

fn highest<const N: usize>(links: [Link; N]) -> Link {
    links[top(links.map(|link| link[0])).0]
}

fn chained_lq(x: &[f64], g: &mut [f64]) -> f64 {
    chain(x, g, |u, v| highest([[-u - v, -1.0, -1.0], [u * u + v * v - 1.0 - u - v, 2.0 * u - 1.0, 2.0 * v - 1.0]]))
}

fn chained_crescent(x: &[f64], g: &mut [f64]) -> f64 {
    chain(x, g, |u, v| {
        let bowl = u * u + (v - 1.0).powi(2);
        highest([[bowl + v - 1.0, 2.0 * u, 2.0 * v - 1.0], [v + 1.0 - bowl, -2.0 * u, 3.0 - 2.0 * v]])
    })
}

fn cb3(u: f64, v: f64) -> [Link; 3] {
    let rise = 2.0 * (v - u).exp();
    [
        [u.powi(4) + v * v, 4.0 * u.powi(3), 2.0 * v],
        [(2.0 - u).powi(2) + (2.0 - v).powi(2), 2.0 * u - 4.0, 2.0 * v - 4.0],
        [rise, -rise, rise],
    ]
}

fn cb3_sum_of_maxima(x: &[f64], g: &mut [f64]) -> f64 {
    chain(x, g, |u, v| highest(cb3(u, v)))
}

fn cb3_maximum_of_sums(x: &[f64], g: &mut [f64]) -> f64 {
    let mut sums = [0.0; 3];
    for pair in x.windows(2) {
        add(1.0, &cb3(pair[0], pair[1]).map(|link| link[0]), &mut sums);
    }
    let (piece, _) = top(sums);
    chain(x, g, |u, v| cb3(u, v)[piece])
}

/// The norm of the odd-numbered variables, plus Σ (xᵢ / i)².
fn partly_smooth(x: &[f64], g: &mut [f64]) -> f64 {
    let length = x.iter().step_by(2).map(|x| x * x).sum::<f64>().sqrt();
    let mut f = length;
    for (i, (x, g)) in x.iter().zip(g).enumerate() {
        let weight = ((i + 1) as f64).powi(-2);
        f += weight * x * x;
        *g = 2.0 * weight * x + if i % 2 == 0 && length > 0.0 { x / length } else { 0.0 };
    }
    f
}

/// The largest of several quadratics, each listed as its diagonal, its linear term and its constant.
fn separable_quadratics(start: &[f64], optimum: f64, pieces: &'static [&'static [f64]]) -> Problem {
    let n = start.len();
    Problem::new("quadratics", start.to_vec(), optimum, move |x, g| {
        let value = |piece: &[f64]| (0..n).map(|i| (piece[i] * x[i] + piece[n + i]) * x[i]).sum::<f64>() + piece[2 * n];
        let (k, f) = top(pieces.iter().map(|piece| value(piece)));
        (0..n).for_each(|i| g[i] = 2.0 * pieces[k][i] * x[i] + pieces[k][n + i]);
        f
    })
}

fn maxquad() -> Problem {
    let piece = |k: f64| {
        let off =
            move |i: f64, j: f64| if i == j { 0.0 } else { (i.min(j) / i.max(j)).exp() * (i * j).cos() * k.sin() };
        let row = |i: f64| {
            let mut row: Vec<f64> = (1..=10).map(|j| off(i, j.into())).collect();
            row[i as usize - 1] = i / 10.0 * k.sin().abs() + row.iter().map(|a| a.abs()).sum::<f64>();
            (row, -(i / k).exp() * (i * k).sin())
        };
        (1..=10).map(|i| row(i.into())).collect::<Vec<_>>()
    };
    let pieces: Vec<_> = (1..=5).map(|k| piece(k.into())).collect();
    Problem::new("maxquad", vec![1.0; 10], -0.8414083345964, move |x, g| {
        let (k, f) = top(pieces.iter().map(|rows| rows.iter().zip(x).map(|((a, b), xi)| (dot(a, x) + b) * xi).sum()));
        g.iter_mut().zip(&pieces[k]).for_each(|(g, (a, b))| *g = 2.0 * dot(a, x) + b);
        f
    })
}
