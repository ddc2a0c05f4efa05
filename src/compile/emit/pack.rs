//! Writes an image's bytes.

use crate::compile::Compiler;
use crate::compile::cost::prior::Prior;
use crate::database::Database;
use crate::image::write::{Body, Pieces};
use crate::image::{self, HORIZONS, Layout, MODES, Preamble, Single, Span, Tables};
use crate::{CompileError, Pattern};

/// `text` starts with `sources` bytes of them.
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
    let size = pieces.size().ok_or_else(|| {
        crate::compile::intake::limit("the database is above the limit of 4 GiB".into())
    })?;
    let write = |bytes: &mut [u8]| {
        pieces.write(bytes);
        debug_assert_eq!(image::check(bytes).err(), None, "the image would not load");
    };
    Ok(Database::written(size, write)?)
}

pub fn machine(
    compiler: &Compiler<'_>,
    layout: Layout,
    tables: &Tables,
    text: &[u8],
    sources: usize,
) -> Result<Database, CompileError> {
    finish(compiler, Body::Machine(&layout, tables), text, sources)
}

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
