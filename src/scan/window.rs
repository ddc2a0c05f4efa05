//! The stretch of input that one round of scanning works on.
//!
//! Input is copied, a few KB at a time, into a buffer that has the stream's history before it and
//! padding after it. No kernel then meets a chunk's border, and every stage names an offset by its
//! *place* in that buffer. A stream's chunk and a block's next window are handled alike.

use bytemuck::{Pod, Zeroable};

use crate::image::{LONGEST_KEYWORD, Machine, NONE, WINDOW};
use crate::simd::class::members;
use crate::simd::{Isa, apart};
pub use crate::simd::{PLACES, Text};

/// The place of the window's first byte.
pub const ORIGIN: usize = 1024;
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
    /// The first place whose byte is known: exactly, and but for its case.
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

    pub fn is_last(&self) -> bool {
        self.follows == Follows::Nothing
    }

    /// Whether the window ends in a newline that may turn out to end the data.
    pub fn may_end_in_last_line(&self) -> bool {
        self.follows == Follows::Unknown && self.before(self.end) == Some(b'\n')
    }
}

/// A bit for each byte of the window that is in some class, and one more at its end, so that
/// every search stops. Bits before `ORIGIN` mean nothing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct ClassBits {
    pub words: [u64; PLACES / 64],
    round: u64,
    padding: [u64; 7],
}

impl ClassBits {
    /// The first member at or after `place`, which is in the window; or the window's end.
    #[inline(always)]
    pub fn next(&self, place: usize) -> usize {
        let mut at = place / 64;
        let mut word = self.words[at] & !0 << (place % 64);
        while word == 0 {
            at += 1;
            word = self.words[at];
        }
        at * 64 + word.trailing_zeros() as usize
    }

    /// Whether the window, which ends at `end`, may have `len` bytes in a row with no member.
    #[inline(always)]
    pub fn may_lack<I: Isa>(&self, isa: I, len: usize, end: usize) -> bool {
        // Such a stretch covers whole bytes of the bitmap; up to three in a row are looked for.
        let whole = (len.saturating_sub(7) / 8).min(3);
        if whole == 0 {
            return true;
        }
        let (bytes, mut at, mut found) = (bytemuck::bytes_of(&self.words), ORIGIN / 8, 0);
        while at < end / 8 {
            let inside = !0 >> (64 - (end / 8 - at).min(I::BYTES));
            let zeros = !isa.nonzero_bytes(isa.load_partial(&bytes[at..])) & inside;
            found |= zeros & zeros >> (whole / 2) & zeros >> (whole - 1);
            at += I::BYTES - 2;
        }
        found != 0
    }

    /// The place after the last member before `place`; or `ORIGIN`.
    #[inline(always)]
    pub fn after_previous(&self, place: usize) -> usize {
        let mut at = place / 64;
        let mut word = self.words[at] & !(!0 << (place % 64));
        while word == 0 {
            if at == ORIGIN / 64 {
                return ORIGIN;
            }
            at -= 1;
            word = self.words[at];
        }
        at * 64 + 64 - word.leading_zeros() as usize
    }
}

/// Works out a window's [`ClassBits`] when they are first asked for.
pub struct Classes<'a> {
    /// One for each class.
    pub cache: &'a mut [ClassBits],
    /// Differs for every window that the cache has served, and is never 0.
    pub round: u64,
}

impl Classes<'_> {
    /// Gets each of `classes` that is not `NONE`.
    #[inline(always)]
    pub fn get_each<I: Isa, const N: usize>(
        &mut self,
        isa: I,
        machine: Machine<'_>,
        window: &Window<'_>,
        classes: [u32; N],
    ) -> [Option<&ClassBits>; N] {
        for class in classes {
            if class != NONE {
                self.get(isa, machine, window, class);
            }
        }
        classes.map(|class| self.cache.get(class as usize))
    }

    #[inline(always)]
    pub fn get<I: Isa>(
        &mut self,
        isa: I,
        machine: Machine<'_>,
        window: &Window<'_>,
        class: u32,
    ) -> &ClassBits {
        let bits = &mut self.cache[class as usize];
        if bits.round != self.round {
            bits.round = self.round;
            let (class, text, end) =
                (&machine.classes()[class as usize], window.text, window.end % PLACES);
            apart!(isa, {
                members(isa, class, text.as_chunks().0, ORIGIN / 64..end / 64 + 1, &mut bits.words);
                let (last, stop) = (&mut bits.words[end / 64], 1 << (end % 64));
                *last = *last & (stop - 1) | stop;
            });
        }
        bits
    }
}

/// How much of either end of the data a filter may read from the copy.
const EDGE: usize = 128;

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
        _ => room[..data.len()].copy_from_slice(data),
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
