//! Random nonconvex problems that cross the solver's features. No optimum is known: a claim is judged by a local search.
//!
//! Everything is stated in natural variables z. The solver sees x = origin + units·z, and each function in its own unit.

mod families;

use crate::{Oracle, Random, add, dot, sign};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    Bounds,
    Rows,
    Sum,
    Differences,
    Batches,
    Checkpoint,
    Inequalities,
    Equality,
    WideUnits,
}

impl Feature {
    pub const ALL: [Self; 9] = [
        Self::Bounds,
        Self::Rows,
        Self::Sum,
        Self::Differences,
        Self::Batches,
        Self::Checkpoint,
        Self::Inequalities,
        Self::Equality,
        Self::WideUnits,
    ];
}

pub struct Local {
    pub family: &'static str,
    pub features: Vec<Feature>,
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Each row's entries and its upper limit.
    pub rows: Vec<(Vec<f64>, f64)>,
    /// Functions that may not exceed 0, each with its unit. An equality is two of them.
    pub constraints: Vec<(Constraint, f64)>,
    pub components: usize,
    pub origin: Vec<f64>,
    pub units: Vec<f64>,
    /// The unit of f.
    pub unit: f64,
    terms: Vec<Oracle>,
}

/// level + Σ curvatureᵢ·|zᵢ − centreᵢ|ᵖ, for a power p of 1 or 2.
#[derive(Clone)]
pub struct Constraint {
    centre: Vec<f64>,
    curvatures: Vec<f64>,
    level: f64,
    power: i32,
}

impl Constraint {
    /// A saddle, a bowl or a dome that has this `value` at `point`.
    fn through(point: &[f64], value: f64, power: i32, random: &mut Random) -> Self {
        let (bias, size) = (random.between(-1.5, 1.0), (point.len() as f64).sqrt().recip());
        let centre = point.iter().map(|z| z + random.normal()).collect();
        let curvatures = point.iter().map(|_| size * (bias + random.between(-1.0, 1.0))).collect();
        let shape = Self { centre, curvatures, level: 0.0, power };
        Self { level: value - shape.add_to(0.0, point, &mut []), ..shape }
    }

    fn negated(&self) -> Self {
        Self { curvatures: self.curvatures.iter().map(|c| -c).collect(), level: -self.level, ..self.clone() }
    }

    /// Returns the value, and adds `weight` times the gradient.
    pub fn add_to(&self, weight: f64, z: &[f64], gradient: &mut [f64]) -> f64 {
        let parts = || z.iter().zip(&self.centre).zip(&self.curvatures).map(|((z, centre), c)| (z - centre, c));
        let slope = |way: f64| if self.power == 1 { sign(way) } else { 2.0 * way };
        gradient.iter_mut().zip(parts()).for_each(|(g, (way, c))| *g += weight * c * slope(way));
        self.level + parts().map(|(way, c)| c * way.abs().powi(self.power)).sum::<f64>()
    }
}

impl Local {
    pub fn families(held_out: bool) -> [&'static str; 5] {
        if held_out { families::HELD_OUT } else { families::FITTED }.map(|(name, _)| name)
    }

