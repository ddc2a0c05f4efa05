//! Everything that can go wrong: compiling, scanning and loading.

use std::collections::TryReserveError;
use std::error::Error;
use std::fmt;

/// Why a compile was refused. The numbers are stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
#[non_exhaustive]
pub enum ErrorCode {
    /// The expression is not valid PCRE2 syntax.
    Syntax = 1,
    /// Valid PCRE2 that libmfa refuses: recursion, callouts, backtracking verbs.
    Unsupported = 2,
    /// The pattern matches the empty string and lacks `ALLOWEMPTY`.
    MatchesEmpty = 3,
    /// Flags, limits or other arguments that do not go together.
    InvalidArgument = 4,
    /// A documented limit was passed; the message names it.
    Limit = 5,
    /// A combination's formula is malformed or names an unsuitable id.
    Combination = 6,
    /// The pattern could raise an unconfirmed match, which the caller ruled out.
    NeedsConfirmation = 7,
    /// An allocation failed.
    OutOfMemory = 8,
}

/// A refused compile.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompileError {
    /// The index of the pattern at fault, if one is.
    pub pattern: Option<usize>,
    /// The byte offset of the fault in the pattern's text; 0 where the whole pattern is at fault.
    pub offset: usize,
    /// The kind of fault.
    pub code: ErrorCode,
    /// A sentence that names the cause, in printable ASCII.
    pub message: String,
}

impl CompileError {
    /// An error that is not yet tied to a pattern.
    pub fn new(code: ErrorCode, offset: usize, message: impl Into<String>) -> Self {
        Self { pattern: None, offset, code, message: message.into() }
    }

    /// The same error, blamed on the pattern with this index.
    pub fn in_pattern(self, index: usize) -> Self {
        Self { pattern: Some(index), ..self }
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pattern {
            Some(index) => write!(f, "pattern {index}, offset {}: {}", self.offset, self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl Error for CompileError {}

/// Why a scan did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScanError {
    /// The callback stopped this scan, or an earlier one of the same stream.
    Stopped,
    /// The scratch was not grown for this database.
    ScratchTooSmall,
    /// A database compiled for block mode was given a stream or several buffers.
    WrongMode,
    /// The database was compiled without [finding](crate::Compiler::finding).
    CannotFind,
    /// There was no memory to begin confirming with. No match was reported, and a stream is as it was.
    OutOfMemory,
}

impl fmt::Display for ScanError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stopped => "the callback stopped the scan",
            Self::ScratchTooSmall => "the scratch was not grown for this database",
            Self::WrongMode => "the database was compiled for block mode",
            Self::CannotFind => "the database was compiled without finding",
            Self::OutOfMemory => "out of memory",
        })
    }
}

impl Error for ScanError {}

/// Why saved bytes were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadError {
    /// The bytes were not saved by libmfa, or are another kind of thing.
    Foreign,
    /// The bytes are cut short or altered.
    Damaged,
    /// A newer release saved them, in a format that this one does not know.
    Newer,
    /// Another revision of the engine saved the database, so it cannot be used in place.
    /// [`Database::from_bytes`](crate::Database::from_bytes) opens it.
    OtherEngine,
    /// A database that is used in place must start at a multiple of 8 bytes.
    Misaligned,
    /// The stream was saved under another database.
    OtherDatabase,
    /// An allocation failed.
    OutOfMemory,
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Foreign => "the data was not saved by libmfa, or is of another kind",
            Self::Damaged => "the data is cut short or damaged",
            Self::Newer => "the data was saved by a newer release of libmfa",
            Self::OtherEngine => {
                "the database was saved by another release and must be copied to load"
            }
            Self::Misaligned => "the database does not start at a multiple of 8 bytes",
            Self::OtherDatabase => "the stream was saved under another database",
            Self::OutOfMemory => "out of memory",
        })
    }
}

impl Error for LoadError {}

/// An allocator returned nothing usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AllocError {
    /// It returned null.
    OutOfMemory,
    /// It returned memory that does not start at a multiple of 8 bytes.
    Misaligned,
}

impl AllocError {
    fn message(self) -> &'static str {
        match self {
            Self::OutOfMemory => "out of memory",
            Self::Misaligned => "the allocator returned misaligned memory",
        }
    }
}

impl fmt::Display for AllocError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl Error for AllocError {}

impl From<TryReserveError> for AllocError {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl From<AllocError> for CompileError {
    /// The message is empty if there is no memory even for that.
    fn from(error: AllocError) -> Self {
        let mut message = String::new();
        if message.try_reserve_exact(error.message().len()).is_ok() {
            message.push_str(error.message());
        }
        Self::new(ErrorCode::OutOfMemory, 0, message)
    }
}

impl From<AllocError> for ScanError {
    fn from(_: AllocError) -> Self {
        Self::OutOfMemory
    }
}

impl From<AllocError> for LoadError {
    fn from(_: AllocError) -> Self {
        Self::OutOfMemory
    }
}
