//! The two engines against each other and against Clarabel, and what must work the same under both.

use crate::cluster::in_rounds;
use crate::support::*;
use bgs::{ErrorKind, Gradient, Solver, Status};
use bgs_problems::sums::Sum;
use bgs_problems::{Random, dot, sign};
use clarabel::solver::SupportedConeT::NonnegativeConeT;

type Component = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

/// An oracle that gives all its cuts at the start makes the first step the solution of a known master problem.
#[test]
fn both_engines_solve_random_masters_as_clarabel_does() {
    for seed in 0..120 {
        let mut random = Random::new(seed);
        let (n, groups) = (if seed % 12 == 0 { 300 } else { 2 + random.below(20) }, 1 + random.below(12));
        let sparse = |random: &mut Random| {
            let mut row = vec![0.0; n];
            (0..4).for_each(|_| row[random.below(n)] = random.normal());
            row
        };
        let cuts: Vec<Vec<_>> = (0..groups)
            .map(|_| {
                (0..4).map(|k| (if k == 0 { 0.0 } else { -0.3 * random.uniform() }, sparse(&mut random))).collect()
            })
            .collect();
        // Rows through the centre, repeated rows, and sums of earlier ones, as equalities too.
        let mut rows: Vec<(Vec<f64>, f64, f64)> = Vec::new();
        for k in 0..random.below(n) {
            let kind = if k < 2 { random.below(3) } else { random.below(5) };
            rows.push(match kind {
                0 => (sparse(&mut random), f64::NEG_INFINITY, 0.0),
                1 => (sparse(&mut random), -0.1, 0.2),
                2 => (sparse(&mut random), 0.0, 0.0),
                3 => rows[random.below(k)].clone(),
                _ => {
                    let (a, b) = (&rows[k - 1], &rows[k - 2]);
                    (a.0.iter().zip(&b.0).map(|(a, b)| a + b).collect(), a.1 + b.1, a.2 + b.2)
                }
            });
        }
        let total: Vec<f64> = (0..n).map(|i| cuts.iter().map(|own| own[0].1[i]).sum()).collect();
        let stiffness = dot(&total, &total).sqrt();
        let padded = |row: &[f64], factor: f64, group: usize| {
            row.iter().map(|a| factor * a).chain((0..groups).map(|k| -f64::from(k == group))).collect::<Vec<_>>()
        };
        let mut all: Vec<_> =
            (0..groups).flat_map(|k| cuts[k].iter().map(move |(level, g)| (padded(g, 1.0, k), -level))).collect();
        all.extend(
            rows.iter()
                .flat_map(|(row, low, high)| [(padded(row, 1.0, groups), *high), (padded(row, -1.0, groups), -low)])
                .filter(|row| row.1.is_finite()),
        );
        all.extend((0..n).map(|i| ((0..n + groups).map(|k| -f64::from(k == i)).collect(), 0.2)));
        let (d, c) = ([vec![stiffness; n], vec![0.0; groups]].concat(), [vec![0.0; n], vec![1.0; groups]].concat());
        let least = by_clarabel(&d, &c, &all, &[NonnegativeConeT(all.len())]).obj_val;
        if least > -1e-3 {
            continue;
        }
        // Each stops short on purpose: the dense one by 1% of the predicted decrease, which is up to twice the objective.
        for (engine, slack) in [("master=dense", 0.03), ("master=sparse", 0.005)] {
            let (mut solver, mut starts, mut columns, mut values) =
                (solver(n, engine), vec![0], Vec::new(), Vec::new());
            for (row, ..) in &rows {
                columns.extend((0..n).filter(|&i| row[i] != 0.0));
                values.extend(row.iter().filter(|&&a| a != 0.0));
                starts.push(values.len());
            }
            let (lower, upper): (Vec<_>, Vec<_>) = rows.iter().map(|row| (row.1, row.2)).unzip();
            solver.set_constraints(&starts, &columns, &values, Some(&lower), Some(&upper)).unwrap();
            solver
                .set_bounds(Some(&vec![-0.2; n]), None)
                .unwrap()
                .set_components(groups, None)
                .unwrap()
                .start(&vec![0.0; n])
                .unwrap();
            for (reply, own) in solver.ask().unwrap().1.iter_mut().zip(&cuts) {
                own.iter().for_each(|(level, g)| reply.add_cut(*level, Gradient::Dense(g), &[]).unwrap());
            }
            solver.tell().unwrap();
            let x = solver.ask().unwrap().0.points();
            let model: f64 =
                cuts.iter().map(|own| own.iter().map(|(level, g)| level + dot(g, x)).fold(f64::MIN, f64::max)).sum();
            let objective = model + 0.5 * stiffness * dot(x, x);
            assert!(
                (objective - least).abs() <= slack * least.abs(),
                "{engine}, seed {seed}: {objective} against {least}"
            );
            assert!(
                rows.iter().all(|(row, low, high)| (low - 1e-8..high + 1e-8).contains(&dot(row, x))),
                "{engine}, seed {seed}"
            );
        }
    }
}

