//! The soak's trials: problems with planted optima, under oracles and options as users have them.

use crate::constrained::Case;
use crate::families::{FAMILIES, planted};
use crate::valleys::valley;
use crate::{Problem, Random, add, dot, families, large};

/// How an oracle's answers differ from f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    None,
    /// x, f and the gradient are in single precision.
    Single,
    /// f is printed with this many significant digits.
    Digits(usize),
    /// Each cut is too low by a random share, up to this one, of 1 + |f|. Nothing says so.
    HiddenGap(f64),
    /// The same, with an upper estimate. One reply in twenty has a far looser one.
    DeclaredGap(f64),
    /// Every cut is exact, but this share of the replies has an upper estimate that is a tenth too high.
    LooseReplies(f64),
}

pub struct Trial {
    /// Its problem is the whole f.
    pub case: Case,
    /// The terms of a sum, or none.
    pub components: Vec<Problem>,
    pub tolerance: f64,
    /// Further options, as `name=value` words.
    pub options: String,
    pub flaw: Flaw,
    /// The scale of f, which takes the place of the 1 in 1 + |f|.
    pub unit: f64,
}

/// The kinds of trial, apart from "valleys", which are too slow for a test. Each draws on the fitted families, or on those that are held out.
pub const KINDS: [&str; 8] = ["plain", "tolerances", "large", "collinear", "units", "noise", "differences", "sums"];

/// A problem in n variables, from the half of the families that is `held_out` or from the other.
fn draw(held_out: bool, n: usize, random: &mut Random) -> Case {
    let (seed, families) = (random.below(1 << 30) as u64, if held_out { &large::HELD_OUT[..] } else { &large::FITTED });
    let dense = FAMILIES.get(random.below(2 * FAMILIES.len())).filter(|_| !held_out && n <= 150);
    match dense.and_then(|family| families::by_family(family, n, seed)) {
        Some(problem) => Case::new(problem, false, 0, random),
        None => large::by_family(families[random.below(families.len())], n, seed).expect("the family is listed"),
    }
}

/// The same without bounds, which a change of variables could not follow.
fn draw_free(held_out: bool, n: usize, random: &mut Random) -> Problem {
    let mut cases = std::iter::repeat_with(|| draw(held_out, n, random));
    cases.find(|case| case.lower.iter().all(|bound| bound.is_infinite())).expect("the draws never end").problem
}

/// A sum of `count` problems, moved to share a minimiser and tilted so that no term is least there by itself.
fn sum(held_out: bool, n: usize, count: usize, seed: u64) -> Vec<Problem> {
    let random = &mut Random::new(seed);
    let (solution, tilts) = (random.normals(n), (0..count).map(|_| random.normals(n)).collect::<Vec<_>>());
    let term = |k: usize| {
        let (problem, mut tilt) = (draw_free(held_out, n, random), tilts[k].clone());
        add(-1.0, &tilts[(k + 1) % count], &mut tilt);
        let centred = Problem::new("", vec![0.0; n], problem.optimum, move |x, g| {
            let moved: Vec<f64> = x.iter().zip(&problem.solution).map(|(x, solution)| x + solution).collect();
            let f = problem.evaluate(&moved, g);
            add(1.0, &tilt, g);
            f + dot(&tilt, x)
        });
        planted(centred, solution.clone())
    };
    (0..count).map(term).collect()
}

