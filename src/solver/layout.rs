//! Divides the memory budget: the metric's kind, the bundle's size and the groups of components.

use super::Problem;
use crate::checkpoint::{Progress, Setup};
use crate::error::{Result, refuse};
use crate::master::Shape;
use crate::methods::{adaptive, paper};
use crate::metric::Kind;
use crate::options::Options;
use crate::records::require;

/// The budget in megabytes when the user sets none. It affords a dense metric up to about n = 3,300.
const DEFAULT_BUDGET: f64 = 150.0;
/// Vectors of length n that a run holds besides its bundle and its batch.
const WORK_VECTORS: f64 = 26.0;
/// With a dense metric: cuts for n + 1 active pieces and half as many idle ones, within these limits.
/// Beyond the upper one, the QP costs more than the cuts save.
const FEWEST_DENSE_CUTS: usize = 40;
const MOST_DENSE_CUTS: usize = 400;
/// With a diagonal metric a step costs a few passes over the bundle, which should stay within this many
/// numbers. Fewer cuts than the lower limit slow every problem down, and more than the upper one help few.
const DIAGONAL_NUMBERS: usize = 3_000_000;
const FEWEST_DIAGONAL_CUTS: usize = 16;
const MOST_DIAGONAL_CUTS: usize = 200;
/// Cuts added for each further group of components.
const CUTS_PER_GROUP: usize = 12;
/// Cuts added for each further point of a batch.
const CUTS_PER_POINT: usize = 20;
/// The most further cuts that one round takes from an oracle that offers several.
const MOST_EXTRAS: usize = 256;

/// The sizes of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub shape: Shape,
    /// The most further cuts in the answer to a request.
    pub extras: usize,
}

crate::records::persist!(Layout: shape, extras; where is_consistent);

impl Layout {
    pub fn new(options: &Options, problem: &Problem) -> Result<Self> {
        let (layout, budget) = (Self::wanted(options, problem)?, options.memory_limit);
        if budget > 0.0 && layout.megabytes() > budget {
            let (needed, Shape { n, cuts, .. }) = (layout.megabytes(), layout.shape);
            refuse!(OutOfMemory, "n = {n} with {cuts} cuts needs {needed:.1} MB, but memory_limit is {budget} MB");
        }
        Ok(layout)
    }

    /// A layout for going on from `progress`, with its groups and its kind of metric, and room for its columns.
    /// It may exceed `memory_limit`, which another release may have counted otherwise.
    pub fn holding(progress: &Progress) -> Result<Self> {
        let (Setup { options, problem }, groups) = (&progress.setup, progress.state.levels.len());
        let metric = if progress.metric == Kind::Dense { "dense" } else { "diagonal" };
        let options = &Options { metric, max_groups: groups as i64, ..options.clone() };
        require(
            options.max_cuts == 0 || options.max_cuts > options.batch_size.max(2) || options.method == "paper",
            "options",
        )?;
        let Self { mut shape, extras } = Self::wanted(options, problem)?;
        let (cuts, normals) = progress.state.master.counts();
        (shape.groups, shape.primal) = (groups, problem.widest_primal(groups));
        let round = shape.points.saturating_mul(groups).saturating_add(extras);
        shape.cuts = shape.cuts.max(cuts).max(round.saturating_add(groups));
        shape.normals = shape.normals.max(normals);
        Ok(Self { shape, extras })
    }

    pub fn holds(&self, Progress { setup, metric, state, .. }: &Progress) -> bool {
        let (shape, groups, (cuts, normals)) = (self.shape, state.levels.len(), state.master.counts());
        (shape.n, shape.groups, shape.metric) == (state.centre.len(), groups, *metric)
            && shape.primal == setup.problem.widest_primal(groups)
            && (cuts <= shape.cuts && normals <= shape.normals)
    }

