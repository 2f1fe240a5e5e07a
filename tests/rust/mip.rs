//! What a MIP solver needs: cuts out, cuts in, and variables that come and go.

use crate::support::*;
use bgs::{Cut, ErrorKind, Gradient, Reply, Solver, Status, Task};
use bgs_problems::{Random, dot};
use clarabel::solver::SupportedConeT::NonnegativeConeT;

const N: usize = 6;
const TERMS: usize = 7;
const PIECES: usize = 9;
const VARIANTS: [&str; 7] =
    ["", "master=sparse", "metric=limited", "max_groups=3", "sense=maximize", "batch_size=3", "evaluation=incremental"];

/// A sum of maxima of affine pieces, plus a linear term, within a box, a row, a domain and a kinked constraint.
/// A solver may see only some of the variables, and the others are then 0. A cut's primal vector is its full gradient.
struct Model {
    /// For each term, and last for the constraint: pieces, whose last entry is the constant.
    pieces: Vec<Vec<Vec<f64>>>,
    edge: Vec<f64>,
    linear: Vec<f64>,
    sign: f64,
    seen: Vec<usize>,
}

impl Model {
    fn new(seed: u64, options: &str, seen: usize) -> Self {
        let mut random = Random::new(seed);
        let mut affine = |shift: f64| -> Vec<f64> {
            (0..=N).map(|i| 2.0 * random.uniform() - 1.0 + if i == N { shift } else { 0.0 }).collect()
        };
        let shift = |k: usize| if k == TERMS { -1.2 } else { 0.0 };
        let pieces = (0..=TERMS).map(|k| (0..PIECES).map(|_| affine(shift(k))).collect()).collect();
        let (mut edge, linear) = (affine(0.0), affine(0.0)[..N].iter().map(|c| 5.0 * c).collect::<Vec<_>>());
        (0..N).for_each(|i| edge[i] -= linear[i]);
        edge[N] = -0.5;
        let sign = if options.contains("maximize") { -1.0 } else { 1.0 };
        Self { pieces, edge, linear, sign, seen: (0..seen).collect() }
    }

    fn of_seen(&self, factor: f64, full: &[f64]) -> Vec<f64> {
        self.seen.iter().map(|&i| factor * full[i]).collect()
    }

    fn posed(&self, options: &str) -> Solver {
        let (n, mut solver) = (self.seen.len(), solver(self.seen.len(), options));
        solver.set_bounds(Some(&vec![-2.0; n]), Some(&vec![2.0; n])).unwrap();
        solver.set_constraints(&[0, 2], &[0, 1], &[1.0, 1.0], Some(&[-0.01]), Some(&[0.01])).unwrap();
        solver.set_components(TERMS, Some(&[N; TERMS])).unwrap().set_nonlinear_constraints(1).unwrap();
        solver.set_linear(Some(&self.of_seen(self.sign, &self.linear))).unwrap();
        solver
    }

    fn answer(&self, task: Task, reply: &mut Reply) -> bgs::Result<()> {
        let level = |piece: &[f64]| piece[N] + dot(&self.of_seen(1.0, piece), task.x);
        if task.component == 2 && level(&self.edge) > 1e-9 {
            return reply.add_feasibility_cut(
                level(&self.edge),
                Gradient::Dense(&self.of_seen(1.0, &self.edge)),
                &self.edge[..N],
            );
        }
        let top = self.pieces[task.component].iter().max_by(|a, b| level(a).total_cmp(&level(b))).unwrap();
        let (sign, primal) = if task.component < TERMS { (self.sign, &top[..N]) } else { (1.0, &[][..]) };
        reply.add_cut(sign * level(top), Gradient::Dense(&self.of_seen(sign, top)), primal)
    }

    fn run(&self, solver: &mut Solver) -> bgs::Result<Status> {
        solver.run_with(&|task: Task, reply: &mut Reply| self.answer(task, reply), go_on)
    }

    fn solved(&self, options: &str) -> Solver {
        let mut solver = self.posed(options);
        solver.start(&vec![0.0; self.seen.len()]).unwrap();
        self.run(&mut solver).unwrap();
        solver
    }