/// Rows in random directions through `point`. Some pairs and triples leave only a plane, repeat, or cross by rounding.
fn planes(point: &[f64], random: &mut Random) -> Vec<(Vec<f64>, f64)> {
    let mut normals = Vec::new();
    for _ in 0..=random.below(point.len() / 4) {
        let [a, b] = [(); 2].map(|()| random.normals(point.len()));
        let against = |p: f64, q: f64| a.iter().zip(&b).map(|(a, b)| -p * a - q * b).collect::<Vec<_>>();
        normals.extend(match random.below(3) {
            0 => vec![against(3.0, 0.0), a],
            1 => vec![against(1.0, 0.0), against(1.0, 0.0), a.clone(), a, b],
            _ => vec![against(1.0, 2.0), a, b],
        });
    }
    normals
        .into_iter()
        .map(|row| (row.clone(), dot(&row, point) - 1e-15 * random.uniform() * terms(&row, point)))
        .collect()
}

fn terms(row: &[f64], x: &[f64]) -> f64 {
    row.iter().zip(x).map(|(a, x)| a.abs() * x.abs().max(1.0)).sum()
}

#[test]
fn the_sparse_master_meets_rows_that_leave_no_interior_with_small_multipliers() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let (n, unit) = (if seed == 0 { 260 } else { 5 + random.below(20) }, 10f64.powi(random.below(5) as i32));
        let [point, start, target] = [(); 3].map(|()| random.normals(n).iter().map(|x| unit * x).collect::<Vec<_>>());
        let (rows, mut solver) = (planes(&point, &mut random), solver(n, "master=sparse max_evaluations=25"));
        let (starts, columns): (Vec<_>, Vec<_>) =
            ((0..=rows.len()).map(|r| r * n).collect(), (0..rows.len() * n).map(|k| k % n).collect());
        let (values, limits): (Vec<_>, Vec<_>) = rows.iter().cloned().unzip();
        solver.set_constraints(&starts, &columns, &values.concat(), None, Some(&limits)).unwrap();
        let distance = |x: &[f64], g: &mut [f64]| {
            let miss = rows.iter().map(|(row, limit)| (dot(row, x) - limit) / terms(row, x)).fold(0.0, f64::max);
            assert!(miss <= 1e-14, "seed {seed}: {miss:e}");
            (0..n).for_each(|i| g[i] = sign(x[i] - target[i]));
            x.iter().zip(&target).map(|(x, target)| (x - target).abs()).sum()
        };
        solver.minimize(&mut start.clone(), distance).unwrap();
        let multipliers = solver.multipliers().unwrap().constraints;
        assert_ne!(solver.status().unwrap(), Status::NumericalFailure, "seed {seed}");
        assert!(multipliers.iter().all(|y| y.abs() < 1e3), "seed {seed}: {multipliers:?}");
    }
}

/// Σ|xᵢ − dᵢ| for x ≥ 0, with a price far above 1 on each component's shortfall from a demand that d just exceeds.
#[test]
fn a_huge_price_on_shortfalls_is_followed_under_every_master() {
    for (seed, options) in (0..12).zip(["master=sparse", "master=dense", "master=dense metric=limited"].iter().cycle())
    {
        let (mut random, n, count) = (Random::new(seed), 8, 20);
        let (price, best) =
            (10f64.powi(8 + seed as i32 / 3), (0..n).map(|_| random.between(1.0, 2.0)).collect::<Vec<_>>());
        let mut component = |_| -> Component {
            let (row, best) = ((0..n).map(|_| random.uniform()).collect::<Vec<_>>(), best.clone());
            Box::new(move |x, g| {
                let short = (0.999 * dot(&row, &best) - dot(&row, x)).max(0.0);
                (0..n).for_each(|i| g[i] += sign(x[i] - best[i]) - price * f64::from(short > 0.0) * row[i]);
                price * short + x.iter().zip(&best).map(|(x, best)| (x - best).abs()).sum::<f64>()
            })
        };
        let (sum, mut solver) = (Sum { n, components: (0..count).map(&mut component).collect() }, solver(n, options));
        solver.set_bounds(Some(&vec![0.0; n]), None).unwrap().set_components(count, None).unwrap();
        solver.start(&vec![0.0; n]).unwrap();
        in_rounds(&mut solver, &sum, 1, 1).unwrap();
        assert!(solver.best().unwrap().1 < 1e-4, "{options}, seed {seed}: {}", solver.best().unwrap().1);
    }
}

fn under_a_row(sum: &Sum, options: &str) -> Solver {
    let mut solver = solver(sum.n, options);
    solver.set_constraints(&[0, 3], &[0, 1, 2], &[1.0; 3], Some(&[4.0]), None).unwrap();
    solver.set_components(sum.components.len(), None).unwrap().start(&vec![0.0; sum.n]).unwrap();
    in_rounds(&mut solver, sum, 1, 1).unwrap();
    solver
}

