//! The least value of the model over the feasible set: a linear program, whose multipliers prove a lower bound.

use super::Context;
use super::state::State;
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::products::packing_fits;
use crate::linalg::storage::filled;
use crate::master::{Master, Shape, Subproblem};
use crate::metric::{Form, Kind};

/// The program is solved as this many proximal ones, each with a step size this much larger.
const SOLVES: usize = 4;
const LEAP: f64 = 1e4;
/// An entry of the aggregate below this share of the largest in its column, among the cuts near f at the centre,
/// is zero, as a reduced cost is in any LP.
const NEGLIGIBLE: f64 = 1e-11;
/// It is still charged over this many times the size of its variable.
const CHARGED_REACH: f64 = 100.0;
/// The search ends once the bound is within this share of the aggregate's error, which no larger step size lowers.
const TIGHT: f64 = 0.1;
/// A column is scaled as if it had at least this share of the largest entry: it may be nothing but rounding.
const FAINT: f64 = 1e-2;
/// Each solve may leave a gap of this share of the tolerance.
const ENOUGH: f64 = 1e-2;
/// No program is solved whose cuts take more numbers than this.
const LARGEST_PROGRAM: f64 = 4e6;
/// Nor, unless the run is to stop on a proven gap, one whose dense cuts take more products in each iteration.
const MOST_PRODUCTS: f64 = 1e8;

impl State {
    /// Whether the cuts are believed to lie below f, however far from where they were taken.
    pub fn has_valid_cuts(&self) -> bool {
        self.caution.gradient_error == 0.0 && !self.is_contradicted()
    }

    /// The lower bound that the cuts prove, or −∞. Without the memory for the program there is none.
    pub fn prove(&self, context: Context) -> f64 {
        let (bundle, n) = (&self.master.bundle, self.centre.len());
        let load = bundle.gradients.occupancy();
        let products = load.dense as f64 * load.dense.min(n) as f64 * n as f64;
        let is_modest =
            load.numbers(n) <= LARGEST_PROGRAM && (products <= MOST_PRODUCTS || context.options.gap_tolerance > 0.0);
        // In general it takes more than n cuts to close the whole space.
        let is_modest = is_modest && (bundle.len() > n || !context.region.is_whole_space());
        if !(self.has_begun()
            && self.has_valid_cuts()
            && is_modest
            && context.options.method != "paper"
            && packing_fits())
        {
            return f64::NEG_INFINITY;
        }
        self.solve_program(context).unwrap_or(f64::NEG_INFINITY) - self.noise_margin(context.options)
    }

    fn solve_program(&self, Context { options, region, watch, .. }: Context) -> Result<f64> {
        let (bundle, n, centre) = (&self.master.bundle, self.centre.len(), &self.centre[..]);
        let (groups, factor_room) = (self.levels.len(), (4.0 * LARGEST_PROGRAM) as usize);
        let shape = Shape {
            n,
            groups,
            cuts: bundle.len(),
            points: 1,
            metric: Kind::Limited,
            is_sparse: true,
            factor_room,
            ..Shape::default()
        };
        if !bundle.covers_groups(&mut filled(groups, 0.0)?) {
            return Ok(f64::NEG_INFINITY);
        }
        let (mut master, mut sizes, mut aggregate) = (Master::new(shape, region)?, filled(n, 0f64)?, filled(n, 0f64)?);
        master.reserve(bundle.len(), bundle.gradients.occupancy())?;
        for j in bundle.cuts() {
            if bundle.notes[j].error <= self.scale() {
                bundle.gradients.get(j).for_each(|i, entry| sizes[i] = sizes[i].max(entry.abs()));
            }
            master.push_unlinked(bundle.gradients.get(j), &[], bundle.notes[j]);
        }
        // In these units every column has entries of size 1, and a step's length is a change of f.
        let steepest = largest(&sizes).max(f64::MIN_POSITIVE);
        let scales: Vec<f64> = sizes.iter().map(|&size| size.max(FAINT * steepest).recip()).collect();
        master.bundle.metric.adopt(&Form { scales: scales.into(), ..Form::default() });
        master.link_all();
        for &i in &region.linear.columns {
            sizes[i] = sizes[i].max(FAINT * steepest);
        }
        let (enough, implied) = (
            ENOUGH * self.tolerance(options).clamp(1e-10 * self.scale(), 1e-6 * self.scale()),
            region.implied_bounds()?,
        );
        let (mut t, mut best, mut earlier) = (self.scale() / LEAP.sqrt(), f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..SOLVES {
            t *= LEAP;
            let forecast = master.solve(
                Subproblem {
                    region,
                    centre,
                    t,
                    caution: self.caution,
                    slack: 0.0,
                    point: 0,
                    enough,
                    threads: 1,
                    watch,
                },
                &mut aggregate,
            );
            if !forecast.decrease.is_finite() || watch.has_expired() {
                break;
            }
            let error = master.aggregate_without_bounds(region, centre, self.caution, &mut aggregate);
            let reach = |i: usize, entry: f64| {
                let room = if entry > 0.0 { centre[i] - implied.lower[i] } else { implied.upper[i] - centre[i] };
                if room.is_infinite() && entry.abs() <= NEGLIGIBLE * sizes[i] {
                    CHARGED_REACH * centre[i].abs().max(1.0)
                } else {
                    room.max(0.0)
                }
            };
            best = best.max(self.bound_from(&master, region, error, &mut aggregate, reach));
            // A decrease that grows with t shows a model without a least value.
            if self.level() - best <= (1.0 + TIGHT) * forecast.error + 10.0 * enough
                || forecast.decrease > 0.5 * LEAP * earlier
            {
                break;
            }
            earlier = f64::max(forecast.decrease, enough);
        }
        Ok(best)
    }
}
