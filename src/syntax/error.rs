//! The three ways in which the parser refuses a pattern. Each names an offset in its text.

use crate::{CompileError, ErrorCode};

pub type Result<T> = std::result::Result<T, CompileError>;

/// Refuses what PCRE2 refuses too.
#[cold]
pub fn invalid<T>(offset: usize, message: impl Into<String>) -> Result<T> {
    Err(CompileError::new(ErrorCode::Syntax, offset, message))
}

/// Refuses valid PCRE2; `what` names the construct.
#[cold]
pub fn unsupported<T>(offset: usize, what: &str) -> Result<T> {
    Err(CompileError::new(ErrorCode::Unsupported, offset, format!("{what} is not supported")))
}

#[cold]
pub fn over_limit(offset: usize, name: &str, most: usize, unit: &str) -> CompileError {
    let message = format!("the limit on {name}, {most} {unit}, is passed");
    CompileError::new(ErrorCode::Limit, offset, message)
}

/// A piece of the pattern, made short and printable for a message.
pub fn shown(text: &[u8]) -> impl std::fmt::Display {
    text[..text.len().min(40)].escape_ascii()
}
