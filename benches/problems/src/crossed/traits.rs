//! The features that a crossed trial may have. A new one is a variant, a line in `DRAWS`, and the code that heeds it.

use crate::Random;
use Trait::*;
use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trait {
    Bounds,
    Rows,
    Equalities,
    Nonlinear,
    FeasibilityCuts,
    /// Pairs of feasibility cuts that leave only a plane.
    Planes,
    /// Constraints that f enforces by a price far above their multipliers.
    SteepPenalties,
    /// The shape of all nonlinear constraints, feasibility cuts and penalties. Otherwise they are mixed.
    FlatEdges,
    CurvedEdges,
    KinkedEdges,
    /// f is linear but for its penalties, so that only the constraints stop it.
    FlatObjective,
    Infeasible,
    Sum,
    /// The components share a few cut models.
    Groups,
    LinearTerm,
    Maximize,
    Primal,
    SparseGradients,
    /// The oracle leaves a gap, and declares it.
    Inexact,
    ForwardDifferences,
    CentralDifferences,
    DenseMaster,
    SparseMaster,
    DenseMetric,
    DiagonalMetric,
    LimitedMetric,
    Batches,
    Incremental,
    /// Tasks are taken by ticket, answered out of order, and now and then released.
    Asynchronous,
    WarmMetric,
    WarmCuts,
    Checkpoint,
    SmallX,
    LargeX,
    /// Each variable has a unit of its own.
    MixedX,
    SmallF,
    LargeF,
    /// Each row, nonlinear constraint and feasibility cut has a unit of its own.
    ConstraintUnits,
    ZeroStart,
    InsideStart,
    OutsideStart,
    FarStart,
    /// The final cuts are read, and held against f.
    ReadCuts,
    /// The run is given the cuts of an earlier one, and later some of its own again.
    GivenCuts,
    /// The run begins without its last variables, and with one that it does not need.
    ChangedVariables,
}

/// Each line gives at most one of its traits, with these chances, whatever the other lines give.
/// A line added at the end leaves every seed its other traits.
const DRAWS: &[&[(Trait, f64)]] = &[
    &[(Bounds, 0.45)],
    &[(Rows, 0.3)],
    &[(Equalities, 0.2)],
    &[(Nonlinear, 0.45)],
    &[(FeasibilityCuts, 0.3)],
    &[(Planes, 0.12)],
    &[(SteepPenalties, 0.15)],
    &[(FlatEdges, 0.2), (CurvedEdges, 0.3), (KinkedEdges, 0.2)],
    &[(FlatObjective, 0.25)],
    &[(Infeasible, 0.04)],
    &[(Sum, 0.5)],
    &[(Groups, 0.2)],
    &[(LinearTerm, 0.35)],
    &[(Maximize, 0.3)],
    &[(Primal, 0.3)],
    &[(SparseGradients, 0.3)],
    &[(Inexact, 0.15)],
    &[(ForwardDifferences, 0.05), (CentralDifferences, 0.05)],
    &[(DenseMaster, 0.3), (SparseMaster, 0.3)],
    &[(DenseMetric, 0.15), (DiagonalMetric, 0.15), (LimitedMetric, 0.15)],
    &[(Batches, 0.15), (Incremental, 0.15)],
    &[(Asynchronous, 0.2)],
    &[(WarmMetric, 0.1), (WarmCuts, 0.1)],
    &[(Checkpoint, 0.25)],
    &[(SmallX, 0.2), (LargeX, 0.2)],
    &[(MixedX, 0.25)],
    &[(SmallF, 0.2), (LargeF, 0.2)],
    &[(ConstraintUnits, 0.4)],
    &[(ZeroStart, 0.3), (InsideStart, 0.25), (OutsideStart, 0.25), (FarStart, 0.2)],
    &[(ReadCuts, 0.3)],
    &[(GivenCuts, 0.15)],
    &[(ChangedVariables, 0.15)],
];

pub const DIFFERENCES: &[Trait] = &[ForwardDifferences, CentralDifferences];