impl Trial {
    /// Trial number `seed` of a `kind`, with at most `largest` variables if it is a large one.
    pub fn new(kind: &str, held_out: bool, seed: u64, largest: usize) -> Self {
        let random = &mut Random::new(seed ^ 0x50AC_0000);
        let (mut tolerance, mut options, mut flaw, mut components) = (1e-6, String::new(), Flaw::None, Vec::new());
        let mut unit = 1.0;
        let free = |problem: Problem| Case::new(problem, false, 0, &mut Random::new(0));
        let varied = |most: usize, random: &mut Random| match held_out {
            true => draw(true, random.size(2, most), random),
            false => Case::random(seed, most),
        };
        let case = match kind {
            "plain" => varied(150, random),
            "tolerances" => {
                tolerance = 0.1f64.powi(3 + random.below(8) as i32);
                varied(150, random)
            }
            "large" => {
                let n = random.size(200, largest);
                tolerance = 0.1f64.powi(3 + random.below(if n < 600 { 6 } else { 4 }) as i32);
                options = format!("max_evaluations={}", (10_000_000 / n).clamp(700, 5000));
                draw(held_out, n, random)
            }
            "valleys" => {
                options = "max_evaluations=3000".into();
                free(valley(held_out, random.size(50, largest.min(1500)), random))
            }
            "collinear" => {
                let (mut problem, offset) = (draw_free(held_out, random.size(2, 30), random), random.decades(2.0, 7.0));
                problem = problem.uncentred(offset).stretched(10f64.powi(random.below(5) as i32), seed);
                free(problem)
            }
            "units" => {
                let (problem, ratio) = (draw_free(held_out, random.size(2, 40), random), random.decades(6.0, 30.0));
                free(problem.stretched(ratio, seed))
            }
            "noise" => {
                let gap = random.decades(-7.0, -2.5);
                flaw = [Flaw::Single, Flaw::Digits(4 + random.below(6)), Flaw::HiddenGap(gap), Flaw::DeclaredGap(gap)]
                    [random.below(4)];
                draw(held_out, random.size(2, 60), random)
            }
            "differences" => {
                options = format!("gradients={} max_evaluations=100000", ["forward", "central"][random.below(2)]);
                flaw = [Flaw::Single, Flaw::Digits(7 + random.below(6))]
                    .get(random.below(8))
                    .copied()
                    .unwrap_or(Flaw::None);
                match random.below(4) {
                    0 => free(
                        draw_free(held_out, random.size(2, 20), random)
                            .stretched(10f64.powi(random.below(13) as i32), seed),
                    ),
                    _ => varied(25, random),
                }
            }
            _ => {
                let (n, count) = (random.size(2, 40), random.size(2, 200));
                if random.chance(0.2) {
                    flaw = Flaw::LooseReplies(random.between(0.2, 1.2) / count as f64);
                    options = "max_evaluations=1000".into();
                }
                let mut length = 1.0;
                if random.chance(0.2) {
                    unit = random.decades(-12.0, -3.0);
                    length = [1.0, unit, random.decades(-9.0, -3.0)][random.below(3)];
                }
                let terms = || sum(held_out, n, count, seed).into_iter().map(|term| term.in_units(length, unit));
                components = terms().collect();
                let terms: Vec<_> = terms().collect();
                let whole = Problem::new(
                    format!("sum of {count}:{n} with x in {length:.0e} and f in {unit:.0e}"),
                    vec![0.0; n],
                    terms.iter().map(|term| term.optimum).sum(),
                    move |x, _| terms.iter().map(|term| term.value(x)).sum(),
                );
                // The tolerance is relative to the range of f from the start, where that is below 1.
                unit = unit.max((whole.value(&whole.start) - whole.optimum).min(1.0));
                free(whole)
            }
        };
        Self { case, components, tolerance, options, flaw, unit }
    }

    /// The oracle's level and upper estimate for a `component` at `x`. It writes the gradient.
    pub fn answer(&self, component: usize, x: &[f64], g: &mut [f64], random: &mut Random) -> (f64, f64) {
        let (problem, single) =
            (self.components.get(component).unwrap_or(&self.case.problem), |x: f64| f64::from(x as f32));
        let f = match self.flaw {
            Flaw::Single => single(problem.evaluate(&x.iter().map(|&x| single(x)).collect::<Vec<_>>(), g)),
            _ => problem.evaluate(x, g),
        };
        let mut slip = |gap: f64| gap * (1.0 + f.abs()) * random.uniform();
        let level = match self.flaw {
            Flaw::None => f,
            Flaw::Single => {
                g.iter_mut().for_each(|g| *g = single(*g));
                f
            }
            Flaw::Digits(digits) => format!("{f:.*e}", digits - 1).parse().unwrap_or(f),
            Flaw::HiddenGap(gap) => f - slip(gap),
            Flaw::LooseReplies(share) => return (f, f + 0.1 * (self.unit + f.abs()) * f64::from(random.chance(share))),
            Flaw::DeclaredGap(gap) => {
                return (
                    f - slip(gap),
                    f + slip(gap) + if random.below(20) == 0 { 1e3 * (1.0 + f.abs()) } else { 0.0 },
                );
            }
        };
        (level, level)
    }

    /// f − f* at `x`, relative to the size of f.
    pub fn error(&self, x: &[f64]) -> f64 {
        let problem = &self.case.problem;
        (problem.value(x) - problem.optimum) / (self.unit + problem.optimum.abs())
    }

    /// The error above which a claim of convergence is false: ten tolerances, and the gap that the oracle declares.
    pub fn false_above(&self) -> f64 {
        10.0 * self.tolerance + if let Flaw::DeclaredGap(gap) = self.flaw { 2.0 * gap } else { 0.0 }
    }
}