    /// Every piece as a cut.
    fn all_cuts(&self) -> Vec<Cut> {
        let cut = |k: usize, piece: &[f64], is_feasibility: bool| {
            let (sign, primal) =
                (if is_feasibility { 1.0 } else { self.sign }, piece[..if k < TERMS { N } else { 0 }].to_vec());
            let (constant, indices, gradient) =
                (sign * piece[N], (0..self.seen.len()).collect(), self.of_seen(sign, piece));
            Cut { components: vec![k], constant, indices, gradient, primal, weight: 0.0, is_feasibility }
        };
        let pieces = (0..=TERMS).flat_map(|k| self.pieces[k].iter().map(move |piece| cut(k, piece, k == TERMS)));
        pieces.chain([cut(2, &self.edge, true)]).collect()
    }

    /// The value of the linear program that `cuts` make, by Clarabel.
    fn program(&self, cuts: &[Cut]) -> f64 {
        let (n, mut rows) = (self.seen.len(), Vec::new());
        let mut costs = [self.of_seen(1.0, &self.linear), vec![0.0; TERMS]].concat();
        let mut add = |entries: Vec<(usize, f64)>, limit: f64| {
            let mut row = vec![0.0; n + TERMS];
            entries.into_iter().for_each(|(i, entry)| row[i] += entry);
            rows.push((row, limit));
        };
        for side in [-1.0, 1.0] {
            (0..n).for_each(|i| add(vec![(i, side)], 2.0));
            add(vec![(0, side), (1, side)], 0.01);
        }
        for cut in cuts {
            let (sign, model) = (if cut.is_feasibility { 1.0 } else { self.sign }, n + cut.components[0]);
            let mut entries: Vec<_> = cut.indices.iter().zip(&cut.gradient).map(|(&i, g)| (i, sign * g)).collect();
            if !cut.is_feasibility {
                entries.push((model, -1.0));
                costs[model] = 1.0;
            }
            add(entries, -sign * cut.constant);
        }
        self.sign * by_clarabel(&vec![0.0; n + TERMS], &costs, &rows, &[NonnegativeConeT(rows.len())]).obj_val
    }

    #[track_caller]
    fn assert_solved(&self, solver: &Solver, case: &str) {
        let (f, optimum, message) =
            (solver.best().unwrap().1, self.program(&self.all_cuts()), solver.message().unwrap());
        let is_right = (f - optimum).abs() < 2e-5 && self.sign * (solver.lower_bound().unwrap() - optimum) < 1e-7;
        assert!(solver.status().unwrap() == Status::Converged && is_right, "{case}: {f} against {optimum}, {message}");
    }

    /// Lets the solver see more variables. The constraint's cuts have no primal vector, and are dropped.
    fn reveal(&mut self, solver: &mut Solver, new: &[usize], keeps: impl Fn(&Cut) -> bool) {
        let slopes = |cut: &Cut| -> Vec<f64> {
            let sign = if cut.is_feasibility { 1.0 } else { self.sign };
            new.iter().map(|&i| sign * cut.primal.chunks(N).map(|gradient| gradient[i]).sum::<f64>()).collect()
        };
        let cuts = solver.cuts().unwrap();
        let slopes: Vec<_> =
            cuts.iter().map(|cut| (keeps(cut) && !cut.primal.is_empty()).then(|| slopes(cut))).collect();
        let slopes: Vec<_> = slopes.iter().map(Option::as_deref).collect();
        let (count, linear) = (new.len(), new.iter().map(|&i| self.sign * self.linear[i]).collect::<Vec<_>>());
        solver.add_variables(count, &slopes, Some(&vec![-2.0; count]), Some(&vec![2.0; count]), Some(&linear)).unwrap();
        self.seen.extend(new);
    }
}

fn cases() -> impl Iterator<Item = (u64, &'static str, String)> {
    (1..=3).flat_map(|seed| VARIANTS.map(|options| (seed, options, format!("seed {seed} {options}"))))
}

