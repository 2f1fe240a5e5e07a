//! Divides the memory budget: the metric's kind and rank, the bundle's size and the groups of components.

pub mod grouping;
mod plan;

use crate::checkpoint::{Progress, Setup};
use crate::error::{Result, refuse};
use crate::linalg::storage::reserved;
use crate::master::Shape;
use crate::methods::adaptive;
use crate::metric::Kind;
use crate::options::Options;
use crate::problem::Problem;
use crate::records::require;
use plan::Plan;

/// The budget in megabytes when the user sets none. It is quartered, at most twice, while the system refuses it.
const DEFAULT_BUDGETS: [f64; 3] = [600.0, 150.0, 37.0];
/// Vectors of length n that a run holds besides its bundle and its batch, and those that clipping adds.
const WORK_VECTORS: f64 = 38.0;
const CLIPPING_VECTORS: f64 = 8.0;

/// The least room for normals once there are feasibility cuts.
const FEWEST_NORMALS: usize = 64;

/// The sizes of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub shape: Shape,
    /// The most further cuts in the answer to a request.
    pub extras: usize,
    /// The linear constraints, and the gradients that differences assemble.
    pub rows: usize,
    pub quotients: usize,
}

crate::records::persist!(Layout: shape, extras, rows, quotients; where is_consistent);

/// The megabytes that a run may grow to.
fn ceiling(options: &Options) -> f64 {
    if options.memory_limit > 0.0 { options.memory_limit } else { 1.5 * DEFAULT_BUDGETS[0] }
}

impl Layout {
    /// The layout for a problem in which a component's cut takes about so many `numbers`.
    pub fn new(options: &Options, problem: &Problem, numbers: f64) -> Result<Self> {
        let (points, limit) = (adaptive::largest_request(options.batch_size), options.memory_limit);
        if options.method != "paper" && (1..=points as i64).contains(&options.max_cuts) {
            refuse!(InvalidValue, "option \"max_cuts\" must be at least {} for this batch_size", points + 1);
        }
        let layout = Self::available(options, |budget| Plan::within(options, problem, numbers, budget).fit(budget));
        if limit > 0.0 && layout.megabytes() > limit {
            let (needed, Shape { n, cuts, .. }) = (layout.megabytes(), layout.shape);
            refuse!(OutOfMemory, "n = {n} with {cuts} cuts needs {needed:.1} MB, but memory_limit is {limit} MB");
        }
        Ok(layout)
    }

    /// This layout, for a `problem` that has gained rows. The room for their normals grows by doubling.
    pub fn with_rows(mut self, Problem { region, .. }: &Problem) -> Self {
        let (needed, most) = plan::normals(region, self.shape.is_sparse, self.shape.clips);
        if needed > self.shape.normals {
            self.shape.normals = (2 * needed).max(FEWEST_NORMALS).min(most);
        }
        Self { rows: region.linear.len(), ..self }
    }

    /// The numbers that feasibility cuts may take up: a share of what is left of the budget. Their stores have slack,
    /// and the sparse engine has other claims on it.
    pub fn feasibility_room(&self, options: &Options) -> f64 {
        (ceiling(options) - self.megabytes()) / 8e-6 * if self.shape.is_sparse { 0.1 } else { 0.4 }
    }

    /// Whether a run may hold this layout while it moves here from an `earlier` one.
    pub fn fits_beside(&self, earlier: &Self, options: &Options) -> bool {
        self.megabytes() + earlier.megabytes() <= ceiling(options) && self.can_be_allocated()
    }

    /// The kind of metric for a run that goes on with another `problem`, and keeps its `groups` and its engine.
    pub fn metric_for(options: &Options, problem: &Problem, groups: usize, is_sparse: bool) -> Result<Kind> {
        let (master, max_groups) = (if is_sparse { "sparse" } else { "dense" }, groups as i64);
        let shape = Self::new(&Options { master, max_groups, ..options.clone() }, problem, 0.0)?.shape;
        if shape.groups < groups {
            refuse!(OutOfMemory, "n = {} with {groups} cut models needs more memory than the run may take", shape.n);
        }
        Ok(shape.metric)
    }

    /// What `fit` makes of the user's budget, or else of the largest default one that the system grants.
    fn available(options: &Options, fit: impl Fn(f64) -> Self) -> Self {
        if options.memory_limit > 0.0 {
            return fit(options.memory_limit);
        }
        let mut layouts = DEFAULT_BUDGETS.into_iter().map(&fit);
        layouts.find(Self::can_be_allocated).unwrap_or_else(|| fit(DEFAULT_BUDGETS[0]))
    }

    /// A system that overcommits grants each part alone, and kills the process when they are all used.
    /// So the whole is asked for at once.
    pub fn can_be_allocated(&self) -> bool {
        self.megabytes() < 8.0 || std::hint::black_box(reserved::<u8>((1e6 * self.megabytes()) as usize)).is_ok()
    }

    /// A layout for going on from `progress`, with its groups and its kind of metric, and room for its columns.
    /// It may exceed `memory_limit`, which another release may have counted otherwise.
    pub fn holding(progress: &Progress) -> Result<Self> {
        let (Setup { options, problem }, stored) = (&progress.setup, &progress.state.master);
        let plan = Plan {
            options,
            problem,
            metric: progress.metric,
            groups: progress.state.levels.len(),
            is_sparse: progress.is_sparse,
        };
        let fitted = Self::available(options, |budget| plan.fit(budget));
        let mut shape = fitted.shape;
        require(shape.groups == plan.groups, "run")?;
        let (cuts, normals) = stored.counts();
        (shape.cuts, shape.normals) = (shape.cuts.max(cuts), shape.normals.max(normals));
        shape.rank = shape.rank.max(stored.metric.weights.len());
        let layout = Self { shape, ..fitted };
        require(layout.is_consistent() && layout.holds(progress), "run").map(|()| layout)
    }

    pub fn holds(&self, Progress { setup, metric, is_sparse, state, .. }: &Progress) -> bool {
        let (shape, groups, (cuts, normals)) = (self.shape, state.levels.len(), state.master.counts());
        (shape.n, shape.groups, shape.metric) == (state.centre.len(), groups, *metric)
            && shape.primal == setup.problem.widest_primal(groups)
            && shape.is_sparse == *is_sparse
            && shape.clips == (!is_sparse && setup.problem.region.has_bounds() && metric.clips_bounds())
            && (cuts <= shape.cuts && normals <= shape.normals)
    }

    fn is_consistent(&self) -> bool {
        let round = self.shape.points.saturating_mul(self.shape.groups).saturating_add(self.extras);
        self.shape.points > 0 && self.shape.groups > 0 && round < self.shape.cuts
    }

    pub fn megabytes(&self) -> f64 {
        let shape = self.shape;
        let cuts = shape.points.saturating_mul(shape.groups).saturating_add(self.extras);
        let vectors = 3.0 * shape.points as f64
            + self.quotients as f64
            + adaptive::kept_vectors(shape.n) as f64
            + WORK_VECTORS
            + f64::from(shape.clips) * CLIPPING_VECTORS;
        8e-6 * (shape.numbers(self.rows)
            + shape.cut_numbers(cuts)
            + shape.n as f64 * vectors
            + cuts as f64 * (shape.primal as f64 + 8.0))
    }
}
