//! Tests characters against the tries of a database's [shortcuts](Shortcut).

use crate::image::find::{Finder, INSIDE, Shortcut, TrieId, TrieRow};

/// Whether a byte continues a character in UTF-8.
#[inline(always)]
pub fn continues(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// The farthest and the nearest offset from which the rest of `text` has `fewest` to `most` bytes
/// that begin a character. There is no nearest if it has too few.
pub fn back_over(text: &[u8], fewest: u32, most: u32) -> (usize, Option<usize>) {
    let (mut count, mut nearest) = (0, (fewest == 0).then_some(text.len()));
    for at in (0..text.len()).filter(|&at| !continues(text[at])).rev() {
        if count == most {
            return (at + 1, nearest);
        }
        count += 1;
        if count == fewest {
            nearest = Some(at);
        }
    }
    (0, nearest)
}

#[derive(Clone, Copy)]
pub struct Tries<'a> {
    shortcuts: &'a [[u32; 4]],
    rows: &'a [TrieRow],
}

impl<'a> Tries<'a> {
    #[inline(always)]
    pub fn new(finder: Finder<'a>) -> Self {
        Self { shortcuts: finder.shortcuts(), rows: finder.rows() }
    }

    #[inline(always)]
    pub fn shortcut(&self, index: u32) -> Shortcut {
        Shortcut::decode(&self.shortcuts[index as usize])
    }

    #[inline(always)]
    pub fn class(&self, trie: TrieId) -> Characters<'a> {
        let first = self.rows[trie.index()..].first_chunk::<4>();
        let first = bytemuck::cast_ref(first.expect("a trie starts with four rows"));
        Characters { first, rows: self.rows }
    }
}

/// A class of characters.
#[derive(Clone, Copy)]
pub struct Characters<'a> {
    first: &'a [u16; 256],
    rows: &'a [TrieRow],
}

impl Characters<'_> {
    /// Where the member that starts at `at` ends, if one does.
    #[inline(always)]
    pub fn end_of(&self, data: &[u8], mut at: usize) -> Option<usize> {
        let mut entry = self.first[usize::from(*data.get(at)?)];
        while entry > INSIDE {
            at += 1;
            entry = *self.rows[usize::from(entry)].get(usize::from(data.get(at)? ^ 0x80))?;
        }
        (entry == INSIDE).then_some(at + 1)
    }

    /// Whether a member ends at `end`.
    #[inline(always)]
    fn ends_at(&self, data: &[u8], end: usize) -> bool {
        let Some(&byte) = data.get(end.wrapping_sub(1)) else { return false };
        if !continues(byte) || self.first[usize::from(byte)] == INSIDE {
            return self.first[usize::from(byte)] == INSIDE;
        }
        let start = (end.saturating_sub(4)..end).rfind(|&at| !continues(data[at]));
        start.and_then(|start| self.end_of(data, start)) == Some(end)
    }

    /// Whether a [`Shortcut::Edge`] holds.
    #[inline(always)]
    pub fn is_edge(&self, truths: u32, data: &[u8], at: usize) -> bool {
        let (before, after) = (self.ends_at(data, at), self.end_of(data, at).is_some());
        truths >> (2 * u32::from(before) + u32::from(after)) & 1 != 0
    }

    /// Passes up to `most` members from `at` on. Gives where they end, and how many they are.
    #[inline(always)]
    pub fn pass(&self, data: &[u8], mut at: usize, most: usize) -> (usize, usize) {
        let mut count = 0;
        while count < most
            && let Some(end) = self.end_of(data, at)
        {
            (at, count) = (end, count + 1);
        }
        (at, count)
    }
}
