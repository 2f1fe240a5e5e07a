//! Functions that are sums of components.

use crate::{Random, add, dot, sign};

/// Returns one component's value, and adds its subgradient to the last argument.
type Component = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

pub struct Sum {
    pub n: usize,
    pub components: Vec<Component>,
}

impl Sum {
    /// The negated Lagrangian dual of uncapacitated facility location in the unit square, with the customers'
    /// rows relaxed. Each facility's subproblem is a component, with an equal share of the prices' own term.
    pub fn facilities(count: usize, customers: usize, seed: u64) -> Self {
        let (mut random, share) = (Random::new(seed), 1.0 / count as f64);
        let homes: Vec<_> = (0..customers).map(|_| [random.uniform(), random.uniform()]).collect();
        let facility = |_| -> Component {
            let (at, opening) = ([random.uniform(), random.uniform()], random.between(50.0, 150.0));
            let serving: Vec<f64> = homes.iter().map(|home| 100.0 * (home[0] - at[0]).hypot(home[1] - at[1])).collect();
            Box::new(move |x, g| {
                let gains = || x.iter().zip(&serving).map(|(price, cost)| (price - cost).max(0.0));
                let profit = gains().sum::<f64>() - opening;
                g.iter_mut().zip(gains()).for_each(|(g, gain)| *g += f64::from(profit > 0.0 && gain > 0.0) - share);
                profit.max(0.0) - share * x.iter().sum::<f64>()
            })
        };
        Self { n: customers, components: (0..count).map(facility).collect() }
    }

    /// A two-stage program with simple recourse. Each scenario is a component: it has a random technology
    /// matrix of n/10 rows, and pays for every unit by which a row misses its random demand.
    pub fn scenarios(count: usize, n: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let plan = random.normals(n);
        let scenario = |_| -> Component {
            let mut row = |_| {
                let entries = random.normals(n);
                let demand = dot(&entries, &plan) + random.normal();
                (entries, demand)
            };
            let rows: Vec<_> = (0..n.div_ceil(10)).map(&mut row).collect();
            Box::new(move |x, g| {
                let misses = rows.iter().map(|(entries, demand)| (entries, dot(entries, x) - demand));
                misses.inspect(|(entries, miss)| add(sign(*miss), entries, g)).map(|(_, miss)| miss.abs()).sum()
            })
        };
        Self { n, components: (0..count).map(scenario).collect() }
    }

    /// A two-stage program whose scenarios each pay for the worst of twelve shortages.
    pub fn shortages(count: usize, n: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let uses: Vec<_> = (0..12).map(|_| random.normals(n)).collect();
        let scenario = |_| -> Component {
            let mut piece = |usual: &Vec<f64>| {
                let mut entries = usual.clone();
                add(0.5, &random.normals(n), &mut entries);
                (entries, 10.0 + 3.0 * random.normal())
            };
            let (pieces, share): (Vec<_>, _) = (uses.iter().map(&mut piece).collect(), 1.0 / count as f64);
            Box::new(move |x, g| {
                let values = pieces.iter().map(|(entries, demand)| (demand - dot(entries, x), entries));
                let (worst, entries) = values.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are pieces");
                let slope = share * if worst > 0.0 { 1.0 } else { 0.0 };
                add(-slope, entries, g);
                g.iter_mut().zip(x).for_each(|(g, x)| *g += 0.1 * share * sign(*x));
                slope * worst + 0.1 * share * x.iter().map(|x| x.abs()).sum::<f64>()
            })
        };
        Self { n, components: (0..count).map(scenario).collect() }
    }

    /// The whole sum, as one component.
    pub fn total(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.components.iter().map(|component| component(x, g)).sum()
    }
}
