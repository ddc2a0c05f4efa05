//! Takes a set of patterns through the compiler's stages.

use super::allowance::Allowance;
use super::cost::prior::Prior;
use super::emit::outlets::Outlets;
use super::emit::{self, demands, pack, short_cuts};
use super::intake::{self, limit};
use super::keywords::{self, graph::KeywordGraph};
use super::split::{self, plan::Plan};
use super::{Compiler, PatternEntry};
use crate::image::{self, Layout};
use crate::memory::prove_room;
use crate::{CompileError, Database, ErrorCode, Flags, Mode, Pattern, limits};

/// The most memory that a database of one short literal takes to compile.
const ONE_LITERAL: usize = 100 << 10;

/// A database, and what an explanation needs to know of how it was made.
pub struct Built {
    pub plan: Plan,
    pub entries: Vec<PatternEntry>,
    pub graph: Option<KeywordGraph>,
    pub database: Database,
}

/// Compiles the patterns. One literal for block mode skips every stage, since a search for it is all
/// that its scan needs.
pub fn database(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
) -> Result<Database, CompileError> {
    if let [pattern] = patterns
        && compiler.mode == Mode::Block
        && compiler.tuning.filter
        && (pattern.min_offset, pattern.max_offset) == (0, u64::MAX)
        && !pattern.flags.contains(Flags::QUIET)
        && pattern.text.len() <= 4 * image::LONGEST_KEYWORD
        && prove_room(ONE_LITERAL).is_ok()
        && intake::check(pattern).is_ok()
        && let Some(literal) = intake::plain(pattern, &mut Vec::new())
    {
        return pack::single(compiler, pattern, literal, Prior::general());
    }
    Ok(build(compiler, patterns, false)?.database)
}

/// With `explains`, the plan keeps a label for each tail.
pub fn build(
    compiler: &Compiler<'_>,
    patterns: &[Pattern<'_>],
    explains: bool,
) -> Result<Built, CompileError> {
    check_count(patterns.len())?;
    let allowance = &Allowance::new(compiler.memory_limit, patterns)?;
    let (mut plan, mut layout) = (Plan::new(explains), Layout::default());

    // Parse the patterns. A stream may need hidden ones after them.
    let mut entries = intake::set::take_in(compiler, patterns, &mut plan, allowance)?;
    let (given, sources) = (patterns.len(), plan.pool.text.len());
    let patterns = &*match compiler.mode {
        Mode::Stream => intake::forerunner::add(patterns, &mut entries, allowance)?,
        _ => patterns.into(),
    };

    // Cut them into keywords, gaps and tails.
    split::set::split(compiler, patterns, &mut entries, &mut plan, allowance)?;
    let lookbacks = demands::lookbacks(&plan);
    plan.history = demands::history(&plan, &lookbacks);
    allowance.emitting(&plan, 0)?;
    let outlets = Outlets::new(patterns, &entries)?;

    // Choose how the keywords are found.
    let profiled = compiler.profile.map(Prior::with);
    let prior = profiled.as_ref().unwrap_or(Prior::general());
    let graph = keywords::write(&mut plan, prior, compiler.tuning, allowance, &mut layout)?;
    if compiler.mode != Mode::Block {
        keywords::write_prefixes(&mut plan);
    }

    // Write the registers, tails and reports, and then the image.
    let wiring = emit::records(compiler, &mut plan, &entries, &lookbacks, outlets, &mut layout)?;
    short_cuts::write(compiler, &mut plan, &entries, &wiring, prior, allowance, &mut layout)?;
    let database = pack::machine(compiler, layout, &plan.pool, sources)?;
    entries.truncate(given);
    Ok(Built { plan, entries, graph, database })
}

fn check_count(count: usize) -> Result<(), CompileError> {
    if count == 0 {
        return Err(CompileError::new(ErrorCode::InvalidArgument, 0, "there are no patterns"));
    }
    if count > limits::PATTERNS {
        return Err(limit(format!(
            "there are more patterns than the limit of {}",
            limits::PATTERNS
        )));
    }
    Ok(())
}
