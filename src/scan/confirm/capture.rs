//! Captured texts, and comparing them with the input.
//!
//! A group has three registers: one more than the offset where it is open, its text, and one more
//! than the text's length; zero means "not open" and "not set". A text of up to eight bytes is in
//! the register itself, so equal ones merge at once. A longer one is its offset in the stream, so
//! capturing copies nothing and overlapping texts share their bytes.

use std::ops::Range;

use super::history::{Peek, clip};
use super::interpreter::{COUNT, Interpreter, POS, Stop, group_at};
use super::meter::{Exhausted, Metered};
use crate::image::confirm::{Case, GroupId};

/// The longest text that is kept in its register.
const INLINE: u64 = 8;
/// Bytes compared for one step.
const BLOCK: u64 = 64;

/// Where a group's text lies in the stream, unless it is unset or short.
pub fn span_of(&[_, text, length]: &[u64; 3]) -> Option<Range<u64>> {
    (length > INLINE + 1).then(|| text..text.saturating_add(length - 1))
}

/// One character for all those that Unicode's simple case folding makes equal.
pub fn fold(c: char) -> char {
    fn single(mut mapped: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if mapped.len() == 1 { mapped.next() } else { None }
    }
    match c {
        // The dotless i has an upper case, yet folds to nothing.
        '\u{131}' => c,
        // These fold together, yet have no case of one character.
        '\u{1fd3}' => '\u{390}',
        '\u{1fe3}' => '\u{3b0}',
        '\u{fb05}' => '\u{fb06}',
        _ => {
            let upper = single(c.to_uppercase()).unwrap_or(c);
            single(upper.to_lowercase()).unwrap_or(upper)
        }
    }
}

/// The character whose bytes `byte` gives, and its length. Otherwise, what stood in the way.
fn decode(case: Case, byte: impl Fn(u64) -> Metered<Peek>) -> Metered<Result<(char, u64), Stop>> {
    let mut bytes = [0; 4];
    for at in 0..bytes.len() {
        bytes[at] = match byte(at as u64)? {
            Peek::Byte(byte) if case == Case::Latin1 => return Ok(Ok((byte.into(), 1))),
            Peek::Byte(byte) => byte,
            Peek::End => break,
            Peek::Unknown => return Ok(Err(Stop::Starved)),
        };
        match str::from_utf8(&bytes[..=at]) {
            Ok(text) => {
                return Ok(text.chars().next().map(|c| (c, at as u64 + 1)).ok_or(Stop::Failed));
            }
            Err(error) if error.error_len().is_some() => break,
            Err(_) => {}
        }
    }
    Ok(Err(Stop::Failed))
}

impl Interpreter<'_> {
    pub fn close(&mut self, thread: &mut [u64], group: GroupId) -> Metered<Option<Stop>> {
        let at = group_at(group);
        let start = thread[at].wrapping_sub(1);
        let Some(length) = thread[POS].checked_sub(start) else { return Ok(Some(Stop::Failed)) };
        let text = if length > INLINE { start } else { self.word(start..thread[POS])? };
        thread[at..at + 3].copy_from_slice(&[0, text, length + 1]);
        Ok(None)
    }

    /// Up to eight bytes of the stream, as a little-endian number.
    pub fn word(&self, span: Range<u64>) -> Metered<u64> {
        debug_assert!(span.end.saturating_sub(span.start) <= INLINE);
        let (mut word, mut done) = (0, 0);
        while span.start + done < span.end {
            for &byte in self.reader.text(span.start + done..span.end)? {
                word |= u64::from(byte) << (8 * done);
                done += 1;
            }
        }
        Ok(word)
    }

    /// The byte at `index` in a group's text, if it is set and that long.
    fn captured(&self, text: u64, length: u64, index: u64) -> Metered<Option<u8>> {
        Ok(match length.saturating_sub(1) {
            length if index >= length => None,
            ..=INLINE => Some(text.to_le_bytes()[index as usize]),
            _ => Some(self.reader.text(text.saturating_add(index)..u64::MAX)?[0]),
        })
    }

    pub fn first_captured(&self, thread: &[u64], group: GroupId) -> Metered<Option<u8>> {
        self.captured(thread[group_at(group) + 1], thread[group_at(group) + 2], 0)
    }

    /// Consumes `wanted`, or as much of it as has come, and counts it in the thread's progress.
    #[inline]
    pub fn consume(
        &mut self,
        thread: &mut [u64],
        mut wanted: &[u8],
        caseless: bool,
        limit: u64,
    ) -> Metered<Option<Stop>> {
        if wanted.len() as u64 > limit.saturating_sub(thread[POS]) {
            return Ok(Some(Stop::Failed));
        }
        while !wanted.is_empty() {
            let found = clip(self.reader.piece(thread[POS])?, BLOCK.min(wanted.len() as u64));
            if found.is_empty() {
                return Ok(Some(self.short_at(thread[POS])));
            }
            let (block, rest) = wanted.split_at(found.len());
            let same = if caseless {
                block.eq_ignore_ascii_case(found)
            } else {
                block[0] == found[0] && block == found
            };
            if !same {
                return Ok(Some(Stop::Failed));
            }
            self.meter.spend(1)?;
            thread[POS] += found.len() as u64;
            thread[COUNT] += found.len() as u64;
            wanted = rest;
        }
        Ok(None)
    }

    /// Consumes what is left of a group's text.
    pub fn reference(
        &mut self,
        thread: &mut [u64],
        group: GroupId,
        case: Case,
        limit: u64,
    ) -> Metered<Option<Stop>> {
        let at = group_at(group);
        let (text, inline) = (thread[at + 1], thread[at + 1].to_le_bytes());
        let Some(length) = thread[at + 2].checked_sub(1) else { return Ok(Some(Stop::Failed)) };
        while thread[COUNT] < length {
            let stop = if matches!(case, Case::Latin1 | Case::Utf8) {
                self.consume_folded(thread, text, length + 1, case, limit)?
            } else {
                let wanted = match length {
                    ..=INLINE => &inline[thread[COUNT] as usize..length as usize],
                    _ => {
                        let end = text.checked_add(length).ok_or(Exhausted)?;
                        self.reader.text(text + thread[COUNT]..end)?
                    }
                };
                self.consume(thread, wanted, case == Case::Ascii, limit)?
            };
            if stop.is_some() {
                return Ok(stop);
            }
        }
        Ok(None)
    }

    /// Consumes one character that folds like the next one of the text.
    fn consume_folded(
        &mut self,
        thread: &mut [u64],
        text: u64,
        length: u64,
        case: Case,
        limit: u64,
    ) -> Metered<Option<Stop>> {
        self.meter.spend(1)?;
        let (pos, done) = (thread[POS], thread[COUNT]);
        let wanted = decode(case, |index| {
            Ok(self
                .captured(text, length, done.saturating_add(index))?
                .map_or(Peek::End, Peek::Byte))
        })?;
        let found = decode(case, |index| {
            if pos + index < limit { self.reader.peek(pos + index) } else { Ok(Peek::End) }
        })?;
        Ok(match (wanted, found) {
            (Ok((wanted, read)), Ok((found, taken)))
                if wanted == found || fold(wanted) == fold(found) =>
            {
                thread[COUNT] += read;
                thread[POS] += taken;
                None
            }
            (Ok(_), Err(stop)) => Some(stop),
            _ => Some(Stop::Failed),
        })
    }
}
