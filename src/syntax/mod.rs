//! From a pattern's text to its [`Ast`].
//!
//! The language is PCRE2 10.42's; docs/patterns.md lists the differences. Trees come out flat: no
//! `Concat` in a `Concat`, no `Alt` in an `Alt`, neither with one part, and adjacent literal bytes
//! in one `Literal`.

mod ascii;
mod ast;
mod build;
mod call;
mod captures;
mod chars;
mod class;
mod cursor;
mod empty;
mod escape;
mod extent;
mod group;
mod invalid_text;
mod lines;
mod literal;
mod memo;
mod options;
mod parser;
mod shorthand;
#[cfg(test)]
mod tests;
mod unicode;
mod utf8;

pub use ast::{Ast, Condition, Fold, Look, Node, UNBOUNDED};
pub use build::size;
pub use empty::whole_line_start;
pub use lines::keep_within_lines;
pub use literal::{caseless_spellings, plain_literal};
pub use shorthand::{LINE_START, NEWLINE};

use crate::{CompileError, ErrorCode, Flags, limits};
use captures::Captures;
use parser::{Allow, Parser};

type Result<T> = std::result::Result<T, CompileError>;

/// [`parse_within`] with no limit.
#[cfg(test)]
pub fn parse(text: &[u8], flags: Flags) -> Result<Ast> {
    parse_within(text, flags, &|_| Ok(()))
}

/// Parses PCRE2 syntax. Of `flags`, it reads CASELESS, DOTALL, MULTILINE, UTF8, UCP,
/// PASS_INVALID_UTF8 and WITHIN_LINES.
///
/// It asks `allow` before the tree grows large. That is given the positions that sets and
/// calls may spell out before it is asked again, and its error ends the parse.
pub fn parse_within(text: &[u8], flags: Flags, allow: Allow<'_>) -> Result<Ast> {
    Ok(read(text, flags, Captures::default(), allow)?.0)
}

/// The same for finding: every group leaves a node, and `\G` is [`Node::search_start`]. Also gives
/// the number and name of each named group, in order of number.
pub fn parse_for_finding<'t>(
    text: &'t [u8],
    flags: Flags,
    allow: Allow<'t>,
) -> Result<(Ast, Vec<(u32, &'t [u8])>)> {
    let (ast, captures) = read(text, flags, Captures::for_finding(), allow)?;
    Ok((ast, captures.names()))
}

fn read<'t>(
    text: &'t [u8],
    flags: Flags,
    captures: Captures<'t>,
    allow: Allow<'t>,
) -> Result<(Ast, Captures<'t>)> {
    let most = limits::PATTERN_LENGTH;
    if text.len() > most {
        return Err(over_limit(most, "pattern length", most, "bytes"));
    }
    let mut parser = Parser::new(text, flags, captures, allow);
    let mut root = parser.pattern()?;
    // A reference or a call may come before its group, so a pattern with one is read a second time.
    if parser.captures.any_reference() {
        drop(root);
        parser = Parser::new(text, flags, parser.captures.for_second_pass(), allow);
        root = parser.pattern()?;
        parser.captures.check_awaited()?;
    }
    let utf8 = parser.alphabet.utf8;
    let matches_empty = empty::matches_plainly(&root);
    let within_lines = flags.contains(Flags::WITHIN_LINES);
    if parser.has_line_start && !within_lines {
        empty::keep_line_starts_off_the_end(&mut root, false);
    }
    if utf8 && empty::may_match(&root) {
        root = build::concat([Node::Look(utf8::character_boundary()), root]);
    }
    if utf8 && flags.contains(Flags::PASS_INVALID_UTF8) {
        invalid_text::pass_over(&mut root);
    }
    if within_lines {
        keep_within_lines(&mut root);
    }
    Ok((Ast { root, utf8, matches_empty, groups: parser.captures.total }, parser.captures))
}

#[cold]
fn invalid<T>(offset: usize, message: impl Into<String>) -> Result<T> {
    Err(CompileError::new(ErrorCode::Syntax, offset, message))
}

/// Refuses valid PCRE2; `what` names the construct.
#[cold]
fn unsupported<T>(offset: usize, what: &str) -> Result<T> {
    Err(CompileError::new(ErrorCode::Unsupported, offset, format!("{what} is not supported")))
}

#[cold]
fn over_limit(offset: usize, name: &str, most: usize, unit: &str) -> CompileError {
    let message = format!("the limit on {name}, {most} {unit}, is passed");
    CompileError::new(ErrorCode::Limit, offset, message)
}

/// A piece of the pattern, made short and printable for a message.
fn shown(text: &[u8]) -> impl std::fmt::Display {
    text[..text.len().min(40)].escape_ascii()
}
