//! Writes an image's bytes.

use super::pool::Pool;
use crate::compile::Compiler;
use crate::compile::cost::prior::Prior;
use crate::compile::intake::limit;
use crate::database::Database;
use crate::image::grams::Owner;
use crate::image::write::{Body, Pieces};
use crate::image::{self, HORIZONS, Layout, MODES, Preamble, Single, Span};
use crate::{CompileError, Pattern};

/// The first `sources` bytes of `text` are the patterns, as `image::sources` writes them.
fn finish(
    compiler: &Compiler<'_>,
    body: Body<'_>,
    text: &[u8],
    sources: usize,
) -> Result<Database, CompileError> {
    let preamble = Preamble {
        sources: Span { start: 0, len: sources as u32 },
        steps_per_byte: compiler.budget.steps_per_byte,
        memory_budget: compiler.budget.memory,
        mode: MODES.iter().position(|&mode| mode == compiler.mode).unwrap_or(0) as u8,
        horizon: HORIZONS.iter().position(|&horizon| horizon == compiler.horizon).unwrap_or(0)
            as u8,
        ..bytemuck::Zeroable::zeroed()
    };
    let pieces = Pieces { preamble, body, text };
    let size =
        pieces.size().ok_or_else(|| limit("the database is above the limit of 4 GiB".into()))?;
    let write = |bytes: &mut [u8]| {
        pieces.write(bytes);
        debug_assert_eq!(image::check(bytes).err(), None, "the image would not load");
    };
    Ok(Database::written(size, write)?)
}

/// The database of a plan whose records are all in `pool`.
pub fn machine(
    compiler: &Compiler<'_>,
    mut layout: Layout,
    pool: &Pool,
    sources: usize,
) -> Result<Database, CompileError> {
    if !layout.measure(&pool.tables.sections()) {
        return Err(limit("a scratch would be above the limit of 2^31 records of one kind".into()));
    }
    if pool.tables.keywords.len() >= Owner::KEYWORDS {
        return Err(limit(format!(
            "there are more keywords than the limit of {}",
            Owner::KEYWORDS
        )));
    }
    finish(compiler, Body::Machine(&layout, &pool.tables), &pool.text, sources)
}

/// The database of one literal.
pub fn single(
    compiler: &Compiler<'_>,
    pattern: &Pattern<'_>,
    literal: &[u8],
    prior: &Prior,
) -> Result<Database, CompileError> {
    let mut sources = Vec::with_capacity(literal.len() + 16);
    image::sources::write(&mut sources, pattern, Some(literal));
    let rare = prior.rarest_three(literal);
    let text = Span { start: (sources.len() - literal.len()) as u32, len: literal.len() as u32 };
    let single = Single { id: pattern.id, text, rare, flags: pattern.flags.bits() as u16 };
    finish(compiler, Body::Single(single), &sources, sources.len())
}
