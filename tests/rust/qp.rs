//! The QP against its optimality conditions and against brute force.

use bgs::parts::qp::{NO_GROUP, Qp};
use bgs::parts::storage::Rows;
use bgs_problems::{Random, add, dot};

const ROOM: usize = 64;

struct Instance {
    columns: Vec<Vec<f64>>,
    cost: Vec<f64>,
    groups: usize,
    qp: Qp,
    random: Random,
    wild: bool,
}

impl Instance {
    fn new(seed: u64, most: usize, wild: bool) -> Self {
        let mut random = Random::new(seed);
        let (n, groups, more) = (1 + random.below(most), 1 + random.below(3), random.below(most));
        let columns = vec![random.normals(n)];
        let mut new = Self { columns, cost: vec![0.0], groups, qp: Qp::new(ROOM, groups).unwrap(), random, wild };
        new.qp.push(0);
        (1..groups).for_each(|group| new.push(group));
        (0..more).for_each(|_| new.push_any());
        new
    }

    fn push_any(&mut self) {
        let group = self.random.below(self.groups + 1);
        self.push(if group == self.groups { NO_GROUP } else { group });
    }

    /// A duplicate, collinear, affinely dependent, zero or fresh column.
    fn push(&mut self, group: usize) {
        let random = &mut self.random;
        let [a, b] = [0; 2].map(|_| self.columns[random.below(self.columns.len())].clone());
        let (mix, scale) = (random.normal(), if self.wild { 10f64.powf(random.between(-6.0, 6.0)) } else { 1.0 });
        self.columns.push(match random.below(8) {
            0 => a,
            1 => a.iter().map(|a| mix * a).collect(),
            2 => a.iter().zip(&b).map(|(a, b)| mix * a + (1.0 - mix) * b).collect(),
            3 => vec![0.0; a.len()],
            _ => a.iter().map(|_| scale * random.normal()).collect(),
        });
        self.cost.push(if random.below(3) == 0 { 0.0 } else { random.uniform() });
        self.qp.push(group);
    }

    fn gram(&self) -> Rows {
        let mut gram = Rows::new(ROOM, ROOM).unwrap();
        for a in &self.columns {
            gram.push_blank().iter_mut().zip(&self.columns).for_each(|(entry, b)| *entry = dot(a, b));
        }
        gram
    }

    fn aggregate(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns[0].len()];
        self.columns.iter().zip(weights).for_each(|(column, weight)| add(*weight, column, &mut sum));
        sum
    }

    fn objective(&self, weights: &[f64]) -> f64 {
        let aggregate = self.aggregate(weights);
        0.5 * dot(&aggregate, &aggregate) + dot(weights, &self.cost)
    }

    /// Solves, and checks the KKT conditions on the columns themselves.
    fn solve_and_check(&mut self, label: u64) {
        assert!(self.qp.solve(&self.gram(), &self.cost, 0.0), "case {label} was not solved");
        let (weights, groups) = (self.qp.weights(), self.qp.groups());
        let (aggregate, length) = (self.aggregate(weights), |j: usize| dot(&self.columns[j], &self.columns[j]).sqrt());
        let spread: f64 = (0..weights.len()).map(|j| weights[j] * length(j)).sum();
        let slope = |j: usize| dot(&self.columns[j], &aggregate) + self.cost[j];
        for j in 0..weights.len() {
            let peers = || (0..weights.len()).filter(|&i| groups[i] == groups[j] && groups[j] != NO_GROUP);
            let level: f64 = peers().map(|i| weights[i] * slope(i)).sum();
            let noise = 1e-10 * ((length(j) + spread) * spread + 1.0);
            assert!(weights[j] >= 0.0 && slope(j) - level >= -noise, "case {label}: column {j} should enter");
            assert!(weights[j] == 0.0 || slope(j) - level <= noise, "case {label}: column {j} should leave");
            assert!(groups[j] == NO_GROUP || (peers().map(|i| weights[i]).sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }

    /// The least objective over the stationary points of every support.
    fn brute_force(&self) -> f64 {
        let (m, groups, gram) = (self.columns.len(), self.qp.groups(), self.gram());
        let on_support = |mask: usize| {
            let (size, used) = (m + self.groups, |j: usize| mask >> j & 1 == 1);
            let mut system = vec![vec![0.0; size + 1]; size];
            for j in 0..m {
                if !used(j) {
                    system[j][j] = 1.0;
                    continue;
                }
                system[j][..m].copy_from_slice(&gram[j][..m]);
                system[j][size] = -self.cost[j];
                if groups[j] != NO_GROUP {
                    (system[j][m + groups[j]], system[m + groups[j]][j], system[m + groups[j]][size]) = (1.0, 1.0, 1.0);
                }
            }
            let weights = eliminate(system)?;
            weights[..m].iter().all(|&weight| weight >= -1e-12).then(|| self.objective(&weights[..m]))
        };
        (1..1 << m).filter_map(on_support).fold(f64::INFINITY, f64::min)
    }
}

/// Gauss–Jordan elimination on an augmented matrix. None if it is singular.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let size = rows.len();
    for k in 0..size {
        let best = (k..size).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()))?;
        rows.swap(k, best);
        let pivot = Some(rows[k].clone()).filter(|row| row[k].abs() > 1e-9)?;
        (0..size).filter(|&i| i != k).for_each(|i| add(-rows[i][k] / pivot[k], &pivot, &mut rows[i]));
    }
    Some((0..size).map(|k| rows[k][size] / rows[k][k]).collect())
}

#[test]
fn matches_brute_force() {
    for seed in 0..500 {
        let mut instance = Instance::new(seed, 7, false);
        instance.solve_and_check(seed);
        let (ours, best) = (instance.objective(instance.qp.weights()), instance.brute_force());
        assert!((ours - best).abs() <= 1e-9 * (1.0 + best.abs()), "case {seed}: {ours} against {best}");
    }
}

#[test]
fn meets_the_optimality_conditions_with_wildly_scaled_columns() {
    (0..2000).for_each(|seed| Instance::new(seed, 40, true).solve_and_check(seed));
}

#[test]
fn stays_optimal_as_columns_costs_and_the_metric_change() {
    for seed in 0..200 {
        let mut instance = Instance::new(seed, 15, seed % 2 == 0);
        for _ in 0..40 {
            instance.solve_and_check(seed);
            let (m, random) = (instance.columns.len(), &mut instance.random);
            match random.below(4) {
                0 => instance.cost.iter_mut().for_each(|cost| *cost *= random.between(0.3, 2.0)),
                1 if m > instance.groups => {
                    let j = instance.groups + random.below(m - instance.groups);
                    instance.columns.swap_remove(j);
                    instance.cost.swap_remove(j);
                    instance.qp.swap_remove(j);
                }
                2 => {
                    let lost: Vec<f64> = instance.columns.iter().map(|column| 0.8 * column[0]).collect();
                    instance.columns.iter_mut().for_each(|column| column[0] *= 0.6);
                    instance.qp.follow_downdate(&lost);
                }
                _ => instance.push_any(),
            }
        }
    }
}
