//! The parser. A pattern's text and flags go in, and an [`Ast`] or an error with an offset comes out.
//!
//! The language is PCRE2 10.42's; docs/patterns.md lists the differences. Trees come out flat: no
//! `Concat` in a `Concat`, no `Alt` in an `Alt`, neither with one part, and no empty `Literal`.
//! Neighbouring literals are joined where they agree on case.
//!
//! `ast` defines the tree and `build` joins its nodes. `parser` holds the state and the outer
//! grammar, to which `group`, `class`, `escape` and `call` each add their methods. `empty`,
//! `invalid_text` and `lines` rewrite the finished tree. `literal` reads a plain string without
//! building a tree at all.

mod ascii;
mod ast;
mod build;
mod call;
mod captures;
mod chars;
mod class;
mod cursor;
mod empty;
mod error;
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

pub use ast::{Ast, Condition, Expr, Fold, GroupNumber, Look, UNBOUNDED};
pub use build::size;
pub use empty::whole_line_start;
pub use lines::keep_within_lines;
pub use literal::{caseless_spellings, plain_literal};
pub use shorthand::{LINE_START, NEWLINE};

use crate::{Flags, limits};
use captures::Captures;
use error::{Result, over_limit};
use parser::{Allow, Parser};

/// A group's number and name.
type NamedGroup<'t> = (GroupNumber, &'t [u8]);

/// [`parse_within`] with no limit.
#[cfg(test)]
pub fn parse(text: &[u8], flags: Flags) -> Result<Ast> {
    parse_within(text, flags, &|_| Ok(()))
}

/// Parses PCRE2 syntax. Of `flags`, it reads CASELESS, DOTALL, MULTILINE, UTF8, UCP,
/// PASS_INVALID_UTF8 and WITHIN_LINES.
///
/// A short text can make a large tree: `\pL` is hundreds of byte classes in UTF-8. So as the tree
/// grows, the parser asks `allow` for room for more positions, and stops at its error.
pub fn parse_within(text: &[u8], flags: Flags, allow: Allow<'_>) -> Result<Ast> {
    Ok(read(text, flags, Captures::default(), allow)?.0)
}

/// The same for finding: every group leaves a node, and `\G` is [`Expr::search_start`]. Also gives
/// the number and name of each named group, in order of number.
pub fn parse_for_finding<'t>(
    text: &'t [u8],
    flags: Flags,
    allow: Allow<'t>,
) -> Result<(Ast, Vec<NamedGroup<'t>>)> {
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
    let utf8 = parser.mode.utf8;
    let matches_empty = empty::matches_plainly(&root);
    let within_lines = flags.contains(Flags::WITHIN_LINES);
    if parser.has_line_start && !within_lines {
        empty::keep_line_starts_off_the_end(&mut root, false);
    }
    if utf8 && empty::may_match(&root) {
        root = build::concat([Expr::Look(utf8::character_boundary()), root]);
    }
    if utf8 && flags.contains(Flags::PASS_INVALID_UTF8) {
        invalid_text::pass_over(&mut root);
    }
    if within_lines {
        keep_within_lines(&mut root);
    }
    debug_assert!(build::is_flat(&root), "{root:?}");
    Ok((Ast { root, utf8, matches_empty, groups: parser.captures.total }, parser.captures))
}

impl Ast {
    /// The same pattern without `\K`, which changes neither where a match ends nor its least start.
    pub fn for_scanning(mut self) -> Self {
        if self.root.any(&|node| matches!(node, Expr::MatchStart)) {
            build::drop_match_starts(&mut self.root);
        }
        self
    }
}
