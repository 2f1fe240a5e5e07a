//! Chooses the engine, the metric, the groups and the bundle's size for a problem.

use super::{Layout, Problem};
use crate::linalg::products::packing_fits;
use crate::master::Shape;
use crate::methods::{adaptive, paper};
use crate::metric::Kind;
use crate::metric::drift::CROWD;
use crate::options::Options;
use crate::problem::region::Region;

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
/// To test a claim, the bundle may be enlarged for up to this many kinks. The time for that grows with their cube.
const MOST_KINKS: usize = 2048;
/// A recovered solution is accurate only once every active piece has a cut, so it gets up to this many.
const RECOVERY_CUTS: usize = 800;
/// Cuts added for each further group of components.
const CUTS_PER_GROUP: usize = 12;
/// Cuts added for each further point of a batch.
const CUTS_PER_POINT: usize = 20;
/// The most further cuts that one round takes from an oracle that offers several.
const MOST_EXTRAS: usize = 256;
/// How often the cuts and directions may be halved to meet the budget.
const MOST_THRIFT: usize = 11;
/// The dense engine is quicker up to this many groups, and up to this many linear constraints, or those with at
/// least one entry for every so many variables.
const FEW_GROUPS: usize = 64;
const FEW_ROWS: usize = 200;
const DENSE_ROWS: usize = 6;
/// Beside clipped bounds each row costs it far more, and a sum gains little from its metric.
const FEW_CLIPPED_ROWS: usize = 20;
/// The sparse engine keeps this many cuts for each group, and as many more as the dense one would have in all.
const SPARSE_CUTS_PER_GROUP: usize = 24;
/// Of the budget that is not set aside, its cuts may take this share. It makes a copy of them, and both stores have
/// slack. The rest is for its factors.
const CUT_SHARE: f64 = 0.15;
const FACTOR_SHARE: f64 = 0.4;
const MOST_NUMBERS: f64 = (isize::MAX / 16) as f64;
/// Its metric keeps directions up to this many variables. Beyond, each would be a dense row of a sparse system.
const MOST_LEARNING: usize = 250;

/// The choices from which a layout follows.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub options: &'a Options,
    pub problem: &'a Problem,
    pub metric: Kind,
    pub groups: usize,
    pub is_sparse: bool,
}

impl<'a> Plan<'a> {
    /// The richest plan that needs little thrift to stay within `budget`, if a component's cut takes `numbers`.
    pub fn within(options: &'a Options, problem: &'a Problem, numbers: f64, budget: f64) -> Self {
        let (region, points) = (&problem.region, adaptive::largest_request(options.batch_size));
        let most_groups = if options.max_cuts > 0 {
            options.max_groups.min(options.max_cuts / (points as i64 + 1))
        } else {
            options.max_groups
        };
        let fixed = problem.penalties.len();
        let groups = problem.components.min(usize::try_from(most_groups).unwrap_or(usize::MAX).max(1 + fixed));
        let rows = &region.linear;
        let is_bounded = |&i: &usize| region.interval(i).0.is_finite() || region.interval(i).1.is_finite();
        let has_many_bounds = (0..region.bounds.lower.len()).filter(is_bounded).count() > FEW_BOUNDS;
        let few_rows = if has_many_bounds && groups > 1 { FEW_CLIPPED_ROWS } else { FEW_ROWS };
        let has_many_rows = rows.len() > few_rows && rows.values.len() * DENSE_ROWS < rows.len() * region.n;
        let is_sparse = match options.master {
            _ if options.method == "paper" => false,
            "auto" => (groups > FEW_GROUPS || has_many_rows) && packing_fits(),
            master => master == "sparse",
        };
        let mut plan = Self { options, problem, metric: Kind::Dense, groups, is_sparse };
        let is_dense = match options.metric {
            _ if options.method == "paper" || is_sparse || has_many_bounds => false,
            "auto" => region.n <= LARGEST_DENSE && plan.layout(1).megabytes() <= budget,
            metric => metric == "dense",
        };
        plan.metric = if is_dense { Kind::Dense } else { Kind::Limited };
        while plan.groups > 1 + fixed && !plan.has_room(numbers, budget) {
            plan.groups = fixed + (plan.groups - fixed) / 2;
        }
        if is_sparse && options.master == "auto" && !has_many_rows && plan.groups <= FEW_GROUPS {
            let options = &Options { master: "dense", max_groups: plan.groups as i64, ..options.clone() };
            let Plan { metric, groups, .. } = Plan::within(options, problem, numbers, budget);
            (plan.metric, plan.groups, plan.is_sparse) = (metric, groups, false);
        }
        plan
    }

    /// Whether the groups fit `budget`, with a few cuts each if a component's cut takes `numbers`.
    fn has_room(self, numbers: f64, budget: f64) -> bool {
        let (layout, n) = (self.layout(1), self.problem.region.n as f64);
        let each = (numbers * self.problem.components as f64 / self.groups as f64).min(n) + layout.shape.primal as f64;
        let needed = (2 * layout.shape.points + 2) as f64 * self.groups as f64 * each;
        layout.megabytes() + if self.is_sparse { 8e-6 * needed / CUT_SHARE } else { 0.0 } <= budget
    }

