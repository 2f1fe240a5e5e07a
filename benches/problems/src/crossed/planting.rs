//! Builds a problem backwards from its answer.
//!
//! Each constraint is drawn with its multiplier, and leans so that one inward point is well inside it. The slope of f
//! comes last, and balances their pull, which makes z = 0 a KKT point.

use super::Trait::*;
use super::shapes::{Convex, Shape, Sparse, product, scatter};
use super::{Crossed, DIFFERENCES, Edge, Term, Trait, Traits};
use crate::{Random, dot, sign};

const INF: f64 = f64::INFINITY;
/// The most components times variables, which keeps a trial quick.
const MOST_ENTRIES: usize = 4000;

struct Planter {
    problem: Crossed,
    random: Random,
    held_out: bool,
    /// The variables from this one on are fixed.
    free: usize,
    /// The natural coordinates of the point inside.
    inward: Vec<f64>,
    /// The slope at 0 of the Lagrangian so far.
    pull: Vec<f64>,
}

impl Crossed {
    /// Problem number `seed`, with the shapes that are `held_out` or with the others.
    pub fn new(held_out: bool, seed: u64) -> Self {
        let seed = (2 * seed + u64::from(held_out)) ^ 0xC805_0000_0000;
        let mut planter = Planter::new(Traits::draw(&mut Random::new(seed)), held_out, Random::new(!seed));
        planter.add_terms();
        planter.add_bounds();
        planter.add_rows();
        planter.add_edges();
        planter.add_conflict();
        planter.balance();
        planter.choose_start();
        planter.problem
    }
}

impl Planter {
    fn new(traits: Traits, held_out: bool, mut random: Random) -> Self {
        // Differences multiply the cost of a trial by n.
        let n = random.size(2, if traits.has_any(DIFFERENCES) { 9 } else { 31 });
        let free = n - if traits.has(Bounds) && random.chance(0.2) { n / 4 } else { 0 };
        let mut scale = |small: Trait, large: Trait| {
            random.decades(2.0, 6.0).powi(i32::from(traits.has(large)) - i32::from(traits.has(small)))
        };
        let (length, unit) = (scale(SmallX, LargeX), scale(SmallF, LargeF));
        let spread = if traits.has(MixedX) { random.between(1.0, 3.0) } else { 0.0 };
        let units: Vec<f64> = (0..n).map(|_| length * random.decades(-spread, spread)).collect();
        let depth = random.decades(-0.5, 0.7);
        let mut inward: Vec<f64> =
            (0..free).map(|_| depth * sign(random.normal()) * random.between(0.3, 1.0)).collect();
        inward.resize(n, 0.0);
        // Often x = 0 is the point inside, as under a limit on a norm. Variables can be left out only then.
        let (is_centred, size) = (random.chance(0.3) || traits.has(ChangedVariables), random.decades(0.0, 1.0));
        let solution =
            (0..n).map(|i| units[i] * if is_centred { -inward[i] } else { size * random.normal() }).collect();
        // With f* = 0 in a large unit, the tolerance would be below the rounding of f.
        let is_zero = unit <= 1.0 && random.chance(0.2);
        let optimum = if is_zero { 0.0 } else { unit * sign(random.normal()) * random.decades(0.0, 1.5) };
        let mut problem = Crossed { traits, units, unit, solution, optimum, ..Crossed::default() };
        problem.inside = problem.point(&inward);
        Self { problem, random, held_out, free, inward, pull: vec![0.0; n] }
    }

    fn has(&self, feature: Trait) -> bool {
        self.problem.traits.has(feature)
    }

    /// None without the `feature`, and otherwise from 1 to `most`, but usually few.
    fn count(&mut self, feature: Trait, most: usize) -> usize {
        if self.has(feature) { (most as f64).powf(self.random.uniform().powi(2)).round() as usize } else { 0 }
    }

