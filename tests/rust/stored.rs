//! Checkpoints that released versions wrote. The files in `tests/fixtures` are never rewritten.
//!
//! Beside each `NAME.bgs`, `NAME.txt` holds what the release that wrote it reported.

use crate::support::*;
use bgs::{Cut, Gradient, Reply, Solver, Status, Task};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
const N: usize = 8;
const TERMS: usize = 24;

/// A run's name, its options and its features. `max_evaluations` says where it was saved.
const RUNS: [(&str, &str, &str); 19] = [
    ("unstarted", "seed=9 tolerance=1e-7", "bounds rows sum primal unstarted"),
    ("unevaluated", "", "bounds rows unevaluated"),
    ("low-rank", "max_evaluations=5", ""),
    ("folded", "max_evaluations=22", "primal"),
    ("running", "", "primal running"),
    ("converged", "", "bounds rows primal"),
    ("bounds", "max_evaluations=14", "bounds"),
    ("rows", "max_evaluations=12", "bounds rows primal"),
    ("clipped", "metric=diagonal max_evaluations=14", "bounds primal"),
    ("clipped-rows", "metric=diagonal max_evaluations=12", "bounds rows"),
    ("merged", "max_cuts=6 max_evaluations=30 memory_limit=0.02", "primal"),
    ("batch", "batch_size=4 max_evaluations=19", "bounds"),
    ("forward", "gradients=forward max_evaluations=95", ""),
    ("central", "gradients=central max_evaluations=7", "bounds"),
    ("sum", "max_evaluations=4", "bounds rows sum primal"),
    ("groups", "max_groups=5 max_evaluations=6", "sum primal"),
    ("inexact", "max_evaluations=15", "bounds inexact"),
    ("paper-samples", "method=paper max_evaluations=60", ""),
    ("paper-differences", "method=paper gradients=forward sample_size=4 max_evaluations=200", ""),
];

/// The runs that format 2 adds.
const RUNS_FROM_2: [(&str, &str, &str); 10] = [
    ("limited", "metric=limited max_evaluations=16", "bounds primal"),
    ("sparse", "master=sparse max_evaluations=6", "bounds rows sum primal"),
    ("sparse-groups", "master=sparse max_groups=5 max_evaluations=6", "rows sum primal"),
    ("maximize", "sense=maximize max_evaluations=12", "bounds linear negated primal"),
    ("fences", "max_evaluations=9", "rows fences primal"),
    ("fences-at-start", "max_evaluations=1", "sum fences"),
    ("nonlinear", "max_evaluations=7", "sum ball"),
    ("incremental", "evaluation=incremental max_evaluations=8", "sum linear"),
    ("stages", "max_evaluations=5", ""),
    ("stages-folded", "max_evaluations=26", "primal"),
];

/// The runs that format 3 adds.
const RUNS_FROM_3: [(&str, &str, &str); 2] =
    [("given", "max_evaluations=5", "sum primal floors"), ("given-unstarted", "", "sum primal floors unstarted")];

fn runs(version: &str) -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let formats = [("v1", &RUNS[..]), ("v2", &RUNS_FROM_2), ("v3", &RUNS_FROM_3)];
    formats.into_iter().filter(move |&(first, _)| first <= version).flat_map(|(_, runs)| runs).copied()
}

/// A sum of terms |aₖᵀx − bₖ| + ‖x‖²/20. Each cut carries its terms' signs as the primal vector.
fn oracle(features: &str) -> impl Fn(Task, &mut Reply) -> bgs::Result<()> + Sync {
    move |task, reply| {
        let terms = if features.contains("sum") { task.component..task.component + 1 } else { 0..TERMS };
        if task.component == TERMS {
            return reply.add_cut(
                task.x.iter().map(|x| x * x).sum::<f64>() - 0.1,
                Gradient::Dense(&task.x.iter().map(|x| 2.0 * x).collect::<Vec<_>>()),
                &[],
            );
        }
        if let Some(i) = (0..N).find(|&i| features.contains("fences") && task.x[i] > 0.2 + 1e-9) {
            return reply.add_feasibility_cut(
                task.x[i] - 0.2,
                Gradient::Sparse(&[i], &[1.0]),
                &vec![0.5; reply.sizes().1],
            );
        }
        let (mut f, mut g, mut signs) = (0.0, [0.0; N], Vec::new());
        for k in terms {
            let entry = |i: usize| ((k * k + 3 * k * i + 5 * i * i + i) % 11) as f64 / 4.0 - 1.25;
            let miss = (0..N).map(|i| entry(i) * task.x[i]).sum::<f64>() - (k % 5) as f64;
            f += miss.abs() + task.x.iter().map(|x| x * x / 20.0).sum::<f64>();
            (0..N).for_each(|i| g[i] += miss.signum() * entry(i) + task.x[i] / 10.0);
            signs.push(miss.signum());
        }
        if features.contains("negated") {
            (f, g) = (-f, g.map(|g| -g));
        }
        if features.contains("inexact") {
            reply.set_value(f + 1e-5);
        }
        reply.add_cut(f, Gradient::Dense(&g), if features.contains("primal") { &signs } else { &[] })
    }
}