/// The library refuses any of the first traits with any of the second, which give way. Cuts from differences do not
/// hold far from where they were taken.
const REFUSED: &[(&[Trait], &[Trait])] =
    &[(DIFFERENCES, &[FeasibilityCuts, Planes, Primal, Incremental, ReadCuts, GivenCuts])];

/// The first traits mean nothing without one of the second.
const NEEDS: &[(&[Trait], &[Trait])] = &[
    (&[Groups], &[Sum]),
    (&[FlatObjective], &[Bounds, Nonlinear, FeasibilityCuts]),
    (&[FlatEdges, CurvedEdges, KinkedEdges], &[Nonlinear, FeasibilityCuts, SteepPenalties]),
    (&[Infeasible, ConstraintUnits], &[Rows, Equalities, Nonlinear, FeasibilityCuts, Planes]),
];

impl Trait {
    pub fn all() -> impl Iterator<Item = Self> {
        DRAWS.iter().copied().flatten().map(|&(feature, _)| feature)
    }

    /// The option that turns it on, as a `name=value` word.
    pub fn option(self, random: &mut Random) -> Option<String> {
        Some(match self {
            Groups => format!("max_groups={}", random.size(1, 12)),
            Batches => format!("batch_size={}", random.size(2, 9)),
            Maximize => "sense=maximize".into(),
            ForwardDifferences => "gradients=forward".into(),
            CentralDifferences => "gradients=central".into(),
            DenseMaster => "master=dense".into(),
            SparseMaster => "master=sparse".into(),
            DenseMetric => "metric=dense".into(),
            DiagonalMetric => "metric=diagonal".into(),
            LimitedMetric => "metric=limited".into(),
            Incremental => "evaluation=incremental".into(),
            WarmMetric => "warm_start=metric".into(),
            WarmCuts => "warm_start=cuts".into(),
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Traits(BTreeSet<Trait>);

impl Traits {
    pub fn draw(random: &mut Random) -> Self {
        let pick = |line: &&[(Trait, f64)]| {
            let mut left = random.uniform();
            line.iter().find_map(|&(feature, chance)| {
                left -= chance;
                (left < 0.0).then_some(feature)
            })
        };
        let mut traits = Self(DRAWS.iter().filter_map(pick).collect());
        for (kept, dropped) in REFUSED {
            if traits.has_any(kept) {
                traits.0.retain(|feature| !dropped.contains(feature));
            }
        }
        for (dependent, needed) in NEEDS {
            if !traits.has_any(needed) {
                traits.0.retain(|feature| !dependent.contains(feature));
            }
        }
        traits
    }

    pub fn has(&self, feature: Trait) -> bool {
        self.0.contains(&feature)
    }

    pub fn has_any(&self, features: &[Trait]) -> bool {
        features.iter().any(|&feature| self.has(feature))
    }

    pub fn iter(&self) -> impl Iterator<Item = Trait> {
        self.0.iter().copied()
    }
}

impl fmt::Display for Traits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.iter().map(|feature| format!("{feature:?}")).collect::<Vec<_>>().join(" "))
    }
}

#[test]
fn every_two_traits_meet_unless_they_are_alternatives_or_refused() {
    let drawn: Vec<_> = (0..10_000).map(|seed| Traits::draw(&mut Random::new(seed))).collect();
    for (a, b) in Trait::all().flat_map(|a| Trait::all().filter(move |&b| b != a).map(move |b| (a, b))) {
        let is_choice = DRAWS.iter().any(|line| [a, b].iter().all(|one| line.iter().any(|entry| entry.0 == *one)));
        let refuses = |a, b| REFUSED.iter().any(|(first, second)| first.contains(a) && second.contains(b));
        let meet = drawn.iter().any(|traits| traits.has(a) && traits.has(b));
        assert_eq!(meet, !(is_choice || refuses(&a, &b) || refuses(&b, &a)), "{a:?} and {b:?}");
    }
}