#[test]
fn multipliers_checkpoints_and_warm_starts_are_alike_under_both() {
    let sum = Sum::shortages(40, 6, 1);
    let [dense, sparse] = ["master=dense", "master=sparse"].map(|engine| {
        let (whole, mut resumed) = (under_a_row(&sum, &format!("{engine} tolerance=1e-8")), solver(6, ""));
        resumed
            .restore(&under_a_row(&sum, &format!("{engine} tolerance=1e-8 max_evaluations=5")).save().unwrap())
            .unwrap();
        resumed.set("max_evaluations", 1000).unwrap().resume().unwrap();
        in_rounds(&mut resumed, &sum, 1, 1).unwrap();
        assert_eq!((resumed.best().unwrap(), resumed.status().unwrap()), (whole.best().unwrap(), Status::Converged));
        resumed.set("warm_start", "cuts").unwrap().start(whole.best().unwrap().0).unwrap();
        in_rounds(&mut resumed, &sum, 1, 1).unwrap();
        assert!(2 * resumed.counts().unwrap().rounds <= whole.counts().unwrap().rounds, "{engine}");
        [whole.best().unwrap().1, whole.multipliers().unwrap().constraints[0]]
    });
    assert!(
        dense[1] < -0.01 && (dense[0] - sparse[0]).abs() < 1e-6 && (dense[1] - sparse[1]).abs() < 1e-3,
        "{dense:?} {sparse:?}"
    );
}

/// Σ|xᵢ − dᵢ| under rows that couple three random variables each, whose factors fill in.
fn tangled(n: usize, options: &str) -> (Solver, bgs::Result<Status>) {
    let (mut random, mut solver) = (Random::new(1), solver(n, options));
    let (starts, columns): (Vec<_>, Vec<_>) =
        ((0..=2 * n).map(|r| 3 * r).collect(), (0..6 * n).map(|_| random.below(n)).collect());
    solver.set_constraints(&starts, &columns, &random.normals(6 * n), None, Some(&vec![0.1; 2 * n])).unwrap();
    let data = random.normals(n);
    let status = solver.minimize(&mut vec![0.0; n], |x, g| {
        (0..n)
            .map(|i| {
                g[i] = sign(x[i] - data[i]);
                (x[i] - data[i]).abs()
            })
            .sum()
    });
    (solver, status)
}

#[test]
fn the_time_limit_ends_a_long_solve_and_keeps_the_best_point() {
    let (solver, status) = tangled(60_000, "max_seconds=0.05");
    assert_eq!((status.unwrap(), solver.counts().unwrap().evaluations), (Status::TimeLimit, 1));
    assert!(solver.best().unwrap().1.is_finite());
}

#[test]
fn rows_whose_factors_would_pass_the_memory_limit_are_met_without_factors() {
    let (solver, status) = tangled(12_000, "memory_limit=60 max_evaluations=2");
    assert_eq!((status.unwrap(), solver.counts().unwrap().evaluations), (Status::EvaluationLimit, 2));
}

/// Components that each see a few random variables would fill the factors in, so conjugate gradients take the steps.
#[test]
fn a_sum_of_tangled_components_is_solved() {
    let (mut random, n, count) = (Random::new(1), 800, 300);
    let best = random.normals(n);
    let mut component = |_| -> Component {
        let mut piece = |_| [(); 8].map(|()| random.below(n)).map(|i| (i, best[i], random.normal()));
        let pieces: Vec<_> = (0..3).map(&mut piece).collect();
        Box::new(move |x, g| {
            let misses =
                pieces.iter().map(|piece| (piece, piece.iter().map(|&(i, best, a)| a * (x[i] - best)).sum::<f64>()));
            let (piece, miss) = misses.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            piece.iter().filter(|_| miss > 0.0).for_each(|&(i, _, a)| g[i] += a);
            miss.max(0.0)
        })
    };
    let (sum, mut solver) =
        (Sum { n, components: (0..count).map(&mut component).collect() }, solver(n, "master=sparse"));
    solver.set_components(count, None).unwrap().start(&vec![0.0; n]).unwrap();
    in_rounds(&mut solver, &sum, 1, 1).unwrap();
    assert!(solver.status().unwrap() == Status::Converged && solver.best().unwrap().1 < 1e-5);
    assert!(solver.counts().unwrap().rounds < 60);
}

/// A chain of rows is too long for conjugate gradients.
#[test]
fn factors_beyond_the_memory_limit_are_refused() {
    let n = 20_000;
    let (starts, columns): (Vec<_>, Vec<_>) =
        ((0..n).map(|r| 2 * r).collect(), (1..2 * n - 1).map(|k| k / 2).collect());
    let attempt = |megabytes: usize| {
        let mut solver = solver(n, &format!("memory_limit={megabytes} max_evaluations=2"));
        solver.set_constraints(&starts, &columns, &[1.0, -1.0].repeat(n - 1), None, Some(&vec![0.0; n - 1])).unwrap();
        solver.minimize(&mut vec![0.0; n], |x, g| {
            g.fill(1.0);
            x.iter().sum()
        })
    };
    let errors: Vec<_> = (1..100).map_while(|megabytes| attempt(megabytes).err()).collect();
    assert!(
        errors.iter().all(|error| error.kind() == ErrorKind::OutOfMemory && error.message().contains("memory_limit"))
    );
    assert!(errors.last().unwrap().message().contains("factors"), "{:?}", errors.last());
}
