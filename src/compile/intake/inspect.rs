//! Describes one pattern's matches without compiling it.

use super::formula;
use crate::compile::allowance::{Allowance, tree_bytes};
use crate::compile::{Compiler, intake};
use crate::hir::measure::{ends_in_look, looks_ahead};
use crate::hir::relax;
use crate::image::Operator;
use crate::syntax::{Look, UNBOUNDED};
use crate::{CompileError, Flags, Pattern};

/// What can be said of a pattern's matches before any input is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternInfo {
    /// No match is shorter.
    pub min_width: u32,
    /// No match is longer.
    pub max_width: Option<u32>,
    /// Whether a match can depend on what follows it, and so reach a stream's callback late.
    pub unordered_matches: bool,
    /// Whether closing a stream can report a match.
    pub matches_at_end: bool,
    /// Whether only closing it can.
    pub matches_only_at_end: bool,
    /// Whether it works under the [budget](crate::Budget).
    pub needs_confirmation: bool,
}

pub fn inspect(
    compiler: &Compiler<'_>,
    pattern: &Pattern<'_>,
) -> Result<PatternInfo, CompileError> {
    let allowance = &Allowance::new(compiler.memory_limit, std::slice::from_ref(pattern))?;
    intake::check(pattern)?;
    if pattern.flags.contains(Flags::COMBINATION) {
        allowance.parsing(&pattern.text, 0)?;
        let negates =
            formula::parse(&pattern.text)?.contains(&formula::Term::Operator(Operator::Not));
        return Ok(PatternInfo {
            min_width: 0,
            max_width: None,
            unordered_matches: false,
            matches_at_end: negates,
            matches_only_at_end: false,
            needs_confirmation: false,
        });
    }
    let needs_confirmation = intake::prepare(pattern, compiler, allowance)?.confirm.is_some();
    // What `prepare` leaves has been trimmed, so the widths come from a fresh tree.
    let root = intake::parse(pattern, allowance)?.root;
    allowance.rewriting(tree_bytes(&root), 0)?;
    let root = relax::superset(&relax::regularize(root));
    let lengths = intake::lengths(&root, pattern);
    let clamped = |limit: u64| limit.min(UNBOUNDED.into()) as u32;
    let max = lengths.max.min(clamped(pattern.max_offset));
    let at_end = |look: &Look| matches!(look, Look::LastLine | Look::After { edge: true, .. });
    let ahead = |look: &Look| looks_ahead(look) && *look != Look::END;
    Ok(PatternInfo {
        min_width: lengths.min.max(clamped(pattern.min_length)),
        max_width: (max != UNBOUNDED).then_some(max),
        unordered_matches: needs_confirmation || ends_in_look(&root, false, &ahead),
        matches_at_end: needs_confirmation || ends_in_look(&root, false, &at_end),
        matches_only_at_end: ends_in_look(&root, true, &|look| {
            [Look::LastLine, Look::END].contains(look)
        }),
        needs_confirmation,
    })
}
