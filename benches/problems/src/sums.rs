//! A Lagrangian dual that is a sum: uncapacitated facility location with its assignment rows relaxed.

use crate::Random;

/// Component k is facility k's subproblem, with an equal share of the prices' own term.
pub struct Facilities {
    opening: Vec<f64>,
    /// The cost of serving each customer, facility by facility.
    serving: Vec<Vec<f64>>,
}

impl Facilities {
    /// Facilities and customers at random in the unit square.
    pub fn random(facilities: usize, customers: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let homes: Vec<_> = (0..customers).map(|_| [random.uniform(), random.uniform()]).collect();
        let mut site = |_| {
            let at = [random.uniform(), random.uniform()];
            (
                random.between(50.0, 150.0),
                homes.iter().map(|home| 100.0 * (home[0] - at[0]).hypot(home[1] - at[1])).collect(),
            )
        };
        let (opening, serving) = (0..facilities).map(&mut site).unzip();
        Self { opening, serving }
    }

    pub fn components(&self) -> usize {
        self.opening.len()
    }

    pub fn n(&self) -> usize {
        self.serving[0].len()
    }

    /// Returns component k of the negated dual at the prices `x`, and adds its subgradient to `g`.
    pub fn component(&self, k: usize, x: &[f64], g: &mut [f64]) -> f64 {
        let gains = || x.iter().zip(&self.serving[k]).map(|(price, cost)| (price - cost).max(0.0));
        let (profit, share) = (gains().sum::<f64>() - self.opening[k], 1.0 / self.components() as f64);
        g.iter_mut().zip(gains()).for_each(|(g, gain)| *g += f64::from(profit > 0.0 && gain > 0.0) - share);
        profit.max(0.0) - share * x.iter().sum::<f64>()
    }

    /// The whole sum.
    pub fn total(&self, x: &[f64], g: &mut [f64]) -> f64 {
        (0..self.components()).map(|k| self.component(k, x, g)).sum()
    }
}