fn posed(options: &str, features: &str) -> Solver {
    let mut solver = solver(N, options);
    if features.contains("bounds") {
        solver.set_bounds(Some(&[-0.1; N]), Some(&[0.3; N])).unwrap();
    }
    if features.contains("rows") {
        let (lower, upper) = ([0.5, f64::NEG_INFINITY], [0.5, -0.2]);
        let values = [1.0, 1.0, 1.0, 1.0, -2.0];
        solver.set_constraints(&[0, 3, 5], &[0, 1, 2, 3, 4], &values, Some(&lower), Some(&upper)).unwrap();
    }
    solver.set_linear(features.contains("linear").then_some(&[0.7; N])).unwrap();
    solver.set_nonlinear_constraints(usize::from(features.contains("ball"))).unwrap();
    let count = if features.contains("sum") { TERMS } else { 1 };
    let sizes = vec![TERMS / count; count];
    solver.set_components(count, features.contains("primal").then_some(&sizes[..])).unwrap();
    if features.contains("floors") {
        let floor = |k: usize| Cut { components: vec![k], primal: vec![0.0], ..Cut::default() };
        solver.add_cuts(&(0..count).map(floor).collect::<Vec<_>>()).unwrap();
    }
    solver
}

/// Every option and result, as a name and words.
fn report(solver: &Solver) -> Vec<(String, String)> {
    let mut lines: Vec<_> =
        bgs::OPTIONS.iter().map(|info| (info.name.into(), solver.get(info.name).unwrap().to_string())).collect();
    let mut add = |name: &str, values: bgs::Result<Vec<f64>>| {
        let words = values.map(|values| values.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>());
        lines.push((name.into(), words.map_or("none".into(), |words| words.join(" "))));
    };
    let with_value = |(x, f): (&[f64], f64)| [x, &[f]].concat();
    add("status", solver.status().map(|status| vec![f64::from(status as i32)]));
    add("best", solver.best().map(with_value));
    add("centre", solver.centre().map(with_value));
    let counts = solver.counts().map(|c| {
        let steps = [c.iterations, c.serious_steps, c.null_steps, c.undefined_points, c.contradictions];
        [[c.evaluations, c.gradient_evaluations, c.rounds, c.cuts, c.groups], steps].concat()
    });
    add("counts", counts.map(|counts| counts.iter().map(|&count| count as f64).collect()));
    add("lower_bound", solver.lower_bound().map(|bound| vec![bound]));
    add("predicted_decrease", solver.predicted_decrease().map(|decrease| vec![decrease]));
    add("certificate", solver.certificate().map(|proof| with_value((&proof.gradient, proof.error))));
    add("multipliers", solver.multipliers().map(|all| [all.bounds, all.constraints].concat()));
    add("primal", solver.primal());
    add("violation", solver.violation().map(|violation| vec![violation]));
    add("nonlinear", solver.multipliers().map(|all| all.nonlinear));
    add("feasibility_cuts", solver.counts().map(|counts| vec![counts.feasibility_cuts as f64]));
    add("cuts", solver.cuts().map(|cuts| vec![cuts.len() as f64]));
    lines
}

