//! Convex functions with a known value and subgradient at z = 0.

use crate::{dot, sign, top};

/// The positions and entries of a vector.
pub type Sparse = Vec<(usize, f64)>;

pub fn product(row: &Sparse, z: &[f64]) -> f64 {
    row.iter().map(|&(i, entry)| entry * z[i]).sum()
}

/// out += scale · row.
pub fn scatter(scale: f64, row: &Sparse, out: &mut [f64]) {
    row.iter().for_each(|&(i, entry)| out[i] += scale * entry);
}

/// A convex function of sizes m ≥ 0, which is 0 at 0 and grows with each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shape {
    #[default]
    Flat,
    Squares,
    Hyperbola,
    Sum,
    Largest,
    Huber,
    Power,
    Norm,
    SumAndSquare,
}

impl Shape {
    pub fn curved(held_out: bool) -> [Self; 2] {
        if held_out { [Self::Huber, Self::Power] } else { [Self::Squares, Self::Hyperbola] }
    }

    pub fn kinked(held_out: bool) -> [Self; 2] {
        if held_out { [Self::Norm, Self::SumAndSquare] } else { [Self::Sum, Self::Largest] }
    }

    /// The value, and the slope in each size that is positive.
    fn rise(self, m: &[f64]) -> (f64, Vec<f64>) {
        let each = |function: &dyn Fn(f64) -> f64| m.iter().map(|&m| function(m)).collect::<Vec<_>>();
        let total = |function: &dyn Fn(f64) -> f64| m.iter().map(|&m| function(m)).sum::<f64>();
        let (sum, squares) = (m.iter().sum::<f64>(), dot(m, m));
        match self {
            Self::Flat => (0.0, Vec::new()),
            Self::Squares => (0.5 * squares, m.to_vec()),
            Self::Hyperbola => (squares / (1.0 + (1.0 + squares).sqrt()), each(&|m| m / (1.0 + squares).sqrt())),
            Self::Sum => (sum, each(&|_| 1.0)),
            Self::Largest => {
                let (first, largest) = top(m.iter().copied());
                (largest, (0..m.len()).map(|k| f64::from(k == first)).collect())
            }
            Self::Huber => (total(&|m| m.min(1.0) * (m - 0.5 * m.min(1.0))), each(&|m| m.min(1.0))),
            Self::Power => (total(&|m| m * m.sqrt()), each(&|m| 1.5 * m.sqrt())),
            Self::Norm => (squares.sqrt(), each(&|m| m / squares.sqrt())),
            Self::SumAndSquare => (0.5 * sum + 0.1 * sum * sum, each(&|_| 0.5 + 0.2 * sum)),
        }
    }
}

/// level + slopeᵀz + shape(m), where mₖ = max(0, |rowₖᵀz| − playₖ). At 0 it has that level, and that slope as a
/// subgradient.
#[derive(Clone, Debug, Default)]
pub struct Convex {
    pub level: f64,
    pub slope: Sparse,
    pub shape: Shape,
    /// Each row with its play, which moves its kink away from 0.
    pub rows: Vec<(Sparse, f64)>,
}

impl Convex {
    /// Returns `scale` times the value, and adds as much of a subgradient to `g`.
    pub fn evaluate(&self, scale: f64, z: &[f64], g: &mut [f64]) -> f64 {
        let sizes: Vec<f64> = self.rows.iter().map(|(row, play)| (product(row, z).abs() - play).max(0.0)).collect();
        let (rise, slopes) = self.shape.rise(&sizes);
        for (((row, _), slope), _) in self.rows.iter().zip(slopes).zip(sizes).filter(|(_, size)| *size > 0.0) {
            scatter(scale * slope * sign(product(row, z)), row, g);
        }
        scatter(scale, &self.slope, g);
        scale * (self.level + product(&self.slope, z) + rise)
    }

    pub fn value(&self, z: &[f64]) -> f64 {
        self.evaluate(1.0, z, &mut vec![0.0; z.len()])
    }

    /// The affine function with this `level` and the opposite slope.
    pub fn opposite(&self, level: f64) -> Self {
        Self { level, slope: self.slope.iter().map(|&(i, entry)| (i, -entry)).collect(), ..Self::default() }
    }
}
