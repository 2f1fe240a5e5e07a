use crate::support::*;
use bgs::{ErrorKind, OPTIONS, Value};

#[test]
fn every_default_is_in_range_and_survives_being_written_out() {
    let mut solver = solver(1, "");
    for info in OPTIONS {
        assert_eq!(solver.set(info.name, &*info.default.to_string()).unwrap().get(info.name).unwrap(), info.default);
        assert_eq!(solver.set(info.name, f64::NAN).unwrap_err().kind(), ErrorKind::InvalidValue);
        assert!(info.help.len() < 512, "bgs_option_text promises that 512 bytes are enough");
    }
}

#[test]
fn the_defaults_are_the_papers() {
    let printed = [
        ("sampling_radius", 1.0),
        ("radius_reduction", 0.5),
        ("step_exponent", 0.5),
        ("error_ratio", 0.9),
        ("sufficient_decrease", 1e-6),
        ("selection_weight", 0.9),
        ("min_radius", 1e-12),
    ];
    for (name, value) in printed {
        assert_eq!(solver(1, "").get(name).unwrap(), Value::Real(value));
    }
}

#[test]
fn a_misspelt_name_is_offered_the_nearest() {
    for (typed, meant) in [
        ("tolerence", "tolerance"),
        ("max_eval", "max_evaluations"),
        ("MaxIterations", "max_iterations"),
        ("tol", "tolerance"),
        ("sede", "seed"),
    ] {
        let error = solver(1, "").set(typed, 1).unwrap_err();
        assert!(
            error.kind() == ErrorKind::UnknownName && error.message().ends_with(&format!("\"{meant}\"")),
            "{error}"
        );
    }
}