/// Writes the fixtures that a format lacks: `BGS_RECORD=v3 cargo test --test rust record -- --ignored`.
#[test]
#[ignore = "writes fixtures"]
fn record() {
    let version = std::env::var("BGS_RECORD").unwrap();
    for (name, options, features) in runs(&version) {
        let (mut solver, path) = (posed(options, features), format!("{FIXTURES}/{version}-{name}"));
        let write = |solver: &Solver| {
            if std::fs::exists(format!("{path}.bgs")).unwrap() {
                return;
            }
            let text: String = report(solver).iter().map(|(name, words)| format!("{name}: {words}\n")).collect();
            solver.save_file(format!("{path}.bgs")).unwrap();
            std::fs::write(format!("{path}.txt"), text).unwrap();
        };
        if !features.contains("unstarted") {
            solver.start(&[1.0; N]).unwrap();
        }
        if !(features.contains("unstarted") || features.contains("unevaluated")) {
            let watch = |solver: &Solver| {
                if features.contains("running") && solver.counts().unwrap().evaluations == 10 {
                    write(solver);
                }
                go_on(solver)
            };
            solver.run_with(&oracle(features), watch).unwrap();
        }
        if !features.contains("running") {
            write(&solver);
        }
    }
}

#[track_caller]
fn assert_reports(solver: &Solver, path: &str) {
    let now = report(solver);
    for line in std::fs::read_to_string(format!("{path}.txt")).unwrap().lines() {
        let (name, then) = line.split_once(": ").unwrap();
        let now = &now.iter().find(|(own, _)| own == name).unwrap().1;
        // These are sums over the cuts, whose rounding may differ between releases and processors.
        let derived = ["certificate", "multipliers", "primal", "nonlinear"].contains(&name);
        // A bound on demand comes from a linear program, which another release or processor may solve otherwise.
        if name == "lower_bound" && then != now && !path.contains("/v1-") {
            let (now, best) = (now.parse::<f64>().unwrap(), solver.best().unwrap().1);
            let [then, now] = [then.parse().unwrap(), now].map(|bound: f64| (bound - best).abs());
            assert!(now <= 1.2 * then + 1e-5 * best.abs(), "{path}: the proven gap was {then}, and is {now}");
            continue;
        }
        let close = |(a, b): (&str, &str)| {
            a == b || (derived && (a.parse::<f64>().unwrap() - b.parse::<f64>().unwrap()).abs() < 1e-11)
        };
        let same = then.split(' ').count() == now.split(' ').count() && then.split(' ').zip(now.split(' ')).all(close);
        assert!(same, "{path}: {name} was {then}, and is {now}");
    }
}

fn open_whole_and_finish(version: &str) {
    for (name, options, features) in runs(version) {
        let (mut solver, path) = (solver(N, ""), format!("{FIXTURES}/{version}-{name}"));
        solver.restore_file(format!("{path}.bgs")).unwrap();
        assert_reports(&solver, &path);
        solver.restore(&solver.save().unwrap()).unwrap();
        assert_reports(&solver, &path);

        solver.set("max_evaluations", 200_000).unwrap();
        match features {
            _ if features.contains("unstarted") => solver.start(&[1.0; N]).unwrap(),
            _ if features.contains("running") => {}
            _ => solver.resume().unwrap(),
        }
        let status = solver.run_with(&oracle(features), go_on).unwrap();
        let mut fresh = posed(
            if features.contains("negated") { "tolerance=1e-9 sense=maximize" } else { "tolerance=1e-9" },
            features,
        );
        fresh.start(&[0.0; N]).unwrap();
        fresh.run_with(&oracle(features), go_on).unwrap();
        let error = solver.best().unwrap().1 / fresh.best().unwrap().1 - 1.0;
        // With differences, the paper's method reaches neither its tolerance nor its radius here, in 1.0.0 either.
        let ended_well = status == Status::Converged
            || (options.contains("paper") && status == Status::RadiusLimit)
            || options.contains("paper gradients");
        assert!(ended_well && error.abs() < 1e-5, "{path}: {status} at error {error:e}");
    }
}

#[test]
fn version_1_runs_of_every_kind_open_whole_and_finish() {
    open_whole_and_finish("v1");
}

#[test]
fn version_2_runs_of_every_kind_open_whole_and_finish() {
    open_whole_and_finish("v2");
}

#[test]
fn version_3_runs_of_every_kind_open_whole_and_finish() {
    open_whole_and_finish("v3");
}
