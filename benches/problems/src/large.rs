//! Families of any size whose oracle takes time linear in n, most with a kink or an active bound for every few
//! variables. Each has its minimiser planted: a subgradient there is known, and f is tilted by it.

use crate::constrained::{Case, Rows};
use crate::families::planted;
use crate::{Problem, Random, add, dot, sign, top};

/// The families that the method's constants were chosen on.
pub const FITTED: [&str; 7] = ["sparse-fit", "grid", "oblique", "packing", "sparse-svm", "choices", "potentials"];
/// The families that are kept out of every fit.
pub const HELD_OUT: [&str; 6] = ["logistic-l1", "obstacle", "auctions", "group-norms", "huber-box", "weighted-fit"];

type Row = Vec<(usize, f64)>;

/// A function of the products of some sparse rows with x.
enum Term {
    /// |aᵀx + b|.
    Absolute(Row, f64),
    /// max(0, aᵀx + b).
    Hinge(Row, f64),
    /// ln(1 + exp(aᵀx + b)).
    Logistic(Row, f64),
    /// ½(aᵀx + b)² up to a size of 1, and linear beyond.
    Huber(Row, f64),
    /// ½(aᵀx)².
    Square(Row),
    /// The largest of several aᵀx + b.
    Choice(Vec<(Row, f64)>),
    /// The Euclidean norm of several aᵀx + b.
    Norm(Vec<(Row, f64)>),
}

fn product(row: &Row, x: &[f64]) -> f64 {
    row.iter().map(|&(i, a)| a * x[i]).sum()
}

fn spread(scale: f64, row: &Row, g: &mut [f64]) {
    row.iter().for_each(|&(i, a)| g[i] += scale * a);
}

impl Term {
    /// Returns the value, and adds a subgradient to `g`.
    fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let mut scalar = |row: &Row, offset: f64, function: fn(f64) -> (f64, f64)| {
            let (value, slope) = function(product(row, x) + offset);
            spread(slope, row, g);
            value
        };
        match self {
            Self::Absolute(row, b) => scalar(row, *b, |z| (z.abs(), sign(z))),
            Self::Hinge(row, b) => scalar(row, *b, |z| (z.max(0.0), f64::from(z > 0.0))),
            Self::Logistic(row, b) => {
                scalar(row, *b, |z| (z.max(0.0) + (-z.abs()).exp().ln_1p(), 1.0 / (1.0 + (-z).exp())))
            }
            Self::Huber(row, b) => {
                scalar(row, *b, |z| (z.clamp(-1.0, 1.0) * (z - 0.5 * z.clamp(-1.0, 1.0)), z.clamp(-1.0, 1.0)))
            }
            Self::Square(row) => scalar(row, 0.0, |z| (0.5 * z * z, z)),
            Self::Choice(pieces) => {
                let (k, value) = top(pieces.iter().map(|(row, b)| product(row, x) + b));
                spread(1.0, &pieces[k].0, g);
                value
            }
            Self::Norm(parts) => {
                let length = parts.iter().map(|(row, b)| (product(row, x) + b).powi(2)).sum::<f64>().sqrt();
                parts.iter().for_each(|(row, b)| spread((product(row, x) + b) / length.max(1e-300), row, g));
                length
            }
        }
    }

    /// Adds a subgradient at the `origin` to `g`: at a kink, a random one from well inside the subdifferential.
    fn add_inner_subgradient(&self, origin: &[f64], random: &mut Random, g: &mut [f64]) {
        match self {
            Self::Absolute(row, 0.0) => spread(random.between(-0.9, 0.9), row, g),
            Self::Hinge(row, 0.0) => spread(random.between(0.05, 0.95), row, g),
            // The first piece is zero, and takes the weight that the other active ones leave.
            Self::Choice(pieces) => {
                pieces.iter().filter(|(_, b)| *b == 0.0).for_each(|(row, _)| spread(random.between(0.1, 0.45), row, g))
            }
            Self::Norm(parts) if parts.iter().all(|(_, b)| *b == 0.0) => {
                parts.iter().for_each(|(row, _)| spread(random.between(-0.4, 0.4), row, g))
            }
            _ => drop(self.evaluate(origin, g)),
        }
    }
}

fn sparse_row(n: usize, entries: usize, random: &mut Random, value: fn(&mut Random) -> f64) -> Row {
    (0..entries).map(|_| (random.below(n), value(random))).collect()
}

/// A row whose features are as unevenly frequent as words are.
fn document(n: usize, random: &mut Random) -> Row {
    (0..12).map(|_| ((n as f64 * random.uniform().powi(3)) as usize, random.normal())).collect()
}

/// Zero with the probability `share`, which makes a kink active, and otherwise a normal number.
fn offset(share: f64, random: &mut Random) -> f64 {
    if random.uniform() < share { 0.0 } else { random.normal() }
}