fn reopened(solver: &Solver) -> Solver {
    let mut copy = Solver::new(solver.n()).unwrap();
    copy.restore(&solver.save().unwrap()).unwrap();
    copy
}

fn evaluations(solver: &Solver) -> u64 {
    solver.counts().unwrap().evaluations
}

#[test]
fn the_cuts_reproduce_the_bound_and_their_weights_the_primal() {
    for (seed, options, case) in cases() {
        let model = Model::new(seed, options, N);
        let solver = model.solved(options);
        model.assert_solved(&solver, &case);
        let (cuts, bound, mut primal) = (solver.cuts().unwrap(), solver.lower_bound().unwrap(), vec![0.0; TERMS * N]);
        assert!((model.program(&cuts) - bound).abs() < 1e-5, "{case}: {} against {bound}", model.program(&cuts));
        for cut in &cuts {
            for (&k, part) in cut.components.iter().zip(cut.primal.chunks(N)) {
                bgs_problems::add(cut.weight, part, &mut primal[k * N..][..N]);
            }
        }
        assert!(primal.iter().zip(solver.primal().unwrap()).all(|(a, b)| (a - b).abs() < 1e-9), "{case}");
        let price: f64 = cuts.iter().filter(|cut| cut.components == [TERMS]).map(|cut| cut.weight).sum();
        assert!((price - solver.multipliers().unwrap().nonlinear[0].abs()).abs() < 1e-9, "{case}");
    }
}

#[test]
fn the_cuts_of_an_earlier_run_save_evaluations() {
    let mut totals = [0, 0];
    for (seed, options, case) in cases() {
        let model = Model::new(seed, options, N);
        let (earlier, mut solver) = (model.solved(options), model.posed(options));
        solver.add_cuts(&earlier.cuts().unwrap()).unwrap();
        assert_eq!(reopened(&solver).cuts().unwrap(), earlier.cuts().unwrap());
        solver.start(&[0.0; N]).unwrap();
        let mut solver = reopened(&solver);
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
        totals = [totals[0] + evaluations(&solver), totals[1] + evaluations(&earlier)];
    }
    assert!(3 * totals[0] < 2 * totals[1], "{totals:?}");
}

#[test]
fn cuts_between_rounds_raise_the_bound_at_once() {
    for (seed, options, case) in cases() {
        let model = Model::new(seed, options, N);
        let mut solver = model.solved(&format!("{options} max_evaluations=2"));
        solver.add_cuts(&model.all_cuts()).unwrap().set("max_evaluations", 1000).unwrap().resume().unwrap();
        let gap = model.sign * (model.program(&model.all_cuts()) - solver.lower_bound().unwrap());
        assert!(options.contains("max_groups") || gap < 1.0, "{case}: {gap}");
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
    }
}

#[test]
fn a_false_cut_is_reported_as_the_users_and_the_run_goes_on_without_it() {
    for ((seed, options, case), is_early) in cases().zip([true, false].into_iter().cycle()) {
        let model = Model::new(seed, options, N);
        let mut solver = model.solved(&format!("{options} max_evaluations=3"));
        let too_high = |cut: Cut| Cut { constant: cut.constant + 30.0 * model.sign, ..cut };
        let cuts: Vec<_> = model.all_cuts().into_iter().filter(|cut| !cut.is_feasibility).map(too_high).collect();
        solver.set("max_evaluations", 1000).unwrap().add_cuts(&cuts).unwrap();
        let opened = if is_early { solver.start(&[0.0; N]) } else { solver.resume() };
        let error = opened.and_then(|()| model.run(&mut solver)).unwrap_err();
        assert!(error.message().contains("a cut that was given for component"), "{case}: {error}");
        assert_eq!((solver.status().unwrap(), solver.counts().unwrap().contradictions), (Status::Stopped, 0));
        solver.resume().unwrap();
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
    }
}