    /// Two free variables, and a few or all of the others.
    fn support(&mut self) -> Vec<usize> {
        let (n, mut order) = (self.problem.n(), self.random.permutation(self.free));
        order.extend(self.free..n);
        order.truncate(if self.random.chance(0.3) { n } else { self.random.size(2, 6) });
        order
    }

    /// A random vector with a length near 1.
    fn vector(&mut self, support: &[usize]) -> Sparse {
        support.iter().map(|&i| (i, self.random.normal() / (support.len() as f64).sqrt())).collect()
    }

    /// A shape that is not flat: of the kind that the traits choose for an edge, or of any.
    fn shape(&mut self, is_edge: bool) -> Shape {
        let is_chosen = is_edge && self.problem.traits.has_any(&[CurvedEdges, KinkedEdges]);
        let is_curved = if is_chosen { self.has(CurvedEdges) } else { self.random.chance(0.5) };
        (if is_curved { Shape::curved(self.held_out) } else { Shape::kinked(self.held_out) })[self.random.below(2)]
    }

    /// A function of a few variables.
    fn local(&mut self, shape: Shape) -> Convex {
        let support = self.support();
        let count = if shape == Shape::Flat { 0 } else { self.random.size(1, 5) };
        let rows = (0..count).map(|_| (self.vector(&support), self.random.normal().max(0.0))).collect();
        Convex { level: 0.0, slope: self.vector(&support), shape, rows }
    }

    /// A function whose shape grows in every direction. One such keeps the minimisers bounded.
    fn bowl(&mut self, shape: Shape) -> Convex {
        let all: Vec<usize> = (0..self.problem.n()).collect();
        let mut row = |i: usize| {
            let (weight, earlier) = (self.random.decades(-0.5, 0.3), self.random.below(i + 1));
            (vec![(i, weight), (earlier, weight * self.random.between(-0.6, 0.6))], 0.0)
        };
        let rows = all.iter().map(|&i| row(i)).collect();
        Convex { level: 0.0, slope: self.vector(&all), shape, rows }
    }

    /// Turns the slope until the function is lower at the inward point than at 0 by `steepness` times their distance.
    fn lean(&self, mut function: Convex, steepness: f64) -> Convex {
        let square: f64 = function.slope.iter().map(|&(i, _)| self.inward[i].powi(2)).sum();
        let excess = function.value(&self.inward) + steepness * square.sqrt();
        function.slope.iter_mut().for_each(|(i, entry)| *entry -= excess / square * self.inward[*i]);
        function
    }

    /// Records a multiplier of this `size` on a `slope`, and returns it.
    fn price(&mut self, size: f64, slope: &Sparse) -> f64 {
        scatter(size, slope, &mut self.pull);
        self.problem.total_price += size.abs();
        size
    }

    /// Makes constraint `index` of `count` active or slack, and returns its multiplier. The first one always pulls.
    /// There may be more active ones than variables, and some do not pull.
    fn settle(&mut self, function: &mut Convex, index: usize, count: usize) -> f64 {
        let is_active = index == 0 || self.random.chance((self.free as f64 / count as f64).min(0.5));
        function.level = if is_active { 0.0 } else { -self.random.decades(-2.0, 1.0) };
        let pulls = index == 0 || (is_active && self.random.chance(0.85));
        let size = if pulls { self.random.decades(-1.0, 0.5) } else { 0.0 };
        self.price(size, &function.slope)
    }

    /// A function that is 0 at both 0 and the inward point, with its multiplier.
    fn plane(&mut self) -> (Convex, f64) {
        let (function, size) = (self.local(Shape::Flat), self.random.normal());
        let mut function = self.lean(function, 0.0);
        let length = function.slope.iter().map(|(_, entry)| entry * entry).sum::<f64>().sqrt();
        function.slope.iter_mut().for_each(|(_, entry)| *entry /= length);
        let price = self.price(size, &function.slope);
        (function, price)
    }