/// The terms of `family`, and the share of the variables that end on a bound.
fn terms(family: &str, n: usize, random: &mut Random) -> Option<(Vec<Term>, f64)> {
    let ridge = |weight: f64| (0..n).map(move |i| Term::Square(vec![(i, weight.sqrt())]));
    let side = n.isqrt();
    let edges = || (0..n).flat_map(|i| [(i, i + 1), (i, i + side)]).filter(|&(_, j)| j < n);
    let mut terms = Vec::new();
    match family {
        "sparse-fit" => terms
            .extend((0..4 * n).map(|_| Term::Absolute(sparse_row(n, 5, random, Random::normal), offset(0.25, random)))),
        "grid" => terms.extend(
            edges().map(|(i, j)| Term::Absolute(vec![(i, 0.3), (j, -0.3)], offset(0.6, random))).chain(ridge(1.0)),
        ),
        "packing" => {
            let mut column = |_| {
                Term::Hinge(sparse_row(n, 6, random, |random| -random.between(1.0, 10.0)), 30.0 * offset(0.12, random))
            };
            terms.extend((0..5 * n).map(&mut column));
        }
        "sparse-svm" => terms
            .extend((0..2 * n).map(|_| Term::Hinge(document(n, random), 3.0 * offset(0.1, random))).chain(ridge(0.5))),
        "logistic-l1" => {
            terms.extend((0..3 * n).map(|_| Term::Logistic(document(n, random), random.normal())));
            terms.extend((0..n).map(|i| Term::Absolute(vec![(i, 0.5)], offset(0.8, random))));
        }
        "obstacle" => terms.extend(edges().map(|(i, j)| Term::Square(vec![(i, 1.0), (j, -1.0)])).chain(ridge(1e-4))),
        "choices" => {
            let mut piece =
                || (sparse_row(n, 2, random, |random| -random.between(0.5, 2.0)), -offset(0.2, random).abs());
            terms.extend((0..2 * n).map(|_| Term::Choice(vec![(Row::new(), 0.0), piece(), piece()])));
        }
        "potentials" => {
            let mut arc = |_| {
                let (from, to, weight) = (random.below(n), random.below(n), random.uniform().powi(2));
                Term::Hinge(vec![(from, weight), (to, -weight)], -weight * offset(0.3, random).abs())
            };
            terms.extend((0..3 * n).map(&mut arc));
        }
        "auctions" => {
            let mut bidder = |_| {
                let size = random.normal().exp();
                let mut bid = || (sparse_row(n, 3, random, |_| -1.0), -offset(0.25, random).abs());
                let scaled = |(row, b): (Row, f64)| (row.into_iter().map(|(i, a)| (i, size * a)).collect(), size * b);
                Term::Choice(vec![(Row::new(), 0.0), scaled(bid()), scaled(bid())])
            };
            terms.extend((0..3 * n / 2).map(&mut bidder));
        }
        "weighted-fit" => {
            let mut residual = |_| {
                let (weight, row) = ((1.5 * random.normal()).exp(), sparse_row(n, 2, random, Random::normal));
                Term::Absolute(row.into_iter().map(|(i, a)| (i, weight * a)).collect(), 0.0)
            };
            terms.extend((0..3 * n / 2).map(&mut residual));
        }
        "group-norms" => {
            terms.extend((0..n).map(|_| Term::Square(sparse_row(n, 5, random, Random::normal))));
            for first in (0..n).step_by(5) {
                let size = offset(0.7, random);
                terms.push(Term::Norm(
                    (first..n.min(first + 5)).map(|i| (vec![(i, 2.0)], size * random.normal())).collect(),
                ));
            }
        }
        "huber-box" => {
            terms.extend((0..3 * n).map(|_| Term::Huber(document(n, random), 2.0 * random.normal())).chain(ridge(1e-2)))
        }
        _ => return None,
    }
    let held = match family {
        "packing" | "choices" | "auctions" => 0.35,
        "obstacle" | "huber-box" => 0.2,
        _ => 0.0,
    };
    Some((terms, held))
}

/// An ill-conditioned quadratic with 20 kinks, in a basis that no diagonal can follow.
fn oblique(n: usize, random: &mut Random) -> Problem {
    let weights: Vec<f64> = (0..n).map(|i| 1e3f64.powf(i as f64 / n as f64) / n as f64).collect();
    let aligned = Problem::new("", vec![0.0; n], 0.0, move |x, g| {
        (0..n).for_each(|i| g[i] = weights[i] * x[i]);
        (0..n.min(20)).fold(0.5 * dot(g, x), |f, i| {
            g[i] += sign(x[i]);
            f + x[i].abs()
        })
    });
    planted(aligned.rotated(random.below(1000) as u64), random.normals(n))
}

/// A member of `family` in n variables.
pub fn by_family(family: &str, n: usize, seed: u64) -> Option<Case> {
    let random = &mut Random::new(seed);
    let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
    let mut problem = if family == "oblique" {
        oblique(n, random)
    } else {
        let (terms, held) = terms(family, n, random)?;
        let (origin, mut tilt, mut solution) = (vec![0.0; n], vec![0.0; n], random.normals(n));
        terms.iter().for_each(|term| term.add_inner_subgradient(&origin, random, &mut tilt));
        for i in (0..n).filter(|_| held > 0.0) {
            let is_held = random.uniform() < held;
            (lower[i], solution[i]) = (0.0, if is_held { 0.0 } else { solution[i].abs().min(2.0) });
            upper[i] = if family.ends_with("box") { 2.0 } else { f64::INFINITY };
            tilt[i] -= if is_held { random.uniform() } else { 0.0 };
        }
        let mut tilted = Problem::new("", origin, 0.0, move |x, g| {
            add(-1.0, &tilt, g);
            terms.iter().map(|term| term.evaluate(x, g)).sum::<f64>() - dot(&tilt, x)
        });
        tilted.optimum = tilted.value(&tilted.start);
        planted(tilted, solution)
    };
    problem.name = format!("{family}:{n}");
    Some(Case { problem, lower, upper, rows: Rows::default() })
}
