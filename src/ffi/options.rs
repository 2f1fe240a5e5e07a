//! Options by name, and their descriptions.

use super::arguments::{Output, text, write_text};
use super::barrier::inside;
use super::codes::*;
use super::handle::{change, read};
use super::types::bgs_solver;
use crate::error::refuse;
use crate::{OPTIONS, OptionKind, Value};
use libc::{c_char, size_t};

unsafe fn set(solver: *mut bgs_solver, name: *const c_char, value: Value) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.set(&text(name, "name")?, value).map(drop)) }
}

/// Sets a numeric option. An integer option takes a whole number, or infinity for no limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_real(solver: *mut bgs_solver, name: *const c_char, value: f64) -> bgs_status {
    unsafe { set(solver, name, Value::Real(value)) }
}

/// Sets a numeric option from an integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_integer(solver: *mut bgs_solver, name: *const c_char, value: i64) -> bgs_status {
    unsafe { set(solver, name, Value::Integer(value)) }
}

/// Sets any option from text. Numbers read the same in every locale: 1e-6, 1D-6, 1e5 for an integer, inf.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_set_string(
    solver: *mut bgs_solver,
    name: *const c_char,
    value: *const c_char,
) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.set(&text(name, "name")?, &*text(value, "value")?).map(drop)) }
}

/// Reads a numeric option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_real(solver: *const bgs_solver, name: *const c_char, value: *mut f64) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let (name, output) = (text(name, "name")?, Output::new(value, 1, "value")?);
            output.write([match solver.get(&name)? {
                Value::Real(real) => real,
                Value::Integer(i64::MAX) => f64::INFINITY,
                Value::Integer(whole) => whole as f64,
                Value::Text(_) => refuse!(InvalidValue, "option \"{name}\" is a word, not a number"),
            }]);
            Ok(())
        })
    }
}

/// Reads an integer option.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_integer(
    solver: *const bgs_solver,
    name: *const c_char,
    value: *mut i64,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let name = text(name, "name")?;
            let Value::Integer(whole) = solver.get(&name)? else {
                refuse!(InvalidValue, "option \"{name}\" is not an integer")
            };
            Output::new(value, 1, "value").map(|output| output.write([whole]))
        })
    }
}

/// Writes any option as text that bgs_set_string takes back, into a buffer of size bytes. 32 are enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_get_string(
    solver: *const bgs_solver,
    name: *const c_char,
    buffer: *mut c_char,
    size: size_t,
) -> bgs_status {
    unsafe { read(solver, |solver| write_text(&solver.get(&text(name, "name")?)?.to_string(), buffer, size)) }
}

/// How many options there are. Their order may differ between releases.
#[unsafe(no_mangle)]
pub extern "C" fn bgs_option_count() -> size_t {
    OPTIONS.len()
}

/// The BGS_TYPE of option number index, or 0 if there is no such option.
#[unsafe(no_mangle)]
pub extern "C" fn bgs_option_type(index: size_t) -> i32 {
    OPTIONS.get(index).map_or(0, |info| match info.kind {
        OptionKind::Real(..) | OptionKind::RealBetween(..) => BGS_TYPE_REAL,
        OptionKind::Integer(..) => BGS_TYPE_INTEGER,
        OptionKind::Choice(_) => BGS_TYPE_CHOICE,
    })
}

/// Writes the "name", "default", "range" or "help" of option number index, as field says, into a buffer of
/// size bytes. 512 are enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_option_text(
    index: size_t,
    field: *const c_char,
    buffer: *mut c_char,
    size: size_t,
) -> bgs_status {
    super::handle::without_solver(inside(|| {
        let Some(info) = OPTIONS.get(index) else {
            refuse!(InvalidArgument, "there are {} options, so none has the index {index}", OPTIONS.len())
        };
        let fields = [
            ("name", info.name),
            ("default", &info.default.to_string()),
            ("range", &info.kind.to_string()),
            ("help", info.help),
        ];
        unsafe {
            write_text(crate::names::find("field", &text(field, "field")?, &fields, |field| field.0)?.1, buffer, size)
        }
    }))
}
