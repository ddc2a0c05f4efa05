//! The bytes of a stream that the confirmer can still read.
//!
//! They are the caller's chunk, the stretch just before it, and older excerpts that threads have
//! captured. Reading any other byte is an error, never a guess, so that dropping bytes to meet the
//! memory cap can leave a candidate unconfirmed but cannot make an answer wrong.

use std::mem;
use std::ops::Range;

use super::meter::{Exhausted, Meter, Metered, heap};
use super::{Input, VectorPart};
use crate::byteset::ByteSet;

/// Bytes of the stream from `offset` on.
#[derive(Clone, Default)]
pub struct Excerpt {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl Excerpt {
    pub fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    fn from(&self, pos: u64) -> Option<&[u8]> {
        (self.offset..self.end())
            .contains(&pos)
            .then(|| &self.bytes[(pos - self.offset) as usize..])
    }
}

#[derive(Clone, Default)]
pub struct History {
    /// Ends where the next chunk starts.
    pub recent: Excerpt,
    /// In rising order.
    pub captured: Vec<Excerpt>,
}

impl History {
    pub fn bytes(&self) -> usize {
        let captured: usize = self.captured.iter().map(|excerpt| heap(&excerpt.bytes)).sum();
        heap(&self.recent.bytes) + heap(&self.captured) + captured
    }

    /// Keeps, of what lies before `keep`, only `spans`, which are sorted by their starts.
    pub fn record(&mut self, spans: &[Range<u64>], keep: u64, input: &Input, meter: &mut Meter) {
        debug_assert!(spans.is_sorted_by_key(|span| span.start));
        let mut captured = Vec::new();
        let mut spans = spans.iter().take_while(|span| span.start < keep).cloned().peekable();
        while let Some(mut span) = spans.next() {
            while let Some(next) = spans.next_if(|next| next.start <= span.end) {
                span.end = span.end.max(next.end);
            }
            span.end = span.end.min(keep);
            // A text that cannot be kept fails the thread that comes to read it.
            if meter.reserve(&mut captured, 1).is_ok() {
                captured.extend(self.excerpt(span, input, meter));
            }
        }
        self.captured = captured;
    }

    fn excerpt(&mut self, span: Range<u64>, input: &Input, meter: &mut Meter) -> Metered<Excerpt> {
        let mut excerpt = Excerpt { offset: span.start, bytes: Vec::new() };
        if let Ok(at) = self.captured.binary_search_by_key(&span.start, |old| old.offset)
            && self.captured[at].end() <= span.end
        {
            excerpt.bytes = mem::take(&mut self.captured[at].bytes);
        }
        let missing = usize::try_from(span.end - excerpt.end()).map_err(|_| Exhausted)?;
        meter.reserve(&mut excerpt.bytes, missing)?;
        while excerpt.end() < span.end {
            let piece = Reader::new(self, input).text(excerpt.end()..span.end)?;
            excerpt.bytes.extend_from_slice(piece);
        }
        Ok(excerpt)
    }

    /// Adds the chunk to the recent bytes and drops those before `keep`.
    pub fn append(&mut self, keep: u64, input: &Input, meter: &mut Meter) {
        let recent = &mut self.recent;
        let keep = keep.min(input.end());
        if keep >= input.offset || recent.end() != input.offset {
            recent.bytes.clear();
            recent.offset = keep.max(input.offset);
        } else if keep > recent.offset {
            recent.bytes.drain(..(keep - recent.offset) as usize);
            recent.offset = keep;
        }
        let fresh = &input.data[(recent.end() - input.offset) as usize..];
        if meter.extend(&mut recent.bytes, fresh).is_err() {
            meter.free(mem::take(&mut recent.bytes));
            recent.offset = input.end();
        }
    }
}

/// What lies at an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peek {
    Byte(u8),
    /// The stream ends here.
    End,
    /// The next chunk will tell.
    Unknown,
}

/// The history and the chunk, or all the parts of a vectored scan, read as one.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    history: &'a History,
    data: &'a [u8],
    offset: u64,
    parts: &'a [VectorPart<'a>],
    pub last: bool,
}

impl<'a> Reader<'a> {
    pub fn new(history: &'a History, input: &Input<'a>) -> Self {
        let Input { data, offset, parts, last, .. } = *input;
        Self { history, data, offset, parts, last: last || !parts.is_empty() }
    }

    pub fn end(&self) -> u64 {
        let (offset, data) = self.parts.last().copied().unwrap_or((self.offset, self.data));
        offset + data.len() as u64
    }

    /// Some of the bytes from `pos` on; none only at the end of the data.
    #[inline]
    pub fn piece(&self, pos: u64) -> Metered<&'a [u8]> {
        match pos.checked_sub(self.offset) {
            Some(at) if at < self.data.len() as u64 => Ok(&self.data[at as usize..]),
            _ if !self.parts.is_empty() => Ok(self.other_part(pos)),
            Some(_) => Ok(&[]),
            None => self.history.recent.from(pos).or_else(|| self.captured(pos)).ok_or(Exhausted),
        }
    }

    #[cold]
    fn other_part(&self, pos: u64) -> &'a [u8] {
        let begun = &self.parts[..self.parts.partition_point(|&(offset, _)| offset <= pos)];
        let rest =
            |&(offset, data): &VectorPart<'a>| data.get(usize::try_from(pos - offset).ok()?..);
        begun.last().and_then(rest).unwrap_or_default()
    }

    #[cold]
    fn captured(&self, pos: u64) -> Option<&'a [u8]> {
        let captured = &self.history.captured;
        captured[..captured.partition_point(|excerpt| excerpt.offset <= pos)].last()?.from(pos)
    }

    /// One or more of the first bytes of a span that has been seen.
    pub fn text(&self, span: Range<u64>) -> Metered<&'a [u8]> {
        match clip(self.piece(span.start)?, span.end.saturating_sub(span.start)) {
            [] => Err(Exhausted),
            piece => Ok(piece),
        }
    }

    #[inline]
    pub fn peek(&self, pos: u64) -> Metered<Peek> {
        Ok(match self.piece(pos)?.first() {
            Some(&byte) => Peek::Byte(byte),
            None if self.last => Peek::End,
            None => Peek::Unknown,
        })
    }

    /// How many bytes in a row from `pos` on are in `set`, counting no further than `most`.
    #[inline]
    pub fn span(&self, pos: u64, most: u64, set: &ByteSet) -> Metered<u64> {
        let mut count = 0;
        while count < most {
            let piece = clip(self.piece(pos + count)?, most - count);
            let inside = piece.iter().position(|&byte| !set.contains(byte));
            count += inside.unwrap_or(piece.len()) as u64;
            if inside.is_some() || piece.is_empty() {
                break;
            }
        }
        Ok(count)
    }
}

/// The first `most` bytes, or all there are.
#[inline]
pub fn clip(bytes: &[u8], most: u64) -> &[u8] {
    &bytes[..most.min(bytes.len() as u64) as usize]
}
