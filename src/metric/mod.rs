//! The metric H = BBᵀ of the proximal term, behind one interface.
//!
//! A gradient g has the *image* Bᵀg, and a step Bs the *co-image* s; in those terms the metric is Euclidean.
//! A metric *tracks* the subproblem's columns, so that it can give the products of their images cheaply.

pub mod balance;
mod dense;
pub mod drift;
mod factored;
mod limited;
mod trail;

pub use limited::Limited;
pub use trail::Motion;

use crate::error::Result;
use crate::linalg::storage::Rows;
use crate::linalg::vectors::{Gradient, Vectors};
use crate::records::{Persist, persist_enum};
use dense::Dense;
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Kind {
    #[default]
    Limited = 0,
    Dense = 1,
}

persist_enum!(Kind: Limited, Dense);

impl Kind {
    /// The identity in n variables, with room to track `columns` columns and the steps to `points` points.
    /// A limited one keeps up to `rank` directions.
    pub fn build(self, n: usize, rank: usize, columns: usize, points: usize) -> Result<Box<dyn Metric>> {
        Ok(match self {
            Self::Limited => Box::new(Limited::new(n, rank, columns)?),
            Self::Dense => Box::new(Dense::new(n, columns, points)?),
        })
    }

    /// The numbers that such a metric holds when it is full.
    pub fn numbers(self, n: usize, rank: usize, columns: usize) -> f64 {
        match self {
            Self::Limited => Limited::numbers(n, rank, columns),
            Self::Dense => Dense::numbers(n, columns),
        }
    }

    /// Whether bounds can be met by clipping, so that they need no columns.
    pub fn clips_bounds(self) -> bool {
        self != Self::Dense
    }
}

/// A metric in the problem's own terms: B = B₀(I + Σₖ leftₖ rightₖᵀ)S₁S₂…, where B₀ is `matrix` or, if that is empty,
/// the diagonal matrix of `scales`. Sₖ is I − shrinkₖ · stageₖ stageₖᵀ or, if shrinkₖ is −1, the diagonal matrix of
/// stageₖ. Then H⁻¹ gains Σₖ weightₖ² directionₖ directionₖᵀ.
#[derive(Debug, Default)]
pub struct Form<'a> {
    pub scales: Cow<'a, [f64]>,
    pub matrix: Cow<'a, [f64]>,
    pub left: Cow<'a, [f64]>,
    pub right: Cow<'a, [f64]>,
    pub stages: Cow<'a, [f64]>,
    pub shrinks: Cow<'a, [f64]>,
    pub weights: Cow<'a, [f64]>,
    pub directions: Cow<'a, [f32]>,
}

impl Form<'_> {
    pub fn is_consistent(&self, n: usize) -> bool {
        self.scales.len() == n
            && [0, n.saturating_mul(n)].contains(&self.matrix.len())
            && self.left.len() == self.right.len()
            && self.left.len().is_multiple_of(n)
            && self.stages.len() == self.shrinks.len().saturating_mul(n)
            && self.directions.len() == self.weights.len().saturating_mul(n)
    }
}

/// The change of gradient y that a step has provoked.
pub struct Innovation<'a> {
    /// The image of y is Σⱼ freshⱼ · imageⱼ − aggregate.
    pub fresh: &'a [f64],
    pub aggregate: &'a mut [f64],
    /// y itself is Σⱼ changeⱼ · columnⱼ.
    pub change: &'a [f64],
}

/// The aggregate p and an innovation y, as the metric sees them.
pub struct Observation<'a> {
    /// Each variable's part in the two, in any units. Both are empty where that would cost too much.
    pub motion: &'a [f64],
    pub reaction: &'a [f64],
    pub p_length: f64,
    pub y_length: f64,
    pub product: f64,
}

/// Says by what share the metric contracts along an innovation.
pub type Judge<'a> = &'a mut dyn FnMut(Observation) -> f64;

pub trait Metric: Persist + std::fmt::Debug + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {
    /// Follows the appending of a column.
    fn track(&mut self, column: Gradient);
    /// Follows the appending of `mean`, the combination of the columns with these `weights`.
    fn track_mean(&mut self, _weights: &[f64], mean: Gradient) {
        self.track(mean);
    }
    /// Follows the removal of column `j`, whose place the last one takes.
    fn untrack(&mut self, j: usize);
    fn untrack_all(&mut self);
    /// Tracks `columns` afresh, after the metric has been replaced.
    fn retrack(&mut self, columns: &Vectors);

