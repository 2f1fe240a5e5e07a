use crate::support::*;
use bgs::{ErrorKind, Gradient, Reply, Solver, Status, Task};
use bgs_problems::Random;
use bgs_problems::constrained::Case;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

#[test]
fn a_run_resumes_bit_for_bit_from_any_evaluation() {
    let free = || Case::new(problem("lasso:12"), false, 0, &mut Random::new(1));
    let held = || Case::new(problem("lasso:12"), true, 4, &mut Random::new(1));
    let runs = [
        (free(), ""),
        (free(), "method=paper sample_size=3"),
        (free(), "batch_size=4 max_cuts=9"),
        (free(), "gradients=central"),
        (held(), ""),
        (held(), "metric=diagonal"),
        (held(), "metric=limited"),
        (free(), "metric=limited batch_size=3 memory_limit=0.03"),
    ];
    for (case, options) in runs {
        let mut whole = constrained(&case, &format!("{options} max_evaluations=300"));
        whole.start(&case.problem.start).unwrap();
        let expected = trace(&mut whole, &case.problem);
        let (solver, points) = trace_through_checkpoints(&case, options, expected.len());
        assert!(points == expected, "{options}");
        assert_eq!((solver.status(), solver.certificate()), (whole.status(), whole.certificate()));
    }
}

/// Σ |xᵢ − i| in three components, each of whose cuts carries its slope as the primal vector.
fn stored_oracle(task: Task, reply: &mut Reply) -> bgs::Result<()> {
    let away = task.x[task.component] - task.component as f64;
    reply.add_cut(away.abs(), Gradient::Sparse(&[task.component], &[away.signum()]), &[away.signum()])
}

/// The committed files must open in every later release. They are never rewritten.
#[test]
fn version_1_files_open_whole_and_finish() {
    for name in ["dense", "diagonal"] {
        let mut solver = solver(3, "");
        solver.restore_file(format!("{FIXTURES}/v1-{name}.bgs")).unwrap();
        assert_eq!((solver.status().unwrap(), solver.counts().unwrap().evaluations), (Status::EvaluationLimit, 3));
        assert_eq!((solver.get("metric").unwrap(), solver.get("seed").unwrap()), (name.into(), 42.into()));
        solver.set("max_evaluations", 100).unwrap().resume().unwrap();
        assert_eq!(solver.run_with(&stored_oracle, go_on).unwrap(), Status::Converged);
        // Under x₀ ≥ 0.5 and x₁ + x₂ ≤ 1.
        assert!((solver.best().unwrap().1 - 2.5).abs() < 1e-6);
        assert!(solver.primal().unwrap().iter().zip([1.0, -1.0, -1.0]).all(|(a, b)| (a - b).abs() < 1e-4));
    }
    let (problem, mut solver) = (problem("rosen"), solver(4, ""));
    solver.restore_file(format!("{FIXTURES}/v1-paper.bgs")).unwrap();
    assert_eq!((solver.get("method").unwrap(), solver.counts().unwrap().evaluations), ("paper".into(), 25));
    solver.set("max_evaluations", 20_000).unwrap().resume().unwrap();
    trace(&mut solver, &problem);
    assert!(error(&solver, &problem) < 1e-5);
}

fn stored() -> Vec<u8> {
    std::fs::read(format!("{FIXTURES}/v1-dense.bgs")).unwrap()
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let mut solver = solver(3, "seed=7");
    let (error, largest) = crate::allocation::largest_during(|| solver.restore(bytes).unwrap_err());
    assert!(error.kind() == ErrorKind::BadCheckpoint && error.message().contains(cause), "{error}");
    assert!(largest < 1000 && solver.get("seed").unwrap() == 7.into());
}

#[test]
fn damage_is_refused_with_its_cause_before_any_large_allocation() {
    let good = stored();
    (0..good.len()).for_each(|length| assert_refused(&good[..length], "truncated"));
    for at in 0..good.len() {
        let mut bad = good.clone();
        bad[at] ^= 2 << (at % 7);
        assert_refused(&bad, ["not a checkpoint", "newer release", "", "checksum"][(at / 8).min(3)]);
    }
    assert_refused(&[&good[..], b"more"].concat(), "4 bytes follow");
    assert!(solver(5, "").restore(&good).unwrap_err().message().contains("n = 3"));
}