#[test]
fn a_floor_that_is_too_high_is_found_out_on_the_way_down() {
    for floor in [1.0, 1.5] {
        let mut solver = solver(2, "");
        solver.add_cuts(&[Cut { components: vec![0], constant: floor, ..Cut::default() }]).unwrap();
        let outcome = solver.minimize(&mut [5.0, -3.0], |x, g| {
            (g[0], g[1]) = (x[0].signum(), x[1].signum());
            1.0 + x[0].abs() + x[1].abs()
        });
        match outcome {
            Ok(_) => assert!(solver.is_proven().unwrap() && (solver.best().unwrap().1 - floor).abs() < 1e-5),
            Err(error) => assert!(floor > 1.0 && error.message().contains("given"), "{error}"),
        }
    }
}

#[test]
fn added_variables_keep_the_run_and_lead_to_the_new_optimum() {
    for ((seed, options, case), limit) in cases().zip([1000, 4, 1000, 9].into_iter().cycle()) {
        let mut model = Model::new(seed, options, 3);
        let mut solver = model.solved(&format!("{options} max_evaluations={limit}"));
        let kept = |solver: &Solver| (evaluations(solver), solver.step_size().unwrap(), solver.best().unwrap().1);
        let (before, with_primal) =
            (kept(&solver), solver.cuts().unwrap().iter().filter(|cut| !cut.primal.is_empty()).count());
        model.reveal(&mut solver, &[5], |_| true);
        assert_eq!((kept(&solver), solver.cuts().unwrap().len()), (before, with_primal), "{case}");
        assert!(solver.status().unwrap() != Status::Converged && solver.best().unwrap().0[3] == 0.0);
        model.reveal(&mut solver, &[3, 4], |cut| seed != 2 || cut.components[0] > 3);
        let mut solver = reopened(&solver);
        solver.set("max_evaluations", 1000).unwrap().resume().unwrap();
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
        solver.start(&[0.0; N]).unwrap();
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
    }
}

#[test]
fn variables_at_zero_can_be_removed() {
    for (seed, options, case) in cases() {
        let mut model = Model::new(seed, options, 4);
        let mut solver = model.solved(&format!("{options} max_evaluations=6"));
        model.reveal(&mut solver, &[4, 5], |_| true);
        let (cuts, x) = (solver.cuts().unwrap().len(), solver.best().unwrap().0.to_vec());
        solver.remove_variables(&[4]).unwrap();
        model.seen.remove(4);
        assert_eq!((solver.cuts().unwrap().len(), solver.best().unwrap().0), (cuts, &x[..5]), "{case}");
        solver.set("max_evaluations", 1000).unwrap().resume().unwrap();
        model.run(&mut solver).unwrap();
        model.assert_solved(&solver, &case);
    }
}

/// The second point is a little lower than the first, but too little to become the centre.
#[test]
fn a_variable_may_be_at_zero_in_either_the_centre_or_the_best_point() {
    for (start, f) in [(0.0, 1.0), (0.5, 1.0 - 1e-9)] {
        let objective = move |x: &[f64]| (1.0 + start - x[0]).abs().max(1.0 - 1e-9);
        let mut solver = solver(2, "max_evaluations=2 initial_step=1");
        solver.set_bounds(Some(&[-9.0, 0.0]), None).unwrap();
        let slope = if start == 0.0 { -1.0 } else { 1.0 };
        solver
            .minimize(&mut [start, start], |x, g| {
                g.copy_from_slice(&if x[0] == start { [-1.0, slope] } else { [0.0; 2] });
                objective(x)
            })
            .unwrap();
        assert_ne!(solver.best().unwrap().0, solver.centre().unwrap().0);
        solver.remove_variables(&[1]).unwrap();
        assert_eq!(solver.best().unwrap().1, f);
        solver.set("max_evaluations", 100).unwrap().resume().unwrap();
        let oracle = |task: Task, reply: &mut Reply| {
            let f = objective(task.x);
            reply.add_cut(f, Gradient::Dense(&[if f < 1.0 { 0.0 } else { (task.x[0] - 1.0 - start).signum() }]), &[])
        };
        assert_eq!(solver.run_with(&oracle, go_on).unwrap(), Status::Converged);
    }
}

