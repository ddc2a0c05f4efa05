//! Adds hidden patterns that tell a stream when a match has to wait for its start.
//!
//! Say `ab` and `xab\b` share an id under SOM_LEFTMOST. If a chunk ends in `xab`, the start of the
//! match depends on the next byte. If it ends in `-ab`, the match is certain and must go out now.
//! The *forerunner* `xab` tells the two apart: it is the pattern without its looks ahead, so it
//! matches, at once, wherever that pattern may turn out to.

use std::borrow::Cow;

use super::Prepared;
use crate::compile::PatternEntry;
use crate::compile::allowance::{Allowance, tree_bytes};
use crate::compile::hash::Map;
use crate::hir::measure;
use crate::hir::simplify::{simplify, without_lookahead};
use crate::{CompileError, Flags, Pattern};

/// Adds the forerunners to `entries`, and gives the patterns with one more for each of them.
pub fn add<'a>(
    patterns: &'a [Pattern<'a>],
    entries: &mut Vec<PatternEntry>,
    allowance: &Allowance,
) -> Result<Cow<'a, [Pattern<'a>]>, CompileError> {
    let needs_one = |&index: &usize| {
        let flags = patterns[index].flags;
        flags.contains(Flags::SOM_LEFTMOST)
            && !flags.contains(Flags::QUIET)
            && entries[index].prepared().is_some_and(Prepared::ends_late)
    };
    let mut late: Vec<usize> = (0..patterns.len()).filter(needs_one).collect();
    let mut members: Map<u32, usize> = late.iter().map(|&index| (patterns[index].id, 0)).collect();
    if !members.is_empty() {
        for pattern in patterns {
            members.entry(pattern.id).and_modify(|count| *count += 1);
        }
    }
    late.retain(|&index| members[&patterns[index].id] > 1);
    if late.is_empty() {
        return Ok(Cow::Borrowed(patterns));
    }

    let lists =
        (patterns.len() + late.len()) * (size_of::<Pattern<'_>>() + size_of::<PatternEntry>());
    allowance.step(lists)?;
    allowance.hold(lists);
    entries.reserve_exact(late.len());
    let mut all = Vec::with_capacity(patterns.len() + late.len());
    let borrowed = |pattern: &'a Pattern<'a>| Pattern { text: pattern.text[..].into(), ..*pattern };
    all.extend(patterns.iter().map(borrowed));
    for index in late {
        let Some(prepared) = entries[index].prepared() else { continue };
        allowance.rewriting(tree_bytes(&prepared.root), 0)?;
        let forerunner = forerunner(prepared);
        allowance.hold(forerunner.bytes() + Allowance::weight(forerunner.size));
        all.push(Pattern { flags: Flags::NONE, ..borrowed(&patterns[index]) });
        entries.push(PatternEntry::of_tree(forerunner));
    }
    Ok(Cow::Owned(all))
}

fn forerunner(prepared: &Prepared) -> Prepared {
    let distance = prepared.distance;
    let root = simplify(without_lookahead(&prepared.root), distance.is_some());
    Prepared {
        size: if distance.is_some() { prepared.size } else { measure::size(&root, true) },
        root,
        confirm: None,
        distance,
        tracks_starts: false,
        goal_tree: None,
        width: None,
        min_length: 0,
        is_forerunner: true,
    }
}
