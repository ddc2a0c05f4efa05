//! The stretch of input that one round of scanning works on.
//!
//! Input is copied, a few KB at a time, into a buffer that has the stream's history before it and
//! padding after it. No kernel then meets a chunk's border, and every stage names an offset by its
//! *place* in that buffer. A stream's chunk and a block's next window are handled alike.

use crate::image::{LONGEST_KEYWORD, WINDOW};
use crate::simd::{Isa, LONGEST_BLOCK, copy_short};
pub use crate::simd::{ORIGIN, PLACES, Text};

const _: () = assert!(ORIGIN >= LONGEST_KEYWORD + 2);
const _: () = assert!(ORIGIN.is_multiple_of(512) && ORIGIN + WINDOW + 128 <= PLACES);

/// What comes after a chunk or window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Follows {
    Nothing,
    Unknown,
    More,
}

#[derive(Clone, Copy)]
pub struct Window<'a> {
    pub text: &'a Text,
    /// The place after the last byte.
    pub end: usize,
    /// The stream offset of `ORIGIN`.
    pub base: u64,
    /// The first place whose byte is known exactly, and the first that is known but for its case. They
    /// differ where the prefix of a long caseless keyword stands in for history.
    pub known: [usize; 2],
    pub follows: Follows,
}

impl Window<'_> {
    #[inline(always)]
    pub fn offset(&self, place: usize) -> u64 {
        self.base.wrapping_add(place as u64).wrapping_sub(ORIGIN as u64)
    }

    #[inline(always)]
    pub fn byte(&self, place: usize) -> u8 {
        self.text[place % PLACES]
    }

    /// The byte before `place`, unless the data starts there.
    #[inline(always)]
    pub fn before(&self, place: usize) -> Option<u8> {
        (self.offset(place) != 0).then(|| self.byte(place.wrapping_sub(1)))
    }

    /// The first place that a tail can start at, since it is known what lies before.
    #[inline(always)]
    pub fn floor(&self) -> usize {
        self.known[0] + usize::from(self.offset(self.known[0]) != 0)
    }

    #[inline(always)]
    pub fn is_last(&self) -> bool {
        self.follows == Follows::Nothing
    }

    /// Whether the window ends in a newline that may turn out to end the data.
    pub fn may_end_in_last_line(&self) -> bool {
        self.follows == Follows::Unknown && self.before(self.end) == Some(b'\n')
    }
}

const EDGE: usize = LONGEST_BLOCK;

/// Copies `data` to `ORIGIN`, with zeros after it; or, if it is long, its two ends. Returns whether
/// that was all.
#[inline(always)]
pub fn fill_edges<I: Isa>(isa: I, text: &mut Text, data: &[u8]) -> bool {
    fn put<const N: usize>(room: &mut [u8], bytes: &[u8; N]) {
        *room.first_chunk_mut().expect("the text has a margin") = *bytes;
    }
    let room = &mut text[ORIGIN..][..data.len() + 64];
    match (data.first_chunk::<EDGE>(), data.last_chunk::<EDGE>()) {
        (Some(first), Some(last)) => {
            put(room, first);
            put(&mut room[data.len() - EDGE..], last);
        }
        _ if I::BYTES == 64 => {
            put(room, &isa.bytes(isa.load_partial(data)));
            let more = data.len().min(64);
            put(&mut room[more..], &isa.bytes(isa.load_partial(&data[more..])));
        }
        _ => copy_short(&mut room[..data.len()], data),
    }
    put(&mut room[data.len()..], &[0; 16]);
    data.len() <= 2 * EDGE
}

/// Copies what `fill_edges` left out of the last `needed` bytes of `data`.
#[inline(always)]
pub fn fill_middle(text: &mut Text, data: &[u8], needed: usize) {
    if needed > EDGE {
        let first = data.len().saturating_sub(needed);
        text[ORIGIN + first..ORIGIN + data.len()].copy_from_slice(&data[first..]);
    }
}