#[test]
fn bad_calls_are_refused_and_leave_the_run_as_it_was() {
    let model = Model::new(1, "", N);
    let mut solver = model.solved("max_evaluations=8");
    solver.set("max_evaluations", 100).unwrap().resume().unwrap();
    let (before, count, good) = (solver.save().unwrap(), solver.cuts().unwrap().len(), model.all_cuts().remove(0));
    let cuts = [
        (Cut { constant: f64::NAN, ..good.clone() }, "constant of cut 1 is not finite"),
        (Cut { components: vec![], ..good.clone() }, "no component"),
        (Cut { components: vec![9], ..good.clone() }, "component 9"),
        (Cut { components: vec![1, 1], ..good.clone() }, "twice"),
        (Cut { components: vec![0, 1], primal: vec![0.0; 2 * N], ..good.clone() }, "separate models"),
        (Cut { indices: vec![0], ..good.clone() }, "1 positions but 6 entries"),
        (Cut { indices: vec![N; N], ..good.clone() }, "not below n"),
        (Cut { primal: vec![], ..good.clone() }, "must have 6 entries"),
        (Cut { constant: 99.0, is_feasibility: true, ..good.clone() }, "where f was finite"),
    ];
    let mut errors: Vec<_> = cuts.map(|(cut, cause)| (solver.add_cuts(&[good.clone(), cut]).map(drop), cause)).into();
    let mut add = |slopes: &[f64], count: usize, lower: f64, linear: &[f64]| {
        solver.add_variables(1, &vec![Some(slopes); count], Some(&[lower]), None, Some(linear)).map(drop)
    };
    errors.extend([
        (add(&[1.0], count + 1, 0.0, &[0.0]), "slopes were given for"),
        (add(&[1.0, 2.0], count, 0.0, &[0.0]), "2 new slopes"),
        (add(&[f64::NAN], count, 0.0, &[0.0]), "must be finite"),
        (add(&[1.0], count, 1.0, &[0.0]), "outside its bounds"),
        (add(&[1.0], count, 0.0, &[f64::NAN]), "linear term must be finite"),
        (add(&[1.0], count, 0.0, &[0.0; 2]), "2 entries for 1"),
    ]);
    let removals =
        [(&[2][..], "at 0"), (&[N], "no variable 6"), (&[1, 1], "twice"), (&[0, 1, 2, 3, 4, 5], "at least one")];
    errors.extend(removals.map(|(indices, cause)| (solver.remove_variables(indices).map(drop), cause)));
    for (outcome, cause) in errors {
        assert!(outcome.as_ref().is_err_and(|error| error.message().contains(cause)), "{cause}: {outcome:?}");
    }
    assert!(solver.save().unwrap() == before);

    for by_ticket in [false, true] {
        solver.resume().unwrap();
        if by_ticket { solver.take_task().map(drop) } else { solver.ask().map(drop) }.unwrap();
        assert_eq!(solver.add_cuts(&[]).unwrap_err().kind(), ErrorKind::OutOfOrder);
        assert_eq!(
            solver.add_variables(1, &vec![None; count], None, None, None).unwrap_err().kind(),
            ErrorKind::OutOfOrder
        );
        assert_eq!(solver.remove_variables(&[0]).unwrap_err().kind(), ErrorKind::OutOfOrder);
    }
}

#[test]
fn the_papers_method_and_local_runs_refuse_what_they_cannot_support() {
    for options in ["method=paper", "convex=0"] {
        let mut solver = solved(&problem("maxquad"), &format!("{options} max_evaluations=50"));
        let floor = Cut { components: vec![0], ..Cut::default() };
        assert_eq!(solver.cuts().is_ok(), options == "method=paper");
        assert_eq!(solver.add_cuts(&[floor]).unwrap_err().kind(), ErrorKind::Unsupported);
        assert_eq!(solver.add_variables(1, &[], None, None, None).unwrap_err().kind(), ErrorKind::Unsupported);
        assert_eq!(solver.remove_variables(&[0]).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}
