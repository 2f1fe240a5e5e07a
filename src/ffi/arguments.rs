//! Checked views of the caller's pointers.

use crate::error::{Result, refuse};
use libc::c_char;
use std::borrow::Cow;
use std::ffi::CStr;

fn check<T>(pointer: *const T, len: usize, name: &str) -> Result<()> {
    if pointer.is_null() {
        refuse!(NullPointer, "the argument \"{name}\" is NULL");
    }
    if !pointer.is_aligned() {
        refuse!(InvalidArgument, "the argument \"{name}\" is not aligned for its type");
    }
    if len > isize::MAX as usize / size_of::<T>() {
        refuse!(InvalidArgument, "the argument \"{name}\" cannot have {len} entries");
    }
    Ok(())
}

/// An input array, which may be NULL only if it is empty.
pub(super) unsafe fn array<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if len == 0 {
        Ok(&[])
    } else {
        check(pointer, len, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, len) })
    }
}

/// An input array for which NULL means none.
pub(super) unsafe fn optional<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<Option<&'a [T]>> {
    (!pointer.is_null()).then(|| unsafe { array(pointer, len, name) }).transpose()
}

/// A place for output, checked now and written later. It is never borrowed, so callbacks may alias it.
pub(super) struct Output<T>(*mut T, usize);

impl<T: Copy> Output<T> {
    pub(super) fn new(pointer: *mut T, len: usize, name: &str) -> Result<Self> {
        if len > 0 {
            check(pointer, len, name)?;
        }
        Ok(Self(pointer, len))
    }

    /// An output that the caller may decline with NULL.
    pub(super) fn optional(pointer: *mut T, len: usize, name: &str) -> Result<Self> {
        Self::new(pointer, if pointer.is_null() { 0 } else { len }, name)
    }

    /// Writes as many of `values` as there is room for.
    pub(super) unsafe fn write(&self, values: impl IntoIterator<Item = T>) {
        values.into_iter().take(self.1).enumerate().for_each(|(i, value)| unsafe { self.0.add(i).write(value) });
    }
}

pub(super) unsafe fn c_string<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    check(pointer, 1, name).map(|()| unsafe { CStr::from_ptr(pointer) })
}

pub(super) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<Cow<'a, str>> {
    unsafe { c_string(pointer, name) }.map(CStr::to_string_lossy)
}

/// Copies `text` and a NUL into a buffer of `size` bytes.
pub(super) unsafe fn write_text(text: &str, buffer: *mut c_char, size: usize) -> Result<()> {
    let output = Output::new(buffer, size.max(1), "buffer")?;
    if text.len() >= size {
        refuse!(InvalidArgument, "the buffer holds {size} bytes, but {} are needed", text.len() + 1);
    }
    unsafe { output.write(text.bytes().chain([0]).map(|byte| byte as c_char)) };
    Ok(())
}