    /// The richest layout within `budget`, or else the leanest one that the options allow.
    pub fn fit(self, budget: f64) -> Layout {
        let is_limited = self.options.memory_limit > 0.0;
        let wanted = if self.is_sparse { budget / 2.0 } else { budget };
        let fitting = (0..MOST_THRIFT).map(|thrift| self.layout(thrift)).find(|layout| layout.megabytes() <= wanted);
        // Without a limit from the user, the budget gives way before the method is starved.
        let mut layout =
            fitting.filter(|layout| is_limited || layout.shape.cuts >= LIMITED_CUTS.0).unwrap_or_else(|| {
                let mut layout = self.layout(if is_limited { MOST_THRIFT } else { 0 });
                layout.shape.rank = layout.shape.rank.min(DIRECTIONS.0 / 4);
                layout
            });
        layout.shape.watches_drift = self.options.method != "paper" && layout.shape.n >= layout.shape.cuts.max(CROWD);
        layout.shape.watches_drift &= !is_limited || layout.megabytes() <= wanted;
        let enlarged = Shape { cuts: MOST_KINKS.min(layout.shape.n) * 3 / 2 + 1, ..layout.shape };
        let may_grow = self.options.max_cuts == 0 && self.options.method != "paper" && !self.is_sparse;
        if may_grow
            && enlarged.cuts > layout.shape.cuts
            && layout.megabytes() + (Layout { shape: enlarged, ..layout }).megabytes() <= budget
        {
            layout.shape.most_cuts = enlarged.cuts;
        }
        if self.is_sparse {
            let left = (budget - layout.megabytes()).max(if is_limited { 0.0 } else { budget / 2.0 }) / 8e-6;
            layout.shape.cut_room = (CUT_SHARE * left).min(MOST_NUMBERS) as usize;
            layout.shape.factor_room =
                if is_limited { FACTOR_SHARE * left } else { MOST_NUMBERS }.min(MOST_NUMBERS) as usize;
        }
        layout
    }

    /// The layout whose directions have been halved `thrift` times, and whose cuts once less.
    fn layout(self, thrift: usize) -> Layout {
        let Self { options, problem, metric, groups, is_sparse } = self;
        let (region, n, points) = (&problem.region, problem.region.n, adaptive::largest_request(options.batch_size));
        if options.method == "paper" {
            return self.for_paper();
        }
        let every_direction = n.saturating_mul(2).saturating_add(DIRECTIONS.0);
        let rank = match (metric, options.metric) {
            (Kind::Dense, _) | (_, "diagonal") => 0,
            (_, "dense") => every_direction,
            (_, "auto") if is_sparse && n > MOST_LEARNING => 0,
            _ => (DIRECTION_ENTRIES / n).clamp(DIRECTIONS.0, DIRECTIONS.1).min(every_direction),
        } >> thrift;
        let base = match metric {
            Kind::Dense => (n + n / 2 + CUTS.0).min(CUTS.1),
            Kind::Limited => (BUNDLE_ENTRIES / n).clamp(LIMITED_CUTS.0, LIMITED_CUTS.1).min(2 * n + CUTS.0),
        };
        let base = if problem.recovered() > 0 && n <= LARGEST_DENSE {
            base.max((n + n / 2 + CUTS.0).min(RECOVERY_CUTS))
        } else {
            base
        };
        let fewest = groups.saturating_mul(points + 1).saturating_add(problem.penalties.len());
        let wanted = (groups - 1)
            .saturating_mul(if is_sparse { SPARSE_CUTS_PER_GROUP } else { CUTS_PER_GROUP })
            .saturating_add(base + (points - 2) * CUTS_PER_POINT);
        let cuts = match options.max_cuts {
            0 => (wanted >> thrift.saturating_sub(usize::from(rank > 0))).max(fewest.saturating_add(2)),
            fixed => usize::try_from(fixed).unwrap_or(usize::MAX).max(fewest),
        };
        let clips = !is_sparse && region.has_bounds() && metric.clips_bounds();
        let (normals, primal) = (normals(region, is_sparse, clips).0, problem.widest_primal(groups));
        let shape =
            Shape { n, groups, cuts, normals, primal, points, metric, rank, clips, is_sparse, ..Shape::default() };
        let extras = ((cuts - fewest) / 2).min(if is_sparse { MOST_EXTRAS.max(2 * groups) } else { MOST_EXTRAS });
        Layout {
            shape,
            extras,
            rows: region.linear.len(),
            quotients: if options.uses_differences() { groups } else { 0 },
        }
    }

    fn for_paper(self) -> Layout {
        let n = self.problem.region.n;
        let samples = paper::sample_size(self.options, n);
        // Remark 1 keeps up to n + 1 cuts. The θ rule keeps fewer than it had, except at θ = 1.
        let kept = if self.options.selection == "positive" { n + 1 } else { (n + 1).min(CUTS.1) };
        let cuts = samples.max(kept).saturating_add(4);
        Layout { shape: Shape { n, groups: 1, cuts, points: samples.max(1), ..Shape::default() }, ..Layout::default() }
    }
}

/// How many columns the dense engine needs for constraints, and the most that it can: for the at most n active ones,
/// and newly violated ones.
pub fn normals(region: &Region, is_sparse: bool, clips: bool) -> (usize, usize) {
    let sides = region.linear.limits.sides() + if clips { 0 } else { region.bounds.sides() };
    let most = if is_sparse { 0 } else { region.n + region.n / 4 + 8 };
    (sides.min(most), most)
}
