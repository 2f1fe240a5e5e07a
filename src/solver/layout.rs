//! Divides the memory budget: the metric's kind and rank, the bundle's size and the groups of components.

use super::Problem;
use crate::checkpoint::{Progress, Setup};
use crate::error::{Result, refuse};
use crate::linalg::storage::reserved;
use crate::master::Shape;
use crate::methods::{adaptive, paper};
use crate::metric::Kind;
use crate::options::Options;
use crate::records::require;

/// The budget in megabytes when the user sets none. It is quartered, at most twice, while the system refuses it.
const DEFAULT_BUDGETS: [f64; 3] = [600.0, 150.0, 37.0];
/// Vectors of length n that a run holds besides its bundle and its batch, and those that clipping adds.
const WORK_VECTORS: f64 = 32.0;
const CLIPPING_VECTORS: f64 = 8.0;
/// Beyond this n, a pass over a dense metric costs more than one over the largest limited one.
const LARGEST_DENSE: usize = 3000;
/// Up to this many bounded variables, a column for each active bound costs less than clipping does.
const FEW_BOUNDS: usize = 160;
/// A limited metric keeps about this many entries, and a number of directions within these limits. The
/// factorisation makes more than the upper one costly.
const DIRECTION_ENTRIES: usize = 30_000_000;
const DIRECTIONS: (usize, usize) = (40, 1200);
/// Cuts for n + 1 active pieces and half as many idle ones, within these limits. Beyond the upper one, the QP
/// costs more than the cuts save.
const CUTS: (usize, usize) = (40, 400);
/// With a limited metric a step costs a few passes over the bundle, which should stay within this many numbers.
/// Fewer cuts than the lower limit slow every problem down, and more than the upper one help few.
const BUNDLE_ENTRIES: usize = 3_000_000;
const LIMITED_CUTS: (usize, usize) = (16, 200);
/// Cuts added for each further group of components.
const CUTS_PER_GROUP: usize = 12;
/// Cuts added for each further point of a batch.
const CUTS_PER_POINT: usize = 20;
/// The most further cuts that one round takes from an oracle that offers several.
const MOST_EXTRAS: usize = 256;
/// How often the cuts and directions may be halved to meet the budget.
const MOST_THRIFT: usize = 11;

/// The sizes of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub shape: Shape,
    /// The most further cuts in the answer to a request.
    pub extras: usize,
}

crate::records::persist!(Layout: shape, extras; where is_consistent);

/// The choices from which a layout follows.
#[derive(Clone, Copy)]
struct Plan<'a> {
    options: &'a Options,
    problem: &'a Problem,
    metric: Kind,
    groups: usize,
}

impl Layout {
    pub fn new(options: &Options, problem: &Problem) -> Result<Self> {
        let (points, limit) = (adaptive::largest_request(options.batch_size), options.memory_limit);
        if options.method != "paper" && (1..=points as i64).contains(&options.max_cuts) {
            refuse!(InvalidValue, "option \"max_cuts\" must be at least {} for this batch_size", points + 1);
        }
        let layout = Self::available(options, |budget| Plan::within(options, problem, budget).fit(budget));
        if limit > 0.0 && layout.megabytes() > limit {
            let (needed, Shape { n, cuts, .. }) = (layout.megabytes(), layout.shape);
            refuse!(OutOfMemory, "n = {n} with {cuts} cuts needs {needed:.1} MB, but memory_limit is {limit} MB");
        }
        Ok(layout)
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
        let plan = Plan { options, problem, metric: progress.metric, groups: progress.state.levels.len() };
        let Self { mut shape, extras } = Self::available(options, |budget| plan.fit(budget));
        require(shape.groups == plan.groups, "run")?;
        let (cuts, normals) = stored.counts();
        (shape.cuts, shape.normals) = (shape.cuts.max(cuts), shape.normals.max(normals));
        shape.rank = shape.rank.max(stored.metric.weights.len());
        let layout = Self { shape, extras };
        require(layout.is_consistent() && layout.holds(progress), "run").map(|()| layout)
    }

    pub fn holds(&self, Progress { setup, metric, state, .. }: &Progress) -> bool {
        let (shape, groups, (cuts, normals)) = (self.shape, state.levels.len(), state.master.counts());
        (shape.n, shape.groups, shape.metric) == (state.centre.len(), groups, *metric)
            && shape.primal == setup.problem.widest_primal(groups)
            && shape.clips == (setup.problem.region.has_bounds() && metric.clips_bounds())
            && (cuts <= shape.cuts && normals <= shape.normals)
    }

    fn is_consistent(&self) -> bool {
        let round = self.shape.points.saturating_mul(self.shape.groups).saturating_add(self.extras);
        self.shape.points > 0 && self.shape.groups > 0 && round < self.shape.cuts
    }