/// CRC-64/XZ, a bit at a time.
fn crc(bytes: &[u8]) -> u64 {
    let shift = |crc: u64, _| (crc >> 1) ^ ((crc & 1) * 0xC96C_5795_D787_0F42);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u64::from(byte), shift))
}

#[test]
fn the_reader_survives_damage_behind_a_valid_checksum() {
    assert_eq!(crc(b"123456789"), 0x995D_C9BB_DF19_39FA);
    let mut current = solver(3, "");
    current.restore(&stored()).unwrap();
    [stored(), current.save().unwrap()].iter().for_each(|good| survive_damage(good));
}

fn reseal(bytes: &mut [u8]) {
    let sum = crc(&bytes[32..]);
    bytes[24..32].copy_from_slice(&sum.to_le_bytes());
}

fn survive_damage(good: &[u8]) {
    let (mut random, mut outcomes) = (Random::new(1), [0; 2]);
    for _ in 0..20_000 {
        let mut bad = good.to_vec();
        let at = 32 + random.below(good.len() - 40);
        match random.below(4) {
            0 => bad[at] = random.below(256) as u8,
            1 => bad[at..at + 8].fill([0, 0x7F, 0xFF][random.below(3)]),
            2 => bad.copy_within(at..at + 8, 32 + random.below(good.len() - 40)),
            _ => bad[at] ^= 1,
        }
        reseal(&mut bad);
        let outcome = solver(3, "").restore(&bad);
        assert!(
            outcome
                .as_ref()
                .err()
                .is_none_or(|error| matches!(error.kind(), ErrorKind::BadCheckpoint | ErrorKind::OutOfMemory))
        );
        outcomes[usize::from(outcome.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
}

#[test]
fn a_failed_save_leaves_nothing_behind() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("failed-save");
    std::fs::create_dir_all(folder.join("taken")).unwrap();
    assert_eq!(solver(1, "").save_file(folder.join("taken")).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(solver(1, "").restore_file(&folder).unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn transient_state_from_another_build_is_rebuilt() {
    for options in ["", "metric=diagonal", "metric=limited", "batch_size=3", "gradients=forward"] {
        let case = Case::new(problem("lasso:12"), true, 4, &mut Random::new(1));
        let mut first = constrained(&case, &format!("{options} max_iterations=9"));
        minimize(&mut first, &case.problem);
        let mut bytes = first.save().unwrap();
        let tag = bytes.windows(9).position(|name| name == b"transient").unwrap() + 17;
        bytes[tag..].fill(b'x');
        reseal(&mut bytes);
        let mut later = solver(12, "");
        later.restore(&bytes).unwrap();
        let results = |solver: &Solver| (solver.counts(), solver.certificate(), solver.multipliers());
        assert_eq!((results(&later), later.centre(), later.best()), (results(&first), first.centre(), first.best()));
        later.set("max_iterations", 1000).unwrap().resume().unwrap();
        trace(&mut later, &case.problem);
        assert_converged(&later, &case.problem);
    }
}

#[cfg(unix)]
#[test]
fn saving_respects_what_is_at_the_path() {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("respectful-save");
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    let [real, link, circle, pipe] = ["real", "link", "circle", "pipe"].map(|name| folder.join(name));
    symlink("real", &link).unwrap();
    solver(1, "").save_file(&link).unwrap();
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    solver(1, "seed=7").save_file(&link).unwrap();
    let mut restored = solver(1, "");
    restored.restore_file(&real).unwrap();
    assert!(link.is_symlink() && restored.get("seed").unwrap() == 7.into());
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);

    symlink("circle", &circle).unwrap();
    assert!(restored.save_file(&circle).unwrap_err().message().contains("loop"));
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    assert!(restored.save_file(&pipe).unwrap_err().message().contains("not a regular file"));
    assert!(pipe.metadata().unwrap().file_type().is_fifo());
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 4);
}