    /// A problem that has a feasible point near its start.
    pub fn new(held_out: bool, seed: u64) -> Self {
        let random = &mut Random::new(2 * seed + u64::from(held_out));
        let (family, make) = if held_out { families::HELD_OUT } else { families::FITTED }[seed as usize % 5];
        let features: Vec<Feature> = Feature::ALL.into_iter().filter(|_| random.chance(0.25)).collect();
        let has = |feature| features.contains(&feature);
        let families::Sum { start, terms } =
            make(random.size(2, if has(Feature::Differences) { 10 } else { 30 }), random);
        let n = start.len();
        let inside: Vec<f64> = start.iter().map(|z| z + 0.2 * random.normal()).collect();

        let mut limits = |side: f64| -> Vec<f64> {
            let mut room = || if has(Feature::Bounds) && random.chance(0.6) { random.uniform() } else { f64::INFINITY };
            inside.iter().map(|z| z + side * room()).collect()
        };
        let (lower, upper) = (limits(-1.0), limits(1.0));
        let count = if has(Feature::Rows) { random.size(1, n + 1) } else { 0 };
        let row = |_| {
            let entries = random.normals(n);
            let limit = dot(&entries, &inside) + random.uniform();
            (entries, limit)
        };
        let rows = (0..count).map(row).collect();

        let count = if has(Feature::Inequalities) { random.size(1, 6) } else { 0 };
        let mut constraints: Vec<_> = (0..count)
            .map(|_| Constraint::through(&inside, -0.5 * random.uniform(), 1 + random.below(2) as i32, random))
            .collect();
        if has(Feature::Equality) {
            let surface = Constraint::through(&inside, 0.0, 2, random);
            constraints.extend([surface.negated(), surface]);
        }

        let components = if has(Feature::Sum) { random.size(2, 40).min(terms.len()) } else { 1 };
        let width = f64::from(has(Feature::WideUnits));
        let (common, unit) = (random.decades(-3.0 * width, 3.0 * width), random.decades(-2.0 * width, 6.0 * width));
        let units: Vec<f64> = (0..n).map(|_| common * random.decades(-1.5 * width, 1.5 * width)).collect();
        let origin = units.iter().map(|unit| 10.0 * width * unit * random.normal()).collect();
        let constraints = constraints.into_iter().map(|c| (c, random.decades(-2.0 * width, 3.0 * width))).collect();
        Self { family, features, start, lower, upper, rows, constraints, components, origin, units, unit, terms }
    }

    pub fn n(&self) -> usize {
        self.start.len()
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub fn to_solver(&self, z: &[f64]) -> Vec<f64> {
        (0..self.n()).map(|i| self.origin[i] + self.units[i] * z[i]).collect()
    }

    pub fn to_natural(&self, x: &[f64]) -> Vec<f64> {
        (0..self.n()).map(|i| (x[i] - self.origin[i]) / self.units[i]).collect()
    }

    /// What the solver is told at `x` of a component, or of a constraint that is numbered after them.
    pub fn answer(&self, component: usize, x: &[f64]) -> (f64, Vec<f64>) {
        let (z, mut g) = (self.to_natural(x), vec![0.0; x.len()]);
        let (value, unit) = match component.checked_sub(self.components).map(|j| &self.constraints[j]) {
            Some((constraint, unit)) => (constraint.add_to(1.0, &z, &mut g), *unit),
            None => (self.terms[component..].iter().step_by(self.components).map(|f| f(&z, &mut g)).sum(), self.unit),
        };
        (unit * value, g.iter().zip(&self.units).map(|(g, of_x)| unit * g / of_x).collect())
    }

    /// Returns f in natural units, and adds its gradient.
    pub fn objective(&self, z: &[f64], gradient: &mut [f64]) -> f64 {
        self.terms.iter().map(|f| f(z, gradient)).sum()
    }

    /// Returns the sum of all violations in natural units, and adds `weight` times its gradient.
    pub fn violation(&self, weight: f64, z: &[f64], gradient: &mut [f64]) -> f64 {
        let mut sum = 0.0;
        for (i, (z, g)) in z.iter().zip(&mut *gradient).enumerate() {
            let excess = z - z.clamp(self.lower[i], self.upper[i]);
            (sum, *g) = (sum + excess.abs(), *g + if excess == 0.0 { 0.0 } else { weight * excess.signum() });
        }
        for (entries, limit) in self.rows.iter().filter(|(entries, limit)| dot(entries, z) > *limit) {
            add(weight, entries, gradient);
            sum += dot(entries, z) - limit;
        }
        let violated = self.constraints.iter().filter(|(constraint, _)| constraint.add_to(0.0, z, &mut []) > 0.0);
        sum + violated.map(|(constraint, _)| constraint.add_to(weight, z, gradient)).sum::<f64>()
    }
}