    fn wanted(options: &Options, problem: &Problem) -> Result<Self> {
        let budget = if options.memory_limit > 0.0 { options.memory_limit } else { DEFAULT_BUDGET };
        if options.method == "paper" {
            Ok(Self::for_paper(options, problem))
        } else {
            Self::fit(options, problem, budget)
        }
    }

    fn is_consistent(&self) -> bool {
        let round = self.shape.points.saturating_mul(self.shape.groups).saturating_add(self.extras);
        self.shape.points > 0 && self.shape.groups > 0 && round < self.shape.cuts
    }

    pub fn megabytes(&self) -> f64 {
        let batch = self.shape.points as f64 * (self.shape.groups as f64 + 3.0) + self.extras as f64;
        8e-6 * (self.shape.numbers() + (self.shape.n + self.shape.primal) as f64 * (batch + WORK_VECTORS))
    }

    fn for_paper(options: &Options, problem: &Problem) -> Self {
        let n = problem.region.n;
        let samples = paper::sample_size(options, n);
        // Remark 1 keeps up to n + 1 cuts. The θ rule keeps fewer than it had, except at θ = 1.
        let kept = if options.selection == "positive" { n + 1 } else { (n + 1).min(MOST_DENSE_CUTS) };
        let cuts = samples.max(kept).saturating_add(4);
        Self {
            shape: Shape { n, groups: 1, cuts, normals: 0, primal: 0, points: samples.max(1), metric: Kind::Diagonal },
            extras: 0,
        }
    }

    /// The richest layout within `budget`, or else the leanest one that the options allow.
    fn fit(options: &Options, problem: &Problem, budget: f64) -> Result<Self> {
        let (n, points) = (problem.region.n, adaptive::largest_request(options.batch_size));
        let mut groups = problem.components.min(usize::try_from(options.max_groups).unwrap_or(usize::MAX));
        let fixed_cuts = usize::try_from(options.max_cuts).unwrap_or(usize::MAX);
        if fixed_cuts > 0 {
            if fixed_cuts <= points {
                refuse!(InvalidValue, "option \"max_cuts\" must be at least {} for this batch_size", points + 1);
            }
            groups = groups.min(fixed_cuts / (points + 1));
        }
        let build = |dense: bool, groups: usize, thrift: usize| {
            let base = match dense {
                true => (n + n / 2 + FEWEST_DENSE_CUTS).min(MOST_DENSE_CUTS),
                false => (DIAGONAL_NUMBERS / n)
                    .clamp(FEWEST_DIAGONAL_CUTS, MOST_DIAGONAL_CUTS)
                    .min(2 * n + FEWEST_DENSE_CUTS),
            };
            let fewest = groups.saturating_mul(points + 1);
            let wanted =
                (groups - 1).saturating_mul(CUTS_PER_GROUP).saturating_add(base + (points - 2) * CUTS_PER_POINT);
            let cuts = if fixed_cuts > 0 { fixed_cuts } else { (wanted >> thrift).max(fewest.saturating_add(2)) };
            let region = &problem.region;
            let sides = region.linear.limits.sides() + if dense { region.bounds.sides() } else { 0 };
            // At most n normals are active. The rest is room for newly violated ones.
            let normals = sides.min(n + n / 4 + 8);
            let shape = Shape {
                n,
                groups,
                cuts,
                normals,
                primal: problem.widest_primal(groups),
                points,
                metric: if dense { Kind::Dense } else { Kind::Diagonal },
            };
            Self { shape, extras: ((cuts - fewest) / 2).min(MOST_EXTRAS) }
        };
        let fits = |layout: &Self| layout.megabytes() <= budget;
        let dense = options.metric == "dense" || (options.metric == "auto" && fits(&build(true, groups, 1)));
        while groups > 1 && !fits(&build(dense, groups, 1)) {
            groups /= 2;
        }
        let leanest = if options.memory_limit > 0.0 { 8 } else { 0 };
        let thrift = (0..leanest).find(|&thrift| fits(&build(dense, groups, thrift))).unwrap_or(leanest);
        Ok(build(dense, groups, thrift))
    }
}