    /// outᵢ = imageᵢᵀimageⱼ.
    fn products(&mut self, columns: &Vectors, j: usize, out: &mut [f64]);
    /// All such products.
    fn gram(&mut self, columns: &Vectors, out: &mut Rows);
    /// out += Σⱼ weightⱼ · imageⱼ.
    fn add_images(&mut self, columns: &Vectors, weights: &[f64], out: &mut [f64]);
    /// outⱼ = imageⱼᵀp.
    fn image_products(&mut self, columns: &Vectors, p: &[f64], out: &mut [f64]);

    /// Turns standard normal numbers into the co-image of a random step.
    fn shape_noise(&mut self, _noise: &mut [f64]) {}
    /// Writes the step to point number `point` of a request, whose co-image is scale · s.
    fn step(&mut self, scale: f64, s: &[f64], point: usize, out: &mut [f64]);
    /// ‖Hg‖.
    fn step_length(&mut self, gradient: &[f64]) -> f64;
    /// Follows the run's way, which [`Self::distance`] measures.
    fn follow(&mut self, _motion: Motion) {}
    /// The length of the co-image of the way from the `far` anchor to the `centre`.
    fn distance(&mut self, centre: &[f64], far: &[f64]) -> f64;

    /// Shows `judge` the aggregate and the innovation's image, and contracts along the latter by the share that it
    /// returns. Returns true if the Gram matrix has lost the square of what has been written to `lost`.
    fn learn(&mut self, columns: &Vectors, innovation: Innovation, judge: Judge, lost: &mut [f64]) -> bool;
    /// Contracts by the share `shrink` along the unit image `w`, as well as this kind can. Returns as
    /// [`Self::learn`] does; after false, the Gram matrix must be computed afresh.
    fn contract(&mut self, columns: &Vectors, w: &[f64], shrink: f64, aggregate: &mut [f64], lost: &mut [f64]) -> bool;
    /// Multiplies each variable's scale by its factor. After this and [`Self::magnify`], the Gram matrix must be computed afresh.
    fn rescale(&mut self, factors: &[f64]);
    /// Multiplies the scale of variable `i` by `factor`, if this kind can do that cheaply, and returns true. The Gram
    /// matrix has then gained the square of what is written to `change`, or lost it if the factor is below 1.
    fn rescale_one(&mut self, _i: usize, _factor: f64, _change: &mut [f64]) -> bool {
        false
    }
    /// Divides each variable's part in the directions by its factor, ahead of a [`Self::rescale`] by those factors.
    /// Directions from early in the run would otherwise hold the variable back, however large its scale.
    fn loosen(&mut self, _factors: &[f64]) {}
    /// B ← factor · B.
    fn magnify(&mut self, factor: f64);
    /// About how many steps cost as much time as following a change of scales does.
    fn rescaling_cost(&self) -> usize {
        0
    }
    /// Makes room for `count` contractions. Returns true if the Gram matrix must be computed afresh.
    fn make_room(&mut self, _count: usize) -> bool {
        false
    }

    /// B = scale · I. After this and the next three, [`Self::retrack`] must follow.
    fn reset(&mut self, scale: f64);
    /// Drops what the metric knows of directions, and keeps the variables' scales.
    fn keep_scales_only(&mut self);
    /// Reopens the directions that a finished run has closed, and keeps its milder lessons.
    fn relax(&mut self);
    /// Becomes `form`. Returns false, and changes nothing, if this kind cannot hold it.
    fn adopt(&mut self, form: &Form) -> bool;
    fn form(&self) -> Form<'_>;

    /// The metric as one under which bounds can be clipped, if it is one.
    fn clippable(&mut self) -> Option<&mut Limited> {
        None
    }
}

impl Persist for Box<dyn Metric> {
    fn save(&self, name: &str, out: &mut crate::records::Writer) -> Result<()> {
        (**self).save(name, out)
    }

    fn load(&mut self, name: &str, input: &mut crate::records::Reader) -> Result<()> {
        (**self).load(name, input)
    }
}
