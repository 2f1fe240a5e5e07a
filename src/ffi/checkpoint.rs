//! Checkpoints in buffers and files.

use super::arguments::{Output, array, c_string};
use super::codes::bgs_status;
use super::handle::{change, read};
use super::types::bgs_solver;
use crate::error::{Result, refuse};
use libc::{c_char, size_t};
use std::path::PathBuf;

unsafe fn file_path(path: *const c_char) -> Result<PathBuf> {
    let path = unsafe { c_string(path, "path") }?;
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes()).into());
    #[cfg(not(unix))]
    return match path.to_str() {
        Ok(text) => Ok(text.into()),
        Err(_) => refuse!(InvalidArgument, "the path is not valid UTF-8"),
    };
}

/// Saves the options, the problem and the run, but no callbacks, into a buffer of capacity bytes, and writes
/// the checkpoint's length to *size. With a NULL buffer it only writes the length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_save(
    solver: *const bgs_solver,
    buffer: *mut u8,
    capacity: size_t,
    size: *mut size_t,
) -> bgs_status {
    unsafe {
        read(solver, |solver| {
            let (size, bytes) = (Output::new(size, 1, "size")?, solver.save()?);
            if !buffer.is_null() && capacity < bytes.len() {
                refuse!(InvalidArgument, "the buffer holds {capacity} bytes, but the checkpoint has {}", bytes.len());
            }
            size.write([bytes.len()]);
            Output::optional(buffer, bytes.len(), "buffer").map(|output| output.write(bytes))
        })
    }
}

/// Replaces the options, the problem and the run by those of a checkpoint with the same n. The callbacks stay.
/// To go on with the run, call bgs_resume, then bgs_run or bgs_ask.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_restore(solver: *mut bgs_solver, buffer: *const u8, size: size_t) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.restore(array(buffer, size, "buffer")?)) }
}

/// bgs_save to a file, atomically: path holds the old checkpoint or the new one, never part of one.
/// Paths are UTF-8, and are never converted lossily: Unix takes the bytes as they are, and Windows refuses others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_save_file(solver: *const bgs_solver, path: *const c_char) -> bgs_status {
    unsafe { read(solver, |solver| solver.save_file(file_path(path)?)) }
}

/// bgs_restore from a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bgs_restore_file(solver: *mut bgs_solver, path: *const c_char) -> bgs_status {
    unsafe { change(solver, |contents| contents.solver.restore_file(file_path(path)?)) }
}
