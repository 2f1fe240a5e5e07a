//! Incremental evaluation through tasks that are taken and finished one by one.

use crate::cluster::by_tickets;
use crate::support::solver;
use bgs::Status;
use bgs_problems::sums::Sum;

#[test]
fn incremental_evaluation_saves_solves_through_take_and_finish() {
    let (mut some, mut all) = (0.0, 0.0);
    for sum in (1..=5).map(|seed| Sum::shortages(500, 12, seed)) {
        let [f, optimum] =
            [("evaluation=incremental", &mut some), ("evaluation=full", &mut all)].map(|(options, solves)| {
                let mut solver = solver(sum.n, options);
                solver.set_components(sum.components.len(), None).unwrap().start(&vec![0.0; sum.n]).unwrap();
                *solves += by_tickets(&mut solver, &sum, 1, 1).unwrap()[1];
                assert_eq!(solver.status().unwrap(), Status::Converged, "{options}");
                solver.best().unwrap().1
            });
        assert!((f - optimum).abs() < 1e-5 * optimum.abs(), "{f} against {optimum}");
    }
    assert!(some < 0.9 * all, "{some} against {all}");
}
