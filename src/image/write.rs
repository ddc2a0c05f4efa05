//! Puts the pieces of an image together, for the compiler and for an upgrade.

use super::*;

/// Where the sections begin.
const SECTIONS: usize = (size_of::<Preamble>() + size_of::<Layout>()).next_multiple_of(8);

/// What follows the preamble.
pub enum Body<'a> {
    /// Its text's start counts from the start of the sources.
    Single(Single),
    Machine(&'a Layout, &'a Tables),
}

/// An image in pieces.
pub struct Pieces<'a> {
    /// Only the options of the compile, and the length of the sources, need be filled in.
    pub preamble: Preamble,
    pub body: Body<'a>,
    /// The sources, and the text after them.
    pub text: &'a [u8],
}

impl Pieces<'_> {
    fn text_start(&self) -> usize {
        match self.body {
            Body::Single(_) => size_of::<Preamble>() + size_of::<Single>(),
            Body::Machine(_, tables) => SECTIONS + tables.bytes(),
        }
    }

    /// The size of the image, unless that is too large for a preamble to hold.
    pub fn size(&self) -> Option<usize> {
        let padding = if matches!(self.body, Body::Single(_)) { 0 } else { PADDING };
        Some(self.text_start() + self.text.len() + padding)
            .filter(|&size| size <= u32::MAX as usize)
    }

    /// Fills `bytes`, which are [`size`](Self::size) zeros.
    pub fn write(&self, bytes: &mut [u8]) {
        let (size, text_start) = (bytes.len() as u32, self.text_start() as u32);
        let mut put = |at: usize, piece: &[u8]| bytes[at..][..piece.len()].copy_from_slice(piece);
        match self.body {
            Body::Single(mut single) => {
                single.text.start += text_start;
                put(size_of::<Preamble>(), bytemuck::bytes_of(&single));
            }
            Body::Machine(&(mut layout), tables) => {
                let mut next = SECTIONS;
                tables.write(&mut layout, &mut |section| {
                    let here = next;
                    put(here, section);
                    next += section.len().next_multiple_of(8);
                    here as u32
                });
                layout.text = text_start;
                put(size_of::<Preamble>(), bytemuck::bytes_of(&layout));
            }
        }
        let preamble = Preamble {
            magic: MAGIC,
            format: FORMAT,
            engine: ENGINE,
            size,
            size_parity: Preamble::parity_of(size),
            sources: Span { start: text_start, len: self.preamble.sources.len },
            single: matches!(self.body, Body::Single(_)).into(),
            ..self.preamble
        };
        put(0, bytemuck::bytes_of(&preamble));
        put(text_start as usize, self.text);
        let sum = checksum(bytes);
        bytes[8..16].copy_from_slice(&sum.to_le_bytes());
    }
}