    /// Constraint `index` of `count`, with its multiplier. Under a flat f without bounds, the first one is a bowl.
    fn edge(&mut self, index: usize, count: usize) -> (Convex, f64) {
        let must_enclose = index == 0 && self.has(FlatObjective) && !self.has(Bounds);
        let is_mixed = !self.problem.traits.has_any(&[FlatEdges, CurvedEdges, KinkedEdges]);
        let is_flat = !must_enclose && (self.has(FlatEdges) || (is_mixed && self.random.chance(0.3)));
        let shape = if is_flat { Shape::Flat } else { self.shape(true) };
        let is_bowl = must_enclose || (!is_flat && self.random.chance(1.0 / (2 + index) as f64));
        let mut function = if is_bowl { self.bowl(shape) } else { self.local(shape) };
        if is_bowl && Shape::curved(self.held_out).contains(&shape) && self.random.chance(0.5) {
            // A ball about the inward point, where its gradient vanishes.
            let mut slope = vec![0.0; self.problem.n()];
            function.evaluate(-1.0, &self.inward, &mut slope);
            function.slope.iter_mut().for_each(|(i, entry)| *entry += slope[*i]);
        } else {
            let steepness = self.random.between(0.1, 0.9);
            function = self.lean(function, steepness);
        }
        let price = self.settle(&mut function, index, count);
        (function, price)
    }

    fn constraint_unit(&mut self) -> f64 {
        // A conflict must stay well above the feasibility tolerance.
        let least = if self.has(Infeasible) { -2.0 } else { -6.0 };
        if self.has(ConstraintUnits) { self.random.decades(least, 6.0) } else { 1.0 }
    }

    fn any_term(&mut self) -> &mut Term {
        let k = self.random.below(self.problem.components());
        &mut self.problem.terms[k]
    }

    /// Adds function ≤ 0 as a row, written either way round, with its other limit `width` away.
    fn push_row(&mut self, function: &Convex, width: f64, price: f64) {
        let (factor, problem) = (self.constraint_unit() * sign(self.random.normal()), &mut self.problem);
        let entries: Sparse = function.slope.iter().map(|&(i, entry)| (i, factor * entry / problem.units[i])).collect();
        let near = product(&entries, &problem.solution) - factor * function.level;
        let far = near - factor * width;
        problem.rows.push(&entries, near.min(far), near.max(far));
        problem.prices.rows.push(price * problem.unit / factor);
    }

    fn push_nonlinear(&mut self, function: Convex, price: f64) {
        let unit = self.constraint_unit();
        self.problem.nonlinear.push(Edge { function, unit });
        self.problem.prices.nonlinear.push(price * self.problem.unit / unit);
    }

    fn push_domain(&mut self, function: Convex) {
        let unit = self.constraint_unit();
        self.any_term().domain.push(Edge { function, unit });
    }

    fn add_terms(&mut self) {
        let count = 1 + self.count(Sum, (MOST_ENTRIES / self.problem.n()).min(499));
        for k in 0..count {
            let shape = if self.has(FlatObjective) { Shape::Flat } else { self.shape(false) };
            let function = if k == 0 { self.bowl(shape) } else { self.local(shape) };
            let weight = if k == 0 { 1.0 } else { self.random.decades(-0.5, 0.5) / (count as f64).sqrt() };
            scatter(weight, &function.slope, &mut self.pull);
            self.problem.terms.push(Term { weight, function, ..Term::default() });
        }
    }

    /// Under a flat f, the bounds are a whole box.
    fn add_bounds(&mut self) {
        let n = self.problem.n();
        (self.problem.lower, self.problem.upper) = (vec![-INF; n], vec![INF; n]);
        self.problem.prices.bounds = vec![0.0; n];
        for i in 0..if self.has(Bounds) { n } else { 0 } {
            let outward = -sign(self.inward[i]);
            let mut function = Convex { slope: vec![(i, outward)], ..Convex::default() };
            let price = self.settle(&mut function, i, n);
            let is_open = !self.has(FlatObjective) && self.random.chance(0.5);
            let (near, far) = match (i < self.free, is_open) {
                (false, _) => (0.0, 0.0),
                (true, true) => (if function.level < -1.0 { INF } else { -function.level }, INF),
                (true, false) => (-function.level, self.inward[i].abs() * self.random.decades(0.2, 2.0)),
            };
            let problem = &mut self.problem;
            let [a, b] = [near, -far].map(|z| problem.solution[i] + outward * z * problem.units[i]);
            (problem.lower[i], problem.upper[i]) = (a.min(b), a.max(b));
            problem.prices.bounds[i] = outward * price * problem.unit / problem.units[i];
        }
    }