    pub fn megabytes(&self) -> f64 {
        let shape = self.shape;
        let cuts = shape.points.saturating_mul(shape.groups).saturating_add(self.extras);
        let vectors = cuts as f64
            + 3.0 * shape.points as f64
            + adaptive::kept_vectors(shape.n) as f64
            + WORK_VECTORS
            + f64::from(shape.clips) * CLIPPING_VECTORS;
        8e-6 * (shape.numbers()
            + (shape.n as f64 + shape.primal as f64) * vectors
            + 2.0 * shape.sparse_room(cuts) as f64)
    }
}

impl<'a> Plan<'a> {
    /// The richest plan that needs little thrift to stay within `budget`.
    fn within(options: &'a Options, problem: &'a Problem, budget: f64) -> Self {
        let (region, points) = (&problem.region, adaptive::largest_request(options.batch_size));
        let most_groups = if options.max_cuts > 0 {
            options.max_groups.min(options.max_cuts / (points as i64 + 1))
        } else {
            options.max_groups
        };
        let groups = problem.components.min(usize::try_from(most_groups.max(1)).unwrap_or(usize::MAX));
        let mut plan = Self { options, problem, metric: Kind::Dense, groups };
        let bounded = (0..region.bounds.lower.len())
            .map(|i| region.interval(i))
            .filter(|(low, high)| low.is_finite() || high.is_finite());
        let is_dense = match options.metric {
            _ if options.method == "paper" || bounded.count() > FEW_BOUNDS => false,
            "auto" => region.n <= LARGEST_DENSE && plan.layout(1).megabytes() <= budget,
            metric => metric == "dense",
        };
        plan.metric = if is_dense { Kind::Dense } else { Kind::Limited };
        while plan.groups > 1 && plan.layout(1).megabytes() > budget {
            plan.groups /= 2;
        }
        plan
    }

    /// The richest layout within `budget`, or else the leanest one that the options allow.
    fn fit(self, budget: f64) -> Layout {
        // Without a limit from the user, the budget gives way before the method is starved.
        let leanest = if self.options.memory_limit > 0.0 { MOST_THRIFT } else { 0 };
        let mut layouts = (0..MOST_THRIFT).map(|thrift| self.layout(thrift));
        layouts
            .find(|layout| layout.megabytes() <= budget)
            .filter(|layout| leanest > 0 || layout.shape.cuts >= LIMITED_CUTS.0)
            .unwrap_or_else(|| {
                let mut layout = self.layout(leanest);
                layout.shape.rank = layout.shape.rank.min(DIRECTIONS.0 / 4);
                layout
            })
    }

    /// The layout whose directions have been halved `thrift` times, and whose cuts once less.
    fn layout(self, thrift: usize) -> Layout {
        let Self { options, problem, metric, groups } = self;
        let (region, n, points) = (&problem.region, problem.region.n, adaptive::largest_request(options.batch_size));
        if options.method == "paper" {
            return self.for_paper();
        }
        let every_direction = n.saturating_mul(2).saturating_add(DIRECTIONS.0);
        let rank = match (metric, options.metric) {
            (Kind::Dense, _) | (_, "diagonal") => 0,
            (_, "dense") => every_direction,
            _ => (DIRECTION_ENTRIES / n).clamp(DIRECTIONS.0, DIRECTIONS.1).min(every_direction),
        } >> thrift;
        let base = match metric {
            Kind::Dense => (n + n / 2 + CUTS.0).min(CUTS.1),
            Kind::Limited => (BUNDLE_ENTRIES / n).clamp(LIMITED_CUTS.0, LIMITED_CUTS.1).min(2 * n + CUTS.0),
        };
        let fewest = groups.saturating_mul(points + 1);
        let wanted = (groups - 1).saturating_mul(CUTS_PER_GROUP).saturating_add(base + (points - 2) * CUTS_PER_POINT);
        let cuts = match options.max_cuts {
            0 => (wanted >> thrift.saturating_sub(usize::from(rank > 0))).max(fewest.saturating_add(2)),
            fixed => usize::try_from(fixed).unwrap_or(usize::MAX).max(fewest),
        };
        let clips = region.has_bounds() && metric.clips_bounds();
        let sides = region.linear.limits.sides() + if clips { 0 } else { region.bounds.sides() };
        // At most n normals are active. The rest is room for newly violated ones.
        let (normals, primal) = (sides.min(n + n / 4 + 8), problem.widest_primal(groups));
        let shape = Shape { n, groups, cuts, normals, primal, points, metric, rank, clips };
        Layout { shape, extras: ((cuts - fewest) / 2).min(MOST_EXTRAS) }
    }

    fn for_paper(self) -> Layout {
        let n = self.problem.region.n;
        let samples = paper::sample_size(self.options, n);
        // Remark 1 keeps up to n + 1 cuts. The θ rule keeps fewer than it had, except at θ = 1.
        let kept = if self.options.selection == "positive" { n + 1 } else { (n + 1).min(CUTS.1) };
        let cuts = samples.max(kept).saturating_add(4);
        Layout { shape: Shape { n, groups: 1, cuts, points: samples.max(1), ..Shape::default() }, extras: 0 }
    }
}
