//! What it saves not to wait for every subproblem.

use super::SOLVED;
use crate::Arguments;
use crate::cluster::{by_tickets, in_rounds};
use crate::report::{Outcome, Table};
use bgs::{Solver, Status};
use bgs_problems::add;
use bgs_problems::sums::Sum;

type Family = fn(usize, usize, u64) -> Sum;
type Driver = fn(&mut Solver, &Sum, usize, u64) -> bgs::Result<[f64; 2]>;

const FAMILIES: [(&str, Family); 2] = [("simple recourse", Sum::scenarios), ("shortages", Sum::shortages)];
const VARIABLES: usize = 20;

/// The time and the tasks to `SOLVED`, summed over three instances.
fn cost(family: Family, count: usize, options: &str, driver: Driver, workers: usize) -> Outcome<[f64; 2]> {
    let mut total = [0.0; 2];
    for seed in 1..=3 {
        let (sum, mut solver) = (family(count, VARIABLES, seed), crate::solver(VARIABLES, "tolerance=1e-9"));
        solver.set_components(count, None)?.start(&[0.0; VARIABLES])?;
        in_rounds(&mut solver, &sum, 1, seed)?;
        let target = solver.best()?.1 + SOLVED * (1.0 + solver.best()?.1.abs());
        let mut solver = crate::solver(VARIABLES, &format!("tolerance=1e-9 target_value={target} {options}"));
        solver.set_components(count, None)?.start(&[0.0; VARIABLES])?;
        add(1.0, &driver(&mut solver, &sum, workers, seed)?, &mut total);
        if solver.status()? != Status::TargetReached {
            return Err(solver.message()?.into());
        }
    }
    Ok(total)
}

pub fn incremental(arguments: &Arguments) -> Outcome {
    let heading = "sum | scenarios | full | incremental | ratio";
    let mut table = Table::new(&arguments.output, "incremental", "Subproblem solves to 1e-6", heading)?;
    for (name, family) in FAMILIES {
        for count in [500, 2000] {
            let (full, some) = (
                cost(family, count, "", in_rounds, 1)?[1],
                cost(family, count, "evaluation=incremental", in_rounds, 1)?[1],
            );
            table.row(&format!("{name} | {count} | {full} | {some} | {:.2}", some / full))?;
        }
    }
    Ok(())
}

pub fn stragglers(arguments: &Arguments) -> Outcome {
    let heading = "sum of 256 | workers | time in rounds | task by task | ratio | ratio of solves";
    let mut table = Table::new(&arguments.output, "workers", "Simulated time to 1e-6", heading)?;
    for (name, family) in FAMILIES {
        for workers in [16, 64, 256, 1024] {
            let (rounds, tickets) =
                (cost(family, 256, "", in_rounds, workers)?, cost(family, 256, "", by_tickets, workers)?);
            table.row(&format!(
                "{name} | {workers} | {:.0} | {:.0} | {:.2} | {:.1}",
                rounds[0],
                tickets[0],
                tickets[0] / rounds[0],
                tickets[1] / rounds[1]
            ))?;
        }
    }
    Ok(())
}