    fn add_rows(&mut self) {
        let count = self.count(Rows, 60);
        for index in 0..count {
            let (function, steepness) = (self.local(Shape::Flat), self.random.between(0.1, 0.9));
            let mut function = self.lean(function, steepness);
            let price = self.settle(&mut function, index, count);
            let reach = if self.random.chance(0.3) { self.random.decades(0.2, 1.0) } else { INF };
            self.push_row(&function, -reach * function.value(&self.inward), price);
        }
        for _ in 0..self.count(Equalities, self.free / 2) {
            let (function, price) = self.plane();
            self.push_row(&function, 0.0, price);
        }
    }

    /// The same edges serve as nonlinear constraints, as domains and as penalties.
    fn add_edges(&mut self) {
        let count = self.count(Nonlinear, 50);
        for index in 0..count {
            let (function, price) = self.edge(index, count);
            self.push_nonlinear(function, price);
        }
        let count = self.count(FeasibilityCuts, 50);
        for index in 0..count {
            let (function, _) = self.edge(index, count);
            self.push_domain(function);
        }
        for _ in 0..self.count(Planes, self.free / 2) {
            let (function, _) = self.plane();
            self.push_domain(function.opposite(0.0));
            self.push_domain(function);
        }
        let count = self.count(SteepPenalties, 10);
        for index in 0..count {
            let penalty = (self.random.decades(3.0, 9.0), self.edge(index, count).0);
            self.any_term().penalties.push(penalty);
        }
    }

    /// Two constraints, of any forms that the problem has, whose sum is positive everywhere.
    fn add_conflict(&mut self) {
        if !self.has(Infeasible) {
            return;
        }
        let forms: Vec<Trait> =
            [Rows, Equalities, Nonlinear, FeasibilityCuts, Planes].into_iter().filter(|&form| self.has(form)).collect();
        let shape = self.shape(true);
        let first = self.local(shape);
        for function in [first.opposite(self.random.decades(-1.0, 0.5)), first] {
            match forms[self.random.below(forms.len())] {
                Nonlinear => self.push_nonlinear(function, 0.0),
                FeasibilityCuts | Planes => self.push_domain(function),
                _ => self.push_row(&function, INF, 0.0),
            }
        }
    }

    /// Cancels the pull by the linear term, or else by the first component, and makes f* the value at 0.
    fn balance(&mut self) {
        let (has_linear, problem) = (self.has(LinearTerm), &mut self.problem);
        problem.linear = vec![0.0; problem.n()];
        for (i, pull) in self.pull.iter().enumerate() {
            match has_linear {
                true => problem.linear[i] = -pull * problem.unit / problem.units[i],
                false => problem.terms[0].function.slope[i].1 -= pull,
            }
        }
        let rest = (problem.optimum - dot(&problem.linear, &problem.solution)) / problem.unit;
        let total: f64 = problem.terms.iter().map(|term| term.weight).sum();
        problem.terms.iter_mut().for_each(|term| term.function.level = rest / total);
    }

    fn choose_start(&mut self) {
        let distance = if self.has(FarStart) { self.random.decades(2.0, 4.0) } else { 1.0 };
        let outside: Vec<f64> = self.inward.iter().map(|z| distance * self.random.normal() - 2.0 * z).collect();
        self.problem.start = if self.has(ZeroStart) {
            vec![0.0; self.problem.n()]
        } else if self.has(InsideStart) {
            self.problem.inside.clone()
        } else {
            self.problem.point(&outside)
        };
    }
}
