//! From a pattern's text to its [`Ast`].

mod ast;

pub use ast::{Ast, Condition, Fold, Look, Node, UNBOUNDED};

use crate::{CompileError, Flags};

/// Parses PCRE2 syntax.
pub fn parse(_text: &[u8], _flags: Flags) -> Result<Ast, CompileError> {
    todo!()
}
