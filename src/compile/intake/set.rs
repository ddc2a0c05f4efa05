//! Takes in a whole set of patterns, within the memory that a compile is allowed.

use super::formula;
use crate::compile::allowance::Allowance;
use crate::compile::cost::thresholds::MANY_WORDS;
use crate::compile::entry::{Ends, PatternEntry, Shape};
use crate::compile::split::plan::Plan;
use crate::compile::{Compiler, intake};
use crate::image::confirm::ProgramId;
use crate::{CompileError, Flags, Pattern, image, syntax};

/// Once the patterns so far take one part in this many of the memory limit, the rest are weighed first.
const WEIGHED_FROM: usize = 64;

/// Refuses a set whose patterns from `first` on are too large even as they are parsed, which takes
/// a small part of the time that preparing them would.
fn weigh(
    patterns: &[Pattern<'_>],
    first: usize,
    allowance: &Allowance,
) -> Result<(), CompileError> {
    let mut weight = 0usize;
    for (index, pattern) in patterns.iter().enumerate().skip(first) {
        if intake::plain(pattern, &mut Vec::new()).is_some() || is_word(pattern, patterns.len()) {
            continue;
        }
        let Ok(parsed) = intake::parse(pattern, allowance) else { break };
        weight = weight.saturating_add(Allowance::weight(syntax::size(&parsed.root)));
        allowance.foresee(weight).map_err(|error| error.in_pattern(index))?;
    }
    Ok(())
}

/// Whether one of `count` patterns is to be a [`Shape::Word`].
fn is_word(pattern: &Pattern<'_>, count: usize) -> bool {
    count >= MANY_WORDS && intake::spellings(pattern).is_some()
}

/// Checks and parses every pattern, and writes the sources.
pub fn take_in(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    plan: &mut Plan,
    allowance: &Allowance,
) -> Result<Vec<PatternEntry>, CompileError> {
    let (mut entries, mut buffer) = (Vec::with_capacity(patterns.len()), Vec::new());
    let (mut weight, mut is_weighed) = (0, false);
    for (index, pattern) in patterns.iter().enumerate() {
        if !is_weighed && weight > compiler.memory_limit / WEIGHED_FROM {
            weigh(patterns, index, allowance)?;
            is_weighed = true;
        }
        let mut shape = || {
            intake::check(pattern)?;
            let plain = intake::plain(pattern, &mut buffer);
            image::sources::write(&mut plan.pool.text, pattern, plain);
            Ok::<_, CompileError>(match plain {
                Some(bytes) => {
                    Shape::Plain { text: plan.pool.text.len() - bytes.len(), len: bytes.len() }
                }
                None if pattern.flags.contains(Flags::COMBINATION) => {
                    allowance.parsing(&pattern.text, 0)?;
                    allowance.hold(Allowance::weight(8 + 4 * pattern.text.len()));
                    Shape::Formula(formula::parse(&pattern.text)?)
                }
                None if is_word(pattern, patterns.len()) => Shape::Word,
                None => {
                    let prepared = intake::prepare(pattern, compiler, allowance)?;
                    weight += Allowance::weight(prepared.size);
                    allowance.hold(prepared.bytes() + Allowance::weight(prepared.size));
                    Shape::Tree(Box::new(prepared))
                }
            })
        };
        let shape = shape().map_err(|error| error.in_pattern(index))?;
        entries.push(PatternEntry {
            shape,
            ends: Ends::Many(Vec::new()),
            confirm: ProgramId::NONE,
        });
    }
    Ok(entries)
}
