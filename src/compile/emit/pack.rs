//! Writes an image's bytes.

use crate::compile::Compiler;
use crate::compile::cost::prior::Prior;
use crate::database::Database;
use crate::image::{self, HORIZONS, Layout, MODES, PADDING, Preamble, Single, Span, Tables};
use crate::{CompileError, ErrorCode, Pattern};

/// `body` follows the preamble, and `text`, which starts with `sources` bytes of them, goes at `text_at`.
fn finish(
    compiler: &Compiler<'_>,
    single: bool,
    (text, sources, text_at): (&[u8], usize, usize),
    body: impl FnOnce(&mut [u8]),
) -> Result<Database, CompileError> {
    let size = text_at + text.len() + if single { 0 } else { PADDING };
    let too_large =
        |_| crate::compile::intake::limit("the database is above the limit of 4 GiB".into());
    let preamble = Preamble {
        magic: image::MAGIC,
        format: image::FORMAT,
        engine: image::ENGINE,
        checksum: 0,
        size: size.try_into().map_err(too_large)?,
        sources: Span { start: text_at as u32, len: sources as u32 },
        steps_per_byte: compiler.budget.steps_per_byte,
        memory_budget: compiler.budget.memory,
        mode: MODES.iter().position(|&mode| mode == compiler.mode).unwrap_or(0) as u8,
        horizon: HORIZONS.iter().position(|&horizon| horizon == compiler.horizon).unwrap_or(0)
            as u8,
        single: single.into(),
        reserved: [0; 5],
    };
    let write = |bytes: &mut [u8]| {
        bytes[..size_of::<Preamble>()].copy_from_slice(bytemuck::bytes_of(&preamble));
        body(bytes);
        bytes[text_at..][..text.len()].copy_from_slice(text);
        let sum = image::checksum(bytes);
        bytes[8..16].copy_from_slice(&sum.to_le_bytes());
        debug_assert_eq!(image::check(bytes).err(), None, "the image would not load");
    };
    Database::written(size, write)
        .map_err(|error| CompileError::new(ErrorCode::OutOfMemory, 0, error.to_string()))
}

pub fn machine(
    compiler: &Compiler<'_>,
    mut layout: Layout,
    tables: &Tables,
    text: &[u8],
    sources: usize,
) -> Result<Database, CompileError> {
    let (start, mut at) =
        (size_of::<Preamble>(), (size_of::<Preamble>() + size_of::<Layout>()).next_multiple_of(8));
    let text_at = at + tables.bytes();
    layout.text = text_at as u32;
    finish(compiler, false, (text, sources, text_at), |bytes| {
        tables.write(&mut layout, &mut |section| {
            let here = at;
            bytes[here..][..section.len()].copy_from_slice(section);
            at += section.len().next_multiple_of(8);
            here as u32
        });
        bytes[start..][..size_of::<Layout>()].copy_from_slice(bytemuck::bytes_of(&layout));
    })
}

pub fn single(
    compiler: &Compiler<'_>,
    pattern: &Pattern<'_>,
    literal: &[u8],
    prior: &Prior,
) -> Result<Database, CompileError> {
    let mut sources = Vec::with_capacity(literal.len() + 16);
    image::sources::write(&mut sources, pattern, Some(literal));
    let mut rare = [0; 3];
    for i in 0..rare.len() {
        // A byte tells little where it has the value of one that is compared already.
        let repeats = |at: u16| {
            rare[..i]
                .iter()
                .map(|&other| {
                    40 * u8::from(other == at)
                        + 20 * u8::from(literal[usize::from(other)] == literal[usize::from(at)])
                })
                .sum::<u8>()
        };
        let worth = |&at: &u16| {
            i32::from(prior.byte_rarity[usize::from(literal[usize::from(at)])])
                - i32::from(repeats(at))
        };
        rare[i] = (0..literal.len() as u16).max_by_key(worth).unwrap_or(0);
    }
    let text_at = size_of::<Preamble>() + size_of::<Single>();
    let text =
        Span { start: (text_at + sources.len() - literal.len()) as u32, len: literal.len() as u32 };
    let single = Single { id: pattern.id, text, rare, flags: pattern.flags.bits() as u16 };
    finish(compiler, true, (&sources, sources.len(), text_at), |bytes| {
        bytes[size_of::<Preamble>()..text_at].copy_from_slice(bytemuck::bytes_of(&single));
    })
}
