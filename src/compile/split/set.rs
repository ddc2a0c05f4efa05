//! Splits each pattern of a set in turn, into one plan.

use super::Splitter;
use super::plan::{Plan, PlanKeyword, Producer};
use super::strings::plain_form;
use crate::compile::allowance::Allowance;
use crate::compile::cost::thresholds::*;
use crate::compile::entry::{Ends, PatternEntry, Shape};
use crate::compile::intake::Prepared;
use crate::compile::{Compiler, intake};
use crate::hir::items::{self, Item};
use crate::image::confirm::ProgramId;
use crate::image::{FIELD_BITS, HISTORY, KeywordId, PREFIX_HISTORY};
use crate::{CompileError, Flags, Horizon, Mode, Pattern};

/// The history that makes streams smallest. A fixed-width stretch that fits in it is one keyword;
/// any other needs a tail, which takes state of its own.
fn history(entries: &[PatternEntry]) -> usize {
    let (mut widths, mut items) = (Vec::new(), Vec::new());
    for prepared in entries
        .iter()
        .filter_map(PatternEntry::prepared)
        .filter(|prepared| HISTORY_VOTERS.contains(&prepared.size))
    {
        items.clear();
        items::flatten(&prepared.root, &mut items);
        for run in items.split(|item| item.width().fixed().is_none_or(|width| width > LONGEST_RUN))
        {
            let classes: Option<Vec<_>> = run
                .iter()
                .map(|item| if let Item::Class(set) = item { Some(*set) } else { None })
                .collect();
            if classes.is_none_or(|classes| plain_form(&classes).is_none()) {
                widths.push(items::width(run).max as usize);
            }
        }
    }
    let bits = |history: &usize| {
        8 * history + TAIL_STATE_BITS * widths.iter().filter(|&width| width > history).count()
    };
    (PREFIX_HISTORY..=*HISTORY.end())
        .step_by(HISTORY_GRAIN)
        .min_by_key(bits)
        .unwrap_or(PREFIX_HISTORY)
}

/// Adds each pattern's keywords and nodes to `plan`, and notes in its entry where its matches end.
pub fn split(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    entries: &mut [PatternEntry],
    plan: &mut Plan,
    allowance: &Allowance,
) -> Result<(), CompileError> {
    plan.history = if compiler.mode == Mode::Stream { history(entries) } else { *HISTORY.end() };
    let mut splitter = Splitter::new(plan, compiler.mode == Mode::Stream);
    let mut confirms = 0;
    for (index, (PatternEntry { shape, ends, confirm }, pattern)) in
        entries.iter_mut().zip(patterns).enumerate()
    {
        match &*shape {
            Shape::Formula(_) => {}
            &Shape::Plain { text, len } => {
                if let Some(source) = splitter.common_run(pattern, text..text + len) {
                    *ends = Ends::Many(source.producers);
                    continue;
                }
                let keyword =
                    PlanKeyword::plain(text, len, pattern.flags.contains(Flags::CASELESS));
                let keywords = &mut splitter.plan.keywords;
                *ends = Ends::One(Producer::Keyword(KeywordId::new(keywords.len())));
                keywords.push(PlanKeyword {
                    anchored: pattern.max_offset <= len as u64,
                    limit: pattern.max_offset,
                    ..keyword
                });
            }
            Shape::Word => {
                allowance.cutting(splitter.plan, 0, 0)?;
                *ends = spell_out(pattern, splitter.plan);
            }
            Shape::Tree(prepared) => {
                let allowed = allowance.cutting(splitter.plan, prepared.bytes(), prepared.size);
                allowed.map_err(|error| error.in_pattern(index))?;
                let known = splitter.plan.keywords.len();
                splitter.strict = prepared.confirm.is_some();
                if splitter.strict {
                    (*confirm, confirms) = (ProgramId(confirms), confirms + 1);
                }

                let source = match prepared.is_whole() {
                    true => splitter.whole_pattern(prepared, start_bits(compiler, prepared)),
                    false => splitter.pattern(&prepared.root),
                };
                *ends = Ends::Many(source.producers);
                allowance.hold_spelled(&splitter.plan.keywords[known..]);
            }
        }
    }
    Ok(())
}

/// The bits in which a stream keeps how far back a match started; 0 if that is not wanted. It is one
/// more than the horizon takes, since the largest value means "past it".
fn start_bits(compiler: &Compiler<'_>, prepared: &Prepared) -> u32 {
    match (compiler.mode, compiler.horizon) {
        _ if !prepared.tracks_starts => 0,
        (Mode::Stream, Horizon::Small) if prepared.min_length <= u16::MAX.into() => u16::BITS + 1,
        (Mode::Stream, Horizon::Small | Horizon::Medium)
            if prepared.min_length <= u32::MAX.into() =>
        {
            u32::BITS + 1
        }
        _ => FIELD_BITS,
    }
}

/// Adds a keyword for each spelling of a [`Shape::Word`].
fn spell_out(pattern: &Pattern<'_>, plan: &mut Plan) -> Ends {
    let add = |spelling: &Vec<u8>| {
        let keyword = PlanKeyword::plain(plan.pool.text.len(), spelling.len(), true);
        plan.pool.text.extend(spelling);
        plan.keywords.push(PlanKeyword { limit: pattern.max_offset, ..keyword });
        Producer::Keyword(KeywordId::new(plan.keywords.len() - 1))
    };
    Ends::Many(intake::spellings(pattern).unwrap_or_default().iter().map(add).collect())
}
