//! What batches, sums and warm starts save.

use super::{SOLVED, cases, race};
use crate::Arguments;
use crate::report::{Outcome, Table, geometric_mean};
use bgs::{Gradient, Reply, Task};
use bgs_problems::sums::Sum;
use bgs_problems::{Problem, Random, add, by_name};
use std::ops::ControlFlow;

const COMPONENTS: usize = 50;
/// Nodes in a dive, and the range of how far each cuts a variable off from its parent's optimum.
const NODES: usize = 10;
const BRANCH: (f64, f64) = (0.1, 0.5);

pub fn batches(arguments: &Arguments) -> Outcome {
    let mut table =
        Table::new(&arguments.output, "batches", "Rounds to 1e-6", "case | one point a round | eight | saving")?;
    let mut savings = Vec::new();
    for (problem, _) in cases::available(arguments).filter(|(_, row)| row[0] == "real") {
        let rounds = |options: &str| -> Outcome<f64> { Ok(race(&problem, options)?.solver.counts()?.rounds as f64) };
        let (single, batched) = (rounds("")?, rounds("batch_size=8")?);
        savings.push(single / batched);
        table.row(&format!("{} | {single} | {batched} | {:.1}", problem.name, single / batched))?;
    }
    println!("\nGeometric mean of the savings: {:.1}.", geometric_mean(&savings));
    Ok(())
}

/// The rounds and seconds that `sum` takes in so many components, and the best value.
fn solve_sum(sum: &Sum, components: usize, options: &str) -> Outcome<[f64; 3]> {
    let oracle = |task: Task, reply: &mut Reply| {
        let mut g = vec![0.0; sum.n];
        let f =
            if components == 1 { sum.total(task.x, &mut g) } else { sum.components[task.component](task.x, &mut g) };
        reply.add_cut(f, Gradient::Dense(&g), &[])
    };
    let mut solver = crate::solver(sum.n, options);
    solver.set_components(components, None)?.start(&vec![0.0; sum.n])?;
    solver.run_with(&oracle, |_| ControlFlow::Continue(()))?;
    Ok([solver.counts()?.rounds as f64, solver.seconds()?, solver.best()?.1])
}

pub fn sums(arguments: &Arguments) -> Outcome {
    let heading = "sum | n | rounds in one piece | in 50 components | ratio | ratio of seconds";
    let mut table = Table::new(&arguments.output, "sums", "Sums to 1e-6, over three instances each", heading)?;
    type Family = fn(usize, usize, u64) -> Sum;
    for (name, family) in [("two-stage scenarios", Sum::scenarios as Family), ("facility location", Sum::facilities)] {
        for n in [50, 100, 200] {
            let (mut whole, mut split) = ([0.0; 3], [0.0; 3]);
            for sum in (1..=3).map(|seed| family(COMPONENTS, n, seed)) {
                let optimum = solve_sum(&sum, 1, "tolerance=1e-9")?[2];
                let options = format!("tolerance=1e-12 target_value={}", optimum + SOLVED * optimum.abs());
                add(1.0, &solve_sum(&sum, 1, &options)?, &mut whole);
                add(1.0, &solve_sum(&sum, COMPONENTS, &options)?, &mut split);
            }
            table.row(&format!(
                "{name} | {n} | {} | {} | {:.2} | {:.0}",
                whole[0],
                split[0],
                split[0] / whole[0],
                split[1] / whole[1]
            ))?;
        }
    }
    Ok(())
}

/// The calls of a dive, in which each node tightens one bound: warm, cold from the parent's optimum, and
/// cold from the root's start.
fn dive(problem: &Problem) -> Outcome<[u64; 3]> {
    let (n, mut random, mut calls) = (problem.n(), Random::new(3), [0; 3]);
    let (mut lower, mut upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
    let mut solvers = ["warm_start=cuts", "", ""].map(|options| crate::solver(n, options));
    solvers[0].minimize(&mut problem.start.clone(), |x, g| problem.evaluate(x, g))?;
    for i in random.permutation(n).into_iter().take(NODES) {
        let (parent, gap) = (solvers[0].best()?.0.to_vec(), random.between(BRANCH.0, BRANCH.1));
        if random.below(2) == 0 {
            upper[i] = parent[i] - gap
        } else {
            lower[i] = parent[i] + gap
        }
        for ((solver, calls), start) in solvers.iter_mut().zip(&mut calls).zip([&parent, &parent, &problem.start]) {
            solver
                .set_bounds(Some(&lower), Some(&upper))?
                .minimize(&mut start.clone(), |x, g| problem.evaluate(x, g))?;
            *calls += solver.counts()?.evaluations;
        }
    }
    Ok(calls)
}

pub fn warm_starts(arguments: &Arguments) -> Outcome {
    let heading = "case | warm | cold, from the parent's optimum | ratio | cold, from the root's start | ratio";
    let mut table = Table::new(&arguments.output, "warm", "Calls in a dive of ten nodes", heading)?;
    let real = cases::available(arguments).map(|(problem, _)| problem);
    let real = real.filter(|problem| ["lad:diabetes", "svm:wdbc", "tsp:kroA100"].contains(&&*problem.name));
    for problem in ["polyhedral:30", "l1-fit:20", "lasso:40"].into_iter().filter_map(by_name).chain(real) {
        let [warm, near, far] = dive(&problem)?.map(|calls| calls as f64);
        table.row(&format!("{} | {warm} | {near} | {:.2} | {far} | {:.2}", problem.name, warm / near, warm / far))?;
    }
    Ok(())
}
