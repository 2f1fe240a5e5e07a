//! Incremental evaluation through tasks that are taken and finished one by one.

use crate::cluster::by_tickets;
use crate::support::solver;
use bgs::Status;
use bgs_problems::sums::Sum;

#[test]
fn incremental_evaluation_saves_solves_through_take_and_finish() {
    let sum = Sum::shortages(500, 12, 5);
    let [(some, f), (all, optimum)] = ["evaluation=incremental", "evaluation=full"].map(|options| {
        let mut solver = solver(sum.n, options);
        solver.set_components(sum.components.len(), None).unwrap().start(&vec![0.0; sum.n]).unwrap();
        let solves = by_tickets(&mut solver, &sum, 1, 1).unwrap()[1];
        assert_eq!(solver.status().unwrap(), Status::Converged, "{options}");
        (solves, solver.best().unwrap().1)
    });
    assert!((f - optimum).abs() < 1e-5 * optimum.abs(), "{f} against {optimum}");
    assert!(some < 0.9 * all, "{some} against {all}");
}
