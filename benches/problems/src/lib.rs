//! Test problems with a value-and-subgradient oracle, shared by the tests and benchmarks of bgs.

pub mod academic;
pub mod constrained;
pub mod crossed;
pub mod data;
pub mod families;
pub mod large;
pub mod local;
mod random;
pub mod sums;
pub mod trials;
mod valleys;
mod variants;

pub use random::Random;

/// Returns f(x) and adds one subgradient to its second argument.
type Oracle = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

/// A function to minimise, with its customary start.
pub struct Problem {
    pub name: String,
    pub start: Vec<f64>,
    /// f*, or NaN where it is not known.
    pub optimum: f64,
    /// A minimiser, or empty where none is known.
    pub solution: Vec<f64>,
    oracle: Oracle,
}

impl Problem {
    /// `oracle` returns f(x) and adds a subgradient to a zeroed vector.
    pub fn new(
        name: impl Into<String>,
        start: Vec<f64>,
        optimum: f64,
        oracle: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), start, optimum, solution: Vec::new(), oracle: Box::new(oracle) }
    }

    pub fn with_solution(self, solution: Vec<f64>) -> Self {
        Self { solution, ..self }
    }

    pub fn n(&self) -> usize {
        self.start.len()
    }

    /// Returns f(x) and writes a subgradient.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        (self.oracle)(x, gradient)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        (self.oracle)(x, &mut vec![0.0; x.len()])
    }

    /// The paper's relative error (f − f*) / (1 + |f*|).
    pub fn error(&self, f: f64) -> f64 {
        (f - self.optimum) / (1.0 + self.optimum.abs())
    }

    /// Moves the start uniformly within radius (‖start‖ + 1) / n, as the paper's experiments do.
    pub fn jittered(mut self, seed: u64) -> Self {
        let (mut random, n) = (Random::new(seed), self.n() as f64);
        let step = random.normals(self.n());
        let radius = (dot(&self.start, &self.start).sqrt() + 1.0) / n * random.uniform().powf(1.0 / n);
        add(radius / dot(&step, &step).sqrt(), &step, &mut self.start);
        self
    }
}

/// Opens `family` or `family:n`: an academic problem, or a generated one with a fixed seed.
pub fn by_name(name: &str) -> Option<Problem> {
    let (family, size) = name.split_once(':').unwrap_or((name, "0"));
    let n = size.parse().ok()?;
    let mut problem = academic::by_family(family, n).or_else(|| families::by_family(family, n, 1))?;
    problem.name = name.into();
    Some(problem)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// y += scale · x.
pub fn add(scale: f64, x: &[f64], y: &mut [f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += scale * x);
}

/// The position and value of the first largest item.
fn top(values: impl IntoIterator<Item = f64>) -> (usize, f64) {
    values.into_iter().enumerate().fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
}

pub fn sign(value: f64) -> f64 {
    if value < 0.0 { -1.0 } else { 1.0 }
}
