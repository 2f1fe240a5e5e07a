//! Problems on data: robust fits, classifiers and Lagrangian duals. Their optimum is left as NaN.

use crate::{Problem, Random, add, dot, sign, top};
use std::path::Path;

/// Opens `family:name` on the file `name.txt` in `folder`, for the families lad, svm, cover and tsp.
pub fn open(case: &str, folder: &Path) -> Option<Problem> {
    let (family, name) = case.split_once(':')?;
    let text = std::fs::read_to_string(folder.join(name).with_extension("txt")).ok()?;
    let body = text.rsplit("NODE_COORD_SECTION").next()?;
    let numbers: Vec<f64> = body.split_whitespace().map_while(|word| word.parse().ok()).collect();
    let mut problem = match family {
        "lad" => least_absolute_deviations(table(&numbers)),
        "svm" => support_vectors(table(&numbers)),
        "cover" => Cover::parse(&numbers).penalised_dual(),
        "tsp" => held_karp(&numbers.chunks_exact(3).map(|city| [city[1], city[2]]).collect::<Vec<_>>()),
        _ => return None,
    };
    problem.name = case.into();
    Some(problem)
}

/// Each row's features with a 1 appended, and its target.
fn table(numbers: &[f64]) -> Vec<(Vec<f64>, f64)> {
    let features = numbers[1] as usize;
    numbers[2..].chunks_exact(features + 1).map(|row| ([&row[..features], &[1.0]].concat(), row[features])).collect()
}

fn least_absolute_deviations(rows: Vec<(Vec<f64>, f64)>) -> Problem {
    Problem::new("lad", vec![0.0; rows[0].0.len()], f64::NAN, move |x, g| {
        let residuals = rows.iter().map(|(row, target)| (row, dot(row, x) - target));
        residuals.inspect(|(row, residual)| add(sign(*residual), row, g)).map(|(_, residual)| residual.abs()).sum()
    })
}

/// Hinge loss plus the 1-norm of the weights.
fn support_vectors(rows: Vec<(Vec<f64>, f64)>) -> Problem {
    Problem::new("svm", vec![0.0; rows[0].0.len()], f64::NAN, move |x, g| {
        let weights = &x[..x.len() - 1];
        g.iter_mut().zip(weights).for_each(|(g, x)| *g = sign(*x));
        let mut f = dot(weights, g);
        for (row, label) in &rows {
            let loss = 1.0 - label * dot(row, x);
            if loss > 0.0 {
                f += loss;
                add(-label, row, g);
            }
        }
        f
    })
}

/// The negated Held–Karp bound: a cheapest 1-tree under node prices, with rounded Euclidean distances.
pub fn held_karp(cities: &[[f64; 2]]) -> Problem {
    let n = cities.len();
    let from = |a: &[f64; 2]| cities.iter().map(|b| (a[0] - b[0]).hypot(a[1] - b[1]).round()).collect::<Vec<_>>();
    let lengths: Vec<_> = cities.iter().map(from).collect();
    Problem::new("tsp", vec![0.0; n], f64::NAN, move |x, g| {
        g.fill(2.0);
        let mut f = 2.0 * x.iter().sum::<f64>();
        let mut join = |i: usize, j: usize| {
            f -= lengths[i][j] + x[i] + x[j];
            g[i] -= 1.0;
            g[j] -= 1.0;
        };
        // Prim's algorithm on the cities from 1 on; each waiting city holds its cheapest link to the tree.
        let (mut waiting, mut newest): (Vec<_>, _) = ((2..n).map(|j| (j, f64::INFINITY, 1)).collect(), 1);
        while !waiting.is_empty() {
            let (next, _) = top(waiting.iter_mut().map(|(j, cheapest, link)| {
                let cost = lengths[newest][*j] + x[newest] + x[*j];
                if cost < *cheapest {
                    (*cheapest, *link) = (cost, newest);
                }
                -*cheapest
            }));
            let (city, _, link) = waiting.swap_remove(next);
            join(city, link);
            newest = city;
        }
        let nearest = |but| top((0..n).map(|j| if j == 0 || j == but { f64::MIN } else { -lengths[0][j] - x[j] })).0;
        join(0, nearest(0));
        join(0, nearest(nearest(0)));
        f
    })
}

/// A set-covering problem: minimise costsᵀz over z in [0, 1], with every row covered.
#[derive(Clone)]
pub struct Cover {
    pub rows: usize,
    pub costs: Vec<f64>,
    /// The rows that each column covers.
    pub columns: Vec<Vec<usize>>,
}

impl Cover {
    /// From the numbers of an OR-Library file.
    pub fn parse(numbers: &[f64]) -> Self {
        let (rows, count) = (numbers[0] as usize, numbers[1] as usize);
        let (mut columns, mut rest) = (vec![Vec::new(); count], &numbers[2 + count..]);
        for row in 0..rows {
            let members;
            (members, rest) = rest[1..].split_at(rest[0] as usize);
            members.iter().for_each(|&column| columns[column as usize - 1].push(row));
        }
        Self { rows, costs: numbers[2..2 + count].to_vec(), columns }
    }

    /// A random instance with costs from 1 to 100, in which each row can be covered at least twice.
    pub fn random(rows: usize, count: usize, density: f64, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut column = |j: usize| (0..rows).filter(|&i| random.uniform() < density || j / 2 == i).collect();
        let columns = (0..count).map(&mut column).collect();
        Self { rows, costs: (0..count).map(|_| 1.0 + random.below(100) as f64).collect(), columns }
    }

    /// The negated Lagrangian bound at prices x ≥ 0. Writes a subgradient and the subproblem's solution.
    pub fn dual(&self, x: &[f64], g: &mut [f64], chosen: &mut [f64]) -> f64 {
        g.fill(-1.0);
        let mut f = -x.iter().sum::<f64>();
        for ((column, cost), chosen) in self.columns.iter().zip(&self.costs).zip(chosen) {
            let profit = column.iter().map(|&i| x[i]).sum::<f64>() - cost;
            *chosen = f64::from(profit > 0.0);
            if profit > 0.0 {
                f += profit;
                column.iter().for_each(|&i| g[i] += 1.0);
            }
        }
        f
    }

    /// The dual without bounds: a negative price costs its row's length per unit, which keeps the minimum.
    pub fn penalised_dual(self) -> Problem {
        let mut lengths = vec![0.0; self.rows];
        self.columns.iter().flatten().for_each(|&i| lengths[i] += 1.0);
        Problem::new("cover", vec![0.0; self.rows], f64::NAN, move |x, g| {
            let mut f = self.dual(x, g, &mut vec![0.0; self.costs.len()]);
            for i in (0..x.len()).filter(|&i| x[i] < 0.0) {
                f -= lengths[i] * x[i];
                g[i] -= lengths[i];
            }
            f
        })
    }
}
