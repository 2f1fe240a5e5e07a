//! Errors: a request that was refused, or a run that could not begin.

use std::fmt;

/// What kind of thing went wrong. Each value is the C API's code for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(i32)]
pub enum ErrorKind {
    /// A required pointer was null (C only).
    NullPointer = -1,
    /// An argument has the wrong size or is not a usable number.
    InvalidArgument = -2,
    /// No option or result has this name.
    UnknownName = -3,
    /// An option's value has the wrong type or is out of range.
    InvalidValue = -4,
    /// The memory that the run needs is not available, or exceeds `memory_limit`.
    OutOfMemory = -5,
    /// The call does not fit the solver's state, such as a tell without an ask.
    OutOfOrder = -6,
    /// f or its gradient is undefined or not finite at the start.
    BadStart = -7,
    /// The oracle broke its contract: an output left unwritten, an unknown code or a malformed reply.
    BadOracle = -8,
    /// No point satisfies the bounds and constraints.
    Infeasible = -9,
    /// The chosen method lacks a feature that the problem uses.
    Unsupported = -10,
    /// The solver is in the middle of another call (C only).
    Busy = -11,
    /// A checkpoint is truncated, corrupt or from a newer release.
    BadCheckpoint = -12,
    /// A file could not be read or written.
    Io = -13,
    /// A defect in the library (C only: a caught panic).
    Internal = -14,
}

/// An error with a message that names its cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, in words.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// The result of anything that the library can refuse.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an error of the given kind, with a formatted message.
macro_rules! refuse {
    ($kind:ident, $($text:tt)*) => {
        return Err($crate::Error::new($crate::ErrorKind::$kind, format!($($text)*)))
    };
}
pub(crate) use refuse;
